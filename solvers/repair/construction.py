"""Builds plans from scratch with a dispatching rule."""

import numpy as np

from ..problem import NEVER, Array, Problem, Solution, blank_solution
from ..timing.timetable import new_timetable
from .dispatch import Rule, balance_routes, dispatch, new_dispatcher
from .reservations import pinned_first
from .routes import covered_routes

USUAL_RULE = Rule(
    slack=0.5, setup=4.0, idle=4.0, slowness=4.0, lead=1.5, brevity=0.5, nearness=0.5, load=0.5, batch_wait=0.1
)


class Constructor:
    """Builds plans of one problem, reusing its arrays."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.dispatcher = new_dispatcher(problem, _admission(problem))
        balance_routes(problem, self.dispatcher, problem.machines["free"].astype(np.float64))
        self.dispatcher.route[:] = covered_routes(problem, self.dispatcher.route)
        self._timetable = new_timetable(problem)
        self._solution = blank_solution(problem)

    def build(self, rule: Rule = USUAL_RULE) -> tuple[float, Solution]:
        """Return the cost of the plan that the rule builds, and that plan. The next call overwrites the plan."""
        cost, length = dispatch(self.problem, self.dispatcher, rule, self._solution, self._timetable)
        return cost, self._solution._replace(sequence=self._solution.sequence[:length])


def _admission(problem: Problem) -> Array:
    orders = problem.orders
    release = problem.tasks["earliest"][problem.routes["first_task"][orders["first_route"]]]
    urgency = np.where(orders["tardiness"] > 0, np.maximum(orders["due"], release), NEVER // 2 + release)
    urgency = pinned_first(problem, np.minimum(urgency, orders["deadline"]))
    for order in np.flatnonzero(orders["end_before"] > orders["first_before"])[::-1]:
        before = problem.links[orders["first_before"][order] : orders["end_before"][order]]
        urgency[before] = np.minimum(urgency[before], urgency[order])
    return np.argsort(urgency, kind="stable")


def varied_rule(random: np.random.Generator, around: Rule = USUAL_RULE, spread: float = 0.7) -> Rule:
    """Return the rule with each weight multiplied by a random factor, whose logarithm has that spread."""
    return Rule(*(np.array(around) * np.exp(random.normal(0, spread, len(around)))).tolist())
