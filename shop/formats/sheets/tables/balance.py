"""Accounts for each row of each sheet as planned, merged with another row, or left out for a reason."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from ..files.grids import Grid
from .tables import Table

_MOST_RANGES = 12
_MOST_MERGES = 6


class Merge(NamedTuple):
    """Says that a row is planned together with another row of its sheet. Rows count from 1."""

    row: int
    into: int
    why: str


class SheetBalance(NamedTuple):
    """Says what became of each row of one sheet, except its header and empty rows. Rows count from 1."""

    place: str
    planned: list[int]
    merged: list[Merge]
    left_out: dict[str, list[int]]  # by the reason

    def summary(self) -> str:
        """Return the numbers of planned, merged and left-out rows, and their sum, as one line."""
        left_out = sum(map(len, self.left_out.values()))
        rows = len(self.planned) + len(self.merged) + left_out
        counts = f"{len(self.planned):,} planned, {len(self.merged):,} merged, {left_out:,} left out"
        return f"{rows:,} row{'s' * (rows != 1)}: {counts}"

    def lines(self, *, whole: bool = False) -> list[str]:
        """Name the rows that are merged or left out, and why. Long lists are cut, unless they are wanted `whole`."""
        merges = self.merged if whole else self.merged[:_MOST_MERGES]
        lines = [f"row {merge.row} is merged with row {merge.into}: {merge.why}" for merge in merges]
        if rest := [merge.row for merge in self.merged[len(merges) :]]:
            lines.append(f"{len(rest):,} more are merged: {named_rows(rest)}")
        return lines + [
            f"{len(rows):,} left out, as {why}: {named_rows(rows, whole=whole)}" for why, rows in self.left_out.items()
        ]


def named_rows(rows: list[int], *, whole: bool = False) -> str:
    """Write ascending row numbers as `rows 2-4, 9`."""
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
    shown = runs if whole else runs[:_MOST_RANGES]
    text = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in shown)
    more = len(rows) - sum(map(len, shown))
    return f"row{'s' * (len(rows) > 1)} {text}" + (f" and {more:,} more" if more else "")


class RowAccount:
    """Records what becomes of rows, counted from 0. A row that serves several orders is planned if one of them is."""

    def __init__(self) -> None:
        self._planned: dict[Grid, set[int]] = defaultdict(set)
        self._merged: dict[Grid, dict[int, Merge]] = defaultdict(dict)
        self._left_out: dict[Grid, dict[int, str]] = defaultdict(dict)

    def plan(self, grid: Grid, row: int) -> None:
        """Record a row whose work or order is in the shop."""
        self._planned[grid].add(row)

    def merge(self, grid: Grid, row: int, into: int, why: str) -> None:
        """Record a row that is planned together with another."""
        self._merged[grid][row] = Merge(row + 1, into + 1, why)

    def leave_out(self, grid: Grid, row: int, why: str, *, overrules: bool = False) -> None:
        """Record a row that has no effect. The first reason is kept, unless a later one `overrules` it."""
        if overrules or row not in self._left_out[grid]:
            self._left_out[grid][row] = why

    def of_table(self, table: Table) -> SheetBalance:
        """Return what became of a table's rows. A row of routings or orders is planned only if it was recorded so."""
        grid, is_work = table.grid, table.kind in ("routings", "orders")
        balance = SheetBalance(grid.place(), [], [], {})
        data = set(table.data_rows)
        for row in _filled(grid):
            if row in self._planned[grid] or (row in data and not is_work and row not in self._left_out[grid]):
                balance.planned.append(row + 1)
            elif row in self._merged[grid]:
                balance.merged.append(self._merged[grid][row])
            elif not table.header_row <= row < table.first_row:
                why = self._left_out[grid].get(row) or table.skipped_rows.get(row, "they could not be read")
                balance.left_out.setdefault(why, []).append(row + 1)
        return balance


def whole_sheet(grid: Grid, why_left_out: str | None, first_row: int = 0) -> SheetBalance:
    """Return the account of a sheet that is either used or left out as a whole."""
    rows = [row + 1 for row in _filled(grid) if row >= first_row]
    if why_left_out:
        return SheetBalance(grid.place(), [], [], {why_left_out: rows} if rows else {})
    return SheetBalance(grid.place(), rows, [], {})


def of_lookup(grid: Grid, others: Iterable[Grid]) -> SheetBalance:
    """Return the account of a lookup sheet, whose rows count as used if they are joined to another sheet's."""
    joins = {
        id(origin.rows): origin.rows for other in others for origin in other.origins.values() if origin.grid is grid
    }
    joined = {row for rows in joins.values() for row in rows.values()}
    rows = [row for row in _filled(grid) if row > min(joined, default=0)]
    spare = [row + 1 for row in rows if row not in joined]
    left_out = {"no row of another sheet takes its values from them": spare} if spare else {}
    return SheetBalance(grid.place(), [row + 1 for row in rows if row in joined], [], left_out)


def _filled(grid: Grid) -> Iterable[int]:
    return (row for row, cells in enumerate(grid.rows) if cells.count(None) < len(cells))
