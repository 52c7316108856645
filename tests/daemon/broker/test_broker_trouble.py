"""The broker is late, restarts, forgets or goes silent."""

import asyncio
import contextlib
import gc
import json
from pathlib import Path

import pytest

from retakt.daemon.broker.client import BrokerError
from retakt.daemon.broker.mqtt import connect
from retakt.daemon.journal.store import JournalReader
from retakt.daemon.settings.values import BrokerSettings
from tests.brokers import free_port
from tests.daemon.broker.cable import Cable
from tests.daemon.harness import PATIENCE, arrival, orders_in, outcomes, until
from tests.support import ROOT


def test_a_broker_that_is_absent_at_first_and_then_forgets_everything(own_site, mosquitto, caplog):
    daemon = own_site.embedded(http=str(free_port())).serving()
    until(lambda: daemon.get("/healthz") == (503, '{"healthy":false,"problems":["not connected to the broker"]}'))
    assert f"cannot connect to the broker at {mosquitto.url}" in caplog.text
    mosquitto.start()
    with own_site.peer() as peer:
        peer.await_status("online")
        before = peer.ask(arrival("E"))

    mosquitto.stop()
    daemon.await_metric("retakt_broker_connected", 0)
    mosquitto.start()

    peer = own_site.peer()
    peer.await_status("online")
    assert peer.final("new-E") == before
    until(lambda: len(peer.queues) == 3)
    assert "F" in orders_in(peer.ask(arrival("F")))
    assert daemon.metric("retakt_broker_sessions_lost_total") == 1
    assert daemon.get("/healthz")[0] == 200
    assert "Traceback" not in caplog.text


def test_the_shipped_configuration_keeps_a_long_queue_over_a_broker_restart(own_site, mosquitto, tmp_path):
    shipped = (ROOT / "config" / "mosquitto.conf").read_text().split("\nlistener ")[0]
    mosquitto.config = shipped.replace("/var/lib/mosquitto", str(tmp_path)) + "\nallow_anonymous true"
    mosquitto.start()
    own_site.embedded().online().end()
    with own_site.peer() as peer:
        for sent in [peer.send({"type": "tick", "id": f"t{number}"}, wait=False) for number in range(1500)]:
            sent.wait_for_publish()
    mosquitto.stop()
    mosquitto.start()

    own_site.embedded().online()

    own_site.peer().final("t1499")
    assert outcomes(own_site) == [(f"t{number}", "accepted") for number in range(1500)]


def test_events_that_a_small_queue_dropped_show_as_a_gap(own_site, mosquitto):
    mosquitto.config = "allow_anonymous true\nmax_queued_messages 10"
    mosquitto.start()
    own_site.embedded().online().end()
    peer = own_site.peer()
    for seq in range(1, 101):
        peer.send({"type": "tick", "id": f"t{seq}", "source": "mes", "seq": seq})
    daemon = own_site.embedded().online()
    peer.final("t10")
    peer.ask({"type": "tick", "id": "t101", "source": "mes", "seq": 101})
    assert daemon.metric("retakt_events_missed_total") == 101 - len(outcomes(own_site)) > 0


def test_a_retained_event_takes_effect_once(own_site, mosquitto):
    mosquitto.start()
    peer = own_site.peer()
    peer.send(arrival("E"), "named", retain=True)
    peer.send({"type": "tick"}, "unnamed", retain=True)
    with own_site.embedded().online():
        peer.ask({"type": "replan", "id": "first"})
    with own_site.embedded().online():
        peer.ask({"type": "replan", "id": "in the same session"})
    with own_site.embedded(broker__client_id="another").online():
        peer.ask({"type": "replan", "id": "in a new session"})
    for name in ("new-E", "tick"):
        assert [outcome for each, outcome in outcomes(own_site) if each == name] == [
            "accepted",
            "duplicate",
            "duplicate",
        ]


def test_a_connection_cut_without_notice_loses_nothing(own_site, mosquitto):
    mosquitto.start()
    peer = own_site.peer()
    with Cable(mosquitto.port) as cable:
        daemon = own_site.embedded(broker__url=cable.url, broker__keepalive=1).online()
        cable.cut()
        assert "E" in orders_in(peer.ask(arrival("E")))
        assert daemon.metric("retakt_broker_connections_total") >= 2
        peer.await_status("online")


def test_two_daemons_with_one_client_id_say_what_is_wrong(own_site, mosquitto, tmp_path, caplog):
    mosquitto.start()
    own_site.embedded().online()
    own_site.embedded(db=tmp_path / "other.db")
    until(lambda: "another daemon running with the same client id" in caplog.text)


def test_a_retained_event_that_the_session_did_not_queue_is_taken(own_site, mosquitto):
    mosquitto.start()
    own_site.embedded().online().end()
    peer = own_site.peer()
    peer.client.publish(f"{peer.topics.events}/mes", json.dumps(arrival("E")), qos=0, retain=True)
    peer.send({"type": "tick", "id": "behind it"}, "another")
    own_site.embedded().online()
    assert "E" in orders_in(peer.final("new-E"))


def test_a_retained_event_is_known_after_its_id_is_forgotten(own_site, mosquitto, monkeypatch):
    mosquitto.start()
    peer = own_site.peer()
    peer.send({"type": "machine_down", "id": "long ago", "machine": "saw-1"}, retain=True)
    with own_site.embedded().online():
        peer.final("long ago")
    monkeypatch.setattr(JournalReader, "accepted_among", lambda *_: set())
    with own_site.embedded().online():
        peer.ask({"type": "tick", "id": "today"})
    assert outcomes(own_site) == [("long ago", "accepted"), ("long ago", "duplicate"), ("today", "accepted")]


def test_a_late_client_gets_every_order_in_the_ways_that_the_manual_advises(mosquitto, tmp_path):
    async def late_client(qos):
        async with connect(BrokerSettings(url=mosquitto.url, protocol="3.1.1")) as client:
            await asyncio.gather(*(client.publish(f"orders/{number}", b"{}", retain=True) for number in range(1100)))
            await client.subscribe("orders/+", qos=qos)
            return {(await asyncio.wait_for(client.receive(), PATIENCE)).topic for _ in range(1100)}

    shipped = (ROOT / "config" / "mosquitto.conf").read_text().split("\nlistener ")[0]
    for config, qos in (("set_tcp_nodelay true", 0), (shipped.replace("/var/lib/mosquitto", str(tmp_path)), 1)):
        mosquitto.config = f"{config}\nallow_anonymous true"
        with mosquitto:
            assert len(asyncio.run(late_client(qos))) == 1100


@pytest.mark.skipif(not Path("/proc/self/fd").exists(), reason="needs Linux")
def test_connections_leave_no_socket_open_even_if_no_garbage_is_collected(mosquitto):
    async def attempts(count):
        for url in (mosquitto.url, f"mqtt://127.0.0.1:{free_port()}") * count:
            with contextlib.suppress(BrokerError):
                async with connect(url) as client:
                    client.abort()
                    await client.lost()
        return len(list(Path("/proc/self/fd").iterdir()))

    mosquitto.start()
    gc.disable()
    try:
        before = asyncio.run(attempts(1))
        assert asyncio.run(attempts(15)) <= before + 6
    finally:
        gc.enable()
