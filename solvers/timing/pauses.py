"""Fitting work around pauses. Kernels read the calendars through these functions only."""

from ..kernels.compiler import inline, routine
from ..problem import NEVER, NO_TIME, NONE, Array, Problem


@inline
def first_pause_after(pauses: Array, low: int, high: int, instant: int) -> int:
    """The first of `pauses[low:high]` that ends after the instant, or `high`."""
    while low < high:
        middle = (low + high) >> 1
        if pauses[middle].end > instant:
            high = middle
        else:
            low = middle + 1
    return low


@routine
def fit_work(pauses: Array, low: int, high: int, earliest: int, work: int, interruptible: bool) -> tuple[int, int]:
    """The first start and end of that much work around `pauses[low:high]`."""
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


@routine
def _fit_work_backward(pauses: Array, low: int, high: int, end: int, work: int) -> int:
    index = first_pause_after(pauses, low, high, end)
    if index < high and pauses[index].begin < end:
        end = pauses[index].begin
    start = end - work
    while index > low and start < pauses[index - 1].end:
        index -= 1
        start -= pauses[index].end - pauses[index].begin
    return start


@inline
def _pauses_of(problem: Problem, machine: int, calendar: int) -> tuple[int, int]:
    if calendar == NONE:
        return problem.machines[machine].first_pause, problem.machines[machine].end_pause
    return problem.calendars[calendar].first_pause, problem.calendars[calendar].end_pause


@inline
def span_in(
    problem: Problem, machine: int, calendar: int, earliest: int, work: int, interruptible: bool
) -> tuple[int, int]:
    """The first start and end of that much work in a mode's calendar."""
    low, high = _pauses_of(problem, machine, calendar)
    if low == high or earliest >= problem.pauses[high - 1].end or earliest + work < problem.pauses[low].begin:
        return earliest, earliest + work
    return fit_work(problem.pauses, low, high, earliest, work, interruptible)


@inline
def work_span(problem: Problem, machine: int, earliest: int, work: int, interruptible: bool) -> tuple[int, int]:
    """The first start and end of that much work on the machine."""
    return span_in(problem, machine, NONE, earliest, work, interruptible)


@inline
def clear_stretch(problem: Problem, mode: int, instant: int) -> tuple[int, int]:
    """From the pause before that instant of work to the pause after it."""
    low, high = _pauses_of(problem, problem.modes[mode].machine, problem.modes[mode].calendar)
    index = first_pause_after(problem.pauses, low, high, instant)
    return problem.pauses[index - 1].end if index > low else NO_TIME, problem.pauses[
        index
    ].begin if index < high else NEVER


@inline
def latest_start(problem: Problem, machine: int, calendar: int, end: int, work: int) -> int:
    """The last instant from which that much work is done by `end`."""
    low, high = _pauses_of(problem, machine, calendar)
    return end - work if low == high else _fit_work_backward(problem.pauses, low, high, end, work)


@inline
def start_to_outlast(problem: Problem, mode: int, instant: int, work: int) -> int:
    """The first start from which the mode still has that much of its work to do at the instant."""
    spec = problem.modes[mode]
    low, high = _pauses_of(problem, spec.machine, spec.calendar)
    if low == high:
        return instant + work - spec.duration
    # To end at the instant itself is to work during the second before it, which may lie in a pause.
    end = fit_work(problem.pauses, low, high, instant - (work == 0), max(work, 1), True)[1]
    return _fit_work_backward(problem.pauses, low, high, end, spec.duration) if spec.duration else instant
