"""The last pass over a plan that closes a search."""

from ..plan.prices import without_near_prices
from ..problem import Problem, Scored
from ..timing.evaluation import evaluate
from ..timing.retiming import best_timing
from .general.reinsertion.left_shift import shifted_left

MOST_RETIMED_TASKS = 5_000
"""Over all passes, beyond the first, so that a large plan is not held up."""


def without_needless_waiting(problem: Problem, best: Scored) -> Scored:
    """Return the plan with its idle time chosen afresh where that is better, and then with every task shifted left.

    Shifting one task at a time misses the gains that need many to start sooner together, each at a price on change.
    """
    plain = without_near_prices(problem)
    for _ in range(1 + min(3, MOST_RETIMED_TASKS // max(1, len(problem.tasks)))):
        retimed = best_timing(problem, best.solution)
        gains = retimed.score < evaluate(problem, best.solution).score
        if gains := gains and evaluate(plain, retimed.solution).score <= evaluate(plain, best.solution).score:
            best = retimed
        shifted = shifted_left(plain, best)
        if not gains and shifted.solution is best.solution:
            return shifted
        best = shifted
    return best
