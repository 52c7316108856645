"""A daemon that learns: what it shows, takes over, plans with and promises."""

import csv
import io
import json
import uuid

import pytest
from msgspec.structs import replace

from retakt.main import main
from tests.daemon.console.served import Served, bearer
from tests.daemon.harness import until

STEP = {"id": "cut", "machines": {"saws": 1}}
SHOP = {
    "name": "yard",
    "machines": [{"id": "saw-1", "centre": "saws"}, {"id": "saw-2", "centre": "saws"}],
    "products": [{"id": "=slab", "routes": [{"steps": [STEP]}]}],
    "objective": {"tardiness": 1},
}
SAW_1 = {"product": "=slab", "step": "cut", "machine": "saw-1"}


def arrival(name, time, **fields):
    return {"type": "order_arrived", "time": time, "order": {"id": name, "product": "=slab", "quantity": 20, **fields}}


def work(name, time, minutes, machine="saw-1"):
    step = {"order": name, "step": "cut"}
    return [
        {"type": "operation_started", "time": time, "machine": machine, **step},
        {"type": "operation_finished", "time": time + minutes, **step},
    ]


def slow_orders(count=8):
    """Each takes about 30 minutes on saw-1, where the routing says 20, and one finish is forgotten."""
    minutes = [29, 31, 300, *[30] * (count - 3)]
    return [
        event
        for n, length in enumerate(minutes)
        for event in (arrival(f"S{n}", 400 * n), *work(f"S{n}", 400 * n, length))
    ]


def output(capsys, *words):
    assert main(list(map(str, words))) == 0
    return capsys.readouterr()


@pytest.fixture
def start(tmp_path, broker_url, warm_engine):
    started = []

    def start(**settings):
        started.append(Served(tmp_path, broker_url, shop=SHOP, progress="reported", **settings))
        return started[-1].start()

    yield start
    for served in started:
        served.stop()


def planned_minutes(daemon, time):
    name = uuid.uuid4().hex
    pin = {"type": "operation_pinned", "order": name, "step": "cut", "machine": "saw-1"}
    daemon.send(arrival(name, time), pin)  # its answer may be a plan that new estimates have caused
    (operation,) = until(lambda: [one for one in daemon.final()["operations"] if one["order"] == name])
    daemon.send({"type": "order_cancelled", "order": name})
    return operation["end"] - operation["start"]


def test_a_wrong_standard_is_shown_exported_and_taken_over_once(start, capsys):
    daemon = start(roles=True)
    daemon.send(*slow_orders())
    (found,) = daemon.ask("/api/standards").json
    assert [found] == json.loads(output(capsys, "standards", daemon.settings.db, "--json").out)
    assert found.items() >= (SAW_1 | {"count": 8, "outliers": 1, "wrong": True}).items()
    assert found["ratio"] == pytest.approx(1.5, abs=0.02) and planned_minutes(daemon, 4000) == 20
    (row,) = csv.DictReader(io.StringIO(daemon.ask("/api/standards.csv").body.decode("utf-8-sig")))
    assert (row["product"], float(row["estimate_per_unit (minutes)"])) == ("'=slab", found["estimate"]["per_unit"])

    asked, version = SAW_1 | {"ratio": found["ratio"]}, daemon.final()["version"]
    assert daemon.ask("/api/take-over", asked, bearer("operator")).status == 403
    assert [daemon.ask("/api/take-over", asked).status for _ in range(2)] == [200, 409]
    daemon.final(after=version)
    assert daemon.items("products")["=slab"]["routes"][0]["steps"][0]["machines"] == {
        "saws": 1,
        "saw-1": found["estimate"]["per_unit"],
    }
    assert planned_minutes(daemon, 4000) == pytest.approx(30, abs=0.4)


def test_simulate_and_risk_use_and_print_what_was_learned(start, capsys):
    daemon = start()
    stop = [
        {"type": kind, "time": time, "machine": "saw-1"}
        for kind, time in (("machine_down", 3000), ("machine_up", 3045))
    ]
    daemon.send(*slow_orders(), *stop, arrival("N", 3045, due=3070))
    risk = json.loads(output(capsys, "risk", "--db", daemon.settings.db, "--runs", 20, "--json").out)
    assert [(one["planned"], one["on_time"]) for one in risk["orders"]] == [(3065, 0)]
    assert "learned from 8 reported operations" in risk["assumed"][0]
    assert "failures of saw-1: every 4,522.5 minutes of working time, for 45 (seen: 1)" in risk["assumed"]
    daemon.file.write_text(json.dumps(SHOP | {"orders": [arrival("A", 0)["order"]]}))
    day = output(capsys, "simulate", daemon.file, "--db", daemon.settings.db, "--json", "--policy", "fifo")
    assert "1 of 1 standards clearly wrong" in day.err and json.loads(day.out)["days"][0]["makespan"] >= 27


def test_apply_plans_with_past_bookings_until_it_is_switched_off(start, tmp_path):
    (tmp_path / "past.csv").write_text("product,step,machine,quantity,worked (h)\n" + "=slab,cut,saw-1,40,1\n" * 12)
    daemon = start(learning="apply", bookings=str(tmp_path / "past.csv"))
    until(lambda: planned_minutes(daemon, 0) == pytest.approx(30, abs=0.5))
    daemon.restart()
    assert planned_minutes(daemon, 0) == pytest.approx(30, abs=0.5)
    daemon.settings = replace(daemon.settings, learning="off", bookings=None)
    daemon.restart()
    assert (planned_minutes(daemon, 0), daemon.ask("/api/standards").status) == (20, 404)


def late_orders(daemon, count):
    """Each order ends 10 to 14 minutes after the end that it was given. Returns each one's entry at its arrival."""
    entries, done = [], []
    for n in range(count):
        entries += daemon.send(*done, arrival(f"L{n}", 100 * n, due=100 * n + 25))["orders"]
        done = work(f"L{n}", 100 * n, 30 + n % 5)
    daemon.send(*done)
    return entries


def test_promises_follow_the_true_ends_in_finals_and_what_ifs_and_outlive_a_restart(start, monkeypatch):
    monkeypatch.setattr("retakt.daemon.console.what_if.routes.BUDGET_SECONDS", 0.05)
    daemon = start()
    entries = late_orders(daemon, 16)
    assert ["p90" in entry for entry in entries] == [False] * 10 + [True] * 6
    assert (entries[-1]["end"], entries[-1]["chance"]) == (1520, 0)
    assert 1530 <= entries[-1]["p50"] <= entries[-1]["p90"] <= 1536
    daemon.restart()
    assert daemon.ask("/console/board").json["trackRecord"] == {"judged": 6, "held": 6}
    assert (daemon.metric("retakt_promises_judged"), daemon.metric("retakt_promises_held")) == (6, 6)
    (quote,) = daemon.ask("/api/what-if", arrival("Q", 2000, due=2040)).json["orders"]
    assert (quote["after"], quote["chance"]) == (2020, 1) and 2032 <= quote["p90"] <= 2036
