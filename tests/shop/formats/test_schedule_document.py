import csv
import io
import json
from datetime import datetime

import jsonschema
import openpyxl
import pytest
from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor.stored.replans import schedule_to_check
from retakt.shop.formats.documents.schedule_document import parse_schedule, schedule_document
from retakt.shop.formats.documents.schemas import json_schemas
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.formats.exports.files import schedule_csv, schedule_xlsx
from retakt.shop.model.schedule import Objective, Operation, Schedule, Unscheduled
from retakt.shop.model.timebase import Timebase

NOW = 1803891600  # 2027-03-01T09:00Z
SHOP = parse_shop({"machines": [{"id": "M"}]})
NAMES = ("=1+1", "+A", "-B", "@C", "007", "http://localhost/a", 'ação, "x"')


def schedule_in(timebase, now=NOW):
    return Schedule(
        shop="granite",
        timebase=timebase,
        now=now,
        operations=tuple(
            Operation(name, "1", "cut", "M", now + 100 * at - 7, now + 100 * at, now + 100 * at + 61, "planned", 7)
            for at, name in enumerate(NAMES)
        ),
        unscheduled=(Unscheduled("=X", "held"),),
        objective=Objective(total=1.5, makespan=1.5),
        version=7,
        phase="repair",
        last_event="e-1",
        bound=1,
        order_meta={"007": {"customer": "Ana"}},
    )


@pytest.mark.parametrize(
    "timebase", [Timebase("days"), Timebase("seconds", epoch=NOW), Timebase("hours", "Europe/Berlin")]
)
def test_a_schedule_reads_back_to_the_second_and_fits_the_schema(timebase):
    schedule = schedule_in(timebase)
    document = json.loads(json.dumps(schedule_document(schedule)))
    assert parse_schedule(document, replace(SHOP, timebase=timebase)) == schedule
    jsonschema.validate(document, {**json_schemas()["schedule"], "additionalProperties": False})


def test_instants_carry_the_offset_and_the_epoch_is_published():
    assert schedule_document(schedule_in(Timebase(timezone="Europe/Berlin")))["now"] == "2027-03-01T10:00:00+01:00"
    document = schedule_document(schedule_in(Timebase(epoch=NOW), now=90))
    assert (document["now"], document["epoch"]) == (1.5, "2027-03-01T09:00:00+00:00")


def test_a_bad_schedule_is_refused_with_its_place(saved):
    path = saved("plan.json", '{"operations": [\n{"order": "A", "step": "1", "machine": "M", "start": 0}]}')
    with pytest.raises(InputError, match=r"plan.json: operations\[0\]: the key 'end' is missing"):
        schedule_to_check(SHOP, path, None, None)


def test_a_csv_export_holds_no_formula_and_keeps_the_unscheduled():
    content = schedule_csv(schedule_in(Timebase(), now=0))
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert content.startswith(b"\xef\xbb\xbf")
    assert [row["order"] for row in rows] == ["'=1+1", "'+A", "'-B", "'@C", *NAMES[4:], "'=X"]
    assert (rows[0]["setup_start"], rows[-1]["state"], rows[-1]["reason"]) == ("-0.116667", "unscheduled", "held")


def test_a_workbook_export_has_text_ids_and_local_dates():
    book = openpyxl.load_workbook(io.BytesIO(schedule_xlsx(schedule_in(Timebase(timezone="Europe/Berlin")))))
    ids = book["schedule"]["A"][1:]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in ids] == [(name, "s", None) for name in NAMES]
    assert book["schedule"]["F2"].value == datetime(2027, 3, 1, 10)
    assert list(book["unscheduled"].values)[1] == ("=X", "held")
