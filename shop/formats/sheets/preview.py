"""An import before it is used: how each column is read, what is still to be answered, and the work that follows."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from ...errors import InputError
from ...model.factory import Shop
from ...model.timebase import UNIT_SECONDS
from ..documents.shop_document import parse_shop, shop_document
from ..syntax.garbage import without_collections
from ..syntax.problems import KeyPath
from .book import Book
from .files.grids import Grid
from .opening import Guidance
from .reading import SheetReading, read_additions, read_shop
from .tables.balance import SheetBalance
from .tables.findings import Question
from .tables.mapping import FORMAT, Mapping, SheetRule
from .tables.tables import Header, Table
from .values.cells import read_name
from .work.totals import hours_by_machine, longest_steps

_NAMED_BY_USERS = ("time_on_machine", "has_skill")  # such columns come and go with the machines and the skills


class ColumnPreview(NamedTuple):
    """How one column is read."""

    header: str
    reading: str  # as a mapping has it
    about: str
    example: str


class SheetPreview(NamedTuple):
    """How one sheet is read."""

    place: str
    holds: str
    erp: str  # whose export it is taken for, if any
    rows: int
    columns: list[ColumnPreview]


@dataclass
class Preview:
    """`shop` is there once no question and no fault is left."""

    sheets: list[SheetPreview] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    document: dict[str, Any] = field(default_factory=dict)  # what the sheets hold, in the keys of a shop file
    shop: Shop | None = None  # its orders are those of the sheets
    book: Book | None = None
    mapping: Mapping = field(default_factory=Mapping)  # for later exports
    balance: list[SheetBalance] = field(default_factory=list)
    known_machines: list[dict[str, Any]] = field(default_factory=list)  # what a machines sheet says of the shop's own

    def account(self) -> dict[str, Any]:
        """Give the balance of rows, the hours of each machine and the longest operations, as JSON has them."""
        balance = [{"place": each.place, "summary": each.summary(), "lines": each.lines()} for each in self.balance]
        hours = hours_by_machine(self.shop) if self.shop else {}
        longest = longest_steps(self.shop) if self.shop else []
        return {
            "balance": balance,
            "hours": [{"machine": machine, "hours": time} for machine, time in hours.items()],
            "longest": [
                {key: getattr(step, key) for key in ("order", "step", "machines", "quantity", "hours")}
                for step in longest
            ],
        }


@without_collections()
def preview_import(
    files: Sequence[Path], guidance: Guidance, shop: Shop | None = None, folder: Path | None = None
) -> Preview:
    """Read the files and describe how they were understood. Bad input is reported in the result, not raised.

    With a `shop`, the files hold orders or products for it. The mapping's paths count from `folder`, which is by
    default that of the first file.
    """
    preview, guidance = Preview(), dataclasses.replace(guidance, asks_all=True)
    base = shop_document(replace(shop, orders={})) if shop else None
    try:
        reading = read_additions(files, base, guidance) if base else read_shop(files, None, guidance)
    except InputError as error:
        preview.faults = [str(error)]
        return preview
    reader, sheets = reading.reader, reading.opened.sheets
    unit = reader.choices.get("time_unit") or next(name for name, each in UNIT_SECONDS.items() if each == reader.unit)
    preview.sheets = [_sheet(table, unit) for table in sheets.all_tables + sheets.incomplete]
    preview.questions, preview.notes = list(reader.questions.values()), list(reader.notes)
    preview.faults = [str(fault) for fault in reader.faults]
    if reading.document and not preview.questions:
        try:
            preview.shop = _shop(reading, base, shop.name if shop else _name(files[0]), preview.faults)
        except InputError as error:
            lines = str(error).split("\n  ")
            preview.faults = lines[1:] or lines
        else:
            preview.document, preview.book = reading.document, Book.of(reading)
            preview.balance, preview.known_machines = reading.balance(), reading.known_machines
            preview.mapping = _mapping(reading, folder or files[0].parent, None if shop else preview.shop)
    return preview


def _name(path: Path) -> str:
    return (path.resolve().name if path.is_dir() else path.stem).encode(errors="replace").decode() or "shop"


def _shop(reading: SheetReading, base: dict[str, Any] | None, name: str, faults: list[str]) -> Shop:
    found = reading.document
    if base is None:
        return parse_shop(found, name, reading.locate, faults)
    new = {product["id"] for product in found["products"]}
    products = found["products"] + [product for product in base.get("products", ()) if product["id"] not in new]
    document = base | {
        "machines": base["machines"] + found["machines"],
        "products": products,
        "orders": found["orders"],
    }

    def locate(path: KeyPath) -> str:
        return reading.name if path[:1] == ("machines",) else reading.locate(path)

    return parse_shop(document, name, locate, faults)


def _sheet(table: Table, unit: str) -> SheetPreview:
    rows = [] if table.missing else table.data_rows
    columns = []
    for header in table.columns:
        cells = (table.cell(row, header) for row in rows[:100] or range(table.first_row, len(table.grid.rows))[:100])
        example = next((read_name(cell)[:40] for cell in cells if cell is not None), "")
        columns.append(
            ColumnPreview(
                header.text,
                "meta" if header in table.meta.values() else header.reading,
                _about(table, header, unit),
                example,
            )
        )
    return SheetPreview(table.grid.place(), table.kind, table.erp.name, len(rows), columns)


def _about(table: Table, header: Header, unit: str) -> str:
    if header.key is None:
        return "kept as meta" if header in table.meta.values() else "not read"
    about, measure = table.layout.columns[header.key].about, header.measure
    if table.kind_of(header) not in ("work", "duration"):
        return about
    if header.units:
        return f"{about}, in the unit under {header.units[0].text}"
    if measure.rate or measure.per not in (None, 1):
        return f"{about}, in {measure}"
    if header.key in ("duration", "labour", "time_on_machine"):
        base = table.headers.get("base_quantity")
        about += f" for the pieces under {base.text}" if base else " for one piece"
    return f"{about}, in {measure.clock or measure.unit or unit}"


def _mapping(reading: SheetReading, folder: Path, shop: Shop | None) -> Mapping:
    """Build the mapping to save. It includes how dates and numbers are written, which a later export may not show."""
    reader, sheets = reading.reader, reading.opened.sheets
    shown = {
        "name": shop and shop.name,
        "timezone": shop and shop.timebase.timezone,
        "date_order": reader.convention({"dmy", "mdy"}),
        "decimal": {",": "comma", ".": "point"}.get(reader.convention({",", "."}) or ""),
    }
    settings = {key: value for key, value in shown.items() if value and key not in reading.settings}
    tables = {table.grid: table for table in sheets.all_tables}
    rules = [_rule(grid, rule, tables.get(grid), folder) for grid, rule in sheets.rules.items()]
    return Mapping(FORMAT, reader.mapping.shop, settings | reader.mapping.settings, reader.mapping.values, rules)


def _rule(grid: Grid, rule: SheetRule, table: Table | None, folder: Path) -> SheetRule:
    file = Path(os.path.relpath(grid.file, folder)).as_posix()
    rule = replace(table.rule if table else rule, file=file, sheet=None if grid.delimiter else grid.title)
    if table is None:
        return rule
    # A column that is empty so far, or was joined on, is judged again in each export.
    judged = [each for each in table.columns if each.column >= 0 and each.text and each.key not in _NAMED_BY_USERS]
    read = {h.text: h.reading for h in judged if h.key and table.distinct(h) and h.column not in grid.origins}
    return replace(
        rule,
        holds=table.kind,
        columns=read | {text: was for text, was in rule.columns.items() if not _is_among(table, text, read)},
    )


def _is_among(table: Table, text: str, headers: dict[str, str]) -> bool:
    header = table.named(text)
    return header is not None and header.text in headers
