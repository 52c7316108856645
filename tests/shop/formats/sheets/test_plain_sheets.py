import csv
import io
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal

HEADER = "order,step,machine,duration"
CLEAN = f"""{HEADER},due,quantity
007,10,fundição,90,2027-03-25,12
007,10,saw,7.5,,
007,20,saw,4,,
007,100,fundição,1250.5,,
B,10,saw,20,2027-04-03 14:30,
"""
BRAZILIAN = """Plano de produção, março;;;;;;

 ORDEM ;Etapa;Máquina;Observação;Duração (min);Data de Entrega;Qtde
007;100;fundição;"urgente; ver desenho";1.250,5;25/03/2027;12
;;;;;;
007;10;fundição;;1:30;25/03/2027;12
007;20;saw;;4;;
B;10;saw;;0:20;03/04/2027 14:30;
007;10; saw ;;7,5;25/03/2027;12
Total;;;;1.372;;

Exportado do ERP em março
"""


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name.replace("_", " "))
        for row in csv.reader(io.StringIO(rows)) if isinstance(rows, str) else rows:
            sheet.append(row)
    return book


def content(book):
    book.save(output := io.BytesIO())
    return output.getvalue()


def first_step(shop):
    return next(iter(shop.orders.values())).routes[0].steps[0]


def test_one_sheet_is_a_shop(saved, caplog):
    steps = [("10", {"fundição": 90, "saw": 7.5}), ("20", {"saw": 4}), ("100", {"fundição": 1250.5})]
    first = {"id": "007", "due": "2027-03-25", "quantity": 12}
    document = {
        "timezone": "UTC",
        "machines": [{"id": "fundição"}, {"id": "saw"}],
        "orders": [
            {**first, "routes": [{"steps": [{"id": name, "machines": times} for name, times in steps]}]},
            {"id": "B", "due": "2027-04-03T14:30", "routes": [{"steps": [{"id": 10, "machines": {"saw": 20}}]}]},
        ],
    }
    assert load_shop(saved("shop.csv", CLEAN)) == parse_shop(document)
    assert "dates are taken to be in UTC; the setting timezone" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r"), "cp1252"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        ("sep=;\r\n" + CLEAN.replace(",", ";"), "utf-8"),
        (CLEAN.replace("7.5", '"7,5"').replace("1250.5", '"1,250.5"').replace("007", '="007"'), "utf-8"),
        (CLEAN.replace("2027-03-25", "3/25/27").replace("2027-04-03 14:30", "4/3/2027 2:30 PM"), "utf-8"),
        (CLEAN.replace("2027-03-25", "25 de março de 2027").replace(",90,", ",1.5 h,"), "utf-8"),
        (BRAZILIAN.replace("\n", "\r\n"), "cp1252"),
    ],
    ids=range(8),
)
def test_a_file_as_people_save_it_gives_the_same_shop(saved, text, encoding):
    assert load_shop(saved("a/shop.csv", text, encoding)) == load_shop(saved("b/shop.csv", CLEAN))


def test_a_workbook_with_dates_times_merged_cells_and_padded_numbers(saved):
    rows = [
        ["Week 12"],
        [],
        [None, "Order", "Step", "Machine", "Duration", "Due date", "Qty"],
        [None, 7, 10, "fundição", time(1, 30), date(2027, 3, 25), 12],
        [None, None, 10, "saw", 7.5],
        [None, None, 20, "saw", "4"],
        [None, None, 100, "fundição", timedelta(minutes=1250.5)],
        [None, "B", 10, "saw", 20, datetime(2027, 4, 3, 14, 30)],
    ]
    book = workbook(Notes=[["Ask Ana"]], Sheet1=rows)
    book["Sheet1"].merge_cells("B4:B7")
    book["Sheet1"]["B4"].number_format = "000"
    assert load_shop(saved("shop.xlsx", content(book))) == load_shop(saved("shop.csv", CLEAN))


