"""Who runs a machine: sets it up, works, and reports. Nothing is done before the shop's rules allow it."""

from collections.abc import Sequence
from typing import Protocol

from retakt.shop.model.events import OperationPaused, OperationStarted
from retakt.shop.model.schedule import Operation, Violation

from ..jobs import BegunStep, Load, Task
from ..station import Station
from ..stores import most_of
from ..timeline import Process
from ..works import Works
from .machining import Machining


class DispatchPolicy(Protocol):
    """How a machine chooses its work."""

    def next_load(self, station: Station) -> Load:
        """What the machine should do next, whether or not it can begin yet."""

    def confirm(self, station: Station, load: Load) -> Load:
        """Those tasks of a load whose setup has begun that are still wanted next, with their present times."""


class Machinist:
    """The life of one station."""

    def __init__(self, works: Works, station: Station, policy: DispatchPolicy) -> None:
        self._works = works
        self._station = station
        self._policy = policy
        self._restarts = works.start.shop.on_breakdown == "restart"

    def run(self, under_way: Sequence[tuple[Load, Operation]] = ()) -> Process[None]:
        """Finish what the machine is in the middle of, and then do whatever the policy asks for."""
        station = self._station
        for load, operation in under_way:
            yield from self._carry_on(load, operation)
        while True:
            load = () if station.down else self._policy.next_load(station)
            chance = station.chance(load) if load else None
            if chance == self._works.now:
                yield from self._perform(load)
            else:
                yield station.sleep(chance)

    def _perform(self, load: Load) -> Process[None]:
        began, setup = self._works.now, self._station.setup_due(load)
        if setup:
            self._report_start(load)
            setup = self._works.day.true_times.setup(load[0].job.order, load[0].step, self._station.id, setup)
            load = yield from self._set_up(load, setup)
        else:
            self._change_over(load)
        if load:
            yield from self._start_work(load, began, setup)

    def _carry_on(self, load: Load, operation: Operation) -> Process[None]:
        station, now = self._station, self._works.now
        if operation.state == "running":
            left = station.hours(most_of(task.step.needs for task in load)).worked(now, operation.end)
            yield from self._work(load, [left] * len(load), fresh=False)
            return
        hours = station.hours(most_of(task.step.setup_needs for task in load))
        load = yield from self._set_up(load, max(operation.setup - hours.worked(operation.setup_start, now), 0))
        if load:
            yield from self._start_work(load, operation.setup_start, operation.setup)

    def _set_up(self, load: Load, setup: int) -> Process[Load]:
        """Set up, then wait until the work can begin. Returns the tasks that were not given up meanwhile."""
        works, station = self._works, self._station
        for task in load:
            task.job.claims[task.step.id] = station.id
            works.stir(task.job)
        self._expect(load, setup + max(map(station.usual_duration, load)))
        needs, before = most_of(task.step.setup_needs for task in load), station.busy_time
        station.setting_up = True
        works.occupy(station, needs)
        done = yield from station.spend(setup, needs, lambda: self._must_break_off(load))
        works.vacate(station, needs)
        station.setting_up = False
        station.setup_time += station.busy_time - before
        kept: Load = ()
        if done:
            self._change_over(load)
            kept = yield from self._await_work(load)
        station.expected_family = station.family
        for task in load:
            if all(task.job is not other.job for other in kept):
                self._give_up(task)
        return kept

    def _must_break_off(self, load: Load) -> bool:
        # A changed queue alone is no reason: it may have been made before this setup began.
        station = self._station
        load = tuple(task for task in load if task.open_to(station.id))
        if not load or (station.down and self._restarts):
            return True
        hindered = station.down or all(task.job.held_until > self._works.now for task in load)
        return hindered and not self._policy.confirm(station, load)

    def _await_work(self, load: Load) -> Process[Load]:
        """Waiting for a task that is no longer next could deadlock, so the machine then lets it go."""
        station = self._station
        while load := tuple(task for task in load if task.open_to(station.id)):
            confirmed = self._policy.confirm(station, load)
            times = {task.key: task for task in confirmed}
            chance = None
            for tasks in filter(None, (tuple(times.get(task.key, task) for task in load), confirmed)):
                if (chance := station.chance(tasks, set_up=True)) == self._works.now:
                    return tasks
            if not confirmed:
                break
            yield station.sleep(chance)
        return ()

    def _give_up(self, task: Task) -> None:
        job = task.job
        job.claims.pop(task.step.id, None)
        if not (job.closed or job.cancelled or (self._station.down and self._restarts)):
            left = {"remaining": self._station.usual_duration(task)} if task.lot.rest else {"done": 0}
            self._works.report(OperationPaused, order=job.order.id, step=task.step.id, **left)
        self._works.stir(job)

    def _change_over(self, load: Load) -> None:
        station, family = self._station, load[0].step.family
        if station.setups.forbids(station.family, family):
            self._works.violations += [Violation("changeover", *task.key) for task in load]
        station.family = family

    def _start_work(self, load: Load, setup_start: int, setup: int) -> Process[None]:
        works, station, now = self._works, self._station, self._works.now
        self._report_start(load)
        works.storeroom.supply(load)
        batch = None if station.spec.batch is None else load[0].batch
        fresh = all(task.step.id not in task.job.tried for task in load)
        for task in load:
            self._note_wait(task)
            job, step = task.job, task.step
            names = (job.order.id, task.route.id, step.id, station.id)
            begun = BegunStep(task.route, step, Operation(*names, setup_start, now, now, "running", setup, batch))
            if step.transfer is not None and step.transfer < task.lot.quantity and station.spec.batch is None:
                begun.transfer = step.transfer
            job.begin(begun)
            for claimed, machine in job.claims.items():
                if all(other.id != claimed for route in job.routes for other in route.steps):
                    works.stations[machine].wake()  # its setup is for a route that the order has now left
            works.stir(job)
        yield from self._work(load, [station.usual_duration(task) for task in load], fresh)

    def _note_wait(self, task: Task) -> None:
        before = task.before
        if before and before.done and before.step.max_wait is not None and task.step.id not in task.job.tried:
            over = self._works.now - before.operation.end - before.step.max_wait
            if over > 0:
                self._works.violations.append(Violation("max_wait", task.job.order.id, before.step.id, over))

    def _work(self, load: Load, usual: Sequence[int], fresh: bool) -> Process[None]:
        self._expect(load, max(usual))
        work = Machining(self._works, self._station, load, usual).carry_out(may_pause=fresh)
        if self._station.spec.unlimited:
            self._works.timeline.process(work)  # the machine looks for more meanwhile
        else:
            yield from work

    def _expect(self, load: Load, work: int) -> None:
        station, now = self._station, self._works.now
        span = station.hours(load[0].step.needs).span(now, work)
        station.expected_free = span[1] if span else now
        station.expected_family = load[0].step.family

    def _report_start(self, load: Load) -> None:
        for task in load:
            order, step = task.key
            self._works.report(OperationStarted, order=order, step=step, machine=self._station.id, route=task.route.id)
