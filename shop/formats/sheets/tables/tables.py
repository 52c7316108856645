"""Defines a table in a sheet, with its columns and the rows that hold data."""

import re
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

from ...syntax.problems import shown
from ..files.grids import Grid
from ..values.cells import read_name
from ..words.headings import NO_ERP, Erp, Sense
from ..words.layouts import LAYOUTS, Layout
from ..words.measures import NOTHING, Measure
from ..words.vocabulary import SHEET_TITLES, TOTALS, folded
from .answers import typed
from .mapping import SheetRule


@dataclass(eq=False)
class Header:
    """Describes one column, and how it is read."""

    column: int  # below 0: not in the sheet, but a constant of the mapping
    text: str  # where a header stands again, with #2, #3 after it
    key: str | None = None  # None: it is not read
    measure: Measure = NOTHING
    sense: Sense | None = None  # what its text says, also if another column has taken that key
    stated: bool = False  # by a mapping or an answer
    answered: bool = False  # by an answer that is in no mapping yet
    units: list["Header"] = field(default_factory=list)  # the columns that give its cells their unit

    @property
    def reading(self) -> str:
        """Return how the column is read, as a mapping file writes it."""
        measure = " ".join(filter(None, (str(self.measure), "?" * self.measure.unsure)))
        if self.key == "unit" and self.sense and self.sense.unit_of:
            return f"{self.sense.unit_of}_unit"
        return f"{self.key} ({measure})" if self.key and measure else self.key or "ignore"


@dataclass(eq=False)
class Table:
    """Describes the table in one sheet. It may still be `missing` columns that this kind of sheet needs."""

    grid: Grid
    kind: str
    header_row: int
    first_row: int  # of data
    columns: list[Header] = field(default_factory=list)
    meta: dict[str, Header] = field(default_factory=dict)
    erp: Erp = NO_ERP
    rule: SheetRule = field(default_factory=SheetRule)
    filtered_rows: list[int] = field(default_factory=list)  # those that the rule leaves out
    skipped_rows: dict[int, str] = field(default_factory=dict)  # why each is not among `data_rows`
    step_meta: set[str] = field(default_factory=set)  # those of `meta` that are a step's and not its order's
    _distinct: dict[int, set[Any]] = field(default_factory=dict)

    @property
    def layout(self) -> Layout:
        """Return the columns that this kind of table may have."""
        return LAYOUTS[self.kind]

    @property
    def headers(self) -> dict[str, Header]:
        """Return the first column of each key."""
        return {header.key: header for header in reversed(self.columns) if header.key}

    @property
    def missing(self) -> list[tuple[str, ...]]:
        """Return each group of alternative required columns of which the table has none."""
        keys = {header.key for header in self.columns}
        return [group for group in self.layout.required if keys.isdisjoint(group)]

    def kind_of(self, header: Header) -> str | None:
        """Return the kind of value in a column's cells, or None if the column is not read."""
        return self.layout.columns[header.key].kind if header.key else None

    def is_of_child(self, header: Header) -> bool:
        """Say whether a header names the table of steps, in an export that lists it under each order's own row."""
        return "fill_down" in self.erp.entry.get("settings", {}) and self.erp.bare(header.text) != header.text

    def is_of_parent(self, header: Header) -> bool:
        """Say whether a column of such an export is the order's own."""
        return not self.is_of_child(header) and any(map(self.is_of_child, self.columns))

    def named(self, text: str) -> Header | None:
        """Return the column with this header, ignoring case and spacing, or None."""
        exact = (header for header in self.columns if header.text == text)
        as_typed = (header for header in self.columns if typed(header.text) == typed(text))
        alike = (header for header in self.columns if folded(text) and folded(header.text) == folded(text))
        return next(exact, None) or next(as_typed, None) or next(alike, None)

    def cell(self, row: int, header: Header) -> Any:
        """Return a row's cell in this column, or None if it is empty."""
        if header.column < 0:
            return self.rule.constants[header.text]
        cells = self.grid.rows[row]
        return cells[header.column] if header.column < len(cells) else None

    def distinct(self, header: Header) -> set[Any]:
        """Return the set of different cells in a column's data rows."""
        if header.column not in self._distinct:
            column, rows = header.column, map(self.grid.rows.__getitem__, self.data_rows)
            cells = {self.cell(0, header)} if column < 0 else {row[column] for row in rows if column < len(row)}
            self._distinct[column] = cells - {None}
        return self._distinct[header.column]

    @cached_property
    def data_rows(self) -> list[int]:
        """List the rows of data.

        Empty rows, ruled lines, comments, totals, repeated headers, footnotes and filtered rows are not.
        """
        rows, found = self.grid.rows, []
        above = rows[self.header_row : self.first_row]
        columns = [header.column for header in self.columns if header.key and header.column >= 0]
        keys, width = self._key_columns(), max(columns, default=0) + 1
        foot, skipped = self._foot(len(columns)), self.skipped_rows
        skipped |= dict.fromkeys(range(self.header_row), "they stand above the header")
        skipped |= dict.fromkeys(range(foot, len(rows)), "they are notes below the table")
        for index in range(self.first_row, foot):
            cells = rows[index]
            if len(cells) < width:
                cells = cells + [None] * (width - len(cells))
            is_whole = None not in [cells[column] for column in keys] and len(keys) > 1
            first = cells[0] if cells[0] is not None else next((cell for cell in cells if cell is not None), None)
            if first is None:
                continue
            if rows[index] in above:
                skipped[index] = "they repeat the header"
            elif _is_comment_or_ruled_line(first, cells):
                skipped[index] = "they are comments or rules"
            elif not is_whole and all(cells[column] is None for column in columns):
                skipped[index] = "they are empty in every column that is read"
            elif not is_whole and self._is_total(cells, keys):
                skipped[index] = "they are totals"
            else:
                found.append(index)
        return self._filtered(found)

    def rows_by_owner(self) -> list[list[int]]:
        """Group the data rows by their order, or else their product. A row that names none goes with the one above."""
        owner = self.headers.get("order") or self.headers.get("product")
        parts = [header for header in self.columns if header.key in ("sub_order", "line", "branch", "route")]
        groups: dict[Any, list[int]] = {}
        name = None
        for row in self.data_rows if owner else ():
            if owner and (cell := self.cell(row, owner)) is not None:
                name = (cell, *(self.cell(row, part) for part in parts))
            groups.setdefault(name, []).append(row)
        return list(groups.values())

    @property
    def remarks(self) -> list[str]:
        """Return the text of the rows above and below the table."""
        last = self.data_rows[-1] if self.data_rows else self.first_row
        rows = self.grid.rows[: self.header_row] + self.grid.rows[last + 1 : last + 20]
        texts = ([cell for cell in row if cell is not None] for row in rows)
        return [" ".join(map(str, row))[:200] for row in texts if 0 < len(row) < 3]

    def _key_columns(self) -> list[int]:
        """Return the columns that every row of data fills, and that a row of totals leaves
        empty or has its label in.
        """
        headers = self.headers
        groups = [*self.layout.required, ("step",), ("product",) * (self.kind == "orders")]
        chosen = (next((headers[key].column for key in group if key in headers), -1) for group in groups)
        return [column for column in chosen if column >= 0]

    def _is_total(self, cells: list[Any], keys: list[int]) -> bool:
        filled = [cell for cell in cells if cell is not None]
        if len(keys) < 2:
            return isinstance(filled[0], str) and folded(filled[0]) in TOTALS
        return any(isinstance(cell, str) and _is_total_label(cell) for cell in filled[:3])

    def _filtered(self, rows: list[int]) -> list[int]:
        for wanted, conditions in ((True, self.rule.only), (False, self.rule.without)):
            for text, values in conditions.items():
                if header := self.named(text):
                    names = {read_name(value).casefold() for value in values}
                    cells = (self.cell(row, header) for row in rows)
                    fits = [(("" if cell is None else read_name(cell).casefold()) in names) == wanted for cell in cells]
                    dropped = [row for row, fit in zip(rows, fits, strict=True) if not fit]
                    self.filtered_rows += dropped
                    self.skipped_rows |= dict.fromkeys(dropped, f"the filter on {shown(header.text)} drops them")
                    rows = [row for row, fit in zip(rows, fits, strict=True) if fit]
        return rows

    def _foot(self, columns: int) -> int:
        """Return the row at which the footnotes begin. They are sentences below the table, after an empty row."""
        foot = len(self.grid.rows)
        for index in range(foot - 1, self.header_row, -1) if columns > 1 else ():
            filled = [cell for cell in self.grid.rows[index] if cell is not None]
            if not filled:
                foot = index
            elif len(filled) > 1 or len(str(filled[0]).split()) < 3:
                break
        return foot


