"""Tests the kinds of workbook, what their cells show, and code pages."""

import io
import zipfile
from datetime import date

import pytest
import xlsxwriter
import xlwt
from openpyxl.styles import Font

from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import due_days, hinted, steps
from tests.shop.formats.sheets.test_plain_sheets import content, workbook

HEADER = ["order", "step", "machine", "duration"]


def xlsx(number_format):
    book = workbook(a=[HEADER, ["A", 10, "saw", 2.5], ["B", 10, "saw", 6]])
    book["a"]["D2"].number_format = number_format
    book["a"].row_dimensions[3].hidden = True
    return content(book)


def xls(number_format):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, cells in enumerate([HEADER, ["A", 10, "saw", 2.5], ["B", 10, "saw", 6]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str=number_format if cell == 2.5 else "General"))
    sheet.row(2).hidden = True
    book.save(output := io.BytesIO())
    return output.getvalue()


def ods(shown, repeats=1):
    def row(cells, attributes=""):
        return f"<table:table-row{attributes}>{''.join(map(cell, cells))}</table:table-row>"

    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        text = shown if value == 2.5 else value
        return f"<table:table-cell office:value-type={kind}><text:p>{text}</text:p></table:table-cell>"

    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    last = f' table:visibility="filter" table:number-rows-repeated="{repeats}"'
    rows = row(HEADER) + row(["A", 10, "saw", 2.5]) + row(["B", 10, "saw", 6], last)
    table = f'<table:table table:name="a">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {names}>{body}</office:document-content>")
    return output.getvalue()


@pytest.mark.parametrize(
    ("name", "make", "hours", "money"),
    [("a.xlsx", xlsx, '0.0 "h"', '0.00 "€"'), ("a.xls", xls, r"0.0\ \h", "0%"), ("a.ods", ods, "2,5 h", "2,50 €")],
)
def test_a_unit_in_a_cells_format_counts_and_a_hidden_row_gets_a_note(saved, caplog, name, make, hours, money):
    assert steps(load_shop(saved(name, make(hours)))) == {"A": "10 saw 150", "B": "10 saw 6"}
    assert "hidden rows were read like the others: 3" in caplog.text
    assert "row 2, column D (duration): expected a number, or one with a unit" in refusal(saved(name, make(money)))


def test_a_row_that_is_struck_through_gets_a_note(saved, caplog):
    book = workbook(a=[HEADER, ["A", 10, "saw", 2.5]])
    book["a"]["A2"].font = Font(strike=True)
    load_shop(saved("a.xlsx", content(book)))
    assert "struck through rows were read like the others: 2" in caplog.text


def test_damaged_and_oversized_workbooks_are_refused(saved):
    assert "is damaged" in refusal(saved("a.xls", xls("0")[:700]))
    assert "reaches to row 1,000,000,002" in refusal(saved("a.ods", ods("2.5", repeats=10**9)))


@pytest.mark.parametrize(
    "text",
    [
        "order\tstep\tmachine\tduration\nA\t10\tS&W\t2.5\n",
        "<html><table><tr><th>order<th>step<th>machine<th>duration<tr><td>A<td>10<td><b>S&amp;W</b><td>2.5</table>",
        '<?xml version="1.0"?><Workbook><Worksheet ss:Name="a"><Table><Row><Cell ss:Index="2"><Data>order</Data></Cell>'
        "<Cell><Data>step</Data></Cell><Cell><Data>machine</Data></Cell><Cell><Data>duration</Data></Cell></Row>"
        '<Row><Cell/><Cell><Data>A</Data></Cell><Cell><Data ss:Type="Number">10</Data></Cell><Cell><Data>S&amp;W</Data>'
        '</Cell><Cell><Data ss:Type="Number">2.500</Data></Cell></Row></Table></Worksheet></Workbook>',
    ],
    ids=["text", "html", "xml"],
)
def test_what_erps_call_xls(saved, text):
    assert steps(load_shop(saved("a.xls", text, "utf-16"))) == {"A": "10 S&W 2.5"}


@pytest.mark.parametrize("encoding", ["cp850", "mac-roman", "cp1252"])
def test_accents_in_known_headers_show_the_code_page(saved, encoding):
    assert list(load_shop(saved("a.csv", "Ordem;Operação;Máquina;Duração\nA;1;Fundição;5\n", encoding)).machines) == [
        "Fundição"
    ]


