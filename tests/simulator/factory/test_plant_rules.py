"""The factory keeps the rules of a real plant by itself, whatever it is told, and reports what goes wrong."""

import random

import pytest
from msgspec.structs import replace

from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model import events as kinds
from retakt.shop.model.schedule import Operation, Violation
from retakt.simulator.factory.day import Day
from retakt.simulator.factory.dispatch import RULES
from retakt.simulator.factory.outcome import outcome_of
from retakt.simulator.factory.plant import Factory
from retakt.simulator.factory.scenario import parse_scenario
from retakt.simulator.policies.local import opening_state
from tests.shop.check.test_plant_rules import AWAY, DAIRY, FLOW, HEAT, LOTS, SATURDAY, SLOW, STOCK, shop, step
from tests.shop.driver import order
from tests.simulator.days import GEARS, MISHAPS, ROUGH
from tests.simulator.physics import broken_physics


class Played:
    """A day under a rule, or under queues like "X/1+Y/1 Z/1" that ask for everything at once; + makes a batch."""

    def __init__(self, document, scenario=None, seed=0, rule=None, **queues):
        state = opening_state(parse_shop(document))
        day = Day(parse_scenario(scenario or {}, state.shop), state, seed)
        self.shop, self.factory, self.events = state.shop, Factory(state, day, rule=rule), []
        self.factory.receive({machine: list(entries(machine, text)) for machine, text in queues.items()})
        while reported := self.factory.advance():
            self.events += reported
        self.outcome = outcome_of(self.factory)
        self.ran = [f"{op.order}/{op.step} {op.start / 60:g} {op.end / 60:g}" for op in self.outcome.operations]

    def told(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


def entries(machine, text):
    for batch in text.split():
        for name, step_id in (member.split("/") for member in batch.split("+")):
            yield Operation(name, "1", step_id, machine, 0, 0, 0, batch=batch if "+" in batch else None)


SHIFTS = shop(
    {"A": {}},
    order("X", step("A", 100, needs={"crew": 1})),
    resources=[{"id": "crew", "capacity": 1, "calendar": "c"}],
    **{key: SATURDAY[key] for key in ("timezone", "start", "calendars")},
)


@pytest.mark.parametrize(
    ("document", "queues", "expected"),
    [
        (LOTS, {"L2": "X/1"}, ["X/1 7 32"]),
        (FLOW, {"A": "X/1", "B": "X/2"}, ["X/1 0 24", "X/2 18 28"]),
        (FLOW, {"A": "X/1", "F": "X/2"}, ["X/1 0 24", "X/2 25 55"]),
        (SLOW, {"A": "X/1", "B": "X/2"}, ["X/1 0 14", "X/2 8 28"]),
        (AWAY, {"U": "Y/1 X/1"}, ["X/1 0 10", "Y/1 0 20"]),
        (STOCK, {"A": "X/1", "B": "Y/1 Z/1"}, ["X/1 0 5", "Y/1 5 10", "Z/1 40 41"]),
        (SATURDAY, {"A": "X/1"}, ["X/1 0 160"]),
        (SHIFTS, {"A": "X/1"}, ["X/1 0 1480"]),
        (HEAT, {"F": "X/1+Y/1", "B": "V/1"}, ["V/1 0 5", "X/1 6 36", "Y/1 6 36"]),
        (HEAT, {"F": "X/1+Z/1"}, ["X/1 20 50", "Z/1 20 50"]),
        (HEAT, {"F": "X/1+W/1+Y/1+Z/1"}, ["X/1 6 36", "Y/1 6 36", "W/1 36 46", "Z/1 46 56"]),
    ],
)
def test_work_begins_as_soon_as_the_rules_allow_and_no_sooner(document, queues, expected):
    assert Played(document, **queues).ran == expected


@pytest.mark.parametrize("rule", RULES)
def test_a_dispatching_rule_fills_a_batch_and_overlaps(rule):
    small = shop({"F": {"batch": 3}}, *(order(name, step("F", fixed=10, family="hot")) for name in "wxyz"))
    assert sorted(row[4:] for row in Played(small, rule=rule).ran) == ["0 10", "0 10", "0 10", "10 20"]
    assert Played(SLOW, rule=rule).ran == ["X/1 0 14", "X/2 8 28"]


def test_a_rule_puts_off_a_forbidden_changeover():
    orders = [order(name, step("B", 10)) for name in ("nut", "plain", "berry")]
    played = Played(DAIRY | {"orders": orders}, rule="fifo")
    assert [row.split("/")[0] for row in played.ran] == ["nut", "berry", "plain"]
    assert played.outcome.violations == ()


def test_a_step_whose_parts_are_held_up_ends_after_they_have_come():
    failing = {"length": 3, "breakdowns": {"spread": 0, "machines": {"A": {"every": 10, "repair": 50}}}}
    days = (Played(SLOW, failing, seed, A="X/1", B="X/2") for seed in range(30))
    day = next(day for day in days if 8 < min(day.outcome.outages["A"], default=[0])[0] / 60 < 14)
    assert day.ran == ["X/1 0 64", "X/2 8 71"]


def test_broken_limits_are_counted():
    late = DAIRY | {"orders": [*DAIRY["orders"], order("big", step("B", 40))]}
    outcome = Played(late, A="nut/1", B="big/1 nut/2 plain/1").outcome
    assert outcome.violations == (
        Violation("max_wait", "nut", "1", 29 * 60),
        Violation("changeover", "plain", "1"),
        Violation("deadline", "nut", "2", 14 * 60),
    )
    assert (outcome.figures.limits_broken, outcome.figures.over_limits) == (3, 43)


TEN = shop({"A": {}, "B": {}}, order("X", step("A", 1), step("B", 2), quantity=10))


def test_after_scrap_the_later_steps_are_for_the_good_units():
    day = Played(TEN, {"scrap": {"share": 1}}, A="X/1", B="X/2")
    good = day.told(kinds.OperationFinished)[0].quantity
    assert 0 < good < 10
    assert day.ran == ["X/1 0 10", f"X/2 10 {10 + 2 * good}"]


def test_an_order_with_no_good_unit_ends_there():
    day = Played(TEN, {"scrap": {"share": 1, "loss": 1}}, A="X/1", B="X/2")
    assert (day.ran, day.told(kinds.OperationFinished)[0].quantity, day.factory.over) == (["X/1 0 10"], 0, True)


def test_a_step_that_is_put_aside_goes_on_with_the_rest():
    day = Played(TEN, {"pauses": {"share": 1, "duration": 5}}, A="X/1", B="X/2")
    pause, hold, resumed = day.told(kinds.OperationPaused)[0], day.told(kinds.OrderHeld)[0], day.outcome.operations[0]
    assert 0 < pause.done < 10 and pause.time == pause.done * 60
    assert (resumed.start, resumed.end - resumed.start) == (hold.until, (10 - pause.done) * 60)


def test_rework_does_a_step_again_for_some_units_without_new_material():
    document = STOCK | {"orders": [order("X", step("A", 1, consumes={"bar": 1}), quantity=10)]}
    day = Played(document, {"rework": {"share": 1}}, A="X/1")
    (reopened,) = day.told(kinds.OperationReopened)
    assert day.ran == ["X/1 0 10", f"X/1 10 {10 + reopened.quantity}"]
    assert day.factory.rules.storeroom.stock["bar"] == 0


def test_a_step_may_jump_the_queue():
    document = shop({"A": {}}, order("X", step("A", 5)), order("Y", step("A", 5)))
    assert Played(document, {"out_of_sequence": {"share": 1}}, A="X/1 Y/1").ran == ["Y/1 0 5", "X/1 5 10"]


def test_work_waits_for_a_receipt_that_slips():
    day = Played(STOCK, {"late_receipts": {"share": 1, "duration": 30}}, A="X/1", B="Y/1 Z/1")
    (news,) = day.told(kinds.MaterialChanged)
    assert news.time < 40 * 60 < news.receipts[0].at == day.outcome.operations[-1].start


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("on_breakdown", ["resume", "restart"])
def test_all_rules_hold_together_on_a_rough_day(rule, on_breakdown):
    day = Played(GEARS | {"on_breakdown": on_breakdown}, ROUGH, seed=2, rule=rule)
    assert broken_physics(day.shop, day.outcome) == []
    assert day.outcome.unfinished == ()
    assert len({op.batch for op in day.outcome.operations}) <= sum(op.step == "harden" for op in day.outcome.operations)


@pytest.mark.parametrize("seed", range(3))
def test_and_under_queues_that_make_no_sense(seed):
    state, shuffler = opening_state(parse_shop(GEARS)), random.Random(seed)
    factory = Factory(state, Day(parse_scenario(ROUGH | {"arrivals": []}, state.shop), state, seed))
    steps = [(order.id, step) for order in state.shop.orders.values() for step in order.routes[0].steps]
    for _ in range(300):
        shuffler.shuffle(steps)
        factory.receive(
            {
                name: [Operation(it, "1", step.id, name, 0, 0, 0, batch=shuffler.choice("abc")) for it, step in steps]
                for name in state.shop.machines
            }
        )
        factory.advance(factory.now + 900)
    outcome = outcome_of(factory)
    assert len(outcome.operations) >= 20
    assert broken_physics(state.shop, outcome) == []


def test_every_policy_meets_the_same_mishaps():
    def troubles(rule):
        day = Played(GEARS, ROUGH | MISHAPS | {"cancellations": {"share": 0}}, seed=4, rule=rule)
        assert day.outcome.unfinished == ()
        found = day.told(kinds.OperationReopened | kinds.MaterialChanged)
        found += [event for event in day.told(kinds.OperationFinished) if event.quantity is not None]
        found += [event for event in day.told(kinds.OperationPaused) if event.done]
        return sorted(repr(replace(event, id=None, time=None, seq=None)) for event in found), day.ran

    (first, ran), (second, ran_otherwise) = troubles("fifo"), troubles("spt")
    assert first == second and len({text.split("(")[0] for text in first}) == 4
    assert ran != ran_otherwise
