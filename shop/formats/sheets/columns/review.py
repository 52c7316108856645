"""Checks a table's columns against their cells. It asks about ambiguous columns, and notes those that are left out."""

import difflib
import re
from typing import Any

from ...syntax.problems import shown
from ..tables.choices import (
    as_keys,
    basis_choices,
    count_choices,
    fitting_readings,
    ignoring_choices,
    is_amount,
    sample_cells,
    splitting_choices,
    time_choices,
    unit_choices,
)
from ..tables.findings import Spot, some
from ..tables.reader import Reader
from ..tables.tables import Header, Table
from ..values.cells import read_name
from ..values.dates import is_date
from ..values.durations import says_time
from ..values.numbers import readings, split_label
from ..words.headings import COUNT_LETTERS, IGNORE, stated_measure
from ..words.measures import tokens
from ..words.vocabulary import (
    ACTIVE,
    BREAKS,
    CONTENT_HINTS,
    FLAGS,
    GOODS,
    IRRELEVANT,
    ORDER_LINE,
    PIECE,
    PLANNED,
    STATUSES,
    STEMS,
    TIMING,
    folded,
)
from .amounts import review_amounts
from .by_cells import counts_machines

_SERVICE_COUNTS = ("service_after_units", "used_since_service")
_KEYS_BY_CONTENT = {
    "quantity": ("quantity", "done", "remaining", "base_quantity", "at_once", "transfer", "machine_count", "batch"),
    "status": ("status", "order_status", "finished"),
    "priority": ("priority",),
    "capacity": ("machine_count", "batch"),
    "date": ("due", "release", "deadline"),
}


def review(table: Table, reader: Reader, *, has_due: bool) -> None:
    """Ask about each column that could change the plan and is not understood in full."""
    ignored, asked = [], review_amounts(table, reader)
    for header in table.columns:
        if header.stated or header in table.meta.values():
            continue
        if header.key:
            _review_read(table, header, reader)
        elif not _review_unread(table, header, reader, has_due) and header not in asked:
            ignored.append(header.text)
    if ignored:
        reader.note(Spot(table.grid), f"ignored columns: {some(ignored, 20)}")
    _note_hidden_and_marked(table, reader)


def _review_read(table: Table, header: Header, reader: Reader) -> None:
    kind, headers, spot = table.kind_of(header), table.headers, Spot(table.grid, table.header_row, header)
    if unread := header.sense and " ".join(header.sense.unread):
        text = f"{shown(unread)} in this header is not understood"
        if kind == "work":
            counts = count_choices(header.measure) if folded(unread) in COUNT_LETTERS else {}
            choices = {f"duration ({measure})": meaning for measure, meaning in counts.items()}
            reader.ask_about(table, header, text, choices | basis_choices(header.measure) | ignoring_choices(table))
        elif kind == "duration":
            reader.ask_about(
                table, header, text, unit_choices(str(header.key), header.measure) | ignoring_choices(table)
            )
        elif kind in ("number", "priority"):
            _ask_with_all(table, header, reader, text, as_keys(table, (str(header.key), *_KEYS_BY_CONTENT["capacity"])))
        else:
            reader.note(spot, f"{text}; the column is read as {table.layout.columns[str(header.key)].about}")
    if header.key in ("quantity", *_SERVICE_COUNTS) and "decimal" not in reader.choices:
        _review_thousands(table, header, reader)
    if header.key == "machine" and "centre" in headers and "labour" in headers and "duration" not in headers:
        choices = {"machine": "it names the machine", "duration": "it is the machine's time, as Labour is the crew's"}
        if all(map(is_amount, sample_cells(table, header))):
            reader.ask_about(table, header, "is this a name or a time?", choices)
    is_erps = header.sense and header.sense.rank < 0 and header.key == "run_total"
    if is_erps and "duration" not in headers:
        reader.note(spot, f"is read as {table.erp.name} writes it: {header.measure.unit} for the whole order")
    elif header.key in ("run_total", "total_time", "labour") and "duration" in headers:
        reader.note(spot, f"counts only in rows where {shown(headers['duration'].text)} gives no time")
    elif header.key == "total_time" and "setup" in headers and "run_total" not in headers:
        choices = {"total_time": "it includes the setup", "run_total": "the setup comes on top"}
        reader.ask_about(table, header, "does this time include the setup?", choices)
    elif (
        header.key in ("fixed", "run_total")
        and _may_be_per_base(table, header)
        and (base := headers.get("base_quantity"))
    ):
        choices = {"duration (per piece)": f"it is for as many pieces as {shown(base.text)} says"}
        choices |= {"duration (per lot)": "it is for the whole order", "fixed": "it is the same whatever the quantity"}
        reader.ask_about(table, header, "what is this time for?", choices)


