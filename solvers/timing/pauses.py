"""Fits work around pauses. Kernels read the calendars only through these functions.

A calendar is a chain of parts, each a slice of `Problem.pauses`. Most have one part. In a plan that reaches years
ahead, a machine's own parts hold its downtime and overtime, and the parts between them are shared.
"""

import numpy as np

from ..kernels.compiler import inline, routine
from ..problem import (
    INDEX_SHIFT,
    NEVER,
    NO_TIME,
    NONE,
    Array,
    CalendarRecord,
    Int64,
    PauseRecord,
    Problem,
    Record,
    Records,
)


class OpenStretchRecord(Record):
    """A calendar is closed from `asked` to `begin`, and open from there to `end`."""

    asked: Int64
    begin: Int64
    end: Int64


OPEN_STRETCH = OpenStretchRecord.dtype()


def pauses_of(problem: Problem, machine: int, calendar: int = NONE) -> Array:
    """Copy out all pauses of a machine, or of a mode's calendar, for code that is no kernel."""
    part, slices = problem.machines[machine]["calendar"] if calendar == NONE else calendar, [problem.pauses[:0]]
    while part != NONE:
        row = problem.calendars[part]
        slices.append(problem.pauses[row["first_pause"] : row["end_pause"]])
        part = row["next"]
    return np.concatenate(slices, dtype=problem.pauses.dtype)


@inline
def first_pause_after(pauses: Records[PauseRecord], low: int, high: int, instant: int) -> int:
    """Find the first of `pauses[low:high]` that ends after the instant, or `high`."""
    while low < high:
        middle = (low + high) >> 1
        if pauses[middle].end > instant:
            high = middle
        else:
            low = middle + 1
    return low


@routine
def fit_work(
    pauses: Records[PauseRecord], low: int, high: int, earliest: int, work: int, interruptible: bool
) -> tuple[int, int]:
    """Return the first start and end of that much work around `pauses[low:high]`."""
    index = first_pause_after(pauses, low, high, earliest)
    start = earliest
    while index < high and start + (1 if interruptible else max(work, 1)) > pauses[index].begin:
        start = pauses[index].end
        index += 1
    end = start + work
    while index < high and end > pauses[index].begin:
        end += pauses[index].end - pauses[index].begin
        index += 1
    return start, end


@inline
def _locate(
    pauses: Records[PauseRecord], index: Array, calendars: Records[CalendarRecord], part: int, instant: int
) -> tuple[int, int]:
    """Find the part that holds the instant, and its first pause that ends after that, or else its `end_pause`."""
    while calendars[part].next != NONE and instant >= calendars[part].until:
        part = calendars[part].next
    row, column = calendars[part], instant >> INDEX_SHIFT
    low, high = row.first_pause, row.end_pause
    if 0 <= column < index.shape[1] - 1:
        low, high = index[row.index, column], index[row.index, column + 1]
    return part, first_pause_after(pauses, low, high, instant)


@routine
def _fit_forward(
    pauses: Records[PauseRecord],
    index: Array,
    calendars: Records[CalendarRecord],
    calendar: int,
    start: int,
    work: int,
    unbroken: int,
) -> tuple[int, int]:
    """Return the first start and end of that much work, of which the first `unbroken` seconds may not pause."""
    part, at = _locate(pauses, index, calendars, calendar, start)
    end = start + work
    while True:
        while at < calendars[part].end_pause:
            pause = pauses[at]
            if start + unbroken > pause.begin:
                start, end = pause.end, pause.end + work
            elif end > pause.begin:
                end += pause.end - pause.begin
            else:
                return start, end
            at += 1
        part = calendars[part].next
        if part == NONE:
            return start, end
        at = calendars[part].first_pause


@routine
def _fit_backward(
    pauses: Records[PauseRecord], index: Array, calendars: Records[CalendarRecord], calendar: int, end: int, work: int
) -> int:
    """Return the last start from which that much work is done by `end`."""
    part, at = _locate(pauses, index, calendars, calendar, end)
    if at < calendars[part].end_pause and pauses[at].begin < end:
        end = pauses[at].begin
    start = end - work
    while True:
        while at > calendars[part].first_pause:
            at -= 1
            if start >= pauses[at].end:
                return start
            start -= pauses[at].end - pauses[at].begin
        part = calendars[part].previous
        if part == NONE:
            return start
        at = calendars[part].end_pause


