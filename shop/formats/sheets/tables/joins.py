"""Joins a lookup sheet to another sheet, by adding its columns to the rows that have the same key."""

from typing import Any

from ...syntax.problems import shown
from ..files.grids import Grid, Origin
from ..values.cells import read_name
from ..words.vocabulary import folded
from .answers import typed
from .findings import Findings, Spot, some
from .mapping import ROWS_ABOVE_HEADER


def header_cells(grid: Grid, texts: list[str]) -> tuple[int, list[int]] | None:
    """Return the first row that has all these headers, with their columns, or None."""
    wanted = [folded(text) or typed(text) for text in texts]
    for row, cells in enumerate(grid.rows[:ROWS_ABOVE_HEADER]):
        names = [None if cell is None else folded(read_name(cell)) or typed(read_name(cell)) for cell in cells]
        if all(name in names for name in wanted):
            return row, [names.index(name) for name in wanted]
    return None


def join(lookup: Grid, keys: dict[str, str], target: Grid, findings: Findings) -> bool:
    """Add the lookup's other columns to the target. Return False if either sheet lacks its key columns."""
    own, theirs = header_cells(lookup, list(keys)), header_cells(target, list(keys.values()))
    if own is None or theirs is None:
        return False
    by_key: dict[tuple[str, ...], int] = {}
    for row in range(own[0] + 1, len(lookup.rows)):
        if (key := _key(lookup.rows[row], own[1])) and lookup.rows[by_key.setdefault(key, row)] != lookup.rows[row]:
            findings.fail(Spot(lookup, row), f"{shown(', '.join(key))} already stands in row {by_key[key] + 1}")
    matches, lost = {theirs[0]: own[0]}, dict[str, None]()
    for row in range(theirs[0] + 1, len(target.rows)):
        if (key := _key(target.rows[row], theirs[1])) in by_key:
            matches[row] = by_key[key]
        elif key:
            lost[", ".join(key)] = None
    if lost:
        findings.note(Spot(lookup), f"has no row for {some(list(lost))} of {target.place()}")
    added = [column for column, cell in enumerate(lookup.rows[own[0]]) if cell is not None and column not in own[1]]
    for place, column in enumerate(added, max(map(len, target.rows))):
        target.origins[place] = Origin(lookup, column, matches)
        for row, match in matches.items():
            target.put(row, place, lookup.rows[match][column] if column < len(lookup.rows[match]) else None)
    return True


def _key(cells: list[Any], columns: list[int]) -> tuple[str, ...]:
    """Return a row's key without leading zeros in numbers, or an empty tuple if one of its cells is empty."""
    if any(column >= len(cells) or cells[column] is None for column in columns):
        return ()
    names = (read_name(cells[column]) for column in columns)
    return tuple(name.lstrip("0") or "0" if name.isdecimal() else name for name in names)
