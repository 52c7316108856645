"""Works out when one task can run on one machine, given its setup, the pauses and the parts that it waits for."""

from ..kernels.compiler import inline
from ..problem import NO_TIME, NONE, Problem
from .pauses import clear_stretch, first_pause_after, fit_work, latest_start, span_in, start_to_outlast, work_span
from .setups import changeover, setup_time

__all__ = [
    "changeover",
    "clear_stretch",
    "first_parts",
    "first_pause_after",
    "fit_work",
    "latest_start",
    "mode_on",
    "place",
    "setup_time",
    "shares_people_and_tools",
    "span_in",
    "start_for_parts",
    "start_to_outlast",
    "work_span",
]


@inline
def first_parts(problem: Problem, task: int, mode: int, start: int, end: int) -> int:
    """Return when the step after the task may start."""
    spec = problem.modes[mode]
    if spec.first_lot != NONE:
        end = min(end, span_in(problem, spec.machine, spec.calendar, start, spec.first_lot, True)[1])
    return end + problem.tasks[task].lag


@inline
def start_for_parts(problem: Problem, mode: int, ready: int, last_parts: int) -> int:
    """Return the first start from which a step that overlaps the one before never runs out of parts."""
    if last_parts <= ready:
        return NO_TIME
    return start_to_outlast(problem, mode, last_parts, problem.modes[mode].last_lot)


@inline
def place(problem: Problem, task: int, mode: int, free: int, setup: int, ready: int, hold: int) -> tuple[int, int]:
    """Return the task's start and end, given when its machine is free and when its order is ready."""
    spec = problem.modes[mode]
    if setup > 0:
        if not problem.machines[spec.machine].anticipatory:
            free = max(free, ready)
        free = span_in(problem, spec.machine, spec.setup_calendar, free, setup, True)[1]
    earliest = max(free, ready, hold, problem.tasks[task].pin)
    return span_in(problem, spec.machine, spec.calendar, earliest, spec.duration, problem.tasks[task].interruptible)


@inline
def shares_people_and_tools(problem: Problem, task: int, other: int) -> bool:
    """Tell whether two tasks need the same people and tools, as the members of a batch must."""
    one, two = problem.tasks[task], problem.tasks[other]
    return one.end_role == two.end_role and one.attended == two.attended and one.end_tool == two.end_tool


@inline
def mode_on(problem: Problem, task: int, machine: int) -> int:
    """Return the task's mode on that machine, or NONE."""
    for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
        if problem.modes[mode].machine == machine:
            return mode
    return NONE
