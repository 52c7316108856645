"""Defines how names, numbers, durations and other single values are validated, written and described in a schema."""

import math
import re
from collections.abc import Iterable
from datetime import date, time
from numbers import Integral, Real
from typing import Any

from ...model.limits import MAX_DURATION, MAX_ID_LENGTH, MAX_NESTING, MAX_REPORTED_PROBLEMS, MAX_YEARS
from ...model.timebase import Timebase
from ..syntax.problems import Invalid, KeyPath, shown, unknown
from .forms import Field, Form, ListOf, Reading, Schema

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Numeral(float):
    """Keeps a number together with its spelling, so that the id 1.10 does not become 1.1."""

    text: str


def numeral(text: str) -> float:
    """Parse a decimal number, and keep its spelling if Python would write it differently."""
    number = float(text)
    if repr(number) != text:
        number = Numeral(number)
        number.text = text
    return number


def is_number(value: Any) -> bool:
    """Return whether a value is a real number. True and False do not count."""
    return type(value) in (int, float) or (isinstance(value, Real) and not isinstance(value, bool))


def name_of(value: Any) -> str | None:
    """Return a value as the text of an id, or None if it cannot be an id."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Numeral):
        return value.text
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if is_number(value) and abs(value) < 1e100 else None


class Name(Form):
    """Validates an id, or another name that the user chooses."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        """Return the name as text, if its length and characters are allowed."""
        name = value if type(value) is str else name_of(value)
        if name is None:
            raise Invalid(f"expected a name (text or a number), found {shown(value)}")
        if name not in reading.good_names:
            if not 0 < len(name) <= MAX_ID_LENGTH:
                raise Invalid(f"a name must have 1 to {MAX_ID_LENGTH} characters, not {len(name):,}")
            if _UNPRINTABLE.search(name):
                raise Invalid(f"the name {shown(name)} holds a control character")
            reading.good_names.add(name)
        return name

    def read_all(self, values: dict[str, Any], reading: Reading) -> dict[str, Any] | None:
        """Return the table unchanged if each of its keys has been validated before, and otherwise None."""
        return values if reading.good_names.issuperset(values) else None

    def schema(self) -> Schema:
        """Return the JSON Schema for a name, which is text or a number."""
        return {"type": ["string", "number"], "minLength": 1, "maxLength": MAX_ID_LENGTH}


class Reference(Name):
    """Validates the name of something that the shop must declare."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        """Return the name, or raise Invalid if the shop does not declare it."""
        name = super().read(value, path, reading)
        known = reading.known.get(self.kind)
        if known is not None and name not in known:
            raise Invalid(unknown(self.kind, name, known))
        return name

    def read_all(self, values: dict[str, Any], reading: Reading) -> dict[str, Any] | None:
        """Return the table unchanged if the shop declares each of its keys, and otherwise None."""
        known = reading.known.get(self.kind, ())
        return super().read_all(values, reading) if all(name in known for name in values) else None


class Identified(ListOf):
    """Validates a list of objects with different ids. With `by_position`, a missing id is the object's position."""

    def __init__(
        self, item: Form, *, if_empty: str | None = None, most: int | None = None, by_position: bool = False
    ) -> None:
        super().__init__(item, if_empty=if_empty, most=most)
        self.by_position = by_position

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        """Return the list's entries, and record an error for each id that occurs twice."""
        items, seen = super().read(value, path, reading), set()
        for index, item in enumerate(value):
            name = name_of(item.get("id")) if isinstance(item, dict) else None
            if name is None and self.by_position:
                name = str(index + 1)
            if name is not None and name in seen and len(reading.problems) <= MAX_REPORTED_PROBLEMS:
                items = reading.fail((*path, index, "id"), f"duplicate id {shown(name)}")
            seen.add(name)
        return items


class Number(Form):
    """Validates a number within bounds."""

    def __init__(self, least: float, most: float, *, above_least: bool = False, whole: bool = False) -> None:
        self.least, self.most, self.above_least, self.whole = least, most, above_least, whole

    def read(self, value: Any, path: KeyPath, reading: Reading) -> float:
        """Return the number, or raise Invalid if it is out of bounds or must be whole and is not."""
        number = finite_number(value)
        if number < self.least or (self.above_least and number == self.least):
            bound = "above" if self.above_least else "at least"
            raise Invalid(f"must be {bound} {self.least:,}, not {shown(value)}")
        if number > self.most:
            raise Invalid(f"must be at most {self.most:,}, not {shown(value)}")
        if self.whole and number != int(number):
            raise Invalid(f"must be a whole number, not {shown(value)}")
        return int(number) if self.whole else number

    def schema(self) -> Schema:
        """Return the JSON Schema for a number within these bounds."""
        least = "exclusiveMinimum" if self.above_least else "minimum"
        return {"type": "integer" if self.whole else "number", least: self.least, "maximum": self.most}


