"""Computes when a calendar is closed, as spans of instants."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

from .factory import Calendar
from .timebase import FOREVER, Span

DAY = 86400
WEEK = 7 * DAY
YEAR = 53 * WEEK
_SETTLED_YEAR = 4_102_444_800  # 2100, when every zone's clocks follow its lasting rule
_BLOCK = 4 * WEEK  # instants are worked out, and cached, this much at a time
_UNIX_DAY = date(1970, 1, 1)


class Week(NamedTuple):
    """Summarises a calendar's usual week, without holidays or a change of the clocks."""

    open_time: int
    longest_stretch: int  # FOREVER if it never closes


def merged(spans: Iterable[Span]) -> list[Span]:
    """Sort spans, join those that overlap or touch, and drop the empty ones."""
    result: list[Span] = []
    for begin, end in sorted(spans):
        if result and begin <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], end))
        elif begin < end:
            result.append((begin, end))
    return result


def gaps(spans: Iterable[Span], begin: int, end: int) -> list[Span]:
    """Return the parts of the time from `begin` to `end` that the merged spans do not cover."""
    result = []
    for low, high in spans:
        if begin < min(low, end):
            result.append((begin, min(low, end)))
        begin = max(begin, high)
    if begin < end:
        result.append((begin, end))
    return result


def without(spans: list[Span], holes: list[Span]) -> list[Span]:
    """Cut the merged `holes` out of the sorted spans, and return what is left."""
    if not holes or not spans:
        return spans
    result = []
    for begin, end in spans:
        first, last = bisect_right(holes, begin, key=itemgetter(1)), bisect_left(holes, end, key=itemgetter(0))
        result += gaps(holes[first:last], begin, end)
    return result


def closed_spans(calendar: Calendar, zone: ZoneInfo, begin: int, end: int) -> list[Span]:
    """Return the spans in which the calendar is closed, from `begin` to `end` at least. Neighbours may touch."""
    found: list[Span] = []
    for block in range(begin // _BLOCK, (end - 1) // _BLOCK + 1):
        spans = _closed_in_block(calendar, zone, block)
        found += spans[bisect_right(spans, begin, key=itemgetter(1)) : bisect_left(spans, end, key=itemgetter(0))]
    return found


@lru_cache(maxsize=256)
def usual_week(calendars: frozenset[Calendar]) -> Week:
    """Summarise the time in a usual week in which all these calendars are open."""
    weeks = (-WEEK, 2 * WEEK)
    stretches = gaps(merged(span for one in calendars for span in gaps(_weekly_shifts(one), *weeks)), *weeks)
    closed = sum(end - begin for begin, end in gaps(stretches, 0, WEEK))
    longest = max((end - begin for begin, end in stretches if 0 <= begin < WEEK), default=0)
    return Week(WEEK - closed, longest if closed else FOREVER)


@lru_cache(maxsize=256)
def longest_yearly_stretch(calendars: frozenset[Calendar], zone: ZoneInfo) -> int:
    """Return the longest time for which all the calendars are open in any year.

    A night is longer when clocks go back.
    """
    year = (_SETTLED_YEAR, _SETTLED_YEAR + YEAR)
    usual = (Calendar(shifts=calendar.shifts) for calendar in calendars)
    closed = merged(span for calendar in usual for span in closed_spans(calendar, zone, *year))
    return max((end - begin for begin, end in gaps(closed, *year)), default=0)


def _weekly_shifts(calendar: Calendar) -> list[Span]:
    shifts = []
    for shift in calendar.shifts:
        opens, closes = _seconds(shift.opens), _seconds(shift.closes) + DAY * (shift.closes <= shift.opens)
        shifts += [(day * DAY + opens, day * DAY + closes) for day in range(-8, 14) if day % 7 in shift.days]
    return merged(shifts)


def _seconds(clock: time) -> int:
    return clock.hour * 3600 + clock.minute * 60 + clock.second


@lru_cache(maxsize=4096)
def _closed_in_block(calendar: Calendar, zone: ZoneInfo, block: int) -> tuple[Span, ...]:
    return tuple(closed_between(calendar, zone, block * _BLOCK, (block + 1) * _BLOCK))


def closed_between(calendar: Calendar, zone: ZoneInfo, begin: int, end: int) -> list[Span]:
    """Work out, day by day, when the calendar is closed from `begin` to `end`."""
    # Local days lie up to one off the days of UTC, and a shift may have started the day before.
    days = (_UNIX_DAY + timedelta(number) for number in range(begin // DAY - 2, end // DAY + 2))
    shifts = (
        (_instant(day, shift.opens, zone), _instant(day + timedelta(shift.closes <= shift.opens), shift.closes, zone))
        for day in days
        if day not in calendar.holidays
        for shift in calendar.shifts
        if day.weekday() in shift.days
    )
    return gaps(merged(shifts), begin, end)


def _instant(day: date, clock: time, zone: ZoneInfo) -> int:
    return int(datetime.combine(day, clock, zone).timestamp())
