"""Puts a sequence in an order in which no task takes a material before those that make it."""

import numpy as np

from ..kernels.compiler import inline, kernel
from ..problem import CONSUMES, NONE, PRODUCES, Array, Problem, Solution


def in_stock_order(problem: Problem, solution: Solution) -> Solution:
    """Return the solution with each task that lacks a material, and all that waits for it, behind what makes it."""
    if not (problem.needs["kind"] == PRODUCES).any():
        return solution
    stock = problem.levels["units"][problem.resources["end_level"] - 1]
    sequence, finished = solution.sequence.copy(), np.zeros(len(problem.orders), np.bool_)
    _feed(problem, sequence, stock, np.zeros(len(problem.tasks), np.bool_), finished, np.zeros_like(sequence))
    return solution._replace(sequence=sequence)


@inline
def _can_start(problem: Problem, task: int, stock: Array, placed: Array, finished: Array) -> bool:
    spec = problem.tasks[task]
    if spec.previous != NONE and not placed[spec.previous]:
        return False
    for link in range(problem.orders[spec.order].first_before, problem.orders[spec.order].end_before):
        if not finished[problem.links[link]]:
            return False
    for need in problem.needs[spec.first_need : spec.end_need]:
        if need.kind == CONSUMES and need.units > stock[need.resource]:
            return False
    return True


@kernel
def _feed(problem: Problem, sequence: Array, stock: Array, placed: Array, finished: Array, unsupplied: Array) -> None:
    """Reorder the sequence so that each task follows those that make its materials. Any that never get them go last."""
    count, waiting = 0, 0
    for position in range(len(sequence)):
        unsupplied[waiting], at = sequence[position], waiting
        waiting += 1
        while at < waiting:
            task = unsupplied[at]
            if not _can_start(problem, task, stock, placed, finished):
                at += 1
                continue
            waiting -= 1
            for later in range(at, waiting):
                unsupplied[later] = unsupplied[later + 1]
            spec = problem.tasks[task]
            sequence[count], placed[task], finished[spec.order] = task, True, spec.next == NONE
            count += 1
            for need in problem.needs[spec.first_need : spec.end_need]:
                stock[need.resource] += need.units * (int(need.kind == PRODUCES) - int(need.kind == CONSUMES))
                if need.kind == PRODUCES:
                    at = 0
    for at in range(waiting):
        sequence[count + at] = unsupplied[at]
