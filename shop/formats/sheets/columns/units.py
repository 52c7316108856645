"""Finds the unit of each column of times whose header does not state it."""

import re
from itertools import pairwise

from ...syntax.problems import Invalid, shown
from ..tables.findings import Spot
from ..tables.reader import Reader
from ..tables.tables import Header, Table
from ..values.cells import is_blank, read_name
from ..values.numbers import read_number, readings
from ..words.layouts import WORK_KEYS
from ..words.measures import Measure, measure_in, tokens
from ..words.vocabulary import CYCLE, FILLERS, GOODS, LOT, PER, PIECE, TIMING, UNITS, folded

_TIMES = ("work", "duration")
_TWO_PARTS = re.compile(r"[0-9]{1,7}:[0-5][0-9]")


def attach_unit_columns(table: Table, reader: Reader) -> None:
    """Link each column of units to the times that it belongs to.

    One whose header names no time belongs to the time beside it or, if it is the only one, to all times without a unit.
    """
    times = [header for header in table.columns if table.kind_of(header) in _TIMES]
    loose = []
    for header in [header for header in table.columns if header.key == "unit"]:
        owner = header.sense and header.sense.unit_of
        named = [time for time in times if time.key == owner]
        named = named or [time for time in times if owner in WORK_KEYS and time.key in WORK_KEYS and time.stated]
        if len(named) > 1:
            named = [
                max(named, key=lambda time: (folded(time.text) in folded(header.text), time.column < header.column))
            ]
        if named:
            named[0].units.append(header)
        elif times and not owner and (header.stated or _holds_time_units(table, header, reader)):
            loose.append(header)
        else:
            header.key = None
    if len(loose) == 1:
        bare = [time for time in times if not time.measure.is_time and not time.units]
        for time in bare or [table.headers.get("duration") or times[0]]:
            time.units.append(loose[0])
    elif loose:
        _attach_to_neighbours(table, loose, times, reader)


def _attach_to_neighbours(table: Table, units: list[Header], times: list[Header], reader: Reader) -> None:
    places = {time.column: time for time in times}
    side = next((side for side in (-1, 1) if all(unit.column + side in places for unit in units)), None)
    for unit in units:
        if side:
            places[unit.column + side].units.append(unit)
        else:
            choices = {f"{time.key}_unit": f"it is the unit of {shown(time.text)}" for time in times}
            reader.ask_about(table, unit, "which time is this the unit of?", choices | {"ignore": "it is of none"})


def _holds_time_units(table: Table, header: Header, reader: Reader) -> bool:
    cells = {reader.translated(table, "unit", cell) for cell in table.distinct(header)}
    texts = [read_name(cell) for cell in cells if not is_blank(cell)]
    measures = [measure_in(text) for text in texts]
    timed = [bool(measure and (measure.is_time or measure.per in ("lot", "batch"))) for measure in measures]
    left = next((table.kind_of(other) for other in table.columns if other.column == header.column - 1), None)
    if all(folded(text) in PIECE | GOODS for text in texts):
        return left in _TIMES and {folded(text) for text in texts} == {"m"}
    return all(timed) if left == "number" else any(timed) or left in _TIMES


