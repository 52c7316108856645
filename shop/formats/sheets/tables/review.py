"""A second look at a table's columns, with their cells: what is in doubt is asked, and what is left out is told."""

import difflib
import heapq
from typing import Any

from ...syntax.problems import shown
from ..values.cells import is_blank, priority_number, read_name
from ..values.dates import is_date
from ..values.durations import clock_seconds, says_time
from ..values.numbers import readings, split_label
from ..words.headings import COUNT_LETTERS, IGNORE, stated_measure
from ..words.measures import Measure, measure_in, tokens
from ..words.vocabulary import (
    ACTIVE,
    BREAKS,
    FLAGS,
    GOODS,
    IRRELEVANT,
    LOOKS,
    LOT_SIZE,
    ORDER_LINE,
    PIECE,
    PLANNED,
    STATUSES,
    STEMS,
    TIMING,
    folded,
)
from .findings import Spot, some
from .reader import Reader, basis_choices, count_choices
from .tables import Header, Table

_CELLS_TO_JUDGE_BY = 200
_NOT_NEEDED = {IGNORE: "the plan does not need it"}
_KEYS_BY_LOOK = {
    "quantity": ("quantity", "done", "remaining", "base_quantity", "transfer", "machine_count", "batch"),
    "status": ("status", "order_status", "finished"),
    "priority": ("priority",),
    "capacity": ("machine_count", "batch"),
    "date": ("due", "release", "deadline"),
}


def settle_by_cells(table: Table, reader: Reader) -> None:
    """Headers whose meaning depends on what stands below them, or beside them."""
    for header in [header for header in table.columns if not header.stated]:
        is_judged = header.key in ("done", "setup", "fixed", "size", "transfer", "percent_done", "base_quantity", None)
        cells = _telling_cells(table, header) if is_judged or table.kind == "machines" else []
        if header.key in ("done", "remaining") or (header.sense and header.sense.key == "done"):
            _settle_done(table, header, cells, reader)
        elif header.key == "status" and _stands_only_beside_orders(table, header):
            header.key = "order_status"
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
            header.key = "machine_count" if _counts_machines(header, cells) else header.key
        elif header.key in ("setup", "fixed", "size", "transfer", "percent_done"):
            header.key = header.key if not cells or any(map(_is_amount, cells)) else None
        elif not header.key and folded(header.text.partition("(")[0]) in LOT_SIZE and "order" in table.headers:
            header.key = None if {"quantity", "remaining"} & table.headers.keys() else "quantity"


def _stands_only_beside_orders(table: Table, header: Header) -> bool:
    """In an export that names each order once, on its first step, and has a status for the steps too."""
    order = table.headers.get("order")
    if order is None or sum(other.key == "status" for other in table.columns) < 2:
        return False
    further = [row for row in table.data_rows if table.cell(row, order) is None]
    return bool(further) and all(table.cell(row, header) is None for row in further)


def _counts_machines(header: Header, cells: list[Any]) -> bool:
    """As the column Machines does, beside Work centre."""
    is_plural = folded(header.text).endswith(("s", "en"))
    return is_plural and bool(cells) and all(read_name(cell).isdecimal() and len(read_name(cell)) < 3 for cell in cells)


def _settle_done(table: Table, header: Header, cells: list[Any], reader: Reader) -> None:
    """A column Done holds a quantity, or yes and no."""
    if header.key == "remaining" or any(LOOKS.get(folded(word)) == "quantity" for word in tokens(header.text)):
        return
    if cells and not any(_is_amount(cell) and not is_date(cell) for cell in cells):
        header.key = "finished"
    elif any(split_label(cell)[1] == "%" for cell in cells):
        header.key = "percent_done"
    elif header.key and cells and all(read_name(cell) == "1" for cell in cells) and "quantity" in table.headers:
        choices = {"finished": "1 means that it is finished", "done": "1 means one piece"}
        if folded(header.text) in STATUSES:
            reader.ask_about(table, header, "is this a flag or a quantity?", choices)


