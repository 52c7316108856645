"""Writes a schedule as JSON quickly, column by column."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np
from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import replace

from retakt.shop.formats.documents.schedule_document import attendance_documents, schedule_document
from retakt.shop.model.account import plain_number
from retakt.shop.model.schedule import Operation, OperationTable, Schedule
from retakt.shop.model.timebase import FOREVER, Timebase

_MOST_SHOWN = 200_000
_INSTANTS = ("setup_start", "start", "end")


class OperationRow(Struct, frozen=True, gc=False, omit_defaults=True):
    """An operation in the shop's own terms, which encodes as in `schedule_document`."""

    order: str
    route: str
    step: str
    machine: str
    setup_start: int | float | str
    start: int | float | str
    end: int | float | str
    state: str
    setup: int | float = 0
    batch: str | None = None
    quantity: int | float | None = None
    done: int | float | None = None
    meta: Any = None
    released: int | float | str | UnsetType | None = UNSET
    people: list[dict[str, Any]] | None = None


class WrittenSchedule(NamedTuple):
    """A schedule with its JSON."""

    schedule: Schedule
    document: dict[str, Any]  # its `operations` are of `OperationRow`
    payload: bytes
    table: OperationTable


class _Shown(dict[int, float | str]):
    """Caches formatted instants, since most of a schedule's times were in the one before it."""

    def __init__(self, show: Callable[[int], float | str]) -> None:
        self._show = show

    def __missing__(self, seconds: int) -> float | str:
        if len(self) >= _MOST_SHOWN:
            self.clear()
        shown = self[seconds] = self._show(seconds)
        return shown


def _units(units: Any) -> Any:
    return None if units is None else plain_number(units)


def _in_time_units(values: Sequence[int], timebase: Timebase) -> list[int | float]:
    """Do `show_duration` for many values at once."""
    seconds = np.asarray(values)
    whole, rest = np.divmod(seconds, timebase.unit)
    if not rest.any():
        return list(whole.tolist())
    shown = np.round(seconds / timebase.unit, 6).astype(object)
    shown[rest == 0] = whole[rest == 0]
    return list(shown.tolist())


class RowCache:
    """Writes operations as rows, and remembers how it has written dates."""

    def __init__(self, clock: str) -> None:
        self._clock, self._timebase = clock, Timebase()
        self._dates, self._units = _Shown(self._timebase.show_instant), _Shown(_units)

    def write(self, schedule: Schedule) -> WrittenSchedule:
        """Return the schedule with its JSON."""
        table = OperationTable.of(schedule.operations)
        rows = self.rows(table, schedule.timebase)
        document = schedule_document(replace(schedule, operations=())) | {"operations": rows, "clock": self._clock}
        return WrittenSchedule(schedule, document, msgspec.json.encode(document), table)

    def rows(self, operations: Sequence[Operation], timebase: Timebase) -> list[OperationRow]:
        """Return these operations in the shop's own terms."""
        if timebase != self._timebase:
            self._timebase, self._dates = timebase, _Shown(timebase.show_instant)
        table = OperationTable.of(operations)

        def column(name: str) -> Iterable[Any]:
            values = table.column(name)
            if name == "released":
                return [UNSET if at is None else None if at >= FOREVER else self._dates[at] for at in values]
            if name == "people" and not any(values):
                return [None] * len(values)
            if name == "people":
                show = self._dates.__getitem__
                return [
                    attendance_documents(each, show) if people else None
                    for each, people in zip(table, values, strict=True)
                ]
            if name in _INSTANTS and timebase.timezone:
                return map(self._dates.__getitem__, values)
            if name in (*_INSTANTS, "setup"):
                return _in_time_units(values, timebase)
            return map(self._units.__getitem__, values) if name in ("quantity", "done") else values

        return list(map(OperationRow, *map(column, Operation.__struct_fields__)))
