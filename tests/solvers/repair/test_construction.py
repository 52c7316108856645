import numpy as np
import pytest
from msgspec.structs import replace

from retakt import Planner, apply, initial_state, load_shop
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.problem import NO_TIME
from retakt.solvers.repair.construction import Constructor, varied_rule
from retakt.solvers.timing.evaluation import evaluate, timetable_of
from tests.shop.driver import Floor, order
from tests.support import CASES


@pytest.mark.parametrize("name", ["plant-200", "plant-dated", "crews-presses", "crews-assembly", "routes-9x9"])
def test_a_dispatched_plan_costs_what_the_dispatcher_says(name):
    problem = build_problem(initial_state(load_shop(CASES / f"{name}.json"))).problem
    constructor, random, costs = Constructor(problem), np.random.default_rng(0), set()
    for _ in range(5):
        cost, solution = constructor.build(varied_rule(random))
        assert cost == pytest.approx(evaluate(problem, solution).score.cost)
        costs.add(cost)
    assert len(costs) > 1


@pytest.mark.parametrize("name", ["plant-200", "flowshop-20x5", "routes-9x9"])
@pytest.mark.parametrize("fields", [("start", "machine"), ("start",)])
def test_dispatching_by_any_rule_keeps_pins_that_another_plan_keeps(name, fields):
    state = initial_state(load_shop(CASES / f"{name}.json"))
    plan, random = Planner().repair(state), np.random.default_rng(0)
    for place in random.choice(len(plan.operations), 4, replace=False):
        each = plan.operations[place]
        pin = {"start": each.start / plan.timebase.unit, "machine": each.machine}
        event = {"type": "operation_pinned", "time": 0, "order": each.order, "step": each.step}
        state = apply(state, event | {field: pin[field] for field in fields})
    problem = build_problem(state).problem
    constructor, pins = Constructor(problem), problem.tasks["pin"]
    for _ in range(5):
        _, solution = constructor.build(varied_rule(random, spread=0.35))
        pinned = solution.sequence[pins[solution.sequence] != NO_TIME]
        assert len(pinned) == 4
        assert timetable_of(problem, solution).start[pinned].tolist() == pins[pinned].tolist()


def overruns(shop):
    problem = build_problem(initial_state(shop)).problem
    constructor, random = Constructor(problem), np.random.default_rng(0)
    return [evaluate(problem, constructor.build(varied_rule(random, spread=0.35))[1]).score.overrun for _ in range(5)]


@pytest.mark.parametrize("minutes", [500, 800])
def test_dispatching_keeps_the_deadline_of_an_order_that_matters_little(minutes):
    shop = load_shop(CASES / "plant-200.json")
    name, first = next(iter(shop.orders.items()))
    slighted = replace(first, tardiness_weight=1e-6, release=0, deadline=minutes * 60)
    assert overruns(replace(shop, orders=shop.orders | {name: slighted})) == [0] * 5


def test_most_rules_keep_waits_that_leave_room_for_other_work():
    def with_waits(route):
        return replace(route, steps=(*(replace(step, max_wait=300 * 60) for step in route.steps[:-1]), route.steps[-1]))

    shop = load_shop(CASES / "plant-200.json")
    orders = {name: replace(each, routes=tuple(map(with_waits, each.routes))) for name, each in shop.orders.items()}
    assert overruns(replace(shop, orders=orders)).count(0) >= 3


def test_a_pin_that_cannot_be_met_is_missed_by_as_little_as_can_be():
    orders = [order("X", {"A": 10}, {"B": 2}), order("Y", {"B": 10}, {"B": 8})]
    floor = Floor(orders, ["X/1 A 0 10", "Y/1 B 0 10", "Y/2 B 10 18", "X/2 B 18 20"])
    floor.send(1, "operation_pinned", order="X", step="2", start=5)
    assert floor.planned("X/2") == ("B", 10, 12)
