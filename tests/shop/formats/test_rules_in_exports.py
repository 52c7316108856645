"""Charts and tables show batches, overlap, overtime, broken limits and why an order is late."""

import csv
import io
from xml.etree import ElementTree

import openpyxl
import pytest
from msgspec.structs import replace

from retakt import Planner
from retakt.shop.check import broken_limits
from retakt.shop.formats.exports.files import schedule_csv, schedule_xlsx
from retakt.shop.formats.exports.gantt import schedule_svg
from retakt.shop.insight.outlook import order_outlooks
from tests.shop.check.test_plant_rules import AWAY, DAIRY, HEAT, HOT, LOTS, REST, SATURDAY, SLOW, written
from tests.shop.formats.test_gantt import SVG, bars
from tests.shop.insight.plans import floor, order, plan, step
from tests.shop.insight.test_rules import ANNA, MILLING, by_anna, tank_and_filler

BROKEN = "nut/1 A 0 10, nut/2 B 33 35 45, plain/1 B 45 47 57"


def made(document, rows):
    state, schedule = written(document, rows)
    batched = (replace(op, batch=f"=b{op.start}") if op.machine == "F" else op for op in schedule.operations)
    schedule = replace(schedule, operations=tuple(batched), violations=broken_limits(state, schedule.operations))
    return state, replace(schedule, orders=order_outlooks(state, schedule))


def column(document, rows, name):
    state, schedule = made(document, rows)
    return [row.get(name) for row in csv.DictReader(io.StringIO(schedule_csv(schedule, state).decode("utf-8-sig")))]


def words(document, rows):
    return [text.text for text in ElementTree.fromstring(schedule_svg(*made(document, rows))).iter(f"{SVG}text")]


def test_a_table_has_a_column_for_each_rule_that_shows():
    assert column(HEAT, f"{HOT}, {REST}", "batch") == ["", "'=b360", "'=b360", "'=b2400", "'=b3000"]
    assert column(SLOW, "X/1 A 0 14, X/2 B 8 28", "overlap") == ["", "6"]
    assert column(SATURDAY, "X/1 A 0 160", "overtime") == ["40"]
    assert column(DAIRY, BROKEN, "broken_limit") == [
        "max_wait passed by 20 min",
        "deadline passed by 5 min",
        "forbidden changeover",
    ]
    assert column(LOTS, "X/1 L1 0 7 32", "batch") == [None]


def test_a_workbook_lists_the_broken_limits():
    book = openpyxl.load_workbook(io.BytesIO(schedule_xlsx(made(DAIRY, BROKEN)[1])))
    assert list(book["violations"].values)[1:3] == [("max_wait", "nut", "1", 20), ("deadline", "nut", "2", 5)]


def test_both_say_why_an_order_is_late():
    late = LOTS | {"orders": [LOTS["orders"][0] | {"due": 20}]}
    assert column(late, "X/1 L1 0 7 32", "late") == ["12"]
    assert column(late, "X/1 L1 0 7 32", "why") == ["25 min of work; 7 min of setup"]
    assert "! X is 12 min late: 25 min of work; 7 min of setup" in words(late, "X/1 L1 0 7 32")


def test_work_side_by_side_hides_nothing_in_a_chart():
    for document, rows in ((HEAT, f"{HOT}, {REST}"), (AWAY, "X/1 U 0 10, Y/1 U 0 20")):
        first, second, *_ = bars(schedule_svg(*made(document, rows))).values()
        assert abs(float(first["y"]) - float(second["y"])) >= float(first["height"])


def test_a_chart_has_a_sign_for_each_rule_that_shows():
    assert "batch" in words(HEAT, f"{HOT}, {REST}")
    assert "overlap" in words(SLOW, "X/1 A 0 14, X/2 B 8 28")
    assert "overtime" in words(SATURDAY, "X/1 A 0 160")
    assert "✕ nut, step 1: max_wait passed by 20 min" in words(DAIRY, BROKEN)
    assert not {"batch", "overlap", "overtime", "✕ limit broken"} & {*words(LOTS, "X/1 L1 0 7 32")}


def hints(state, schedule):
    groups = ElementTree.fromstring(schedule_svg(state, schedule)).iter(f"{SVG}g")
    return {group.find(f"{SVG}title").text: group.find(f"{SVG}rect").attrib for group in groups}


def test_a_chart_shows_blocked_time_and_then_the_service():
    found = hints(*tank_and_filler())
    blocked, service = found["A blocks tank"], found["Service of tank: 30 to 37"]
    assert float(blocked["x"]) + float(blocked["width"]) == pytest.approx(float(service["x"]), abs=0.2)


def test_a_chart_has_a_row_for_each_person_with_a_bar_for_each_stretch():
    state = floor(machines=[{"id": "mill"}], people=[ANNA], orders=[order("A", step("mill", 5, **MILLING), due=None)])
    work, *stretches = hints(state, plan(state, ("A", 1, "mill", 0, 8, by_anna((0, 2), (5, 8))))).items()
    assert [hint for hint, _ in stretches] == [
        f"anna at mill for A, step 1 (milling): {span}" for span in ("0 to 2", "5 to 8")
    ]
    assert all(float(bar["y"]) > float(work[1]["y"]) for _, bar in stretches)


def test_a_table_says_how_many_to_make_where_a_yield_adds_to_the_order():
    state = floor(machines=[{"id": "A"}], orders=[order("X", step("A", 1, **{"yield": 0.8}), quantity=80)])
    table = schedule_csv(Planner(workers=1).repair(state), state).decode("utf-8-sig")
    assert [float(row["quantity"]) for row in csv.DictReader(io.StringIO(table))] == [100]