def review(table: Table, reader: Reader, *, has_due: bool) -> None:
    """Ask about each column that could change the plan and is not understood in full."""
    ignored = []
    for header in table.columns:
        if header.stated or header in table.meta.values():
            continue
        if header.key:
            _review_read(table, header, reader)
        elif not _review_spare(table, header, reader, has_due):
            ignored.append(header.text)
    if ignored:
        reader.note(Spot(table.grid), f"ignored columns: {some(ignored, 20)}")
    _tell_of_marks(table, reader)


def _review_read(table: Table, header: Header, reader: Reader) -> None:
    kind, headers, spot = table.kind_of(header), table.headers, Spot(table.grid, table.header_row, header)
    if unread := header.sense and " ".join(header.sense.unread):
        text = f"{shown(unread)} in this header is not understood"
        if kind == "work":
            counts = count_choices(header.measure) if folded(unread) in COUNT_LETTERS else {}
            choices = {f"duration ({measure})": meaning for measure, meaning in counts.items()}
            reader.ask_about(table, header, text, (choices or basis_choices(header.measure)) | _NOT_NEEDED)
        elif kind == "duration":
            choices = {f"{header.key} ({unit})": f"it is {unit}" for unit in ("minutes", "hours", "seconds")}
            reader.ask_about(table, header, text, choices | _NOT_NEEDED)
        elif kind in ("number", "priority"):
            reader.ask_about(table, header, text, _as_keys(table, (str(header.key), *_KEYS_BY_LOOK["capacity"])))
        else:
            reader.note(spot, f"{text}; the column is read as {table.layout.columns[str(header.key)].about}")
    if header.key == "machine" and "centre" in headers and "labour" in headers and "duration" not in headers:
        choices = {"machine": "it names the machine", "duration": "it is the machine's time, as Labour is the crew's"}
        if all(map(_is_amount, _telling_cells(table, header))):
            reader.ask_about(table, header, "is this a name or a time?", choices)
    is_erps = header.sense and header.sense.rank < 0 and header.key == "run_total"
    if is_erps and "duration" not in headers:
        reader.note(spot, f"is read as {table.erp.name} writes it: {header.measure.unit} for the whole order")
    elif header.key in ("run_total", "total_time", "labour") and "duration" in headers:
        reader.note(spot, f"counts only in rows where {shown(headers['duration'].text)} gives no time")
    elif header.key == "total_time" and "setup" in headers and "run_total" not in headers:
        choices = {"total_time": "it includes the setup", "run_total": "the setup comes on top"}
        reader.ask_about(table, header, "does this time include the setup?", choices)
    elif header.key == "fixed" and "duration" not in headers and (base := headers.get("base_quantity")):
        choices = {"duration (per piece)": f"it is for as many pieces as {shown(base.text)} says"}
        reader.ask_about(table, header, "what is this time for?", choices | {"fixed": "it is for the whole order"})


