"""Times the use of mounted tools. Each serves its tasks in the sequence's order, and needs a setup on a new machine."""

from ...kernels.compiler import inline
from ...problem import NEVER, NONE, Problem
from .equipment import Equipment, log_change
from .services import count_use, is_due, use_of


@inline
def tools_free(problem: Problem, equipment: Equipment, task: int) -> tuple[int, int]:
    """Return when all the task's tools are free, and the task that held the last of them, or else NONE."""
    free, user = 0, NONE
    for member in range(problem.tasks[task].first_tool, problem.tasks[task].end_tool):
        condition = equipment.conditions[problem.rules.members[member]]
        if condition.free > free:
            free, user = condition.free, condition.user
    return free, user


@inline
def _setup_to_mount(problem: Problem, task: int, machine: int) -> int:
    if problem.machines[machine].unlimited:
        return 0
    return problem.rules.equipment[machine].mounting if problem.tasks[task].setup == NONE else problem.tasks[task].setup


@inline
def mounting_time(problem: Problem, equipment: Equipment, task: int, machine: int) -> int:
    """Return the least setup that the task's tools call for on that machine."""
    spec, moves = problem.tasks[task], False
    for member in range(spec.first_tool, spec.end_tool):
        place = equipment.conditions[problem.rules.members[member]].place
        moves |= place != NONE and place != machine
    return _setup_to_mount(problem, task, machine) if moves else 0


@inline
def is_remounted(problem: Problem, equipment: Equipment, task: int, machine: int, work: int) -> bool:
    """Tell whether one of the task's tools is due for a service, and takes a setup to be mounted again after it."""
    spec, due = problem.tasks[task], False
    for tool in problem.rules.members[spec.first_tool : spec.end_tool]:
        due |= is_due(problem, equipment, tool, use_of(problem, tool, spec.units, work), False)
    return due and _setup_to_mount(problem, task, machine) > 0


@inline
def outage_end(problem: Problem, task: int, begin: int, end: int) -> int:
    """Return `begin` if the task's tools can be held from then until `end`, else the end of an outage in between."""
    later = begin
    for member in range(problem.tasks[task].first_tool, problem.tasks[task].end_tool):
        levels = problem.resources[problem.rules.equipment[problem.rules.members[member]].resource]
        for level in range(levels.first_level, levels.end_level):
            until = problem.levels[level + 1].begin if level + 1 < levels.end_level else NEVER
            if problem.levels[level].units < 1 and problem.levels[level].begin < end and until > begin:
                later = max(later, until)
    return later


@inline
def hold_tools(
    problem: Problem, equipment: Equipment, task: int, machine: int, units: int, work: int, end: int, user: int
) -> int:
    """Mount the task's tools on its machine and count their use.

    Return the time by which they exceed a service limit.
    """
    overrun = 0
    for member in range(problem.tasks[task].first_tool, problem.tasks[task].end_tool):
        tool = problem.rules.members[member]
        log_change(equipment, tool, task)
        condition = equipment.conditions[tool]
        condition.free, condition.place, condition.user = end, machine, user
        overrun = max(overrun, count_use(problem, equipment, task, tool, units, work))
    return overrun
