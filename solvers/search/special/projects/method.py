"""The search for projects. Each worker evolves a population whose size suits the number of children it will make."""

import math
from functools import partial

import numpy as np

from ....problem import NEVER, WORK, Array, Problem, Solution
from ....run import Search, Worker
from .crossover import FIRST_MEMBER, ListPopulation, evolve_lists, new_population
from .network import FORWARD, Project, by_latest_start, new_network, new_profile

MOST_TASKS = 5000
MOST_UNITS = 2**40
FEWEST_MEMBERS, MOST_MEMBERS = 4, 200
GROWTH = 0.5
"""The population is this times the root of the number of children that there will be time for."""
SPACING = 0.3
"""At first, of two members that are nearer than this share of the usual distance, only the better stays."""
SHIFTS, SHIFT_REACH = 4, 20
GROWTH_SHARE = 0.1
"""The population may grow until this share of the limit."""


def fits(problem: Problem) -> bool:
    """Tell whether crews or tools are needed, and only the order of the tasks is open."""
    tasks, needs = problem.tasks, problem.needs
    no_choice = len(problem.modes) == len(tasks) and len(problem.routes) == len(problem.orders)
    if not (len(needs) and no_choice and len(tasks) <= MOST_TASKS):
        return False
    lasting = problem.levels["units"][problem.resources["end_level"][needs["resource"]] - 1]
    return bool((needs["units"] <= np.minimum(lasting, MOST_UNITS)).all() and (needs["kind"] == WORK).all())


def search(search: Search) -> None:
    """Improve `search.best` until the limit. Every other worker starts from it, and the rest from a priority rule."""
    network = new_network(search.problem)
    first_lists = (search.best.solution.sequence, by_latest_start(network))
    search.run(lambda worker: _evolve(worker, network, first_lists[(worker.index + (not search.warm)) % 2]))
    search.population = []


def _evolve(worker: Worker, network: Project, first_list: Array) -> None:
    population, offered, spread = new_population(len(first_list), MOST_MEMBERS, worker.generator), NEVER, 0.0
    control, make_offspring = population.control[0], partial(evolve_lists, network, new_profile(network), population)
    population.lists[FIRST_MEMBER, FORWARD] = first_list
    control["size"], control["shuffles"], control["shifts"], control["reach"] = (
        FEWEST_MEMBERS,
        2 * len(first_list),
        SHIFTS,
        SHIFT_REACH,
    )
    while worker.running:
        worker.run_slice(make_offspring)
        if worker.progress < GROWTH_SHARE:
            children = worker.moves / max(worker.progress, 1e-9)
            control["size"] = min(MOST_MEMBERS, max(FEWEST_MEMBERS, GROWTH * math.sqrt(children)))
            spread = max(spread, _spread(population))
        control["spacing"] = SPACING * spread * (1 - worker.progress)
        best = FIRST_MEMBER + int(population.makespans[FIRST_MEMBER:].argmin())
        if population.makespans[best] < offered:
            offered = population.makespans[best]
            worker.search.offer(_solution_of(network, population, best))


def _spread(population: ListPopulation) -> float:
    """Return the mean distance between two members."""
    ends = population.ends[FIRST_MEMBER : FIRST_MEMBER + population.control[0]["count"]]
    return float(np.abs(np.diff(ends, axis=0)).sum()) / max(1, len(ends) - 1)


def _solution_of(network: Project, population: ListPopulation, member: int) -> Solution:
    """Return the member as a solution. Tasks are sorted by start, since a machine's queue fills no gaps."""
    tasks = population.lists[member, FORWARD].astype(np.int32)
    ends = population.ends[member, tasks]
    starts = ends - network.activities["duration"][FORWARD, tasks]
    return Solution.prompt(tasks[np.lexsort((ends, starts))], np.arange(len(tasks), dtype=np.int32))
