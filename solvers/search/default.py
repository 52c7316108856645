"""The default solver: the methods that handle a problem run a short race, and the winner gets the rest of the time."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..problem import Problem, Scored
from ..registry import DEFAULT_SOLVER, NoParameters, Solver
from ..run import Search, Worker
from .coarse.dispatching import try_dispatching
from .features import Feature, features_of
from .methods import METHODS, WHOLE_ORDERS, Method
from .omissions import without
from .order_list import method as order_list
from .parameters import PARAMETERS
from .stage import Stage

LEAST_TRIAL_SECONDS = 0.004
MOST_DISPATCHING = 0.6
LEAST_SECONDS_PER_MODE = 2e-6
"""In less time than this there are too few tries to tune a rule."""


class Entrant(NamedTuple):
    """A method, with the problem as it is given to it."""

    method: Method
    problem: Problem


def _search(search: Search, _: NoParameters) -> None:
    features = features_of(search.problem)
    entrants = _entrants(search.problem, features)
    if not entrants[-1].method.leads:
        for member in search.population:
            search.offer(member)
        if share := _dispatching_share(search):
            _run(search, _dispatch, search.problem, share)
    whole_orders = _entrant(WHOLE_ORDERS, search.problem, features)
    if whole_orders and (order_list.suits(Stage(search, whole_orders.problem, search.best, 1)) or search.is_warm_up):
        entrants.append(whole_orders)
    ranking = _race(search, entrants)
    if ranking[0].method is WHOLE_ORDERS:
        _run(search, WHOLE_ORDERS.search, ranking[0].problem, 1 - PARAMETERS.polishing_share)
    for method, problem in (entrant for entrant in ranking if entrant.method is not WHOLE_ORDERS):
        polishes = method.polish if ranking[0].method is WHOLE_ORDERS else None
        if not _run(search, polishes or method.search, problem, 1).given_up:
            return


def _entrant(method: Method, problem: Problem, features: Feature) -> Entrant | None:
    """Return the method with the problem less what it omits, or None if it cannot take that."""
    if features not in method.handles | method.omits:
        return None
    problem = without(problem, features & ~method.handles)
    return Entrant(method, problem) if method.fits(problem) else None


def _entrants(problem: Problem, features: Feature) -> list[Entrant]:
    """List the methods worth a trial. Of those that lead, only the first that must omit something is among them."""
    entrants: list[Entrant] = []
    for entrant in filter(None, (_entrant(method, problem, features) for method in METHODS)):
        if entrant.method.leads and entrant.problem is problem:
            return [*entrants, entrant]
        if not (entrant.method.leads and entrants):
            entrants.append(entrant)
    return entrants


def _race(search: Search, entrants: list[Entrant]) -> list[Entrant]:
    """Give each a short trial from the same plan, and return them from the best to the worst."""
    share = max(PARAMETERS.trial_share, LEAST_TRIAL_SECONDS / max(search.seconds, 1e-9))
    if len(entrants) == 1 or (share * len(entrants) > 0.5 and not search.is_warm_up):
        return sorted(entrants, key=lambda entrant: entrant.problem is not search.problem)
    start, population, results = search.best, search.population, []
    for entrant in entrants:
        search.population = population
        trial = _run(search, entrant.method.search, entrant.problem, min(share, 0.5), start)
        results.append((trial.given_up, trial.achieved.score))
    search.population = population
    return [entrants[index] for index in sorted(range(len(entrants)), key=results.__getitem__)]


def _run(
    search: Search, method: Callable[[Search], None], problem: Problem, share: float, start: Scored | None = None
) -> Stage:
    """Run a method for that share of what is left of the limit, from the best plan unless another is given."""
    stage = Stage(search, problem, start or search.best, share)
    if not (search.solved or stage.solved or search.stop.is_set()):
        method(stage)
        search.population = stage.population
    return stage


def _dispatch(search: Search) -> None:
    def work(worker: Worker) -> None:
        try_dispatching(worker, 1.0)

    search.run(work)


def _dispatching_share(search: Search) -> float:
    """Return the share of the limit for tuning dispatching rules: the less time there is per task, the more."""
    leisure = 1000 * max(search.seconds, 1e-6) / len(search.best.solution.sequence)
    share = min(PARAMETERS.dispatching_share / math.sqrt(leisure), MOST_DISPATCHING)
    return share * (search.is_warm_up or share * search.seconds > LEAST_SECONDS_PER_MODE * len(search.problem.modes))


SOLVERS = {DEFAULT_SOLVER: Solver("retakt's own engine", "every shop", _search)}
