"""Decides the meaning of columns for which the header is not enough, by their cells or the columns beside them."""

from typing import Any

from ...syntax.problems import shown
from ..tables.answers import typed
from ..tables.choices import as_keys, ignoring_choices, is_amount, sample_cells
from ..tables.findings import Spot
from ..tables.reader import Reader
from ..tables.tables import Header, Table
from ..values.cells import is_blank, priority_number, read_name
from ..values.dates import is_date
from ..values.numbers import split_label, without_currency
from ..words.headings import IGNORE
from ..words.measures import NOTHING, measure_in, says_ratio, tokens
from ..words.vocabulary import CONTENT_HINTS, FLAGS, LOT_SIZE, STATUSES, folded

_WHOSE_STATUS = (
    "whose status is this, which only an order's first row has?",
    {"order_status": "it is the whole order's", "status": "it is that of the row's step"},
)


def settle_by_cells(table: Table, reader: Reader) -> None:
    """Correct the keys that the headers alone have given the columns."""
    for header in table.columns:
        if header.key == "fixed" and header.measure.per == "lot":
            _settle_lot_time(table, header, reader)
        elif header.key == "branch" and header.measure.unsure:
            _settle_branch(table, header, reader)
    _settle_unstated(table, reader)
    statuses = [header for header in table.columns if header.key == "order_status" and "order" in table.headers]
    if table.kind == "routings" and (statuses or table.meta):
        owners = table.rows_by_owner()
        table.step_meta = {name for name, header in table.meta.items() if _is_of_steps(table, header, owners)}
        for header in statuses:
            _settle_order_status(table, header, owners, reader)


def _settle_unstated(table: Table, reader: Reader) -> None:
    for header in [header for header in table.columns if not header.stated]:
        is_judged = header.key in ("done", "setup", "fixed", "size", "transfer", "percent_done", "base_quantity", None)
        cells = sample_cells(table, header) if is_judged or table.kind == "machines" else []
        if header.key == "done" and header.measure.unsure and "quantity" not in table.headers:
            _settle_made(table, header, reader)
        elif header.key == "hourly_rate" and not all(is_amount(without_currency(cell)) for cell in cells):
            header.key = None
        elif header.key == "machine" and table.kind == "routings" and "centre" in table.headers:
            _settle_machine(table, header, reader)
        elif header.key in ("done", "remaining") or (header.sense and header.sense.key == "done"):
            _settle_done(table, header, cells, reader)
        elif header.key == "status" and _stands_only_beside_orders(table, header):
            _settle_head_status(table, header, reader)
        elif not header.key and STATUSES.get(folded(header.text)) in ("held", "cancelled"):
            header.key = "status" if all(folded(read_name(cell)) in FLAGS for cell in cells) else None
        elif header.key == "base_quantity" and cells and all(isinstance(c, str) and measure_in(c) for c in cells):
            header.key = "unit"  # the column Per, with lot or piece
        elif header.key in ("due", "release") and (texts := table.distinct(header)) and all(map(_is_prose, texts)):
            header.key = None  # the column Delivery, with truck or mail
        elif header.key == "priority" and not reader.choice("priority", table):
            is_all_alike = len(cells := list(table.distinct(header))) == 1 and priority_number(cells[0]) is not None
            header.key = None if is_all_alike and not header.measure.urgent else header.key
        elif header.key == "machine" and table.kind == "machines" and "centre" in table.headers:
            header.key = "machine_count" if counts_machines(header, cells) else header.key
        elif header.key in ("setup", "fixed", "size", "transfer", "percent_done"):
            header.key = header.key if not cells or any(map(is_amount, cells)) else None
        elif not header.key and folded(header.text.partition("(")[0]) in LOT_SIZE and "order" in table.headers:
            header.key = None if {"quantity", "remaining"} & table.headers.keys() else "quantity"


def _settle_head_status(table: Table, header: Header, reader: Reader) -> None:
    """Read a status on each order's first row as the order's, if the steps have a status or a table of their own."""
    if table.is_of_parent(header) or sum(other.key in ("status", "order_status") for other in table.columns) > 1:
        header.key = "order_status"
    elif any(STATUSES.get(folded(read_name(cell))) in ("done", "cancelled") for cell in table.distinct(header)):
        reader.ask_about(table, header, *_WHOSE_STATUS, "status")


def _stands_only_beside_orders(table: Table, header: Header) -> bool:
    """Return whether the export names each order only on its first row, and this column is filled only there."""
    order = table.headers.get("order")
    if order is None:
        return False
    further = [row for row in table.data_rows if table.cell(row, order) is None]
    return bool(further) and all(table.cell(row, header) is None for row in further)


def counts_machines(header: Header, cells: list[Any]) -> bool:
    """Say whether a column holds numbers of machines, as Machines does beside Work centre."""
    is_plural = folded(header.text).endswith(("s", "en"))
    return is_plural and bool(cells) and all(read_name(cell).isdecimal() and len(read_name(cell)) < 3 for cell in cells)


