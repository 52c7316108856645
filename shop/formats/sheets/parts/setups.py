"""Reads setup sheets, each of which is a from-to matrix or a list."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from ...documents.plant_forms import FORBIDDEN as FORBIDDEN_WORD
from ...syntax.problems import shown, suggestion, unknown
from ..columns.units import attach_unit_columns
from ..files.grids import Grid
from ..tables.findings import Spot
from ..tables.headers import find_table
from ..tables.mapping import SheetRule
from ..tables.reader import Reader
from ..tables.tables import Header, Table, is_comment, titled_kind
from ..values.cells import is_blank, read_name
from ..values.durations import clock_seconds, says_time
from ..values.numbers import readings
from ..words.headings import stated_measure
from ..words.measures import NOTHING
from ..words.vocabulary import ANY_FAMILY, BY, COMBINATIONS, COMMON, FORBIDDEN, INITIAL, TOTALS, folded
from ..work.attributes import AttributeSpellings
from ..work.spellings import Spellings

_MOST_WARNINGS = 5


class _Entry(NamedTuple):
    table: str
    before: str | None
    after: str | None
    duration: float | str
    spot: Spot
    attribute: str | None = None  # whose values `before` and `after` are; None: they are families


def read_setups(
    rules: dict[Grid, SheetRule],
    machines: Collection[str],
    families: Spellings,
    attributes: AttributeSpellings,
    reader: Reader,
) -> dict[str, dict[str, Any]]:
    """Return the setup tables by name. `machines` includes the work centres."""
    tables: dict[str, dict[str, Any]] = {}
    for grid, rule in rules.items():
        table, name = find_table(grid, "setups", rule), titled_kind(grid)[1] or COMMON
        own_name, attribute = attribute_in_title(grid)
        if attribute and attributes.names.known(attribute):
            name = own_name
        else:
            attribute = None  # as in "setups by machine"
        is_list = len(table.missing) < 2 and not (table.missing and _heads_times(table))
        if is_list and table.missing:
            reader.fail(Spot(grid, table.header_row), f"the column {table.missing[0][0]} is missing")
            continue
        entries = _listed(table, name, machines, tables, reader) if is_list else _matrix(grid, name, reader)
        for entry in entries:
            own, spellings = tables.setdefault(entry.table, {}), families
            if by := entry.attribute or attribute:
                by = attributes.name(by, entry.spot)
                own, spellings = own.setdefault("by", {}).setdefault(by, {}), attributes.values(by)
            _enter(entry, own, spellings, reader)
        for header in (header for header in table.columns if is_list and header in reader.unstated):
            reader.ask_for_time_unit(Spot(grid, table.header_row, header), _longest(table, header))
    for own in tables.values():
        if "by" in own and "combine" in reader.choices:
            own.setdefault("combine", reader.choices["combine"])
    return tables


def attribute_in_title(grid: Grid) -> tuple[str, str | None]:
    """Return the table and the attribute that a title such as `setups clean by allergen` names."""
    rest = titled_kind(grid)[1]
    for word in re.finditer(r"([^\s_-]+)[\s_-]+", rest):
        if folded(word[1]) in BY:
            return rest[: word.start()].strip(" _-") or COMMON, rest[word.end() :]
    return rest or COMMON, None


def _longest(table: Table, header: Header) -> float | None:
    numbers = (readings(read_name(cell)).values() for cell in table.distinct(header))
    return max((min(each) for each in numbers if each), default=None)


def _heads_times(table: Table) -> bool:
    """Return whether a header that seems to mean `to`, such as `a`, is really a family in a matrix."""
    header = table.headers.get("to")
    return header is not None and len(header.text) == 1


def _enter(entry: _Entry, table: dict[str, Any], families: Spellings, reader: Reader) -> None:
    reader.spots.setdefault(("setups", entry.table), entry.spot)
    any_before, any_after = (name == "*" or folded(name or "") in ANY_FAMILY for name in (entry.before, entry.after))
    if (any_before or any_after) and (any_before or not entry.before) and (any_after or not entry.after):
        times, key = table, "default"
    elif any_before or any_after or entry.after is None:
        reader.fail(entry.spot, "a setup needs the family it leads to, or * as both families for the default")
        return
    elif entry.before is None or folded(entry.before) in INITIAL:
        times, key = table.setdefault("initial", {}), families.usual(entry.after, lambda: entry.spot)
    else:
        before, key = (families.usual(name, lambda: entry.spot) for name in (entry.before, entry.after))
        times = table.setdefault("between", {}).setdefault(before, {})
    if times.setdefault(key, entry.duration) != entry.duration:
        reader.fail(
            entry.spot, f"the setup from {shown(entry.before)} to {shown(entry.after)} already has another time"
        )


def _listed(
    table: Table, name: str, machines: Collection[str], tables: dict[str, Any], reader: Reader
) -> Iterator[_Entry]:
    attach_unit_columns(table, reader)
    reader.learn_conventions_of_table(table)
    if (header := table.headers["duration"]).sense and header.sense.unread and not header.stated:
        choices = {f"duration ({unit})": f"it is {unit}" for unit in ("minutes", "hours", "seconds")}
        reader.ask_about(table, header, f"{shown(' '.join(header.sense.unread))} is not understood", choices)
    spellings = Spellings("machine", reader, machines)
    for row in reader.rows(table, required=["duration"]):
        values = row.values
        if "machine" in values:
            values["machine"] = spellings.usual(values["machine"], partial(row.spot, "machine"))
        if "machine" in values and values["machine"] not in machines:
            reader.fail(row.spot("machine"), unknown("machine", values["machine"], machines))
        elif row.whole:
            own = values.get("machine") or values.get("table") or name
            if "combine" in values:
                values["combine"] = COMBINATIONS.get(folded(values["combine"]), values["combine"])
            for key in ("anticipatory", "combine"):
                if key in values and tables.setdefault(own, {}).setdefault(key, values[key]) != values[key]:
                    reader.fail(row.spot(key), f"table {shown(own)} already has another {key}")
                elif key in values:
                    reader.spots["setups", own, key] = row.spot(key)
            attribute = None if is_blank(values.get("attribute")) else values["attribute"]
            yield _Entry(own, values.get("from"), values.get("to"), values["duration"], row.spot("duration"), attribute)


def _matrix(grid: Grid, name: str, reader: Reader) -> Iterator[_Entry]:
    """Read a matrix that has the previous family down its first column and the next family along its header."""
    rows = {
        index: filled
        for index, cells in enumerate(grid.rows)
        if (filled := {column: cell for column, cell in enumerate(cells) if cell is not None})
        and not is_comment(list(filled.values()))
    }
    header_row = _matrix_header(rows)
    if header_row is None:
        reader.fail(Spot(grid), "expected a matrix of families, or a list with the columns from, to and duration")
        return
    body = {index: filled for index, filled in rows.items() if index > header_row}
    first = min(min(filled) for filled in body.values())
    body = {index: filled for index, filled in body.items() if folded(str(filled.get(first))) not in TOTALS}
    titles = [str(cell) for index, filled in rows.items() if index < header_row for cell in filled.values()]
    measures = map(stated_measure, [str(rows[header_row].get(first, "")), *titles, grid.title])
    measure = next((measure for measure in measures if measure.is_time and not measure.per), NOTHING)
    names, remarks = _matrix_columns(rows[header_row], body, first)
    if not names:
        reader.fail(Spot(grid, header_row), "the families must stand along the header and down the first column")
        return
    reader.learn_conventions(
        grid, "duration", (cell for filled in body.values() for at, cell in filled.items() if at > first)
    )
    for index, filled in body.items():
        for column, cell in filled.items():
            spot = Spot(grid, index, Header(column, names.get(column, ""), measure=measure))
            if column == first or column in remarks or is_blank(cell):
                continue
            if cell in ("x", "X"):
                if names.get(column) != read_name(filled.get(first)):
                    reader.note(Spot(grid), "an x is read as an empty cell; write forbidden to forbid a changeover")
            elif first in filled and column in names:
                duration = FORBIDDEN_WORD if folded(str(cell)) in FORBIDDEN else reader.value("duration", cell, spot)
                if duration is not None:
                    yield _Entry(name, read_name(filled[first]), names[column], duration, spot)
            elif _is_time(cell):
                reader.fail(spot, "this time has no family at the head of its row or column")


def _matrix_columns(
    header: dict[int, Any], body: dict[int, dict[int, Any]], first: int
) -> tuple[dict[int, str], set[int]]:
    """Return each column's family, spelled as in the first column, and the columns of remarks or totals."""
    labels = {read_name(filled[first]) for filled in body.values() if first in filled}
    spellings = {label.casefold(): label for label in labels}
    names, remarks = {}, set()
    for column, cell in header.items():
        name = read_name(cell)
        cells = [filled[column] for filled in body.values() if column in filled]
        if column <= first:
            continue
        if name in labels or name.casefold() in spellings:
            names[column] = name if name in labels else spellings[name.casefold()]
        elif folded(name) in TOTALS or not any(map(_is_time, cells)):
            remarks.add(column)
        else:
            names[column] = name
    is_sideways = len(labels) > 1 and labels.isdisjoint(names.values()) and all(map(_is_time, labels))
    return {} if is_sideways else names, remarks