def ask_for_units(table: Table, reader: Reader, *, unit_stated: bool) -> None:
    """Ask for the unit of a time that has none, if another time or a remark on the sheet is in hours or seconds."""
    times = [header for header in table.columns if table.kind_of(header) in _TIMES]
    for header in times:
        if header.measure.clock == "h or hh.mm" and (example := _ambiguous_hours(table, times)):
            choices = {"h": f"{example} is a decimal number of hours", "hh.mm": f"{example} is hours and minutes"}
            reader.ask_about(table, header, "how are its hours written?", _as_readings(header, choices))
    if table.kind != "routings":
        return
    work = [header for header in times if header.key != "lag" and header.key != "max_wait"]
    for header in work:
        _review_clock(table, header, reader)
        if header.measure.unit == "days" and table.kind_of(header) == "work":
            reader.note(Spot(table.grid, table.header_row, header), "a day is read as 24 hours of work")
    remarks = [(text, [folded(word) or word for word in tokens(text)]) for text in table.remarks]
    duration = table.headers.get("duration")
    if duration and not (duration.stated or duration.measure.per) and any(_says_per_lot(words) for _, words in remarks):
        duration.measure = duration.measure._replace(unsure=True)
    others = [f"the sheet says {shown(text)}" for text, words in remarks if _says_unit(text, words)]
    others += [
        f"{shown(header.text)} is in {header.measure.unit}"
        for header in work
        if header.measure.unit not in (None, "minutes") and header.sense and not header.sense.unread
    ]
    if not others or unit_stated:
        return
    for header in work:
        has_unit = header.measure.is_time or header.units or header.measure.unsure or header.stated
        if not has_unit and any(_number(cell) for cell in table.distinct(header)):
            text = f"it has no unit, and {others[0]}; which is it in?"
            choices = {"min": "it is minutes", "h": "it is hours", "s": "it is seconds"}
            reader.ask_about(table, header, text, _as_readings(header, choices))


def _says_unit(text: str, words: list[str]) -> bool:
    """Return whether a remark states the times' unit, as `All times in hours` does and `Printed
    at 14:00 hrs` does not.
    """
    units = [(before, word) for before, word in pairwise(["", *words]) if UNITS.get(word) in ("hours", "seconds")]
    return any(
        (before in FILLERS | PIECE and word not in ("s", "std")) or (word != "s" and f"({word}" in text.casefold())
        for before, word in units
    )


def _says_per_lot(words: list[str]) -> bool:
    is_of_times = any(word in UNITS or word.removesuffix("s") in TIMING or word in TIMING for word in words)
    return is_of_times and any(before in PER and word in LOT for before, word in pairwise(words))


def _review_clock(table: Table, header: Header, reader: Reader) -> None:
    """Ask whether 1:30 is minutes and seconds if the header suggests so. Otherwise it is hours and minutes."""
    measure, cells = header.measure, [cell for cell in table.distinct(header) if not is_blank(cell) and cell != "0"]
    clocks = [cell for cell in cells if isinstance(cell, str) and _TWO_PARTS.fullmatch(cell) and cell.strip("0:")]
    if not clocks or measure.clock or measure.rate or measure.unit == "hours":
        return
    is_cycle = not CYCLE.isdisjoint(map(folded, tokens(header.text[:100])))
    if is_cycle or measure.unit == "seconds" or (measure.unit and all(":" in str(cell) for cell in cells)):
        choices = {"mm:ss": "it is minutes and seconds", "h:mm": "it is hours and minutes"}
        reader.ask_about(table, header, f"how long is {shown(min(clocks))}?", _as_readings(header, choices))
    elif header.key == "duration" and reader.quantities and not measure.per:
        text = f"{shown(min(clocks))} is read as hours and minutes for each piece; (mm:ss) in the header changes that"
        reader.note(Spot(table.grid, table.header_row, header), text)


def _as_readings(header: Header, choices: dict[str, str]) -> dict[str, str]:
    per = Measure(per=header.measure.per)
    return {f"{header.key} ({f'{unit} {per}'.strip()})": meaning for unit, meaning in choices.items()}


def _number(cell: object) -> float | None:
    try:
        return read_number(cell, next(iter(readings(cell)), None) if isinstance(cell, str) else None)
    except Invalid:
        return None


def _ambiguous_hours(table: Table, times: list[Header]) -> str | None:
    """Return a cell such as 1.30 that may be hours and minutes, or None if one such as 1.75 shows decimal hours."""
    numbers = {_number(cell) or 0 for time in times if time.measure.clock for cell in table.distinct(time)}
    parts = {number: round(number % 1 * 100, 6) for number in numbers if number % 1}
    return f"{min(parts):.2f}" if parts and all(part < 60 and part == int(part) for part in parts.values()) else None
