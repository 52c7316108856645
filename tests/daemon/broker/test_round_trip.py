"""Tests the daemon under an ACL with which Mosquitto grants every subscription, but delivers some or no messages."""

import time

import pytest

from retakt.daemon.broker import link
from retakt.main import main
from tests.brokers import free_port
from tests.daemon.broker.cable import PUBLISH, Cable, kind
from tests.daemon.harness import arrival, orders_in, until

ALL = "topic readwrite retakt/granite/#"
OF_THE_FIRST_RELEASE = "topic read retakt/granite/events/#\n" + "\n".join(
    f"topic write retakt/granite/{topic}" for topic in ("schedule", "machines/+/queue", "status", "rejected")
)
HEALTHY = {"healthy": True, "problems": []}


@pytest.fixture(autouse=True)
def quick_rounds(monkeypatch):
    monkeypatch.setattr(link, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(link, "ROUND_SECONDS", (0.1, 0.1))


@pytest.fixture
def allow(mosquitto, tmp_path):
    """Gives the user `retakt` these lines of the ACL, and all others everything."""
    acl = tmp_path / "acl"
    mosquitto.config += f"\nacl_file {acl}"

    def write(lines):
        acl.write_text(f"topic readwrite #\nuser retakt\n{lines}\n")
        mosquitto.reload() if mosquitto.process else mosquitto.start()

    return write


def start(site, **settings):
    return site.embedded(broker__username="retakt", http=str(free_port()), **settings).serving()


@pytest.mark.parametrize(
    ("acl", "protocol", "cause", "advice"),
    [
        ("topic readwrite retakt/another/#", "5", "mute", "retakt/granite/schedule (not authorized)"),
        ("topic readwrite retakt/another/#", "3.1.1", "deaf", "read retakt/granite/events/# and write"),
        ("topic write #", "5", "deaf", "let this user read retakt/granite/events/#"),
        ("topic read #\ntopic write retakt/granite/events/#", "3.1.1", "mute", "write and read retakt/granite/status"),
    ],
)
def test_a_wrong_acl_is_named_and_can_be_mended(own_site, allow, caplog, acl, protocol, cause, advice):
    allow(acl)
    peer = own_site.peer()
    daemon = start(own_site, broker__protocol=protocol)

    daemon.await_metric("retakt_broker_trouble", 1, cause=cause)
    status, body = daemon.get("/healthz")
    assert (status, daemon.metric("retakt_healthy")) == (503, 0)
    assert "ACL" in body
    assert advice in caplog.text
    assert "online" not in peer.statuses

    allow(ALL)
    until(lambda: daemon.health() == HEALTHY)
    peer.await_status("online")
    until(lambda: len(peer.queues) == 3 and peer.schedules)
    assert "E" in orders_in(peer.ask(arrival("E")))
    assert daemon.metric("retakt_broker_trouble") == 0


def test_a_right_that_is_taken_away_later_is_noticed(own_site, allow):
    allow(ALL)
    peer, daemon = own_site.peer(), start(own_site).online()
    assert daemon.health() == HEALTHY
    assert daemon.metric("retakt_broker_round_trip_seconds") > 0
    allow("topic write #")
    daemon.await_health(503)
    peer.await_status("offline")
    assert daemon.metric("retakt_events_total") == 0  # probes are no events


def test_the_acl_of_the_first_release_works_with_a_warning(own_site, allow, caplog):
    allow(OF_THE_FIRST_RELEASE)
    peer, daemon = own_site.peer(), start(own_site).online()
    assert "E" in orders_in(peer.ask(arrival("E")))
    assert daemon.health()["healthy"]
    assert [daemon.metric("retakt_broker_trouble", cause=cause) for cause in ("unproven", "denied")] == [1, 1]
    assert "let this user write retakt/granite/events/retakt-probe" in caplog.text


def test_a_broker_that_hangs_up_at_a_forbidden_topic_gets_the_others(own_site, mosquitto, caplog):
    mosquitto.start()
    peer = own_site.peer()
    with Cable(mosquitto.port, up=lambda packet: None if b"granite/summary" in packet else packet) as cable:
        daemon = start(own_site, broker__url=cable.url).online()
        assert "E" in orders_in(peer.ask(arrival("E")))
        until(lambda: "it refused retakt/granite/summary" in caplog.text)
        assert daemon.metric("retakt_broker_connections_total") <= 4


def test_a_queue_that_is_replayed_slowly_does_not_fail_the_round_trip(own_site, mosquitto, caplog):
    mosquitto.start()
    own_site.embedded().online().end()
    peer = own_site.peer()
    for number in range(8):
        peer.send({"type": "tick", "id": f"t{number}"})

    def ten_a_second(packet):
        time.sleep(0.1 * (kind(packet) == PUBLISH))
        return packet

    with Cable(mosquitto.port, down=ten_a_second) as cable:
        start(own_site, broker__url=cable.url).online()
        peer.final("t7")
        assert "round trip" not in caplog.text


def test_send_tells_of_an_event_that_the_acl_refuses(mosquitto, allow, capsys):
    allow("topic read #")
    words = ["--broker", mosquitto.url, "--broker-username", "retakt", "--prefix", "retakt/granite", "--wait", "none"]
    assert main(["send", "tick", *words]) == 1
    assert "on retakt/granite/events/send (not authorized)" in capsys.readouterr().err
