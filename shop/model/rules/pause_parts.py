"""Represents a machine's pauses over any length of time, as slices of one shared list for its calendar, plus
exceptions.

An ERP's "never" is a date in 2099. Written out for each machine, the pauses until then would take gigabytes.
"""

from datetime import date
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from ..calendars import DAY, WEEK, YEAR, closed_between, merged
from ..factory import Calendar
from ..timebase import FOREVER, Span, local_time
from ..working_time import WorkingTime

Spans = NDArray[np.int64]
"""Each row is the beginning and the end of a span. The rows are in order, and never touch."""

_MARGIN = 2 * WEEK  # exceptions that are within twice this of each other share a part
_UNIX_DAY = date(1970, 1, 1).toordinal()


class PausePart(NamedTuple):
    """Refers to a slice of a list of pauses, with those that lie between the part before it and `until`."""

    pauses: Spans  # may be shared with other machines, and is never changed
    first: int
    end: int
    until: int  # FOREVER for the last part


def pause_parts(working: WorkingTime, begin: int, end: int, near: int = 1) -> list[PausePart]:
    """Return the pauses from `begin` to `end` at least, as a list of parts.

    The first part covers at least `near` seconds. With more of those, parts are fewer but take longer to work out.
    """
    if not working.calendars or end - begin <= max(near, YEAR):
        return [_own_part(working, begin, end, FOREVER)]
    shared = _closed_in_years(working.calendars, working.zone, begin // YEAR, end // YEAR + 1)
    margin = min(near, _MARGIN)
    exceptions = [(low - margin, high + margin) for low, high in working.exceptions() if low < end and high > begin]
    parts: list[PausePart] = []
    passed = 0
    for low, high in merged(_widened(shared, span) for span in [(begin, begin + near), *exceptions]):
        first, last = _touching(shared, (low, high))
        if parts:
            parts.append(PausePart(shared, passed, first, low))
        parts.append(_own_part(working, max(low, begin), min(high, end), high if high < end else FOREVER))
        if high >= end:
            return parts
        passed = last
    return [*parts, PausePart(shared, passed, len(shared), FOREVER)]


def _own_part(working: WorkingTime, begin: int, end: int, until: int) -> PausePart:
    pauses = _as_array(working.pauses(begin, end))
    return PausePart(pauses, 0, len(pauses), until)


def _touching(pauses: Spans, span: Span) -> tuple[int, int]:
    """Return the first index and the end index of the pauses that overlap or touch the span."""
    edges = pauses.ravel()
    return int(edges.searchsorted(span[0], "left")) // 2, (int(edges.searchsorted(span[1], "right")) + 1) // 2


def _widened(pauses: Spans, span: Span) -> Span:
    """Widen the span until it cuts no pause in two."""
    first, last = _touching(pauses, span)
    return (min(span[0], int(pauses[first, 0])), max(span[1], int(pauses[last - 1, 1]))) if first < last else span


@lru_cache(maxsize=64)
def _closed_in_years(calendars: frozenset[Calendar], zone: ZoneInfo, first: int, end: int) -> Spans:
    """Return the spans in which any of the calendars is closed. Years have the length YEAR, and count from 1970."""
    spans = np.concatenate([_closed_in_year(one, zone, year) for one in calendars for year in range(first, end)])
    if not len(spans):
        return spans
    spans = spans[spans[:, 0].argsort(kind="stable")]
    begins, ends = spans[:, 0], np.maximum.accumulate(spans[:, 1])
    apart = begins[1:] > ends[:-1]
    return np.column_stack((begins[np.append(True, apart)], ends[np.append(apart, True)]))


@lru_cache(maxsize=4096)
def _closed_in_year(calendar: Calendar, zone: ZoneInfo, year: int) -> Spans:
    """Return a year's closed spans, which may touch. Only weeks near a holiday or a clock change are computed anew."""
    begin, half_week = year * YEAR, WEEK // 2
    samples = range(begin - half_week, begin + YEAR + WEEK, half_week)
    offsets = [local_time(instant, zone).utcoffset() for instant in samples]
    holidays = ((holiday.toordinal() - _UNIX_DAY) * DAY - begin for holiday in calendar.holidays)
    unusual = {(holiday + margin) // WEEK for holiday in holidays for margin in (-DAY, 3 * DAY)}
    weeks = []
    for week, start in enumerate(range(begin, begin + YEAR, WEEK)):
        offset, *later = offsets[2 * week : 2 * week + 5]
        if offset is None or week in unusual or any(other != offset for other in later):
            weeks.append(_as_array(closed_between(calendar, zone, start, start + WEEK)))
        else:
            weeks.append(_usual_week(calendar, int(offset.total_seconds())) + start)
    return np.concatenate(weeks)


@lru_cache(maxsize=1024)
def _usual_week(calendar: Calendar, utc_offset: int) -> Spans:
    """Return the closed spans of the first week of 1970, without holidays and with this offset from UTC."""
    shifts_only = Calendar(shifts=calendar.shifts)
    return _as_array(closed_between(shifts_only, ZoneInfo("UTC"), utc_offset, utc_offset + WEEK)) - utc_offset


def _as_array(spans: list[Span]) -> Spans:
    return np.array(spans, np.int64).reshape(-1, 2)
