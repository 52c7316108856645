"""The methods for a whole plant, each by itself, on random plants with every rule. RETAKT_TEST_SEEDS runs more."""

import json
import math
import random
from functools import partial

import numpy as np
import pytest

from retakt import Planner, adopt, check_schedule, initial_state, parse_shop
from retakt.solvers.problem import HEADER, MACHINE, MODE, ORDER, TASK
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.run import Search, Worker
from retakt.solvers.search.features import Feature, features_of
from retakt.solvers.search.general.cooling import Prices
from retakt.solvers.search.general.reinsertion.method import Reinserter
from retakt.solvers.search.general.reinsertion.pricing import BEST
from retakt.solvers.search.general.task_list.method import TaskListAnnealer
from retakt.solvers.search.methods import METHODS, WHOLE_ORDERS
from retakt.solvers.search.scales import scales_of
from retakt.solvers.timing.evaluation import evaluate, timetable_of
from tests.solvers.plan.test_rules_at_random import begin, some_events
from tests.solvers.support.brute_force import tiny_shop
from tests.solvers.test_planner import start
from tests.solvers.test_properties import SEEDS
from tests.support import CASES

ALL_METHODS = {method.name: method for method in (*METHODS, WHOLE_ORDERS)}


def search_of(state, iterations):
    backlog, repaired = repair(state)
    problem = backlog.problem
    return backlog, Search(problem, repaired, partial(evaluate, problem), math.inf, iterations, bound=-1e18)


def random_floors(seed):
    draw, source, state, planner = begin(seed)
    yield state
    yield initial_state(parse_shop(tiny_shop(random.Random(seed))))  # it has routes to change, with setups
    yield some_events(draw, source, adopt(state, planner.improve(state, iterations=300)), 0)[0]


def hot_rounds(make, search, rounds=4):
    """Yield the annealer after each of a few rounds that are hot enough to accept most moves."""
    scales = scales_of(search.problem)
    annealer = make(Worker(search, 0), scales)
    annealer.load(search.best.solution)
    for _ in range(rounds):
        annealer.adjust(Prices(scales.urgency, scales.cost, 0, 0))
        annealer.step(3 * scales.cost, 1_500)
        yield annealer


@pytest.mark.parametrize("name", ALL_METHODS)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_method_keeps_every_rule_that_it_says_it_handles(seed, name):
    method = ALL_METHODS[name]
    for state in random_floors(seed):
        backlog, search = search_of(state, 1_000)
        problem, repaired = backlog.problem, search.best
        if len(problem.tasks) and features_of(problem) in method.handles and method.fits(problem):
            method.search(search)
            assert search.best.score <= repaired.score
            assert check_schedule(state, backlog.schedule(search.best, "final")) == []


@pytest.mark.parametrize("name", ["crews-presses", "crews-assembly", "plant-dated", "rules-heat", "works-300"])
def test_the_task_list_s_times_are_the_timetable_s_and_what_a_fresh_timing_gives(name):
    _, search = search_of(start(name), 1)
    for annealer in hot_rounds(TaskListAnnealer, search):
        plan = annealer._plan
        entries = plan.best[plan.best["task"] >= 0]
        assert (timetable_of(search.problem, annealer.best()).end[entries["task"]] == entries["end"]).all()
        kept = plan.present["end"].copy()
        annealer.adjust(Prices(1, 1, 0, 0))
        assert (plan.present["end"] == kept).all()
    assert (plan.sequence != np.arange(len(plan.sequence))).any()


@pytest.mark.parametrize("name", ["crews-presses", "rules-dairy", "rules-heat", "rules-stock", "works-300"])
def test_the_cost_of_the_bookings_is_the_timetable_s(name):
    _, search = search_of(start(name), 1)
    first_starts = timetable_of(search.problem, search.best.solution).start
    for annealer in hot_rounds(Reinserter, search):
        totals, score = annealer._progress.totals[BEST], search.offer(annealer.best()).score
        assert (totals["overrun"], totals["makespan"]) == (score.overrun, score.makespan)
        assert totals["cost"] == pytest.approx(score.cost)
    assert (annealer._plan.tasks["start"] != first_starts).any()