def _is_comment_or_ruled_line(first: Any, cells: list[Any]) -> bool:
    if not isinstance(first, str) or first[0] not in "#-=_`":
        return False
    filled = [cell for cell in cells if cell is not None]
    return is_comment(filled) or all(
        isinstance(cell, str) and re.fullmatch(r"[-=_+ ]+|```\w*", cell) for cell in filled
    )


@lru_cache(maxsize=1024)
def _is_total_label(text: str) -> bool:
    """Return whether a text labels a total, as `Total`, `A-17 Total`, `Summe Auftrag 7` and SAP's `*` do."""
    words = re.split(r"[\s:]+", text[:200].strip(" :"))
    return not text.strip("*") or any(folded(part) in TOTALS for part in (text[:200], words[0], words[-1]))


def is_comment(filled: list[Any]) -> bool:
    """Return whether a row is a comment. As an order may be called #1001, the # needs a space or a row to itself."""
    first = filled[0] if filled else None
    return isinstance(first, str) and (first.startswith("# ") or (first.startswith("#") and len(filled) == 1))


def titled_kind(grid: Grid) -> tuple[str | None, str]:
    """Return the kind that a sheet's name gives, and the rest of the name: `setups saw` gives ("setups", "saw")."""
    title = re.sub(r"^[0-9]+[\s._-]+", "", grid.title.strip())
    if folded(title) in SHEET_TITLES:
        return SHEET_TITLES[folded(title)], ""
    first, *rest = re.split(r"[\s_-]+", title, maxsplit=1)
    return SHEET_TITLES.get(folded(first)), "".join(rest)
