import random
from contextlib import suppress

import pytest
from msgspec.structs import replace

from retakt.shop.errors import EventError
from retakt.shop.floor import adopt, advance, apply, initial_state, with_memory
from retakt.shop.floor.editing.reload import reload_shop
from retakt.shop.floor.retracting import selection
from retakt.shop.formats.documents.event_document import EVENT_FORMS, parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.planner import Planner
from tests.shop.driver import line, order
from tests.shop.floor.test_at_random import order_book
from tests.shop.invariants import assert_sound
from tests.solvers.plan.random_plants import PLANT_EVENTS, RandomPlant
from tests.solvers.test_properties import SEEDS, checked


@pytest.fixture
def floor():
    floor = line()
    floor.state = with_memory(floor.state)
    return floor


def test_a_slip_goes_with_all_that_was_inferred_from_it_and_the_plan_is_as_it_was(floor):
    plan = floor.repair().operations
    floor.report(2, "started", "X/2", machine="B", id="slip")
    floor.replan()
    assert (floor["X/1"], floor.planned("Y/1")) == ("done A 0 2", ("A", 2, 12))
    floor.send(3, "event_retracted", event="slip")
    repair = floor.repair()
    assert [(one.order, one.step, one.start, one.end) for one in repair.operations] == [
        (one.order, one.step, one.start, one.end) for one in plan
    ]
    assert (repair.changes["counts"]["retimed"], repair.version) == (2, floor.state.version + 1)


def test_later_events_stand_and_so_does_work_begun_by_the_plans_that_answered_them(floor):
    floor.send(1, "order_changed", order="Y", due=5, id="slip")
    floor.send(2, "order_arrived", order=order("Z", {"B": 5}))
    floor.take(["X/1 A 0 10 running", "Z/1 B 2 7", "X/2 B 10 20", "Y/1 A 10 20"])
    floor.send(4, "event_retracted", event="slip")
    assert (floor["Z/1"], floor.state.orders["Y"].order.due) == ("running B 2 7", None)


def test_a_second_retraction_changes_nothing_and_a_retraction_can_be_retracted(floor):
    floor.send(1, "order_cancelled", order="Y", id="cancel")
    floor.send(2, "event_retracted", event="cancel", id="undo")
    floor.send(3, "event_retracted", event="undo")
    assert "Y" not in floor.state.orders
    assert floor.send(4, "event_retracted", event="cancel").idle is None
    assert floor.send(5, "event_retracted", event="cancel").idle == "event 'cancel' is retracted already"
    assert "Y" in floor.state.orders


def test_an_event_that_a_later_one_depends_on_goes_only_after_that_one(floor):
    floor.send(1, "order_arrived", order=order("Z", {"B": 5}), id="new")
    floor.report(2, "started", "Z/1", machine="B", id="start")
    with pytest.raises(EventError, match=r"the later event 'start' depends on event 'new'.*no open order 'Z'"):
        floor.send(3, "event_retracted", event="new")
    for name in ("start", "new"):
        floor.send(3, "event_retracted", event=name)
    assert list(floor.state.orders) == ["X", "Y"]


def test_a_change_of_the_shop_since_stands(floor):
    floor.send(1, "machine_down", machine="A", id="slip")
    larger = floor.document | {"orders": [*floor.document["orders"], order("Z", {"B": 5})]}
    floor.state = reload_shop(floor.state, parse_shop(larger), ["X", "Y"])
    floor.send(3, "event_retracted", event="slip")
    assert (floor["X/1"], list(floor.state.orders)) == ("running A 0 10", ["X", "Y", "Z"])


def test_what_is_unknown_or_past_a_limit_is_refused(floor, monkeypatch):
    floor.send(1, "order_held", order="Y", id="hold")
    with pytest.raises(EventError, match="no event with the id 'other' has been accepted"):
        floor.send(2, "event_retracted", event="other")
    with pytest.raises(EventError, match="too old to retract: it did not come within the last 7 days"):
        floor.send(2 + 7 * 1440, "event_retracted", event="hold")
    monkeypatch.setattr(selection, "MOST_LATER_EVENTS", 2)
    for time in (2, 3, 4):
        floor.send(time, "tick")
    with pytest.raises(EventError, match="more than 2 events have followed it"):
        floor.send(5, "event_retracted", event="hold")


def test_the_past_that_a_floor_carries_is_bounded(floor):
    for day in range(1000):
        floor.state = apply(floor.state, parse_event({"type": "tick", "id": day, "time": day * 1440}, floor.state.shop))
    assert len(floor.state.past) < 250


KINDS = [kind for kind in EVENT_FORMS if kind != "event_retracted"]


def some_event(draw, source, state, at, kind=None):
    kind = kind or draw.choice(KINDS)
    document = order_book(draw, source, state, at) if kind == "order_book" else source.event(state, [kind], at)
    return parse_event(document, state.shop)


def bare(state):
    """Without what only says which event and schedule came last."""
    return replace(state, version=0, last_event=None, withdrawn=None, past=None, stale=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_event_and_its_retraction_leave_the_floor_as_if_neither_had_come(seed):
    assert set(PLANT_EVENTS) <= set(KINDS)
    draw = random.Random(seed)
    source, planner, clock, retracted = RandomPlant(draw), Planner(workers=1), 0, 0
    state = with_memory(initial_state(parse_shop(source.document), progress=draw.choice(("assumed", "reported"))))

    def answered(state):
        return adopt(state, replace(checked(state, planner.repair(state)), phase="final"))

    for number in range(8):
        clean = state = answered(state)
        clock += draw.choice((0, 1, 2))
        slip = some_event(draw, source, state, clock - draw.choice((0, 0, 3)), KINDS[(8 * seed + number) % len(KINDS)])
        try:
            state = apply(state, replace(slip, id=f"slip {number}"))
        except EventError:
            continue
        state = answered(state) if draw.random() < 0.5 else state
        clean, depends = advance(clean, state.now) if state.now > clean.now else clean, False
        for _ in range(draw.randint(0, 3)):
            clock += draw.choice((0, 1))
            event = some_event(draw, source, state, clock - draw.choice((0, 0, 3)))
            with suppress(EventError):
                state = apply(state, event)
                try:
                    clean = apply(clean, event)
                except EventError:
                    depends = True
        retraction = parse_event({"type": "event_retracted", "event": f"slip {number}"}, state.shop)
        if depends:
            with pytest.raises(EventError, match="depends on"):
                apply(state, retraction)
        else:
            state, retracted = apply(state, retraction), retracted + 1
            assert bare(state) == bare(advance(clean, state.now))
            assert_sound(state)
    assert retracted
