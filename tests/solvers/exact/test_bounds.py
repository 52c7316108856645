import random

import pytest

from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.exact.bounds import lower_bound, machine_prices
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.plan.prices import without_near_prices
from retakt.solvers.planner import Planner
from tests.solvers.search.makespan_shops import MakespanShop, shop_state, states_of
from tests.solvers.support.brute_force import least_total, tiny_shop, with_scarce_material
from tests.solvers.support.random_shops import RandomShop


def bound_in_units(state):
    return tuple(
        part / state.shop.timebase.unit for part in lower_bound(without_near_prices(build_problem(state).problem))
    )


@pytest.mark.parametrize(
    ("machines", "orders", "makespan"),
    [
        pytest.param("A", [], 0, id="no orders"),
        pytest.param("AB", [[{"A": 4}, {"B": 5}], [{"B": 1}]], 9, id="the longest order"),
        pytest.param("ABC", [[{"A": 1}, {"B": 5}, {"C": 2}]] * 3, 18, id="head, load and tail"),
        pytest.param("ABC", [[{"A": 3, "B": 3}]] * 5 + [[{"C": 1}]], 8, id="a group's load, rounded up"),
        pytest.param("AB", [[{"A": 1, "B": 3}]] * 40, 30, id="a fast and a slow machine"),
        pytest.param([{"id": "A", "downtime": [[2, 6]]}], [[{"A": 2}]] * 3, 10, id="downtime"),
    ],
)
def test_the_makespan_is_bounded_by(machines, orders, makespan):
    assert bound_in_units(shop_state(machines, orders)) == (makespan, makespan)


def test_an_order_that_is_late_even_alone_counts_with_those_it_waits_for():
    routes = [{"steps": [{"machines": {"A": 5}}]}]
    orders = [{"id": "part", "routes": routes}, {"id": "whole", "routes": routes, "after": ["part"], "due": 7}]
    shop = parse_shop({"machines": [{"id": "A"}], "orders": orders, "objective": {"tardiness": 2}})
    assert bound_in_units(initial_state(shop)) == (6, 10)


def test_the_scarce_machine_is_dearest():
    prices = machine_prices(build_problem(shop_state("ABC", [[{"A": 1, "B": 4}]] * 40)).problem)
    assert prices == pytest.approx([1, 0.25, 0], abs=0.02)


@pytest.mark.parametrize("seed", range(15))
def test_the_bound_is_never_above_the_optimum(seed):
    document = tiny_shop(random.Random(seed))
    assert bound_in_units(initial_state(parse_shop(document)))[0] <= least_total(document) + 1e-6


@pytest.mark.parametrize("seed", range(40))
def test_the_published_bound_holds_with_scarce_material_and_every_term(seed):
    draw = random.Random(seed)
    document = with_scarce_material(tiny_shop(draw), draw)
    schedule = Planner(workers=1).improve(initial_state(parse_shop(document)), iterations=1)
    assert not schedule.unscheduled
    assert schedule.bound <= least_total(document) + 1e-6 <= schedule.objective.total + 2e-6


@pytest.mark.parametrize(("term", "bound"), [("late", 1), ("flow", 5), ("cost", 10)])
def test_an_order_alone_is_bounded_by_what_it_costs(term, bound):
    orders = [{"id": "X", "routes": [{"steps": [{"machines": {"A": 5}}]}], "release": 3, "due": 7}]
    shop = parse_shop({"machines": [{"id": "A", "rate": 2}], "orders": orders, "objective": {term: 1}})
    assert bound_in_units(initial_state(shop))[0] == pytest.approx(bound)


def test_the_bound_counts_the_routes_that_the_first_plan_has_no_material_for():
    def either(name, slow):
        steps = {"machines": {name: 1}, "consumes": {"bar": 1}}, {"machines": {name: slow}}
        return {"id": name, "routes": [{"steps": [step]} for step in steps]}

    document = {"machines": [{"id": "A"}, {"id": "B"}], "materials": [{"id": "bar", "stock": 1}]}
    state = initial_state(parse_shop(document | {"orders": [either("B", 2), either("A", 100)]}))
    assert bound_in_units(state)[1] <= Planner().repair(state).objective.makespan == 2


@pytest.mark.parametrize("kind", [RandomShop, MakespanShop])
@pytest.mark.parametrize("seed", range(15))
def test_no_schedule_in_mid_shift_gets_below_the_bound(seed, kind):
    for state in states_of(kind(random.Random(seed))):
        cost, makespan = bound_in_units(state)
        found = Planner(workers=1).improve(state, iterations=2000).objective
        assert cost <= found.total + 1e-4
        assert makespan <= found.makespan + 1e-4
