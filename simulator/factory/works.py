"""Holds all that stands on the floor of the simulated factory, and the record of what has happened there."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from msgspec.structs import replace

from retakt.shop.model.events import Event, MachineReleased
from retakt.shop.model.factory import Order
from retakt.shop.model.schedule import Operation, Service, Violation
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER

from .day import Day
from .jobs import BegunStep, Job, Task
from .rules.blocking import Occupant
from .rules.plant_rules import PlantRules
from .station import Station
from .timeline import Timeline


class Deadlock(NamedTuple):
    """Blocked machines that each waited for another of them."""

    since: int
    machines: tuple[str, ...]


class Works:
    """Holds the machines, the orders and the record. `name` sets the ids of its events apart from another run's."""

    def __init__(self, state: State, day: Day, name: str) -> None:
        self.start = state
        self.day = day
        self.timeline = Timeline(state.now)
        self.rules = PlantRules(state, self.timeline, self._wake_for_people)
        self.stations = {name: Station(state, name, self.timeline, self.rules) for name in state.shop.machines}
        self.jobs: dict[str, Job] = {}
        self.open_jobs: dict[str, Job] = {}
        self.operations: list[Operation] = []  # as they really ran to their end; a reworked step is in it again
        self.broken_off: list[Operation] = []  # work that was put aside or lost, up to that moment
        self.services: list[Service] = []
        self.violations: list[Violation] = []  # of `max_wait`, changeovers and services
        self.deadlocks: list[Deadlock] = []
        self.disruptions = 0
        self.setbacks = 0  # how often begun steps were taken back
        self.shared_choice = False  # whether any job may bear on what any machine does next
        self._being_emptied = False  # whether a machine is being emptied to end a deadlock
        self._name = name
        self._sent = 0
        self._reports: list[Event] = []

    @property
    def now(self) -> int:
        """The simulated instant."""
        return self.timeline.instant

    def report(self, kind: type[Event], **fields: Any) -> None:
        """Send an event to the scheduler."""
        self._sent += 1
        stamp = {"id": f"{self._name}-{self._sent}", "time": self.now, "source": self._name, "seq": self._sent}
        self._reports.append(kind(**stamp, **fields))  # type: ignore[arg-type]

    def admit(self, order: Order) -> Job:
        """Put an order on the floor."""
        job = self.jobs[order.id] = self.open_jobs[order.id] = Job(order, self.now)
        return job

    def occupy(self, station: Station, needs: Mapping[str, int]) -> None:
        """Mark the machine and these resources as in use by a setup, a run or a service."""
        station.under_way += 1
        self.rules.pool.take(self.rules.tools.leave_out(needs))

    def vacate(self, station: Station, needs: Mapping[str, int]) -> None:
        """Free the machine and the resources that `occupy` took."""
        station.under_way -= 1
        self.rules.pool.give_back(self.rules.tools.leave_out(needs))
        if needs:
            self.wake_all()

    def give_back_tools(self, tools: list[str]) -> None:
        """Free these mounted tools, and let the machines that may be waiting for them look again."""
        if tools:
            self.rules.tools.give_back(tools)
            self.wake_all()

    def record_finished(self, task: Task, begun: BegunStep) -> None:
        """Add a step that has just ended to the record, and keep its machine blocked if the step says so."""
        operation = replace(begun.operation, quantity=task.lot.quantity, meta=task.step.meta)
        if task.step.blocks:
            operation = replace(operation, released=self.now)
            if not self.stations[operation.machine].spec.unlimited:
                operation = replace(operation, released=FOREVER)
                self.rules.blocking.block(Occupant(task.job, task.position, begun, len(self.operations)))
        self.operations.append(operation)
        self.release_machines()

    def release_machines(self, leaves: Callable[[Occupant], bool] = lambda occupant: occupant.has_left) -> None:
        """Free the blocked machines whose occupants have left."""
        for occupant in self.rules.blocking.release(leaves):
            if occupant.record is not None:
                self.operations[occupant.record] = replace(self.operations[occupant.record], released=self.now)
            self.wake_all()

    def take_back(self, job: Job, position: int) -> None:
        """Make the job begin its steps from this one on again."""
        self.setbacks += 1
        for begun in job.take_back(position):
            self.stations[begun.operation.machine].wake()

    def settle(self, job: Job) -> None:
        """Update whatever depends on the job after it has changed, and wake the machines that this concerns."""
        name = job.order.id
        if job.closed:
            self.open_jobs.pop(name, None)
        if job.finished is not None:
            for waiting in self.open_jobs.values():
                if name in waiting.waits_for:
                    waiting.waits_for.remove(name)
                    self.wake_for(waiting)
        for begun in job.begun:
            if not begun.done:
                self.stations[begun.operation.machine].wake()  # it may be waiting for parts
        if self.rules.blocking.occupants:
            self.release_machines()
            self._look_for_a_deadlock()
        self.wake_for(job)
        ready = job.ready_at(job.position)
        if ready is not None and ready > self.now and not job.closed:
            self.timeline.call_at(ready, lambda: self.wake_for(job))

    def wake_for(self, job: Job) -> None:
        """Wake the waiting machines that the job may concern, so that they look for work again."""
        for name in self.stations if self.shared_choice else job.machines:
            if (station := self.stations[name]).takes_work:
                station.wake()

    def wake_all(self, working_too: bool = False) -> None:
        """Wake all waiting machines, and with `working_too` also those whose setup may have to stop."""
        for station in self.stations.values():
            if station.takes_work or (working_too and station.setting_up):
                station.wake()

    def _wake_for_people(self, machines: Iterable[str]) -> None:
        for name in machines:
            self.stations[name].wake()
        self.wake_all()

    def _deadlocked(self) -> list[str]:
        return self.rules.blocking.deadlock(lambda task, name: self.stations[name].starts_at_once((task,)))

    def _look_for_a_deadlock(self) -> None:
        """Record a deadlock, and have one of its machines emptied by hand, which takes as long as a repair."""
        if not self._being_emptied and (machines := self._deadlocked()):
            self._being_emptied = True
            self.deadlocks.append(Deadlock(self.now, tuple(machines)))
            self.timeline.call_at(
                self.now + self.stations[machines[0]].spec.repair_time, lambda: self._empty(machines[0])
            )

    def _empty(self, machine: str) -> None:
        self._being_emptied = False
        if machine in self._deadlocked():
            self.report(MachineReleased, machine=machine)
            self.release_machines(lambda occupant: occupant.begun.operation.machine == machine)
        self._look_for_a_deadlock()
