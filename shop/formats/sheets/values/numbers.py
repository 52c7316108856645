"""Reads numbers as people type them."""

import math
import re
from datetime import date, time, timedelta
from typing import Any

from ...syntax.problems import Invalid, shown
from ..files.grids import NumberWithUnit
from ..words.vocabulary import GOODS, PIECE, folded
from .ambiguity import AmbiguousCell

_BY_DECIMAL_MARK = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"  # noqa: RUF001
        r"(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_LABELLED = re.compile(r"([-+]?[.,]?[0-9](?:[0-9.,' ]*[0-9])?)\s*([^\W\d_].*|[%/].*)")
_LONGEST = 60


def readings(text: str) -> dict[str, float]:
    """Return the value of the text under each decimal mark with which it is a valid number."""
    text = text.replace("\u2212", "-")
    return {
        mark: float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
        for mark, pattern in _BY_DECIMAL_MARK.items()
        if len(text) <= _LONGEST and pattern.fullmatch(text)
    }


def decimal_mark_shown(cell: Any) -> str | None:
    """Return the decimal mark of a cell that can be read in only one way, such as 1,5, and otherwise None."""
    if not isinstance(cell, str) or cell.isdigit():
        return None
    marks = list(readings(split_label(cell)[0]))
    return marks[0] if len(marks) == 1 else None


def read_number(cell: Any, decimal_mark: str | None) -> float:
    """Read a cell as a number. `decimal_mark` decides an ambiguous text such as 1.234."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        if not math.isfinite(cell):
            raise Invalid("is too large a number")
        return int(cell) if float(cell).is_integer() and abs(cell) < 2**53 else cell
    if isinstance(cell, str) and cell.isdecimal() and len(cell) <= _LONGEST:
        return int(cell)
    found = readings(cell) if isinstance(cell, str) else {}
    if not found:
        raise Invalid(f"expected a number, found {shown_cell(cell)}")
    if len(set(found.values())) == 1:
        return read_number(next(iter(found.values())), None)
    if decimal_mark is None:
        raise AmbiguousCell(
            f"{shown(cell)} may be {min(found.values()):g} or {max(found.values()):g}: "
            "add the setting decimal with the value comma or point, or give --decimal",
            {"comma": f"it is {found[',']:g}", "point": f"it is {found['.']:g}"},
            "decimal",
        )
    return read_number(found[decimal_mark], None)


def read_count(cell: Any, decimal_mark: str | None) -> float:
    """Read a number that may be followed by a unit of quantity, such as pieces or kilograms."""
    number, label = split_label(cell)
    if label and folded(label) not in PIECE | GOODS:
        raise Invalid(f"expected a number, found {shown_cell(cell)}")
    return read_number(number, decimal_mark)


def without_currency(cell: Any) -> Any:
    """Remove the currency sign or code from an amount of money."""
    if isinstance(cell, str):
        return re.sub(r"^(?:R?\$|[€£]|[A-Z]{3}) ?| ?(?:[$€£]|[A-Z]{3})$", "", cell)
    return cell.number if isinstance(cell, NumberWithUnit) else cell


def read_percent(cell: Any, decimal_mark: str | None) -> float:
    """Read a percentage, and return it as a share between 0 and 1."""
    number, label = split_label(cell)
    share = read_number(number, decimal_mark) / (1 if isinstance(cell, NumberWithUnit) else 100)
    if label not in ("", "%") or not 0 <= share <= 1:
        raise Invalid(f"expected 0 to 100 per cent, found {shown_cell(cell)}")
    return share


def read_share(cell: Any, decimal_mark: str | None) -> float:
    """Read a share of 1. A number with a per cent sign, or above 1, is in per cent."""
    number, label = split_label(cell)
    if not label and 0 <= (share := read_number(number, "," if "," in str(number) else ".")) <= 1:
        return share
    return round(read_percent(cell, decimal_mark), 12)


def split_label(cell: Any) -> tuple[Any, str]:
    """Split a cell such as `2.5 min/pc` into its number and the words after it."""
    if isinstance(cell, NumberWithUnit):
        return cell.number, cell.label
    match = _LABELLED.fullmatch(cell) if isinstance(cell, str) and len(cell) <= _LONGEST else None
    return (match[1], match[2]) if match and not readings(cell) else (cell, "")


def shown_cell(cell: Any) -> str:
    """Format a cell for an error message."""
    return shown(str(cell) if isinstance(cell, date | time | timedelta | NumberWithUnit) else cell)