@pytest.mark.parametrize("number_format", ["[h]:mm", "h:mm"])
@pytest.mark.parametrize("hours", [1.5, 24, 26, 200])
def test_a_duration_formatted_as_a_time(saved, number_format, hours):
    book = workbook(a=[HEADER.split(","), ["A", 1, "M", hours / 24]])
    book["a"]["D2"].number_format = number_format
    assert first_step(load_shop(saved("a.xlsx", content(book)))).machines == {"M": hours * 3600}


SHEETS = {
    "config": "nome,plant\nunidade de tempo,horas\nfuso,Europe/Berlin\ninício,01/03/2027 06:00\natraso,2\n",
    "máquinas": "máquina,família,calendário,setups\nM1,a,dia,press\nM2,,,\n",
    "roteiros": """produto,rota,etapa,máquina,duração,família,espera,recursos,recursos de setup,interrompível
P,usual,cut,M1,2,a,0:30,"mould; setter: 2",setter,não
P,usual,bend,M2,1,b,,,,
P,spare,all,M2,5,b,,,,
""",
    "pedidos": "pedido,produto,quantidade,prazo,depois de,meta cliente\nA,P,2,25/03/2027,,Ana\nB,P,,,A,\n",
    "setups_press": "Changeovers\nde/para,a,b\ninicial,1,\na,-,0.5\nb,2,-\n",
    "setups": "máquina,de,para,tempo\nM2,*,*,0.25\nM2,b,a,3\n",
    "turnos": 'calendário,dias,início,fim\ndia,seg a sex,6:00,22:00\ndia,"sáb, dom",8h,24:00\n',
    "feriados": "data\n21/04/2027\n",
    "paradas": "máquina,de,até\nM2,02/03/2027 08:00,02/03/2027 10:00\n",
    "recursos": "recurso,capacidade,calendário\nsetter,2,dia\nmould,1,\n",
}
CUT = {"lag": 0.5, "needs": {"mould": 1, "setter": 2}, "setup_needs": {"setter": 1}, "interruptible": False}
USUAL = [
    {"id": "cut", "machines": {"M1": 2}, "family": "a", **CUT},
    {"id": "bend", "machines": {"M2": 1}, "family": "b"},
]
SPARE = [{"id": "all", "machines": {"M2": 5}, "family": "b"}]
SHIFTS = [
    {"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"},
    {"days": ["sat", "sun"], "from": "08:00", "to": "00:00"},
]
PLANT = {
    "name": "plant",
    "time_unit": "hours",
    "timezone": "Europe/Berlin",
    "start": "2027-03-01T06:00",
    "objective": {"tardiness": 2},
    "machines": [
        {"id": "M1", "family": "a", "calendar": "dia", "setups": "press"},
        {"id": "M2", "setups": "M2", "downtime": [["2027-03-02T08:00", "2027-03-02T10:00"]]},
    ],
    "setups": {
        "press": {"initial": {"a": 1}, "between": {"a": {"b": 0.5}, "b": {"a": 2}}},
        "M2": {"default": 0.25, "between": {"b": {"a": 3}}},
    },
    "calendars": {"dia": {"shifts": SHIFTS, "holidays": ["2027-04-21"]}},
    "resources": [{"id": "setter", "capacity": 2, "calendar": "dia"}, {"id": "mould", "capacity": 1}],
    "products": [{"id": "P", "routes": [{"id": "usual", "steps": USUAL}, {"id": "spare", "steps": SPARE}]}],
    "orders": [
        {"id": "A", "product": "P", "quantity": 2, "due": "2027-03-25", "meta": {"cliente": "Ana"}},
        {"id": "B", "product": "P", "after": ["A"]},
    ],
}


def test_a_whole_plant_as_a_workbook_and_as_a_folder(saved, caplog):
    folder = [saved(f"plant/{name}.csv", text) for name, text in SHEETS.items()][-1].parent
    for path in (saved("plant.xlsx", content(workbook(**SHEETS))), folder):
        assert shop_document(load_shop(path)) == shop_document(parse_shop(PLANT))
    assert [text.partition(": ")[2] for text in caplog.messages if "settles that" not in text] == 2 * [
        "planned as one piece, since they have no quantity: 'B'"
    ]


