"""Exports that once gave a wrong plan with no word of warning, and others of their kinds."""

import json
from pathlib import Path

import pytest

from retakt.main import main
from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import due_days, hinted, steps

MISREAD = Path(__file__).with_name("misread")
STORED = Path(__file__).with_name("stored")  # with the mappings that the first release wrote for them
WHOLE_ORDER = ["--answer", "column.Run Hrs=duration (h per lot)"]


@pytest.mark.parametrize(
    ("name", "planned"),
    [
        ("order-lines.csv", {"101001-10000": "10 110 120, 20 120 150", "101001-20000": "10 410 50, 20 420 80"}),
        (
            "sequences.csv",
            {"1000100": "0010 SAW 60, 0020 MILL 90, 0030 ASSY 30", "1000100-1": "0010 WELD 200, 0020 PAINT 150"},
        ),
        ("branches.csv", {"F1-1 LEFT": "1 LEFT 12", "F1-1 RIGHT": "1 RIGHT 12", "F1": "2 JOIN 18"}),
        ("machine-count.csv", {"J1": "10 SAW 200"}),
        ("status-op.csv", {"1": "20 TORNO 40", "2": "10 SERRA 20"}),
        ("odoo-quantity.csv", dict.fromkeys(("WH/MO/00001", "WH/MO/00002"), "Cut Saw 100, Drill Drill 1 60")),
        ("long-duration.ods", {"A": "10 oven 2160", "B": "10 oven 90"}),
        ("merged.ods", {"A": "10 saw 3, 20 mill 3", "B": "10 saw 3"}),
    ],
)
def test_it_is_read_rightly(name, planned):
    assert steps(load_shop(MISREAD / name)) == planned


def test_an_order_waits_for_its_parallel_parts():
    assert load_shop(MISREAD / "sequences.csv").orders["1000100"].after == ("1000100-1",)
    assert load_shop(MISREAD / "branches.csv").orders["F1"].after == ("F1-1 LEFT", "F1-1 RIGHT")


def test_a_time_that_gives_years_of_work_is_a_question():
    message = refusal(path := MISREAD / "whole-time.csv")
    assert "for one piece: 238,600 h in all" in message
    shop = load_shop(path, answers=hinted(message, "for the whole order: 74 h in all"))
    assert steps(shop) == {"501": "1 P1 45+1350", "502": "1 P1 45+450", "503": "1 P2 30+2640"}


def test_the_time_of_a_bom_is_for_its_quantity(saved):
    path, orders = MISREAD / "bom.csv", MISREAD / "bom-orders.csv"
    planned = {"MFG-WO-1": "Cutting Laser 60, Bending Press 30"}
    answers = hinted(refusal(path, orders=orders), "for 100 pieces: 1.5 h")
    assert steps(load_shop(path, orders=orders, answers=answers)) == planned
    header, first, second = path.read_text().splitlines()
    with_quantity = saved("bom.csv", f"{header},Quantity\n{first},100\n{second[:-1]}2,\n")
    assert steps(load_shop(with_quantity, orders=orders)) == {"MFG-WO-1": "Cutting Laser 60, Bending Press 15"}


def test_the_unit_of_a_column_that_was_pointed_out_is_asked():
    answers = {"column_for.order": "Nalog", "column_for.machine": "Linija", "column_for.duration": "Trajanje_sati"}
    answers |= hinted(refusal(MISREAD / "unknown-unit.csv", answers=answers), "hours: 42 h in all")
    assert steps(load_shop(MISREAD / "unknown-unit.csv", answers=answers)) == {"N1": "1 L1 1440", "N2": "1 L1 1080"}


def test_an_empty_time_is_named(caplog):
    assert steps(load_shop(MISREAD / "empty-time.csv"))["A"] == "10 Saw 15+0"
    assert "row 2, column E (run time (min/pc)): the working time is empty in row 2" in caplog.text
    assert list(load_shop(MISREAD / "empty-time.csv", answers={"empty_times": "skip"}).orders) == ["B"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("failed-formula.ods", "row 2, column F (quantity): its formula gives no value (#N/A)"),
        ("no-addresses.xlsx", "row 2, column E (due): its formula gives no value (#N/A)"),
        ("orders-as-machines.xlsx", "sheet 'sales order': does this sheet list the machines?"),
    ],
)
def test_it_is_refused(name, message):
    assert message in refusal(MISREAD / name)


def test_a_workbook_that_counts_its_days_from_1904():
    assert due_days(load_shop(MISREAD / "1904.xlsx")) == {"A": "2027-03-25"}


def test_each_step_keeps_its_own_id():
    shop = load_shop(MISREAD / "step-ids.csv", answers={"column.Work Orders/ID": "meta", "column.Product": "meta"})
    order = shop.orders["WH/MO/00001"]
    assert [step.meta["Work Orders/ID"][-2:] for step in order.routes[0].steps] == ["11", "12"]
    assert order.meta == {"Product": "[SH-20] Shaft"}


def test_windows_text_with_a_sign_inside_a_word(saved):
    path = saved("a.csv", "order,machine,duration\nA,Teflon®ring,5\n", "cp1252")
    assert list(load_shop(path).machines) == ["Teflon®ring"]


def replanned(sheet, events, flags, folder):
    """The start and end of each operation after these events."""
    solve = ["solve", str(sheet), *flags, "--budget", "0.05", "--workers", "1", "--output"]
    assert main([*solve, str(first := folder / "first.json")]) == 0
    assert main([*solve, str(folder / "next.json"), "--from", str(first), "--events", str(MISREAD / events)]) == 0
    operations = json.loads((folder / "next.json").read_text())["operations"]
    return {(each["order"], each["step"]): (each["start"], each["end"]) for each in operations}


@pytest.mark.parametrize("flags", [WHOLE_ORDER, []], ids=["answered", "by a mapping of the first release"])
def test_hours_for_the_whole_order_shrink_with_its_quantity(flags, tmp_path):
    def hours(events):
        return {
            key: end - start for key, (start, end) in replanned(STORED / "lots.csv", events, flags, tmp_path).items()
        }

    assert sum(hours("lot-split.jsonl").values()) == 15
    assert hours("lot-scrap.jsonl")["J1", "20"] == 1
    assert hours("lot-done.jsonl")["J1", "10"] == 10


@pytest.mark.parametrize(
    ("header", "answers", "fixed"),
    [
        ("Hours per lot", {}, 0),
        ("Hours per batch", {}, 36_000),
        ("Fixed time (h)", {}, 36_000),
        ("Run Hrs", {"column.Run Hrs": "fixed (h)"}, 36_000),
        ("Run Hrs", {"column.Run Hrs": "duration (h per batch)"}, 36_000),
    ],
)
def test_a_time_is_fixed_only_where_the_sheet_or_an_answer_says_so(read, header, answers, fixed):
    step = read(f"order,machine,qty,{header}\nA,M,100,10\n", answers).orders["A"].routes[0].steps[0]
    assert (step.fixed, step.duration("M", 100)) == (fixed, 36_000)


def test_a_fixed_time_in_a_mapping_of_the_first_release_stays_fixed():
    assert load_shop(STORED / "ovens.csv").orders["J1"].routes[0].steps[0].fixed == 36_000


def test_work_in_progress_keeps_its_time_per_piece(tmp_path):
    assert replanned(MISREAD / "wip-progress.csv", "wip-progress.jsonl", [], tmp_path)["A", "10"] == (0, 40)
