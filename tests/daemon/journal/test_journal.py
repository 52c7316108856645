"""Tests recovery, retention and the journal's file format, without a broker."""

import contextlib
import json
import random
import sqlite3
import time
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from retakt.daemon.journal.file import FORMAT
from retakt.daemon.journal.records import EventRecord, SnapshotRecord
from retakt.daemon.journal.recovery import read_state, recover
from retakt.daemon.journal.store import Journal, JournalReader
from retakt.daemon.planning.clock import ShopClock
from retakt.daemon.planning.intake import Delivery
from retakt.daemon.planning.ledger import Ledger
from retakt.daemon.planning.opening import opening_state, read_shop
from retakt.daemon.planning.sequences import Sequences
from retakt.daemon.publishing.rows import RowCache
from retakt.daemon.settings.values import JournalSettings, Settings
from retakt.shop.errors import InputError
from retakt.shop.floor import advance
from retakt.shop.floor.editing.edits import ShopEdit
from retakt.solvers.planner import Planner
from tests.daemon.conftest import SetClock
from tests.support import CASES

DAY = 86400


@contextlib.contextmanager
def new_ledger(folder, case, **options):
    settings = Settings(shop=str(CASES / f"{case}.json"), db=str(folder / "journal.db"), **options)
    clock = ShopClock(settings.clock, unix_time=SetClock())
    with Journal(settings.db_path) as journal:
        state = opening_state(read_shop(settings), settings, clock, None, ())
        ledger = Ledger(journal, state, clock, settings.journal)
        ledger.commit_state(state, "start", state.shop.orders)
        yield ledger


def take_in(ledger, *events):
    batch = ledger.new_batch()
    batch.add(Delivery("test", json.dumps(events).encode(), 0, print))
    ledger.commit_events(batch, 0)
    return [record.outcome for record in batch.records]


def publish(ledger, phase):
    schedule = Planner().repair(advance(ledger.state, ledger.clock.now(ledger.state)))
    schedule = replace(schedule, phase=phase)
    ledger.commit_schedule(schedule, RowCache(ledger.clock.kind).write(schedule).payload)


def random_event(chance, state):
    machine = chance.choice(list(state.machines))
    name, entry = chance.choice([*state.orders.items(), ("gone", None)])
    next_up = entry.planned[0] if entry and entry.planned else None
    operation = {"order": name, "step": next_up.step if next_up else "1"}
    event = chance.choice(
        [
            {"type": "machine_down", "machine": machine},
            {"type": "machine_up", "machine": machine},
            {"type": "machine_speed", "machine": machine, "factor": chance.uniform(0.5, 2)},
            {"type": "order_changed", "order": name, "quantity": chance.randint(1, 3)},
            {"type": chance.choice(["order_cancelled", "order_held", "order_released"]), "order": name},
            {"type": "operation_started", "machine": next_up.machine if next_up else machine, **operation},
            {"type": "operation_progress", "remaining": chance.uniform(0, 30), **operation},
            {"type": "operation_finished", **operation},
        ]
    )
    time = state.shop.timebase.show_instant(state.now + chance.randint(-300, 400))
    return event | {"id": chance.randint(1, 200)} | ({"time": time} if chance.random() < 0.8 else {})


@pytest.mark.parametrize(
    ("case", "clock", "progress"),
    [
        ("plant-200", "wall", "assumed"),
        ("plant-dated", "events", "assumed"),
        ("crews-presses", "wall", "reported"),
        ("routes-9x9", "events", "reported"),
    ],
)
def test_recovery_gives_exactly_the_state_that_was_live(tmp_path, warm_engine, case, clock, progress):
    chance, outcomes = random.Random(case), []
    with new_ledger(tmp_path, case, clock=clock, progress=progress) as ledger:
        for step in range(60):
            ledger.clock.unix_time.read.time += chance.randint(0, 400)
            outcomes += take_in(ledger, *(random_event(chance, ledger.state) for _ in range(chance.randint(1, 3))))
            if chance.random() < 0.6:
                publish(ledger, chance.choice(["repair", "final"]))
            if step % 20 == 19:
                assert read_state(ledger.journal.path) == ledger.state
                ledger.snapshot()
                assert recover(ledger.journal) == ledger.state
    assert set(outcomes) == {"accepted", "duplicate", "rejected"}


