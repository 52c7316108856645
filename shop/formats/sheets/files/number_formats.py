"""What the format of an Excel cell adds to its number: a unit, leading zeros, or that it is a date or a time."""

import re
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from .grids import Labelled

DAYS_UNTIL_1904 = 1462
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|General|([%€$£])', re.IGNORECASE)


def shown_number(number: float, number_format: str) -> Any:
    """Give 7 as the text 007, or with the words beside it, where its format shows it so."""
    width, label = _width_and_label(number_format)
    if width and number >= 0 and float(number).is_integer():
        return f"{number:0{width}.0f}"
    return Labelled(float(number), label) if label else float(number)


@lru_cache(maxsize=256)
def _width_and_label(number_format: str) -> tuple[int, str]:
    parts = _LITERAL.findall(re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', number_format[:255])[0])
    label = "".join(map("".join, parts)).strip()
    width = len(number_format) if re.fullmatch("00+", number_format) else 0
    return width, label if re.search(r"[^\W\d_]|[%€$£]", label) else ""


def shown_moment(moment: datetime, day_zero: datetime) -> Any:
    """Give a moment at midnight as a date, and one in the first year of the workbook's calendar as a length of time."""
    if timedelta(0) <= (length := moment - day_zero) < timedelta(days=366):
        return length if length.days else moment.time()
    return moment.date() if moment.time() == time() else moment
