"""People, vessels and tools, written in sheets as planners keep them."""

import csv
import io

import pytest

from retakt.shop.check.idle_keys import shop_warnings
from retakt.shop.errors import InputError
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.formats.exports.files import workbook_bytes
from retakt.shop.formats.load import load_shop
from retakt.shop.formats.sheets.opening import Guidance
from retakt.shop.formats.sheets.preview import preview_import
from retakt.shop.formats.sheets.work.totals import planned_steps

SHEETS = {
    "machines": """machine,centre,setups,feeds,service_after_time (h),service_duration (min),time_since_service (h)
tank,tanks,,filler,8,90,2
filler,,clean,,,,
""",
    "routings": """product,step,machine,duration (min/pc),fixed (min),needs,attended (min),blocks,yield,Allergen,Pack
mayo,mix,tanks,0,60,mixing,15,end,,egg,
mayo,fill,filler,0.1,,filling: 0.5; mould,,,98%,,500
ketchup,fill,filler,0.2,,Anna,,,,none,250
""",
    "orders": "order,product,quantity\nA,mayo,100\n",
    "resources": "resource,capacity,mounted,service_after_units,service_duration (h),used_since_service\n"
    "mould,1,yes,10000,4,250\n",
    "people": "name,count,shift,mixing,filling\nAnna,,early,x,x\ncrew,3,late,,x\n",
    "absences": "name,from,to\nAnna,2027-03-08,2027-03-12\nAnna,2027-03-15,\ncrew,2027-03-16 14:00,2027-03-16 18:00\n",
    "overtime": "person,from,to\nAnna,2027-03-06 14:00,2027-03-06 18:00\n",
    "shifts": "calendar,from,to\nearly,06:00,14:00\nlate,14:00,22:00\n",
    "setups clean by allergen": "from/to (min),egg,none\negg,,90\nnone,forbidden,\n",
    "setups": "table,attribute,from,to,duration (min),combine\nclean,pack,*,*,40,sum\n",
    "settings": "name,sauces\ntimezone,UTC\ntime_unit,minutes\n",
}
MIX = {"id": "mix", "machines": {"tanks": 0}, "fixed": 60, "needs": {"mixing": 1}, "attended": 15, "blocks": "end"}
FILL = {"id": "fill", "machines": {"filler": 0.1}, "needs": {"filling": 0.5, "mould": 1}, "yield": 0.98}
SAUCES = {
    "name": "sauces",
    "timezone": "UTC",
    "machines": [
        {"id": "tank", "centre": "tanks", "feeds": ["filler"], "service": {"time": 480, "duration": 90, "used": 120}},
        {"id": "filler", "setups": "clean"},
    ],
    "resources": [
        {"id": "mould", "capacity": 1, "mounted": True, "service": {"units": 10000, "duration": 240, "used": 250}}
    ],
    "people": [
        {
            "id": "Anna",
            "skills": ["mixing", "filling"],
            "calendar": "early",
            "absent": [["2027-03-08", "2027-03-13"], ["2027-03-15", "2027-03-16"]],
            "overtime": [["2027-03-06T14:00", "2027-03-06T18:00"]],
        },
        {
            "id": "crew",
            "count": 3,
            "skills": ["filling"],
            "calendar": "late",
            "absent": [["2027-03-16T14:00", "2027-03-16T18:00"]],
        },
    ],
    "calendars": {
        "early": {"shifts": [{"from": "06:00", "to": "14:00"}]},
        "late": {"shifts": [{"from": "14:00", "to": "22:00"}]},
    },
    "setups": {
        "clean": {
            "combine": "sum",
            "by": {
                "Allergen": {"between": {"egg": {"none": 90}, "none": {"egg": "forbidden"}}},
                "Pack": {"default": 40},
            },
        }
    },
    "products": [
        {"id": "mayo", "attributes": {"Allergen": "egg", "Pack": 500}, "routes": [{"steps": [MIX, FILL]}]},
        {
            "id": "ketchup",
            "attributes": {"Allergen": "none", "Pack": 250},
            "routes": [{"steps": [{"id": "fill", "machines": {"filler": 0.2}, "needs": {"Anna": 1}}]}],
        },
    ],
    "orders": [{"id": "A", "product": "mayo", "quantity": 100}],
}
WELDING = "order,step,machine,duration (min),skill\nA,10,bay,30,weld\n"