@pytest.mark.parametrize("setups", [",A,B\nA,,5\nB,7,\n", "from;a;b\nA;;5\nB;7;\n", "from,to,time\nA,B,5\nB,A,7\n"])
def test_setups_and_shifts_without_names_are_every_machines(saved, setups):
    saved("a/setups.csv", setups)
    saved("a/shifts.csv", "from,to\n06:00,14:00\n")
    shop = load_shop(saved("a/work.csv", f"{HEADER}\nA,1,M,1\nB,1,N,1\n").parent)
    assert [shop.setup_table(machine).between for machine in "MN"] == [{"A": {"B": 300}, "B": {"A": 420}}] * 2
    assert shop.calendars[shop.machines["N"].calendar].shifts[0].closes == time(14)


def test_an_ambiguous_date_needs_the_setting(saved):
    text = f"{HEADER},due\nA,1,M,1,03/04/2027\n"
    message = refusal(saved("a.csv", text))
    assert "a.csv: row 2, column E (due): '03/04/2027' may be day/month or month/day" in message
    assert "date_order" in message
    shops = [
        load_shop(saved("a.csv", text), date_order="mdy"),
        load_shop(saved("a.csv", f"date_order,mdy\n{text}")),
        load_shop(saved("a.csv", text.replace("due", "due (mm/dd/yyyy)"))),
        load_shop(saved("a.csv", f"{text}B,1,M,1,03/25/2027\n")),
    ]
    assert {shop.timebase.show_instant(shop.orders["A"].due)[:10] for shop in shops} == {"2027-03-05"}


def test_an_ambiguous_number_needs_the_setting(saved):
    path = saved("a.csv", "order;step;machine;duration\nA;1;M;1.250\n")
    assert "'1.250' may be 1.25 or 1250: add the setting decimal" in refusal(path)
    times = [first_step(load_shop(path, decimal=mark)).machines["M"] for mark in ("point", "comma")]
    assert times == [75, 75_000]


def test_every_fault_is_reported_at_once_with_its_cell(saved):
    book = workbook(
        machines="machine\nM\nM\n",
        routings=f"{HEADER}\nA,1,M,soon\nA,2,N,1\nA,3,M,-1\nA,4,,1\nA,5,M,1\nA,5,M,2\n",
        orders=[["order", "product", "quantity", "due"], ["A", None, 0], ["B", "P", "=1+1"], ["A"], ["C", "#N/A"]],
    )
    lines = refusal(saved("a.xlsx", content(book))).splitlines()[1:]
    expected = {
        "sheet 'machines', row 3, column A (machine)": "duplicate id 'M'",
        "sheet 'routings', row 2, column D (duration)": "expected a number, found 'soon'",
        "sheet 'routings', row 3, column C (machine)": "unknown machine 'N'",
        "sheet 'routings', row 4, column D (duration)": "negative",
        "sheet 'routings', row 5, column C (machine)": "the machine is missing",
        "sheet 'routings', row 7, column D (duration)": "already has another duration",
        "sheet 'orders', row 2, column C (quantity)": "must be above 0",
        "sheet 'orders', row 3, column B (product)": "unknown product 'P'",
        "sheet 'orders', row 3, column C (quantity)": "#NOT CALCULATED!",
        "sheet 'orders', row 4, column A (order)": "duplicate order 'A'",
        "sheet 'orders', row 5, column B (product)": "#N/A",
    }
    found = dict(line.split("a.xlsx: ")[1].split(": ", 1) for line in lines)
    assert (found.keys(), len(lines)) == (expected.keys(), len(expected))
    assert all(cause in found[place] for place, cause in expected.items())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\nA,1,M,7,5\n", "row 2, column E: has more cells than the header"),
        (f'{HEADER}\nA,1,"M,7\nB,1,M,7\n', "row 2: a quotation mark is not closed"),
        (f"{HEADER},due\nA,1,M,1,5\nA,2,M,1,6\n", "row 3, column E (due): order 'A' already has another due, in row 2"),
        (f"{HEADER},due\nA,1,M,1,31/02/2027\n", "'31/02/2027' is not a date"),
        (f"{HEADER},due\nA,1,M,1,25/03/2027\nB,1,M,1,03/25/2027\n", "date_order"),
        (f"{HEADER},after\nA,1,M,1,B\nB,1,M,1,A\n", "column E (after): orders wait for each other in a cycle"),
        (f"{HEADER},duration\nA,1,M,1,2\n", "column E (duration): this column stands twice"),
        (
            "order,step,mashine,duration\nA,1,M,1\n",
            "row 1: the column machine is missing; is 'mashine' meant to be it?",
        ),
        (HEADER + ",x" * 20_000, "row 1: is wider than the limit"),
        (HEADER + "".join(f"\n{n},1,M,1" for n in range(101_000)), "limit of 100,000 operations"),
        ("A,1,M,1\n", "no header was found"),
        (f"{HEADER}\n1.00047E+11,1,M,1\n", "has lost its last digits"),
        ("", "a.csv: is empty"),
        (f"{HEADER}\n", "no rows below the header"),
    ],
    ids=range(14),
)
def test_what_would_be_misread_is_refused(saved, text, message):
    assert message in refusal(saved("a.csv", text))


