"""Which orders go without, where a material is not enough for all."""

import math
import random
from collections import Counter
from itertools import combinations

import pytest

from retakt.solvers.plan.builder import build_problem
from retakt.solvers.repair.construction import Constructor
from tests.solvers.plan.test_each_rule import Plant, order, step


def taking(name, due=None, **amounts):
    return order(name, step("A", 1, consumes=amounts), **({} if due is None else {"due": due}))


def short_of(*orders, **stocks):
    return Plant("A", *orders, materials=[{"id": name, "stock": stock} for name, stock in stocks.items()])


def test_the_least_urgent_goes_without_and_is_told_how_much_is_missing():
    plant = short_of(taking("X", 10, bar=4), taking("Y", 30, bar=4), taking("Z", 20, bar=4), bar=10)
    assert plant.reasons == {"Y": "it lacks 2 of bar"}
    assert plant.meets("material_changed", material="bar", receipts=[{"at": 50, "quantity": 2}]).reasons == {}


def test_one_large_order_goes_without_rather_than_three_small_ones():
    small = (taking(name, 50, bar=3) for name in "XYZ")
    assert short_of(taking("big", 1, bar=9), *small, bar=10).reasons == {"big": "it lacks 8 of bar"}


def test_three_thirds_of_a_stock_can_be_taken():
    assert short_of(*(taking(name, bar=2 / 3) for name in "XYZ"), bar=2).reasons == {}


def test_an_order_changes_to_the_route_whose_material_is_there():
    routes = [{"id": name, "steps": [step("A", time, consumes={name: 1})]} for name, time in (("bar", 1), ("tube", 9))]
    plant = short_of({"id": "X", "routes": routes}, taking("Y", bar=1), bar=1, tube=1)
    assert (plant.reasons, plant.row("X").route) == ({}, "tube")


def test_what_an_order_that_goes_without_leaves_is_used_for_another_route():
    def either(name, due, bars):
        steps = {"tube": step("A", 1, consumes={"tube": 9}), "bar": step("A", 1, consumes={"bar": bars})}
        return {"id": name, "due": due, "routes": [{"id": key, "steps": [each]} for key, each in steps.items()]}

    plant = short_of(either("X", 1, 2), either("Y", 2, 3), bar=2, tube=0)
    assert (plant.reasons.keys(), plant.row("X").route) == ({"Y"}, "bar")


def test_an_order_that_others_wait_for_counts_with_them():
    waiting = order("W", step("A", 1), after=["X"])
    assert short_of(taking("X", 99, bar=1), waiting, taking("Y", 1, bar=1), bar=1).reasons.keys() == {"Y"}


def test_a_part_that_cannot_be_made_takes_its_assembly_along():
    part = order("P", step("A", 1, consumes={"bar": 2}, produces={"part": 1}))
    plant = short_of(part, taking("X", part=1), bar=1, part=0)
    assert plant.reasons == {"P": "it lacks 1 of bar", "X": "it lacks 1 of part"}


def test_a_starter_is_kept_for_the_order_that_makes_more_of_it():
    grow = order("G", step("A", 5, consumes={"yeast": 1}, produces={"yeast": 3}), due=99)
    plant = short_of(taking("X", 0, yeast=1), grow, yeast=1)
    assert (plant.reasons, plant.span("X")) == ({}, (5, 6))


def test_orders_that_wait_for_each_others_output_are_both_told():
    one, other = (order(a, step("A", 1, consumes={a: 1}, produces={b: 1})) for a, b in ("xy", "yx"))
    assert short_of(one, other, x=0, y=0).reasons == {"x": "it lacks 1 of x", "y": "it lacks 1 of y"}


@pytest.mark.parametrize("seed", range(10))
def test_no_smaller_and_no_less_urgent_set_would_do(seed):
    draw = random.Random(seed)
    wants = [(draw.randint(0, 6), draw.randint(1, 6)) for _ in range(9)]  # by falling urgency
    orders = [taking(str(place), place, bar=bar, tube=tube) for place, (bar, tube) in enumerate(wants)]
    enough = [
        out
        for size in range(10)
        for out in combinations(range(9), size)
        if all(sum(want[kind] for place, want in enumerate(wants) if place not in out) <= 18 for kind in (0, 1))
    ]
    best = max(enough, key=lambda out: (-len(out), out))
    assert short_of(*orders, bar=18, tube=18).reasons.keys() == set(map(str, best))


