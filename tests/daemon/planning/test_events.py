"""Tests the way from an event to its schedules, through a broker and by the event clock."""

import json
import subprocess
import threading
import time
from itertools import pairwise
from shutil import which

import pytest

from retakt.daemon.journal.records import EventRecord
from retakt.daemon.journal.store import JournalReader
from retakt.shop.errors import InputError
from retakt.solvers.planner import Planner
from tests.brokers import embedded_in_a_thread
from tests.daemon.harness import PATIENCE, arrival, operation_of, orders_in, plan_of, until
from tests.support import CASES

DOWN = {"type": "machine_down", "id": "down", "time": 5, "machine": "saw-1", "until": "indefinite"}


def machines_in(schedule):
    return {operation["machine"] for operation in schedule["operations"]}


def test_a_breakdown_gets_a_repair_and_then_a_final(site):
    peer = site.peer()
    daemon = site.embedded().online()
    first = peer.final()
    assert "saw-1" in machines_in(first)

    final = peer.ask(DOWN)

    repair = peer.schedule(phase="repair", last_event="down")
    assert first["version"] < repair["version"] < final["version"]
    assert repair["now"] == final["now"] == 5
    assert machines_in(repair) == machines_in(final) == {"saw/2", "polisher"}
    assert final["objective"]["total"] <= repair["objective"]["total"]
    assert (final["changes"]["event"], final["changes"]["since"]) == ("down", first["version"])
    assert {move["to"]["machine"] for move in final["changes"]["moved"] if move["kind"] == "machine"} == {"saw/2"}
    daemon.await_metric("retakt_machines_down", 1)
    daemon.await_metric("retakt_final_seconds_count", 1)
    assert daemon.metric("retakt_repair_seconds_count") == 1
    assert daemon.metric("retakt_operations_moved_total") >= final["changes"]["counts"]["moved"] > 0
    assert daemon.metric("retakt_objective", term="tardiness") == final["objective"]["tardiness"]
    assert daemon.metric("retakt_late_orders") >= 3


def test_a_late_subscriber_finds_everything_retained(site):
    daemon = site.embedded().online()
    final = site.peer().ask(DOWN)
    peer = site.peer()
    peer.await_status("online")
    assert peer.final("down") == final
    for topic, machine in (("saw-1", "saw-1"), ("saw%2F2", "saw/2"), ("polisher", "polisher")):
        expected = [operation for operation in final["operations"] if operation["machine"] == machine]
        until(lambda: peer.queues.get(topic) and peer.queues[topic][-1]["operations"] == expected)  # noqa: B023
        assert peer.queues[topic][-1]["machine"] == machine
    daemon.end()
    peer.await_status("offline")


def test_a_queue_is_sent_only_when_it_changes(site):
    peer = site.peer()
    site.embedded().online()
    polish_only = {"id": "P", "release": 500, "routes": [{"steps": [{"machines": {"polisher": 5}}]}]}
    peer.ask({"type": "order_arrived", "id": "p", "order": polish_only})
    peer.ask({"type": "tick", "id": "t"})
    assert peer.queues["polisher"][-1]["operations"][-1]["order"] == "P"
    assert len(peer.queues["polisher"]) > 1
    assert len(peer.queues["saw-1"]) == 1


