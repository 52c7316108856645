"""Converts rows of cells into rows of values."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ....model.limits import MAX_REPORTED_PROBLEMS
from ...syntax.problems import Invalid, KeyPath, shown
from ..values import cells as plain
from .balance import RowAccount
from .cell_reader import CellReader
from .findings import Spot
from .tables import Header, Table

_UNREAD = object()  # the value of a cell whose fault or question has been noted


@dataclass(eq=False, slots=True)
class Row:
    """Holds the values of a row's filled and readable cells, by key.

    A key that several columns may have gets a list.
    """

    table: Table
    number: int
    values: dict[str, Any]
    whole: bool = True  # False: a fault of this row has been reported

    def spot(self, key: str | None = None) -> Spot:
        """Give the place of one cell, or of the row."""
        return Spot(self.table.grid, self.number, self.table.headers.get(key or ""))


@dataclass
class Reader(CellReader):
    """Reads rows, and remembers where each value came from and what became of each row."""

    account: RowAccount = field(default_factory=RowAccount)
    most_faults: int = MAX_REPORTED_PROBLEMS
    spots: dict[KeyPath, Spot | Row | list[Row]] = field(default_factory=dict)

    def rows(self, table: Table, *, required: Iterable[str] = ()) -> Iterator[Row]:
        """Read each row's values. A row that lacks a `required` one has a fault."""
        columns = [
            (header, header.key, header.column, table.layout.columns[header.key].several, dict[Any, Any]())
            for header in table.columns
            if header.key and header.key != "unit"
        ]
        grid = table.grid
        width = max(len(cells) for cells in grid.rows[table.header_row : table.first_row])
        for number in table.data_rows:
            if len(self.faults) > self.most_faults:
                return
            cells, values = grid.rows[number], dict[str, Any]()
            row, length = Row(table, number, values), len(cells)
            if length > width and grid.delimiter == "," and any(cell is not None for cell in cells[width:]):
                cause = "has more cells than the header; a decimal comma or a comma in text needs quotation marks"
                self.fail(Spot(grid, number, Header(width, "")), cause)
                row.whole = False
            for header, key, column, several, known in columns:
                cell = cells[column] if 0 <= column < length else table.cell(number, header)
                if cell is None:
                    continue
                # Cells repeat a lot, so each is converted once.
                same = (cell, *(table.cell(number, unit) for unit in header.units)) if header.units else cell
                if (value := known.get(same, _UNREAD)) is _UNREAD:
                    value = known[same] = self._read_cell(row, header, cell, same[1:] if header.units else ())
                if value is _UNREAD:
                    row.whole, values[f"unread {key}"] = False, True
                elif several and value is not None:
                    values.setdefault(key, []).append((header, value))
                elif value is not None:
                    values[key] = value
            if table.meta:
                self._add_meta(row)
            for key in required:
                self.require(row, key)
            yield row

    def _read_cell(self, row: Row, header: Header, cell: Any, units: tuple[Any, ...]) -> Any:
        try:
            return self._in_column(row.table, header, cell, units)
        except Invalid as fault:
            self._report(fault, Spot(row.table.grid, row.number, header), row.table)
            return _UNREAD

    def require(self, row: Row, *keys: str) -> None:
        """Note a fault, unless the row has a cell for one of the keys."""
        if not any(key in row.values or f"unread {key}" in row.values for key in keys):
            key = next((key for key in keys if key in row.table.headers), keys[0])
            self.fail(row.spot(key), f"the {keys[0]} is missing")
            row.whole = False

    def _add_meta(self, row: Row) -> None:
        table = row.table
        for name, header in table.meta.items():
            if (cell := table.cell(row.number, header)) is not None:
                key = "step_meta" if name in table.step_meta else "meta"
                row.values.setdefault(key, {})[name] = plain.read_name(cell)

    def merge(self, rows: list[Row], keys: frozenset[str], owner: str, name: str) -> dict[str, Any]:
        """Gather the values of rows that describe one thing, with a fault for each that disagrees."""
        merged: dict[str, Any] = {}
        for row in rows:
            for key in keys.intersection(row.values):
                if merged.setdefault(key, row.values[key]) != row.values[key]:
                    self.fail(row.spot(key), disagreement(rows, row, key, f"{owner} {shown(name)}"))
        return merged

    def locate(self, path: KeyPath) -> Spot | None:
        """Return the cell that a value of the shop document came from."""
        for end in range(len(path), 0, -1):
            if isinstance(found := self.spots.get(path[:end]), Spot):
                return found
            if found:
                return _cell_among(found if isinstance(found, list) else [found], path[:end], path[end:])
        return None


def disagreement(rows: list[Row], row: Row, key: str, owner: str) -> str:
    """Return the message that an earlier one of the rows has another value than this one."""
    first = next(other for other in rows if key in other.values)
    where = f"row {first.number + 1}" if first.table is row.table else str(first.spot(key))
    return f"{owner} already has another {key}, in {where}"


def _cell_among(rows: list[Row], owner: KeyPath, rest: KeyPath) -> Spot:
    key = str(rest[0]) if rest else ""
    if key == "id" or not key:
        key = str(owner[-2]).removesuffix("s") if len(owner) > 1 else ""
        return rows[0].spot("product" if not rest and key == "order" and "product" in rows[0].table.headers else key)
    if key == "machines":
        named = (row for row in rows if rest[1:] and rest[1] in row.values.get("machines", ()))
        row = next(named, rows[0])
        return row.spot("centre" if "centre" in row.values and "machine" not in row.values else "machine")
    return next((row for row in rows if key in row.values), rows[0]).spot(key)
