"""Tests the order in which the outbox sends its waiting messages."""

import asyncio
from types import SimpleNamespace

from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from retakt.daemon.broker.limits import Limits, Post
from retakt.daemon.broker.outbox import Outbox
from retakt.daemon.settings.values import BrokerSettings


def sent_after(*posts, **settings):
    """Queue these messages behind an unconfirmed one, and return what a broker gets that takes one at a time."""
    sent = []

    async def play():
        outbox = Outbox(Limits(BrokerSettings(**settings)), lambda post, refusal: None)
        client = SimpleNamespace(connack_properties=SimpleNamespace(ReceiveMaximum=1))
        client.send = lambda *message, retain: sent.append(message) or len(sent)
        sending = asyncio.create_task(outbox.run(client))
        await asyncio.sleep(0)
        for post in posts:
            outbox.put(Post(*post))
        while not outbox.idle:
            client.on_confirmed(len(sent), ReasonCode(PacketTypes.PUBACK))
            await asyncio.sleep(0.001)
        sending.cancel()

    asyncio.run(play())
    return sent


def test_queues_go_first_and_a_newer_retained_message_replaces_one_that_waits():
    posts = [("order", "A", b"1"), ("order", "B", b"1"), ("schedule", "schedule", b"1"), ("changes", "changes", b"1")]
    posts += [("queue", "saw", b"1"), ("queue", "saw", b"2"), ("changes", "changes", b"2"), ("order", "B", b"2")]
    assert sent_after(*posts) == [
        ("A", b"1"),
        ("saw", b"2"),
        ("schedule", b"1"),
        ("changes", b"1"),
        ("changes", b"2"),
        ("B", b"2"),
    ]


def test_what_is_put_while_a_connection_is_ending_goes_over_the_next():
    async def play():
        outbox, sent = Outbox(Limits(BrokerSettings()), lambda post, refusal: None), []
        for send in (lambda *_, retain: 0, lambda topic, payload, retain: sent.append(payload) or len(sent)):
            sending = asyncio.create_task(outbox.run(SimpleNamespace(connack_properties=None, send=send)))
            await asyncio.sleep(0)
            outbox.put(Post("rejected", "rejected", b"1"), Post("rejected", "rejected", b"2"))
            sending.cancel()
            outbox.close()
        return sent

    assert asyncio.run(play()) == [b"1", b"2", b"1", b"2"]


def test_a_topic_that_must_wait_for_its_interval_stops_no_other():
    posts = [("queue", "saw", b"1"), ("queue", "saw", b"2"), ("order", "A", b"1")]
    assert sent_after(*posts, retained_interval=0.3) == [("saw", b"1"), ("A", b"1"), ("saw", b"2")]


def test_the_orders_wait_while_an_event_is_answered_and_get_a_turn_before_the_next_hold():
    async def play():
        sent, outbox = [], Outbox(Limits(BrokerSettings()), lambda post, refusal: None)
        client = SimpleNamespace(
            connack_properties=None, send=lambda topic, *_, retain: sent.append(topic) or len(sent)
        )
        sending = asyncio.create_task(outbox.run(client))
        await asyncio.sleep(0)
        outbox.hold_orders()
        outbox.put(Post("order", "A", b"1"), Post("queue", "saw", b"1"))
        assert sent == ["saw"]
        outbox.release_orders()
        outbox.hold_orders()
        outbox.put()
        assert sent == ["saw", "A"]
        sending.cancel()

    asyncio.run(play())
