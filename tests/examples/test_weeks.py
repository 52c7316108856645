"""The examples with people, tanks and moulds, each run through a week in the simulated factory."""

from collections import Counter
from datetime import datetime
from functools import cache
from itertools import pairwise

from retakt.shop.check import check_schedule
from retakt.shop.formats.load import load_shop
from retakt.shop.model.schedule import by_machine
from retakt.simulator.factory.scenario import parse_scenario
from retakt.simulator.policies.local import Trial, opening_state, play
from retakt.solvers.planner import Planner
from tests.simulator.hindsight import rule_faults
from tests.support import ROOT

PLANTS = ("cnc-shop", "sauce-plant", "moulding-shop")
DAY = 24 * 60
ROUGH_WEEK = {
    "length": 4 * DAY,
    "noise": 0.1,
    "breakdowns": {"every": 8 * DAY, "repair": 120},
    "arrivals": [{"every": DAY, "lead_time": [4, 8]}],
    "illnesses": {"every": 10 * DAY, "duration": 480},
    "scheduler": {"iterations": 2000},
}


@cache
def first_plan(plant):
    state = opening_state(load_shop(ROOT / "examples" / f"{plant}.yaml"))
    return state, Planner(workers=1).improve(state, iterations=50_000)


def week(plant, scenario):
    state, plan = first_plan(plant)
    return Trial(state, plan, parse_scenario(scenario, state.shop), seed=1)


def through_a_rough_week(plant):
    """Return the shop and what ran, having held every published schedule, and the week itself, to the rule check."""
    trial, faults = week(plant, ROUGH_WEEK), []
    shop = trial.state.shop
    outcome = play(trial, "warm", lambda state, schedule: faults.extend(check_schedule(state, schedule)))
    assert faults == []
    assert rule_faults(shop, trial.day(), outcome) == []
    assert (outcome.unfinished, outcome.deadlocks, outcome.violations) == ((), (), ())
    assert outcome.figures.finished > len(shop.orders) >= 30
    assert outcome.figures.disruptions >= 10
    return shop, outcome


def test_the_cnc_shop_starts_nothing_at_night_but_runs_on_through_it():
    shop, outcome = through_a_rough_week("cnc-shop")

    def is_night(instant):
        return not 6 <= datetime.fromtimestamp(instant, shop.timebase.zone).hour < 22

    attended = [operation for operation in outcome.operations if operation.people]
    assert not any(is_night(operation.start) for operation in attended)
    assert {operation.machine for operation in attended if is_night(operation.end - 1)} == {
        "bar-lathe",
        "five-axis-mill",
    }
    turners = {one.person for operation in attended for one in operation.people if one.need == "turning"}
    assert turners == {"anna", "ben", "emil", "goran"}


def test_the_sauce_plant_keeps_each_batch_in_its_tank_until_it_is_filled():
    shop, outcome = through_a_rough_week("sauce-plant")
    fills = {operation.order: operation for operation in outcome.operations if operation.step == "fill"}
    cleanings = Counter(service.machine for service in outcome.services)
    for tank in ("tank-1", "tank-2", "tank-3", "tank-4"):
        batches = by_machine(outcome.operations)[tank]
        assert all(later.setup_start >= fills[batch.order].end for batch, later in pairwise(batches))
        assert {fills[batch.order].machine for batch in batches} <= set(shop.machines[tank].feeds)
        assert cleanings[tank] >= (len(batches) - 1) // 4 > 0


def test_the_moulding_shop_has_each_mould_on_one_press_and_sets_it_up_when_it_moves():
    shop, outcome = through_a_rough_week("moulding-shop")
    first_steps = {order.id: order.routes[0].steps[0] for order in outcome.orders}
    moves = 0
    for mould in shop.resources.keys() - {"crane"}:
        runs = [run for run in outcome.operations if run.step == "mould" and mould in first_steps[run.order].needs]
        for run, later in pairwise(sorted(runs, key=lambda run: run.start)):
            assert later.setup_start >= run.end
            if later.machine != run.machine:
                moves += 1
                assert later.setup >= first_steps[later.order].setup
    assert moves
    assert {"cap-mould", "tub-mould"} <= {service.resource for service in outcome.services}
