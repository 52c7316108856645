"""Converts cells into values, with the decimal mark, date order and units that the sheets state or reveal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ....model.timebase import UNIT_SECONDS
from ...documents.plant_forms import FORBIDDEN as FORBIDDEN_WORD
from ...documents.values import check_duration
from ...syntax.problems import Invalid, shown
from ..files.grids import Grid
from ..values import cells as plain
from ..values.ambiguity import AmbiguousCell
from ..values.dates import counted_from_1900, date_order_shown, is_no_date, read_days, read_moment, read_time
from ..values.durations import WorkCell, read_work
from ..values.numbers import (
    decimal_mark_shown,
    read_count,
    read_percent,
    read_share,
    shown_cell,
    split_label,
    without_currency,
)
from ..words.headings import NO_ERP, senses_of
from ..words.measures import Measure, measure_in, parse_measure, says_ratio, tokens
from ..words.vocabulary import ACTIVE, CYCLE, FLAGS, FORBIDDEN, OF_A_PIECE, PIECE, STATUSES, folded, spellings
from .answers import typed
from .choices import basis_choices, count_choices
from .findings import Findings, Spot
from .mapping import Mapping
from .tables import Header, Table

_PLAIN_READERS: dict[str, Callable[[Any], Any]] = {
    "name": plain.read_id,
    "time": read_time,
    "flag": plain.read_flag,
    "finished": plain.read_finished,
    "days": read_days,
    "needs": plain.read_needs,
    "blocks": plain.read_blocks,
    "attributes": plain.read_attributes,
}
_NUMBER_READERS: dict[str, Callable[[Any, str | None], Any]] = {
    "number": read_count,
    "percent": read_percent,
    "share": read_share,
    "amounts": plain.read_amounts,
}
_UNIT_CHOICES = {"min": "it is minutes", "h": "it is hours", "s": "it is seconds", "days": "it is days"}
_WORK_UNIT_CHOICES = {
    "min per piece": "it is minutes for one piece",
    "h per piece": "it is hours for one piece",
    "min per batch": "it is minutes whatever the quantity",
    "h per batch": "it is hours whatever the quantity",
    "pieces per h": "it is pieces an hour",
    "pieces per min": "it is pieces a minute",
}


@dataclass
class CellReader(Findings):
    """Turns cells into values, and notes the faults and questions that they raise."""

    mapping: Mapping = field(default_factory=Mapping)
    choices: dict[str, str] = field(default_factory=dict)  # the settings that are one of a few words
    unit: int = 60
    dated: bool = False
    quantities: set[Any] = field(default_factory=set)  # the cells other than 1 that say how much is ordered
    longest_operation: float | None = None  # hours that someone has confirmed
    columns_asked: dict[str, tuple[Table, Header]] = field(default_factory=dict)  # by the question's id
    unstated: dict[Header, set[str]] = field(default_factory=dict)  # what some of its times lack: unit, basis
    shared_headers: set[str] = field(default_factory=set)  # those that stand in several sheets, folded
    _conventions_seen: dict[str, set[str]] = field(default_factory=dict)  # by file: its decimal marks and date orders

    def ask_about(
        self, table: Table, header: Header, text: str, choices: dict[str, str], taken: str | None = None
    ) -> None:
        """Ask how a column is to be read."""
        self.ask(self.id_of(table, header), Spot(table.grid, table.header_row, header), text, choices, taken)

    def ask_for_time_unit(self, spot: Spot, example: float | None = None) -> None:
        """Ask for the unit of numbers that have no column of their own to state it for."""
        choices = {
            unit: f"they are {unit}" + (f": {example:g} is {example * seconds / 3600:.3g} h" if example else "")
            for unit, seconds in UNIT_SECONDS.items()
        }
        taken = next(unit for unit, seconds in UNIT_SECONDS.items() if seconds == self.unit)
        self.ask("time_unit", spot, "which unit are such bare numbers in?", choices, taken)

    def id_of(self, table: Table, header: Header) -> str:
        """Return the id of the question about a column."""
        is_shared = (folded(header.text) or header.text) in self.shared_headers
        id = typed(f"column.{f'{table.grid.title}.' * is_shared}{header.text}")
        self.columns_asked[id] = table, header
        return id

    def choice(self, key: str, table: Table) -> str | None:
        """Look up a setting, or else what is usual in the table's ERP."""
        return self.choices.get(key) or table.erp.entry.get("settings", {}).get(key)

    def learn_conventions(self, grid: Grid, kind: str | None, cells: Iterable[Any]) -> None:
        """Record the decimal marks and date orders that these cells reveal, for reading the ambiguous ones."""
        shown_by_file = self._conventions_seen.setdefault(grid.file, set())
        for cell in cells:
            if kind in ("instant", "date") and (order := date_order_shown(cell)):
                shown_by_file.add(order)
            elif kind in ("number", "work", "duration", "instant") and (mark := decimal_mark_shown(cell)):
                shown_by_file.add(mark)

    def learn_conventions_of_table(self, table: Table) -> None:
        """Record the decimal marks and date orders that the table's columns of numbers and dates reveal."""
        for header in table.columns:
            if (kind := table.kind_of(header)) in ("number", "work", "duration", "instant", "date"):
                self.learn_conventions(table.grid, kind, table.distinct(header))

    def convention(self, choices: set[str], grid: Grid | None = None) -> str | None:
        """Return the only one of the choices that this file's cells reveal, or else all files' cells, or None."""
        seen = self._conventions_seen.get(grid.file if grid else "", set()) & choices
        seen = seen or set().union(*self._conventions_seen.values()) & choices
        return next(iter(seen)) if len(seen) == 1 else None

    def mark(self, grid: Grid, cell: Any) -> str | None:
        """Return the decimal mark with which to read a cell, or None if it is not known."""
        if not isinstance(cell, str) or cell.isdecimal():
            return None
        # Programs that separate with commas write decimal points, and those with semicolons decimal commas.
        usual = {",": ".", ";": ","}.get(grid.delimiter or "")
        stated = self.choices.get("decimal") or self.convention({",", "."}, grid)
        return stated or (usual if usual and usual in cell else None)

    def value(self, kind: str, cell: Any, spot: Spot) -> Any:
        """Read a cell outside a table. One that cannot be read gives None, and a fault or question."""
        measure = spot.header.measure if spot.header else Measure()
        try:
            value = self._converted(kind, cell, spot.grid, measure)
        except Invalid as fault:
            self._report(fault, spot, None)
            return None
        if kind == "duration" and value and self._lacks_unit(cell, measure):
            self.ask_for_time_unit(spot, value)
        return value

    def _lacks_unit(self, cell: Any, measure: Measure) -> bool:
        return _is_bare(cell) and not measure.is_time and "time_unit" not in self.choices

    def _report(self, fault: Invalid, spot: Spot, table: Table | None) -> None:
        if isinstance(fault, AmbiguousCell) and fault.key:
            choices = fault.choices
            if table and spot.header:
                self.columns_asked.setdefault(typed(fault.key), (table, spot.header))
                if table.kind_of(spot.header) in ("status", "priority") and spot.header.column >= 0:
                    choices = choices | {
                        f"{self.id_of(table, spot.header)}=ignore": "the plan does not need this column"
                    }
            self.ask(fault.key, spot, fault.cause, choices)
        elif isinstance(fault, AmbiguousCell) and table and spot.header:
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
            if not measure.is_time and "time_unit" in self.choices:
                measure = measure._replace(unit=self.choices["time_unit"])
            work = read_work(cell, self.mark(grid, cell), measure, self.unit)
            if kind != "work" and work.per not in (None, "lot", "batch", "total", "step"):
                raise Invalid(f"expected a time that does not depend on the quantity, found {shown_cell(cell)}")
            if kind != "instant":
                check_duration(work.time, self.unit)
            return work if kind == "work" else work.time
        if kind == "money":
            return read_count(amount := without_currency(cell), self.mark(grid, amount))
        if kind in _NUMBER_READERS:
            return _NUMBER_READERS[kind](cell, self.mark(grid, cell))
        return _PLAIN_READERS[kind](cell)

    def translated(self, table: Table, key: str, cell: Any) -> Any:
        """Replace a cell by what the mapping or the ERP has in its place."""
        if cell is None:
            return None
        text, stated = plain.read_name(cell), self.mapping.values.get(key, {})
        if stated and (name := text if text in stated else typed(text)) in stated:
            return stated[name]
        return table.erp.translations(key).get(folded(text) or text, cell)

    def _in_column(self, table: Table, header: Header, cell: Any, units: tuple[Any, ...]) -> Any:
        """Convert a cell by the meaning of its column. Return None if it is blank or a placeholder."""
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
            return self._status(table, header, cell)
        if kind == "priority":
            return plain.read_priority(cell, header.measure.urgent or self.choice("priority", table))
        if kind == "level":
            return plain.read_level(cell, key)
        if table.kind == "setups" and kind == "duration" and folded(str(cell)) in FORBIDDEN:
            return FORBIDDEN_WORD
        measure = self._with_units(table, header, cell, units)
        value = self._converted(kind, cell, table.grid, measure)
        if kind in ("work", "duration") and (value.time if isinstance(value, WorkCell) else value):
            self._note_unstated(table, header, cell, measure, value)
        return value

    def _status(self, table: Table, header: Header, cell: Any) -> str:
        """Read a status cell.

        An undocumented code among an ERP's several codes raises a question that has a default.
        """
        key, known, assumed = (
            str(header.key),
            table.erp.translations("status"),
            table.erp.translations("assumed_status"),
        )
        if known:
            known = known | {folded(code): str(meaning) for code, meaning in self.mapping.values.get(key, {}).items()}
        status = plain.read_status(cell, key, assumed | known)
        codes = [] if folded(str(cell)) in STATUSES or not known else str(cell).split()
        if not any(known.get(folded(code)) == "done" for code in codes):
            for code in (code for code in codes if folded(code) not in known and code.isupper()):
                spot, text = Spot(table.grid, table.header_row, header), f"what does the status {shown(code)} mean?"
                self.ask(f"{key}.{code}", spot, text, plain.STATUS_MEANINGS, assumed.get(folded(code), "open"))
        return status

    def _note_unstated(self, table: Table, header: Header, cell: Any, measure: Measure, value: Any) -> None:
        if lacks_unit := self._lacks_unit(cell, measure):
            self.unstated.setdefault(header, set()).add("unit")
        if not isinstance(value, WorkCell) or value.per is not None:
            return
        if measure.unsure and self._basis_matters(table):
            choices = self.bases_of(table, header, has_unit=not lacks_unit)
            raise AmbiguousCell("is this time for one piece, or for the whole order?", choices)
        if (self.quantities or "order" not in table.headers) and not _says_its_basis(table, header):
            self.unstated.setdefault(header, set()).add("basis")

    def bases_of(self, table: Table, header: Header, *, has_unit: bool) -> dict[str, str]:
        """Return the choices for what quantity a working time is for.

        A product's time may be for an ordered quantity.
        """
        ordered = [] if "order" in table.headers else sorted(map(plain.read_name, self.quantities), key=len)[-3:]
        choices = basis_choices(
            header.measure,
            has_unit=has_unit and not header.measure.is_time,
            counts=[int(count) for count in ordered if count.isdecimal() and len(count) < 9 and int(count)],
            key="labour" if header.key == "labour" else "duration",
        )
        base = table.headers.get("base_quantity")
        pieces = f"the pieces under {shown(base.text)}" if base else "one piece"
        return {answer: meaning.replace("one piece", pieces) for answer, meaning in choices.items()}

    def time_under(self, table: Table, header: Header, cells: tuple[Any, ...]) -> WorkCell | None:
        """Read a cell and its unit cells as a time of this column, without noting a fault. None if that fails."""
        try:
            measure = self._with_units(table, header, cells[0], cells[1:])
            work: WorkCell = self._converted("work", cells[0], table.grid, measure)
        except Invalid:
            return None
        return work

    def _basis_matters(self, table: Table) -> bool:
        headers = table.headers
        return "base_quantity" not in headers and (bool(self.quantities) or "order" not in headers)

    def _with_units(self, table: Table, header: Header, cell: Any, units: tuple[Any, ...]) -> Measure:
        measure = header.measure
        for column, written in zip(header.units, units, strict=False):
            if plain.is_blank(text := self.translated(table, "unit", written)):
                continue
            if (own := measure_in(name := plain.read_name(text))) is None:
                choices = count_choices(parse_measure(tokens(name[:100]))[0]) | _UNIT_CHOICES
                choices |= _WORK_UNIT_CHOICES if table.kind_of(header) == "work" else {}
                if name.isdecimal() and table.kind == "routings" and "base_quantity" not in table.headers:
                    choices[f"{self.id_of(table, column)}=base_quantity"] = "it is the pieces that the time is for"
                raise AmbiguousCell(f"what is the unit {shown_cell(text)}?", choices, f"unit.{name}")
            if table.kind_of(header) != "work" and own.per:
                continue
            if own.unit and header.measure.unit not in (None, own.unit):
                raise Invalid(f"the header says {header.measure.unit}, but the row's unit is {shown_cell(text)}")
            measure = own.over(measure)
        is_missing = units and all(unit is None for unit in units)
        if is_missing and _is_bare(cell) and not measure.is_time and str(cell).strip("0.,"):
            raise Invalid(f"the unit of {shown_cell(cell)} is missing in the column {shown(header.units[0].text)}")
        return measure


def _says_its_basis(table: Table, header: Header) -> bool:
    """Return whether a header implies the quantity that its time is for. `Cycle time` does; `Op hours` does not."""
    words, headers = tokens(header.text[:100]), table.headers
    if header.key in ("duration", "labour"):
        is_of_a_piece = not (PIECE | CYCLE | OF_A_PIECE).isdisjoint(map(folded, words))
        if is_of_a_piece or "base_quantity" not in headers:
            return is_of_a_piece
        # An ERP shows its base quantity also beside times that it has worked out for the whole order.
        is_erps = any(sense.rank < 0 for sense in senses_of(header.text, table.kind, table.erp))
        is_vague = header.measure.unsure or (table.erp is not NO_ERP and not is_erps)
        return "order" not in headers or not is_vague
    if folded(header.text.partition("(")[0]) in spellings(table.erp.entry.get("assumed", "")):
        return header.stated
    is_per_lot = header.key == "run_total" and header.sense and header.sense.measure.per == "lot"
    return not is_per_lot or header.stated or says_ratio(words)


def _is_bare(cell: Any) -> bool:
    """Return whether a time is a number with no unit of its own."""
    return isinstance(cell, int | float) or (isinstance(cell, str) and ":" not in cell and not split_label(cell)[1])
