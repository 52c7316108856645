"""A task that blocks keeps its machine until the next task of its order starts or ends."""

from ...kernels.compiler import inline
from ...problem import AT_START, NONE, Problem
from .equipment import Equipment, log_change


@inline
def is_blocked(equipment: Equipment, machine: int) -> bool:
    """Tell whether the machine holds an order whose next task is not yet placed."""
    return len(equipment.conditions) > 0 and equipment.conditions[machine].place > 0


@inline
def blocks(problem: Problem, task: int) -> bool:
    """Tell whether the task keeps its machine for a next one. A last task has none to wait for."""
    return problem.tasks[task].blocks > 0 and problem.tasks[task].next != NONE


@inline
def block(problem: Problem, equipment: Equipment, task: int, machine: int) -> None:
    """Let a task that has just been placed keep its machine, if it blocks."""
    if blocks(problem, task) and not problem.machines[machine].unlimited:
        log_change(equipment, machine, task)
        equipment.conditions[machine].place += 1


@inline
def held_machine(problem: Problem, task: int, previous_machine: int) -> int:
    """Return the machine that the task's order holds until the task releases it, or NONE."""
    holds = problem.tasks[task].previous_blocks and not problem.machines[previous_machine].unlimited
    return previous_machine if holds else NONE


@inline
def release(problem: Problem, equipment: Equipment, task: int, machine: int, start: int, end: int) -> int:
    """Let a task that has just been placed release the machine that its order held, and return when it does."""
    log_change(equipment, machine, task)
    condition = equipment.conditions[machine]
    released = start if problem.tasks[task].previous_blocks == AT_START else end
    condition.place, condition.free = condition.place - 1, max(condition.free, released)
    return released
