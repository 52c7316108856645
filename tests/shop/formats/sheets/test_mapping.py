import pytest

from retakt.shop.formats.load import load_shop
from retakt.shop.formats.sheets.opening import Guidance
from retakt.shop.formats.sheets.preview import preview_import
from retakt.shop.formats.sheets.work.totals import hours_by_machine
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import due_days, steps

JOBS = "Zlecenie;Zakład;Indeks;Ile;Kiedy;Stan\nZ1;1;007;100;25/03/2027;O\nZ2;2;007;5;25/03/2027;O\nZ3;1;007;5;;Z\n"
MAPPING = """
[settings]
name = "works"

[values.status]
O = "open"
Z = "done"

[[sheets]]
file = "jobs.csv"
holds = "routings"
columns = { Zlecenie = "order", Ile = "quantity", Kiedy = "due", Stan = "status" }
constants = { machine = "line" }
only = { "Zakład" = 1 }

[[sheets]]
file = "items.csv"
holds = "lookup"
join = { Nr = "Indeks" }
columns = { Norma = "duration (pieces per h)" }
"""


@pytest.fixture
def mapped(saved):
    saved("jobs.csv", JOBS)
    saved("items.csv", "Nr;Norma\n7;50\n8;10\n")
    return saved("jobs.mapping.toml", MAPPING)


def test_any_names_with_a_join_a_constant_and_a_filter(mapped):
    assert steps(load_shop(mapped)) == steps(load_shop(mapped.with_name("jobs.csv"))) == {"Z1": "1 line 120"}


def test_a_later_export_under_another_name_is_read_the_same_way(mapped, saved, caplog):
    shop = load_shop(saved("export-0326.csv", JOBS.replace("100", "200")))
    assert (shop.name, steps(shop)) == ("works", {"Z1": "1 line 240"})
    assert f"read with the mapping {mapped}" in caplog.text


def test_a_sheet_that_the_mapping_does_not_fit_is_left_alone(mapped, saved):
    assert load_shop(saved("other.csv", "order,step,machine,duration\nA,1,M,1\n")).name == "other"


def test_a_fault_in_a_joined_column_names_its_own_file(mapped, saved):
    saved("items.csv", "Nr;Norma\n8;10\n7;fast\n")
    assert "items.csv: row 3, column B (Norma): expected a number" in refusal(mapped)


def test_an_export_that_has_lost_a_mapped_column_is_refused(mapped, saved):
    assert "the column 'Stan', which the mapping reads, is missing" in refusal(
        saved("jobs.csv", JOBS.replace("Stan", "X"))
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"quantity"',
            '"quantiy"',
            "toml: sheets[0].columns.Ile: unknown column 'quantiy'; did you mean 'quantity'?",
        ),
        ("pieces per h", "pieces per shift", "toml: sheets[1].columns.Norma: 'shift' is no measure"),
        ("only =", "onli =", "toml: sheets[0].onli: object contains unknown field"),
        ("name =", "nam =", "toml: settings.nam: unknown setting"),
        ('{ "Zakład" = 1 }', '{ "Zakład" = 9 }', "the filters leave no rows"),
        ('"Zakład" =', "Plant =", "filters by the column 'Plant', which is missing"),
    ],
)
def test_a_mistake_in_the_mapping_is_named(mapped, old, new, message):
    mapped.write_text(MAPPING.replace(old, new), "utf-8")
    assert message in refusal(mapped)


def test_an_answer_that_meets_nothing_is_refused(saved):
    path = saved("a.csv", "order,step,machine,duration\nA,1,M,1\n")
    assert "no sheet or column for the answer to 'column.Tim'" in refusal(path, answers={"column.Tim": "setup"})
    assert "did you mean 'priority'" in refusal(path, answers={"priorty": "lowest first"})


def test_answering_each_question_leads_from_unknown_headers_to_a_mapping(saved):
    files = [
        saved("a.csv", "Zlecenie;Gniazdo;Indeks;Kiedy;qty\nZ1;piła;7;25/03/2027;10\n"),
        saved("b.csv", "Indeks;Tj\n7;3\n"),
    ]
    wanted = {
        "sheet.a": "routings",
        "sheet.b": "lookup on Indeks",
        "column_for.order": "Zlecenie",
        "column_for.machine": "Gniazdo",
        "column_for.duration": "Tj",
        "column.Tj": "duration (min per piece)",
        "column.b.Tj": "duration (min per piece)",
        "column.Kiedy": "due",
    }
    answers = {}
    while (preview := preview_import(files, Guidance(answers=answers))).questions:
        question = preview.questions[0]
        assert question.id not in answers
        assert wanted[question.id] in question.choices
        answers[question.id] = wanted[question.id]
    assert (preview.faults, hours_by_machine(preview.shop)) == ([], {"piła": 0.5})
    saved("a.mapping.toml", preview.mapping.text())
    later = load_shop(saved("a.csv", files[0].read_text("utf-8").replace("25/03", "02/04")))
    assert (steps(later), due_days(later)) == ({"Z1": "1 piła 30"}, {"Z1": "2027-04-02"})


def test_orders_alone_and_routings_alone_are_previewed_against_a_shop(saved):
    shop = load_shop(saved("shop.csv", "product,step,machine,duration (h)\nP,1,saw,1\n"))
    orders = preview_import([saved("a.csv", "WO,Item,Qty\nA,p,3\n")], Guidance(), shop)
    assert (orders.book.orders, hours_by_machine(orders.shop)) == (
        [{"id": "A", "product": "P", "quantity": 3}],
        {"saw": 3},
    )
    routing = preview_import(
        [saved("b.csv", "item,op no,machine,run time (min/pc)\nQ,1,SAW,30\nQ,2,mill,6\n")], Guidance(), shop
    )
    assert routing.document["machines"] == [{"id": "mill"}]
    assert [step["machines"] for step in routing.document["products"][0]["routes"][0]["steps"]] == [
        {"saw": 0.5},
        {"mill": 0.1},
    ]


def test_a_mapping_that_nearly_fits_gets_a_note(saved, caplog):
    columns = 'order = "order", machine = "machine", time = "fixed", due = "due"'
    saved("a.mapping.toml", f"[[sheets]]\ncolumns = {{ {columns} }}")
    load_shop(saved("b.csv", "order,machine,time\nA,M,1\n"))
    assert "is read without the mapping" in caplog.text
    assert "since it lacks 'due'" in caplog.text


def test_a_machines_sheet_alone_adds_machines_and_speaks_of_known_ones(saved):
    shop = load_shop(saved("shop.yaml", "machines: [{id: saw, centre: cutting}]"))
    sheet = saved("list.csv", "machine,work centre,repair time (min)\nsaw,cutting,30\nlaser,cutting,\n")
    preview = preview_import([sheet], Guidance(), shop)
    assert preview.document["machines"] == [{"id": "laser", "centre": "cutting"}]
    assert preview.known_machines == [{"id": "saw", "centre": "cutting", "repair_time": 30}]
    assert preview.account()["balance"][0]["summary"] == "2 rows: 2 planned, 0 merged, 0 left out"


def test_the_rows_of_a_lookup_and_those_that_a_filter_drops_are_accounted_for(mapped):
    jobs, items = preview_import([mapped.with_name("jobs.csv")], Guidance(answers={"timezone": "UTC"})).balance
    assert (jobs.planned, jobs.left_out) == (
        [2],
        {"the filter on 'Zakład' drops them": [3], "their order is finished": [4]},
    )
    assert (items.planned, [*items.left_out.values()]) == ([2], [[3]])
