"""The terms `late`, `flow` and `cost`: known answers, and the engine's cost against the schedule's total."""

import random

import pytest
from msgspec.structs import replace

import retakt
from retakt.shop.check import check_schedule
from retakt.shop.errors import InputError
from retakt.shop.floor import adopt, advance, initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.plan.prices import without_near_prices
from retakt.solvers.planner import Planner
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.timing.evaluation import score_of
from retakt.solvers.timing.timetable import new_timetable
from tests.solvers.plan.random_plants import RandomPlant


def order(name, machines, **fields):
    return {"id": name, "routes": [{"steps": [{"machines": machines}]}], **fields}


SHOPS = {
    # Least tardiness has A first, and then all three are late.
    "late": (
        [{"id": "M"}],
        [order("A", {"M": 10}, due=9), order("B", {"M": 4}, due=13), order("C", {"M": 4}, due=13, tardiness_weight=2)],
        1,
    ),
    # The shortest first: 2 + 12, and C counts from its release.
    "flow": ([{"id": "M"}], [order("A", {"M": 10}), order("B", {"M": 2}), order("C", {"M": 3}, release=50)], 17),
    # The slow machine is the cheaper one for A, and with its setup the dearer one for B.
    "cost": (
        [{"id": "fast", "rate": 5}, {"id": "slow", "rate": 1}],
        [
            order("A", {"fast": 4, "slow": 10}),
            {"id": "B", "routes": [{"steps": [{"machines": {"fast": 1, "slow": 20}, "setup": 2}]}]},
        ],
        25,
    ),
}


def solved(document, solver="default"):
    state = initial_state(parse_shop(document))
    schedule = Planner(solver, workers=1).improve(state, iterations=20_000)
    assert check_schedule(state, schedule) == []
    return schedule


@pytest.mark.parametrize("solver", ["default", "cpsat"])
@pytest.mark.parametrize("term", SHOPS)
def test_each_term_is_minimised(term, solver):
    machines, orders, best = SHOPS[term]
    objective = solved({"machines": machines, "orders": orders, "objective": {term: 3}}, solver).objective
    assert (getattr(objective, term), objective.total) == (best, 3 * best)


def test_the_milp_takes_flow_and_cost_and_refuses_late():
    shops = {term: {"machines": shop[0], "orders": shop[1], "objective": {term: 1}} for term, shop in SHOPS.items()}
    for term in ("flow", "cost"):
        schedule = solved(shops[term], "milp")
        assert schedule.objective.total == schedule.bound == SHOPS[term][2]
    with pytest.raises(InputError, match="no term for `late`"):
        solved(shops["late"], "milp")


def test_cpsat_keeps_a_pin_whatever_that_costs():
    orders = [order("A", {"M": 100}, due=100, tardiness_weight=10**8), order("B", {"M": 10})]
    state = initial_state(parse_shop({"machines": [{"id": "M"}], "orders": orders, "objective": {"tardiness": 1}}))
    state = retakt.apply(state, {"type": "operation_pinned", "order": "B", "step": "1", "start": 20})
    schedule = Planner("cpsat", workers=1).improve(state, iterations=20_000)
    assert (schedule.violations, schedule.objective.total, schedule.bound) == ((), 30 * 10**8, 30 * 10**8)


def test_a_batch_costs_once_and_a_pause_costs_nothing():
    machines = [{"id": "oven", "batch": 2, "rate": 2, "downtime": [[5, 105]]}]
    orders = [order("A", {"oven": 30}, family="x"), order("B", {"oven": 20}, family="x")]
    schedule = solved({"machines": machines, "orders": orders, "objective": {"cost": 1, "makespan": 1}})
    assert (schedule.objective.cost, schedule.objective.makespan) == (60, 130)


@pytest.mark.parametrize("seed", range(25))
def test_the_engine_and_the_rule_check_agree_on_the_total(seed):
    draw = random.Random(seed)
    document = RandomPlant(draw).document
    document["objective"] = document.get("objective", {}) | {"late": 7, "flow": 0.5, "cost": 2}
    document["machines"] = [machine | {"rate": draw.choice((0, 1, 2.5))} for machine in document["machines"]]
    state = initial_state(parse_shop(document))
    for _ in range(3):
        backlog, repaired = repair(state)
        schedule, problem = backlog.schedule(repaired, "repair"), without_near_prices(backlog.problem)
        assert check_schedule(state, schedule) == []
        cost = score_of(problem, repaired.solution, new_timetable(problem)).cost
        assert cost / state.shop.timebase.unit == pytest.approx(schedule.objective.total, abs=1e-4)
        state = advance(adopt(state, replace(schedule, phase="final")), state.now + 3 * state.shop.timebase.unit)
