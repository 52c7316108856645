"""Reads and writes the attributes by which changeovers are timed."""

from typing import Any

from ...syntax.problems import KeyPath
from ..forms import Field, MapOf, Reading, Schema
from ..values import NAME, Name


class _Value(Name):
    """An attribute's value. It is read as text, also where it is written as a number, true or false."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        return str(value).lower() if isinstance(value, bool) else super().read(value, path, reading)

    def read_all(self, values: dict[str, Any], reading: Reading) -> None:
        return None

    def schema(self) -> Schema:
        return {**super().schema(), "type": ["string", "number", "boolean"]}


VALUE = _Value()
ATTRIBUTES = Field(MapOf(NAME, VALUE), "Values by name, for a setup table's `by`. A step's outrank the others'.")
