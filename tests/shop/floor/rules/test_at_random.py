"""Random, often contradictory events on plants with every rule. RETAKT_TEST_SEEDS=FIRST:END runs other seeds."""

import random
from contextlib import suppress

import pytest
from msgspec.structs import replace

from retakt.shop.errors import EventError, InputError
from retakt.shop.floor import adopt, advance, apply, initial_state, with_memory
from retakt.shop.floor.editing.reload import reload_shop, with_progress
from retakt.shop.floor.rules import upkeep
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.floor.tracing import forgetting
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.options import step_of
from retakt.shop.model.rules.blocking import occupants, waiting_parts
from retakt.solvers.planner import Planner
from tests.shop.floor.retracting.test_retractions import bare
from tests.shop.floor.test_at_random import order_book, settled, traced_anew, work_shown
from tests.shop.invariants import assert_sound
from tests.solvers.plan.rules.random_works import ALL_EVENTS, RandomWorks
from tests.solvers.support.random_shops import REPORTS
from tests.solvers.test_properties import SEEDS, checked

KINDS = (*ALL_EVENTS, *REPORTS, "order_book", "order_split")


def some_event(draw, source, state, at):
    """Draw an event of any kind, with the counts and options that the random plants leave out."""
    if (kind := draw.choice(KINDS)) == "order_book":
        return order_book(draw, source, state, at)
    event = source.event(state, [kind], at)
    if draw.random() < 0.3:
        if event["type"] == "operation_progress":
            del event["remaining"]
        options = {
            "operation_progress": {"done": draw.randint(0, 2)},
            "operation_finished": {"quantity": draw.randint(0, 3)},
            "operation_started": {"alone": True},
            "order_split": {"finished": True},
        }
        event |= options.get(event["type"], {})
    return event


def answered(state):
    return adopt(state, replace(checked(state, Planner(workers=1).repair(state)), phase="final"))


def assert_no_tank_is_lost(state):
    """A machine stays blocked only for an open order, and does stay blocked until that moves on or a report comes."""
    blocked = [one for one in occupants(state) if one.state == "done"]
    for operation in blocked:
        assert state.orders.keys() & waiting_parts(state, operation)
    for entry in (entry for entry in state.orders.values() if entry.begun and not entry.cancelled):
        last, machine = entry.begun[-1], state.machines[entry.begun[-1].machine]
        steps = entry.order.route(last.route).steps
        has_moved_on = any(step.id in entry.steps for step in steps[len(entry.begun) :]) or steps[-1].id == last.step
        was_emptied = any(time >= last.end for time in machine.releases) or any(
            visit.reported and visit.begin >= last.end for visit in machine.visits
        )
        if last.state == "done" and step_of(entry.order, last).blocks and not (has_moved_on or was_emptied):
            assert last in blocked or state.shop.machines[last.machine].unlimited


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_the_floor_and_its_repairs_keep_every_rule_through_events_reloads_and_restarts(seed, monkeypatch):
    draw = random.Random(seed)
    if draw.random() < 0.3:  # a memory so short that it is always full
        monkeypatch.setattr(forgetting, "VISITS_KEPT", 4)
        monkeypatch.setattr(upkeep, "ENTRIES_KEPT", 2)
    source, clock = RandomWorks(draw), 0
    state = initial_state(parse_shop(source.document), progress=draw.choice(("assumed", "assumed", "reported")))
    for number in range(48):
        if number % 6 == 0:
            restarted = load_state(dump_state(state))
            assert restarted == state
            state = answered(restarted)
        clock += draw.choice((0, 0, 0.5, 1, 2))
        chance = draw.random()
        with suppress(InputError):
            if chance < 0.03:
                state = reload_shop(state, parse_shop(source.edited()), source.order_ids)
            elif chance < 0.04:
                state = with_progress(state, draw.choice(("assumed", "reported")))
            else:
                event = some_event(draw, source, state, clock - draw.choice((0, 0, 0, 1, 5)))
                state = settled(state, event)
        assert_sound(state)
        assert_no_tank_is_lost(state)
    assert work_shown(traced_anew(state)) == work_shown(state)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_retraction_leaves_people_tanks_and_counters_as_if_the_event_had_never_come(seed):
    draw = random.Random(seed)
    source, clock, retracted = RandomWorks(draw), 0, 0
    state = with_memory(initial_state(parse_shop(source.document), progress=draw.choice(("assumed", "reported"))))
    for number in range(10):
        clock += draw.choice((0, 1, 2))
        with suppress(EventError):
            state = apply(state, parse_event(some_event(draw, source, state, clock), state.shop))
        clean = state = answered(state)
        slip = some_event(draw, source, state, clock - draw.choice((0, 0, 3))) | {"id": f"slip {number}"}
        try:
            state = answered(apply(state, parse_event(slip, state.shop)))
        except EventError:
            continue
        state = apply(state, parse_event({"type": "event_retracted", "event": slip["id"]}, state.shop))
        retracted += 1
        assert bare(state) == bare(advance(clean, state.now))
    assert retracted
