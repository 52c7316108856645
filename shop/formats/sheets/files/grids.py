"""Defines a sheet as rows of cells, before any cell has been given a meaning."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ....errors import InputError
from ....model.limits import MAX_SHEET_CELLS
from ...syntax.problems import shown


@dataclass(frozen=True, slots=True)
class NumberWithUnit:
    """Holds a number whose cell format shows words beside it, as `0.0 "h"` does."""

    number: float
    label: str

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.label}"


class Origin(NamedTuple):
    """Says from which lookup sheet, column and rows a joined column was copied."""

    grid: "Grid"
    column: int
    rows: dict[int, int]  # for each row that has a match, that row of `grid`


@dataclass(eq=False)
class Grid:
    """Holds the cells of one sheet of a workbook, or of one CSV file."""

    file: str
    title: str  # the sheet's name, or the CSV file's without its suffix
    rows: list[list[Any]]  # an empty cell is None
    delimiter: str | None = None  # None in a workbook
    marked: dict[str, set[int]] = field(default_factory=dict)  # rows that are "hidden" or "struck through"
    hidden_columns: set[int] = field(default_factory=set)
    hidden: bool = False
    assumed_spelling: str | None = None  # some words with accents, where the file's code page is only assumed
    first_day: int = 0  # days from 1900 to this workbook's day zero: 0, or 1462 in the 1904 system
    origins: dict[int, Origin] = field(default_factory=dict)  # by column

    def place(self, row: int | None = None, column: int | None = None, header: str = "") -> str:
        """Describe a place for a message, as a spreadsheet program names it. `row` and `column` count from 0."""
        if column is not None and (origin := self.origins.get(column)):
            return origin.grid.place(origin.rows.get(-1 if row is None else row), origin.column, header)
        parts = [] if self.delimiter else [f"sheet {shown(self.title)}"]
        if row is not None:
            parts.append(f"row {row + 1}")
        if column is not None:
            name = "".join(filter(str.isprintable, " ".join(header.split())[:40]))
            parts.append(f"column {column_letters(column)}" + f" ({name})" * bool(header))
        return f"{self.file}: {', '.join(parts)}" if parts else self.file

    def put(self, row: int, column: int, cell: Any) -> None:
        """Set a cell, and enlarge the grid if the cell lies outside it."""
        self.rows.extend([] for _ in range(row + 1 - len(self.rows)))
        self.rows[row].extend([None] * (column + 1 - len(self.rows[row])))
        self.rows[row][column] = cell

    def fill_merged(self, top: int, bottom: int, column: int) -> None:
        """Copy the value of a vertically merged cell, such as an order's id, into each of its rows that has data."""
        if top < len(self.rows) and column < len(self.rows[top]):
            for row in range(top + 1, min(bottom + 1, len(self.rows))):
                if any(cell is not None for cell in self.rows[row]):
                    self.put(row, column, self.rows[top][column])


def refuse_beyond_limit(rows: int, columns: int, place: str) -> None:
    """Raise `InputError` for a sheet whose rectangle has too many cells."""
    if rows * columns > MAX_SHEET_CELLS:
        raise InputError(
            f"{place}: reaches to row {rows:,}, column {columns:,}; the limit is {MAX_SHEET_CELLS:,} cells"
        )


def column_letters(column: int) -> str:
    """Return a column's name in a spreadsheet, such as A for 0 and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


class CleanedCells(dict[Any, Any]):
    """Maps a cell to its value without blanks, invisible characters and a leading apostrophe. Results are cached."""

    def __missing__(self, cell: Any) -> Any:
        self[cell] = tidy = _tidy(cell) if isinstance(cell, str) else cell
        return tidy


def _tidy(cell: str) -> str | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", cell))
        cell = re.sub("[\xa0\u202f\u2009]", " ", cell)
    cell = cell.strip()
    if cell.startswith(("'", "=")) and (guarded := re.fullmatch(r"""'([-=+@0-9][^']*)|="(.*)\"""", cell)):
        cell = guarded[1] or guarded[2]
    return cell or None
