"""The journal of random plants with people, blocking, mounted tools and services."""

import json
import random

import pytest

from retakt.daemon.journal.recovery import read_state, recover
from retakt.daemon.journal.store import Journal
from retakt.daemon.planning.clock import ShopClock
from retakt.daemon.planning.ledger import Ledger
from retakt.daemon.planning.opening import opening_state, read_shop
from retakt.daemon.settings.values import Settings
from tests.daemon.journal.test_journal import publish, take_in
from tests.shop.floor.rules.test_at_random import some_event
from tests.solvers.plan.rules.random_works import RandomWorks
from tests.solvers.test_properties import SEEDS


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_a_restart_finds_people_tanks_and_counters_as_they_were(seed, tmp_path):
    draw, outcomes = random.Random(seed), []
    source = RandomWorks(draw)
    (shop := tmp_path / "shop.json").write_text(json.dumps(source.document))
    progress = ("assumed", "reported")[seed % 2]
    settings = Settings(shop=str(shop), db=str(tmp_path / "journal.db"), clock="events", progress=progress)
    clock = ShopClock(settings.clock)
    with Journal(settings.db_path) as journal:
        state = opening_state(read_shop(settings), settings, clock, None, ())
        ledger = Ledger(journal, state, clock, settings.journal)
        ledger.commit_state(state, "start", state.shop.orders)
        for number in range(36):
            if number % 4 == 0:
                publish(ledger, draw.choice(("repair", "final")))
            event = some_event(draw, source, ledger.state, number / 2 - draw.choice((0, 0, 3)))
            if number % 9 == 8:
                event = {"type": "event_retracted", "event": str(number - draw.randint(1, 3))}
            outcomes += take_in(ledger, event | {"id": str(number)})
            if number % 12 == 11:
                assert read_state(journal.path) == ledger.state
                ledger.snapshot()
                assert recover(journal) == ledger.state
    assert outcomes.count("accepted") > 10
