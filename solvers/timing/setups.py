"""Looks up setup times. Kernels read the setup tables only through these functions."""

from ..kernels.compiler import inline
from ..problem import FORBIDDEN, NONE, PREPARED, USUAL, Problem


@inline
def _entry(problem: Problem, machine: int, before: int, after: int) -> int:
    """Return the index of that change of family in the setup arrays, or NONE if they have none."""
    spec = problem.machines[machine]
    if spec.setup_table == NONE:
        return NONE
    named, others = problem.header[0].named_families, spec.table_families
    column = problem.setup_places[spec.setup_places + min(after, named)]
    if before == after and column == others:
        return NONE
    return spec.setup_table + (problem.setup_places[spec.setup_places + min(before, named)] + 1) * (others + 1) + column


@inline
def setup_time(problem: Problem, machine: int, before: int, after: int) -> int:
    """Return the table's setup between two families. `before` is NONE on a machine that has no family yet."""
    entry = _entry(problem, machine, before, after)
    return 0 if entry == NONE else problem.setups[entry]


@inline
def changeover(problem: Problem, task: int, machine: int, before: int) -> tuple[int, bool]:
    """Return the task's setup behind that family, counting the step's own, and whether the change is forbidden."""
    spec = problem.tasks[task]
    entry = _entry(problem, machine, before, spec.family)
    if entry == NONE:
        due = before != spec.family and before != PREPARED and not problem.machines[machine].unlimited
        return max(spec.setup, 0) * due, False
    flags = problem.setup_flags[entry]
    return (spec.setup if spec.setup != NONE and flags & USUAL else problem.setups[entry]), flags & FORBIDDEN != 0