def _review_spare(table: Table, header: Header, reader: Reader, has_due: bool) -> bool:
    """Whether there is no more to say of a column that is not read."""
    sense, cells = header.sense, _telling_cells(table, header)
    spot = Spot(table.grid, table.header_row, header)
    if sense and sense.key == "unit" and (odd := [read_name(c) for c in cells if folded(str(c)) not in PIECE | GOODS]):
        reader.note(spot, f"the units {some(odd)} are not converted: a time per piece is taken to be for one of them")
    if sense and sense.key in (IGNORE, "unit"):
        return True
    if question := _question_by_name(table, header):
        reader.ask_about(table, header, question[0], question[1] | _NOT_NEEDED)
        return True
    if rival := table.headers.get(sense.key) if sense else None:
        if folded(rival.text) == folded(header.text.rpartition(" #")[0] or header.text) and table.distinct(header):
            reader.ask_about(table, header, "this column stands twice", _as_keys(table, ()))
            return True
        if sense and sense.key == "order" and _parts_orders(table, rival, header):
            choices = {"sub_order": "each of them is an order of its own", "step": "they are its steps"}
            reader.ask_about(table, header, f"one {shown(rival.text)} has several of these", choices | _NOT_NEEDED)
            return True
    look = _look(table, header, cells, has_due)
    if look and (table.kind not in ("routings", "orders", "machines") or (table.kind, look) == ("orders", "time")):
        text = f"looks like a {look}, but a sheet of {table.kind} has no such column, so it is not applied"
        reader.note(spot, f"{shown(header.text)} {text}")
        return True
    if look and _is_beside_the_plan(table, header):
        text = f"looks like a {look}, but one that a plan does not take as given, so it is not applied"
        reader.note(spot, f"{shown(header.text)} {text}; a mapping can apply it")
        return True
    if look is None or (rival and all(table.cell(row, rival) == table.cell(row, header) for row in table.data_rows)):
        return False
    near = difflib.get_close_matches(folded(header.text), table.layout.columns.keys() - table.headers.keys(), 1, 0.75)
    choices = _time_choices(table, header) if look == "time" else _as_keys(table, (*near, *_KEYS_BY_LOOK.get(look, ())))
    text = f"this looks like a {look}, and is not understood" + (f" (did you mean {near[0]}?)" if near else "")
    if rival:
        text = (
            f"this looks like a {look}, but {shown(rival.text)} is already {table.layout.columns[str(rival.key)].about}"
        )
    reader.ask_about(table, header, text, choices)
    return True


def _question_by_name(table: Table, header: Header) -> tuple[str, dict[str, str]] | None:
    """About a column that is not read, and that is known to change the plan in some sheets."""
    name = folded(header.text)
    if table.kind == "shifts" and not BREAKS.isdisjoint(map(folded, tokens(header.text[:100]))):
        text = "a break cannot be applied; write the shift as two rows, before and after it"
        return (text, {}) if _telling_cells(table, header) else None
    if table.kind not in ("routings", "orders"):
        return None
    if name in ACTIVE and any(FLAGS.get(folded(read_name(cell))) == "false" for cell in table.distinct(header)):
        return "some rows are not active; are they to be planned?", {"status": "they are left out, as on hold"}
    keys = [table.headers[key] for key in ("order", "step") if key in table.headers]
    if name in ORDER_LINE and "order" in table.headers and (len(keys) > 1 or table.kind == "orders"):
        rows = {tuple(table.cell(row, each) for each in (header, *keys)) for row in table.data_rows}
        if len(rows) > len({row[1:] for row in rows}):
            return "one order has several of these", {"sub_order": "each of them is an order of its own"}
    return None


def _is_beside_the_plan(table: Table, header: Header) -> bool:
    """As actual times, costs, scrap and queue times are."""
    return not IRRELEVANT.isdisjoint(map(folded, tokens(table.erp.bare(header.text[:100]))))


