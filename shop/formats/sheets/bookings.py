"""Reads an MES's past bookings: a row for each piece of work, with its units and the time that it took."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...model.timebase import Timebase
from ..documents.instants import instant_of
from ..syntax.problems import Invalid, report, shown
from .files.grids import Grid
from .files.sources import read_grids
from .tables.cell_reader import CellReader
from .tables.findings import Spot
from .tables.tables import Header, is_comment
from .values.cells import is_blank, read_name
from .values.dates import is_date
from .values.durations import clock_seconds
from .values.numbers import split_label
from .words.headings import senses_of, stated_measure
from .words.vocabulary import TOTALS, folded, spellings

_OWN_HEADERS = {
    "worked": "worked, time worked, hours worked, minutes worked, actual time, actual run time, actual duration, "
    "actual hours, actual minutes, booked time, booked hours, istzeit, ist zeit, tempo real, tiempo real, temps réel",
    "start": "start, started, actual start, start time, begin, beginn, iststart, inicio, début",
    "end": "end, ended, finish, finished, actual end, actual finish, end time, ende, istende, fim, fin",
}
_KEY_OF_HEADER = {spelling: key for key, words in _OWN_HEADERS.items() for spelling in spellings(words)}
_KINDS = {"quantity": "number", "worked": "duration", "start": "instant", "end": "instant"}
_NAMES = ("order", "product", "step", "machine")
_REQUIRED = ("product", "step", "machine", "quantity")
_ROWS_ABOVE_THE_HEADER = 20
_MOST_FAULTS = 20
_PLAIN_FORMS = "write dates as 2027-03-25 and numbers without thousands marks"


class Booking(NamedTuple):
    """One row. It has `worked`, or `start` and `end`. Times are seconds."""

    place: str
    product: str
    step: str
    machine: str
    quantity: float
    order: str = ""
    worked: float | None = None
    start: int | None = None
    end: int | None = None


def read_bookings(path: Path, timebase: Timebase) -> list[Booking]:
    """Read each sheet that has the columns of bookings. Raises InputError, with the place of each fault."""
    reader, bookings, lacking = CellReader(unit=1, dated=True), list[Booking](), [f"{path}: it is empty"]
    for grid in read_grids(path):
        rows = range(min(len(grid.rows), _ROWS_ABOVE_THE_HEADER))
        top = max(rows, key=lambda row: len(_columns(grid.rows[row])))
        if missing := _missing(columns := _columns(grid.rows[top])):
            lacking.append(f"{grid.place(top)}: bookings need a column for {'; and for '.join(missing)}")
        else:
            bookings += _bookings(reader, grid, top, columns, timebase)
            lacking[0] = f"{path}: it has no row below its header"
    doubts = (
        f"{one.place}: {one.text.partition(': add')[0]}; write it so that it is plain"
        for one in reader.questions.values()
    )
    if faults := [*map(str, reader.faults), *doubts]:
        raise InputError(report(faults))
    if not bookings:
        raise InputError(report(lacking[1:] or lacking))
    return bookings


def _columns(cells: list[Any]) -> dict[str, Header]:
    """Find the column for each key. The units that were made count before those that were ordered."""
    found: list[tuple[int, str, Header]] = []
    for column, text in ((column, read_name(cell)) for column, cell in enumerate(cells) if cell is not None):
        if key := _KEY_OF_HEADER.get(folded(re.sub(r"[(\[].*", "", text))):
            found.append((0, key, Header(column, text, key, stated_measure(text))))
        elif senses := [one for one in senses_of(text, "routings") if one.key in (*_NAMES, "quantity", "done")]:
            sense = min(senses, key=lambda one: (one.weak, one.rank))
            key, rank = ("quantity", -1) if sense.key == "done" else (sense.key, sense.rank + 10_000 * sense.weak)
            found.append((rank, key, Header(column, text, key)))
    return {key: header for _, key, header in sorted(found, key=lambda one: (-one[0], -one[2].column))}


def _missing(columns: dict[str, Header]) -> list[str]:
    has_time = "worked" in columns or {"start", "end"} <= columns.keys()
    return [key for key in _REQUIRED if key not in columns] + ["`worked (min)`, or start and end"] * (not has_time)


def _bookings(
    reader: CellReader, grid: Grid, top: int, columns: dict[str, Header], timebase: Timebase
) -> Iterator[Booking]:
    rows = dict(_filled_rows(grid, top, columns))
    for key in columns.keys() & _KINDS.keys():
        reader.learn_conventions(grid, _KINDS[key], {cells.get(key) for cells in rows.values()} - {None})
    for row, cells in rows.items():
        if len(reader.faults) > _MOST_FAULTS:
            return
        if any(cell is not None for cell in grid.rows[row][len(grid.rows[top]) :]) and grid.delimiter == ",":
            reader.fail(Spot(grid, row), "has more cells than the header; a decimal comma needs quotation marks")
            continue
        times = ("worked",) if "worked" in cells or not {"start", "end"} <= columns.keys() else ("start", "end")
        values = {key: _value(reader, cells[key], Spot(grid, row, columns[key]), timebase) for key in cells}
        for key in (key for key in (*_REQUIRED, *times) if key not in cells):
            reader.fail(Spot(grid, row, columns[key]), "the cell is empty")
        if any(values.get(key) is None for key in (*_REQUIRED, *times)):
            continue
        if "end" in times and values["end"] < values["start"]:
            reader.fail(Spot(grid, row, columns["end"]), "it ends before it starts")
        yield Booking(grid.place(row), **values)


def _filled_rows(grid: Grid, top: int, columns: dict[str, Header]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the cells of each row by their key, but not those of a comment, a total or a repeated header."""
    for row, cells in enumerate(grid.rows[top + 1 :], top + 1):
        filled = [cell for cell in cells if cell is not None]
        found = {key: cells[one.column] for key, one in columns.items() if one.column < len(cells)}
        found = {key: cell for key, cell in found.items() if not is_blank(cell)}
        is_total = bool(filled) and "machine" not in found and folded(str(filled[0])) in TOTALS
        if len(found) > 1 and cells != grid.rows[top] and not is_total and not is_comment(filled):
            yield row, found


def _value(reader: CellReader, cell: Any, spot: Spot, timebase: Timebase) -> Any:
    """Read one cell. A fault is noted, and gives None."""
    header = spot.header or Header(0, "")
    kind = _KINDS.get(str(header.key), "name")
    try:
        if kind == "duration" and not (header.measure.is_time or split_label(cell)[1] or clock_seconds(cell)):
            raise Invalid(f"the unit of {shown(cell)} is not stated; give it in the header, as in `worked (min)`")
        if kind == "instant" and not timebase.timezone and not is_date(cell):
            number = reader.value("number", cell, spot)
            return None if number is None else round(number * timebase.unit)
        value = reader.value(kind, cell, spot)
        if kind == "number" and value is not None and value < 0:
            raise Invalid(f"expected 0 or more, found {shown(cell)}; leave out a reversal and the row that it reverses")
        if kind == "instant" and value is not None:
            if header.key == "start" and "T" not in value:
                raise Invalid(f"{shown(value)} has no time of day; join date and time in one cell, or give `worked`")
            return instant_of(value, timebase if timebase.timezone else Timebase(timezone="UTC"))
    except Invalid as fault:
        reader.fail(spot, fault.cause)
        return None
    return value
