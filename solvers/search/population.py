"""The population between two searches, keyed by order, route and step, since task indices do not last."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..plan.builder import Backlog
from ..problem import NO_TIME, NONE, Array, Problem, Solution
from ..repair.arranging import arrange
from ..timing.evaluation import timetable_of
from ..timing.holds import hold_until_due

MOST_TASKS_KEPT = 200_000
"""The most tasks kept over all members. Carrying more from one event to the next would use up the budget."""


class _Member(NamedTuple):
    start: Array  # by task, with one more entry that stands for every unknown task
    machine: Array


@dataclass
class Population:
    """The plans that are kept after a search. They are stored by task key, so that they still apply after an event.

    They are timed only when the next search begins, since this one may have been stopped for a repair that is urgent.
    """

    now: int = 0
    key_hashes: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    problem: Problem | None = None  # the one that they solve
    solutions: tuple[Solution, ...] = ()

    @classmethod
    def of(cls, backlog: Backlog, solutions: list[Solution]) -> "Population":
        """Make a population of the first solutions, as many as there is room for."""
        room = max(1, MOST_TASKS_KEPT // max(1, len(backlog.problem.tasks)))
        return cls(backlog.state.now, backlog.key_hashes, backlog.problem, tuple(solutions[:room]))

    def carried_to(self, backlog: Backlog, repair: Solution) -> list[Solution]:
        """Return the members as solutions of a new problem: without begun work, with new orders as in the repair."""
        if not (self.solutions and (earlier := self.problem)):
            return []
        problem, old_task = backlog.problem, np.full(len(backlog.key_hashes), NONE)
        _, here, there = np.intersect1d(backlog.key_hashes, self.key_hashes, assume_unique=True, return_indices=True)
        old_task[here] = there
        repaired, solutions = _member(problem, repair), []
        for member in (_member(earlier, solution) for solution in self.solutions):
            start, machine = member.start[old_task], member.machine[old_task]
            known = start != NO_TIME
            start[known] -= backlog.state.now - self.now
            new = ~np.isin(problem.tasks["order"], problem.tasks["order"][known])
            start[new], machine[new] = repaired.start[:-1][new], repaired.machine[:-1][new]
            solution = arrange(problem, start, machine, give_way=True)
            timetable_of(problem, solution)
            hold_until_due(problem, solution)
            solutions.append(solution)
        return solutions


def _member(problem: Problem, solution: Solution) -> _Member:
    size, sequence = len(problem.tasks) + 1, solution.sequence
    member = _Member(np.full(size, NO_TIME, np.int64), np.full(size, NONE, np.int32))
    member.start[sequence] = timetable_of(problem, solution).start[sequence]
    member.machine[sequence] = problem.modes["machine"][solution.mode[sequence]]
    return member
