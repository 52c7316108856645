"""Tests the daemon against RabbitMQ, which delivers every dot in a topic as a slash."""

import contextlib
import json
import re
import uuid

import pytest

from retakt.daemon.broker.dots import with_dots_restored
from retakt.daemon.settings.sources import load_settings
from retakt.main import main
from tests.daemon.conftest import Site
from tests.daemon.harness import SHOP, Embedded, Peer, arrival, outcomes, until
from tests.daemon.signals.payloads import PAYLOADS

DOTTED = json.loads(json.dumps(SHOP).replace("polisher", "CNC.2"))


@pytest.fixture
def site(tmp_path, rabbitmq_url, warm_engine):
    with contextlib.ExitStack() as stack:
        name = f"plant.{uuid.uuid4().hex}"
        site = Site(tmp_path, rabbitmq_url, f"retakt/{name}", stack)
        site.write_shop(**DOTTED | {"name": name})
        yield site


@pytest.fixture
def sender(site):
    with Peer(site.url, site.prefix, on_message=lambda _: None) as peer:
        yield peer


@pytest.mark.parametrize(
    ("delivered", "wanted", "restored"),
    [
        ("retakt/plant/v2/events/mes", "retakt/plant.v2/events/#", "retakt/plant.v2/events/mes"),
        ("retakt/plant/v2/events", "retakt/plant.v2/events/#", "retakt/plant.v2/events"),
        ("spBv1/0/hall/NDATA/edge", "spBv1.0/+/+/edge/#", "spBv1.0/hall/NDATA/edge"),
        ("retakt/plant.v2/events/a.b", "retakt/plant.v2/events/#", "retakt/plant.v2/events/a.b"),
        ("retakt/other/status", "retakt/plant.v2/status", "retakt/other/status"),
    ],
)
def test_a_topic_is_spelt_as_in_its_subscription(delivered, wanted, restored):
    assert with_dots_restored(delivered, [wanted]) == restored


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_shop_with_a_dot_takes_events_also_those_sent_while_it_was_away(site, sender, protocol):
    with site.embedded(broker__protocol=protocol).online():
        sender.send(arrival("E"))
        until(lambda: outcomes(site))
    for number in range(30):
        sender.send({"type": "tick", "id": f"t{number}"})
    daemon = site.embedded(broker__protocol=protocol).online()
    until(lambda: len(outcomes(site)) >= 31)
    assert outcomes(site) == [("new-E", "accepted"), *((f"t{number}", "accepted") for number in range(30))]
    assert daemon.health() == {"healthy": True, "problems": []}


def test_machines_with_a_dot_and_sparkplug_nodes_are_heard(site, sender, tmp_path):
    (tmp_path / "retakt.toml").write_text(
        f'shop = "works.json"\ndb = "works.db"\nbudget = 0.05\nworkers = 1\nhttp = 0\nbroker = "{site.url}"\n'
        '[[signals]]\ntopic = "plant/{machine}/state"\npreset = "packml"\n'
        '[[signals]]\nsparkplug = "plant/edge/{machine}"\nmetric = "Status/StateCurrent"\npreset = "packml"\n'
    )
    with Embedded(load_settings(tmp_path / "retakt.toml")) as daemon:
        until(lambda: "retakt_signals_connected{" in daemon.online().get("/metrics")[1])
        daemon.await_metric("retakt_signals_connected", 2)
        sender.client.publish("plant/CNC.2/state", "Aborted", qos=1)
        daemon.await_metric("retakt_machines_down", 1)
        sender.client.publish("spBv1.0/plant/NBIRTH/edge", PAYLOADS["node birth, life 1, seq 0"])
        sender.client.publish("spBv1.0/plant/DBIRTH/edge/saw-1", PAYLOADS["birth in execute, seq 1"])
        sender.client.publish("spBv1.0/plant/DDATA/edge/saw-1", PAYLOADS["alias 1 aborted, seq 7"])
        daemon.await_metric("retakt_machines_down", 2)


def test_send_and_watch_reach_it(site, capsys):
    site.embedded().online()

    def retakt(*words):
        main([*words, "--broker", site.url])
        return "".join(capsys.readouterr())

    assert "e1 was accepted" in retakt("send", "machine_down", "machine=CNC.2", "id=e1", "--shop", str(site.shop))
    assert re.search(r"CNC\.2 .* 4\s", retakt("watch", "--once", "--shop", str(site.shop)))
    assert "RabbitMQ, AWS IoT): give --prefix" in retakt("watch", "--once")
