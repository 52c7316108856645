"""Models one machine of the simulated factory: what it can take, and when the shop's rules let that begin."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping

import simpy

from retakt.shop.model.factory import SetUpFor, Step
from retakt.shop.model.options import fits_in
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER, Span
from retakt.shop.model.working_time import WorkingTime, step_time

from .jobs import Load, Task
from .rules.people import Demand
from .rules.plant_rules import PlantRules
from .rules.resources import most_of
from .rules.services import Equipment
from .timeline import Process, Timeline


class Station:
    """Holds the present state of one machine."""

    def __init__(self, state: State, machine: str, timeline: Timeline, rules: PlantRules) -> None:
        self.id = machine
        self.spec = state.shop.machines[machine]
        self.family: SetUpFor | None = state.machines[machine].family
        self.speed = state.machines[machine].speed
        self.setups = state.shop.setup_table(machine)
        self.down = False
        self.outages: list[Span] = []
        self.busy_time = 0
        self.setup_time = 0
        self.under_way = 0  # setups, runs and services; more than one only on an unlimited machine
        self.setting_up = False
        self.expected_up = state.now  # these three are what a foreman would guess, who knows no true duration
        self.expected_free = state.now
        self.expected_family = self.family
        self._start = state
        self._timeline = timeline
        self._rules = rules
        self._hours: dict[frozenset[str], WorkingTime] = {}
        self._alarms: list[simpy.Event] = []

    @property
    def idle(self) -> bool:
        """Whether it is not at work, being set up or being serviced."""
        return not self.under_way

    @property
    def takes_work(self) -> bool:
        """Whether it is looking for something to begin."""
        return not self.under_way or self.spec.unlimited

    @property
    def blocked(self) -> bool:
        """Whether a finished step is still in it."""
        return self.id in self._rules.blocking.occupants

    def hours(self, needs: Iterable[str] = ()) -> WorkingTime:
        """Return when it works and these resources are on duty. Breakdowns to come are not in it."""
        if (key := frozenset(needs)) not in self._hours:
            self._hours[key] = step_time(self._start, self.id, key)
        return self._hours[key]

    def sleep(self, until: int | None) -> simpy.Event:
        """Return an event that occurs then, or sooner if something happens that may concern this machine."""
        alarm = self._timeline.event()
        self._alarms = [*(other for other in self._alarms if not other.triggered), alarm]
        if until is not None:
            self._timeline.call_at(until, lambda: alarm.triggered or alarm.succeed())
        return alarm

    def wake(self) -> None:
        """End every sleep of this machine."""
        for alarm in self._alarms:
            if not alarm.triggered:
                alarm.succeed()

    def spend(
        self,
        work: int,
        needs: Iterable[str],
        break_off: Callable[[], bool],
        watch: Callable[[int], None] | None = None,
        demand: Demand | None = None,
    ) -> Process[int]:
        """Let that much working time pass, and return what is left of it if it is broken off.

        With a `demand`, time counts only while its people are there. `watch` is told what is left after each change.
        """
        timeline, hours = self._timeline, self.hours(needs)
        while work > 0 and not break_off():
            if watch:
                watch(work)
            if demand:
                self._rules.staff.halt(demand, self.down)
            stands_still = self.down or (demand is not None and not demand.shares)
            began, span = timeline.instant, None if stands_still else hours.span(timeline.instant, work)
            yield self.sleep(span[1] if span else None)
            worked = hours.worked(began, timeline.instant) if span else 0
            work -= worked
            self.busy_time += worked
        return max(work, 0)

    def accepts(self, task: Task) -> bool:
        """Tell whether the task is still to be begun, and could be begun here."""
        fits = self.spec.batch is None or self._has_room((task,))
        return task.open_to(self.id) and fits and self._rules.feeds.allow(task, self.id)

    def filled(self, first: Task, others: Iterable[Task]) -> Load:
        """Return the task with those of the others that may share a batch with it, as far as there is room."""
        load: Load = (first,)
        for task in others if self.spec.batch is not None else ():
            goes_along = self._are_alike(first.step, task.step) and all(task.job is not other.job for other in load)
            if goes_along and self.accepts(task) and self._may_run_together((*load, task)):
                load += (task,)
        return load

    def setup_for(self, task: Task, family: SetUpFor | None) -> int:
        """Return the setup that the task needs here after that family, with its tools where they are now."""
        mounts_tool = self._rules.tools.must_be_mounted(task.step, self.id)
        return self._start.shop.setup_time(self.id, family, task.step, mounts_tool)

    def setup_due(self, load: Load) -> int:
        """Return the setup that the load would need now."""
        return max(self.setup_for(task, self.family) for task in load)

    def services_due(self, load: Load) -> list[Equipment]:
        """List which of the machine and the load's tools must be serviced before the load runs."""
        counters = self._rules.counters
        return counters.due_before(self.id, load, max(map(self.usual_duration, load))) if counters.rules else []

    def starts_at_once(self, load: Load) -> bool:
        """Tell whether the load needs neither a setup nor a service first."""
        return not self.setup_due(load) and not self.services_due(load)

    def usual_duration(self, task: Task) -> int:
        """Return the working time that a planner would expect."""
        step, lot = task.step, task.lot
        if lot.rest is None:
            return step.duration(self.id, lot.quantity, self.speed)
        return int((lot.rest.fixed + lot.rest.units * step.machines[self.id]) / self.speed + 0.5)

    def last_parts_time(self, task: Task) -> int:
        """Return the usual working time for the last transfer from the step before, or 0 if that has none."""
        if task.before is None or task.before.transfer is None:
            return 0
        return min(task.step.unit_time(self.id, task.before.transfer, self.speed), self.usual_duration(task))

    def guess_free(self) -> int:
        """Estimate when it will be able to take up another task."""
        now = self._timeline.instant
        outage = max(self.expected_up - now, 1) if self.down else 0
        failed = self.outages[-1][0] if self.down else now
        return now + outage + (0 if self.takes_work else max(self.expected_free - failed, 1))

    def demand(self, load: Load, is_setup: bool = False) -> Demand | None:
        """Return the people that the load's work or setup would need from now on, or None if it needs nobody."""
        if not self._start.shop.people:
            return None
        steps, keys = [task.step for task in load], [task.key for task in load]
        people = most_of(step.setup_people if is_setup else step.people for step in steps)
        attended = attended_time(load, max(map(self.usual_duration, load)))
        if not people or not (is_setup or attended):
            return None
        unbroken = 0 if is_setup or all(step.interruptible for step in steps) else attended
        return Demand(
            self.id, keys, people, self.hours(needs_of(load, is_setup)), self._timeline.instant, is_setup, unbroken
        )

    def chance(self, load: Load, set_up: bool = False) -> int | None:
        """Return when the load's setup, or else its work, can begin, if the machine is neither blocked nor in service.

        None means that something else must happen first. With `set_up` the machine is set up and has its tools.
        """
        if self.down:
            return None
        rules, now, setup = self._rules, self._timeline.instant, 0 if set_up else self.setup_due(load)
        earliest = max(now, *(task.setup_start if setup else task.start for task in load))
        for task in () if setup and self.setups.anticipatory else load:
            if (ready := task.job.ready_at(task.position)) is None:
                return None
            earliest = max(earliest, ready)
        needs, usual = needs_of(load, setup > 0), max(map(self.usual_duration, load))
        hours, tools = self.hours(needs), () if set_up else rules.tools.needed_by(load)

        def span_from(instant: int) -> Span | None:
            while span := hours.span(instant, setup) if setup else self._work_span(load, hours, instant, usual):
                held = span[0], span[1] + (usual if setup else 0)
                if not tools or (back := rules.tools.maintenance_end(tools, held)) is None:
                    break
                instant = back
            return span

        if demand := self.demand(load, setup > 0):
            start = rules.staff.first_start(demand.needs, span_from, earliest, demand.unbroken)
        else:
            start = span[0] if (span := span_from(earliest)) else None
        if start != now:
            return start
        at_hand = (
            (not (setup or usual) or rules.pool.has(rules.tools.leave_out(needs)))
            and rules.tools.are_free(tools)
            and (setup > 0 or rules.storeroom.covers(load))
            and (demand is None or rules.staff.can_begin([demand]))
        )
        return now if at_hand else None

    def _are_alike(self, one: Step, other: Step) -> bool:
        tools = self._start.shop.mounted_tools
        same = (one.family, one.people, one.attended) == (other.family, other.people, other.attended)
        return same and set(tools(one)) == set(tools(other))

    def _may_run_together(self, load: Load) -> bool:
        """Tell whether the batch fits the machine, and is over a service's limit only if a member alone is."""

        def is_over(tasks: Load) -> bool:
            return self._rules.counters.excess(self.id, tasks, max(map(self.usual_duration, tasks))) is not None

        return self._has_room(load) and (not is_over(load) or any(is_over((task,)) for task in load))

    def _has_room(self, load: Load) -> bool:
        return fits_in(self.spec.batch, sum(task.step.size * task.lot.quantity for task in load))

    def _work_span(self, load: Load, hours: WorkingTime, earliest: int, work: int) -> Span | None:
        """Return the first time for the work at which it is not expected to run out of parts."""
        interruptible, least_end = all(task.step.interruptible for task in load), None
        for task in load:
            if (before := task.before) is None or before.transfer is None:
                continue
            if before.operation.end >= FOREVER or (self.spec.batch is not None and not before.done):
                return None
            last = before.operation.end + before.step.lag
            if self.spec.batch is not None:
                earliest = max(earliest, last)
            elif (tail := hours.span(last, time := self.last_parts_time(task))) is None:
                return None
            else:
                least_end = tail[1] if time else last

        def is_late_enough(start: int) -> bool:
            span = hours.span(start, work, interruptible)
            return span is None or least_end is None or span[1] >= least_end

        if least_end is not None and not is_late_enough(earliest):
            earliest += bisect_left(range(earliest, least_end), True, key=is_late_enough)
        return hours.span(earliest, work, interruptible)


def needs_of(load: Load, is_setup: bool = False) -> Mapping[str, int]:
    """Return the resources that the load's work, or its setup, needs."""
    return most_of(task.step.setup_needs if is_setup else task.step.needs for task in load)


def attended_time(load: Load, work: int) -> int:
    """Return for how much of that working time, from its start, the load needs people."""
    times = [work if task.step.attended is None else task.step.attended for task in load if task.step.people]
    return min(max(times, default=0), work)
