"""Runs the simulated factory. Events go out, machine queues come in, and it knows nothing else of a scheduler."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from retakt.shop.measures.changes import difference
from retakt.shop.model.events import Event
from retakt.shop.model.options import passed_on, transfer_of
from retakt.shop.model.rules.blocking import occupants
from retakt.shop.model.rules.services import services_under_way
from retakt.shop.model.schedule import Operation, Schedule, Service
from retakt.shop.model.state import OrderState, ResourceState, State
from retakt.shop.model.timebase import FOREVER

from .day import Day
from .dispatch import RULES, RuleDispatcher
from .disruptions import start_disruptions
from .jobs import BegunStep, Job, Load
from .machinists.machinist import Machinist
from .machinists.policy import DispatchPolicy
from .machinists.servicing import Servicing
from .queues import QueueFollower
from .rules.blocking import Occupant
from .rules.services import Equipment
from .timeline import Process
from .works import Works

Queues = Mapping[str, Sequence[Operation]]


def queues_of(schedule: Schedule, machines: Mapping[str, Any]) -> dict[str, list[Operation]]:
    """Return each machine's dispatch list."""
    queues: dict[str, list[Operation]] = {name: [] for name in machines}
    for operation in schedule.operations:
        if operation.state != "done":
            queues[operation.machine].append(operation)
    return queues


class Factory(Works):
    """Simulates the floor from `state` on, under the disruptions of one day.

    With a `rule` its machines choose for themselves. Without `keep_times` they follow the order of their queues but
    start as soon as they can. `name` sets the ids of its events apart from those of another run.
    """

    def __init__(
        self, state: State, day: Day, *, rule: str | None = None, keep_times: bool = True, name: str = "sim"
    ) -> None:
        super().__init__(state, day, name)
        self.moved = 0
        self.shared_choice = rule is not None
        self._follower = QueueFollower(self, keep_times)
        policy: DispatchPolicy = self._follower if rule is None else RuleDispatcher(self, RULES[rule])
        self._servicing = Servicing(self, policy)
        self._take_over(state, policy)
        start_disruptions(self)

    @property
    def over(self) -> bool:
        """Whether every order is closed and none is to come."""
        return not self.open_jobs and len(self.jobs) == len(self.start.orders) + len(self.day.arrivals)

    def advance(self, until: int | None = None) -> list[Event]:
        """Run to the next instant at which something is reported, or to `until` if that is sooner.

        With no `until`, no events mean that nothing more will happen.
        """
        if until is not None:
            self.timeline.call_at(until, lambda: None)
        limit = math.inf if until is None else until
        while not self._reports and (instant := self.timeline.peek()) <= limit and instant < FOREVER and not self.over:
            self.timeline.run_next_instant()
        reports, self._reports = self._reports, []
        return reports

    def receive(self, queues: Queues, delay: int = 0, services: Sequence[Service] = ()) -> None:
        """Hand over new dispatch lists and planned services, which reach the machines after the delay."""
        if delay:
            self.timeline.call_at(self.now + delay, lambda: self.receive(queues, 0, services))
            return
        known = self._follower.queues
        before = [operation for machine in queues for operation in known.get(machine, ())]
        self.moved += len(difference(before, (entry for queue in queues.values() for entry in queue)).moves)
        self._follower.receive(queues, services)
        self.timeline.call_at(self.now, self._servicing.start_planned_tool_services)
        self.wake_all(working_too=True)

    def _take_over(self, state: State, policy: DispatchPolicy) -> None:
        """Begin where the state stands, in mid-shift if need be."""
        under_way: dict[str, dict[object, tuple[Load, Operation]]] = {name: {} for name in self.stations}
        for entry in state.orders.values():
            job = self._take_over_order(entry)
            for operation in entry.begun + entry.planned:
                task = job.task(operation.route, operation.step)
                if task is not None and operation.state in ("setup", "running"):
                    loads, key = under_way[operation.machine], (operation.state, operation.batch or task.key)
                    mates, listing = loads.get(key, ((), operation))
                    loads[key] = (
                        (*mates, task._replace(batch=operation.batch)),
                        listing if listing.people else operation,
                    )
        for operation in occupants(state):
            if operation.state == "done" and operation.order in self.jobs:
                job = self.jobs[operation.order]
                position = [begun.step.id for begun in job.begun].index(operation.step)
                self.rules.blocking.block(Occupant(job, position, job.begun[position], None))
        for job in self.jobs.values():
            job.waits_for.update(name for name in job.order.after if name in self.jobs)
        for job in self.jobs.values():
            self.settle(job)
        for name, resource in state.resources.items():
            self.timeline.process(self._restore_capacity(name, resource))
        services = {Equipment(service.machine, service.resource): service for service in services_under_way(state)}
        for equipment, service in services.items():
            if equipment.resource is not None:
                self._servicing.service_tool(equipment, service)
        for name in sorted(self.stations, key=lambda name: not under_way[name]):
            machinist = Machinist(self, self.stations[name], policy, self._servicing)
            self.timeline.process(machinist.run(list(under_way[name].values()), services.get(Equipment(name))))

    def _take_over_order(self, entry: OrderState) -> Job:
        state, job = self.start, self.admit(entry.order)
        job.lots.update(entry.lots)
        job.held_until = self.now if entry.held_until is None else entry.held_until
        job.waits_for.update(entry.missing)
        job.cancelled = entry.cancelled
        for operation in entry.begun:
            route = entry.order.route(operation.route)
            step = route.steps[job.position]
            begun = BegunStep(route, step, operation, transfer_of(state, entry, step, operation.machine))
            first_parts = passed_on(state, entry, operation)
            if begun.done or (begun.transfer is not None and first_parts <= self.now):
                begun.passed_on = first_parts
            job.begin(begun)
        if job.begun and job.begun[-1].done:
            job.finish(job.begun[-1], job.begun[-1].operation.end)
        if not entry.begun and any(not route.steps for route in entry.order.routes):
            job.finished = self.now
        return job

    def _restore_capacity(self, name: str, resource: ResourceState) -> Process[None]:
        if resource.until is not None and resource.until < FOREVER:
            yield self.timeline.timeout(max(resource.until - self.now, 0))
            self.rules.pool.capacity[name] += resource.later_capacity - resource.capacity
            self.wake_all()