def test_a_schedule_that_cannot_be_adopted_does_not_block_the_next_start(tmp_path, warm_engine, monkeypatch):
    with new_ledger(tmp_path, "granite-example", clock="events") as ledger:
        monkeypatch.setattr("retakt.daemon.journal.recovery.adopt", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            publish(ledger, "final")
        ledger.tidy(idle=False)
        assert recover(ledger.journal).version == 1


def test_an_edit_of_the_shop_outlasts_a_restart_until_the_file_changes_that_field(tmp_path):
    with new_ledger(tmp_path, "granite-example", clock="events") as ledger:
        settings, file = Settings(clock="events"), ledger.state.shop
        first = next(iter(file.machines))
        edits = [ShopEdit("machines", "new", {}), ShopEdit("machines", first, {"repair_time": 7})]
        assert ledger.commit_edits([*edits, ShopEdit("products", "p", {})], "http", "planner").outcome == "rejected"
        assert ledger.state.shop is file
        assert ledger.commit_edits(edits, "http", "planner").reason is None
        assert ledger.commit_edits(edits, "http", "planner").reason.startswith("changed nothing")
        assert [record.role for record in ledger.journal.records(EventRecord)] == ["planner"] * 3

        def restarted(shop):
            return opening_state(shop, settings, ledger.clock, recover(ledger.journal), file.orders).shop.machines

        assert restarted(file) == ledger.state.shop.machines
        changed = replace(file.machines[first], repair_time=1)
        machines = restarted(replace(file, machines=file.machines | {first: changed}))
        assert (machines[first], "new" in machines) == (replace(changed, setups=None), True)


def test_the_journal_says_what_changed_nothing_and_which_orders_of_a_book_are_rejected(tmp_path):
    with new_ledger(tmp_path, "granite-example", clock="events") as ledger:
        machine = next(iter(ledger.state.machines))
        book = {"type": "order_book", "id": "b", "orders": [{"id": "N", "product": "none"}]}
        assert take_in(ledger, {"type": "machine_up", "machine": machine}, book) == ["accepted", "accepted", "rejected"]
        idle, _, bad = ledger.journal.records(EventRecord)
        assert idle.reason.startswith(f"changed nothing: machine {machine!r} was not down")
        assert (bad.id, bad.sent) == ("b", {"order": "N"})
        assert recover(ledger.journal) == ledger.state


def tidy(ledger):
    while ledger.tidy(idle=True):
        pass


def test_the_disk_stays_bounded_and_ids_outlast_the_history(tmp_path, warm_engine):
    with new_ledger(tmp_path, "plant-200", clock="events", journal=JournalSettings(max_megabytes=1)) as ledger:
        publish(ledger, "final")
        for number in range(200):
            take_in(ledger, {"type": "tick", "id": number, "meta": "x" * 20_000})
            tidy(ledger)
        assert ledger.journal.size() <= 1e6
        first = next(ledger.journal.records(EventRecord))
        assert int(first.id) > 100
        assert next(ledger.journal.records(SnapshotRecord)).number < first.number
        assert take_in(ledger, {"type": "tick", "id": 0}) == ["duplicate"]
        assert recover(ledger.journal) == ledger.state
    assert (tmp_path / "journal.db").stat().st_size < 1.5e6


def test_old_history_and_old_ids_are_forgotten(tmp_path, monkeypatch):
    limits = JournalSettings(keep_days=2, id_days=7)
    with new_ledger(tmp_path, "granite-example", clock="events", journal=limits) as ledger:
        system = ledger.clock.unix_time.read
        offset = time.monotonic() - system.time
        passing = SimpleNamespace(monotonic=lambda: system.time + offset)
        monkeypatch.setattr("retakt.daemon.planning.clock.time", passing)
        for day in range(10):
            system.time += DAY
            take_in(ledger, {"type": "tick", "id": day})
            ledger.snapshot()
            tidy(ledger)
        assert [record.id for record in ledger.journal.records(EventRecord)] == ["7", "8", "9"]
        again = take_in(ledger, *({"type": "tick", "id": day} for day in (1, 2)))
        assert again == ["accepted", "duplicate"]


def test_files_that_are_not_this_format_are_refused_and_left_alone(tmp_path):
    newer, foreign, text = (tmp_path / name for name in ("newer.db", "foreign.db", "text.db"))
    Journal(newer).close()
    for path, statement in ((newer, f"PRAGMA user_version = {FORMAT + 1}"), (foreign, "CREATE TABLE stock (item)")):
        with contextlib.closing(sqlite3.connect(path)) as connection:
            connection.execute(statement)
    text.write_text("machines: []\n" * 50)
    for path, message in ((newer, "newer retakt"), (foreign, "another program"), (text, "not a database")):
        before = path.read_bytes()
        for opener in (Journal, JournalReader):
            with pytest.raises(InputError, match=message):
                opener(path)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("numbers", "missed"),
    [
        ([5, 6, 7], []),
        ([1, 2, 5, 6, 9], [2, 2]),
        ([1, 3, 2, 4], [1]),
        ([2, 3, 1, 4], []),
        ([3, 4, 1, 2, 6], [1]),
        ([7, 8, 1, 2, 4], [1]),
        ([5000, 5001, 3, 4, 6], [1]),
    ],
)
def test_gaps_late_numbers_and_senders_that_begin_anew(numbers, missed):
    sequences = Sequences(lambda source: None)
    for number in numbers:
        sequences.see("mes", number, repeated=False)
    assert [gap.missed for gap in sequences.gaps] == missed


@pytest.mark.parametrize("count", [1, 33, 211])
def test_repeats_are_found_among_any_number_of_events(tmp_path, count):
    ticks = [{"type": "tick", "id": f"t{number}"} for number in range(2 * count)]
    with new_ledger(tmp_path, "plant-200") as ledger:
        assert take_in(ledger, *ticks[::2]) == ["accepted"] * count
        assert take_in(ledger, *ticks, ticks[-1]) == ["duplicate", "accepted"] * count + ["duplicate"]
