"""Applies what an Excel cell's format adds to its number: a unit, leading zeros, or that it is a date or a time."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from .grids import NumberWithUnit

DAYS_UNTIL_1904 = 1462
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|General|([%€$£])', re.IGNORECASE)


def shown_number(number: float, number_format: str) -> Any:
    """Return a number as its format shows it: as text such as 007, with a unit, or else plain."""
    width, label = _width_and_label(number_format)
    if width and number >= 0 and float(number).is_integer():
        return f"{number:0{width}.0f}"
    return NumberWithUnit(float(number), label) if label else float(number)


@lru_cache(maxsize=256)
def _width_and_label(number_format: str) -> tuple[int, str]:
    parts = _LITERAL.findall(re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', number_format[:255])[0])
    label = "".join(map("".join, parts)).strip()
    width = len(number_format) if re.fullmatch("00+", number_format) else 0
    return width, label if re.search(r"[^\W\d_]|[%€$£]", label) else ""


def shown_moment(moment: datetime, day_zero: datetime) -> Any:
    """Return midnight as a date, and a moment in the first year of the workbook's calendar as a length of time."""
    if timedelta(0) <= (length := moment - day_zero) < timedelta(days=366):
        return length if length.days else moment.time()
    return moment.date() if moment.time() == time() else moment
