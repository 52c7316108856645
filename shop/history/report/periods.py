"""Works out the period of a report, the shop's shifts, and the intervals of the report's plots."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise, product

from msgspec import Struct

from ...errors import InputError
from ...formats.documents.instants import instant_of
from ...formats.syntax.problems import Invalid
from ...model.calendars import DAY, WEEK
from ...model.factory import Calendar, Shift
from ...model.timebase import Span, Timebase, local_time
from ..records import HoursRecord

SHIFTS = ("last", "current")

_UNDATED_SHIFT = 8 * 3600
_WHOLE_DAYS = Calendar(shifts=(Shift(days=frozenset(range(7)), opens=time(), closes=time()),))
_DAYS_LOOKED_BACK = 62
_STEPS = (1, 10, 60, 600, 3600, 4 * 3600, DAY, WEEK, 4 * WEEK, 52 * WEEK)
_MOST_STEPS = 62


class Request(Struct, frozen=True, kw_only=True):
    """Holds the period that is asked for, as it was typed. If it is empty, the report covers all records."""

    begin: str | None = None
    end: str | None = None
    shift: str | None = None


def period_of(request: Request, hours: HoursRecord, first: int, now: int) -> Span:
    """Return the period, cut to the time from the `first` record until now. Raises InputError."""
    timebase = hours.timebase
    begin: int | None
    end: int | None
    if request.shift is not None:
        if request.begin or request.end:
            raise InputError("give either a shift or `from` and `to`, not both")
        begin, end = _shift(request.shift, hours, first, now)
    else:
        begin = typed_instant("from", request.begin, timebase) if request.begin else None
        end = typed_instant("to", request.end, timebase) if request.end else None
        if begin is not None and end is not None and end <= begin:
            raise InputError(f"to: must be after `from`, which is {timebase.show_instant(begin)}")
    begin = min(first if begin is None else max(begin, first), now if end is None else min(end, now))
    return begin, now if end is None else min(end, now)


def typed_instant(name: str, text: str, timebase: Timebase) -> int:
    """Read an instant from a flag or a query. Raises InputError."""
    value: str | float = text.strip()
    if len(text) > 19 and text[-6] == " " and text[-3] == ":" and text[10] in "Tt":
        value = f"{text[:-6]}+{text[-5:]}"  # in a URL, a + that is not encoded stands for a space
    with contextlib.suppress(ValueError):
        value = float(text)
    try:
        return instant_of(value, timebase)
    except Invalid as problem:
        raise InputError(f"{name}: {problem}") from None


def shifts_until(hours: HoursRecord, first: int, now: int) -> list[Span]:
    """List the shifts of the last two months that have begun, the latest first."""
    shifts = _shifts_between(hours, max(first, now - _DAYS_LOOKED_BACK * DAY), now)
    return sorted((span for span in set(shifts) if span[0] <= now and span[1] > first), reverse=True)


def next_change_of_shift(hours: HoursRecord, after: int) -> int:
    """Return the first instant after that one at which a shift or a day begins."""
    until = after + 2 * DAY
    spans = *_shifts_between(hours, after, until), *_shifts_between(hours, after, until, [_WHOLE_DAYS])
    return min(begin for begin, _ in spans if begin > after)


def steps_of(period: Span, timebase: Timebase) -> list[Span]:
    """Cut the period into a few dozen hours, days or weeks at most, which begin where those do in the shop."""
    begin, end = period
    step = next((step for step in _STEPS if (end - begin) / step <= _MOST_STEPS), _STEPS[-1])
    if timebase.zone is None:
        cuts = list(range(begin // step * step, end, step))
    else:
        midnight = datetime.combine(local_time(begin, timebase.zone), time(), timebase.zone)
        origin = midnight - timedelta(midnight.weekday() * (step >= WEEK))
        numbers = range(
            max(int(begin - origin.timestamp()) - 3600, 0) // step, int(end - origin.timestamp() + 3600) // step + 1
        )
        cuts = [int((origin + timedelta(seconds=number * step)).timestamp()) for number in numbers]
    return list(pairwise(sorted({begin, end, *(cut for cut in cuts if begin < cut < end)})))


def _shift(which: str, hours: HoursRecord, first: int, now: int) -> Span:
    """Return the last shift that has ended, or the latest to begin. Until one has ended, those are the same."""
    if which not in SHIFTS:
        raise InputError(f"shift: must be {' or '.join(SHIFTS)}")
    shifts = shifts_until(hours, first, now) or [(first, now)]
    return next((span for span in shifts if which == "current" or span[1] <= now), shifts[0])


def _shifts_between(hours: HoursRecord, begin: int, end: int, calendars: Sequence[Calendar] = ()) -> Iterator[Span]:
    """Yield at least the shifts that touch this time, by default those of the plant."""
    zone = hours.timebase.zone
    if zone is None:
        starts = range(begin // _UNDATED_SHIFT * _UNDATED_SHIFT, end + 1, _UNDATED_SHIFT)
        yield from ((start, start + _UNDATED_SHIFT) for start in starts)
        return
    first = local_time(begin, zone).date() - timedelta(1)
    days = (first + timedelta(number) for number in range((end - begin) // DAY + 3))
    for day, calendar in product(days, calendars or _plant_calendars(hours)):
        for shift in calendar.shifts if day not in calendar.holidays else ():
            if day.weekday() in shift.days:
                closes = datetime.combine(day + timedelta(shift.closes <= shift.opens), shift.closes, zone)
                yield int(datetime.combine(day, shift.opens, zone).timestamp()), int(closes.timestamp())


def _plant_calendars(hours: HoursRecord) -> list[Calendar]:
    """Return the calendar that most machines have, or else those of the people, or else whole days."""
    used = Counter(machine.calendar for machine in hours.machines.values() if machine.calendar is not None)
    names = [name for name, _ in used.most_common(1)] or hours.people_calendars
    return [hours.calendars[name] for name in names] or [_WHOLE_DAYS]
