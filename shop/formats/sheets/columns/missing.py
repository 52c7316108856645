"""Handles tables that lack a required column, by asking which column it is or what else the sheet holds."""

import difflib

from ...syntax.problems import shown
from ..tables.answers import typed
from ..tables.findings import Spot
from ..tables.headers import plain_header_row
from ..tables.mapping import ROWS_ABOVE_HEADER
from ..tables.sorting import Sheets
from ..tables.tables import Header, Table
from ..values.numbers import readings
from ..words.headings import stated_measure
from ..words.layouts import WORK_KEYS
from ..words.vocabulary import IRRELEVANT, PLANNED, folded

_MACHINE_COLUMNS = {
    "steps": "a row passes them from left to right, and the numbers are times per piece",
    "alternatives": "a row needs any one of them, and the numbers are times per piece",
}
_ONE_MACHINE = {"constant.machine=line": "all the work runs on one machine, which is here called line"}


def complete(sheets: Sheets) -> None:
    """Take a column for each machine where the settings say so, and else ask for the columns that are missing."""
    reader = sheets.reader
    for table in list(sheets.incomplete):
        spare = [header for header in table.columns if not header.key and not header.stated]
        numeric = [header for header in spare if _holds_times(table, header)]
        is_wide = table.kind == "routings" and len(table.missing) == 2 and "order" not in table.missing[0]
        if is_wide and numeric and "machine_columns" in reader.choices:
            for header in numeric:
                header.key, header.measure = "time_on_machine", stated_measure(header.text)
            sheets.incomplete.remove(table)
            sheets.add(table)
        elif is_wide and len(numeric) > 1 and len(numeric) > len(spare) - len(numeric):
            others = {f"column_for.machine={typed(each.text)}": "that column names the machine" for each in spare}
            choices = _MACHINE_COLUMNS | others | _ONE_MACHINE | _other_kinds(sheets, table)
            text = "the column machine is missing; is there a column for each machine?"
            reader.ask("machine_columns", Spot(table.grid, table.header_row), text, choices)
        elif not table.columns or (len(table.headers) < 2 and plain_header_row(table.grid) is None):
            names = (" or ".join(group[:2]) if group[0] == "order" else group[0] for group in table.layout.required)
            reader.fail(Spot(table.grid), f"no header was found: a row that names the columns {', '.join(names)}")
        else:
            for group in table.missing:
                _ask_for(sheets, table, group, numeric if group == WORK_KEYS else spare)


def _ask_for(sheets: Sheets, table: Table, group: tuple[str, ...], spare: list[Header]) -> None:
    key, spot = group[0], Spot(table.grid, table.header_row)
    names = [typed(header.text) for header in spare]
    near = difflib.get_close_matches(key, names, n=1)
    text = f"the column {'order or product' if 'product' in group[1:] else key} is missing"
    text += f"; is {shown(near[0])} meant to be it?" if near else ""
    choices = dict.fromkeys(near + names, f"that is the one with the {key}")
    kinds = ("number", "duration") if group == WORK_KEYS else ("name",)
    required = {name for each in table.layout.required for name in each}
    for header in table.columns:
        is_needed = header.key in required and sum(other.key in required for other in table.columns) <= 2
        if table.kind_of(header) in kinds and not header.stated and not is_needed:
            choices[typed(header.text)] = f"that is the one with the {key}, and not with the {header.key}"
    for other in (other for other in group[1:] if other in ("product", "centre", "resource")):
        choices |= {f"column_for.{other}={name}": f"that column has the {other}" for name in names}
    choices |= _ONE_MACHINE if key == "machine" and table.kind == "routings" else {}
    if choices := choices | _other_kinds(sheets, table):
        sheets.reader.ask(f"column_for.{key}", spot, text, choices)
    else:
        sheets.reader.fail(spot, text)


def _other_kinds(sheets: Sheets, table: Table) -> dict[str, str]:
    kinds = sheets.kinds_for(table.grid) if len(sheets.rules) > 1 else {}
    return {
        f"sheet.{typed(table.grid.title)}={kind}": f"this is no sheet of {table.kind}: {meaning}"
        for kind, meaning in kinds.items()
        if kind != table.kind
    }


def _holds_times(table: Table, header: Header) -> bool:
    if folded(header.text) in PLANNED | IRRELEVANT:
        return False
    rows = range(table.first_row, min(len(table.grid.rows), table.first_row + ROWS_ABOVE_HEADER))
    cells = [cell for row in rows if (cell := table.cell(row, header)) not in (None, "-", "x", "X")]
    return 2 * sum(not isinstance(cell, str) or bool(readings(cell.split()[0].split(":")[0])) for cell in cells) > len(
        cells
    )
