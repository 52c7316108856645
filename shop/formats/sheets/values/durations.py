"""Reads lengths of time, and working times together with the quantity that they are for."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple

from ...syntax.problems import Invalid
from ..words.measures import SECONDS_IN, Measure, measure_in
from ..words.vocabulary import UNITS, folded
from .numbers import read_number, shown_cell, split_label

_CLOCK = re.compile(
    r"([0-9]{1,7})(?::|\s*h\s*)([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?\s*(?:h|m|min)?", re.IGNORECASE
)
_TERM = re.compile(r"([0-9]{1,7})\s*([A-Za-z]{1,8})\.?\s*")


class WorkCell(NamedTuple):
    """Holds a working time in the shop's unit, and what it is for."""

    time: float
    per: float | str | None  # a number of pieces, or "piece", "lot", "batch" or "total"; None where nothing says


def read_work(cell: Any, decimal_mark: str | None, measure: Measure, unit: int) -> WorkCell:
    """Read a working time. A unit in the cell overrules the column's `measure`. `unit` is the shop's, in seconds."""
    seconds = _minutes_and_seconds(cell) if measure.clock == "mm:ss" else None
    if seconds is None and (seconds := clock_seconds(cell)) is None:
        seconds = _sum_of_terms(cell)
    if seconds is not None:
        if measure.rate:
            raise Invalid(f"expected {measure}, found the time {shown_cell(cell)}")
        return WorkCell(read_number(seconds / unit, None), measure.per)
    number, label = split_label(cell)
    if label:
        if not (own := measure_in(label)) or not own.unit:
            raise Invalid(f"expected a number, or one with a unit such as min, h or pcs/h; found {shown_cell(cell)}")
        measure = own.over(measure._replace(per=None, rate=False) if measure.rate else measure)
    amount = read_number(number, decimal_mark)
    seconds = SECONDS_IN[measure.unit] if measure.unit else unit
    if measure.rate:
        return _of_rate(amount, seconds / unit, measure)
    if measure.clock:
        return WorkCell(read_number(_of_clock_column(amount, measure.clock) / unit, None), measure.per)
    return WorkCell(amount if seconds == unit else read_number(amount * seconds / unit, None), measure.per)


def _of_rate(amount: float, period: float, measure: Measure) -> WorkCell:
    if amount <= 0:
        raise Invalid(f"a rate must be above 0, found {amount:g}")
    return WorkCell(period / amount / float(measure.per or 1), "piece")


def _of_clock_column(amount: float, clock: str) -> float:
    """Return the seconds that a plain number stands for in a column of hours and minutes."""
    whole, part = divmod(round(amount * 100, 6), 100)
    if clock == "h or hh.mm" or not amount:  # nothing in the column makes the two differ
        return amount * 3600
    if clock == "hh.mm" and part < 60:
        return whole * 3600 + part * 60
    raise Invalid(f"expected a time as {clock}, found the number {amount:g}")


def _minutes_and_seconds(cell: Any) -> float | None:
    if isinstance(cell, str) and (match := re.fullmatch(r"([0-9]{1,7}):([0-5][0-9](?:[.,][0-9]+)?)", cell)):
        return int(match[1]) * 60 + float(match[2].replace(",", "."))
    seconds = None if isinstance(cell, str) else clock_seconds(cell)
    if seconds and seconds >= 3600 and not seconds % 60:
        cause = "is stored as hours and minutes, though the header says mm:ss"
        raise Invalid(f"{shown_cell(cell)} {cause}; format the column as text and type it again")
    return seconds


def _sum_of_terms(cell: Any) -> float | None:
    """Return the seconds in a text such as `1 h 5 min`, or None for other cells."""
    terms = _TERM.findall(cell) if isinstance(cell, str) and len(cell) < 60 and not _TERM.sub("", cell) else ()
    if len(terms) < 2 or any(folded(word) not in UNITS for _, word in terms):
        return None
    return sum(int(number) * SECONDS_IN[UNITS[folded(word)]] for number, word in terms)


def clock_seconds(cell: Any) -> float | None:
    """Return the seconds in a cell that is written or formatted as hours and minutes, or None for other cells."""
    if isinstance(cell, timedelta):
        return round(cell.total_seconds(), 3)
    if isinstance(cell, time):
        return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6, 3)
    if isinstance(cell, date) and (cell.year, cell.month) == (1900, 1):
        # A day or more in a cell formatted as a time comes as a date at the beginning of Excel's calendar.
        return cell.day * 86400 + (clock_seconds(cell.time()) or 0 if isinstance(cell, datetime) else 0)
    if isinstance(cell, str) and (match := _CLOCK.fullmatch(cell)):
        hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
        return hours * 3600 + minutes * 60 + seconds
    return None


def says_time(cell: Any) -> bool:
    """Return whether a cell shows by its own format or unit that it is a length of time."""
    label = split_label(cell)[1]
    own = measure_in(label) if len(label) > 1 or label == "h" else None
    return isinstance(cell, timedelta) or bool(own and own.unit)
