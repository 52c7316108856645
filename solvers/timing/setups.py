"""Looking up setups. Kernels read the setup tables through these functions only."""

from ..kernels.compiler import inline
from ..problem import FORBIDDEN, NONE, PREPARED, USUAL, Problem


@inline
def _entry(problem: Problem, machine: int, before: int, after: int) -> int:
    """Where the setup arrays speak of that change of family, or NONE."""
    table = problem.machines[machine].setup_table
    named = problem.header[0].named_families
    if table == NONE or (before == after and after >= named):
        return NONE
    return table + (min(before, named) + 1) * (named + 1) + min(after, named)


@inline
def setup_time(problem: Problem, machine: int, before: int, after: int) -> int:
    """The table's setup between two families. `before` is NONE on a machine that has none yet."""
    entry = _entry(problem, machine, before, after)
    return 0 if entry == NONE else problem.setups[entry]


@inline
def changeover(problem: Problem, task: int, machine: int, before: int) -> tuple[int, bool]:
    """The task's setup behind that family, its own included, and whether the change is forbidden."""
    spec = problem.tasks[task]
    entry = _entry(problem, machine, before, spec.family)
    if entry == NONE:
        due = before != spec.family and before != PREPARED and not problem.machines[machine].unlimited
        return max(spec.setup, 0) * due, False
    flags = problem.setup_flags[entry]
    return (spec.setup if spec.setup != NONE and flags & USUAL else problem.setups[entry]), flags & FORBIDDEN != 0