@routine
def _stretch_around(
    pauses: Records[PauseRecord], index: Array, calendars: Records[CalendarRecord], calendar: int, instant: int
) -> tuple[int, int]:
    before, low = _locate(pauses, index, calendars, calendar, instant)
    after, high = before, low
    while low == calendars[before].first_pause and calendars[before].previous != NONE:
        before = calendars[before].previous
        low = calendars[before].end_pause
    while high == calendars[after].end_pause and calendars[after].next != NONE:
        after = calendars[after].next
        high = calendars[after].first_pause
    begin = pauses[low - 1].end if low > calendars[before].first_pause else NO_TIME
    return begin, pauses[high].begin if high < calendars[after].end_pause else NEVER


@inline
def calendar_of(problem: Problem, machine: int, calendar: int) -> int:
    """Return a mode's calendar, or its machine's if the mode has none of its own."""
    return problem.machines[machine].calendar if calendar == NONE else calendar


@inline
def span_in(
    problem: Problem, machine: int, calendar: int, earliest: int, work: int, interruptible: bool
) -> tuple[int, int]:
    """Return the first start and end of that much work in a mode's calendar."""
    calendar = calendar_of(problem, machine, calendar)
    if calendar == NONE:
        return earliest, earliest + work
    unbroken = 1 if interruptible else max(work, 1)
    return _fit_forward(problem.pauses, problem.pause_index, problem.calendars, calendar, earliest, work, unbroken)


@inline
def work_span(problem: Problem, machine: int, earliest: int, work: int, interruptible: bool) -> tuple[int, int]:
    """Return the first start and end of that much work on the machine."""
    return span_in(problem, machine, NONE, earliest, work, interruptible)


@inline
def clear_stretch(problem: Problem, mode: int, instant: int) -> tuple[int, int]:
    """Return the time from the pause before that instant of work to the pause after it."""
    calendar = calendar_of(problem, problem.modes[mode].machine, problem.modes[mode].calendar)
    if calendar == NONE:
        return NO_TIME, NEVER
    return _stretch_around(problem.pauses, problem.pause_index, problem.calendars, calendar, instant)


@inline
def open_stretch(problem: Problem, known: Records[OpenStretchRecord], calendar: int, instant: int) -> tuple[int, int]:
    """Return the first time without a pause from the instant on. `known` keeps each calendar's last answer."""
    if calendar == NONE:
        return instant, NEVER
    stretch = known[calendar]
    if not stretch.asked <= instant < stretch.end:
        start = _fit_forward(problem.pauses, problem.pause_index, problem.calendars, calendar, instant, 0, 1)[0]
        begin, end = _stretch_around(problem.pauses, problem.pause_index, problem.calendars, calendar, start)
        stretch.asked, stretch.begin, stretch.end = min(instant, begin), begin, end
    return max(instant, stretch.begin), stretch.end


@inline
def latest_start(problem: Problem, machine: int, calendar: int, end: int, work: int) -> int:
    """Return the last instant from which that much work is done by `end`."""
    calendar = calendar_of(problem, machine, calendar)
    if calendar == NONE:
        return end - work
    return _fit_backward(problem.pauses, problem.pause_index, problem.calendars, calendar, end, work)


@inline
def start_to_outlast(problem: Problem, mode: int, instant: int, work: int) -> int:
    """Return the first start from which the mode still has that much of its work to do at the instant."""
    spec = problem.modes[mode]
    if calendar_of(problem, spec.machine, spec.calendar) == NONE:
        return instant + work - spec.duration
    # To end at the instant itself is to work during the second before it, which may lie in a pause.
    end = span_in(problem, spec.machine, spec.calendar, instant - (work == 0), max(work, 1), True)[1]
    return latest_start(problem, spec.machine, spec.calendar, end, spec.duration) if spec.duration else instant
