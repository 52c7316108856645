"""Exports with the headers and habits of real ERPs and planners. Their data is made up."""

from pathlib import Path

import pytest

from retakt.shop.formats.load import load_shop
from retakt.shop.formats.sheets.opening import Guidance
from retakt.shop.formats.sheets.preview import preview_import
from tests.shop.formats.sheets.plans import due_days, steps

EXPORTS = Path(__file__).with_name("exports")
PLANS = {
    "sap-coois.csv": {"1000471": "0020 LATHE 225, 0030 QA 40", "1000472": "0010 SAW01 15+120"},
    "sap-list.csv": {"60003245": "0010 1310 10+60, 0020 1320 30+120"},
    "odoo-orders.csv": {
        "WH/MO/00012": "Sanding Assembly Line 1 120, Packing Assembly Line 2 30",
        "WH/MO/00013": "Manual Assembly Assembly Line 1 240",
    },
    "erpnext-work-orders.csv": {
        "MFG-WO-2027-00031": "Drilling Drill Press 120, Assembly Bench 300",
        "MFG-WO-2027-00032": "Cutting Panel Saw 15",
    },
    "business-central": {"101004": "20 120 15+240, 30 130 10+320", "101005": "10 420 30+140"},
    "epicor-baq.csv": {"2417": "20 TURRET 30+240, 30 BRAKE 45+108", "2418": "10 SHEAR 15+30, 20 OVEN 180"},
    "protheus": {"004512-01-001": "10 TOR001 30+420, 20 FOR001 120", "004512-02-001": "10 TOR001 15+90"},
    "planner-es.csv": {"OF-301": "10 Inyectora 1|Inyectora 2 45+180, 20 Embalaje 30", "OF-302": "10 Inyectora 1 120"},
    "planner-fr": {"27-0113": "010 SCIE 15+60, 020 TOURS-1|TOURS-2 60+300, 020B TOURS-1|TOURS-2 30+120"},
    "planner-de.csv": {"FA2701": "20 DMG 1|DMG 2 180, 30 Studer 30+120", "FA2702": "10 DMG 2 60+120"},
    "planilha-pcp.csv": {"1501": "2 Torno 1|Torno 2 180", "1502": "1 Torno 2 30+120"},
    "job-shop-dispatch.csv": {"J-5501": "20 VMC 90+300, 30 VMC 60+150", "J-5502": "10 LATHE 120+600"},
    "moulding.csv": {"7001": "1 P-250T 300", "7002": "1 P-250T 55+360"},
    "column-per-machine.csv": {"A": "Saw Saw 20, Mill Mill 60, Paint Paint 60", "B": "Saw Saw 15, Paint Paint 60"},
}
ANSWERS = {"planner-es.csv": {"decimal": "comma"}}
# What an import asks besides, where the other commands take a default.
ASKED = {
    "sap-list.csv": {"status.DRUC": "open", "status.RÜCK": "done", "column.Maschinenzeit": "duration (per piece)"},
    "business-central": {"time_unit": "minutes"},
    "column-per-machine.csv": {"time_unit": "minutes"},
}


@pytest.mark.parametrize("name", PLANS)
def test_an_export_is_read_with_nothing_renamed(name):
    assert steps(load_shop(EXPORTS / name, answers=ANSWERS.get(name))) == PLANS[name]


@pytest.mark.parametrize("name", PLANS)
def test_the_mapping_of_an_import_gives_the_same_shop(name, tmp_path):
    answers = ANSWERS.get(name, {}) | ASKED.get(name, {})
    preview = preview_import([EXPORTS / name], Guidance(answers=answers), folder=tmp_path)
    assert preview.questions == []
    (tmp_path / "a.mapping.toml").write_text(preview.mapping.text(), "utf-8")
    assert load_shop(tmp_path / "a.mapping.toml") == load_shop(EXPORTS / name, mapping=tmp_path / "a.mapping.toml")
    assert load_shop(tmp_path / "a.mapping.toml") == preview.shop


@pytest.mark.parametrize(
    ("name", "order", "day"),
    [
        ("sap-coois.csv", "1000471", "2027-04-03"),
        ("business-central", "101005", "2027-04-02"),
        ("epicor-baq.csv", "2417", "2027-03-26"),
        ("protheus", "004512-01-001", "2027-03-26"),
        ("planner-de.csv", "FA2701", "2027-03-25"),
        ("planner-es.csv", "OF-301", "2027-04-02"),
        ("planner-fr", "27-0113", "2027-03-26"),
    ],
)
def test_due_dates(name, order, day):
    assert due_days(load_shop(EXPORTS / name, answers=ANSWERS.get(name)))[order] == day


def test_wait_and_move_times_add_up_and_parts_are_sent_ahead():
    step = load_shop(EXPORTS / "business-central").orders["101004"].routes[0].steps[0]
    assert (step.lag, step.transfer) == (45 * 60, 4)


@pytest.mark.parametrize("name", ["erpnext-work-orders.csv", "sap-coois.csv", "epicor-baq.csv"])
def test_the_order_of_the_columns_does_not_matter(saved, name):
    lines = (EXPORTS / name).read_text("utf-8").splitlines()
    mark = ";" if ";" in lines[0] else ","
    text = "\n".join(mark.join(reversed(line.split(mark))) for line in lines)
    assert steps(load_shop(saved(name, text))) == PLANS[name]
