import numpy as np
import pytest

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


def test_a_pin_that_cannot_be_met_is_missed_by_as_little_as_can_be():
    orders = [order("X", {"A": 10}, {"B": 2}), order("Y", {"B": 10}, {"B": 8})]
    floor = Floor(orders, ["X/1 A 0 10", "Y/1 B 0 10", "Y/2 B 10 18", "X/2 B 18 20"])
    floor.send(1, "operation_pinned", order="X", step="2", start=5)
    assert floor.planned("X/2") == ("B", 10, 12)
