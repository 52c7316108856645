"""Says which machine may follow which within an order, by `feeds` and by what a blocking step leaves possible."""

from ...kernels.compiler import inline
from ...problem import AT_END, NONE, Problem


@inline
def may_follow(problem: Problem, task: int, previous_machine: int, machine: int) -> bool:
    """Tell whether the task may run on the machine when the step before it ran on that one, which may be NONE."""
    if previous_machine == NONE or not len(problem.rules.equipment):
        return True
    row = problem.rules.equipment[previous_machine].feeds
    if row != NONE and not problem.rules.feeds[row, machine]:
        return False
    waits_for_itself = machine == previous_machine and problem.tasks[task].previous_blocks == AT_END
    return not waits_for_itself or problem.machines[machine].unlimited
