"""Computes when a machine works or a resource is on duty: its calendar and its overtime, less its downtime."""

from collections.abc import Iterable
from zoneinfo import ZoneInfo

from .calendars import DAY, WEEK, YEAR, closed_spans, gaps, longest_yearly_stretch, merged, usual_week, without
from .factory import Calendar
from .state import State
from .timebase import FOREVER, Span

HORIZON = 500 * 365 * DAY
"""Work that a calendar would not let end within this time counts as work that never ends."""

_UTC = ZoneInfo("UTC")
_MOST_CLOCK_CHANGE = 2 * 3600
_LONG_DOWNTIME = 8 * WEEK  # within one that is longer, the calendars are not worked out


class WorkingTime:
    """A set of instants at which work can go on, given by calendars and their exceptions."""

    __slots__ = ("_downtime", "_rosters", "zone")

    def __init__(
        self,
        calendar: Calendar | None,
        zone: ZoneInfo | None,
        downtime: Iterable[Span] = (),
        overtime: Iterable[Span] = (),
    ) -> None:
        # Each calendar with its overtime. Work goes on while all are open.
        self._rosters = [] if calendar is None else [(calendar, merged(overtime))]
        self.zone = zone or _UTC
        self._downtime = merged(downtime)

    def __and__(self, other: "WorkingTime") -> "WorkingTime":
        """Return the time that is working time in both."""
        both = WorkingTime(None, self.zone if self._rosters else other.zone, self._downtime + other._downtime)
        both._rosters = self._rosters + [roster for roster in other._rosters if roster not in self._rosters]
        return both

    def without(self, spans: Iterable[Span]) -> "WorkingTime":
        """Give this working time less those stretches."""
        return self & WorkingTime(None, None, spans)

    @property
    def down_indefinitely(self) -> bool:
        """Return whether one of the downtimes has no end."""
        return bool(self._downtime) and self._downtime[-1][1] >= FOREVER

    @property
    def calendars(self) -> frozenset[Calendar]:
        """Return the calendars that must all be open for work to go on."""
        return frozenset(calendar for calendar, _ in self._rosters)

    def exceptions(self) -> list[Span]:
        """Return the downtime and the overtime. Outside these spans, the calendars alone say when work goes on."""
        return [*self._downtime, *(span for _, overtime in self._rosters for span in overtime)]

    def pauses(self, begin: int, end: int) -> list[Span]:
        """Return the spans not worked from `begin` to `end`. They are sorted, never touch, and are clipped to both."""
        spans = self._downtime
        if begin >= end:
            return []
        windows = [(begin, end)]
        if end - begin > _LONG_DOWNTIME:
            windows = gaps([(low, high) for low, high in spans if high - low > _LONG_DOWNTIME], begin, end)
        for calendar, overtime in self._rosters:
            for window in windows:
                spans = merged([*spans, *without(closed_spans(calendar, self.zone, *window), overtime)])
        return [(max(low, begin), min(high, end)) for low, high in spans if low < end and high > begin]

    def stretches(self, begin: int, end: int) -> list[Span]:
        """Return the spans that are worked from `begin` to `end`."""
        return gaps(self.pauses(begin, end), begin, end)

    def worked(self, begin: int, end: int) -> int:
        """Return the seconds that are worked from `begin` to `end`."""
        return max(end - begin, 0) - sum(high - low for low, high in self.pauses(begin, end))

    def span(self, earliest: int, work: int, interruptible: bool = True) -> Span | None:
        """Return the earliest start and end of that much work, or None if it would never be done."""
        if not self._rosters:
            start, end = _fit(self._downtime, earliest, work, interruptible)
            return (start, end) if end < FOREVER else None
        last = min(self._last_chance(earliest, work, interruptible), self._stops())
        window = work + DAY
        while earliest < last:
            limit = min(_fit(self._downtime, earliest, window, True)[1], last)
            start, end = _fit(self.pauses(earliest, limit), earliest, work, interruptible)
            if start < limit and end <= limit:
                return start, end
            if limit == last:
                break
            window *= 4
        return None

    def fits(self, work: int, interruptible: bool = True) -> bool:
        """Return whether that much work could be done however late it comes. Unlike `span`, this ignores overtime."""
        return not self.down_indefinitely and (not self._rosters or self._always_has_room(work, interruptible))

    def _stops(self) -> int:
        return self._downtime[-1][0] if self.down_indefinitely else FOREVER

    def _always_has_room(self, work: int, interruptible: bool) -> bool:
        week = usual_week(self.calendars)
        if work >= week.open_time * (HORIZON // WEEK // 2):
            return False
        if interruptible or work <= week.longest_stretch:
            return True
        near = work <= week.longest_stretch + _MOST_CLOCK_CHANGE
        return near and work <= longest_yearly_stretch(self.calendars, self.zone)

    def _last_chance(self, earliest: int, work: int, interruptible: bool) -> int:
        """Return an instant by which the work is done, if it can be done at all."""
        if self._always_has_room(work, interruptible):
            return earliest + HORIZON
        last = max((overtime[-1][1] + WEEK for _, overtime in self._rosters if overtime), default=earliest)
        if not interruptible and work <= usual_week(self.calendars).longest_stretch + _MOST_CLOCK_CHANGE:
            last = max(last, earliest + YEAR)  # the zone may change its clocks now, though not for ever
        return min(last, earliest + HORIZON)


def _fit(pauses: list[Span], start: int, work: int, interruptible: bool) -> Span:
    unbroken = 1 if interruptible else max(work, 1)
    end = start + work
    for low, high in pauses:
        if high <= start:
            continue
        if start + unbroken > low:
            start, end = high, high + work
        elif end > low:
            end += high - low
        else:
            break
    return start, end


def working_time(state: State, machine_id: str) -> WorkingTime:
    """Return the time in which the machine works, without regard to crews."""
    shop = state.shop
    machine = shop.machines[machine_id]
    downtime = state.downtime(machine_id)
    if machine.calendar is None:
        return WorkingTime(None, None, downtime)
    return WorkingTime(shop.calendars[machine.calendar], shop.timebase.zone, downtime, state.overtime(machine_id))


def duty_time(state: State, resource_id: str) -> WorkingTime:
    """Give the time in which the resource is on duty and not in maintenance."""
    shop = state.shop
    resource = shop.resources[resource_id]
    downtime = state.resources[resource_id].downtime
    if resource.calendar is None:
        return WorkingTime(None, None, downtime)
    overtime = state.crew_overtime(resource_id)
    return WorkingTime(shop.calendars[resource.calendar], shop.timebase.zone, downtime, overtime)


def step_time(state: State, machine_id: str, needs: Iterable[str]) -> WorkingTime:
    """Return the time in which the machine works and all these resources are on duty."""
    working = working_time(state, machine_id)
    for name in needs:
        if state.shop.resources[name].calendar is not None or state.resources[name].downtime:
            working &= duty_time(state, name)
    return working
