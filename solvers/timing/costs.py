"""Computes each task's part of the objective and of the broken limits. Only the makespan belongs to no task."""

from ..kernels.compiler import inline
from ..problem import NO_TIME, NONE, Problem
from .placement import latest_start


@inline
def task_cost(problem: Problem, task: int, machine: int, setup: int, work: int, start: int, end: int) -> float:
    """Return the task's part of the objective, without `reorder_cost`.

    `setup` and `work` are working times. One member of a batch is charged those of the batch, and the others 0.
    """
    spec = problem.tasks[task]
    cost = problem.header[0].setup * setup + problem.machines[machine].price * (setup + work)
    if spec.next == NONE:
        order = problem.orders[spec.order]
        cost += order.tardiness * max(end - order.due, 0) + order.earliness * max(order.due - end, 0)
        cost += order.late * (end > order.due) + order.flow * end
    if spec.old_machine != NONE:
        cost += spec.shift * abs(start - spec.old_start) + spec.reassign * (machine != spec.old_machine)
    return cost


@inline
def pin_delay(problem: Problem, task: int, start: int) -> int:
    """Return the time by which the task starts after its pin, or 0 if it has none."""
    pin = problem.tasks[task].pin
    return 0 if pin == NO_TIME else start - pin


@inline
def reorder_cost(problem: Problem, task: int, machine: int, before: int) -> float:
    """Return the cost of following another task than before on the same machine. `before` is NONE for the first."""
    spec = problem.tasks[task]
    return spec.reorder * (machine == spec.old_machine and before != spec.old_before)


@inline
def overrun(problem: Problem, task: int, previous_end: int, start: int, end: int) -> int:
    """Return the time by which the task is over its limits. `previous_end` counts only if it has a previous task."""
    spec = problem.tasks[task]
    latest = spec.latest if spec.previous == NONE else previous_end + problem.tasks[spec.previous].max_wait
    return max(0, start - latest) + (max(0, end - problem.orders[spec.order].deadline) if spec.next == NONE else 0)


@inline
def just_in_time(problem: Problem, task: int, mode: int) -> int:
    """Return the hold that keeps the task's order from ending early, or 0 if ending early costs nothing."""
    spec, way = problem.tasks[task], problem.modes[mode]
    order = problem.orders[spec.order]
    if spec.next != NONE or order.earliness == 0:
        return 0
    return max(0, latest_start(problem, way.machine, way.calendar, min(order.due, order.deadline), way.duration))


@inline
def wished_start(problem: Problem, task: int, mode: int) -> int:
    """Return the earliest start at which the task pays nothing for being early, by its due date or its old start."""
    spec = problem.tasks[task]
    keeps_start = spec.shift > 0 and spec.old_machine != NONE
    return max(just_in_time(problem, task, mode), spec.old_start * keeps_start)