def test_bad_events_are_rejected_and_change_nothing(site):
    peer = site.peer()
    daemon = site.embedded().online()
    before = peer.final()
    bad = [
        b"",
        b"{not json",
        b"\xff\xfe\x00",
        b"[" * 5000,
        b" " * 2_000_000,
        b'{"type": "tick", "id": "nan", "time": NaN}',
        b'{"type": "tick", "id": "\\ud800", "time": 1e300}',
        42,
        {"type": ["tick"], "id": {"a": 1}, "source": "s", "seq": 10**30},
        {"type": "machine_down", "id": "stranger", "time": 30, "machine": "lathe"},
        {"type": "order_cancelled", "id": "closed", "time": 30, "order": "Z"},
        {"type": "tick", "id": "far", "time": 2 * 366 * 24 * 60},
    ] * 3  # a broker stops after 20 that are not acknowledged
    for event in bad:
        peer.send(event)

    after = peer.ask({"type": "replan", "id": "stranger"})

    assert len(peer.rejected) == len(bad)
    assert all(each["reason"] and each["topic"] == f"{site.prefix}/events/mes" for each in peer.rejected)
    reasons = {each["id"]: each["reason"] for each in peer.rejected}
    assert "lathe" in reasons["stranger"]
    assert "max_ahead" in reasons["far"]
    assert not any("internal" in each["reason"] for each in peer.rejected)
    assert (after["now"], plan_of(after)) == (before["now"], plan_of(before))
    assert {last_event for _, _, last_event in peer.heads()} == {None, "stranger"}
    assert daemon.metric("retakt_events_total", outcome="rejected") == len(bad)


def test_the_members_of_an_array_stand_alone_and_share_one_answer(site):
    peer = site.peer()
    site.embedded().online()
    final = peer.ask([arrival("E"), {"type": "nonsense", "id": "x"}, arrival("E"), arrival("F")])
    assert orders_in(final) == set("ABCDEF")
    assert [each["id"] for each in peer.rejected] == ["x"]
    assert [head[1:] for head in peer.heads() if head[1] == "repair"] == [("repair", "new-F")]


def test_a_repeated_id_is_ignored_but_an_event_without_one_is_not(site):
    peer = site.peer()
    daemon = site.embedded().online()
    peer.ask(arrival("E", id=7) | {"id": "7"})
    peer.ask({"type": "order_cancelled", "id": "gone", "order": "E"})
    published = len(peer.schedules)
    peer.send(arrival("E", id=7))
    daemon.await_metric("retakt_events_total", 1, outcome="duplicate")
    peer.send({"type": "tick"})
    peer.send({"type": "tick"})
    final = peer.ask({"type": "tick", "id": "end"})
    assert "E" not in orders_in(final)
    assert not peer.rejected
    assert "7" not in {last_event for _, _, last_event in peer.heads()[published:]}
    assert daemon.metric("retakt_events_total", type="tick", outcome="accepted") == 3


def test_a_gap_in_a_senders_numbers_is_logged_and_counted_across_restarts(site, caplog):
    peer = site.peer()
    with site.embedded().online() as daemon:
        peer.ask([{"type": "tick", "id": f"t{seq}", "source": "mes", "seq": seq} for seq in (1, 2, 3)])
        assert daemon.metric("retakt_event_gaps_total") == 0
    daemon = site.embedded().online()
    peer.ask({"type": "tick", "id": "t7", "source": "mes", "seq": 7})
    assert (daemon.metric("retakt_event_gaps_total"), daemon.metric("retakt_events_missed_total")) == (1, 3)
    (warning,) = (record for record in caplog.records if record.message == "events are missing")
    assert warning.fields == {"source": "mes", "after_seq": 3, "missed": 3}


@pytest.mark.parametrize(("good", "first_answer"), [(1, "final"), (0, "repair")])
def test_a_finish_on_time_is_followed_by_a_search_only_if_it_scraps_the_lot(site, good, first_answer):
    site.write_shop(orders=[{"id": "A", "product": "slab"}])
    peer = site.peer()
    site.embedded(progress="reported").online()
    peer.final()
    operation = {"order": "A", "step": "cut"}
    started = peer.ask({"type": "operation_started", "id": "start", "time": 0, "machine": "saw-1", **operation})

    finish = {"type": "operation_finished", "id": "end", "time": operation_of(started, **operation)["end"]}
    peer.ask(finish | operation | {"quantity": good})
    assert next(phase for _, phase, event in peer.heads() if event == "end") == first_answer


