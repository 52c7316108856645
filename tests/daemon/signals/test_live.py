"""Sends machines' messages through real Mosquitto to a real daemon."""

import json
import re
import signal
import time
import tomllib
from datetime import datetime

import msgspec
import pytest

from retakt.daemon.journal.records import EventRecord
from retakt.daemon.journal.store import JournalReader
from retakt.daemon.settings.signal_rules.rules import SignalRule
from retakt.daemon.settings.sources import load_settings
from retakt.daemon.signals import protobuf, sparkplug
from tests.daemon.broker.cable import SUBSCRIBE, Cable, kind
from tests.daemon.harness import PATIENCE, SHOP, Daemon, Embedded, Peer, until
from tests.daemon.signals.payloads import PAYLOADS
from tests.support import ROOT

RULES = """
[[signals]]
topic = "plant/{machine}/state"
preset = "packml"
rename = { PLC2 = "saw/2" }

[[signals]]
topic = "plant/{machine}/door"
path = "open"
time_path = "at"
down = [true]
up = [false]
ignore_shorter_than = 1

[[signals]]
sparkplug = "plant/edge/{machine}"
metric = "Status/StateCurrent"
preset = "packml"
indefinite = true
"""


class Works:
    """A broker, the daemon's files, and a client that plays the machines."""

    def __init__(self, folder, broker, peer):
        self.broker, self.peer, self.db, self.config = broker, peer, folder / "works.db", folder / "retakt.toml"
        (folder / "works.json").write_text(json.dumps(SHOP))
        head = f'shop = "works.json"\ndb = "works.db"\nbudget = 0.05\nworkers = 1\nhttp = 0\nbroker = "{broker.url}"'
        self.config.write_text(f"{head}\n{RULES}")

    def publish(self, topic, payload, qos=1, retain=False):
        self.peer.client.publish(topic, payload, qos=qos, retain=retain).wait_for_publish(PATIENCE)

    def door(self, is_open, at=None):
        self.publish("plant/polisher/door", json.dumps({"open": is_open, "at": at}))

    def events(self):
        with JournalReader(self.db) as journal:
            records = [record for record in journal.records(EventRecord) if record.topic == "signals"]
        assert {record.outcome for record in records} <= {"accepted"}
        return [record.sent for record in records]

    def await_all_read(self, daemon, topic):
        self.publish(topic, b"\xff behind them")
        daemon.await_metric("retakt_signal_messages_total", 1, outcome="unreadable")

    def await_changes(self, *expected):
        def changes():
            return tuple(f"{event['machine']} {event['type'].removeprefix('machine_')}" for event in self.events())

        until(lambda: len(changes()) >= len(expected), lambda: f"{expected}, not {changes()}")
        assert changes() == expected
        return self.events()[-1]


def listening(daemon):
    daemon.online()
    until(lambda: "retakt_signals_connected{" in daemon.get("/metrics")[1])
    daemon.await_metric("retakt_signals_connected", 2)
    return daemon


def unix_time(event):
    return datetime.fromisoformat(event["time"]).timestamp()


@pytest.fixture
def works(tmp_path, mosquitto, warm_engine):
    with Peer(mosquitto.start().url, "retakt/works") as peer:
        yield Works(tmp_path, mosquitto, peer)


@pytest.fixture
def daemon(works):
    with Embedded(load_settings(works.config)) as daemon:
        yield listening(daemon)


def test_a_change_is_answered_and_bad_messages_are_only_counted(works, daemon):
    for _ in range(25):  # more than the broker sends without an acknowledgement
        works.publish("plant/polisher/door", b"\xff not JSON")
    works.publish("plant/lathe/state", "9")
    for state in ("Execute", "9", "Aborted", "Stopped"):
        works.publish("plant/PLC2/state", state)
    works.peer.final(works.await_changes("saw/2 down")["id"])
    daemon.await_metric("retakt_machines_down", 1)
    works.publish("plant/PLC2/state", "Idle")
    works.await_changes("saw/2 down", "saw/2 up")
    daemon.await_metric("retakt_machines_down", 0)
    outcomes = {"unreadable": 25, "unknown_machine": 1, "read": 4}
    assert {each: daemon.metric("retakt_signal_messages_total", outcome=each) for each in outcomes} == outcomes


