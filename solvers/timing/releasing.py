"""Reorders a sequence while it is timed, so that no task comes before the one that releases its machine."""

from ..kernels.compiler import inline, routine
from ..problem import AT_START, MACHINE_SERVICE, NONE, TOOL_SERVICE, Problem, Solution
from .rules.blocking import is_blocked
from .rules.feeds import may_follow
from .rules.services import is_due, use_of
from .rules.tools import is_remounted
from .timetable import Timetable, machine_before, setup_if_next, soonest_mode

DEADLOCK = -1


@inline
def _machine_at(problem: Problem, timetable: Timetable, solution: Solution, at: int) -> int:
    """Return the machine of the task at a position. One that has none, or one that it may not use, gets its soonest."""
    task = solution.sequence[at]
    before = machine_before(problem, timetable, task)
    if solution.mode[task] == NONE or not may_follow(problem, task, before, problem.modes[solution.mode[task]].machine):
        solution.mode[task] = soonest_mode(problem, timetable, task)
    return problem.modes[solution.mode[task]].machine


@inline
def _releaser(problem: Problem, timetable: Timetable, solution: Solution, machine: int, first: int, end: int) -> int:
    """Find the position of the first task that releases the machine, or NONE if it is not blocked."""
    for at in range(first, end if is_blocked(timetable.equipment, machine) else first):
        task = solution.sequence[at]
        if problem.tasks[task].previous_blocks and machine_before(problem, timetable, task) == machine:
            return at
    return NONE


@inline
def _move_forward(solution: Solution, source: int, target: int) -> None:
    task = solution.sequence[source]
    for at in range(source, target, -1):
        solution.sequence[at] = solution.sequence[at - 1]
    solution.sequence[target] = task


@inline
def _can_swap(problem: Problem, timetable: Timetable, solution: Solution, task: int) -> bool:
    """Tell whether the task could start on its machine at the very instant at which that is released."""
    spec, mode = problem.tasks[task], problem.modes[solution.mode[task]]
    use = use_of(problem, mode.machine, spec.units, mode.duration)
    if spec.previous_blocks != AT_START or timetable.equipment.conditions[mode.machine].place > 1:
        return False
    if is_due(problem, timetable.equipment, mode.machine, use, False):
        return False
    if is_remounted(problem, timetable.equipment, task, mode.machine, mode.duration):
        return False
    return setup_if_next(problem, timetable, task, mode.machine)[0] == 0


@inline
def _evades(problem: Problem, timetable: Timetable, solution: Solution, task: int) -> bool:
    """Move the task to another of its machines that is not blocked, and tell whether there was one."""
    before = machine_before(problem, timetable, task)
    for mode in range(problem.tasks[task].first_mode, problem.tasks[task].end_mode):
        machine = problem.modes[mode].machine
        if not is_blocked(timetable.equipment, machine) and may_follow(problem, task, before, machine):
            solution.mode[task] = mode
            return True
    return False


@inline
def _follow_releasers(
    problem: Problem, timetable: Timetable, solution: Solution, first: int, length: int
) -> tuple[int, int]:
    """Follow from the task at `first` to the one that releases its machine, and so on.

    Returns the position of a task whose machine is free and 0, or that of a task in a cycle and the cycle's length.
    """
    at, origin, size = first, first, 0
    for step in range(2 * len(problem.machines) + 2):
        releaser = _releaser(problem, timetable, solution, _machine_at(problem, timetable, solution, at), first, length)
        if releaser == NONE:
            return at, 0
        at, size = releaser, size + 1
        if at == origin:
            break
        if step == len(problem.machines):  # it has run into a cycle that does not hold its first task
            origin, size = at, 0
    return at, size


@routine
def clear_the_way(problem: Problem, timetable: Timetable, solution: Solution, position: int, length: int) -> int:
    """Bring to that position a task whose machine is not blocked: the one that is there, or one that it waits for.

    Tasks that wait for each other in a cycle are put there together, to swap their machines at one instant. Returns
    how many they are, 0 if there is no cycle, or DEADLOCK if they can neither swap nor take other machines.
    """
    evaded, size, can_swap = True, 0, True
    while evaded:
        at, size = _follow_releasers(problem, timetable, solution, position, length)
        _move_forward(solution, at, position)
        can_swap, evaded = True, False
        for member in range(position, position + size):
            task = solution.sequence[member]
            can_swap &= _can_swap(problem, timetable, solution, task)
            if member + 1 < position + size:
                machine = problem.modes[solution.mode[task]].machine
                _move_forward(
                    solution, _releaser(problem, timetable, solution, machine, member + 1, length), member + 1
                )
        for task in solution.sequence[position : position + size]:
            evaded = evaded or (not can_swap and _evades(problem, timetable, solution, task))
            solution.services[task] &= ~((MACHINE_SERVICE | TOOL_SERVICE) * can_swap)
    return size if can_swap else DEADLOCK