def _settle_done(table: Table, header: Header, cells: list[Any], reader: Reader) -> None:
    """Decide whether a column such as Done holds a quantity, a percentage, or yes and no."""
    if header.key == "remaining" or any(CONTENT_HINTS.get(folded(word)) == "quantity" for word in tokens(header.text)):
        return
    if cells and not any(is_amount(cell) and not is_date(cell) for cell in cells):
        header.key = "finished"
    elif any(split_label(cell)[1] == "%" for cell in cells):
        header.key = "percent_done"
    elif header.key and cells and all(read_name(cell) == "1" for cell in cells) and "quantity" in table.headers:
        choices = {"finished": "1 means that it is finished", "done": "1 means one piece"}
        if folded(header.text) in STATUSES:
            reader.ask_about(table, header, "is this a flag or a quantity?", choices)


def _is_prose(cell: Any) -> bool:
    return isinstance(cell, str) and cell.replace(" ", "").isalpha() and not is_blank(cell)


def _settle_lot_time(table: Table, header: Header, reader: Reader) -> None:
    """Read a time per lot as the order's whole time, unless it comes on top of another time or is a product's."""
    header.measure = header.measure._replace(per=None)
    if "order" in table.headers and {"duration", "run_total"}.isdisjoint(table.headers):
        header.key = "run_total"
    elif not header.stated and "duration" in table.headers and not says_ratio(tokens(header.text[:100])):
        beside = shown(table.headers["duration"].text)
        choices = {
            "fixed": f"it comes on top of {beside}",
            "run_total": f"it is their sum, and counts only without {beside}",
        }
        reader.ask_about(table, header, "is this further work?", choices | ignoring_choices(table), "fixed")


def _settle_branch(table: Table, header: Header, reader: Reader) -> None:
    """Ask whether SAP's sequences other than the standard one, 0, are parallel or alternatives.

    It numbers both alike.
    """
    names = {read_name(cell).lstrip("0") for cell in table.distinct(header)}
    has_main = "" in names or any(table.cell(row, header) is None for row in table.data_rows)
    if not has_main or "step" not in table.headers:
        header.key, header.sense = None, header.sense and header.sense._replace(key=IGNORE)
    elif names - {""}:
        main = ";".join(read_name(cell) for cell in table.distinct(header) if not read_name(cell).lstrip("0"))
        choices = {"branch": "they are parallel sequences, and the order waits for them"}
        choices[f"only.{typed(header.text)}={main};"] = (
            "they are alternatives to the standard sequence, and are left out"
        )
        reader.ask_about(table, header, "what are the sequences other than 0?", choices, "branch")


def _settle_machine(table: Table, header: Header, reader: Reader) -> None:
    """Ask whether small numbers beside a work centre name its machines or count them, if they may be counts."""
    cells, centre = sample_cells(table, header), table.headers["centre"]
    if not cells or not all(read_name(cell).isdecimal() and len(read_name(cell)) < 3 for cell in cells):
        return
    pairs = {(table.cell(row, header), table.cell(row, centre)) for row in table.data_rows}
    numbers = [number for number, name in pairs if number is not None and name is not None]
    if counts_machines(header, cells) or len(numbers) > len(set(numbers)):
        choices = {"machine": "it names the machine"} | as_keys(table, ["machine_count"]) | ignoring_choices(table)
        reader.ask_about(table, header, f"does this name a machine of {shown(centre.text)}, or count them?", choices)


def _settle_made(table: Table, header: Header, reader: Reader) -> None:
    """Decide whether Odoo's column Quantity is the quantity ordered or the quantity made. Only the latter can be 0."""
    choices = as_keys(table, ["quantity", "remaining"]) | ignoring_choices(table)
    cells = [table.cell(row, header) for row in table.data_rows]
    header.measure = NOTHING
    if "order" not in table.headers:
        header.key = "quantity"
    elif all(cell is None or str(cell).strip("0.,") for cell in cells):
        header.key = "quantity"
        reader.ask_about(table, header, "is this the quantity ordered?", choices, "quantity")
    else:
        header.key, header.sense = None, header.sense and header.sense._replace(key=IGNORE)
        if sample_cells(table, header):
            text = "is the quantity made; without the quantity ordered, steps that are under way are planned in full"
            reader.note(Spot(table.grid, table.header_row, header), text)


def _settle_order_status(table: Table, header: Header, owners: list[list[int]], reader: Reader) -> None:
    """Read an order's status as that of its steps if it differs between the rows of one order."""
    columns = [[table.cell(row, header) for row in rows] for rows in owners if len(rows) > 1]
    if any(len(set(cells) - {None}) > 1 or (cells[0] is None and any(cells)) for cells in columns):
        header.key = "status"
        text = "differs between the rows of one order, so it is read as the status of each step"
        reader.note(Spot(table.grid, table.header_row, header), text)
    elif not header.stated and _is_on_first_rows_only(table, header, owners):
        reader.ask_about(table, header, *_WHOSE_STATUS, "order_status")


def _is_on_first_rows_only(table: Table, header: Header, owners: list[list[int]]) -> bool:
    """Return whether some order is done or cancelled on its first row, while its second row has no status."""
    order = table.headers["order"]
    return any(
        STATUSES.get(folded(str(table.cell(rows[0], header)))) in ("done", "cancelled")
        and table.cell(rows[1], header) is None
        and table.cell(rows[1], order) is not None
        for rows in owners
        if len(rows) > 1
    )


def _is_of_steps(table: Table, header: Header, owners: list[list[int]]) -> bool:
    """Return whether a column that is kept as `meta` describes each step, and not the whole order."""
    if "order" not in table.headers or header.measure.per == "step" or table.is_of_child(header):
        return True
    return any(len({table.cell(row, header) for row in rows} - {None}) > 1 for rows in owners)