def _look(table: Table, header: Header, cells: list[Any], has_due: bool) -> str | None:
    """What a column seems to hold, if that is something that a plan depends on."""
    text = table.erp.bare(header.text[:100])
    words, whole = [folded(word) for word in tokens(text)], folded(text)
    if not cells or whole in PLANNED:
        return None
    if all(map(is_date, cells)):
        return None if has_due or "order" not in table.headers or whole in TIMING else "date"
    looks = {LOOKS[word] for word in words if word in LOOKS}
    looks |= {look for word, look in LOOKS.items() if len(word) > 3 and word != "rate" and whole.endswith(word)}
    looks |= {look for stem, look in STEMS.items() if stem in whole}
    near = difflib.get_close_matches(whole, ("quantity", "duration", "priority", "status", "capacity"), 1, 0.8)
    looks |= {LOOKS[name] for name in near}
    if header.sense and header.sense.key in table.layout.columns:
        kind = table.layout.columns[header.sense.key].kind
        looks |= {"time"} if kind == "work" else {"quantity"} if kind == "number" else set()
        looks |= {"capacity"} if header.sense.key == "machine" and _counts_machines(header, cells) else set()
    is_numeric = 2 * sum(map(_is_amount, cells)) > len(cells)
    statuses = {STATUSES.get(folded(read_name(cell))) for cell in cells}
    if "date" in looks and not has_due and "order" in table.headers:
        return "date"
    if "priority" in looks and len(cells) > 1:
        return "priority"
    is_mostly = 2 * sum(folded(read_name(cell)) in STATUSES for cell in cells) >= len(cells)
    if (is_mostly and statuses - {"open", None}) or (
        statuses != {"open"} and "status" in looks and not (is_numeric and "quantity" in looks)
    ):
        return None if all(FLAGS.get(folded(read_name(cell))) == "false" for cell in cells) else "status"
    if not is_numeric or ("capacity" in looks and {read_name(split_label(cell)[0]) for cell in cells} <= {"1", "100"}):
        return None
    if "capacity" not in looks and (
        "time" in looks or all(map(says_time, cells)) or stated_measure(header.text).is_time
    ):
        return "time"
    is_label = words in (["lot"], ["batch"], ["lote"]) or (words[-1:] and words[-1] in ("no", "nr", "id", "number"))
    return next((look for look in ("capacity", "quantity") if look in looks and not is_label), None)


def _telling_cells(table: Table, header: Header) -> list[Any]:
    cells = (cell for cell in table.distinct(header) if not is_blank(cell) and str(cell).strip("0.,:"))
    return heapq.nsmallest(_CELLS_TO_JUDGE_BY, cells, key=str)


def _is_prose(cell: Any) -> bool:
    return isinstance(cell, str) and cell.replace(" ", "").isalpha() and not is_blank(cell)


def _is_amount(cell: Any) -> bool:
    number = split_label(cell)[0]
    if isinstance(number, str):
        return bool(readings(number)) or clock_seconds(cell) is not None or number.startswith("#")
    return isinstance(number, int | float) or clock_seconds(cell) is not None


def _parts_orders(table: Table, order: Header, other: Header) -> bool:
    pairs = {(table.cell(row, order), table.cell(row, other)) for row in table.data_rows}
    pairs = {pair for pair in pairs if None not in pair}
    return len(pairs) > len({name for name, _ in pairs})


def _as_keys(table: Table, keys: tuple[str, ...]) -> dict[str, str]:
    columns = table.layout.columns
    return {key: f"it is {columns[key].about}" for key in keys if key in columns} | _NOT_NEEDED


def _time_choices(table: Table, header: Header) -> dict[str, str]:
    if table.kind != "routings":
        return _NOT_NEEDED | _as_keys(table, ("repair_time", "mtbf"))
    measure = header.sense.measure if header.sense else stated_measure(header.text)
    unit = Measure(measure.unit or "minutes")
    others = {"setup": "of setup", "lag": "to wait before the next step"}
    choices = {f"{key} ({unit})": f"it is {unit.unit} {meaning}" for key, meaning in others.items()}
    return _NOT_NEEDED | choices | basis_choices(unit)


def _tell_of_marks(table: Table, reader: Reader) -> None:
    grid = table.grid
    if grid.code_pages:
        page, words = next(iter(grid.code_pages.items()))
        text = f"is not Unicode; if {words} is misspelt, name its code page, such as --answer encoding=cp1250"
        reader.note(Spot(grid), f"{text}; encoding={page} confirms it")
    if grid.hidden:
        reader.note(Spot(grid), "this sheet is hidden, and was read")
    for mark, rows in grid.marked.items():
        if rows and (read := [str(row + 1) for row in table.data_rows if row in rows]):
            listed = some(read).replace("'", "")
            reader.note(Spot(grid), f"{mark} rows were read like the others: {listed}; delete those not to be planned")
    if hidden := [header.text for header in table.columns if header.key and header.column in grid.hidden_columns]:
        reader.note(Spot(grid), f"hidden columns were read like the others: {some(hidden)}")