@pytest.fixture
def folder(saved, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")

    def save(sheets):
        for name, text in sheets.items():
            path = saved(f"shop/{name}.csv", text)
        return path.parent

    return save


def skills_in(shop):
    return {person.id: list(person.skills) for person in shop.people.values()}


def test_a_folder_and_a_workbook_give_the_shop_of_the_shop_file(folder, saved):
    def typed(cell):
        return float(cell) if cell.replace(".", "").isdecimal() else cell or None

    rows = {name: [[*map(typed, row)] for row in csv.reader(io.StringIO(text))] for name, text in SHEETS.items()}
    assert load_shop(folder(SHEETS)) == load_shop(saved("a.xlsx", workbook_bytes(rows))) == parse_shop(SAUCES)


def test_a_value_with_a_needless_point_is_the_same_and_a_limit_that_may_be_thousands_is_told(folder, caplog):
    assert load_shop(folder(SHEETS | {"routings": SHEETS["routings"].replace("500", "500.0")})) == parse_shop(SAUCES)
    load_shop(folder({"resources": SHEETS["resources"].replace("10000", "10.000")}))
    assert "how many is '10.000'?" in caplog.text


def test_an_import_asks_nothing_and_its_mapping_takes_a_matrix_with_other_skills(folder, tmp_path):
    preview = preview_import([path := folder(SHEETS)], Guidance())
    assert (preview.questions, preview.faults, preview.shop) == ([], [], parse_shop(SAUCES))
    (kept := tmp_path / "kept.toml").write_text(preview.mapping.text(), "utf-8")
    folder({"people": "name,count,shift,filling,packing,mixing\nAnna,,early,x,,x\ncrew,3,late,x,x,\n"})
    assert skills_in(load_shop(path, mapping=kept)) == {"Anna": ["filling", "mixing"], "crew": ["filling", "packing"]}


@pytest.mark.parametrize(
    ("title", "text"),
    [
        ("skills", "Name,weld,mill\nAnna,x,X\nBen,,x\n"),
        ("skills", "Name,weld,mill\nAnna,1,1\nBen,0,1\n"),
        ("skills", "Name,weld,mill\nAnna,yes,\u2713\nBen,-,\u2714\n"),
        ("skills matrix", "Skills as of March,,\n,,\n,weld,mill\nAnna,x,x\nBen,,x\n"),
        ("skills matrix", "Who \\ what,weld,mill\nAnna,x,x\nBen,no,x\n"),
        ("staff", "No.,Employee,Age,weld,mill,Total\n1,Anna,34,3,2,5\n2,Ben,51,0,4,4\n,Total,,3,6,9\n"),
        ("staff", "Name,weld,mill\nAnna,\u25cf,\u25d1\nBen,\u25cb,\u25d5\n"),
        ("skills", "```csv\nName,weld,mill\nAnna,x,x\nBen,,x\n```\n"),
        ("people", 'person,skills\nAnna,"weld, mill"\nBen,mill\n'),
        ("people", "person,skill,level\nAnna,weld,2\nAnna,mill,1\nBen,weld,0\nBen,mill,3\n"),
        ("Qualifikationsmatrix", "Mitarbeiter;weld;mill;Anzahl\nAnna;ja;ja;2\nBen;nein;ja;1\n"),
        ("matriz de polivalência", "Colaborador;weld;mill\nAnna;sim;sim\nBen;não;sim\n"),
        ("operarios", "Nombre;weld;mill\nAnna;sí;sí\nBen;;sí\n"),
        ("compétences", "Nom;weld;mill\nAnna;oui;oui\nBen;non;oui\n"),
    ],
)
def test_a_skills_matrix_is_read_however_it_is_kept(folder, title, text):
    shop = load_shop(folder({"routings": WELDING, title: text}))
    assert skills_in(shop) == {"Anna": ["weld", "mill"], "Ben": ["mill"]}
    assert [person.count for person in shop.people.values()] == [1, 1]
    assert shop.orders["A"].routes[0].steps[0].people == {"weld": 1}


def test_the_least_level_is_told_until_it_is_set(folder, caplog):
    path = folder({"routings": WELDING, "skills": "Name,Weld,Mill\nAnna,3,1\nBen,1,2\n"})
    assert skills_in(load_shop(path)) == {"Anna": ["Weld", "Mill"], "Ben": ["Weld", "Mill"]}
    assert "--answer least_level=1" in caplog.text
    assert skills_in(load_shop(path, answers={"least_level": "2"})) == {"Anna": ["Weld"], "Ben": ["Mill"]}


@pytest.mark.parametrize("mark", ["(x)", "T", "in training"])
def test_a_mark_of_the_plants_own_is_a_question(folder, mark):
    path = folder({"routings": WELDING, "skills": f"Name,weld\nAnna,x\nBen,{mark}\n"})
    with pytest.raises(InputError, match=r"(?s)skills.csv.*what does the mark"):
        load_shop(path)
    assert skills_in(load_shop(path, answers={f"has_skill.{mark}": "no"})) == {"Anna": ["weld"], "Ben": []}


def test_a_routing_that_is_split_by_the_spelling_of_its_product_is_told(folder, caplog):
    load_shop(folder(SHEETS | {"routings": SHEETS["routings"].replace("mayo,fill", "Mayo,fill")}))
    assert "row 3, column A (product): 'Mayo' is read as another product than 'mayo'" in caplog.text


def test_shifts_may_be_listed_by_person(folder):
    shifts = "Name,days,from,to\nAnna,mon-fri,06:00,14:00\n"
    shop = load_shop(folder({"routings": WELDING, "skills": "Name,weld\nAnna,x\n", "shifts": shifts}))
    assert (shop.people["Anna"].calendar, shop.machines["bay"].calendar) == ("Anna", None)


def test_an_order_may_have_its_own_value_of_an_attribute(folder):
    shop = load_shop(folder(SHEETS | {"orders": "order,product,quantity,Pack\nA,mayo,100,250\nB,mayo,5,\n"}))
    packs = [[step.attributes["Pack"] for step in order.routes[0].steps] for order in shop.orders.values()]
    assert packs == [["250", "250"], ["500", "500"]]
    assert shop.orders["A"].routes[0].steps[0].attributes["Allergen"] == "egg"


@pytest.mark.parametrize("cell", ["weld: 0,5", "weld (0.5)", "0,5 x weld", "weld: 50%"])
def test_a_share_of_a_person_is_read_as_it_is_typed(folder, cell):
    routings = f'order,step,machine,duration (min),needs\nA,10,bay,30,"{cell}"\n'
    shop = load_shop(folder({"routings": routings, "skills": "Name,weld\nAnna,x\n"}))
    assert shop.orders["A"].routes[0].steps[0].people == {"weld": 0.5}


@pytest.mark.parametrize(
    ("header", "cell", "share"),
    [
        ("yield", "0.95", 0.95),
        ("Yield", "95 %", 0.95),
        ("Yield (%)", "95", 0.95),
        ("Ausbeute", '"0,95"', 0.95),
        ("Yield", "95", 1),
    ],
)
def test_a_yield_is_read_only_where_it_cannot_be_a_count(saved, caplog, header, cell, share):
    shop = load_shop(saved("a.csv", f"order,step,machine,duration (min),{header}\nA,10,bay,30,{cell}\n"))
    assert shop.orders["A"].routes[0].steps[0].good_share == share
    assert ("a share, or a number of pieces?" in caplog.text) == (share == 1)


def test_sheets_and_columns_of_these_names_that_are_kept_for_other_ends_change_nothing(folder, saved):
    plain = load_shop(saved("plain/routings.csv", "order,step,machine,duration (min)\nA,10,bay,30\n"))
    routings = "order,step,machine,duration (min),skill,blocks,attributes\nA,10,bay,30,,4,red and large\n"
    shop = load_shop(folder({"routings": routings, "staff": "Name,Shift\nAnna,B\n", "leave": "Who,Days\nAnna,3\n"}))
    assert (shop.orders, shop.people) == (plain.orders, {})


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("routings", "mixing,15", "mixng,15", r"routings.csv.*\(needs\): nobody has the skill 'mixng'"),
        ("routings", "98%", "0%", r"routings.csv.*\(yield\): must be above 0"),
        ("routings", ",end,", ",yes,", r"how long does 'yes' keep the machine\?"),
        ("machines", ",filler,8", ",tank,8", r"routings.csv.*`feeds` leave step 'fill' no machine"),
        ("machines", "8,90,2", "8,,2", r"machines.csv.*'duration' is missing"),
        ("machines", "8,90,2", ",90,2", r"machines.csv.*a service needs one of"),
        ("resources", "mould,1", "mould,2", r"resources.csv.*\(capacity\): a mounted tool has capacity 1"),
        ("people", "early", "nights", r"people.csv.*\(shift\): unknown calendar 'nights'"),
        ("people", ",filling\n", ",mould\n", r"people.csv.*\(mould\): 'mould' names both a skill and a resource"),
        ("absences", "crew", "Carl", r"absences.csv.*unknown person 'Carl'"),
    ],
)
def test_a_fault_names_its_cell(folder, sheet, old, new, message):
    with pytest.raises(InputError, match=message):
        load_shop(folder(SHEETS | {sheet: SHEETS[sheet].replace(old, new)}))


