"""Writes a schedule as JSON in haste: column by column, and only the operations that are not the same objects."""

from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from retakt.shop.formats.documents.schedule_document import schedule_document
from retakt.shop.model.account import plain_number
from retakt.shop.model.schedule import Operation, Schedule
from retakt.shop.model.timebase import Timebase

_MOST_SHOWN = 200_000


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


class WrittenSchedule(NamedTuple):
    """A schedule with its JSON."""

    schedule: Schedule
    document: dict[str, Any]  # its `operations` are `rows`
    payload: bytes
    rows: list[OperationRow]
    fresh: list[OperationRow]  # those that had to be written


class _Shown(dict[int, float | str]):
    """Most times of a schedule were in the one before it."""

    def __init__(self, show: Callable[[int], float | str]) -> None:
        self._show = show

    def __missing__(self, seconds: int) -> float | str:
        if len(self) >= _MOST_SHOWN:
            self.clear()
        shown = self[seconds] = self._show(seconds)
        return shown


def _units(units: Any) -> Any:
    return None if units is None else plain_number(units)


class RowCache:
    """The rows of the schedule last kept."""

    def __init__(self, clock: str) -> None:
        self._clock = clock
        self._kept: Sequence[Operation] = ()  # held on to, or their ids could be used again
        self._start_anew(Timebase())

    def write(self, schedule: Schedule) -> WrittenSchedule:
        """This is on the way from an event to its answer, so all that can wait is left to `keep`."""
        if schedule.timebase != self._timebase:
            self._start_anew(schedule.timebase)
        operations = schedule.operations
        known = list(map(self._rows.get, map(id, operations)))
        fresh = self._written([operation for operation, row in zip(operations, known, strict=True) if row is None])
        upcoming = iter(fresh)
        rows = [row or next(upcoming) for row in known]
        document = schedule_document(replace(schedule, operations=())) | {"operations": rows, "clock": self._clock}
        return WrittenSchedule(schedule, document, msgspec.json.encode(document), rows, fresh)

    def keep(self, written: WrittenSchedule) -> None:
        """Have its rows at hand for the next schedule."""
        self._kept = written.schedule.operations
        self._rows = dict(zip(map(id, self._kept), written.rows, strict=True))

    def _start_anew(self, timebase: Timebase) -> None:
        self._timebase, self._rows = timebase, dict[int, OperationRow]()
        instant = _Shown(timebase.show_instant).__getitem__
        self._shown = dict.fromkeys(("setup_start", "start", "end"), instant)
        self._shown["setup"] = _Shown(timebase.show_duration).__getitem__
        self._shown |= dict.fromkeys(("quantity", "done"), _Shown(_units).__getitem__)

    def _written(self, operations: list[Operation]) -> list[OperationRow]:
        def column(name: str) -> Iterator[Any]:
            values = map(attrgetter(name), operations)
            return map(self._shown[name], values) if name in self._shown else values

        return list(map(OperationRow, *map(column, Operation.__struct_fields__)))
