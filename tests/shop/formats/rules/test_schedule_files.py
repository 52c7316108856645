"""A schedule's people, releases and services in JSON, in MQTT's rows, in CSV and in a workbook."""

import csv
import io
import json

import jsonschema

from retakt.daemon.publishing.rows import RowCache
from retakt.shop.formats.documents.schedule_document import parse_schedule, schedule_document
from retakt.shop.formats.documents.schemas import json_schemas
from retakt.shop.formats.exports.files import schedule_csv, schedule_xlsx
from retakt.shop.formats.sheets.files.workbooks import read_workbook
from tests.shop.check.rules.by_hand import floor_of, order, shop, step, written

STATE = floor_of(
    shop(
        "A B",
        order("X", step("A", 10, setup=5, blocks="end"), step("B", 10)),
        order("Y", step("B", 10, blocks="start"), step("A", 10)),
        resources=[{"id": "=mould", "capacity": 1, "mounted": True}],
    )
)
PLAN = written(
    STATE,
    "X/1 A 0 5 15 >25 ben:set@0-5 anna:weld*0.5@5-15, X/2 B 15 25, Y/1 B 30 40 >never, "
    "service A 25 30, service =mould 26 28",
)


def test_the_document_fits_the_schema_reads_back_and_is_what_the_daemon_publishes():
    document = schedule_document(PLAN)
    first, second, stuck = document["operations"]
    assert first["people"][1] == {"person": "anna", "for": "weld", "share": 0.5, "from": 5, "to": 15}
    assert (first["released"], stuck["released"]) == (25, None)
    assert not {"released", "people"} & second.keys()
    assert document["services"] == [
        {"machine": "A", "start": 25, "end": 30},
        {"resource": "=mould", "start": 26, "end": 28},
    ]
    jsonschema.validate(document, json_schemas()["schedule"])
    assert parse_schedule(document, STATE.shop) == PLAN
    assert json.loads(RowCache("event").write(PLAN).payload) == document | {"clock": "event"}


def test_csv_has_the_release_the_names_and_a_row_for_each_service():
    rows = list(csv.DictReader(io.StringIO(schedule_csv(PLAN).decode("utf-8-sig"))))
    assert [(row["released"], row["people"]) for row in rows[:3]] == [("25", "ben; anna"), ("", ""), ("never", "")]
    services = [(row["state"], row["machine"], row["resource"], row["start"]) for row in rows[3:]]
    assert services == [("service", "A", "", "25"), ("service", "", "'=mould", "26")]


def test_a_workbook_has_a_list_for_each_person_and_the_services():
    sheets = {grid.title: grid.rows for grid in read_workbook(schedule_xlsx(PLAN), "plan.xlsx")}
    assert sheets["people"][1:] == [
        ["anna", 5, 15, "A", "X", "1", "work", "weld", 0.5],
        ["ben", 0, 5, "A", "X", "1", "setup", "set", 1],
    ]
    assert sheets["services"][1:] == [["A", None, 25, 30], [None, "=mould", 26, 28]]
