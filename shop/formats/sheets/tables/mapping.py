"""Reads and writes the mapping file, which keeps what a user has said about how their sheets are to be read."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, field

from ....errors import InputError
from ...syntax.files import read_source
from ...syntax.problems import KeyPath, shown, unknown
from ..files.grids import Grid
from ..words.headings import IGNORE, parse_reading, senses_of
from ..words.layouts import LAYOUTS
from ..words.measures import tokens
from ..words.vocabulary import FIXED, SETTINGS, folded

SUFFIX = ".mapping.toml"
SHEET_KINDS = (*LAYOUTS, "settings", "lookup", IGNORE)
ROWS_ABOVE_HEADER = 100
FORMAT = 2  # in format 1, `fixed` also stood for the time of a whole order

KEYS = {key: None for layout in LAYOUTS.values() for key in layout.columns}
_HEAD = (
    "# How retakt reads these sheets and later exports like them. `retakt import` wrote it, and you may edit it.\n\n"
)

Plain = str | int | float | bool


class SheetRule(Struct, omit_defaults=True, forbid_unknown_fields=True):
    """Says how one sheet is read. It applies to any sheet that has the same columns."""

    file: str | None = None  # counted from the mapping's folder
    sheet: str | None = None  # in a workbook
    holds: str | None = None
    columns: dict[str, str] = {}
    constants: dict[str, Plain] = {}
    only: dict[str, list[Plain]] = {}
    without: dict[str, list[Plain]] = field(default={}, name="except")
    join: dict[str, str] = {}  # of a lookup: its headers, each with that of the other sheet that it must equal

    def is_named(self, grid: Grid) -> bool:
        """Return whether the rule names this sheet or its file."""
        same_file = self.file is not None and Path(self.file).name == Path(grid.file).name
        return self.sheet == grid.title if self.sheet else same_file

    def fit(self, grid: Grid) -> int:
        """Return how many of the rule's columns the sheet has, or 0 if the sheet lacks one that is read."""
        needed = {_plain(text) for text, reading in self.columns.items() if reading != IGNORE}
        rows = [{_plain(str(cell)) for cell in row} for row in grid.rows[:ROWS_ABOVE_HEADER]]
        listed = set(map(_plain, self.columns))
        return max((len(listed & row) for row in rows if needed <= row), default=0)

    def lacking(self, grid: Grid) -> list[str]:
        """Return the rule's columns that the sheet lacks, or nothing if it lacks so many that it is another sheet."""
        present = {_plain(str(cell)) for row in grid.rows[:ROWS_ABOVE_HEADER] for cell in row}
        lacking = [text for text, reading in self.columns.items() if reading != IGNORE and _plain(text) not in present]
        return lacking if 3 * len(lacking) <= len(self.columns) else []


def _plain(header: str) -> str:
    text = re.sub(r" #[0-9]+$", "", header[:200])
    return folded(text) or text


class Mapping(Struct, omit_defaults=True, forbid_unknown_fields=True):
    """Holds the content of a mapping file, with the answers that were given on top of it."""

    format: int = 1
    shop: str | None = None  # a shop file that the sheets add their orders to
    settings: dict[str, Any] = {}
    values: dict[str, dict[str, Plain]] = {}  # by a column's key: cells, each with what to read in its place
    sheets: list[SheetRule] = []

    def text(self) -> str:
        """Return the mapping as the text of a TOML file."""
        import tomli_w

        return _HEAD + tomli_w.dumps(msgspec.to_builtins(self))


def read_mapping(path: Path) -> Mapping:
    """Read a mapping file, and check it as far as that is possible without the sheets."""
    source = read_source(path, "toml")
    rules = source.document.get("sheets")
    for rule in rules if isinstance(rules, list) else ():
        for key in ("only", "except") if isinstance(rule, dict) else ():
            if isinstance(conditions := rule.get(key), dict):
                rule[key] = {text: value if isinstance(value, list) else [value] for text, value in conditions.items()}
    try:
        mapping = msgspec.convert(msgspec.to_builtins(source.document), Mapping)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$")
        parts = re.findall(r"\w+", place) + re.findall("unknown field `(.*)`", cause)
        where = source.locate(tuple(int(part) if part.isdecimal() else part for part in parts))
        raise InputError(f"{where}: {cause[:1].lower()}{cause[1:]}") from None
    for key_path, cause in _mistakes(mapping):
        raise InputError(f"{source.locate(key_path)}: {cause}")
    return mapping


def upgrade(mapping: Mapping) -> list[str]:
    """Bring a mapping to the present format. Returns the headers that are read differently from then on."""
    changed = []
    for rule in mapping.sheets if mapping.format < FORMAT else ():
        senses = {text: parse_reading(reading) for text, reading in rule.columns.items()}
        keys = {sense.key for sense in senses.values()}
        if "duration" in keys or ("product" in keys and "order" not in keys):
            continue
        for text, sense in senses.items():
            if sense.key == "fixed" and not _says_fixed(text):
                rule.columns[text] = f"duration ({sense.measure._replace(per='lot')})"
                changed.append(text)
    mapping.format = FORMAT
    return changed


def _says_fixed(header: str) -> bool:
    senses = senses_of(header, "routings")
    return any(sense.key == "fixed" for sense in senses) or not FIXED.isdisjoint(map(folded, tokens(header[:100])))


def _mistakes(mapping: Mapping) -> Iterator[tuple[KeyPath, str]]:
    if not 1 <= mapping.format <= FORMAT:
        yield ("format",), f"this version reads the formats 1 to {FORMAT}"
    for key in mapping.settings:
        if folded(key) not in SETTINGS:
            yield ("settings", key), unknown("setting", key, set(SETTINGS.values()))
    for key in mapping.values.keys() - KEYS.keys():
        yield ("values", key), unknown("column", key, KEYS)
    for index, rule in enumerate(mapping.sheets):
        if rule.holds not in (None, *SHEET_KINDS):
            yield ("sheets", index, "holds"), unknown("kind of sheet", rule.holds, SHEET_KINDS)
        if (rule.holds == "lookup") != bool(rule.join):
            yield ("sheets", index), 'holds = "lookup" and join go together'
        for key in rule.constants.keys() - KEYS.keys():
            yield ("sheets", index, "constants", key), unknown("column", key, KEYS)
        for text, reading in rule.columns.items():
            if cause := fault_of_reading(reading):
                yield ("sheets", index, "columns", text), cause


def fault_of_reading(reading: str) -> str | None:
    """Say what is wrong with the reading of a column, if anything is."""
    sense = parse_reading(reading)
    if sense.key not in (*KEYS, IGNORE, "meta"):
        return unknown("column", sense.key, [*KEYS, IGNORE])
    if sense.unread:
        return (
            f"{shown(' '.join(sense.unread))} is no measure such as min, h per lot, min per 100 pieces or pieces per h"
        )
    return None


def mapping_path_for(path: Path) -> Path:
    """Return the default path of the mapping for a file or a folder."""
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        return path / f"{path.resolve().name}{SUFFIX}"
    return path.with_name(f"{path.stem}{SUFFIX}")


def mappings_near(path: Path) -> list[Path]:
    """Return the file's own mapping or else all mappings in its folder, since a later export may have another name."""
    own = mapping_path_for(path)
    return [own] if os.path.isfile(own) else sorted(own.parent.glob(f"*{SUFFIX}"))  # noqa: PTH113
