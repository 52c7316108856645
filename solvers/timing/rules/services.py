"""Times the services and cleanings that a machine or a mounted tool needs when its counter reaches a limit."""

from ...kernels.compiler import inline
from ...problem import MACHINE_SERVICE, NEVER, SERVICED, TIME, TOOL_SERVICE, UNITS, Problem
from ..pauses import work_span
from .equipment import Equipment, log_change, log_service


@inline
def use_of(problem: Problem, index: int, units: int, work: int) -> int:
    """Return what a task or a batch adds to the counter of a machine or a tool; 0 if that needs no service."""
    spec = problem.rules.equipment[index]
    return 0 if spec.limit == NEVER else units if spec.counts == UNITS else work if spec.counts == TIME else 1


@inline
def is_due(problem: Problem, equipment: Equipment, index: int, use: int, wished: bool) -> bool:
    """Tell whether a service comes before that much more use, because of the limit or because the solution asks."""
    used = equipment.conditions[index].used
    return used > 0 and (wished or used + use > problem.rules.equipment[index].limit)


@inline
def serve_machine(
    problem: Problem, equipment: Equipment, task: int, machine: int, use: int, wishes: int, free: int
) -> int:
    """Service the machine before the task if that is due, and return when the machine is then free."""
    if is_due(problem, equipment, machine, use, wishes & MACHINE_SERVICE != 0):
        start, free = work_span(problem, machine, free, problem.rules.equipment[machine].service, True)
        log_service(equipment, machine, task, start, free)
        equipment.conditions[machine].used = 0
    return free


@inline
def serve_tools(problem: Problem, equipment: Equipment, task: int, units: int, work: int, wishes: int) -> None:
    """Service those of the task's tools that are due, each as soon as nothing holds it."""
    for member in range(problem.tasks[task].first_tool, problem.tasks[task].end_tool):
        tool = problem.rules.members[member]
        if is_due(problem, equipment, tool, use_of(problem, tool, units, work), wishes & TOOL_SERVICE != 0):
            condition = equipment.conditions[tool]
            end = condition.free + problem.rules.equipment[tool].service
            log_service(equipment, tool, task, condition.free, end)
            condition.used, condition.free, condition.place = 0, end, SERVICED


@inline
def count_use(problem: Problem, equipment: Equipment, task: int, index: int, units: int, work: int) -> int:
    """Add a task's or a batch's use to a counter.

    If that use alone exceeds the limit, return the excess as working time.
    """
    use, limit = use_of(problem, index, units, work), problem.rules.equipment[index].limit
    if use == 0:
        return 0
    log_change(equipment, index, task)
    equipment.conditions[index].used += use
    return int(work * ((use - limit) / use) + 0.5) if use > limit else 0


@inline
def fits_counters(problem: Problem, task: int, machine: int, units: int) -> bool:
    """Tell whether a batch of that many units is within the limits of its machine and of the task's tools."""
    fits = use_of(problem, machine, units, 0) <= problem.rules.equipment[machine].limit
    for member in range(problem.tasks[task].first_tool, problem.tasks[task].end_tool):
        tool = problem.rules.members[member]
        fits &= use_of(problem, tool, units, 0) <= problem.rules.equipment[tool].limit
    return fits
