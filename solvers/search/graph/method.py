"""The search for shops in which a task waits only for its route and its machine, with any objective.

Dispatching rules give the initial solution. A small plan then gets the memetic search, and any other is annealed.
"""

import math

from ...problem import Solution
from ...repair.construction import USUAL_RULE
from ...run import Search, Worker
from ..coarse.dispatching import solve_relaxation, suits_relaxation, try_dispatching
from ..features import minds_earliness
from .annealing.chain import Chain
from .annealing.cooling import WARM, Cooling, Team, teams_for, window_of
from .memetic.elite import Elite
from .memetic.evolution import evolve, make_one_child, solutions_in

MOST_MEMETIC_TASKS, MOST_MEMETIC_TASKS_WITH_CHOICE = 400, 130
"""The most tasks for the memetic search.

The limit is lower with a choice of machines, since annealing then escapes local optima by itself.
"""
MEMETIC_UNTIL = 0.96
HOT, REHEAT = 1.0, 0.7
"""The starting temperature for a dispatched plan, and for one that was annealed before the event."""
HOTTER_FROM, MOST_HEAT_FACTOR = 500, 2.0
LEAST_DISPATCHING, USUAL_DISPATCHING, MOST_DISPATCHING = 0.02, 0.22, 0.75
"""The shares of the limit that go to dispatching. The usual one is for a thousand tasks in a second."""
SHORT_BUDGET = 0.02
"""In fewer seconds than this, neither a population nor a new rule can catch up with the plan in force."""
NEAR_THE_BEST = 1.03
"""A member of the last population that costs no more than this times the best is worth a worker of its own."""


def search(search: Search) -> None:
    """Improve `search.best` until the limit, starting from the last search's population, and leave a new one.

    After a breakdown a dispatched plan often beats the repair, yet ends worse once both are annealed. That cannot be
    told beforehand, so every second worker anneals a member of the population at once, and the others dispatch first.
    """
    if search.is_warm_up:
        _reach_kernels(Worker(search, 0))
    members = _members_near_best(search)
    pool, teams, is_memetic = Elite(search.problem), teams_for(search), _suits_memetic_search(search)
    is_memetic &= search.seconds >= SHORT_BUDGET
    dispatching, heat = (LEAST_DISPATCHING, WARM) if is_memetic else (_dispatching_share(search), _first_heat(search))
    starts = [] if is_memetic else members
    ends: dict[int, Solution] = {}

    def work(worker: Worker) -> None:
        team = teams[worker.index]
        starts_from_member = bool(starts) and worker.index % 2 == 1 and team.size == 1
        try:
            rule = USUAL_RULE if starts_from_member else try_dispatching(worker, dispatching)
            if is_memetic:
                evolve(worker, pool, rule, MEMETIC_UNTIL)
            chain = Chain(search.problem, worker.generator, search.cost_is_at_bound)
            if starts_from_member:
                member = starts[worker.index // 2 % len(starts)]
                Cooling(worker, chain, team, heat * min(1, math.sqrt(search.seconds_per_thousand_tasks))).run(member)
            else:
                Cooling(worker, chain, team, heat).run(search.best.solution)
        finally:
            team.barrier.abort()
        if chain.best_scored and not is_memetic:
            ends[worker.index] = chain.best_scored.solution
        if worker.running:
            chain = Chain(search.problem, worker.generator, search.cost_is_at_bound)
            Cooling(worker, chain, Team(window_of(search)), HOT).run(search.best.solution)

    search.run(work)
    others = [solution for _, solution in sorted(ends.items()) if solution is not search.best.solution]
    search.population = [search.best.solution, *others, *solutions_in(search.problem, pool.plans)]


def _members_near_best(search: Search) -> list[Solution]:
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
    if suits_relaxation(search.problem):
        solve_relaxation(worker, 0.0)
    if _suits_memetic_search(search):
        make_one_child(worker)


def _suits_memetic_search(search: Search) -> bool:
    problem, size = search.problem, len(search.best.solution.sequence)
    if len(problem.modes) == len(problem.tasks):
        return size <= MOST_MEMETIC_TASKS
    return size <= MOST_MEMETIC_TASKS_WITH_CHOICE


def _dispatching_share(search: Search) -> float:
    """Return the share of the limit for dispatching. It is larger when there is less time per task for annealing."""
    if search.warm and search.seconds < SHORT_BUDGET:
        return LEAST_DISPATCHING
    share = USUAL_DISPATCHING / math.sqrt(search.seconds_per_thousand_tasks)
    share *= 0.4 if minds_earliness(search.problem) else 1
    return min(max(share, LEAST_DISPATCHING), MOST_DISPATCHING)


def _first_heat(search: Search) -> float:
    """Return the starting temperature. It is higher on a large plan with a long budget, where delays cost more."""
    heat = (REHEAT if search.warm else HOT) / (2 if minds_earliness(search.problem) else 1)
    factor = min(
        search.seconds_per_thousand_tasks**0.25, len(search.best.solution.sequence) / HOTTER_FROM, MOST_HEAT_FACTOR
    )
    return float(heat * max(factor, 1))