MOULDING = "order,step,machine,duration (min),Tool\nA,10,press,30,Cap mould\nA,20,bench,5,\n"


def first_step(shop):
    return shop.orders["A"].routes[0].steps[0]


def test_a_list_of_moulds_needs_no_capacity_and_the_routings_name_them_as_tools(folder):
    shop = load_shop(folder({"routings": MOULDING, "tools": "Tool,Mounted\nCap mould,yes\n"}))
    assert (shop.resources["Cap mould"].mounted, first_step(shop).needs) == (True, {"Cap mould": 1})
    with pytest.raises(InputError, match="the capacity is missing"):
        load_shop(folder({"tools": "Tool,Mounted\nCap mould,no\n"}))


def test_tools_that_are_no_resources_limit_nothing_and_a_mould_that_no_step_needs_is_told(folder):
    assert first_step(load_shop(folder({"routings": MOULDING}))).needs == {}
    shop = load_shop(folder({"tools": "Tool,Mounted\nTub mould,yes\n"}))
    assert "no step has a mounted tool" in shop_warnings(shop)[0]


def test_cleaning_and_shifts_are_understood_in_plain_words(folder):
    sheets = {
        "routings": WELDING,
        "machines": "Machine,Clean after (fills),Cleaning time (min)\nbay,3,45\n",
        "skills": "Name,Shift,weld\nAnna,Early,x\n",
        "shifts": "Shift,From,To\nEarly,06:00,14:00\nLate,14:00,22:00\n",
    }
    shop = load_shop(folder(sheets))
    service = shop.machines["bay"].service
    assert (service.counts, service.limit, service.duration) == ("operations", 3, 45 * 60)
    assert (list(shop.calendars), shop.people["Anna"].calendar) == (["Early", "Late"], "Early")


def test_the_preview_counts_the_units_that_the_yield_calls_for():
    assert [step.quantity for step in planned_steps(parse_shop(SAUCES))] == [103, 103]
