from dataclasses import replace

import pytest

from retakt.shop.check import check_schedule
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.options import step_of
from retakt.shop.model.schedule import by_machine
from retakt.simulator.factory.scenario import Scenario
from retakt.simulator.policies.local import POLICIES, Trial, play
from retakt.solvers.planner import Planner
from tests.simulator.days import ROUGH, SCENARIOS, plan_for, trial
from tests.simulator.physics import broken_physics, hours


def checked(day, policy):
    faults = []
    outcome = play(day, policy, lambda state, schedule: faults.extend(check_schedule(state, schedule)))
    assert faults == []
    assert broken_physics(day.state.shop, outcome) == []
    # Only an order that waits for a cancelled one may be left.
    kept = {order.id: order for order in outcome.orders}
    left = set(outcome.unfinished)
    assert all(any(other in left or other not in kept for other in kept[name].after) for name in left)
    return outcome


@pytest.mark.parametrize("policy", POLICIES)
def test_each_policy_gets_through_a_rough_day(policy):
    figures = checked(trial("presses", ROUGH, seed=1), policy).figures
    assert figures.disruptions >= 10 and figures.finished >= 12


@pytest.mark.parametrize("seed", range(2))
def test_work_lost_in_a_breakdown_is_done_again(seed):
    day = trial("presses", ROUGH | {"noise": 0}, seed, on_breakdown="restart", freeze=30)
    outcome, shop = checked(day, "warm"), day.state.shop
    orders, done = {order.id: order for order in outcome.orders}, {op.order: op for op in outcome.operations}
    lost = [op for op in outcome.broken_off if op.order in orders]
    assert lost and all(done[op.order].start >= op.end for op in lost)
    for op in (op for op in outcome.operations if op.order in orders):
        assert not any(op.start < failure < op.end for failure, _ in outcome.outages[op.machine])
        whole = step_of(orders[op.order], op).duration(op.machine, orders[op.order].quantity)
        assert hours(shop, outcome, op.machine).worked(op.start, op.end) == whole


@pytest.mark.parametrize(("shop", "seed"), [("presses", 0), ("presses", 1), (SCENARIOS / "jobshop" / "shop.yaml", 0)])
def test_queues_that_arrive_long_out_of_date_are_safe_to_follow(shop, seed):
    slow = ROUGH | {"length": 100, "scheduler": {"iterations": 300, "solve_time": 6, "latency": 15}}
    prompt = slow | {"scheduler": {"iterations": 300}}
    late, soon = (checked(trial(shop, scenario, seed), "unconstrained") for scenario in (slow, prompt))
    assert late.operations != soon.operations


def test_a_day_repeats_exactly_and_another_seed_is_another_day():
    first, again, other = (play(trial("presses", ROUGH, seed), "warm") for seed in (5, 5, 6))
    assert first == again
    assert first.operations != other.operations


def test_a_slow_scheduler_gives_another_day():
    def ends(solve_time):
        scenario = ROUGH | {"scheduler": {"iterations": 1000, "solve_time": solve_time}}
        return play(trial("presses", scenario, seed=1), "unconstrained").operations

    assert ends(0) != ends(20)


def test_right_shift_moves_nothing():
    day = trial(SCENARIOS / "jobshop" / "shop.yaml", {"noise": 0.2, "breakdowns": {"every": 200, "repair": 40}})
    outcome = play(day, "right-shift")
    assert outcome.figures.disruptions and outcome.figures.moved == 0
    planned, ran = (by_machine(operations) for operations in (day.plan.operations, outcome.operations))
    assert all([op.order for op in ran[name]] == [op.order for op in queue] for name, queue in planned.items())


def sequence(rule, machines, orders, **keys):
    orders = [{"id": name, "routes": [{"steps": [{"machines": times}]}], **rest} for name, times, rest in orders]
    outcome = play(Trial(*plan_for(parse_shop({"machines": machines, "orders": orders, **keys})), Scenario(), 0), rule)
    return " ".join(f"{op.order}@{op.machine}" for op in outcome.operations)


@pytest.mark.parametrize(("rule", "expected"), [("fifo", "wxyz"), ("spt", "wyzx"), ("edd", "wxzy"), ("atcs", "wzxy")])
def test_each_rule_has_its_own_order(rule, expected):
    orders = [
        ("w", {"m": 10}, {"due": 0}),
        ("x", {"m": 9}, {"release": 1, "due": 10}),
        ("y", {"m": 3}, {"release": 2, "due": 500}),
        ("z", {"m": 6}, {"release": 3, "due": 12}),
    ]
    assert sequence(rule, [{"id": "m"}], orders) == " ".join(f"{name}@m" for name in expected)


def test_a_rule_uses_a_slow_machine_only_when_that_is_sooner():
    orders = [(name, {"slow": 25, "fast": 10}, {}) for name in "xyz"]
    machines = [{"id": "slow"}, {"id": "fast"}]
    assert sequence("fifo", machines, orders[:2]) == "x@fast y@fast"
    assert sequence("fifo", machines, orders) == "x@fast y@fast z@slow"


def test_a_budget_takes_the_place_of_the_count_of_moves(monkeypatch):
    day, limits, improve = replace(trial("presses", ROUGH, seed=1), budget=0.002), set(), Planner.improve

    def noting(planner, state, budget, *, iterations, **options):
        limits.add((budget, iterations))
        return improve(planner, state, budget, iterations=iterations, **options)

    monkeypatch.setattr(Planner, "improve", noting)
    checked(day, "warm")
    assert limits == {(0.002, None)}
