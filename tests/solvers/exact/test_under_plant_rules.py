"""Checks the bounds, CP-SAT and the engine against each other, on tiny random plants through a shift."""

import math
import random
from functools import partial

import pytest

from retakt.shop.floor import adopt, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.exact.bounds import lower_bound
from retakt.solvers.planner import Planner
from retakt.solvers.registry import find_solver
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.run import Search
from retakt.solvers.timing.evaluation import evaluate
from tests.solvers.plan.random_plants import RandomPlant
from tests.solvers.plan.test_rules_at_random import some_events
from tests.solvers.test_properties import SEEDS


def problems(seed, without=()):
    """Each with its repair. `without` lists sections of the shop file, each with a key to take out."""
    draw = random.Random(seed)
    source = RandomPlant(draw)
    source.document["orders"], source.order_ids = source.document["orders"][:3], source.order_ids[:3]
    for section, key in without:
        for item in source.document[section]:
            item.pop(key, None)
    state, clock = initial_state(parse_shop(source.document)), 0
    for _ in range(3):
        backlog, repaired = repair(state)
        if len(backlog.problem.tasks):
            yield backlog.problem, repaired
        state, clock = some_events(draw, source, adopt(state, Planner(workers=1).improve(state, iterations=50)), clock)


def searched(name, problem, repaired, iterations):
    """With no bound to stop at."""
    search = Search(problem, repaired, partial(evaluate, problem), math.inf, iterations, bound=-1, makespan_bound=-1)
    solver = find_solver(name)
    solver.search(search, solver.parameters)
    return search


@pytest.mark.parametrize("seed", SEEDS)
def test_no_plan_gets_below_the_bound(seed):
    for problem, repaired in problems(seed):
        cost, makespan = lower_bound(problem)
        found = searched("default", problem, repaired, 2000).best.score
        assert cost <= found.cost + 1e-3
        assert makespan <= found.makespan


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_what_cpsat_proves_it_also_reaches_and_the_engine_never_beats(seed):
    pytest.importorskip("ortools")
    for problem, repaired in problems(seed, without=[("machines", "batch"), ("resources", "calendar")]):
        exact = searched("cpsat", problem, repaired, 100_000)
        optimum = exact.best.score
        assert lower_bound(problem)[0] - 1e-3 <= exact.bound <= optimum.cost
        # A solution cannot say when a crew does a setup, nor order two tasks that take no time at one instant.
        if len(problem.needs) or not problem.modes["duration"].all():
            continue
        assert exact.bound == optimum.cost
        assert searched("default", problem, repaired, 2000).best.score[:4] >= (*optimum[:3], optimum.cost - 1e-3)
