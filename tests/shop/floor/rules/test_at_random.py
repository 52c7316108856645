"""Random, often contradictory events on plants with every rule, and a memory so short that it is always full."""

import random

import pytest

from retakt.shop.floor import adopt, initial_state
from retakt.shop.floor.rules import upkeep
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.floor.tracing import forgetting
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.planner import Planner
from tests.shop.floor.test_at_random import traced_anew, work_shown
from tests.solvers.plan.rules.random_works import ALL_EVENTS, RandomWorks
from tests.solvers.support.random_shops import REPORTS
from tests.solvers.test_properties import SEEDS, happen


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_the_floor_keeps_every_rule_between_plans(seed, monkeypatch):
    draw = random.Random(seed)
    if draw.random() < 0.3:
        monkeypatch.setattr(forgetting, "VISITS_KEPT", 4)
        monkeypatch.setattr(upkeep, "ENTRIES_KEPT", 2)
    source, planner, clock = RandomWorks(draw), Planner(workers=1), 0
    state = initial_state(parse_shop(source.document), progress=draw.choice(("assumed", "assumed", "reported")))
    for number in range(48):
        if number % 8 == 0:
            state = adopt(state, planner.repair(state))
        clock += draw.choice((0, 0, 0.5, 1, 2))
        state, _ = happen(state, source, (*ALL_EVENTS, *REPORTS), clock - draw.choice((0, 0, 0, 1, 5)))
    assert load_state(dump_state(state)) == state
    assert work_shown(traced_anew(state)) == work_shown(state)