def _matrix_header(rows: dict[int, dict[int, Any]]) -> int | None:
    """Find the matrix's header row, below any title.

    It is the first row with two cells or more, or with one cell that stands right of the labels below it.
    """
    for index, below in pairwise(rows):
        is_wide = len(rows[index]) > 1 or min(rows[index]) > min(rows[below])
        if is_wide and max(rows[index]) >= max(rows[below]) - 1 and _has_times(rows[below]):
            return index
    return None


def _has_times(filled: dict[int, Any]) -> bool:
    return any(_is_time(cell) or is_blank(cell) for cell in list(filled.values())[1:]) or len(filled) == 1


def _is_time(cell: Any) -> bool:
    if not isinstance(cell, str) or folded(cell) in FORBIDDEN:
        return True
    return bool(readings(cell)) or clock_seconds(cell) is not None or says_time(cell)


def warn_of_strange_families(
    setups: dict[str, dict[str, Any]], families: set[str], reader: Reader, noun: str = "family"
) -> None:
    """Warn of families that only a setup table names, since a misspelt family would take no setup time."""
    named: set[str] = set()
    for table in setups.values():
        named.update(table.get("initial", ()), table.get("between", ()), *table.get("between", {}).values())
    for name in sorted(named - families)[:_MOST_WARNINGS]:
        hint = suggestion(name, families - named).replace("; known:", "; without setups:")
        if hint:
            reader.note("the setups", f"they name the {noun} {shown(name)}, which nothing has{hint}")