@pytest.mark.parametrize(("name", "encoding"), [("Токарный", "cp1251"), ("旋盤一号", "cp932")])
def test_another_code_page_is_asked_about(saved, name, encoding):
    path = saved("a.csv", f"{','.join(HEADER)}\nA,1,{name},5\n", encoding)
    assert list(load_shop(path, answers=hinted(refusal(path), name)).machines) == [name]


def test_a_code_page_that_passes_for_a_western_one_gets_a_note(saved, caplog):
    path = saved("a.csv", f"{','.join(HEADER)}\nA,1,Lis č. 1,5\n", "cp1250")
    load_shop(path)
    assert "if 'Lis è. 1' is misspelt" in caplog.text
    assert list(load_shop(path, answers={"encoding": "cp1250"}).machines) == ["Lis č. 1"]


def rewritten(data, changes):
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(output := io.BytesIO(), "w") as target:
        parts = {name: source.read(name).decode() for name in source.namelist()}
        for old, new in changes.items():
            assert any(old in text for text in parts.values())
            parts = {name: text.replace(old, new) for name, text in parts.items()}
        for name, text in parts.items():
            target.writestr(name, text)
    return output.getvalue()


def with_formulas():
    with xlsxwriter.Workbook(output := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:XFD1", "Week 12")
        sheet.write_row("A2", [*HEADER, "setup", "due"])
        sheet.write_row("A3", ["A", 10, "saw"])
        sheet.write_formula("D3", "=5/2", book.add_format({"num_format": '0.0 "h"'}), 2.5)
        sheet.write_formula("E3", '=""', None, "none")
        sheet.write_formula("F3", "=TODAY()", book.add_format({"num_format": "dd/mm/yyyy"}), 46471)
        sheet.write("A900", "# end")
    return rewritten(output.getvalue(), {"<v>none</v>": "<v></v>"})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {'<fill><patternFill patternType="none"/></fill>': "<fill/>"},
        {'<family val="2"/>': '<family val="34"/>'},
        {'<color theme="1"/>': '<color rgb="black"/>'},
        {'W3CDTF">2': 'W3CDTF">March 2'},
        {
            "schemas.openxmlformats.org/spreadsheetml/2006/main": "purl.oclc.org/ooxml/spreadsheetml/main",
            "schemas.openxmlformats.org/officeDocument/2006/rel": "purl.oclc.org/ooxml/officeDocument/rel",
        },
    ],
    ids=["as Excel writes it", "an empty fill", "an odd font", "a colour by name", "an odd date", "strict"],
)
def test_formulas_give_their_saved_results_also_in_a_workbook_that_only_excel_would_forgive(saved, changes):
    shop = load_shop(saved("a.xlsx", rewritten(with_formulas(), changes)))
    assert (steps(shop), due_days(shop)) == ({"A": "10 saw 150"}, {"A": "2027-03-25"})


def test_a_merged_cell_past_the_limit_is_refused_at_once(saved):
    assert "a merged cell: reaches" in refusal(saved("a.xlsx", rewritten(with_formulas(), {"A1:XFD1": "A1:XFD999999"})))


@pytest.mark.parametrize("from_1904", [False, True])
def test_dates_times_and_merged_cells_of_excel_97(saved, from_1904):
    book = xlwt.Workbook()
    book.dates_1904, sheet = from_1904, book.add_sheet("a")
    for column, cell in enumerate([*HEADER, "due"]):
        sheet.write(0, column, cell)
    sheet.write_merge(1, 2, 0, 0, "A")
    for row, hours in ((1, 1.5), (2, 36)):
        sheet.write(row, 1, row)
        sheet.write(row, 2, "saw")
        sheet.write(row, 3, hours / 24, xlwt.easyxf(num_format_str="[h]:mm"))
    sheet.write(1, 4, date(2027, 3, 25), xlwt.easyxf(num_format_str="dd/mm/yyyy"))
    book.save(output := io.BytesIO())
    shop = load_shop(saved("a.xls", output.getvalue()))
    assert (steps(shop), due_days(shop)) == ({"A": "1 saw 90, 2 saw 2160"}, {"A": "2027-03-25"})


def test_a_time_with_a_fraction_of_a_second_in_an_ods_workbook(saved):
    timed = rewritten(ods("x"), {'"float" office:value="2.5"': '"time" office:time-value="PT00H01M30.600000S"'})
    assert load_shop(saved("a.ods", timed)).orders["A"].routes[0].steps[0].machines == {"saw": pytest.approx(90.6)}