def test_no_field_of_a_problem_is_new_to_the_methods():
    """A new field is a new rule or term: give it a `Feature`, so that no method takes it unawares, then count it."""
    assert [len(kind.names) for kind in (TASK, MODE, ORDER, MACHINE, HEADER)] == [40, 6, 12, 12, 10]


def flow_shop(seed, orders, stages, **step):
    draw = random.Random(seed)
    times = [[draw.randint(1, 30) for _ in range(stages)] for _ in range(orders)]
    routes = [[{"machines": {str(stage): time}, **step} for stage, time in enumerate(row)] for row in times]
    orders = [{"id": str(number), "routes": [{"steps": steps}]} for number, steps in enumerate(routes)]
    machines = [{"id": str(stage)} for stage in range(stages)]
    return times, {"machines": machines, "orders": orders, "objective": {"makespan": 1}}


def least_makespan_without_waits(times):
    """By dynamic programming over the sets of orders: each starts a fixed time after the one before it."""
    count = len(times)
    gap = [[max(sum(one[: at + 1]) - sum(other[:at]) for at in range(len(one))) for other in times] for one in times]
    starts = {(1 << last, last): 0 for last in range(count)}
    for placed in range(1, 2**count):
        for last in (last for last in range(count) if placed >> last & 1):
            for new in (new for new in range(count) if not placed >> new & 1):
                key = placed | 1 << new, new
                starts[key] = min(starts.get(key, math.inf), starts[placed, last] + gap[last][new])
    return min(starts[2**count - 1, last] + sum(times[last]) for last in range(count))


@pytest.mark.parametrize("seed", range(4))
def test_a_shop_in_which_no_order_may_wait_gets_its_least_makespan(seed):
    times, document = flow_shop(seed, 10, 6, max_wait=0)
    state = initial_state(parse_shop(document))
    schedule = Planner(workers=1).improve(state, iterations=50_000)
    assert (check_schedule(state, schedule), schedule.violations) == ([], ())
    assert schedule.objective.makespan == least_makespan_without_waits(times)


def test_an_oven_waits_for_a_full_load_where_that_pays():
    steps = [{"machines": {"oven": 0}, "fixed": 100}]
    orders = [{"id": str(n), "product": "loaf", "release": 5 * n, "due": 0} for n in range(8)]
    document = {"machines": [{"id": "oven", "batch": 4}], "products": [{"id": "loaf", "routes": [{"steps": steps}]}]}
    state = initial_state(parse_shop(document | {"orders": orders, "objective": {"tardiness": 1}}))
    assert Planner(workers=1).improve(state, iterations=20_000).objective.total == 4 * 115 + 4 * 215


def test_each_task_finds_the_quickest_of_its_workers():
    """Two orders of two steps, each step an order with one route per worker. Only `quick` can do both in time."""

    def step(name, machine, **more):
        times = {"quick": 2, "slow": 3, "idle": 9}
        routes = [{"steps": [{"machines": {machine: time}, "needs": {who: 1}}]} for who, time in times.items()]
        return {"id": name, "routes": routes, **more}

    orders = [step("a1", "A"), step("a2", "B", after=["a1"]), step("b1", "B"), step("b2", "A", after=["b1"])]
    resources = [{"id": who, "capacity": 1} for who in ("quick", "slow", "idle")]
    document = {"machines": [{"id": "A"}, {"id": "B"}], "resources": resources, "orders": orders}
    _, search = search_of(initial_state(parse_shop(document | {"objective": {"makespan": 1}})), 5_000)
    method = ALL_METHODS["crew network"]
    assert features_of(search.problem) == Feature.MAKESPAN | Feature.CREWS | Feature.ASSEMBLY
    assert method.fits(search.problem)
    method.search(search)
    assert search.best.score.makespan == 6 * 60


def test_counting_late_orders_leaves_fewer_of_them_than_counting_tardiness():
    def late_orders(objective):
        state = initial_state(parse_shop(json.loads((CASES / "plant-200.json").read_text()) | {"objective": objective}))
        return Planner(workers=1).improve(state, iterations=200_000).objective.late

    assert late_orders({"late": 1}) < late_orders({"tardiness": 1})