def test_a_long_stop_is_dated_from_its_beginning(works, daemon):
    began = int(time.time()) - 20
    works.door(True, at=began * 1000)
    assert unix_time(works.await_changes("polisher down")) == began


def test_a_report_from_while_the_stop_was_timed_does_not_end_it(works, daemon):
    began = time.time() - 20
    works.peer.ask({"type": "machine_up", "id": "seen running", "machine": "polisher"})
    works.door(True, at=began)
    works.await_changes("polisher down", "polisher down")
    daemon.await_metric("retakt_machines_down", 1)
    works.door(False, at=began + 2)
    works.await_changes("polisher down", "polisher down", "polisher up")
    daemon.await_metric("retakt_machines_down", 0)


def test_a_machine_stays_down_past_an_estimate_unless_someone_says_it_is_up(works, daemon):
    works.publish("plant/saw-1/state", "Aborted")
    works.await_changes("saw-1 down")
    works.peer.ask({"type": "machine_down", "id": "estimate", "machine": "saw-1", "duration": 1 / 60})
    works.peer.final(works.await_changes("saw-1 down", "saw-1 down")["id"])
    daemon.await_metric("retakt_machines_down", 1)
    works.peer.ask({"type": "machine_up", "id": "the sensor is broken", "machine": "saw-1"})
    works.publish("plant/saw-1/state", "Aborted")
    works.publish("plant/PLC2/state", "Aborted")
    works.await_changes("saw-1 down", "saw-1 down", "saw/2 down")


def test_a_kill_neither_repeats_nor_loses_a_change(works):
    works.publish("plant/saw-1/state", "Aborted", retain=True)
    with Daemon("--config", works.config) as first:
        listening(first)
        works.await_changes("saw-1 down")
        works.publish("plant/PLC2/state", "Execute", retain=True)
        first.await_metric("retakt_signal_messages_total", 2, outcome="read")
        works.peer.ask({"type": "machine_down", "id": "by a person", "machine": "saw/2"})
        first.end(signal.SIGKILL)
    now = int(time.time())
    for is_open, at in [(True, now - 30), (False, now - 29.5), (True, now - 20), (False, now - 10)]:
        works.door(is_open, at)
    with Embedded(load_settings(works.config)) as second:
        listening(second)
        works.publish("plant/saw-1/state", "Execute")
        works.await_changes("saw-1 down", "polisher down", "polisher up", "saw-1 up")
        assert [unix_time(event) for event in works.events()[1:3]] == [now - 20, now - 10]


def test_signals_are_heard_again_after_the_broker_restarts(works, daemon):
    works.broker.stop()
    daemon.await_metric("retakt_signals_connected", 0)
    works.broker.start()
    listening(daemon)
    until(works.peer.client.is_connected)
    works.publish("plant/saw-1/state", "Held")
    works.await_changes("saw-1 down")


@pytest.fixture
def quick_host(monkeypatch):
    monkeypatch.setattr(sparkplug, "SECONDS_BETWEEN_REBIRTHS", 0.1)
    monkeypatch.setattr(sparkplug, "ANSWER_SECONDS", 0.7)


def sends(works, verb, payload):
    works.publish(f"spBv1.0/plant/{verb}/edge" + "/saw-1" * (verb[0] == "D"), PAYLOADS[payload], qos=0)


def test_an_edge_node_from_its_first_rebirth_to_its_will(works, quick_host, caplog):
    commands = []
    node = Peer(works.broker.url, "unused", topics=["spBv1.0/plant/NCMD/edge"], on_message=commands.append)
    with node, Embedded(load_settings(works.config)) as daemon:
        listening(daemon)
        until(lambda: commands, "a rebirth request on connecting")
        (metric,) = protobuf.decode(commands[0].payload).metrics
        assert (metric.name, metric.value, commands[0].qos) == ("Node Control/Rebirth", True, 0)
        sends(works, "NBIRTH", "node birth, life 1, seq 0")
        sends(works, "DBIRTH", "birth in execute, seq 1")
        sends(works, "NDEATH", "node death, life 0")  # of an earlier life

        sends(works, "DDATA", "alias 1 aborted, seq 7")
        down = works.await_changes("saw-1 down")
        planned = [each for each in works.peer.final(down["id"])["operations"] if each["state"] != "done"]
        assert {each["machine"] for each in planned} == {"saw/2", "polisher"}
        until(lambda: len(commands) == 2, "a rebirth request after the gap")
        sends(works, "NBIRTH", "node birth, life 1, seq 0")
        sends(works, "DBIRTH", "birth in execute, seq 1")
        sends(works, "NDEATH", "node death, life 1")
        daemon.await_metric("retakt_signals_unknown", 1, cause="gateway_lost")
        works.await_changes("saw-1 down", "saw-1 up")
        assert "the state of its machines is unknown" in caplog.text

        sends(works, "NBIRTH", "node birth, life 0, seq 0")  # and its device is not reborn
        works.await_changes("saw-1 down", "saw-1 up", "saw-1 down")


