"""The search for shops in which a task waits only for its route and its machine, with any objective.

Dispatching rules give the initial solution. A small plan then gets the memetic search, and any other is annealed.
"""

import math

from ...problem import Solution
from ...repair.construction import USUAL_RULE
from ...run import Search, Worker
from ..coarse.dispatching import price, suits_prices, try_dispatching
from ..features import minds_earliness
from .annealing.chain import Chain
from .annealing.cooling import WARM, Cooling, Team, teams_for, window_of
from .memetic.elite import Elite
from .memetic.evolution import breed_once, evolve, solutions_in

MOST_BRED, MOST_BRED_WITH_CHOICE = 400, 130
"""Tasks. With a choice of machines, annealing finds its way out of a valley unless the plan is tiny."""
BREEDING_UNTIL = 0.96
HOT, REHEAT = 1.0, 0.7
"""For a dispatched plan, and for one that was annealed before the event."""
MELTED_FROM, MOST_MELTING = 500, 2.0
LEAST_DISPATCHING, USUAL_DISPATCHING, MOST_DISPATCHING = 0.02, 0.22, 0.75
"""Shares of the limit. The usual one is for a thousand tasks in a second."""
MOMENT = 0.02
"""Seconds. In less, neither a population nor a new rule can catch up with the plan in force."""
NEAR_THE_BEST = 1.03
"""A member of the last population that costs no more than this times the best is worth a worker of its own."""


def search(search: Search) -> None:
    """Improve `search.best` until the limit, from the population that the last search left, and leave one.

    After a breakdown a dispatched plan often beats the repair, yet ends worse once both are annealed. As that cannot
    be told beforehand, every second worker is an heir: it anneals a member at once, and the others dispatch first.
    """
    if search.is_warm_up:
        _reach_kernels(Worker(search, 0))
    members = _worthy_members(search)
    pool, teams, bred = Elite(search.problem), teams_for(search), _suits_breeding(search)
    bred &= search.seconds >= MOMENT
    dispatching, heat = (LEAST_DISPATCHING, WARM) if bred else (_dispatching_share(search), _first_heat(search))
    inheritance = [] if bred else members
    ends: dict[int, Solution] = {}

    def work(worker: Worker) -> None:
        team = teams[worker.index]
        heir = bool(inheritance) and worker.index % 2 == 1 and team.size == 1
        try:
            rule = USUAL_RULE if heir else try_dispatching(worker, dispatching)
            if bred:
                evolve(worker, pool, rule, BREEDING_UNTIL)
            chain = Chain(search.problem, worker.generator, search.only_the_tie_is_left)
            if heir:
                member = inheritance[worker.index // 2 % len(inheritance)]
                Cooling(worker, chain, team, heat * min(1, math.sqrt(search.seconds_per_thousand_tasks))).run(member)
            else:
                Cooling(worker, chain, team, heat).run(search.best.solution)
        finally:
            team.barrier.abort()
        if chain.finest and not bred:
            ends[worker.index] = chain.finest.solution
        if worker.running:
            chain = Chain(search.problem, worker.generator, search.only_the_tie_is_left)
            Cooling(worker, chain, Team(window_of(search)), HOT).run(search.best.solution)

    search.run(work)
    others = [solution for _, solution in sorted(ends.items()) if solution is not search.best.solution]
    search.population = [search.best.solution, *others, *solutions_in(search.problem, pool.plans)]


def _worthy_members(search: Search) -> list[Solution]:
    """Offer the last population, if there is one, and return the best plan with the members that come near it."""
    members = sorted((search.offer(member) for member in search.population), key=lambda scored: scored.score)
    best, limit = search.best, NEAR_THE_BEST * search.best.score.cost
    near = [each.solution for each in members[1:] if each.score.keeps_limits and each.score.cost <= limit]
    return [best.solution, *near] if members else []


def _reach_kernels(worker: Worker) -> None:
    search = worker.search
    chain = Chain(search.problem, worker.generator)
    chain.start_from(search.best.solution, search.best.score.makespan)
    chain.open(chain.present(), (0, 1, 1))
    chain.offer(search, search.best.solution)
    if suits_prices(search.problem):
        price(worker, 0.0)
    if _suits_breeding(search):
        breed_once(worker)


def _suits_breeding(search: Search) -> bool:
    problem, size = search.problem, len(search.best.solution.sequence)
    if len(problem.modes) == len(problem.tasks):
        return size <= MOST_BRED
    return size <= MOST_BRED_WITH_CHOICE


def _dispatching_share(search: Search) -> float:
    """The less time there is per task, the less annealing can add to a dispatched plan."""
    if search.warm and search.seconds < MOMENT:
        return LEAST_DISPATCHING
    share = USUAL_DISPATCHING / math.sqrt(search.seconds_per_thousand_tasks)
    share *= 0.4 if minds_earliness(search.problem) else 1
    return min(max(share, LEAST_DISPATCHING), MOST_DISPATCHING)


def _first_heat(search: Search) -> float:
    """With time to settle again, a plan of many tasks is melted further: its delays cost more."""
    heat = (REHEAT if search.warm else HOT) / (2 if minds_earliness(search.problem) else 1)
    melting = min(
        search.seconds_per_thousand_tasks**0.25, len(search.best.solution.sequence) / MELTED_FROM, MOST_MELTING
    )
    return float(heat * max(melting, 1))
