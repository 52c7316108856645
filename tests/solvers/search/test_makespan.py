"""The makespan searches, through the planner."""

import pytest
from msgspec.structs import replace

from retakt.shop.check import check_schedule
from retakt.shop.floor import adopt, apply, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.formats.load import load_shop
from retakt.shop.model.events import MachineDown, OperationPinned
from retakt.shop.model.factory import Weights
from retakt.simulator.generators.recipes import generate_shop
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.planner import Planner
from retakt.solvers.search.features import features_of
from retakt.solvers.search.methods import METHODS
from tests.solvers.search.makespan_shops import makespan_states, shop_state
from tests.support import CASES, SHARED, needs_shared

LAWRENCE_OPTIMA = (666, 655, 597, 590, 593, 926, 890, 863, 951, 958)


def case(name):
    return initial_state(load_shop(CASES / f"{name}.json"))


def generated(recipe):
    sizes = {"jobshop": {"orders": 15, "machines": 15}, "granite": {"orders": 60, "machines": 6}}
    return initial_state(parse_shop(generate_shop(recipe, 1, sizes.get(recipe, {}))))


def solved(state, iterations, workers=1, seed=0):
    schedule = Planner(workers=workers, seed=seed).improve(state, iterations=iterations)
    assert check_schedule(state, schedule) == []
    return schedule


@pytest.mark.parametrize(("name", "optimum"), [("granite-example", 62), ("routes-example", 2.7), ("routes-9x9", 4484)])
def test_the_worked_examples_reach_their_optima(name, optimum):
    assert solved(case(name), 200_000).objective.total == pytest.approx(optimum)


@needs_shared
@pytest.mark.parametrize(("number", "optimum"), list(enumerate(LAWRENCE_OPTIMA, 1)))
def test_lawrence_s_first_ten_reach_their_optima(number, optimum):
    shop = load_shop(SHARED / "benchmarks" / "jobshop" / f"la{number:02}.txt", "jobshop")
    assert solved(initial_state(shop), 100_000).objective.total == optimum


@pytest.mark.parametrize("one_step", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_two_workers_keep_the_rules_and_never_lose_to_the_repair(seed, one_step):
    planner = Planner(workers=2, seed=seed)
    for state in makespan_states(seed, one_step):
        schedule = planner.improve(state, iterations=3000)
        assert check_schedule(state, schedule) == []
        assert schedule.objective.total <= planner.repair(state).objective.total


@pytest.mark.parametrize("recipe", ["granite", "jobshop", "routes"])
def test_one_worker_repeats_exactly_and_the_seed_matters(recipe):
    first, again, other = (solved(generated(recipe), 30_000, seed=seed).operations for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("recipe", ["granite", "jobshop"])
def test_a_weight_on_shift_keeps_a_replan_near_the_old_plan(recipe):
    def shift_after_a_breakdown(weight):
        state = generated(recipe)
        state = replace(state, shop=replace(state.shop, objective=Weights(makespan=1, shift=weight, reassign=0)))
        plan = solved(state, 50_000)
        end = max(operation.end for operation in plan.operations)
        state = apply(
            adopt(state, plan), MachineDown(time=end // 5, machine=plan.operations[0].machine, duration=end // 5)
        )
        schedule = solved(state, 100_000)
        assert schedule.objective.total < Planner().repair(state).objective.total
        return schedule.objective.shift

    assert shift_after_a_breakdown(0.1) < 0.7 * shift_after_a_breakdown(0)


def test_the_search_ends_when_it_meets_the_bound():
    planner = Planner(workers=1)
    state = shop_state("AB", [[{"A": time, "B": time}] for time in (3, 3, 2, 2, 2)])
    schedule = planner.improve(state, iterations=10**9)
    assert schedule.objective.total == schedule.bound == 6
    assert planner.moves < 10**6


def test_each_search_declines_what_it_cannot_weigh():
    def takers(state):
        problem = build_problem(state).problem
        return tuple(features_of(problem) in method.handles and method.fits(problem) for method in METHODS[:2])

    assert takers(case("granite-example")) == (True, True)
    assert takers(case("routes-9x9")) == (False, True)
    assert takers(case("flowshop-example")) == takers(case("crews-assembly")) == (False, False)
    pinned = apply(shop_state("AB", [[{"A": 1, "B": 2}]]), OperationPinned(order="0", step="1", start=600))
    assert takers(pinned) == (True, True)
