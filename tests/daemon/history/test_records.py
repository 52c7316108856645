"""The records in a daemon's journal, as `retakt report`, the API and `{prefix}/completed` show them."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from retakt.main import main
from tests.daemon.harness import SHOP, until

STORED = Path(__file__).parent.parent / "journal" / "stored"
DAY = 1440


def work(name, begin, **finish):
    """The reports of an order that is cut for 40 minutes, at half speed, and polished for 10."""

    def report(what, step, time, **fields):
        names = {"id": f"{name}-{step}-{what}", "order": name, "step": step}
        return {"type": f"operation_{what}", "time": begin + time, **names, **fields}

    return [
        report("started", "cut", 0, machine="saw-1"),
        report("finished", "cut", 40),
        report("started", "polish", 40, machine="polisher"),
        report("finished", "polish", 50, **finish),
    ]


def api(daemon, path):
    status, body = daemon.get(path)
    assert status == 200, body
    return json.loads(body)


def completed(peer, count):
    until(lambda: len(peer.heard["completed"]) >= count, lambda: f"{count} of {peer.heard['completed']}")
    return peer.heard["completed"]


@pytest.fixture
def report(capsys):
    def run(db, *words):
        capsys.readouterr()
        assert main(["report", str(db), "--json", *words]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_the_command_the_api_and_the_metrics_give_the_same_figures(site, report, capsys):
    peer, daemon = site.peer(), site.embedded(progress="reported").online()
    planned = sum(operation["end"] <= 70 for operation in peer.final()["operations"])
    stop = {"type": "machine_down", "id": "stop", "time": 55, "machine": "saw-1", "reason": "No material"}
    peer.ask([*work("A", 0), stop, {"type": "machine_up", "id": "up", "time": 70, "machine": "saw-1"}])
    found = api(daemon, "/api/report")
    assert found == report(site.db)
    assert api(daemon, "/api/report?from=45&to=60") == report(site.db, "--from", "45", "--to", "60") != found
    assert {"finished": 1, "on_time": 0, "in_full": 1, "otif": 0}.items() <= found["orders"].items()
    assert {"worked": 40, "down": 15, "performance": 0.5, "quality": 1}.items() <= found["machines"][0].items()
    assert (found["adherence"]["planned"], found["adherence"]["done"]) == (planned, 2)
    daemon.await_metric("retakt_day_stop_seconds", 900, reason="No material")
    assert daemon.metric("retakt_day_machine_ratio", machine="saw-1", figure="performance") == 0.5
    assert daemon.metric("retakt_day_orders", figure="finished") == 1
    assert main(["report", str(site.db)]) == 0
    assert "1 order finished: 0 on time, 1 in full" in capsys.readouterr().out
    for path in ("report?from=soon", "report?form=3", "completed?since=soon"):
        assert daemon.get(f"/api/{path}")[0] == 422


def test_a_completion_is_told_once_and_a_correction_has_a_new_id(site):
    site.write_shop(orders=[SHOP["orders"][0] | {"meta": {"customer": "acme"}}])
    peer, daemon = site.everything(), site.embedded().online()
    peer.final()
    peer.ask({"type": "order_changed", "id": "later", "order": "A", "due": 90})
    peer.ask({"type": "tick", "id": "tick", "time": 35})
    (first,) = completed(peer, 1)
    dates = {"end": 30, "due": 90, "promised": 40}
    assert first == {"id": first["id"], "order": "A", **dates, "quantity": 1, "good": 1, "assumed": True} | {
        "meta": {"customer": "acme"}
    }
    peer.ask({"type": "operation_finished", "id": "end", "time": 38, "order": "A", "step": "polish"})
    second = completed(peer, 2)[1]
    assert (second["end"], second["assumed"]) == (38, False)
    assert second["id"] != first["id"]
    assert api(daemon, "/api/completed?since=38") == api(daemon, f"/api/completed?after={first['id']}") == [second]
    assert api(daemon, "/api/completed?since=39") == []
    daemon.end()
    assert api(site.embedded().online(), "/api/completed") == [second]
    assert {message["id"] for message in peer.heard["completed"]} == {first["id"], second["id"]}


def test_a_retracted_finish_leaves_the_report_and_the_completions(site):
    peer, daemon = site.peer(), site.embedded(progress="reported").online()
    peer.ask(work("A", 0))
    assert len(api(daemon, "/api/completed")) == 1
    peer.ask({"type": "event_retracted", "id": "oops", "event": "A-polish-finished"})
    assert (api(daemon, "/api/completed"), api(daemon, "/api/report")["orders"]["finished"]) == ([], 0)


def test_a_crash_between_an_event_and_its_record_loses_no_completion(site, report, monkeypatch):
    peer, daemon = site.everything(), site.embedded(progress="reported").online()
    peer.ask(work("A", 0))
    completed(peer, 1)
    with monkeypatch.context() as patch:
        patch.setattr("retakt.daemon.planning.ledger.Ledger.record", lambda _: None)
        peer.ask(work("B", 50))
        with closing(sqlite3.connect(site.db)) as live:
            live.execute("VACUUM INTO ?", [str(crashed := site.db.with_name("crashed.db"))])
        daemon.end()
    assert report(crashed)["orders"]["finished"] == 2
    daemon = site.embedded(progress="reported", db=crashed).online()
    until(lambda: peer.heard["completed"][-1]["order"] == "B")
    assert {one["id"] for one in peer.heard["completed"]} == {one["id"] for one in api(daemon, "/api/completed")}


def test_on_the_wall_clock_an_assumed_end_is_told_without_any_event(site, system_clock):
    site.write_shop(orders=SHOP["orders"][:1])
    peer = site.everything()
    site.embedded(clock="wall").online()
    peer.final()
    system_clock.time += 31 * 60
    assert [(one["order"], one["assumed"]) for one in completed(peer, 1)] == [("A", True)]


def test_records_are_kept_for_their_own_number_of_days(site, monkeypatch):
    monkeypatch.setattr("retakt.daemon.planning.ledger._PRUNE_SECONDS", 0)
    peer, daemon = site.peer(), site.embedded(progress="reported").online()
    peer.ask([*work("A", 0), *work("B", 365 * DAY), {"type": "tick", "id": "year", "time": 729 * DAY}])
    assert api(daemon, "/api/report")["orders"]["finished"] == 2
    peer.ask({"type": "tick", "id": "more", "time": 731 * DAY})
    until(lambda: [one["order"] for one in api(daemon, "/api/completed")] == ["B"])
    found = api(daemon, "/api/report")
    assert (found["from"], found["orders"]["finished"]) == (DAY, 1)


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.glob("*.db")))
def test_a_released_journal_is_reported_on_and_left_as_it_is(name, tmp_path, report):
    path = Path(shutil.copy(STORED / name, tmp_path))
    assert sum(row["worked"] + row["setup"] + row["down"] for row in report(path)["machines"]) > 0
    assert path.read_bytes() == (STORED / name).read_bytes()


def test_the_first_start_on_a_released_journal_makes_its_records(site, report):
    """B was on saw-1 from 06:00 to 06:32, ten minutes of which it was down, and A was cancelled."""
    shutil.copy(STORED / "format-1.db", site.db)
    shutil.copy(STORED / "works.json", site.shop)
    before, daemon = report(site.db), site.embedded().online()
    for found in (before, api(daemon, "/api/report")):
        saw = found["machines"][0]
        assert (saw["setup"] + saw["worked"], saw["down"], found["orders"]["cancelled"]) == (22, 10, 1)


def test_orders_that_were_finished_before_an_upgrade_are_listed_and_not_announced(site):
    peer, daemon = site.everything(), site.embedded(progress="reported").online()
    peer.ask(work("A", 0))
    completed(peer, 1)
    daemon.end()
    with closing(sqlite3.connect(site.db)) as db:
        db.executescript("DROP TABLE records; DROP TABLE completions; DELETE FROM notes; PRAGMA user_version = 2")
    daemon = site.embedded(progress="reported").online()
    peer.ask(work("B", 50))
    until(lambda: peer.heard["completed"][-1]["order"] == "B")
    assert [one["order"] for one in api(daemon, "/api/completed")] == ["A", "B"]
    assert [one["order"] for one in peer.heard["completed"]] == ["A", "B"]
