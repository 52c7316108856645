"""Reads the records of what happened from a journal, without writing to it."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import msgspec
from msgspec import Struct

from retakt.shop.errors import InputError
from retakt.shop.formats.documents.instants import instant_of
from retakt.shop.history.records import HoursRecord, OperationRecord, OrderRecord, PlanRecord, StopRecord
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER, Timebase

from ..records import ScheduleRecord
from ..recovery import recover
from ..store import JournalReader
from .catching_up import CatchUp, mark_of
from .tables import Archive, Kind, span_of

_FIRST_RECORDS = 200


class _Row(Struct):
    order: str
    step: str
    machine: str
    end: float | str
    state: str = "planned"


class _Rows(Struct):
    operations: list[_Row]


class Past:
    """Gives access to the stored records. After `catch_up` it also has those that are not stored yet."""

    def __init__(self, journal: JournalReader) -> None:
        self._journal, self._archive = journal, Archive(journal)
        self.mark = mark_of(journal)
        self.now = self.mark.now
        self._unstored: dict[type, dict[Any, Any]] = {}  # by key; None for a record that no longer stands

    def catch_up(self) -> None:
        """Work out, in memory, the records that a crash or an earlier release has left unwritten."""
        if self.mark.number >= self._journal.last_number():
            return
        for _, state, (written, removed) in CatchUp(self._journal, self.mark).run():
            for record in removed:
                self._unstored.setdefault(type(record), {})[record.key] = None
            for record in written:
                self._unstored.setdefault(type(record), {})[record.key] = record
            self.now, self.state = max(self.now, state.now), state

    @cached_property
    def state(self) -> State:
        """The latest state of the floor."""
        if (state := recover(self._journal)) is None:
            raise InputError(f"{self._journal.path}: the journal is still empty")
        return state

    def between(self, kind: type[Kind], begin: int = -FOREVER, end: int = FOREVER) -> Iterator[Kind]:
        """Yield the records that touch this period, roughly in the order of their ends."""
        stored = self._archive.between(kind, begin, end)
        if not (unstored := self._unstored.get(kind)):
            yield from stored
            return
        yield from (record for record in stored if record.key not in unstored)
        for record in sorted(filter(None, unstored.values()), key=lambda record: span_of(record)[1]):
            first, last = span_of(record)
            if first <= end and last >= begin:
                yield record

    def order(self, name: str) -> list[OrderRecord]:
        """Return the records of all orders that have had this id."""
        orders = {order.key: order for order in self._archive.named(OrderRecord, name)}
        orders |= {key: order for key, order in self._unstored.get(OrderRecord, {}).items() if key[0] == name}
        return list(filter(None, orders.values()))

    def first_instant(self) -> int:
        """Return the instant at which the records begin, or up to which they have been dropped."""
        first = next(self.between(HoursRecord)).since
        # A late report, or the first snapshot, may reach further back.
        begins = [record.begin for record in islice(self.between(OperationRecord), _FIRST_RECORDS)]
        begins += [record.begin for record in islice(self.between(StopRecord), _FIRST_RECORDS)]
        return max(min([first, *begins]), self.mark.dropped_until)

    def plan_at(self, instant: int, timebase: Timebase) -> PlanRecord | None:
        """Return the plan in force then, else the last one kept before it, else the first that there is."""
        schedule = self._journal.schedule_at(instant)
        if schedule is None:
            if kept := self._archive.in_force(PlanRecord, instant) or next(self._archive.between(PlanRecord), None):
                return kept
            first = next(self._journal.records(ScheduleRecord), None)
            schedule = first and self._journal.schedule_at(first.now)
        return None if schedule is None else plan_record(schedule, timebase)


def read_past(journal: JournalReader, *, catch_up: bool = True) -> Past:
    """Return a view of the journal's records as they are now. Later writes by a daemon do not change it."""
    journal.query("BEGIN")
    past = Past(journal)
    if catch_up:
        past.catch_up()
    return past


def plan_record(schedule: ScheduleRecord, timebase: Timebase, most: int | None = None) -> PlanRecord:
    """Return what the schedule planned: all of it, or the `most` operations that end first."""
    rows = [row for row in msgspec.json.decode(schedule.payload, type=_Rows).operations if row.state != "done"]
    ends = {written: instant_of(written, timebase) for written in {row.end for row in rows}}
    operations = sorted(((row.order, row.step, row.machine, ends[row.end]) for row in rows), key=lambda row: row[3])
    until = operations[most][3] - 1 if most is not None and len(operations) > most else None
    return PlanRecord(since=schedule.now, version=schedule.version, until=until, operations=tuple(operations[:most]))
