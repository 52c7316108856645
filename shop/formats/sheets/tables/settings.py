"""Reads a spreadsheet's settings: rows of name and value in a sheet of their own, above a header, or in the mapping."""

import os
import sys
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from ....model.timebase import UNIT_SECONDS
from ...documents.shop_document import OBJECTIVE_TERMS
from ...syntax.problems import shown, unknown
from ..files.grids import Grid
from ..values.cells import HIGHEST_LEVEL, PRIORITY_ORDERS, read_name
from ..words.vocabulary import COMBINATIONS, DATE_ORDERS, DECIMAL_MARKS, FLAGS, SETTINGS, UNITS, folded
from .findings import Spot
from .reader import Reader
from .tables import Header, Table, is_comment

Settings = dict[str, tuple[Any, Spot]]

_CHOICES: dict[str, dict[str, str]] = {
    "time_unit": {word: unit for word, unit in UNITS.items() if unit in UNIT_SECONDS},
    "date_order": DATE_ORDERS,
    "decimal": DECIMAL_MARKS,
    "priority": {folded(word): order for order in PRIORITY_ORDERS for word in (order, order.split()[0])},
    "instants": {word: word for word in ("dates", "numbers")},
    "fill_down": {word: "yes" if flag == "true" else "no" for word, flag in FLAGS.items()},
    "repeated_steps": {word: word for word in ("again", "alternatives")},
    "same_step": {folded(word): word for word in ("alternatives", "in turn", "together")},
    "empty_times": {word: word for word in ("zero", "skip")},
    "machine_columns": {word: word for word in ("steps", "alternatives")},
    "least_level": {str(level): str(level) for level in range(1, HIGHEST_LEVEL + 1)},
    "combine": COMBINATIONS,
}
# The others, such as "name" and "start", could be the labels of a report's title block.
_ALLOWED_ABOVE_HEADERS = (*_CHOICES, "timezone", "longest_operation")
_HEADER_WORDS = ("value", "valor", "wert", "valeur")
_KINDS = {"start": "instant", "freeze": "duration"}


def find_settings(grids: list[Grid], tables: list[Table], reader: Reader, source: str) -> Settings:
    """Collect the settings, and store their choices in the reader.

    The mapping, named `source`, overrules the sheets, and a note says where it does.
    """
    settings: Settings = {}
    above = [(table.grid, table.header_row, False) for table in tables]
    for grid, end, own_sheet in [*above, *((grid, len(grid.rows), True) for grid in grids)]:
        for row, cells in enumerate(grid.rows[:end]):
            columns = [column for column, cell in enumerate(cells) if cell is not None]
            if not columns or is_comment([cells[column] for column in columns]):
                continue
            label, column = str(cells[columns[0]]), columns[0] + 1
            value, key = cells[column] if column < len(cells) else None, SETTINGS.get(folded(label))
            if value is None or folded(str(value)) in _HEADER_WORDS:
                continue
            is_title = key == "priority" and folded(str(value)) not in _CHOICES["priority"]
            if key and (own_sheet or (key in _ALLOWED_ABOVE_HEADERS and not is_title)):
                settings[key] = value, Spot(grid, row, Header(column, label))
            elif own_sheet:
                reader.fail(Spot(grid, row, Header(columns[0], "")), unknown("setting", label, set(SETTINGS.values())))
    for label, value in reader.mapping.settings.items():
        key = SETTINGS[folded(label)]
        if key in settings and _meaning(key, settings[key][0]) != _meaning(key, value):
            text = f"is not used, since {source} sets {label} to {shown(value)}; delete that line to use this one"
            reader.note(settings[key][1], text)
        settings[key] = value, Spot(Grid(f"{source}: {label}", "", [], ","))
    for key in settings.keys() & _CHOICES.keys():
        cell, spot = settings[key]
        if meaning := _CHOICES[key].get(folded(read_name(cell)) or str(cell)):
            reader.choices[key] = meaning
        else:
            reader.fail(
                spot, unknown(key, cell, ("comma", "point") if key == "decimal" else set(_CHOICES[key].values()))
            )
    if "longest_operation" in settings:
        reader.longest_operation = reader.value("number", *settings["longest_operation"])
    return settings


def _meaning(key: str, cell: Any) -> str:
    """Return a setting's value in a form that is the same for all its spellings."""
    word = folded(read_name(cell)) or str(cell)
    return _CHOICES.get(key, {}).get(word, word)


def shop_settings(settings: Settings, reader: Reader) -> dict[str, Any]:
    """Return those settings that are keys of the shop document, except the time unit."""
    document: dict[str, Any] = {}
    for key, (cell, spot) in settings.items():
        if key in OBJECTIVE_TERMS:
            reader.spots["objective", key] = spot
            document.setdefault("objective", {})[key] = reader.value("number", cell, spot)
        elif key not in (*_CHOICES, "encoding", "longest_operation"):
            reader.spots[key,] = spot
            document[key] = reader.value(_KINDS[key], cell, spot) if key in _KINDS else read_name(cell)
    return document


def local_timezone() -> str:
    """Return this computer's IANA time zone, or UTC if it cannot be found."""
    if sys.platform == "win32":
        from tzlocal import get_localzone_name

        return get_localzone_name()
    linked = str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2]
    known = available_timezones()
    return next((name for name in (os.environ.get("TZ", "").lstrip(":"), linked) if name in known), "UTC")
