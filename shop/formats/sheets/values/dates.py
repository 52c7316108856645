"""Reads dates, times of day and weekdays as people type them."""

import contextlib
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from ...documents.plant_forms import WEEKDAYS
from ...syntax.problems import Invalid, shown
from ..words.vocabulary import AND, DAYS, EVERY_DAY, MONTHS, THROUGH, folded
from .ambiguity import AmbiguousCell
from .durations import clock_seconds
from .numbers import shown_cell

_PART = r"([0-9]{1,4}|[^\W\d_]{3,10})(?:st|nd|rd|th)?"
_GAP = r"(?: de |[-/.]|\.?,? +)"
_DATE = re.compile(rf"(?:[^\W\d_]+, )?{_PART}{_GAP}{_PART}{_GAP}([0-9]{{1,4}})(?:(?:T|,? +(?:at |às )?)(.+))?")
_TIME = re.compile(r"([0-9]{1,2})(?:[:h.]([0-5][0-9])?(?::([0-5][0-9])(?:[.,][0-9]+)?)?)?\s*(?:([ap])\.?m\.?|h)?", re.I)
_EXCEL_DAY_ZERO = datetime(1899, 12, 30)
_EXCEL_SERIALS = (36_526, 73_051)  # the years 2000 to 2099
_COMPACT = re.compile(r"([0-9]{7,8})(?:[ T]?([0-2][0-9]):?([0-5][0-9])(?::?([0-5][0-9]))?)?")
_NO_DATE = re.compile(r"[0 ]*[-/.][0 ]*[-/.][0 :]*|0{8}|(?:0001-01-01|1753-01-01|9999-12-31|31[./]12[./]9999).*")


def _parts(cell: Any) -> tuple[str, ...] | None:
    match = _DATE.fullmatch(cell) if isinstance(cell, str) and len(cell) <= 60 else None
    if not match or (cell[-4:-3] in (".", " ") and len(match[2]) == len(match[3]) == 3):  # 1.000.000 is a number
        return None
    return match.groups("")


def is_date(cell: Any) -> bool:
    """Return whether a cell is formatted or written as a date. Excel's bare count of days is not one."""
    if isinstance(cell, date):
        return clock_seconds(cell) is None
    return _parts(cell) is not None or _with_separators(cell) is not None


def is_no_date(cell: Any) -> bool:
    """Return whether a cell holds an ERP's placeholder for a missing date, such as 00.00.0000 or 9999-12-31."""
    return isinstance(cell, str) and bool(_NO_DATE.fullmatch(cell[:60]))


def _with_separators(cell: Any) -> str | None:
    """Put separators into a date such as 20270325 or 25032027, which may have a time. Return None for other cells."""
    digits = f"{cell:.0f}" if isinstance(cell, int | float) and float(cell).is_integer() else cell
    if not isinstance(digits, str) or not (match := _COMPACT.fullmatch(digits)):
        return None
    day, clock = match[1].zfill(8), f" {match[2]}:{match[3]}:{match[4] or '00'}" if match[2] else ""
    if re.fullmatch(r"20[0-9]{2}(?:0[1-9]|1[0-2])[0-3][0-9]", day):
        return f"{day[:4]}-{day[4:6]}-{day[6:]}{clock}"
    low, high = sorted((int(day[:2]), int(day[2:4])))
    is_day = 0 < low <= 12 and high <= 31 and "2020" <= day[4:] < "2050"
    return f"{day[:2]}/{day[2:4]}/{day[4:]}{clock}" if is_day else None


def date_order_shown(cell: Any) -> str | None:
    """Return "dmy" or "mdy" if a date can be read in only one order, as 25/03/2027 can, and otherwise None."""
    parts = _parts(_with_separators(cell) or cell)
    if not parts or len(parts[0]) > 2 or not (parts[0] + parts[1]).isdecimal():
        return None
    first, second = int(parts[0]), int(parts[1])
    return "dmy" if second <= 12 < first <= 31 else "mdy" if first <= 12 < second <= 31 else None


def read_moment(cell: Any, date_order: str | None) -> str:
    """Return a date in ISO 8601. No time is added to a bare date, since a due date then means the end of that day."""
    if isinstance(cell, date) and is_date(cell):
        return cell.isoformat()
    cell = _with_separators(cell) or cell
    if isinstance(cell, str):
        with contextlib.suppress(ValueError):
            return (date if len(cell) <= 10 else datetime).fromisoformat(cell).isoformat()
    if parts := _parts(cell):
        day = _day(cell, parts, date_order)
        return f"{day}T{read_time(parts[3])}" if parts[3] else str(day)
    if short := six_digit_date(cell):
        if date_order is None:
            choices = {
                "dmy": "it is day, month, year",
                "ymd": "it is year, month, day",
                "mdy": "it is month, day, year",
            }
            raise AmbiguousCell(f"in which order are the parts of the date {shown(short)}?", choices, "date_order")
        return read_moment(f"{short[:2]}/{short[2:4]}/{short[4:]}", date_order)
    if moment := excel_serial(cell):
        return moment.isoformat()
    raise Invalid(f"expected a date such as 2027-03-25 or 25/03/2027 14:30, found {shown_cell(cell)}")