def _review_thousands(table: Table, header: Header, reader: Reader) -> None:
    """Ask about a quantity such as 1,000 among whole numbers, which may be a thousand even if
    times have decimal commas.
    """
    cells = [cell for cell in table.distinct(header) if isinstance(cell, str)]
    grouped = min((cell for cell in cells if re.fullmatch("[1-9][0-9]{0,2}[.,]000", cell)), default=None)
    is_whole = header.key in _SERVICE_COUNTS or any(cell.isdecimal() for cell in cells)
    if grouped and reader.mark(table.grid, grouped) == grouped[-4] and is_whole:
        choices = {name: f"it is {readings(grouped)[mark]:g}" for name, mark in (("comma", ","), ("point", "."))}
        spot, taken = Spot(table.grid, table.header_row, header), "comma" if grouped[-4] == "," else "point"
        reader.ask("decimal", spot, f"how many is {shown(grouped)}?", choices, taken)


def _review_unread(table: Table, header: Header, reader: Reader, has_due: bool) -> bool:
    """Ask or note what is needed about a column that is not read.

    Return False if it is just to be listed as ignored.
    """
    sense, cells = header.sense, sample_cells(table, header)
    spot = Spot(table.grid, table.header_row, header)
    if sense and sense.key == "unit" and (odd := [read_name(c) for c in cells if folded(str(c)) not in PIECE | GOODS]):
        reader.note(spot, f"the units {some(odd)} are not converted: a time per piece is taken to be for one of them")
    if sense and sense.key in (IGNORE, "unit"):
        return True
    if question := _question_by_name(table, header):
        reader.ask_about(table, header, question[0], question[1] | ignoring_choices(table))
        return True
    if rival := table.headers.get(sense.key) if sense else None:
        if folded(rival.text) == folded(header.text.rpartition(" #")[0] or header.text) and table.distinct(header):
            _ask_with_all(table, header, reader, "this column stands twice", as_keys(table, [str(rival.key)]))
            return True
        if sense and sense.key == "order" and _splits_orders(table, rival, header):
            choices = splitting_choices(table, header) | as_keys(table, ["order", "step"])
            _ask_with_all(table, header, reader, f"one {shown(rival.text)} has several of these", choices)
            return True
    content = _apparent_content(table, header, cells, has_due)
    if content and (
        table.kind not in ("routings", "orders", "machines") or (table.kind, content) == ("orders", "time")
    ):
        text = f"looks like a {content}, but a sheet of {table.kind} has no such column, so it is not applied"
        reader.note(spot, f"{shown(header.text)} {text}")
        return True
    if content and _is_not_planning_input(table, header):
        text = f"looks like a {content}, but one that a plan does not take as given, so it is not applied"
        reader.note(spot, f"{shown(header.text)} {text}; a mapping can apply it")
        return True
    if content is None or (rival and all(table.cell(row, rival) == table.cell(row, header) for row in table.data_rows)):
        return False
    near = difflib.get_close_matches(folded(header.text), table.layout.columns.keys() - table.headers.keys(), 1, 0.75)
    choices = (
        time_choices(table, header)
        if content == "time"
        else as_keys(table, (*near, *_KEYS_BY_CONTENT.get(content, ())))
    )
    text = f"this looks like a {content}, and is not understood" + (f" (did you mean {near[0]}?)" if near else "")
    if rival:
        about = table.layout.columns[str(rival.key)].about
        text = f"this looks like a {content}, but {shown(rival.text)} is already {about}"
    _ask_with_all(table, header, reader, text, choices)
    return True


def _ask_with_all(table: Table, header: Header, reader: Reader, text: str, likeliest: dict[str, str]) -> None:
    choices = ignoring_choices(table) | likeliest | fitting_readings(table, header) | likeliest
    if not reader.quantities and "quantity" not in table.headers:
        choices.pop("done", None)
    reader.ask_about(table, header, text, choices)


def _may_be_per_base(table: Table, header: Header) -> bool:
    return "duration" not in table.headers and bool(header.sense and header.sense.key == "fixed")


