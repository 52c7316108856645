"""Rows of cells as rows of values, under the conventions that the sheets show or state."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ....model.limits import MAX_REPORTED_PROBLEMS
from ...documents.plant_forms import FORBIDDEN as FORBIDDEN_WORD
from ...documents.values import check_duration
from ...syntax.problems import Invalid, KeyPath, shown
from ..files.grids import Grid
from ..values import cells as plain
from ..values.dates import counted_from_1900, date_order_shown, is_no_date, read_days, read_moment, read_time
from ..values.doubt import Unsettled
from ..values.durations import WorkCell, read_work
from ..values.numbers import decimal_mark_shown, read_count, read_percent, shown_cell, split_label
from ..words.measures import Measure, measure_in, parse_measure, tokens
from ..words.vocabulary import ACTIVE, FLAGS, FORBIDDEN, STATUSES, folded
from .findings import Findings, Spot
from .mapping import Mapping
from .tables import Header, Table

_UNREAD = object()  # the value of a cell whose fault or question has been noted
_PLAIN_READERS: dict[str, Callable[[Any], Any]] = {
    "name": plain.read_id,
    "time": read_time,
    "flag": plain.read_flag,
    "finished": plain.read_finished,
    "days": read_days,
    "needs": plain.read_needs,
}
_PER_STEP = {
    "due": "the latest is the order's",
    "release": "the earliest is the order's",
    "quantity": "its time is for that many",
}
_UNIT_CHOICES = {"min": "it is minutes", "h": "it is hours", "s": "it is seconds", "pieces per h": "it is a rate"}


@dataclass(eq=False, slots=True)
class Row:
    """The values of the cells that are filled and readable, by key. A key that is `several` has a list."""

    table: Table
    number: int
    values: dict[str, Any]
    whole: bool = True  # False: a fault of this row has been reported

    def spot(self, key: str | None = None) -> Spot:
        """Of one cell, or of the row."""
        return Spot(self.table.grid, self.number, self.table.headers.get(key or ""))


@dataclass
class Reader(Findings):
    """Turns cells into values, and remembers where each came from and what was wrong."""

    mapping: Mapping = field(default_factory=Mapping)
    choices: dict[str, str] = field(default_factory=dict)  # the settings that are one of a few words
    unit: int = 60
    dated: bool = False
    has_quantities: bool = False
    most_faults: int = MAX_REPORTED_PROBLEMS
    shared_headers: set[str] = field(default_factory=set)  # those that stand in several sheets
    spots: dict[KeyPath, Spot | Row | list[Row]] = field(default_factory=dict)
    _shown: dict[str, set[str]] = field(default_factory=dict)  # by file: its decimal marks and date orders

    def ask_about(self, table: Table, header: Header, text: str, choices: dict[str, str]) -> None:
        """Ask how a column is to be read."""
        self.ask(self._id_of(table, header), Spot(table.grid, table.header_row, header), text, choices)

    def _id_of(self, table: Table, header: Header) -> str:
        return f"column.{f'{table.grid.title}.' * (header.text in self.shared_headers)}{header.text}"

    def choice(self, key: str, table: Table) -> str | None:
        """A setting, or what is usual in the table's ERP."""
        return self.choices.get(key) or table.erp.entry.get("settings", {}).get(key)

    def study(self, grid: Grid, kind: str | None, cells: Iterable[Any]) -> None:
        """Note what these cells give away about the others."""
        shown_by_file = self._shown.setdefault(grid.file, set())
        for cell in cells:
            if kind in ("instant", "date") and (order := date_order_shown(cell)):
                shown_by_file.add(order)
            elif kind in ("number", "work", "duration", "instant") and (mark := decimal_mark_shown(cell)):
                shown_by_file.add(mark)

    def study_table(self, table: Table) -> None:
        """The same for all its columns of numbers and dates."""
        for header in table.columns:
            if (kind := table.kind_of(header)) in ("number", "work", "duration", "instant", "date"):
                self.study(table.grid, kind, table.distinct(header))

    def convention(self, choices: set[str], grid: Grid | None = None) -> str | None:
        """The one of the choices that this file shows, or else all files together."""
        seen = self._shown.get(grid.file if grid else "", set()) & choices
        seen = seen or set().union(*self._shown.values()) & choices
        return next(iter(seen)) if len(seen) == 1 else None

    def mark(self, grid: Grid, cell: Any) -> str | None:
        """The decimal mark to read a cell by."""
        if not isinstance(cell, str) or cell.isdecimal():
            return None
        # Programs that separate with commas write decimal points, and those with semicolons decimal commas.
        usual = {",": ".", ";": ","}.get(grid.delimiter or "")
        stated = self.choices.get("decimal") or self.convention({",", "."}, grid)
        return stated or (usual if usual and usual in cell else None)

    def value(self, kind: str, cell: Any, spot: Spot) -> Any:
        """Of a cell outside a table. None, and a fault or question, if it cannot be read."""
        try:
            return self._converted(kind, cell, spot.grid, spot.header.measure if spot.header else Measure())
        except Invalid as fault:
            self._report(fault, spot, None)
            return None

    def _report(self, fault: Invalid, spot: Spot, table: Table | None) -> None:
        if isinstance(fault, Unsettled) and fault.key:
            self.ask(fault.key, spot, fault.cause, fault.choices)
        elif isinstance(fault, Unsettled) and table and spot.header:
            self.ask_about(table, spot.header, fault.cause, fault.choices)
        else:
            self.fail(spot, fault.cause)

    def _converted(self, kind: str, cell: Any, grid: Grid, measure: Measure) -> Any:
        plain.refuse_error_value(cell)
        if kind == "date" or (kind == "instant" and self.dated):
            cell = counted_from_1900(cell, grid.first_day)
            order = measure.date_order or self.choices.get("date_order") or self.convention({"dmy", "mdy"}, grid)
            return read_moment(cell, order)
        if kind in ("work", "duration", "instant"):
            work = read_work(cell, self.mark(grid, cell), measure, self.unit)
            if kind != "work" and work.per not in (None, "lot", "total", "step"):
                raise Invalid(f"expected a time that does not depend on the quantity, found {shown_cell(cell)}")
            if kind != "instant":
                check_duration(work.time, self.unit)
            return work if kind == "work" else work.time
        if kind in ("number", "percent", "amounts"):
            read = {"number": read_count, "percent": read_percent, "amounts": plain.read_amounts}[kind]
            return read(cell, self.mark(grid, cell))
        return _PLAIN_READERS[kind](cell)

    def translated(self, table: Table, key: str, cell: Any) -> Any:
        """What the mapping or the ERP has in place of a cell."""
        if cell is None:
            return None
        text, stated = plain.read_name(cell), self.mapping.values.get(key, {})
        return stated[text] if text in stated else table.erp.translations(key).get(folded(text) or text, cell)

    def _in_column(self, table: Table, header: Header, cell: Any, units: tuple[Any, ...]) -> Any:
        """None if the cell says nothing."""
        key, kind = str(header.key), str(table.kind_of(header))
        cell = self.translated(table, key, cell)
        if cell == "" or (plain.is_blank(cell) and kind != "name" and key not in ("quantity", "capacity")):
            return None
        if kind in ("instant", "finished") and (is_no_date(cell) or (self.dated and cell in (0, "0"))):
            return None
        if kind == "status" and folded(header.text) in ACTIVE and folded(plain.read_name(cell)) in FLAGS:
            return None if plain.read_flag(cell) else "held"
        if kind == "status" and (own := STATUSES.get(folded(header.text))) and folded(plain.read_name(cell)) in FLAGS:
            return own if plain.read_flag(cell) else None  # a column such as Hold, with yes or no
        if kind == "status":
            return plain.read_status(cell, key, table.erp.translations("status"))
        if kind == "priority":
            return plain.read_priority(cell, header.measure.urgent or self.choice("priority", table))
        if table.kind == "setups" and kind == "duration" and folded(str(cell)) in FORBIDDEN:
            return FORBIDDEN_WORD
        measure = self._with_units(table, header, cell, units)
        value = self._converted(kind, cell, table.grid, measure)
        if isinstance(value, WorkCell) and measure.unsure and value.time and value.per is None and self._matters(table):
            raise Unsettled("is this time for one piece, or for the whole order?", basis_choices(measure))
        return value

    def _matters(self, table: Table) -> bool:
        headers = table.headers
        return "base_quantity" not in headers and (self.has_quantities or "order" not in headers)

    def _with_units(self, table: Table, header: Header, cell: Any, units: tuple[Any, ...]) -> Measure:
        measure = header.measure
        for written in units:
            if plain.is_blank(text := self.translated(table, "unit", written)):
                continue
            if (own := measure_in(name := plain.read_name(text))) is None:
                choices = count_choices(parse_measure(tokens(name[:100]))[0]) or _UNIT_CHOICES
                raise Unsettled(f"what is the unit {shown_cell(text)}?", choices, f"unit.{name}")
            if table.kind_of(header) != "work" and own.per:
                continue
            if own.unit and header.measure.unit not in (None, own.unit):
                raise Invalid(f"the header says {header.measure.unit}, but the row's unit is {shown_cell(text)}")
            measure = own.over(measure)
        is_bare = isinstance(cell, int | float) or (
            isinstance(cell, str) and ":" not in cell and not split_label(cell)[1]
        )
        if units and is_bare and not measure.is_time and str(cell).strip("0.,") and all(unit is None for unit in units):
            raise Invalid(f"the unit of {shown_cell(cell)} is missing in the column {shown(header.units[0].text)}")
        return measure

    def rows(self, table: Table, *, required: Iterable[str] = ()) -> Iterator[Row]:
        """Each row's values. A row that lacks a `required` one has a fault."""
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
        """A fault, unless the row has a cell for one of the keys."""
        if not any(key in row.values or f"unread {key}" in row.values for key in keys):
            key = next((key for key in keys if key in row.table.headers), keys[0])
            self.fail(row.spot(key), f"the {keys[0]} is missing")
            row.whole = False

    def _add_meta(self, row: Row) -> None:
        cells = {name: row.table.cell(row.number, header) for name, header in row.table.meta.items()}
        if meta := {name: plain.read_name(cell) for name, cell in cells.items() if cell is not None}:
            row.values["meta"] = meta

    def merge(self, rows: list[Row], keys: frozenset[str], owner: str, name: str) -> dict[str, Any]:
        """The values of rows that describe one thing, and must then agree."""
        merged: dict[str, Any] = {}
        for row in rows:
            for key in keys.intersection(row.values):
                if merged.setdefault(key, row.values[key]) != row.values[key]:
                    first = next(other for other in rows if key in other.values)
                    where = f"row {first.number + 1}" if first.table is row.table else str(first.spot(key))
                    cause = f"{owner} {shown(name)} already has another {key}, in {where}"
                    if key in _PER_STEP and row.table.kind == "routings":
                        header = row.table.headers[key]
                        choices = {f"{key} (per step)": f"each step has its own; {_PER_STEP[key]}"}
                        self.ask(self._id_of(row.table, header), row.spot(key), cause, choices)
                    else:
                        self.fail(row.spot(key), cause)
        return merged

    def locate(self, path: KeyPath) -> Spot | None:
        """The cell that a value of the shop document came from."""
        for end in range(len(path), 0, -1):
            if isinstance(found := self.spots.get(path[:end]), Spot):
                return found
            if found:
                return _cell_among(found if isinstance(found, list) else [found], path[:end], path[end:])
        return None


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


def count_choices(measure: Measure) -> dict[str, str]:
    """The measures that a unit such as hrs/M or min/C may be, of which only the time is understood."""
    counts = (1000, 100, 1) if measure.unit and not measure.per else ()
    return {str(Measure(measure.unit, count)): f"it is {measure.unit} for a quantity of {count:,}" for count in counts}


def basis_choices(measure: Measure) -> dict[str, str]:
    """The usual readings of a column of working times, in its unit if it has one."""
    choices = {}
    for unit in [measure.unit] if measure.unit else ["minutes", "hours", "seconds"]:
        choices[f"duration ({Measure(unit, 1)})"] = f"it is {unit} for one piece"
        if measure.unit or unit != "seconds":
            choices[f"duration ({Measure(unit, 'lot')})"] = f"it is {unit} for the whole order"
    rate = Measure(measure.unit or "hours", 1, rate=True)
    return choices | {f"duration ({rate})": "it is pieces an hour" if rate.unit == "hours" else f"it is {rate}"}
