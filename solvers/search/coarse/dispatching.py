"""Tunes dispatching to the shop: a rule that looks at the queues alone, and one that follows a rough plan."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...problem import INFEASIBLE, Array, Problem, Score, Solution
from ...repair.construction import USUAL_RULE, Constructor, varied_rule
from ...repair.dispatch import Rule
from ...repair.reservations import pinned_first
from ...repair.routes import covered_routes
from ...run import Worker
from ...timing.evaluation import timetable_of
from ...timing.retiming import keeping_waits
from ..features import LIMITS, Feature, has, minds_earliness
from .multipliers import update_multipliers
from .relaxation import RoughPlan, new_relaxation, rough_plan

MOST_TRIES = 2_000
PRICED_FROM = 20
PRICING_SHARE = 0.55
"""The share of the time for dispatching that goes to the Lagrangian relaxation."""
FEWEST_PERIODS, MOST_PERIODS, PRICED_CELLS = 40, 70, 300_000
"""The number of periods is PRICED_CELLS divided by the number of modes, within those two bounds."""
MOST_ROUNDS, FIRST_STEP, PENALTY = 100, 0.7, 0.08
FOLLOWING_RULE = USUAL_RULE._replace(slack=0.4, setup=5.0, idle=6.0, slowness=3.0, brevity=0.4, nearness=0.1)
LABOUR_SAVING_RULE = FOLLOWING_RULE._replace(slack=0.25, setup=15.0, idle=4.0, slowness=8.0, brevity=0.6, load=12.0)
"""Where people are scarcer than machines, a task had better wait for a machine that is set up for it."""


@dataclass
class _Settings:
    """The settings of one dispatching run, and the score that they gave."""

    rule: Rule
    rough: RoughPlan | None = None
    # The weights of the rough plan's times and of its prices, and how long before its time a task becomes urgent.
    weights: Array = field(default_factory=lambda: np.array([0.1, 0.3, 1.0]))
    score: Score = INFEASIBLE


def try_dispatching(worker: Worker, until_progress: float = 0.08) -> Rule:
    """Offer better and better dispatched plans, and return the best rule that needs no rough plan.

    If the search starts from an earlier search's plan, this stops as soon as dispatching is clearly worse.
    """
    search, tuner = worker.search, _Tuner(worker)
    candidates = [tuner.tried(_Settings(USUAL_RULE))]
    for tries in range(1, MOST_TRIES):
        best = min(candidates, key=lambda settings: settings.score)
        hopeless = search.warm and best.score.cost > search.best.score.cost * (1 + 1 / tries)
        if not worker.running or worker.progress >= until_progress or hopeless:
            break
        if tries == 1 and suits_relaxation(search.problem):
            until = worker.progress + PRICING_SHARE * (until_progress - worker.progress)
            rough = solve_relaxation(worker, until)
            rules = (FOLLOWING_RULE, LABOUR_SAVING_RULE) if has(search.problem, Feature.PEOPLE) else (FOLLOWING_RULE,)
            candidates += [tuner.tried(_Settings(rule, rough)) for rule in rules]
            continue
        at = candidates.index(best) if tries % 8 else int(worker.random.integers(len(candidates)))
        candidates[at] = min(
            candidates[at], tuner.tried(_varied(worker, candidates[at])), key=lambda settings: settings.score
        )
    return candidates[0].rule


def suits_relaxation(problem: Problem) -> bool:
    """Tell whether the relaxation is worth trying. Its periods are too coarse for few orders, or if earliness costs."""
    many = len(problem.orders) >= PRICED_FROM
    return many and bool(problem.orders["tardiness"].any()) and not minds_earliness(problem)


def solve_relaxation(worker: Worker, until_progress: float) -> RoughPlan:
    """Update the Lagrangian multipliers until the worker's progress reaches that share, and return the rough plan."""
    problem, best = worker.search.problem, worker.search.best
    setup = timetable_of(problem, best.solution).setup[best.solution.sequence].mean()
    periods = int(np.clip(PRICED_CELLS / len(problem.modes), FEWEST_PERIODS, MOST_PERIODS))
    period = max(1.0, best.score.makespan / periods)
    relaxation = new_relaxation(problem, period, periods, 1.2 * setup)
    # A machine's price is about the weight of the orders that it still has to serve.
    scale = max(2.0, len(problem.orders) / len(problem.machines))
    for rounds in range(MOST_ROUNDS):
        step, memory = scale * FIRST_STEP / math.sqrt(1 + rounds), rounds / (rounds + 5)
        update_multipliers(
            problem, relaxation, worker.random.permutation(len(problem.orders)), PENALTY * scale, step, memory
        )
        worker.moves += len(problem.tasks) // 4 + 1
        if not worker.running or worker.progress >= until_progress:
            break
    return rough_plan(problem, relaxation, period)


def _varied(worker: Worker, settings: _Settings) -> _Settings:
    weights = settings.weights * np.exp(worker.random.normal(0, 0.35, len(settings.weights)))
    return _Settings(varied_rule(worker.random, settings.rule, 0.35), settings.rough, weights)


class _Tuner:
    def __init__(self, worker: Worker) -> None:
        self._worker, self._problem = worker, worker.search.problem
        problem = self._problem
        self._constructor = Constructor(problem)
        dispatcher = self._constructor.dispatcher
        self._usual = dispatcher.route.copy(), dispatcher.admission.copy()
        self._mean = max(1.0, problem.modes["duration"].mean())
        self._has_limits = has(problem, LIMITS)

    def tried(self, settings: _Settings) -> _Settings:
        """Dispatch with these settings and return them with their score. The plan is offered if it may be the best."""
        self._prepare(settings)
        cost, solution = self._constructor.build(settings.rule)
        self._worker.moves += len(solution.sequence) // 4 + 1
        settings.score = self._offered(solution) if self._has_limits else Score(0, 0, 0, cost, 0)
        if not self._has_limits and cost < self._worker.search.best.score.cost:
            self._offered(solution)
        return settings

    def _prepare(self, settings: _Settings) -> None:
        dispatcher, rough = self._constructor.dispatcher, settings.rough
        if rough is None:
            dispatcher.route[:], dispatcher.admission[:] = self._usual
            dispatcher.bias[:], dispatcher.extra_price[:], dispatcher.turn[:] = 0, 0, np.nan
            return
        pull, extra_price, lead = settings.weights
        dispatcher.route[:], dispatcher.extra_price[:] = (
            covered_routes(self._problem, rough.route),
            extra_price * rough.extra_price,
        )
        turns = rough.middle[self._problem.routes["first_task"][rough.route]]
        dispatcher.admission[:] = np.argsort(pinned_first(self._problem, turns))
        dispatcher.bias[:], dispatcher.turn[:] = rough.middle * (-pull / self._mean), rough.middle - lead * self._mean

    def _offered(self, solution: Solution) -> Score:
        return self._worker.search.offer_scored(keeping_waits(self._problem, solution)).score