def six_digit_date(cell: Any) -> str | None:
    """Return the digits of a cell such as 250327 if they could be a date from 2020 to 2039, and otherwise None."""
    digits = f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)
    day, month, year = "(?:0[1-9]|[12][0-9]|3[01])", "(?:0[1-9]|1[0-2])", "[23][0-9]"
    return digits if re.fullmatch(f"{day}{month}{year}|{year}{month}{day}|{month}{day}{year}", digits) else None


def excel_serial(cell: Any) -> date | None:
    """Return the date of a cell that has lost its format and shows Excel's count of days, or None for other cells."""
    if isinstance(cell, str) and (grouped := re.fullmatch(r"([45][0-9])[., ]([0-9]{3})", cell)):
        cell = grouped[1] + grouped[2]
    with contextlib.suppress(ValueError):
        if _EXCEL_SERIALS[0] <= (serial := float(str(cell).replace(",", "."))) < _EXCEL_SERIALS[1]:
            moment = _EXCEL_DAY_ZERO + timedelta(seconds=round(serial * 86400))
            return moment.date() if serial.is_integer() else moment
    return None


def counted_from_1900(cell: Any, first_day: int) -> Any:
    """Turn a count of days in a workbook that counts from 1904 into Excel's usual count. Other cells stay."""
    return cell + first_day if first_day and isinstance(cell, int | float) and excel_serial(cell + first_day) else cell


def _day(cell: str, parts: tuple[str, ...], date_order: str | None) -> date:
    first, second, year = parts[:3]
    if date_order is None and cell[len(first) : len(first) + 1] == ".":
        date_order = "dmy"  # a date written with full stops has the day first
    if (len(first) == 4 or date_order == "ymd") and first.isdecimal() and len(year) <= 2:
        year, month, day = first, second, year
    elif not first.isdecimal():
        month, day = first, second
    elif not second.isdecimal() or int(first) == int(second) or date_order == "dmy":
        day, month = first, second
    elif date_order == "mdy":
        month, day = first, second
    elif max(int(first), int(second)) <= 12 or date_order_shown(cell):
        raise AmbiguousCell(
            f"{shown(cell)} may be day/month or month/day, and the other dates do not settle it: "
            "add the setting date_order with the value dmy or mdy, or give --date-order",
            {"dmy": "the day comes first", "mdy": "the month comes first"},
            "date_order",
        )
    else:
        day, month = first, second
    try:
        return date(int(year) + 2000 * (len(year) == 2), int(MONTHS.get(folded(month), month)), int(day))
    except ValueError:
        order = f" in the order {date_order}" if date_order and len(first) <= 2 else ""
        raise Invalid(f"{shown(cell)} is not a date{order}") from None


def read_time(cell: Any) -> str:
    """Return a time of day as HH:MM:SS. The end of the day is 24:00:00."""
    seconds = None
    if isinstance(cell, time | timedelta | date):
        seconds = clock_seconds(cell)
    elif isinstance(cell, float) and 0 < cell < 1:
        seconds = cell * 86400
    elif match := _TIME.fullmatch(f"{cell:g}" if isinstance(cell, float) and cell.is_integer() else str(cell)):
        hours, minutes, rest = (int(part or 0) for part in match.groups()[:3])
        if match[4] and hours <= 12:
            hours = hours % 12 + 12 * (match[4].lower() == "p")
        seconds = None if isinstance(cell, float) and not cell.is_integer() else hours * 3600 + minutes * 60 + rest
    if seconds is None or not 0 <= seconds <= 86400:
        raise Invalid(f"expected a time of day such as 06:00, found {shown_cell(cell)}")
    whole = round(seconds)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}"


def read_days(cell: Any) -> list[str]:
    """Read weekdays from a list or a range, such as `mon-fri, sun` or `seg a sex`."""
    if folded(str(cell)) in EVERY_DAY:
        return list(WEEKDAYS)
    text = re.sub(r"[- ]feira", "", str(cell)[:200].casefold())
    days: list[str] = []
    text = re.sub(r"\s+(\w+)(?=\s)", lambda word: " -" if folded(word[1]) in THROUGH else word[0], text)
    for part in re.findall(r"[\w.-]+", re.sub(r"\s*[-\u2013]\s*", "-", text)):
        ends = [DAYS.get(folded(word)) for word in part.split("-")]
        if part in AND:
            continue
        if None in ends or len(ends) > 2:
            raise Invalid(f"expected days such as mon-fri or seg, qua, sex; found {shown_cell(cell)}")
        first, last = WEEKDAYS.index(ends[0]), WEEKDAYS.index(ends[-1])
        days += [WEEKDAYS[(first + offset) % 7] for offset in range((last - first) % 7 + 1)]
    return days
