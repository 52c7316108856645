"""Gathers the attributes that the rows of a step, a product or an order give."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from ...syntax.problems import shown
from ..tables.findings import Spot
from ..tables.reader import Reader, Row
from ..values.cells import is_blank
from ..words.vocabulary import ATTRIBUTE, folded
from .spellings import Spellings


class _ValueSpellings(Spellings):
    """Also takes 500.0 for 500, as programs write whole numbers in a column that has gaps."""

    def usual(self, name: str, spot: Callable[[], Spot | str]) -> str:
        is_whole = not self.known(name) and re.fullmatch("[0-9]+[.,]0", name)
        return super().usual(name[:-2] if is_whole else name, spot)


class AttributeSpellings:
    """Knows the usual spelling of each attribute's name, and of its values."""

    def __init__(self, reader: Reader, declared: Mapping[str, Iterable[str]]) -> None:
        self._reader, self.names = reader, Spellings("attribute", reader, declared)
        self._values = {name: _ValueSpellings("attribute", reader, values) for name, values in declared.items()}

    def name(self, name: str, place: Spot | str) -> str:
        """Return the usual spelling of an attribute's name."""
        return self.names.usual(name, lambda: place)

    def values(self, name: str) -> Spellings:
        """Return the spellings of one attribute's values."""
        if name not in self._values:
            self._values[name] = _ValueSpellings("attribute", self._reader)
        return self._values[name]


def attribute_name(header: str) -> str:
    """Return the attribute that a header names, as `Allergen` and `attribute: Allergen` do."""
    first, *rest = re.split(r"[\s._:]+", header.strip(), maxsplit=1)
    return rest[0] if rest and folded(first) in ATTRIBUTE else header


def attributes_of(rows: list[Row], owner: str, reader: Reader) -> dict[str, str]:
    """Return the attributes that these rows give, with a fault for each row that disagrees with an earlier one."""
    found: dict[str, str] = {}
    for row in rows:
        listed = ((name, value, row.spot("attributes")) for name, value in row.values.get("attributes", {}).items())
        for name, value, spot in (*listed, *_in_own_columns(row)):
            if found.setdefault(name, value) != value:
                reader.fail(spot, f"{owner} already has {shown(found[name])} as its {name}")
    return found


def shared_attributes(rows: list[Row]) -> dict[str, str]:
    """Return those that have a column of their own and only one value in these rows, and so hold for all steps."""
    values: dict[str, set[str]] = {}
    for row in rows:
        for name, value, _ in _in_own_columns(row):
            values.setdefault(name, set()).add(value)
    return {name: each.pop() for name, each in values.items() if len(each) == 1}


def leave_to_owner(attributes: Mapping[str, str], routes: list[dict[str, Any]]) -> None:
    """Take a product's attributes out of its steps, so that an order's own value can outrank them."""
    for step in (step for route in routes for step in route["steps"] if "attributes" in step):
        step["attributes"] = {
            name: value for name, value in step["attributes"].items() if attributes.get(name) != value
        }


def _in_own_columns(row: Row) -> Iterator[tuple[str, str, Spot]]:
    for header, value in row.values.get("attribute", ()):
        if not is_blank(value):
            yield attribute_name(header.text), value, Spot(row.table.grid, row.number, header)
