"""Writes journals of random shops, each beside the floor that it held. The Python of 3bece23 runs this."""

import json
import random
import sys
from pathlib import Path

from msgspec.structs import replace

from retakt.daemon.clock import ShopClock
from retakt.daemon.intake import Delivery
from retakt.daemon.journal import Journal
from retakt.daemon.ledger import Ledger
from retakt.daemon.opening import opening_state, read_shop
from retakt.daemon.settings import Settings
from retakt.shop.snapshot import dump_state
from retakt.solvers.planner import Planner
from tests.solvers.support.random_shops import EVERY_EVENT, REPORTS, RandomShop


def write(folder, seed, planner, with_reports):
    """Write one random journal. Half of them end as a clean stop leaves them, and half as a kill does."""
    draw = random.Random(seed)
    source, shop = RandomShop(draw), folder / f"{seed}.json"
    shop.write_text(json.dumps(source.document))
    kinds = [kind for kind in EVERY_EVENT if with_reports or kind not in REPORTS]
    progress = draw.choice(("assumed", "reported"))
    settings = Settings(shop=str(shop), db=str(folder / f"{seed}.db"), clock="events", progress=progress)
    clock, time = ShopClock("events"), 0
    with Journal(settings.db_path) as journal:
        state = opening_state(read_shop(settings), settings, clock, None, ())
        ledger = Ledger(journal, state, clock, settings.journal)
        ledger.commit_state(state, "start", state.shop.orders)
        for number in range(draw.randint(5, 40)):
            if number:
                time += draw.choice((0, 0.5, 1, 2))
                event = source.event(ledger.state, kinds, time - draw.choice((0, 0, 0, 1, 5)))
                batch = ledger.new_batch()
                batch.add(Delivery("floor", json.dumps(event | {"id": f"e{number}"}).encode(), 0, print))
                ledger.commit_events(batch, 0)
            schedule = planner.repair(ledger.state)
            ledger.commit_schedule(replace(schedule, phase="final", version=ledger.state.version + 1))
            if draw.random() < 0.05:
                ledger.snapshot()
        if seed % 2 == 0:
            ledger.snapshot()
    (folder / f"{seed}-floor.json").write_bytes(dump_state(ledger.state))


if __name__ == "__main__":
    repairer = Planner(workers=1)
    for each in range(int(sys.argv[2])):
        write(Path(sys.argv[1]), each, repairer, sys.argv[3] == "True")
