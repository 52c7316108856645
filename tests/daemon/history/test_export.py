"""The file of `[export]`."""

import csv
import json

import openpyxl
import pytest

from retakt.shop.errors import InputError
from tests.daemon.harness import until

ORDERS = [{"id": "=A", "product": "slab", "quantity": 4, "due": 60, "meta": {"erp": "0017", "note": "a\x07b"}}]


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines())) if path.exists() else []


def test_it_follows_the_plan_with_split_parts_added_up_and_is_replaced_in_one_step(site, tmp_path):
    site.write_shop(orders=ORDERS)
    peer, path = site.peer(), tmp_path / "dates.csv"
    site.embedded(export__file=str(path), export__interval=0).online()
    until(lambda: rows_of(path))
    with path.open("rb") as reader:
        before = path.read_bytes()
        plan = peer.ask({"type": "order_split", "id": "split", "order": "=A", "quantity": 1, "new_order": "rest"})
        end = max(operation["end"] for operation in plan["operations"])
        until(lambda: rows_of(path)[0]["end"] == str(end) and path.read_bytes() != before)
        assert reader.read() == before
    rows = rows_of(path)
    assert [(row["order"], row["step"], row["quantity"]) for row in rows] == [
        ("'=A", step, "4") for step in ("", "cut", "polish")
    ]
    assert (rows[0]["late"], rows[0]["meta.erp"]) == (str(end - 60), "0017")


def test_a_finished_order_has_its_good_units(site, tmp_path):
    site.write_shop(orders=ORDERS)
    peer, path = site.peer(), tmp_path / "dates.csv"
    site.embedded(export__file=str(path), export__interval=0).online()
    assert until(lambda: rows_of(path))[0]["good"] == ""
    peer.ask({"type": "operation_finished", "id": "end", "time": 90, "order": "=A", "step": "polish", "quantity": 3})
    until(lambda: [rows_of(path)[0][key] for key in ("state", "quantity", "good")] == ["done", "4", "3"])


def test_the_lines_of_an_erps_order_keep_its_ids(site, tmp_path):
    site.write_shop(orders=[])
    (book := tmp_path / "orders.csv").write_text("order,line,product,quantity\n0017,1,slab,1\n0017,2,slab,2\n")
    path = tmp_path / "dates.json"
    site.embedded(orders=str(book), export__file=str(path), export__interval=0, order_book__settle=0.05).online()
    orders = until(lambda: path.exists() and json.loads(path.read_text())["orders"])
    assert [(one["order"], one["line"], len(one["operations"])) for one in orders] == [
        ("0017", "1", 2),
        ("0017", "2", 2),
    ]


def test_a_workbook_has_a_sheet_of_orders_and_one_of_operations(site, tmp_path):
    site.write_shop(
        timezone="Europe/Berlin", start="2027-03-26T06:00", orders=[ORDERS[0] | {"due": "2027-03-26T09:00"}]
    )
    site.embedded(export__file=str(path := tmp_path / "dates.xlsx")).online()
    until(path.exists)
    book = openpyxl.load_workbook(path)
    order = dict(zip(*book["orders"].values, strict=True))
    assert (order["order"], str(order["end"])) == ("=A", "2027-03-26 08:00:00")
    assert book["operations"].max_row == 3


@pytest.mark.parametrize("fault", [PermissionError(13, "Permission denied"), ValueError("no such step")])
def test_a_file_that_cannot_be_written_is_tried_again_and_stops_nothing(site, tmp_path, monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr("retakt.daemon.publishing.telling.export._RETRY_SECONDS", 0.05)
    path, peer = tmp_path / "dates.csv", site.peer()
    with monkeypatch.context() as patch:
        patch.setattr("retakt.daemon.publishing.telling.export.dates_file", fail)
        daemon = site.embedded(export__file=str(path), export__interval=0).online()
        daemon.await_metric("retakt_export_failing", 1)
        peer.ask({"type": "tick", "id": "tick", "time": 5})
    daemon.await_metric("retakt_export_failing", 0)
    assert rows_of(path)


@pytest.mark.parametrize(
    ("name", "words"), [("dates.txt", "must end in"), ("gone/dates.csv", "folder is missing"), ("works.json", "reads")]
)
def test_a_file_that_could_never_work_stops_the_start(site, tmp_path, name, words):
    with pytest.raises(InputError, match=words):
        site.embedded(export__file=str(tmp_path / name)).online()
