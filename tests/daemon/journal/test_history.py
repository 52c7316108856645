"""`retakt history` and `retakt replay`, and the journal of format 1 that every release must open."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from retakt.daemon.journal.records import EventRecord
from retakt.daemon.journal.recovery import read_state, recover
from retakt.daemon.journal.replay import recorded
from retakt.daemon.journal.store import Journal
from retakt.main import main
from retakt.shop.formats.documents.event_document import read_placed_events
from tests.daemon.harness import arrival, operation_of, orders_in
from tests.daemon.journal.first_release import differences

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def journal(tmp_path):
    return shutil.copy(STORED / "format-1.db", tmp_path / "works.db")


@pytest.fixture
def command(capsys, journal):
    def run(name, *words, status=0):
        assert main([name, str(journal), *map(str, words)]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return run


def test_a_daemon_carries_on_from_the_stored_journal(site, journal):
    """It was left by a kill, so the events after its last snapshot are applied again."""
    shutil.copy(STORED / "works.json", site.shop)
    peer = site.peer()
    daemon = site.embedded().online()
    first = peer.final("last")
    assert first["version"] > json.loads((STORED / "last-schedule.json").read_text())["version"]
    assert orders_in(first) == {"B", "C", "D", "=E", "F"}
    assert [each["order"] for each in first["unscheduled"]] == ["G"]
    assert operation_of(first, "D", "cut")["machine"] == "saw/2"
    peer.send(arrival("=E"))
    daemon.await_metric("retakt_events_total", 1, outcome="duplicate")


def test_the_stored_journal_gives_the_plan_that_was_in_force(journal):
    state, schedule = read_state(journal), json.loads((STORED / "last-schedule.json").read_text())
    show = state.shop.timebase.show_instant
    in_force = [each for entry in state.orders.values() for each in entry.begun + entry.planned]
    assert {(each.order, each.step, each.machine, show(each.end), each.state) for each in in_force} == {
        (each["order"], each["step"], each["machine"], each["end"], each["state"]) for each in schedule["operations"]
    }
    assert (state.version, show(state.now)) == (schedule["version"], schedule["now"])


def test_a_journal_of_format_1_keeps_the_floor_that_its_own_rules_made(tmp_path):
    """After its last snapshot a step is set aside and started again, and a change and a pin are overtaken."""
    path = shutil.copy(STORED / "format-1-overtaken.db", tmp_path)
    state, expected = read_state(path), json.loads((STORED / "format-1-overtaken-floor.json").read_text())
    assert list(state.orders) == list(expected["orders"])
    for name, entry in state.orders.items():
        rows = [[op.step, op.machine, op.state, op.setup_start, op.start, op.end] for op in entry.begun + entry.planned]
        found = {"operations": rows, "quantity": entry.order.quantity, "held_until": entry.held_until}
        assert (found | {"pins": list(entry.pins)}).items() <= expected["orders"][name].items()
    assert (state.machines["P"].speed, list(state.machines["P"].outage)) == (0.5, expected["machines"]["P"]["outage"])

    with Journal(Path(path)) as upgraded:
        assert recover(upgraded) == state
        assert [record.outcome for record in upgraded.records(EventRecord)] == ["accepted"] * 11
        assert recorded(upgraded, upgraded.last_number()).figures().items() >= {"events": 11, "refused": 0}.items()


def test_a_step_that_format_1_only_inferred_displaces_no_reported_work(tmp_path):
    """O1's first step is known only by the finish of its second, and is listed inside O0's run on M2."""
    state = read_state(shutil.copy(STORED / "format-1-inferred.db", tmp_path))
    assert state.orders["O0"].begun[0].start == state.shop.start
    assert list(differences((STORED / "format-1-inferred-floor.json").read_bytes(), state)) == []


def test_a_late_breakdown_with_no_end_that_format_1_had_overtaken_costs_no_work(tmp_path):
    """While O0 runs on M1, that is down from 15 to 18, and is then said to be down for good from 12.5."""
    state = read_state(shutil.copy(STORED / "format-1-late-breakdown.db", tmp_path))
    assert [operation.state for operation in state.orders["O0"].begun] == ["running"]
    assert list(differences((STORED / "format-1-late-breakdown-floor.json").read_bytes(), state)) == []


def test_events_and_schedules_are_listed(command):
    rejected = command("history", "--outcome", "rejected").splitlines()
    assert rejected[0].split() == ["received", "time", "outcome", "type", "id", "event"]
    assert len(rejected) == 3
    assert "lathe" in rejected[1]
    (down,) = map(json.loads, command("history", "--json", "--id", "down").splitlines())
    assert (down["outcome"], down["event"]["machine"], down["time"]) == (
        "accepted",
        "saw-1",
        "2027-03-01T06:05:00+01:00",
    )
    (last,) = map(json.loads, command("history", "--schedules", "--json", "--last", 1).splitlines())
    assert json.loads(command("history", "--schedule", last["version"])) == json.loads(
        (STORED / "last-schedule.json").read_text()
    )


def test_exports_can_be_read_back(command, journal, tmp_path):
    for name in ("events.jsonl", "events.json", "events.csv"):
        command("history", "--output", tmp_path / name)
    listed = json.loads((tmp_path / "events.json").read_text())
    events = read_placed_events(tmp_path / "events.jsonl", read_state(journal).shop)
    assert [event.id for _, event in events] == [each["id"] for each in listed if each["outcome"] == "accepted"]
    assert all(event.time for _, event in events)
    with (tmp_path / "events.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(listed)
    assert "'=1+1" in [row["id"] for row in rows]

    command("history", "--backup", tmp_path / "copy.db")
    assert read_state(tmp_path / "copy.db") == read_state(journal)


def test_mistakes_are_status_2(command, journal, tmp_path, capsys):
    assert "no schedule of version 999" in command("history", "--schedule", 999, status=2)
    assert "must end in" in command("history", "--output", tmp_path / "events.txt", status=2)
    assert "exists already" in command("history", "--backup", journal, status=2)
    assert "--eagerness" in command("replay", "--eagerness", 0, 2, status=2)
    assert "'shift'" in command("replay", "--weight", "shfit=0", status=2)
    assert main(["history", str(tmp_path / "absent.db")]) == 2
    assert "no such journal" in capsys.readouterr().err


def test_a_replay_shows_what_other_settings_would_have_done(command, journal, warm_engine):
    before, exactly = journal.read_bytes(), ("--json", "--iterations", 2000, "--workers", 1, "--ignore-reports")
    printed = command("replay", *exactly, "--least-gain", 0, 1)
    recorded, eager, never = json.loads(printed)
    assert [row["settings"] for row in (recorded, eager, never)] == ["recorded", "least_gain=0", "least_gain=1"]
    assert recorded["events"] == eager["events"] + eager["refused"] + 3  # its three reports
    assert eager["moved"] > never["moved"]
    assert eager["tardiness"] < never["tardiness"]
    assert command("replay", *exactly, "--least-gain", 0, 1) == printed
    assert journal.read_bytes() == before
