"""Writes journals with edits, and mappings, each beside what it meant. The Python of 5966acc or later runs this."""

import contextlib
import io
import json
import random
import shlex
import shutil
import sys
from pathlib import Path

import msgspec
from msgspec.structs import replace

from retakt import Planner, load_shop, schedule_document
from retakt.daemon.journal.store import Journal
from retakt.daemon.planning.clock import ShopClock
from retakt.daemon.planning.intake import Delivery
from retakt.daemon.planning.ledger import Ledger
from retakt.daemon.planning.opening import opening_state, read_shop
from retakt.daemon.settings.values import Settings
from retakt.main import main
from retakt.shop.floor.editing.edits import ShopEdit
from retakt.shop.formats.documents.shop_document import shop_document

OPERATION = ("route", "step", "machine", "setup_start", "start", "end", "state")
MOST_QUESTIONS = 12


def floor_summary(state):
    """Return what a user can see of a floor as plain JSON values. Every release since 5966acc can run this."""

    def listed(operations):
        return [{key: getattr(operation, key) for key in OPERATION} for operation in operations]

    orders = {
        name: {"begun": listed(entry.begun), "planned": listed(entry.planned), "pinned": sorted(entry.pins)}
        | {"quantity": entry.order.quantity, "due": entry.order.due, "held_until": entry.held_until}
        for name, entry in state.orders.items()
    }
    machines = {name: {"speed": each.speed, "family": each.family} for name, each in state.machines.items()}
    summary = {
        "shop": shop_document(state.shop),
        "edited": sorted((item.section, item.id) for item in state.edited),
        "clock": (state.now, state.version, state.last_event),
        "open": sorted(orders),
        "orders": orders,
        "machines": machines,
        "downtime": {name: [span for span in state.downtime(name) if span[1] > state.now] for name in machines},
        "stock": {name: material.stock for name, material in state.materials.items()},
        "capacity": {name: resource.capacity for name, resource in state.resources.items()},
    }
    return json.loads(json.dumps(summary))


def shop_values(shop):
    return json.loads(msgspec.json.encode(shop, order="deterministic"))


def write_journal(folder, seed, planner, with_reports):
    """Write one random journal. Half of them end as a clean stop leaves them, and half as a kill does."""
    from tests.solvers.plan.random_plants import PLANT_EVENTS, RandomPlant
    from tests.solvers.support.random_shops import REPORTS

    draw = random.Random(seed)
    source, shop = RandomPlant(draw), folder / f"{seed}.json"
    shop.write_text(json.dumps(source.document))
    kinds = [kind for kind in PLANT_EVENTS if with_reports or kind not in REPORTS]
    progress = draw.choice(("assumed", "reported"))
    settings = Settings(shop=str(shop), db=str(folder / f"{seed}.db"), clock="events", progress=progress)
    clock, time = ShopClock("events"), 0
    with Journal(settings.db_path) as journal:
        state = opening_state(read_shop(settings), settings, clock, None, ())
        ledger = Ledger(journal, state, clock, settings.journal)
        ledger.commit_state(state, "start", state.shop.orders)
        for number in range(draw.randint(5, 40)):
            if number and draw.random() < 0.1:
                machine = draw.choice(source.document["machines"]) | {"repair_time": number}
                ledger.commit_edits([ShopEdit("machines", machine["id"], machine)], "console", "planner")
            elif number:
                time += draw.choice((0, 0.5, 1, 2))
                event = source.event(ledger.state, kinds, time - draw.choice((0, 0, 0, 1, 5)))
                batch = ledger.new_batch()
                batch.add(Delivery("floor", json.dumps(event | {"id": f"e{number}"}).encode(), 0, print))
                ledger.commit_events(batch, 0)
            schedule = replace(planner.repair(ledger.state), phase="final", version=ledger.state.version + 1)
            ledger.commit_schedule(schedule, json.dumps(schedule_document(schedule)).encode())
        if seed % 2 == 0:
            ledger.snapshot()
    (folder / f"{seed}-floor.json").write_text(json.dumps(floor_summary(ledger.state)))


def write_mapping(folder, export):
    """Import a copy of the export, and answer each question with its first choice."""
    folder.mkdir(parents=True)
    copy = (shutil.copytree if export.is_dir() else shutil.copy)(export, folder / export.name)
    answers = []
    for _ in range(MOST_QUESTIONS):
        with contextlib.redirect_stdout(printed := io.StringIO()), contextlib.redirect_stderr(printed):
            if main(["import", str(copy), *answers]) == 0:
                folder.with_suffix(".json").write_text(json.dumps([str(copy), shop_values(load_shop(copy))]))
                return
        hints = [line for line in printed.getvalue().splitlines() if line.lstrip().startswith("--answer")]
        answers += shlex.split(hints[0].rpartition(" if ")[0])[:2] if hints else []


if __name__ == "__main__":
    target, repairer = Path(sys.argv[1]), Planner(workers=1)
    for each in range(int(sys.argv[2])):
        write_journal(target, each, repairer, sys.argv[3] == "True")
    for sheet in sorted(Path("tests/shop/formats/sheets/exports").iterdir()):
        write_mapping(target / "imports" / sheet.stem, sheet)
