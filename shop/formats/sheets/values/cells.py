"""Reads cells that hold names, lists, flags, statuses and priorities."""

import re
from collections.abc import Container
from datetime import date, time, timedelta
from typing import Any

from ...syntax.problems import Invalid, shown
from ..files.grids import NumberWithUnit
from ..words.vocabulary import BLOCKS, FLAGS, PRIORITIES, STATUSES, folded
from .ambiguity import AmbiguousCell
from .dates import excel_serial, is_date
from .numbers import read_count, readings, shown_cell

STATUS_MEANINGS = {  # in order of progress
    "open": "it is still to be planned",
    "running": "it is under way",
    "held": "the order is on hold",
    "cancelled": "it is cancelled",
    "done": "it is finished",
}
PRIORITY_ORDERS = {"lowest first": "the lowest number is the most urgent", "highest first": "the highest number is"}
HIGHEST_LEVEL = 10

_ERROR_VALUE = re.compile(r"#(?:N/[AD]|NV|[A-ZÚ/0 ]+[!?])")
_ROUNDED_NUMBER = re.compile(r"[1-9][.,][0-9]+E\+[0-9]{2}")
_LIST_SEPARATOR = re.compile(r"\s*[;,|\n]\s*")
_SHARE = r"([0-9]{1,9}(?:\.[0-9]{1,9})?(?: ?%)?)"
_NEED = re.compile(rf"(?:{_SHARE} ?[x*\u00d7] +)?(.*?)(?: *[:=] *{_SHARE}| +\({_SHARE}\))?")
_DECIMAL_COMMA = re.compile(r"([:=(] *[0-9]+|(?:^|[;|\n]) *0),(?=[0-9]+ *(?:[;,|)\n%x*\u00d7]|$))")
_TICKS = dict.fromkeys("\u2713\u2714\u2611\u2705\u221a\u00d7\u2022", True) | {"\u2610": False}
_QUARTER_CIRCLES = "\u25cb\u25d4\u25d1\u25d5\u25cf"  # from empty to full
_AMOUNT = re.compile(r"(?:([0-9][0-9.,]*) ?[x*\u00d7] +)?(.*?)(?: *[:=] *([^:=]+)| +\(([0-9][0-9.,]*)\))?")


def is_blank(cell: Any) -> bool:
    """Return whether a cell is empty, or holds a placeholder for nothing such as a dash or n/a."""
    return cell is None or (isinstance(cell, str) and cell.lower() in ("-", "\u2013", "\u2014", "n/a", "na", "null"))


def refuse_error_value(cell: Any) -> None:
    """Raise Invalid if the cell holds a formula's error value, such as #N/A."""
    if isinstance(cell, str) and cell.startswith("#") and _ERROR_VALUE.fullmatch(cell):
        raise Invalid(f"its formula gives no value ({cell}); mend it, recalculate and save again")


def read_name(cell: Any) -> str:
    """Return any cell as text."""
    if isinstance(cell, NumberWithUnit):
        cell = cell.number
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e21 else f"{cell:.15g}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def read_id(cell: Any) -> str:
    """Return a cell as an id. Raise Invalid if a spreadsheet program has turned it into a date or a rounded number."""
    if isinstance(cell, date | time | timedelta):
        raise Invalid(f"expected a name, found the date {shown_cell(cell)}; format the cell as text and type it again")
    if isinstance(cell, str) and _ROUNDED_NUMBER.fullmatch(cell):
        raise Invalid(f"{shown(cell)} is a long number that has lost its last digits; export the column as text")
    return read_name(cell)


def split_list(text: str) -> list[str]:
    """Split text at semicolons, commas, vertical bars and line breaks."""
    return [part for part in _LIST_SEPARATOR.split(" ".join(text.replace("\n", ";").split())) if part]


def step_name(text: str) -> str:
    """Normalise the name of a step or a machine, so that 010, 10.0 and 10 are the same, and so are Saw and SAW."""
    return re.sub(r"^0+(?=[0-9])|(?<=[0-9])[.,]0$", "", text.strip().casefold())


def linked_names(text: str, known: Container[str]) -> list[str]:
    """Split a cell into the steps that it names, unless it is itself a step's name. A lone 0 or dash names none."""
    if step_name(text) in known:
        return [step_name(text)]
    parts = [step_name(part) for part in split_list(text[:2000])]
    pieces = ([part] if part in known else re.split(r"\s*[+&/]\s*|(?<=[0-9])\s+(?=[0-9])", part) for part in parts)
    return [name for each in pieces for name in map(step_name, each) if name not in ("", "0") and not is_blank(name)]


def read_flag(cell: Any) -> bool:
    """Read a cell that says yes or no, in any of the known languages."""
    if (word := FLAGS.get(folded(read_name(cell)))) is None:
        raise Invalid(f"expected yes or no, found {shown_cell(cell)}")
    return word == "true"


def read_finished(cell: Any) -> str:
    """Return the status that a cell gives as a word, as yes or no, or as the date on which the work was finished."""
    if status := STATUSES.get(folded(read_name(cell))):
        return status
    return "done" if is_date(cell) or excel_serial(cell) or read_flag(cell) else "open"


