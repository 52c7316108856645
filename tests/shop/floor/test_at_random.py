"""Applies long runs of random, often contradictory events to random plants, with a history that is always full."""

import random
from contextlib import suppress

import pytest
from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor import adopt, effect_of, initial_state
from retakt.shop.floor.draft import Draft
from retakt.shop.floor.editing.reload import reload_shop, with_progress
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.floor.tracing import forgetting
from retakt.shop.floor.tracing.settling import settle
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.planner import Planner
from tests.shop.invariants import assert_sound
from tests.solvers.plan.random_plants import PLANT_EVENTS, RandomPlant
from tests.solvers.support.random_shops import REPORTS
from tests.solvers.test_properties import SEEDS, checked

ONCE_FAULTY = (162, 208, 228)


def order_book(draw, source, state, at):
    listed = [source.order(at) | {"id": name, "after": []} for name in state.orders if draw.random() < 0.3]
    missing = draw.choice(("keep", "keep", "cancel"))
    return {"type": "order_book", "time": source.instant(at), "orders": [*listed, source.order(at)], "missing": missing}


def settled(state, event):
    """Apply an event, and see that tracing came to an end. If it does not, the floor only warns."""
    effect = effect_of(state, parse_event(event, state.shop))
    assert "keep overruling each other" not in (effect.remark or "")
    return effect.state


def work_shown(state):
    return {name: (entry.begun, entry.lots) for name, entry in (state.orders | state.closed).items()}


def traced_anew(state):
    draft = Draft(state, state.now)
    for name in state.orders | state.closed:
        draft.retrace_order(name)
    settle(draft)
    return draft.state


@pytest.mark.parametrize("seed", dict.fromkeys((*SEEDS[::2], *ONCE_FAULTY)))
def test_the_floor_stays_sound_and_is_always_what_its_facts_lead_to(seed, monkeypatch):
    draw = random.Random(seed)
    for limit in ("VISITS_KEPT", "FACTS_KEPT", "SPEEDS_KEPT", "CLOSED_ORDERS_KEPT") if draw.random() < 0.5 else ():
        monkeypatch.setattr(forgetting, limit, 4)
    source, planner, clock = RandomPlant(draw), Planner(workers=1), 0
    state = initial_state(parse_shop(source.document), progress=draw.choice(("assumed", "reported")))
    for number in range(60):
        if number % 6 == 0:
            state = adopt(state, replace(checked(state, planner.repair(state)), phase="final"))
        clock += draw.choice((0, 0, 0.5, 1, 2))
        at, chance = clock - draw.choice((0, 0, 0, 1, 5)), draw.random()
        with suppress(InputError):
            if chance < 0.02:
                state = reload_shop(state, parse_shop(source.edited()), source.order_ids)
            elif chance < 0.03:
                state = with_progress(state, draw.choice(("assumed", "reported")))
            else:
                event = source.event(state, (*PLANT_EVENTS, *REPORTS), at)
                event = order_book(draw, source, state, at) if chance < 0.07 else event
                state = settled(state, event)
        assert_sound(state)
    assert load_state(dump_state(state)) == state
    assert work_shown(traced_anew(state)) == work_shown(state)
