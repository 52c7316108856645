"""The default solver: the methods that handle a problem run a short race, and the winner gets the rest of the time."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..problem import Problem, Scored
from ..registry import DEFAULT_SOLVER, NoParameters, Solver
from ..run import Search
from ..timing.retiming import staffed_afresh
from .features import Feature, features_of, has, is_mostly_planned, minds_earliness
from .general.order_list import method as order_list
from .methods import DISPATCHING, METHODS, WHOLE_ORDERS, Method
from .parameters import PARAMETERS
from .race.crews import with_people_as_crews
from .race.omissions import without
from .race.stage import GuidedStage, Stage
from .scales import scales_of

LEAST_TRIAL_SECONDS, LEAST_TRIAL_MOVES = 0.004, 500
MOST_DISPATCHING = 0.6
LEAST_SECONDS_PER_MODE = 2e-6
"""With less time than this for each mode, there are too few tries to tune a rule or to judge a method."""


class Entrant(NamedTuple):
    """A method, with the problem as it is given to it."""

    method: Method
    problem: Problem


def _search(search: Search, _: NoParameters) -> None:
    if search.warm and has(search.problem, Feature.PEOPLE):
        search.offer(staffed_afresh(search.problem, search.best.solution))
    if crews := with_people_as_crews(search.problem):
        _run(search, _search_with_guidance, crews, 1)
    else:
        _search_with_guidance(search)


def _search_with_guidance(search: Search) -> None:
    guided = has(search.problem, Feature.LATE_ORDERS) and not has(search.problem, Feature.TARDINESS)
    if guided:
        stage = GuidedStage(search, _with_tardiness(search.problem), search.best, PARAMETERS.tardiness_share)
        _search_by_race(stage, polishing=False)
    _search_by_race(search, polishing=guided)


def _with_tardiness(problem: Problem) -> Problem:
    """Return the problem with a price on tardiness too, since a count of late orders is too flat to guide a search."""
    orders = problem.orders.copy()
    orders["tardiness"] = orders["late"] / (PARAMETERS.tardiness_span * scales_of(problem).duration)
    return problem._replace(orders=orders)


def _search_by_race(search: Search, polishing: bool) -> None:
    """Run the methods that handle the problem. With `polishing`, they go on from the best plan at a low temperature."""
    features, seconds = features_of(search.problem), search.seconds
    entrants = _entrants(search.problem, features)
    whole_orders = _entrant(WHOLE_ORDERS, search.problem, features)
    if not any(entrant.problem is search.problem for entrant in entrants):
        entrants.append(Entrant(DISPATCHING, search.problem))
    if whole_orders and order_list.suits(Stage(search, whole_orders.problem, search.best, 1)):
        entrants.append(whole_orders)
    elif len(entrants) > 1 and entrants[0].method.leads:
        # The quickest method needs no trial, since it gives up by itself once the rules that it omits bind.
        leader = entrants.pop(0)
        if not _run(search, leader.method.search, leader.problem, 1).given_up and not search.is_warm_up:
            return
    polishing |= search.seconds < seconds / 2
    if not (polishing or entrants[0].method.leads):
        _choose_start(search)
    ranking = _race(search, entrants)
    # Whole orders cannot wait between their steps, so where being early costs their trial only gives a start.
    if ranking[0].method is WHOLE_ORDERS and not minds_earliness(search.problem):
        _run(search, WHOLE_ORDERS.search, ranking[0].problem, 1 - PARAMETERS.polishing_share)
        polishing = True
    for method, problem in (entrant for entrant in ranking if entrant.method is not WHOLE_ORDERS):
        if not _run(search, method.polish if polishing and method.polish else method.search, problem, 1).given_up:
            return


def _choose_start(search: Search) -> None:
    """Offer the last search's population and, unless there is a plan in force, tuned dispatching rules."""
    for member in search.population:
        search.offer(member)
    if not is_mostly_planned(search.problem) and (share := _dispatching_share(search)):
        _run(search, DISPATCHING.search, search.problem, share)


def _entrant(method: Method, problem: Problem, features: Feature) -> Entrant | None:
    """Pair the method with the problem, less the rules that it omits. Return None if it cannot take that problem."""
    if features not in method.handles | method.omits:
        return None
    problem = without(problem, features & ~method.handles)
    return Entrant(method, problem) if method.fits(problem) else None


def _entrants(problem: Problem, features: Feature) -> list[Entrant]:
    """List the methods that are worth a trial in the race.

    Of the leading methods that can take the problem only with some rule left out, just the first is listed.
    """
    entrants: list[Entrant] = []
    for entrant in filter(None, (_entrant(method, problem, features) for method in METHODS)):
        if entrant.method.leads and entrant.problem is problem:
            return [*entrants, entrant]
        if not (entrant.method.leads and entrants):
            entrants.append(entrant)
    return entrants


def _race(search: Search, entrants: list[Entrant]) -> list[Entrant]:
    """Give each method a short trial from the same plan, and return them from the best to the worst."""
    share = max(PARAMETERS.trial_share, _least_trial_share(search))
    if len(entrants) == 1 or (share * len(entrants) > 0.5 and not search.is_warm_up):
        return sorted(entrants, key=lambda entrant: entrant.problem is not search.problem)
    start, population, results = search.best, search.population, []
    for entrant in entrants:
        search.population = population
        trial = _run(search, entrant.method.search, entrant.problem, min(share, 0.5), start)
        results.append((trial.given_up, trial.achieved.score))
    search.population = population
    return [entrants[index] for index in sorted(range(len(entrants)), key=results.__getitem__)]


def _least_trial_share(search: Search) -> float:
    """Return the share of the limit below which a trial would only measure how long a method takes to start."""
    if search.iterations:
        return LEAST_TRIAL_MOVES / search.iterations
    return max(LEAST_TRIAL_SECONDS, LEAST_SECONDS_PER_MODE * len(search.problem.modes)) / max(search.seconds, 1e-9)


def _run(
    search: Search, method: Callable[[Search], None], problem: Problem, share: float, start: Scored | None = None
) -> Stage:
    """Run a method for that share of what is left of the limit, from the best plan unless another is given."""
    stage = Stage(search, problem, start or search.best, share)
    if not (search.solved or stage.solved or search.stop.is_set()):
        method(stage)
        search.population = stage.population
    return stage


def _dispatching_share(search: Search) -> float:
    """Return the share of the limit for tuning dispatching rules: the less time there is per task, the more."""
    usual = (
        PARAMETERS.dispatching_share_with_people
        if has(search.problem, Feature.PEOPLE)
        else PARAMETERS.dispatching_share
    )
    share = min(usual / math.sqrt(search.seconds_per_thousand_tasks), MOST_DISPATCHING)
    return share * (search.is_warm_up or share * search.seconds > LEAST_SECONDS_PER_MODE * len(search.problem.modes))


SOLVERS = {DEFAULT_SOLVER: Solver("retakt's own engine", "every shop", _search)}