def read_status(cell: Any, key: str, codes: dict[str, str]) -> str:
    """Return a cell's status as a key of `STATUS_MEANINGS`. If it holds several ERP codes, the most advanced counts."""
    text = read_name(cell)
    if status := STATUSES.get(folded(text)) or STATUSES.get(folded(re.sub(r"^[0-9]+\W+", "", text))):
        return status
    found = [codes.get(folded(word)) for word in text.split()]
    if "done" in found or (
        any(found)
        and all(known or re.fullmatch(r"[A-ZÄÖÜ]{3,4}", word) for known, word in zip(found, text.split(), strict=True))
    ):
        return max(filter(None, found), key=list(STATUS_MEANINGS).index)
    raise AmbiguousCell(f"what does the status {shown(text)} mean?", STATUS_MEANINGS, f"{key}.{text}")


def priority_number(cell: Any) -> float | None:
    """Return the number in a priority such as `2` or `P2`, or None if it has none."""
    match = re.fullmatch(r"(?:p|prio\w*?)? ?([0-9]{1,9}(?:\.[0-9]+)?)", read_name(cell)[:30], re.IGNORECASE)
    return float(match[1]) if match else None


def read_priority(cell: Any, order: str | None) -> float:
    """Convert a priority to a tardiness weight. No other row affects it, so it is the same in every export."""
    if (number := priority_number(cell)) is not None:
        if order is None:
            raise AmbiguousCell("is a low or a high number the more urgent?", PRIORITY_ORDERS, "priority")
        return max(number, 0.5) if order == "highest first" else round(10 / max(number, 0.5), 6)
    if weight := PRIORITIES.get(folded(read_name(cell)).strip("0123456789")):
        return weight
    words = ("critical", "high", "medium", "normal", "low")
    choices = {word: f"its lateness weighs {PRIORITIES[word]:g}" for word in words}
    raise AmbiguousCell(f"how urgent is the priority {shown_cell(cell)}?", choices, f"priority.{read_name(cell)}")


def read_needs(cell: Any) -> dict[str, float]:
    """Read a list such as `setter; mould-7: 2; welding: 0.5`."""
    needs: dict[str, float] = {}
    for part in split_list(_DECIMAL_COMMA.sub(r"\1.", read_id(cell))):
        match = _NEED.fullmatch(part) if len(part) < 300 else None
        if not match or not match[2]:
            raise Invalid(f"expected resources such as `setter; mould: 2`, found {shown(part)}")
        text = match[1] or match[3] or match[4] or "1"
        amount = float(text.rstrip(" %")) / (100 if "%" in text else 1)
        needs[match[2]] = needs.get(match[2], 0) + (int(amount) if amount.is_integer() else amount)
    return needs


def level_in(cell: Any) -> float | bool | None:
    """Return the level in a cell of a skills matrix, true or false for a tick, and None for anything else."""
    text = "" if cell is None else read_name(cell).rstrip("\ufe0f")
    if numbers := readings(text):
        return level if 0 <= (level := min(numbers.values())) <= HIGHEST_LEVEL else None
    if len(text) == 1 and text in _QUARTER_CIRCLES:
        return _QUARTER_CIRCLES.index(text)
    # A bracket, as in (x), often marks someone who is still learning.
    return FLAGS[folded(text)] == "true" if text.isalpha() and folded(text) in FLAGS else _TICKS.get(text)


def read_level(cell: Any, key: str) -> float | bool:
    """Read a cell of a skills matrix. A mark of the plant's own is a question."""
    refuse_error_value(cell)
    if (level := level_in(cell)) is None:
        choices = {"yes": "they may do the work", "no": "they may not"}
        raise AmbiguousCell(f"what does the mark {shown_cell(cell)} mean?", choices, f"{key}.{read_name(cell)}")
    return level


def read_blocks(cell: Any) -> str | None:
    """Read until when a step keeps its machine. A bare yes is a question, and no is None."""
    word = folded(read_name(cell))
    if word in BLOCKS or FLAGS.get(word) == "false":
        return BLOCKS.get(word)
    choices = {"start": "until the next step starts", "end": "until the next step ends, as a tank that is emptied"}
    raise AmbiguousCell(f"how long does {shown_cell(cell)} keep the machine?", choices, f"blocks.{read_name(cell)}")


def read_attributes(cell: Any) -> dict[str, str]:
    """Read a list such as `allergen: egg; pack: 0,5 l`."""
    attributes = {}
    for part in filter(str.strip, re.split(r"[;|\n]|,(?=[^,:=;|\n]{1,100}[:=])", read_name(cell))):
        name, _, value = (piece.strip() for piece in part.replace("=", ":", 1 - (":" in part)).partition(":"))
        if not name or not value:
            raise Invalid(f"expected attributes such as `allergen: egg; pack: 500`, found {shown(part.strip())}")
        attributes[name] = value
    return attributes


def read_amounts(cell: Any, decimal_mark: str | None) -> dict[str, float]:
    """Read a list of materials with amounts, such as `bar: 0.5; seal`. A comma between digits is a decimal mark."""
    amounts: dict[str, float] = {}
    for part in filter(None, map(str.strip, re.split(r"[;|\n]|,(?![0-9])|(?<![0-9]),", read_id(cell)))):
        match = _AMOUNT.fullmatch(part) if len(part) < 300 else None
        if not match or not match[2]:
            raise Invalid(f"expected materials such as `bar: 0.5; seal: 2`, found {shown(part)}")
        amounts[match[2]] = amounts.get(match[2], 0) + read_count(match[1] or match[3] or match[4] or 1, decimal_mark)
    return amounts
