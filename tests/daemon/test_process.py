"""`retakt run` as a real process: kills, signals, a journal in trouble, and systemd."""

import asyncio
import json
import os
import resource
import signal
import socket
import sqlite3
import threading

import pytest

from retakt.daemon.journal.file import open_to_write
from retakt.main import main
from retakt.solvers.planner import Planner
from tests.brokers import needs_mosquitto
from tests.daemon.crashes import audit, crash_repeatedly
from tests.daemon.harness import PATIENCE, SHOP, arrival, orders_in, until


@needs_mosquitto
def test_kill_9_loses_nothing_and_repeats_nothing(site):
    peer = site.peer()
    sent, _ = crash_repeatedly(site.process, peer, kills=2, seed=1)
    assert sent > 10
    assert audit(site.db, peer, sent) == []


@needs_mosquitto
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_stops_acknowledgements_until_there_is_room(site):
    peer = site.peer()
    daemon = site.process().online()

    def room(size):
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    room(1)
    peer.send(arrival("E"))
    daemon.await_health(503)
    assert daemon.metric("retakt_journal_writable") == 0
    assert daemon.metric("retakt_backlog_messages") == 1
    assert peer.heads()[-1][2] is None
    room(resource.RLIM_INFINITY)
    assert "E" in orders_in(peer.final("new-E"))
    daemon.await_health(200)

    room(1)
    peer.send(arrival("F"))
    daemon.await_health(503)
    daemon.end(signal.SIGKILL)
    site.embedded().online()
    assert orders_in(peer.final("new-F")) == set("ABCDEF")  # the broker still had it


def test_a_locked_database_and_a_second_daemon(site, caplog):
    peer = site.peer()
    daemon = site.embedded().online()
    other_program = sqlite3.connect(site.db)
    other_program.execute("BEGIN IMMEDIATE")
    peer.send(arrival("E"))
    daemon.await_health(503)
    assert "journal" in daemon.get("/healthz")[1]
    assert "database is locked" in caplog.text
    other_program.close()
    assert "E" in orders_in(peer.final("new-E"))
    daemon.await_health(200)

    second = site.process()
    assert second.end(None) == 1
    assert "another retakt daemon" in second.log
    assert daemon.metric("retakt_broker_connections_total") == 1
    assert peer.statuses == ["online"]


def test_the_daemon_starts_reloads_and_stops_under_systemd(site, tmp_path):
    """Ready, watched, reloaded and stopped in mid-search, with JSON logs."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        name = f"retakt-test-{os.getpid()}"
        systemd.bind(f"\0{name}")
        systemd.settimeout(PATIENCE)

        def expect(line):
            while line not in systemd.recv(4096).decode().split("\n"):
                pass

        peer = site.peer()
        daemon = site.process("--log-format", "json", env={"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "400000"})
        expect("READY=1")
        expect("WATCHDOG=1")
        site.write_shop(orders=[*SHOP["orders"], {"id": "E", "product": "slab"}])
        daemon.process.send_signal(signal.SIGHUP)
        expect("RELOADING=1")
        expect("READY=1")
        peer.schedule(lambda schedule: "E" in orders_in(schedule), phase="final")
        peer.send({"type": "nonsense\nforged line", "id": "bad"})
        peer.send({"type": "replan", "id": "long", "budget": 3600})
        peer.schedule(last_event="long")
        daemon.process.send_signal(signal.SIGTERM)
        expect("STOPPING=1")

    assert daemon.end(None) == 0
    peer.await_status("offline")
    lines = [json.loads(line) for line in daemon.lines]
    events = [(line["message"], line["id"]) for line in lines if line["message"].startswith("event")]
    assert events == [("event rejected", "bad"), ("event accepted", "long")]
    finals = [version for version, phase, _ in peer.heads() if phase == "final"]
    assert [line["version"] for line in lines if line["message"] == "schedule"] == finals
    assert not [line for line in lines if line["level"] == "error"]


def test_a_repair_that_outlasts_the_watchdog_shows_in_the_health(site, monkeypatch):
    peer, daemon = site.peer(), site.embedded().online()
    go_on, repair = threading.Event(), Planner.repair
    monkeypatch.setattr(Planner, "repair", lambda *given, **named: go_on.wait(PATIENCE) and repair(*given, **named))
    monkeypatch.setenv("WATCHDOG_USEC", "500000")
    peer.send(arrival("E"))
    try:
        daemon.await_health(503)
        assert daemon.health()["problems"] == ["a repair has taken more than 0.5 s, and events are waiting for it"]
    finally:
        go_on.set()
    peer.final("new-E")
    daemon.await_health(200)


def test_run_send_and_watch_need_nothing_that_the_event_loop_of_windows_lacks(site, tmp_path, monkeypatch, capsys):
    lacking = ("add_reader", "add_writer", "add_signal_handler")
    removal = "".join(f"asyncio.SelectorEventLoop.{name} = None\n" for name in lacking)
    (tmp_path / "sitecustomize.py").write_text(f"import asyncio\n{removal}")
    daemon = site.process(env={"PYTHONPATH": str(tmp_path)}).online()
    for name in lacking:
        monkeypatch.setattr(asyncio.SelectorEventLoop, name, None)
    assert not main(["send", "tick", "id=e1", "--broker", site.url, "--prefix", site.prefix])
    assert not main(["watch", "--once", "--broker", site.url, "--prefix", site.prefix])
    assert "e1 was accepted" in capsys.readouterr().out
    assert daemon.end(signal.SIGINT) == 0


def test_a_commit_asks_macos_to_flush_the_drive(tmp_path):
    db = open_to_write(tmp_path / "works.db")
    assert db.execute("PRAGMA fullfsync").fetchone() == (1,)
    db.close()


def test_a_bad_shop_file_is_status_2_and_leaves_no_journal(site):
    site.write_shop(machines=[{"id": "saw-1"}])
    daemon = site.process()
    assert daemon.end(None) == 2
    assert "works.json" in daemon.log
    assert "Traceback" not in daemon.log
    assert not site.db.exists()


def test_beyond_loopback_the_console_needs_a_token(site, monkeypatch):
    class Elsewhere:
        is_loopback = False

    monkeypatch.setattr("retakt.daemon.web.ip_address", lambda _: Elsewhere)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with site.embedded(http=str(port)).online() as daemon:
        assert daemon.url is None
        daemon.url = f"http://127.0.0.1:{port}"
        until(lambda: daemon.get("/healthz")[0] == 200)
        assert daemon.get("/api/schedule")[0] == 404
    monkeypatch.setenv("RETAKT_CONSOLE_TOKEN", "a-long-enough-secret-token")
    daemon = site.embedded().online()
    assert daemon.get("/api/schedule")[0] == 401
    assert daemon.get("/api/schedule", Authorization="Bearer a-long-enough-secret-token")[0] == 200
    assert daemon.get("/metrics")[0] == 200
