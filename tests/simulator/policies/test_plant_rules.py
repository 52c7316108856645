"""Checks that the planner and the simulated factory, which share no code, agree on every rule."""

import pytest

from retakt.shop.check import check_schedule
from retakt.shop.floor import adopt, advance, initial_state
from retakt.simulator.factory.plant import queues_of
from retakt.simulator.policies.local import play
from retakt.solvers.planner import Planner
from tests.simulator.days import MISHAPS, ROUGH, planned, trial
from tests.simulator.factory.test_factory import done, follow
from tests.simulator.policies.test_policies import checked

BRIEF = ROUGH | {"length": 60, "scheduler": {"iterations": 50}}


def test_an_undisturbed_day_is_the_plan_to_the_second():
    state, plan = planned("gears")
    outcome, _ = follow(state, queues_of(plan, state.shop.machines))
    assert set(outcome.operations) == done(plan.operations)
    assert set(outcome.violations) == set(plan.violations)


@pytest.mark.parametrize("minute", [30, 65, 100, 150, 200])
def test_it_takes_over_in_mid_shift(minute):
    state, plan = planned("gears")
    later = advance(adopt(initial_state(state.shop), plan), state.now + 60 * minute)
    replan = Planner(workers=1).repair(later)
    outcome, _ = follow(adopt(later, replan), queues_of(replan, state.shop.machines))
    assert set(outcome.operations) == done(replan.operations)


@pytest.mark.parametrize("policy", ["right-shift", "cold"])
def test_each_kind_of_policy_gets_through_a_rough_day(policy):
    assert checked(trial("gears", BRIEF, seed=1), policy).figures.finished >= 8


@pytest.mark.parametrize("on_breakdown", ["resume", "restart"])
def test_and_through_scrap_pauses_rework_and_late_receipts(on_breakdown):
    faults = []
    day = trial("gears", BRIEF | MISHAPS, seed=2, on_breakdown=on_breakdown)
    outcome = play(day, "warm", lambda state, schedule: faults.extend(check_schedule(state, schedule)))
    assert (faults, outcome.unfinished) == ([], ())
    assert outcome.broken_off and len(outcome.operations) > len({(op.order, op.step) for op in outcome.operations})
