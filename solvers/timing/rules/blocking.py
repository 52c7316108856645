"""Keeps a machine occupied after a blocking task, until the next task of its order starts or ends."""

from ...kernels.compiler import inline
from ...problem import AT_START, NONE, Problem
from .equipment import Equipment, log_change


@inline
def is_blocked(equipment: Equipment, machine: int) -> bool:
    """Tell whether the machine holds an order whose next task is not yet placed."""
    return len(equipment.conditions) > 0 and equipment.conditions[machine].place > 0


@inline
def blocks(problem: Problem, task: int) -> bool:
    """Tell whether the task blocks its machine. An order's last task never does."""
    return problem.tasks[task].blocks > 0 and problem.tasks[task].next != NONE


@inline
def block(problem: Problem, equipment: Equipment, task: int, machine: int) -> None:
    """Mark the machine of a task that has just been placed as blocked, if the task blocks."""
    if blocks(problem, task) and not problem.machines[machine].unlimited:
        log_change(equipment, machine, task)
        equipment.conditions[machine].place += 1


@inline
def held_machine(problem: Problem, task: int, previous_machine: int) -> int:
    """Return the machine that the task's previous step blocks, or NONE."""
    holds = problem.tasks[task].previous_blocks and not problem.machines[previous_machine].unlimited
    return previous_machine if holds else NONE


@inline
def release(problem: Problem, equipment: Equipment, task: int, machine: int, start: int, end: int) -> int:
    """Free the machine that the previous step of a newly placed task has blocked, and return when it becomes free."""
    log_change(equipment, machine, task)
    condition = equipment.conditions[machine]
    released = start if problem.tasks[task].previous_blocks == AT_START else end
    condition.place, condition.free = condition.place - 1, max(condition.free, released)
    return released