@pytest.mark.parametrize(
    "data",
    [
        ("alias 1 aborted, seq 2", "alias 1 execute but bad, seq 3"),
        ("alias 1 aborted, seq 3", "alias 1 execute, seq 2"),
    ],
    ids=["bad quality", "late"],
)
def test_a_faulted_machine_stays_down_after_a_value_that_is(works, daemon, data):
    sends(works, "NBIRTH", "node birth, life 0, seq 0")
    sends(works, "DBIRTH", "birth in execute, seq 1")
    for payload in data:
        sends(works, "DDATA", payload)
    works.await_all_read(daemon, "spBv1.0/plant/NDATA/edge")
    works.await_changes("saw-1 down")


def test_an_acl_that_drops_the_rebirth_request_is_named(works, quick_host, tmp_path, caplog):
    works.broker.stop()
    (tmp_path / "acl").write_text("topic readwrite #\nuser retakt\ntopic read #\ntopic write retakt/#\n")
    works.broker.config += f"\nacl_file {tmp_path}/acl"
    works.broker.start()
    with Embedded(load_settings(works.config, {"broker.username": "retakt"})) as daemon:
        listening(daemon)
        until(works.peer.client.is_connected)
        sends(works, "DDATA", "alias 1 aborted, seq 2")
        daemon.await_metric("retakt_signals_unknown", 1, cause="rebirth_unanswered")
        assert "ACL keeps this user from writing 'spBv1.0/plant/NCMD/edge'" in caplog.text
        until(lambda: "by an alias that no birth has named" in caplog.text)


def test_retained_states_are_found_where_a_wildcard_brings_none(works):
    def without_retained(packet):
        """The byte behind a topic filter in MQTT 5 can ask for that."""
        if kind(packet) != SUBSCRIBE:
            return packet
        return packet[:5] + re.sub(rb"([+#][ -~]*)\x01", rb"\1!", packet[5:])

    with works.config.open("a") as config:
        config.write('[[signals]]\ntopic = "hall/+/{machine}"\npreset = "packml"\n')
    works.publish("plant/PLC2/state", "Aborted", retain=True)
    works.publish("hall/east/polisher", "Held", retain=True)
    with Cable(works.broker.port, up=without_retained) as cable:
        settings = load_settings(works.config, {"broker.url": cable.url})
        with Embedded(settings) as daemon:
            listening(daemon)
            works.publish("hall/west/saw-1", "Execute")
            daemon.await_metric("retakt_signal_messages_total", 2, outcome="read")
            works.publish("plant/PLC2/state", "Idle", retain=True)
            works.await_changes("saw/2 down", "saw/2 up")  # nothing tells where the polisher speaks
            works.await_all_read(daemon, "plant/polisher/door")
        works.publish("hall/west/saw-1", "Aborted", qos=0, retain=True)
        with Embedded(settings):
            works.await_changes("saw/2 down", "saw/2 up", "saw-1 down")


def test_the_manual_has_valid_examples_and_every_key():
    page = (ROOT / "docs/reference/machine-signals.md").read_text()
    tables = [
        table for block in re.findall(r"```toml\n(.*?)```", page, re.S) for table in tomllib.loads(block)["signals"]
    ]
    assert len(msgspec.convert(tables, list[SignalRule])) == page.count("\n[[signals]]") > 0
    assert [key for key in SignalRule.__struct_fields__ if f"`{key}`" not in page] == []