def test_what_several_orders_lack_adds_up_to_what_is_missing():
    plant = short_of(*(taking(name, due, bar=4) for due, name in enumerate("WXYZ")), bar=7)
    assert plant.reasons == {"X": "it lacks 1 of bar", "Y": "it lacks 4 of bar", "Z": "it lacks 4 of bar"}


def test_an_order_that_waits_for_an_unscheduled_one_is_also_told_what_it_lacks():
    waiting = order("W", step("A", 1, consumes={"bar": 2}), after=["X"])
    assert short_of(taking("X", bar=3), waiting, bar=1).reasons == {
        "X": "it lacks 2 of bar",
        "W": "it waits for X, which is unscheduled, and it lacks 2 of bar",
    }


def test_an_order_leaves_a_route_on_which_it_would_wait_for_its_own_output():
    circular, plain = step("A", 1, consumes={"yeast": 1}, produces={"yeast": 2}), step("A", 9)
    plant = short_of({"id": "X", "routes": [{"steps": [circular]}, {"steps": [plain]}]}, yeast=0)
    assert (plant.reasons, plant.span("X")) == ({}, (0, 9))


def tightly_covered(draw, count, materials):
    """Orders of three routes each, and just the stock that a thrifty choice of routes takes."""
    prices = {name: draw.uniform(1, 2) for name in materials}
    orders, stock = [], Counter()
    for number in range(count):
        takes = [{name: draw.randint(1, 10) for name in materials} for _ in range(3)]
        stock.update(min(takes, key=lambda each: sum(prices[name] * each[name] for name in each) + draw.uniform(0, 6)))
        routes = [{"steps": [step("A", 50 - sum(each.values()), consumes=each)]} for each in takes]
        orders.append({"id": str(number), "routes": routes})
    return orders, stock


@pytest.mark.parametrize("seed", range(8))
def test_routes_are_found_where_the_stock_only_just_covers_them(seed):
    orders, stock = tightly_covered(random.Random(seed), 50, "wxyz"[: 2 + seed % 3])
    plant = short_of(*orders, **stock)
    assert plant.reasons == {}
    problem = build_problem(plant.state).problem
    assert len(problem.routes) == 150
    assert Constructor(problem).build()[0] < math.inf


def chained_by_stock(draw, count):
    """Orders that take and give three materials, and just the stock with which they can run in one hidden order."""
    orders, level, lowest = [], Counter(), Counter()
    for number in range(count):
        takes, gives = ({name: draw.randint(1, 10) for name in "xyz"} for _ in range(2))
        level.subtract(takes)
        lowest = {name: min(lowest[name], level[name]) for name in "xyz"}
        level.update(gives)
        after = [str(other) for other in range(number) if draw.random() < 3 / count]
        orders.append(order(str(number), step("A", 1, consumes=takes, produces=gives), after=after))
    draw.shuffle(orders)
    return orders, {name: -least for name, least in lowest.items()}


@pytest.mark.parametrize("seed", range(8))
def test_an_order_of_work_is_found_in_which_no_stock_runs_out(seed):
    orders, stock = chained_by_stock(random.Random(seed), 30)
    assert short_of(*orders, **stock).reasons == {}


def test_frozen_work_leaves_its_route_only_when_its_own_material_is_gone():
    routes = [{"id": name, "steps": [step("A", time, consumes={name: 1})]} for name, time in (("bar", 1), ("tube", 9))]
    materials = [{"id": name, "stock": 1} for name in ("bar", "tube")]
    plant = Plant("A", {"id": "X", "routes": routes, "release": 5}, materials=materials, freeze=60)
    plant.meets("order_arrived", order=taking("Y", 1, bar=1))
    assert (plant.reasons, plant.row("X").route) == ({"Y": "it lacks 1 of bar"}, "bar")
    plant.meets("material_changed", material="bar", stock=0)
    assert plant.row("X").route == "tube"