def finite_number(value: Any) -> float:
    """Return the value as a plain int or float. Raises `Invalid` for anything else, NaN and infinity included."""
    if type(value) is int:
        return value
    if not is_number(value):
        raise Invalid(f"expected a number, found {'the text ' * isinstance(value, str)}{shown(value)}")
    if not math.isfinite(value):
        raise Invalid(f"expected a finite number, found {shown(value)}")
    return int(value) if isinstance(value, Integral) else float(value)


def check_duration(value: Any, unit: int) -> float:
    """Convert a duration to seconds. Raises `Invalid` if it is negative or above the limit."""
    seconds = finite_number(value) * unit
    if seconds < 0:
        raise Invalid(f"a duration cannot be negative, found {shown(value)}")
    if seconds > MAX_DURATION:
        raise Invalid(f"a duration of {shown(value)} is past the limit of {MAX_YEARS} years")
    return seconds


class Duration(Form):
    """Validates a duration in the shop's time unit, and converts it to seconds. A time per unit is not rounded."""

    def __init__(self, *, per_unit: bool = False, positive: bool = False) -> None:
        self.per_unit = per_unit
        self.positive = positive

    def read(self, value: Any, path: KeyPath, reading: Reading) -> float:
        """Return the duration in seconds."""
        seconds = check_duration(value, reading.unit)
        if self.positive and seconds < 1:
            raise Invalid(f"must be at least a second, found {shown(value)}")
        return float(seconds) if self.per_unit else int(seconds + 0.5)

    def read_all(self, values: dict[str, Any], reading: Reading) -> dict[str, Any] | None:
        """Convert a whole table of integer durations to seconds at once. Return None if any needs a closer look."""
        numbers, unit = values.values(), float(reading.unit) if self.per_unit else reading.unit
        if set(map(type, numbers)) != {int} or min(numbers) < 0 or max(numbers) > MAX_DURATION // reading.unit:
            return None
        return {name: number * unit for name, number in values.items()}

    def write(self, value: float, timebase: Timebase) -> float:
        """Convert seconds back to the shop's time unit."""
        return value / timebase.unit if self.per_unit and value % timebase.unit else timebase.show_duration(value)

    def schema(self) -> Schema:
        """Return the JSON Schema for a number that is not negative."""
        return {"type": "number", "exclusiveMinimum" if self.positive else "minimum": 0}


class Flag(Form):
    """Validates a value that is true or false."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> bool:
        """Return the value as a boolean. The words yes, no, on and off are accepted too."""
        # YAML's other words for these are text here, since a machine may well be called "no".
        word = str(value).lower() if isinstance(value, str | bool) else None
        if word not in ("true", "false", "yes", "no", "on", "off"):
            raise Invalid(f"expected true or false, found {shown(value)}")
        return word in ("true", "yes", "on")

    def schema(self) -> Schema:
        """Return the JSON Schema for a boolean."""
        return {"type": "boolean"}


class Choice(Form):
    """Validates a value that must be one of a few fixed words."""

    def __init__(self, kind: str, choices: Iterable[str]) -> None:
        self.kind = kind
        self.choices = list(choices)

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        """Return the word, or raise Invalid if it is not among the choices."""
        if not isinstance(value, str) or value not in self.choices:
            raise Invalid(unknown(self.kind, value, self.choices))
        return value

    def schema(self) -> Schema:
        """Return the JSON Schema that lists the choices."""
        return {"enum": self.choices}


class Text(Form):
    """Validates free text."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        """Return the text, with any character that UTF-8 cannot hold replaced."""
        if not isinstance(value, str):
            raise Invalid(f"expected text, found {shown(value)}")
        return _storable(value, 0)

    def schema(self) -> Schema:
        """Return the JSON Schema for any text."""
        return {"type": "string"}


class Anything(Form):
    """Accepts the user's own data, and reduces it to what JSON and the journal can hold."""

    keeps_empty = True

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        """Return a copy of the value in which dates are text."""
        return _storable(value, 0)

    def schema(self) -> Schema:
        """Return the JSON Schema that allows any value."""
        return {}


def _storable(value: Any, depth: int) -> Any:
    if depth > MAX_NESTING:
        raise Invalid(f"is nested deeper than the limit of {MAX_NESTING} levels")
    if isinstance(value, dict):
        return {_storable(str(key), 0): _storable(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item, depth + 1) for item in value]
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, date | time):
        return value.isoformat()
    if value is None or isinstance(value, bool):
        return value
    number = finite_number(value)
    if isinstance(number, int) and not -(2**63) <= number < 2**64:
        raise Invalid("holds a whole number of more than 64 bits; write it as text")
    return number


NAME = Name()
DURATION = Duration()
META = Field(Anything(), "Your own data, passed through untouched.")
UNKEPT_META = META._replace(kept=False)
