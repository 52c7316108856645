"""The last pass over a plan that closes a search."""

import numpy as np

from ..plan.prices import without_near_prices
from ..problem import Problem, Scored, Solution
from ..timing.evaluation import score_of
from ..timing.retiming import best_timing
from ..timing.timetable import Timetable, new_timetable
from .general.reinsertion.left_shift import shifted_left

MOST_RETIMED_TASKS = 5_000
"""Over all passes, beyond the first, so that a large plan is not held up."""


def without_needless_waiting(problem: Problem, best: Scored) -> Solution:
    """Return the plan with its idle time chosen afresh where that is better, and then with every task shifted left.

    Shifting one task at a time misses the gains that need many to start sooner together, each at a price on change.
    """
    plain, timetable = without_near_prices(problem), new_timetable(problem)
    score, solution = _without_needless_services(problem, best, timetable)
    for passes_left in range(min(3, MOST_RETIMED_TASKS // max(1, len(problem.tasks))), -1, -1):
        retimed = best_timing(problem, solution)
        gains = retimed.score < score and (
            plain is problem or score_of(plain, retimed.solution, timetable) <= score_of(plain, solution, timetable)
        )
        shifted = shifted_left(plain, retimed if gains else Scored(score, solution)).solution
        if not passes_left or shifted is solution:
            break
        solution, score = shifted, score_of(problem, shifted, timetable)
    return shifted


def _without_needless_services(problem: Problem, best: Scored, timetable: Timetable) -> Scored:
    """Drop the services that come before they are due and gain nothing by it: all at once, or else one by one."""
    early = np.flatnonzero(best.solution.services)
    for tasks in [early, *early[: MOST_RETIMED_TASKS * 4 // len(problem.tasks)]] if len(early) else []:
        trial = best.solution.copy()
        trial.services[tasks] = 0
        if (score := score_of(problem, trial, timetable)) <= best.score:
            best = Scored(score, trial)
        if not best.solution.services.any():
            break
    return best
