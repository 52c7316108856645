"""Converts a method's genes into a `Solution`, and a solution from an earlier search back into genes."""

from typing import Protocol

import numpy as np

from ...problem import NONE, Array, Problem, Solution


class Encoding(Protocol):
    """Translates between a method's genes and the engine's solutions."""

    def solution(self, genes: Array) -> Solution:
        """Return the solution that the genes encode."""

    def genes(self, solution: Solution) -> Array:
        """Return the genes that come nearest to a solution, which another method may have made."""


def solution_of(problem: Problem, sequence: Array, modes: Array | int = NONE) -> Solution:
    """Return a solution with these tasks and no idle time.

    Without `modes`, each gets the machine that ends it first.
    """
    mode = np.full(len(problem.tasks), NONE, np.int32)
    mode[sequence] = modes
    return Solution.prompt(np.array(sequence, np.int32), mode)


class OrderSequence:
    """Encodes a solution as the sequence in which orders are dispatched. Each gene is the route that an order takes."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def random(self, random: np.random.Generator, count: int) -> Array:
        """Return `count` random sequences, with a random route for each order."""
        orders = self.problem.orders
        routes = random.integers(orders["first_route"], orders["end_route"], (count, len(orders)), np.int32)
        return random.permuted(routes, axis=1)

    def solution(self, genes: Array) -> Solution:
        """Return the solution that places whole orders in turn, each step on the machine that ends it first."""
        first, end = self.problem.routes["first_task"][genes], self.problem.routes["end_task"][genes]
        lengths = end - first
        return solution_of(self.problem, np.repeat(end - np.cumsum(lengths), lengths) + np.arange(lengths.sum()))

    def genes(self, solution: Solution) -> Array:
        """Return the orders' routes, in the sequence that their first steps have in the solution."""
        tasks = self.problem.tasks
        return tasks["route"][solution.sequence[tasks["previous"][solution.sequence] == NONE]]
