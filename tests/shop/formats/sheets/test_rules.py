"""Tests each rule of a real plant as it is written in sheets."""

import pytest

from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal

SHEETS = {
    "machines": "machine,centre,batch,unlimited\nlathe-1,turning,,\nlathe-2,turning,,\nfurnace,,400,\nplater,,,yes\n",
    "routings": """product,step,machine,duration,setup,fixed,transfer,max_wait,size,consumes,produces
shaft,turn,turning,2.5,40,10,20,,,bar: 0.5,
shaft,deburr,turning,0.5,,,,240,,,chips: 0.1
shaft,harden,furnace,0,,180,,,2,,
shaft,plate,plater,,,2880,,,,,
""",
    "orders": "order,product,quantity,due,deadline\nA,shaft,100,2027-03-10,2027-03-12\n",
    "setups": "machine,from,to,duration\nturning,shaft,hub,forbidden\nturning,hub,shaft,5\n",
    "shifts": "from,to\n06:00,14:00\n",
    "overtime": "machine,resource,from,to\nturning,setter,2027-03-06 14:00,2027-03-06 18:00\n",
    "resources": "resource,capacity\nsetter,1\n",
    "materials": "material,stock\nbar,120\nchips,0\nzinc,5\n",
    "receipts": "material,at,quantity\nbar,2027-03-03 08:00,500\n",
    "components": "product,component,quantity,step\nshaft,zinc,0.01,plate\n",
}
OVERTIME = {"overtime": [["2027-03-06T14:00", "2027-03-06T18:00"]]}
LATHE = {"centre": "turning", "setups": "turning", "calendar": "all", **OVERTIME}
STEPS = [
    {"id": "turn", "machines": {"turning": 2.5}, "setup": 40, "fixed": 10, "transfer": 20, "consumes": {"bar": 0.5}},
    {"id": "deburr", "machines": {"turning": 0.5}, "max_wait": 240, "produces": {"chips": 0.1}},
    {"id": "harden", "machines": {"furnace": 0}, "fixed": 180, "size": 2},
    {"id": "plate", "machines": {"plater": 0}, "fixed": 2880, "consumes": {"zinc": 0.01}},
]
PLANT = {
    "timezone": "UTC",
    "machines": [
        {"id": "lathe-1", **LATHE},
        {"id": "lathe-2", **LATHE},
        {"id": "furnace", "batch": 400, "calendar": "all"},
        {"id": "plater", "unlimited": True, "calendar": "all"},
    ],
    "setups": {"turning": {"between": {"shaft": {"hub": "forbidden"}, "hub": {"shaft": 5}}}},
    "calendars": {"all": {"shifts": [{"from": "06:00", "to": "14:00"}]}},
    "resources": [{"id": "setter", "capacity": 1, **OVERTIME}],
    "materials": [
        {"id": "bar", "stock": 120, "receipts": [{"at": "2027-03-03T08:00", "quantity": 500}]},
        {"id": "chips", "stock": 0},
        {"id": "zinc", "stock": 5},
    ],
    "products": [{"id": "shaft", "routes": [{"steps": STEPS}]}],
    "orders": [{"id": "A", "product": "shaft", "quantity": 100, "due": "2027-03-10", "deadline": "2027-03-12"}],
}


def folder(saved, **changes):
    texts = {name: text.replace(*changes.get(name, ("", ""))) for name, text in SHEETS.items()}
    return [saved(f"shop/{name}.csv", text) for name, text in texts.items()][-1].parent


def test_the_sheets_give_the_shop_of_the_shop_file(saved):
    assert load_shop(folder(saved)) == parse_shop(PLANT)


def test_a_matrix_may_forbid_a_changeover(saved):
    shop = load_shop(folder(saved, setups=(SHEETS["setups"], "from/to,shaft,hub\nshaft,,proibido\nhub,5,\n")))
    assert shop.setup_table("lathe-1").forbids("shaft", "hub")


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("routings", "10,20,", "10,0,", "row 2, column G (transfer): must be above 0"),
        ("routings", "180,,,2", "180,,,-2", "row 4, column I (size): must be at least 0"),
        ("routings", "bar:", "bra:", "row 2, column J (consumes): unknown material 'bra'"),
        ("machines", "lathe-1,turning", "lathe-1,furnace", "row 2, column B (centre): the work centre 'furnace' has"),
        ("receipts", "bar,", "rod,", "row 2, column A (material): unknown material 'rod'"),
        ("components", "plate", "paint", "row 2, column D (step): product 'shaft' has no step 'paint'"),
    ],
)
def test_a_bad_rule_is_refused_with_its_cell(saved, sheet, old, new, message):
    assert f"{sheet}.csv: {message}" in refusal(folder(saved, **{sheet: (old, new)}))