def test_a_report_close_to_the_plan_only_retimes_it(site):
    peer = site.peer()
    site.embedded(progress="reported").online()
    cut = next(each for each in peer.final()["operations"] if each["machine"] == "saw-1")
    operation = {"order": cut["order"], "step": "cut"}

    final = peer.ask({"type": "operation_started", "id": "near", "time": 1, "machine": "saw-1", **operation})
    assert [phase for _, phase, event in peer.heads() if event == "near"] == ["final"]
    assert operation_of(final, **operation)["end"] == cut["end"] + 1
    assert final["changes"]["counts"]["moved"] == 0

    peer.ask({"type": "operation_progress", "id": "far", "time": 2, "remaining": 100, **operation})
    assert next(phase for _, phase, event in peer.heads() if event == "far") == "repair"


def test_reports_out_of_order_end_with_what_the_floor_said(site):
    peer = site.peer()
    site.embedded(progress="reported").online()
    operation = {"order": "D", "step": "cut"}
    peer.send({"type": "operation_finished", "id": "finish", "time": 20, **operation})
    peer.send({"type": "operation_started", "id": "start", "time": 2, "machine": "saw-1", **operation})
    peer.send({"type": "machine_up", "id": "up", "time": 18, "machine": "polisher"})
    peer.send({"type": "machine_down", "id": "down", "time": 10, "machine": "polisher", "until": "indefinite"})
    final = peer.ask({"type": "tick", "id": "end", "time": 3})
    assert final["now"] == 20
    assert operation_of(final, **operation)["state"] == "done"
    assert (final["unscheduled"], peer.rejected) == ([], [])


class TestSearch:
    @pytest.fixture
    def searches(self, monkeypatch):
        """Makes each search take its whole budget, and keeps whether it was stopped."""
        improve, stopped = Planner.improve, []

        def patient(planner, state, budget, *, stop, **options):
            stopped.append(None)
            place = len(stopped) - 1
            stopped[place] = stop.wait(budget)
            return improve(planner, state, 0.01, stop=stop, **options)

        monkeypatch.setattr(Planner, "improve", patient)
        return stopped

    def test_a_newer_event_stops_it_and_a_duplicate_does_not(self, site, searches):
        peer = site.peer()
        daemon = site.embedded().online()
        long = {"type": "replan", "id": "long", "budget": 3600}
        peer.send(long)
        until(lambda: len(searches) == 2)
        peer.send(long)
        daemon.await_metric("retakt_events_total", 1, outcome="duplicate")
        assert searches == [False, None]
        peer.ask(DOWN)
        assert searches == [False, True, False]
        assert [phase for _, phase, event in peer.heads() if event == "long"] == ["repair"]

    def test_a_long_budget_does_not_delay_the_first_schedule(self, site, searches):
        peer = site.peer()
        site.embedded(budget=3600).online()
        assert orders_in(peer.schedule(phase="repair")) == set("ABCD")

    def test_finals_keep_coming_under_a_flood(self, site, searches):
        peer = site.peer()
        site.embedded(budget=0.2).online()
        deadline, sent = time.monotonic() + PATIENCE, 0
        while sum(phase == "final" for _, phase, _ in peer.heads()) < 4:
            assert time.monotonic() < deadline
            sent += 1
            peer.send({"type": "machine_speed", "id": f"s{sent}", "machine": "saw-1", "factor": 1 + sent % 3})
            time.sleep(0.01)
        peer.ask({"type": "tick", "id": "end"})
        assert searches.count(False) >= 4
        after_final = [later for earlier, later in pairwise(peer.heads()) if earlier[1] == "final"]
        assert all(phase == "repair" for _, phase, _ in after_final)

    def test_when_it_fails_the_repair_stands(self, site, monkeypatch):
        peer = site.peer()
        daemon = site.embedded().online()
        monkeypatch.setattr(Planner, "improve", lambda *_, **__: 1 / 0)
        final = peer.ask(DOWN)
        assert plan_of(final) == plan_of(peer.schedule(phase="repair", last_event="down"))
        assert daemon.metric("retakt_solver_errors_total") == 1
        assert daemon.get("/healthz")[0] == 200

    def test_when_the_repair_fails_events_are_kept_and_answered_later(self, site, monkeypatch):
        peer = site.peer()
        daemon = site.embedded().online()
        with monkeypatch.context() as patch:
            patch.setattr(Planner, "repair", lambda *_, **__: 1 / 0)
            peer.send(arrival("E"))
            daemon.await_health(503)
        assert orders_in(peer.ask(arrival("F"))) == set("ABCDEF")
        daemon.await_health(200)

    def test_the_event_loop_stays_free_during_a_repair(self, site, monkeypatch):
        peer, repair = site.peer(), Planner.repair
        daemon = site.embedded().online()
        inside, leave = threading.Event(), threading.Event()
        monkeypatch.setattr(Planner, "repair", lambda *a, **k: (inside.set(), leave.wait(), repair(*a, **k))[-1])
        peer.send(DOWN)
        assert inside.wait(PATIENCE)
        peer.send(arrival("E"))
        daemon.await_metric("retakt_backlog_messages", 1)
        leave.set()
        assert "E" in orders_in(peer.final("new-E"))


