"""Tests a schedule that is too large for the broker, which then says so, disconnects, or drops it in silence."""

import re

import pytest

from retakt.daemon.broker import link
from retakt.main import main
from tests.daemon.harness import arrival, outcomes, plan_of, until

LIMIT = 40_000
BOOK = [{"id": f"order-{number}", "product": "slab"} for number in range(180)]  # a schedule of about 50 kB


def says_too_large(daemon):
    (warning,) = until(lambda: daemon.health().get("warnings"), "a warning")
    return int(re.search(r"the schedule of (\d+) bytes is too large", warning)[1])


@pytest.mark.parametrize(
    ("setting", "protocol", "connections"),
    [("max_packet_size", "5", 1), ("message_size_limit", "5", 4), ("max_packet_size", "3.1.1", 4)],
)
def test_all_else_goes_on_without_it(own_site, mosquitto, caplog, setting, protocol, connections):
    mosquitto.config += f"\n{setting} {LIMIT}"
    mosquitto.start()
    own_site.write_shop(orders=BOOK)
    peer = own_site.everything()
    daemon = own_site.embedded(broker__protocol=protocol).online()
    assert says_too_large(daemon) > LIMIT
    assert re.search(r"the schedule of \d+ bytes is too large", caplog.text)

    peer.send({"type": "machine_speed", "machine": "polisher", "factor": 2})
    peer.send(arrival("E"))
    summary = peer.summary("new-E")

    plan = peer.rebuilt()[summary["version"]]
    assert len(plan) == 2 * len(BOOK) + 2
    assert plan == {key: row for queue in peer.latest("machines/").values() for key, row in plan_of(queue).items()}
    assert outcomes(own_site) == [("machine_speed", "accepted"), ("new-E", "accepted")]
    assert (peer.statuses[-1], peer.schedules, daemon.health()["healthy"]) == ("online", [], True)
    assert daemon.metric("retakt_broker_connections_total") <= connections
    assert daemon.metric("retakt_broker_trouble", cause="too_large") == 1
    assert daemon.metric("retakt_broker_withheld_bytes") == daemon.metric("retakt_schedule_size_bytes")


@pytest.mark.parametrize(
    ("setting", "protocol"), [("max_packet_size", "5"), ("max_packet_size", "3.1.1"), ("message_size_limit", "3.1.1")]
)
def test_one_that_outgrows_the_limit_is_withdrawn_and_comes_back(own_site, mosquitto, monkeypatch, setting, protocol):
    monkeypatch.setattr(link, "ROUND_SECONDS", (0.2, 0.2))
    mosquitto.config += f"\n{setting} {LIMIT}"
    mosquitto.start()
    peer = own_site.everything()
    daemon = own_site.embedded(broker__protocol=protocol).online()
    peer.final()

    peer.send([{"type": "order_arrived", "order": order} for order in BOOK])

    assert says_too_large(daemon) > LIMIT
    until(lambda: not peer.latest("schedule"), "the older schedule to be withdrawn")
    assert [outcome for _, outcome in outcomes(own_site)] == ["accepted"] * len(BOOK)  # though they have no ids

    final = peer.ask([{"type": "order_cancelled", "id": order["id"], "order": order["id"]} for order in BOOK])
    assert len(final["operations"]) == 8
    until(lambda: daemon.health() == {"healthy": True, "problems": []})


def test_a_queue_that_is_too_large_keeps_its_head(own_site, mosquitto):
    mosquitto.config += "\nmax_packet_size 20000"
    mosquitto.start()
    own_site.write_shop(orders=BOOK)
    peer = own_site.everything()
    own_site.embedded().online()
    version = peer.summary()["version"]
    plan = peer.rebuilt()[version]

    queue = peer.latest("machines/")["machines/polisher/queue"]
    whole = sorted((row for row in plan.values() if row["machine"] == "polisher"), key=lambda row: row["start"])
    assert queue["omitted"] == len(BOOK) - len(queue["operations"]) > 0
    assert queue["operations"] == whole[: len(queue["operations"])]


def test_send_and_watch_do_without_it(own_site, mosquitto, capsys):
    mosquitto.config += f"\nmax_packet_size {LIMIT}"
    mosquitto.start()
    own_site.write_shop(orders=BOOK)
    own_site.embedded().online()

    def retakt(*words):
        main([*words, "--broker", mosquitto.url])
        return "".join(capsys.readouterr())

    sent = retakt("send", "machine_down", "machine=saw-1", "id=e1")
    assert re.search(r"e1 was accepted\n(.*\n)*version \d+ \(final\)", sent)
    assert re.search(r"polisher .* 180\s", retakt("watch", "--once"))
    assert "too large" in retakt("watch", "--once", "--json")