def test_what_is_ignored_gets_a_note(saved, caplog):
    saved("a/setups.csv", "from,to,duration\nWite,black,5\n")
    saved("a/notes.csv", "call Ana\n")
    load_shop(saved("a/routings.csv", f"{HEADER},colour\nwhite,1,Saw,1,5\nblack,1,saw,1,5\n").parent)
    notes = ("columns: 'colour'", "notes.csv: ignored", "to be the machine 'Saw'", "family 'Wite'")
    assert all(note in caplog.text for note in notes)


def test_orders_are_added_to_any_shop_in_its_own_terms(saved):
    product = "products: [{id: P, routes: [{steps: [{machines: {M: 1}}]}]}]"
    shop = saved("shop.yaml", f"time_unit: hours\nmachines: [{{id: M}}]\n{product}\norders: [{{id: A, product: P}}]")
    listed = load_shop(shop, orders=saved("more.csv", "Pedido;Produto;Prazo\n007;P;1,5\n"))
    assert [(name, order.due) for name, order in listed.orders.items()] == [("A", None), ("007", 5400)]
    routed = load_shop(shop, orders=saved("more.xlsx", content(workbook(a=f"{HEADER}\nB,1,M,2\n"))))
    assert routed.orders["B"].routes[0].steps[0].machines == {"M": 7200}
    assert "more.csv: row 2, column A (order): duplicate id" in refusal(
        shop, orders=saved("more.csv", "order,product\nA,P")
    )


def test_dates_in_added_orders_make_a_spreadsheet_shop_dated(saved):
    shop = saved("shop.csv", "product,step,machine,duration\nP,1,M,1\n")
    assert load_shop(shop, orders=saved("b.csv", "order,product,due\nA,P,2027-03-25\n")).timebase.timezone == "UTC"


def test_oversized_and_damaged_workbooks_are_refused(saved, tmp_path):
    book = workbook(a=f"{HEADER}\nA,1,M,1\n")
    assert "is not an xlsx workbook" in refusal(saved("a.xlsx", content(book)[:-200]))
    book["a"]["XFD1048576"] = "stray"
    assert "reaches to row 1,048,576" in refusal(saved("a.xlsx", content(book)))
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(129 * 2**20))
    assert "unpacks to more than the limit" in refusal(tmp_path / "b.xlsx")


def test_other_sheets_and_columns_of_a_planners_own_change_nothing(saved, caplog):
    saved("a/setups.csv", "from,to,duration\nA,B,5\n")
    plain = load_shop(saved("a/routings.csv", f"{HEADER}\nA,1,M,1\nB,1,M,1\n").parent)
    saved("a/bom.csv", "parent,child\nP,Q\n")
    rows = "A,1,M,1,Shaft,truck,2027-03-01\nB,1,M,1,Hub,mail,2027-03-01\n"
    assert load_shop(saved("a/routings.csv", f"{HEADER},part name,delivery,date\n{rows}").parent) == plain
    assert "bom.csv: ignored, since it lacks the column quantity" in caplog.text
