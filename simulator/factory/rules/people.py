"""Lets a setup or work advance only while qualified people attend it, and records who did.

Work that may not be interrupted gets people first, then work that has them already, then the rest in order of start.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from retakt.shop.model.calendars import YEAR, gaps, merged
from retakt.shop.model.schedule import Attendance, Operation
from retakt.shop.model.state import Key, State
from retakt.shop.model.timebase import Span
from retakt.shop.model.working_time import WorkingTime

from ..timeline import Timeline
from .roster import Assignment, Roster, Shares

_LOOK_AHEAD = 2 * YEAR  # work that nobody could attend within this time is never begun


@dataclass(eq=False)
class Demand:
    """The people that one setup or one run needs."""

    machine: str
    steps: Sequence[Key]
    needs: Mapping[str, float]
    hours: WorkingTime  # when its machine and its resources work
    began: int
    is_setup: bool = False
    unbroken: int = 0  # for work that may not be interrupted: for how long it is expected to need people
    halted: bool = False  # its machine is down, or it waits for parts
    shares: Shares = field(default_factory=dict)  # who attends it now
    since: int = 0  # when `shares` was last brought up to date
    attendances: list[Attendance] = field(default_factory=list)


class Staff:
    """Assigns the people on duty to the work that needs them. `wake` is told the machines whose people changed."""

    def __init__(self, state: State, timeline: Timeline, wake: Callable[[Iterable[str]], None]) -> None:
        self.roster = Roster(state)
        self._shop = state.shop
        self._timeline = timeline
        self._wake = wake
        self._demands: list[Demand] = []
        self._planned: dict[tuple[str, Key, bool], list[Attendance]] = {}  # by machine, step, and whether a setup
        self._assigned_at: int | None = None
        self._present: Mapping[str, int] = {}
        self._alarms: set[int] = set()
        self._qualified: dict[str, list[str]] = {}

    def follow(self, operations: Iterable[Operation]) -> None:
        """Prefer the people whom these planned operations list, and pause where their attendances do."""
        self._planned = {}
        for operation in operations:
            for attendance in operation.people:
                key = operation.machine, (operation.order, operation.step), attendance.begin < operation.start
                self._planned.setdefault(key, []).append(attendance)
        self.reassign()

    def first_start(
        self, needs: Mapping[str, float], span_from: Callable[[int], Span | None], earliest: int, unbroken: int = 0
    ) -> int | None:
        """Return the first start that `span_from` allows at which enough people are on duty, busy or not.

        They must stay on duty for the time `unbroken`. None means that there is no such start.
        """
        latest = earliest + _LOOK_AHEAD
        while earliest < latest and (span := span_from(earliest)):
            instant = span[0]
            while self._can_cover((period := self.roster.at(instant)).present, [needs]):
                if (instant := period.end) >= span[0] + unbroken:
                    return span[0]
            earliest = period.end
        return None

    def can_begin(self, new: Sequence[Demand]) -> bool:
        """Tell whether all this work can be attended now, without taking anyone from work that has begun."""
        now = self._timeline.instant
        if self._assigned_at != now:
            self.reassign()
        demands, instant = [*(demand for demand in self._demands if demand.shares), *new], now
        while self._can_cover((period := self.roster.at(instant)).present, [demand.needs for demand in demands]):
            instant = period.end
            demands = [demand for demand in demands if demand.began + demand.unbroken > instant]
            if not any(demand in new for demand in demands):
                return True
        return False

    def begin(self, demand: Demand) -> None:
        """Start to find people for this work."""
        self._demands.append(demand)
        self.reassign()

    def halt(self, demand: Demand, halted: bool) -> None:
        """Free the work's people while it cannot advance for another reason, or ask for them again."""
        if demand.halted != halted:
            demand.halted = halted
            self.reassign()

    def end(self, demand: Demand) -> None:
        """Free the work's people for good. Its `attendances` are then complete."""
        if demand in self._demands:
            self._demands.remove(demand)
            self._hand_over(demand, {})
            self.reassign()
            self._wake(())

    def reassign(self) -> None:
        """Share out the people who are on duty now, and arrange to do so again when that may change."""
        now = self._assigned_at = self._timeline.instant
        period = self.roster.at(now)
        assignment = Assignment(period.present)
        for demand in sorted(self._demands, key=lambda demand: (not demand.unbroken, not demand.shares, demand.began)):
            if demand.halted:
                continue
            pauses = merged([*demand.hours.pauses(now, period.end), *self._planned_pauses(demand)])
            pause = next((pause for pause in pauses if pause[1] > now), (period.end, period.end))
            if pause[0] > now and assignment.add(demand, demand.needs, self._by_preference(demand)):
                self._reassign_at(min(pause[0], period.end))
            else:
                self._reassign_at(self._next_chance(demand, now if pause[0] > now else pause[1]))
        changed = [each.machine for each in self._demands if self._hand_over(each, assignment.shares_of(each))]
        if changed or period.present != self._present:
            self._present = period.present
            self._wake(changed)

    def _next_chance(self, demand: Demand, earliest: int) -> int | None:
        return self.first_start(demand.needs, lambda instant: demand.hours.span(instant, 1), earliest)

    def _reassign_at(self, instant: int | None) -> None:
        if instant is not None and instant > self._timeline.instant and instant not in self._alarms:
            self._alarms.add(instant)
            self._timeline.call_at(instant, self.reassign)

    def _hand_over(self, demand: Demand, shares: Shares) -> bool:
        """Record who has attended the work up to now, and give it these people. Tell whether they are others."""
        now, record = self._timeline.instant, demand.attendances
        for (need, person), share in demand.shares.items() if demand.since < now else ():
            stretch = Attendance(person, need, share, demand.since, now)
            for place, earlier in enumerate(record):
                if (earlier.person, earlier.need, earlier.share, earlier.end) == (person, need, share, demand.since):
                    record[place] = replace(earlier, end=now)
                    break
            else:
                record.append(stretch)
        changed, demand.shares, demand.since = shares != demand.shares, shares, now
        return changed

    def _planned_for(self, demand: Demand) -> list[Attendance]:
        keys = ((demand.machine, step, demand.is_setup) for step in demand.steps)
        return next((self._planned[key] for key in keys if key in self._planned), [])

    def _planned_pauses(self, demand: Demand) -> list[Span]:
        """List the gaps between the planned attendances, except those that were already over or open at its start."""
        if not (attended := merged((each.begin, each.end) for each in self._planned_for(demand))):
            return []
        return [gap for gap in gaps(attended, attended[0][0], attended[-1][1]) if gap[0] > demand.began]

    def _by_preference(self, demand: Demand) -> dict[str, list[str]]:
        """List who can meet each need: first whom the plan names, and then who attends the work already."""
        now = self._timeline.instant
        planned = {(each.need, each.person) for each in self._planned_for(demand) if each.begin <= now < each.end}
        return {
            need: sorted(
                self._qualified_for(need),
                key=lambda person: ((need, person) not in planned, (need, person) not in demand.shares),
            )
            for need in demand.needs
        }

    def _qualified_for(self, need: str) -> list[str]:
        """List who can meet the need, those with the fewest skills first."""
        if need not in self._qualified:
            people = sorted(self._shop.qualified(need), key=lambda person: len(person.skills))
            self._qualified[need] = [person.id for person in people]
        return self._qualified[need]

    def _can_cover(self, present: Mapping[str, int], all_needs: Iterable[Mapping[str, float]]) -> bool:
        assignment = Assignment(present)
        return all(
            assignment.add(number, needs, {need: self._qualified_for(need) for need in needs})
            for number, needs in enumerate(all_needs)
        )
