"""Defines the chromosome of Pereira et al., section 4.2."""

import numpy as np

from ...problem import Array, Problem, Solution
from ..common.encodings import solution_of


class Assignment:
    """Encodes a solution as the machine (mode) of each one-step order.

    A machine takes its orders by release, then due date.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        due = problem.orders["due"][problem.tasks["order"]]
        self.tasks = np.lexsort((due, problem.tasks["earliest"])).astype(np.int32)  # by gene

    def random(self, random: np.random.Generator, count: int) -> Array:
        """Return `count` random assignments, in which each order gets one of the machines that can do it."""
        tasks = self.problem.tasks[self.tasks]
        return random.integers(tasks["first_mode"], tasks["end_mode"], (count, len(tasks)), np.int32)

    def solution(self, genes: Array) -> Solution:
        """Return the solution that puts the orders on their assigned machines, with no idle time."""
        return solution_of(self.problem, self.tasks, genes)

    def genes(self, solution: Solution) -> Array:
        """Return the machine of each order in a solution. The solution's sequence is not kept."""
        return solution.mode[self.tasks]
