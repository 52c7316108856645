"""Runs one machine: services it, sets it up, works, and reports. Nothing is done before the shop's rules allow it."""

from collections.abc import Sequence

from retakt.shop.model.calendars import merged
from retakt.shop.model.events import OperationPaused
from retakt.shop.model.schedule import Attendance, Operation, Service
from retakt.shop.model.timebase import FOREVER

from ..jobs import Load, Task
from ..station import Station, attended_time, needs_of
from ..timeline import Process
from ..works import Works
from .machining import Machining
from .policy import DispatchPolicy
from .servicing import Servicing
from .starting import change_over, expect, report_start, start_work
from .swaps import try_to_swap


class Machinist:
    """Runs one station for the whole day."""

    def __init__(self, works: Works, station: Station, policy: DispatchPolicy, servicing: Servicing) -> None:
        self._works = works
        self._station = station
        self._policy = policy
        self._servicing = servicing
        self._restarts = works.start.shop.on_breakdown == "restart"

    def run(self, under_way: Sequence[tuple[Load, Operation]] = (), service: Service | None = None) -> Process[None]:
        """Finish what the machine is in the middle of, and then do whatever the policy asks for."""
        station = self._station
        if service:
            yield from self._servicing.service_machine(station, service)
        for load, operation in under_way:
            yield from self._carry_on(load, operation)
        while True:
            self._servicing.start_planned_tool_services()
            # A swap starts work on a machine from outside this loop.
            if station.takes_work and not station.down and (load := self._policy.next_load(station)):
                yield from self._take_up(load)
            else:
                yield station.sleep(None)

    def _take_up(self, load: Load) -> Process[None]:
        """Do the next thing that the load calls for, or wait until that may be possible."""
        works, station = self._works, self._station
        tools_are_ready = self._servicing.tools_are_ready(station, load)
        if station.blocked:
            if not (tools_are_ready and try_to_swap(works, self._policy, station)):
                chance = station.chance(load)
                yield station.sleep(None if chance == works.now else chance)
        elif (service_start := self._servicing.machine_service_start(station, load)) == works.now:
            yield from self._servicing.service_machine(station)
        elif service_start is not None or not tools_are_ready:
            yield station.sleep(service_start)
        elif (chance := station.chance(load)) == works.now:
            yield from self._perform(load)
        else:
            yield station.sleep(chance)

    def _perform(self, load: Load) -> Process[None]:
        began, setup = self._works.now, self._station.setup_due(load)
        self._works.rules.tools.take(self._works.rules.tools.needed_by(load))
        setters: Sequence[Attendance] = ()
        if setup:
            report_start(self._works, self._station, load)
            setup = self._works.day.true_times.setup(load[0].job.order, load[0].step, self._station.id, setup)
            load, setters = yield from self._set_up(load, setup)
        else:
            change_over(self._works, self._station, load)
        if load:
            yield from self._work(start_work(self._works, self._station, load, began, setup, setters))

    def _carry_on(self, load: Load, operation: Operation) -> Process[None]:
        """Go on with the work or the setup that was under way when the day began."""
        works, station, now = self._works, self._station, self._works.now
        works.rules.tools.take(works.rules.tools.needed_by(load))
        if operation.state == "running":
            left, attended = self._work_left(load, operation)
            expect(works, station, load, left)
            yield from self._work(Machining(works, station, load, [left] * len(load), attended).carry_out(False))
            return
        done = station.hours(needs_of(load, is_setup=True)).worked(operation.setup_start, now)
        if any(task.step.setup_people for task in load):
            done = _time_attended(operation, operation.setup_start, now)
        load, setters = yield from self._set_up(load, max(operation.setup - done, 0))
        if load:
            yield from self._work(start_work(works, station, load, operation.setup_start, operation.setup, setters))

    def _work_left(self, load: Load, operation: Operation) -> tuple[int, int]:
        """Return the working time that running work still takes, and how much of that needs people."""
        now, hours = self._works.now, self._station.hours(needs_of(load))
        if operation.end >= FOREVER:  # nobody is expected to attend the rest
            usual, done = max(map(self._station.usual_duration, load)), _time_attended(operation, operation.start, now)
            return max(usual - done, 0), max(attended_time(load, usual) - done, 0)
        attended = _time_attended(operation, now, operation.end)
        alone_from = max([now, *(attendance.end for attendance in operation.people)])
        return attended + hours.worked(alone_from, operation.end), attended

    def _work(self, work: Process[None]) -> Process[None]:
        if self._station.spec.unlimited:
            self._works.timeline.process(work)  # the machine looks for more meanwhile
        else:
            yield from work

    def _set_up(self, load: Load, setup: int) -> Process[tuple[Load, Sequence[Attendance]]]:
        """Set up, and wait until the work can begin. Return the tasks that were not given up, and who set up."""
        works, station, staff = self._works, self._station, self._works.rules.staff
        for task in load:
            task.job.claims[task.step.id] = station.id
            works.wake_for(task.job)
        expect(works, station, load, setup + max(map(station.usual_duration, load)))
        needs, before = needs_of(load, is_setup=True), station.busy_time
        station.setting_up = True
        works.occupy(station, needs)
        if demand := station.demand(load, is_setup=True):
            staff.begin(demand)
        left = yield from station.spend(setup, needs, lambda: self._must_break_off(load), demand=demand)
        if demand:
            staff.end(demand)
        works.vacate(station, needs)
        station.setting_up = False
        station.setup_time += station.busy_time - before
        kept: Load = ()
        if not left:
            change_over(works, station, load)
            kept = yield from self._await_work(load)
        station.expected_family = station.family
        for task in load:
            if all(task.job is not other.job for other in kept):
                self._give_up(task)
        if not kept:
            works.give_back_tools(works.rules.tools.needed_by(load))
        return kept, demand.attendances if demand else ()

    def _must_break_off(self, load: Load) -> bool:
        # A changed queue alone is no reason: it may have been made before this setup began.
        station = self._station
        load = tuple(filter(station.accepts, load))
        if not load or (station.down and self._restarts):
            return True
        hindered = station.down or all(task.job.held_until > self._works.now for task in load)
        return hindered and not self._policy.confirm(station, load)

    def _await_work(self, load: Load) -> Process[Load]:
        """Wait until the work can begin, but give up a task that is no longer next, since that could deadlock."""
        station = self._station
        while load := tuple(filter(station.accepts, load)):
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
        self._works.wake_for(job)


def _time_attended(operation: Operation, begin: int, end: int) -> int:
    """Return for how long between these two instants somebody attends the operation."""
    spans = merged((attendance.begin, attendance.end) for attendance in operation.people)
    return sum(max(min(high, end) - max(low, begin), 0) for low, high in spans)
