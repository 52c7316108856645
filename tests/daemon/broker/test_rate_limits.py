"""Tests the daemon against a broker that drops, refuses or disconnects above a rate, as cloud brokers do."""

import pytest

from retakt.daemon.broker import link
from tests.brokers import free_port
from tests.daemon.broker.cable import PUBLISH, Cable, Throttle, kind
from tests.daemon.harness import arrival, plan_of, until

BOOK = [{"id": f"order-{number}", "product": "slab"} for number in range(110)]
HEALTHY = {"healthy": True, "problems": []}


@pytest.fixture
def peer(own_site, mosquitto):
    mosquitto.start()
    own_site.write_shop(orders=BOOK)
    return own_site.everything()


def await_all_topics(peer, last_event, orders):
    """Wait until the schedule, the queues and the orders' topics all describe the same plan."""
    plan = plan_of(peer.final(last_event))

    def rows_below(start):
        return {key: row for each in peer.latest(start).values() for key, row in plan_of(each).items()}

    until(lambda: rows_below("machines/") == plan, "the queues")
    until(lambda: rows_below("orders/") == (plan if orders else {}), "the orders")


def test_the_preset_for_aws_iot_stays_within_its_limits(own_site, mosquitto, peer):
    # A little more than AWS allows, since a busy machine can bunch messages up on their way to the relay.
    with Throttle(mosquitto.port, "drops", per_second=120, retained_interval=0.7) as relay:
        daemon = own_site.embedded(broker__url=relay.url, broker__protocol="3.1.1", broker__preset="aws-iot").online()
        for name in "EFG":
            peer.send(arrival(name))
        await_all_topics(peer, "new-G", orders=True)
        assert (relay.excesses, daemon.health()) == (0, HEALTHY)


def test_the_preset_for_azure_keeps_to_its_subscriptions_and_its_size(own_site, mosquitto, peer):
    own_site.write_shop(orders=[{"id": f"order-{number}", "product": "slab"} for number in range(300)])
    with Throttle(mosquitto.port, "hangs up", per_second=1000, subscriptions_per_second=5) as relay:
        settings = {"broker__url": relay.url, "broker__protocol": "3.1.1", "broker__preset": "azure-event-grid"}
        daemon = own_site.embedded(**settings).online()
        until(lambda: len(peer.latest("orders/")) == 300 and relay.passed.count("") >= 7)
        assert (relay.excesses, peer.schedules) == (0, [])
        assert "too large for the broker, which takes 64000" in daemon.health()["warnings"][0]


@pytest.mark.parametrize(("reaction", "protocol"), [("drops", "3.1.1"), ("hangs up", "3.1.1"), ("refuses", "5")])
def test_a_rate_that_nobody_set_is_named_and_all_still_arrives(own_site, mosquitto, peer, caplog, reaction, protocol):
    with Throttle(mosquitto.port, reaction, per_second=55) as relay:
        daemon = own_site.embedded(broker__url=relay.url, broker__protocol=protocol, broker__keepalive=1).online()
        peer.send(arrival("E"))
        await_all_topics(peer, "new-E", orders=True)
        assert relay.excesses
        assert daemon.metric("retakt_broker_connections_total") <= (1 if reaction == "refuses" else 5)
        assert "`max_messages_per_second`" in caplog.text
        assert ("quota" in caplog.text) == (reaction == "refuses")
        assert "ACL" not in caplog.text


def test_a_publication_that_is_not_confirmed_makes_it_unhealthy_and_goes_again(own_site, mosquitto, monkeypatch):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 1)
    mosquitto.start()
    peer, dropped = own_site.everything(), []

    def drop_one_queue(packet):
        if kind(packet) == PUBLISH and b"polisher/queue" in packet and b'"E"' in packet and not dropped:
            dropped.append(packet)
            return b""
        return packet

    with Cable(mosquitto.port, up=drop_one_queue) as cable:
        daemon = own_site.embedded(broker__url=cable.url, broker__keepalive=1).online()
        peer.send(arrival("E"))
        until(lambda: "the broker has not confirmed a publication in time" in daemon.health()["problems"])
        await_all_topics(peer, "new-E", orders=True)
        until(lambda: daemon.health() == HEALTHY)
        assert daemon.metric("retakt_broker_unconfirmed_total") == 1


def test_a_quota_that_never_lets_up_is_a_problem_and_is_not_blamed_on_the_acl(own_site, mosquitto, monkeypatch, caplog):
    monkeypatch.setattr(link, "ROUND_SECONDS", (0.1, 0.1))
    mosquitto.start()
    with Throttle(mosquitto.port, "refuses", per_second=1000, retained_interval=600) as relay:
        daemon = own_site.embedded(broker__url=relay.url, broker__keepalive=1, http=str(free_port())).online()
        own_site.peer().send(arrival("E"))
        daemon.await_metric("retakt_broker_trouble", 1, cause="quota")
        assert "quota" in daemon.health()["problems"][0]
        assert "ACL" not in caplog.text


def test_turning_the_orders_topics_off_clears_those_that_are_retained(own_site, mosquitto):
    mosquitto.start()
    peer = own_site.everything()
    with own_site.embedded().online():
        await_all_topics(peer, None, orders=True)
    own_site.embedded(broker__order_topics=False).online()
    peer.send(arrival("E"))
    await_all_topics(peer, "new-E", orders=False)
    assert "orders/E" not in peer.heard