def _question_by_name(table: Table, header: Header) -> tuple[str, dict[str, str]] | None:
    """Return a question and its choices if an unread column's name shows that it may change the plan, else None."""
    name = folded(header.text)
    if table.kind == "shifts" and not BREAKS.isdisjoint(map(folded, tokens(header.text[:100]))):
        text = "a break cannot be applied; write the shift as two rows, before and after it"
        return (text, {}) if sample_cells(table, header) else None
    if table.kind not in ("routings", "orders"):
        return None
    if name in ACTIVE and any(FLAGS.get(folded(read_name(cell))) == "false" for cell in table.distinct(header)):
        return "some rows are not active; are they to be planned?", {"status": "they are left out, as on hold"}
    keys = [table.headers[key] for key in ("order", "step") if key in table.headers]
    if name in ORDER_LINE and "order" in table.headers and (len(keys) > 1 or table.kind == "orders"):
        rows = {tuple(table.cell(row, each) for each in (header, *keys)) for row in table.data_rows}
        if len(rows) > len({row[1:] for row in rows}):
            return "one order has several of these", splitting_choices(table, header)
    return None


def _is_not_planning_input(table: Table, header: Header) -> bool:
    """Return whether a header names something that a plan does not take, such as actual times, costs or scrap."""
    return not IRRELEVANT.isdisjoint(map(folded, tokens(table.erp.bare(header.text[:100]))))


def _apparent_content(table: Table, header: Header, cells: list[Any], has_due: bool) -> str | None:
    """Guess whether a column holds a date, time, quantity, status, priority or capacity. Return None if none."""
    text = table.erp.bare(header.text[:100])
    words, whole = [folded(word) for word in tokens(text)], folded(text)
    if not cells or whole in PLANNED:
        return None
    if all(map(is_date, cells)):
        return None if has_due or "order" not in table.headers or whole in TIMING else "date"
    contents = {CONTENT_HINTS[word] for word in words if word in CONTENT_HINTS}
    contents |= {
        content for word, content in CONTENT_HINTS.items() if len(word) > 3 and word != "rate" and whole.endswith(word)
    }
    contents |= {content for stem, content in STEMS.items() if stem in whole}
    near = difflib.get_close_matches(whole, ("quantity", "duration", "priority", "status", "capacity"), 1, 0.8)
    contents |= {CONTENT_HINTS[name] for name in near}
    if header.sense and header.sense.key in table.layout.columns:
        kind = table.layout.columns[header.sense.key].kind
        contents |= {"time"} if kind == "work" else {"quantity"} if kind == "number" else set()
        contents |= {"capacity"} if header.sense.key == "machine" and counts_machines(header, cells) else set()
    is_numeric = 2 * sum(map(is_amount, cells)) > len(cells)
    statuses = {STATUSES.get(folded(read_name(cell))) for cell in cells}
    if "date" in contents and not has_due and "order" in table.headers:
        return "date"
    if "priority" in contents and len(cells) > 1:
        return "priority"
    is_mostly = 2 * sum(folded(read_name(cell)) in STATUSES for cell in cells) >= len(cells)
    if (is_mostly and statuses - {"open", None}) or (
        statuses != {"open"} and "status" in contents and not (is_numeric and "quantity" in contents)
    ):
        return None if all(FLAGS.get(folded(read_name(cell))) == "false" for cell in cells) else "status"
    if not is_numeric or (
        "capacity" in contents and {read_name(split_label(cell)[0]) for cell in cells} <= {"1", "100"}
    ):
        return None
    if "capacity" not in contents and (
        "time" in contents or all(map(says_time, cells)) or stated_measure(header.text).is_time
    ):
        return "time"
    is_label = words in (["lot"], ["batch"], ["lote"]) or (words[-1:] and words[-1] in ("no", "nr", "id", "number"))
    return next((content for content in ("capacity", "quantity") if content in contents and not is_label), None)


def _splits_orders(table: Table, order: Header, other: Header) -> bool:
    pairs = {(table.cell(row, order), table.cell(row, other)) for row in table.data_rows}
    pairs = {pair for pair in pairs if None not in pair}
    return len(pairs) > len({name for name, _ in pairs})


def _note_hidden_and_marked(table: Table, reader: Reader) -> None:
    grid = table.grid
    if grid.assumed_spelling:
        text = f"is not Unicode; if {grid.assumed_spelling} is misspelt, name its code page: --answer encoding=cp1250"
        reader.note(Spot(grid), text)
    if grid.hidden:
        reader.note(Spot(grid), "this sheet is hidden, and was read")
    for mark, rows in grid.marked.items():
        if rows and (read := [str(row + 1) for row in table.data_rows if row in rows]):
            listed = some(read).replace("'", "")
            reader.note(Spot(grid), f"{mark} rows were read like the others: {listed}; delete those not to be planned")
    if hidden := [header.text for header in table.columns if header.key and header.column in grid.hidden_columns]:
        reader.note(Spot(grid), f"hidden columns were read like the others: {some(hidden)}")
