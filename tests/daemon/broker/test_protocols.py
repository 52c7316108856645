"""Tests MQTT 5 and 3.1.1 over TCP and WebSocket, and brokers that lack what retakt needs."""

import asyncio
import json
import os

import paho.mqtt.client as paho
import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from retakt.daemon.broker.mqtt import connect
from tests.brokers import free_port
from tests.daemon.broker.cable import CONNECT, Cable, kind
from tests.daemon.harness import PATIENCE, arrival, orders_in, outcomes, until


def is_greeting_5(packet):
    return kind(packet) == CONNECT and b"MQTT\x05" in packet


@pytest.mark.parametrize(
    ("older", "spoken"),
    [
        (lambda packet: packet, "5"),
        (lambda packet: None if is_greeting_5(packet) else packet, "3.1.1"),
        (lambda packet: packet.replace(b"MQTT\x05", b"MQTT\x06") if is_greeting_5(packet) else packet, "3.1.1"),
    ],
    ids=["speaks 5", "hangs up", "refuses the version"],
)
def test_it_speaks_5_where_the_broker_does(own_site, mosquitto, caplog, older, spoken):
    caplog.set_level("INFO", "retakt")
    mosquitto.start()
    with Cable(mosquitto.port, up=older) as cable:
        own_site.embedded(broker__url=cable.url).online()
        assert "E" in orders_in(own_site.peer().ask(arrival("E")))
        assert [record.fields["protocol"] for record in caplog.records if record.message == "connected"] == [spoken]


def test_a_session_of_the_first_release_keeps_its_events_and_stays_lasting(own_site, mosquitto):
    mosquitto.start()
    peer = own_site.peer()
    first_id = "retakt-41704dc7f33e3260"  # as that release makes it from this prefix
    first = paho.Client(paho.CallbackAPIVersion.VERSION2, first_id, clean_session=False, protocol=paho.MQTTv311)
    first.on_subscribe = lambda *_: first.disconnect()
    first.connect("127.0.0.1", mosquitto.port)
    first.subscribe(peer.topics.all_events, 1)
    first.loop_forever()

    for name, protocol in (("E", "5"), ("F", "5"), ("G", "3.1.1")):
        peer.send(arrival(name))
        with own_site.embedded(broker__protocol=protocol).online() as daemon:
            assert name in orders_in(peer.final(f"new-{name}"))
            assert daemon.metric("retakt_broker_sessions_lost_total") == 0


def test_an_event_may_carry_properties(own_site, mosquitto):
    mosquitto.start()
    peer = own_site.peer()
    own_site.embedded().online()
    properties = Properties(PacketTypes.PUBLISH)
    properties.UserProperty = ("trace", "x" * 300)
    sender = paho.Client(paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5)
    sender.on_connect = lambda *_: sender.publish(
        f"{peer.topics.events}/ä", json.dumps(arrival("E")), 1, False, properties
    )
    sender.on_publish = lambda *_: sender.disconnect()
    sender.connect("127.0.0.1", mosquitto.port)
    sender.loop_forever()
    assert "E" in orders_in(peer.final("new-E"))


@pytest.fixture
def websocket_url(mosquitto):
    port = free_port()
    mosquitto.config += f"\nlistener {port} 127.0.0.1\nsocket_domain ipv4\nprotocol websockets"
    mosquitto.start()
    until(lambda: "running" in next(mosquitto.folder.glob("mosquitto-*.log")).read_text())
    return f"ws://127.0.0.1:{port}"


def test_over_websocket(own_site, websocket_url):
    daemon = own_site.embedded(broker__url=f"{websocket_url}/mqtt?token=secret").online()
    assert "E" in orders_in(own_site.peer().ask(arrival("E")))
    assert daemon.health() == {"healthy": True, "problems": []}


def test_a_message_larger_than_the_sockets_buffers_crosses_a_websocket_whole(mosquitto, websocket_url):
    payloads = [os.urandom(5_000_001), b"and the next"]

    done = asyncio.Event()

    async def keep_awake(client):
        """Mosquitto 2.0 moves 4 kB over a WebSocket each time that something else wakes it."""
        while not done.is_set():
            await client.publish("nothing", b"")

    async def there_and_back():
        async with connect(websocket_url) as client, connect(mosquitto.url) as other, asyncio.TaskGroup() as tasks:
            tasks.create_task(keep_awake(other))
            await client.subscribe("large")
            await asyncio.gather(*(client.publish("large", payload) for payload in payloads))
            received = [(await client.receive()).payload for _ in payloads]
            done.set()
        return received

    assert asyncio.run(there_and_back()) == payloads


def test_what_is_flushed_has_left_the_process(mosquitto, monkeypatch):
    monkeypatch.setattr("retakt.daemon.broker.client._LONGEST_FLUSH_SECONDS", 3600)
    mosquitto.start()
    payload = os.urandom(8_000_000)

    async def send_and_hang_up():
        async with connect(mosquitto.url) as listener, connect(mosquitto.url) as sender:
            await listener.subscribe("large")
            sender.send("large", payload, qos=0)
            sender.flush()
            sender.abort()
            return (await asyncio.wait_for(listener.receive(), PATIENCE)).payload

    assert asyncio.run(send_and_hang_up()) == payload


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
@pytest.mark.parametrize(("setting", "value"), [("retain_available", "false"), ("max_qos", 0)])
def test_what_the_broker_lacks_is_named(own_site, mosquitto, caplog, protocol, setting, value):
    mosquitto.config += f"\n{setting} {value}"
    mosquitto.start()
    daemon = own_site.embedded(broker__protocol=protocol, http=str(free_port())).serving()
    until(lambda: setting in daemon.get("/healthz")[1])
    assert setting in caplog.text
    assert "TLS" not in caplog.text


def test_an_event_without_an_id_is_not_applied_again_when_only_the_connection_is_lost(own_site, mosquitto, monkeypatch):
    from retakt.daemon.journal.store import Journal

    mosquitto.start()
    peer, add_events = own_site.peer(), Journal.add_events
    with Cable(mosquitto.port) as cable:
        daemon = own_site.embedded(broker__url=cable.url).online()

        def unplug_and_add(*arguments):
            monkeypatch.setattr(Journal, "add_events", add_events)
            cable.unplug()
            daemon.await_metric("retakt_broker_connections_total", 2)
            add_events(*arguments)

        monkeypatch.setattr(Journal, "add_events", unplug_and_add)
        peer.send({"type": "tick"})
        until(lambda: outcomes(own_site))
        peer.ask(arrival("E"))
    assert outcomes(own_site) == [("tick", "accepted"), ("new-E", "accepted")]