def test_an_event_that_breaks_the_code_is_rejected_rather_than_sent_for_ever(site, monkeypatch):
    peer = site.peer()
    site.embedded().online()
    with monkeypatch.context() as patch:
        patch.setattr("retakt.daemon.planning.intake.effect_at", lambda *_: 1 / 0)
        peer.send(DOWN)
        assert "internal error" in until(lambda: peer.rejected)[0]["reason"]
    assert "saw-1" not in machines_in(peer.ask(DOWN))


def test_the_stability_settings_reach_the_planner(site):
    site.shop.write_text((CASES / "plant-200.json").read_text())
    machine = json.loads(site.shop.read_text())["machines"][0]["id"]
    peer = site.peer()
    site.embedded(stability__least_gain=1, budget=0.3).online()
    final = peer.ask({"type": "machine_down", "id": "down", "machine": machine, "duration": 600})
    # No gain is worth a new plan, so the final is the repair, less its needless waiting.
    repaired = plan_of(peer.schedule(phase="repair", last_event="down"))
    assert {key: row["machine"] for key, row in plan_of(final).items()} == {
        key: row["machine"] for key, row in repaired.items()
    }


def test_a_papers_solver_serves_the_shops_it_fits(site):
    with pytest.raises(InputError, match="has no parameter 'nonsense'"):
        site.embedded(solver="ils", parameters={"nonsense": 1}).online()
    site.shop.write_text((CASES / "routes-9x9.json").read_text())
    with pytest.raises(InputError, match="does not fit this shop"):
        site.embedded(solver="ils").online()
    site.shop.write_text((CASES / "flowshop-20x5.json").read_text())
    peer = site.peer()
    daemon = site.embedded(solver="ils").online()
    assert len(orders_in(peer.ask({"type": "replan", "id": "again"}))) == 20
    assert daemon.metric("retakt_solver_errors_total") == 0


def test_it_works_through_the_embedded_broker_too(site):
    with embedded_in_a_thread() as site.url, site.peer() as peer, site.embedded().online():
        assert "saw-1" not in machines_in(peer.ask(DOWN))
        assert not peer.rejected
    with JournalReader(site.db) as journal:
        assert [record.id for record in journal.records(EventRecord)] == ["down"]


@pytest.mark.skipif(which("promtool") is None, reason="needs promtool (apt-get install prometheus)")
def test_promtool_accepts_the_metrics_and_no_label_is_the_senders(site):
    peer = site.peer()
    daemon = site.embedded().online()
    peer.ask([{"type": "made-up-type", "id": "made-up-id"}, DOWN])
    status, text = daemon.get("/metrics")
    checked = subprocess.run(["promtool", "check", "metrics"], input=text, capture_output=True, text=True, check=False)
    assert (status, checked.returncode, checked.stderr) == (200, 0, "")
    assert "made-up" not in text
