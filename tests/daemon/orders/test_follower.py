"""An export of the open orders is replaced under a running daemon."""

import logging
import sys

import pytest

from retakt.daemon.orders.export_file import ExportFiles
from retakt.main import main
from tests.daemon.harness import PATIENCE, operation_of, orders_in, until

HEADER = "order,product,quantity,due,status\n"
FIRST = HEADER + "N1,slab,1,900,\nN2,slab,1,900,\nN9,slab,1,900,\n"
SECOND = HEADER + "N1,slab,5,700,\nN3,slab,1,900,\nN9,slab,1,900,\n"
EXPORTS = "retakt_order_exports_total"


@pytest.fixture
def export(site, caplog):
    caplog.set_level(logging.INFO, "retakt")
    site.write_shop(orders=[])
    path = site.shop.with_name("orders.csv")
    path.write_text(FIRST)
    return path


def follow(site, export, **settings):
    daemon = site.embedded(orders=export, order_book__follow=True, order_book__settle=0.05, **settings).online()
    daemon.await_metric(EXPORTS, 1, outcome="taken")
    return daemon


def send(site, path, *words):
    places = ["--broker", site.url, "--prefix", site.prefix, "--timeout", str(PATIENCE)]
    return main(["send", "--orders", str(path), *places, *words])


def test_a_new_export_arrives_changes_and_reports_what_is_missing(site, export, caplog):
    peer = site.peer()
    follow(site, export)
    export.write_text(SECOND)
    schedule = peer.schedule(lambda schedule: "N3" in orders_in(schedule))
    polish = operation_of(schedule, "N1", "polish")
    assert (orders_in(schedule), polish["end"] - polish["start"]) == ({"N1", "N2", "N3", "N9"}, 50)
    told = [record.fields["difference"] for record in caplog.records if record.message == "order book"]
    assert told == ["N3 is new", "N1: quantity 1 -> 5, due 900 -> 700", "N2 is missing"]


def test_without_the_setting_each_difference_is_a_warning(site, export, caplog):
    daemon = site.embedded(orders=export, order_book__settle=0.05).online()
    daemon.await_metric(EXPORTS, 1, outcome="taken")
    export.write_text(SECOND)
    daemon.await_metric(EXPORTS, 1, outcome="left_out")
    told = [record.fields["difference"] for record in caplog.records if record.message == "left out of the plan"]
    assert told == ["N3 is new", "N1: quantity 1 -> 5, due 900 -> 700", "N2 is missing"]
    assert orders_in(site.peer().schedule()) == {"N1", "N2", "N9"}


def test_one_bad_row_costs_one_order_and_a_closed_order_leaves(site, export):
    peer = site.peer()
    follow(site, export, order_book__missing="cancel")
    export.write_text(HEADER + "N1,slab,many,900,\nN2,slab,1,900,closed\nN9,slab,1,900,\nN4,slab,1,900,\n")
    assert orders_in(peer.schedule(lambda schedule: "N4" in orders_in(schedule))) == {"N1", "N4", "N9"}


def test_an_export_that_cancels_most_or_stops_short_waits_for_a_person(site, export, capsys):
    peer, daemon = site.peer(), follow(site, export, order_book__missing="cancel")
    export.write_text(FIRST[:-3])
    daemon.await_metric(EXPORTS, 1, outcome="refused")
    export.write_text(HEADER + "N1,slab,1,900,\n")
    daemon.await_metric(EXPORTS, 1, outcome="held")
    daemon.await_metric("retakt_order_export_pending", 1)
    assert send(site, export, "--missing", "cancel") == 2
    assert "would cancel 2 of the 3 open orders" in capsys.readouterr().err
    assert orders_in(peer.schedule()) == {"N1", "N2", "N9"}

    assert send(site, export, "--missing", "cancel", "--confirm") == 0
    assert "0 arrived, 0 changed, 2 missing, 2 cancelled" in capsys.readouterr().out
    peer.schedule(lambda schedule: orders_in(schedule) == {"N1"})
    daemon.await_metric("retakt_order_export_pending", 0)


def test_send_says_what_came_of_the_book_and_a_restart_does_not_undo_it(site, export, capsys):
    later = export.with_name("later.csv")
    later.write_text(SECOND + "N5,table,1,900,\n")
    with follow(site, export):
        assert send(site, later) == 2
    out, error = capsys.readouterr()
    assert all(line in out for line in ("N3 is new", "N1: quantity 1 -> 5", "N2 is missing"))
    assert "unknown product 'table'" in error

    daemon = site.embedded(orders=export, order_book__follow=True, order_book__settle=0).online()
    daemon.await_metric(EXPORTS, 1, outcome="known")
    polish = operation_of(site.peer().schedule(), "N1", "polish")
    assert polish["end"] - polish["start"] == 50


def test_a_sheet_that_is_sent_leaves_the_dates_and_weights_that_it_has_no_column_for(site, export, capsys):
    export.write_text("order,product,quantity,due,weight\nN1,slab,1,900,3\nN2,slab,1,800,2\n")
    later = export.with_name("later.csv")
    later.write_text("order,product,quantity\nN1,slab,5\nN2,slab,1\nN3,slab,1\n")
    with follow(site, export):
        assert send(site, later) == 0
        dates = {order["order"]: order.get("due") for order in site.peer().schedule()["orders"]}
    assert dates == {"N1": 900, "N2": 800, "N3": None}
    out = capsys.readouterr().out
    assert "1 arrived, 1 changed" in out and "N1: quantity 1 -> 5\n" in out


def test_an_export_that_is_the_shop_brings_progress_and_new_machines(site, tmp_path):
    header = "order,step,machine,duration,status\n"
    site.shop = tmp_path / "export.csv"
    site.shop.write_text(header + "A,10,saw,5,\nA,20,mill,5,\nB,10,saw,9,\n")
    peer = site.peer()
    with follow(site, None) as daemon:
        peer.ask({"type": "tick", "id": "later", "time": 1})
        site.shop.write_text(header + "A,20,mill,7,\nB,20,lathe,3,\n")
        daemon.await_metric(EXPORTS, 2, outcome="taken")
        schedule = peer.schedule(lambda schedule: "lathe" in str(schedule["operations"]))
    mill = operation_of(schedule, "A", "20")
    assert mill["end"] - mill["start"] == 7
    site.embedded(order_book__follow=True).online()
    assert orders_in(peer.schedule(lambda later: later["version"] > schedule["version"])) == {"A", "B"}


def test_a_file_is_offered_once_it_has_stood_still(tmp_path):
    path = tmp_path / "a.csv"
    files = ExportFiles([path], settle=2)
    assert not any(map(files.settled, (0, 5)))
    path.write_text("a\n")
    assert not any(map(files.settled, (6, 7)))
    path.write_text("a\nb\n")
    assert not any(map(files.settled, (8, 9)))
    files.take(files.settled(10))
    assert files.settled(20) is None


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_file_that_is_still_open_for_writing_is_not_offered(tmp_path):
    files = ExportFiles([tmp_path / "a.csv"], settle=0)
    with files.paths[0].open("w") as writer:
        print("a", file=writer, flush=True)
        assert not any(map(files.settled, (0, 100)))
    assert until(lambda: files.settled(200))
