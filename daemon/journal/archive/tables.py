"""Reads and writes the table of records."""

import zlib
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import msgspec

from retakt.shop.history.records import (
    BookingRecord,
    Changes,
    HoursRecord,
    OperationRecord,
    OrderRecord,
    PlanRecord,
    Record,
    StopRecord,
)
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER

from ..file import JournalError
from ..store import JournalReader

Kind = TypeVar("Kind", bound=Record)

_KINDS: dict[type, str] = {
    OperationRecord: "operation",
    OrderRecord: "order",
    StopRecord: "stop",
    BookingRecord: "booking",
    HoursRecord: "hours",
    PlanRecord: "plan",
}
_ROWS_PER_READ = 500
_ROWS_PER_PRUNE = 1000


class Archive:
    """Reads and writes the records in a journal. A journal of an earlier format has none."""

    def __init__(self, journal: JournalReader) -> None:
        self._journal = journal
        self.exists = bool(journal.query("SELECT 1 FROM sqlite_master WHERE name = 'records'"))

    def between(self, kind: type[Kind], begin: int = -FOREVER, end: int = FOREVER) -> Iterator[Kind]:
        """Yield the records that overlap this period, in order of their ends. Those that have not ended come last."""
        query = (
            "SELECT last, first, rowid, data FROM records WHERE kind = ? AND (last, first, rowid) > (?, ?, ?) "
            f"AND first <= ? ORDER BY last, first, rowid LIMIT {_ROWS_PER_READ}"
        )
        place = begin, -FOREVER, -1
        while self.exists and (rows := self._journal.query(query, _KINDS[kind], *place, end)):
            yield from self._decoded(kind, [row[3] for row in rows])
            place = rows[-1][:3]

    def named(self, kind: type[Kind], name: str) -> list[Kind]:
        """Return the records of one order, or of one machine."""
        query = "SELECT data FROM records WHERE kind = ? AND name = ? ORDER BY +first"
        rows = self._journal.query(query, _KINDS[kind], name) if self.exists else []
        return self._decoded(kind, [data for (data,) in rows])

    def in_force(self, kind: type[Kind], instant: int) -> Kind | None:
        """Return the latest `HoursRecord` or `PlanRecord` that began at or before that instant."""
        query = (
            "SELECT data FROM records WHERE kind = ? AND last <= ? ORDER BY last DESC, first DESC, rowid DESC LIMIT 1"
        )
        rows = self._journal.query(query, _KINDS[kind], instant) if self.exists else []
        return self._decoded(kind, rows[0])[0] if rows else None

    def known_to(self, state: State) -> Iterator[Record]:
        """Yield the records that later events can still correct, in the order that a `Recorder` expects."""
        if hours := self.in_force(HoursRecord, FOREVER):
            yield hours
        for name in (*state.closed, *state.orders):
            if order := max(self.named(OrderRecord, name), key=lambda order: order.arrival, default=None):
                yield order
                yield from (one for one in self.named(OperationRecord, name) if one.arrival == order.arrival)
        for name, machine in state.machines.items():
            oldest = min([machine.forgotten_until, *(visit.begin for visit in machine.visits)])
            yield from (stop for stop in self.named(StopRecord, name) if stop.end is None or stop.end >= oldest)
            yield from (one for one in self.named(BookingRecord, name) if one.end >= machine.forgotten_until)

    def write(self, changes: Changes) -> None:
        """Make these changes. Call it within a commit of the journal."""
        for record in changes.removed:
            self._journal.query("DELETE FROM records WHERE kind = ? AND name = ? AND key = ?", *_place(record))
        rows = [(*_place(record), *span_of(record), _encoded(record)) for record in changes.written]
        self._journal.insert_rows("records", rows, verb="REPLACE")

    def prune(self, before: int) -> bool:
        """Delete some records that ended before that instant. Return whether more may be left to delete."""
        dropped = 0
        for kind, name in _KINDS.items():
            limit = before
            if kind in (HoursRecord, PlanRecord):  # the one that was in force then stays
                (limit,) = self._journal.query(
                    "SELECT max(last) FROM records WHERE kind = ? AND last <= ?", name, before
                )[0]
            old = f"SELECT rowid FROM records WHERE kind = ? AND last < ? LIMIT {_ROWS_PER_PRUNE}"
            dropped += len(self._journal.query(f"DELETE FROM records WHERE rowid IN ({old}) RETURNING 1", name, limit))
        return dropped >= _ROWS_PER_PRUNE

    def _decoded(self, kind: type[Kind], rows: Iterable[bytes]) -> list[Kind]:
        decoder = (msgspec.msgpack if kind is OperationRecord else msgspec.json).Decoder(kind)
        try:
            return list(map(decoder.decode, map(zlib.decompress, rows) if kind is PlanRecord else rows))
        except (msgspec.DecodeError, zlib.error, TypeError):
            raise JournalError(f"{self._journal.path}: a record of the past is damaged; restore a backup") from None


def span_of(record: Record) -> tuple[int, int]:
    """Return the first and the last instant that a record covers. The last is FOREVER if it has not ended."""
    if isinstance(record, HoursRecord | PlanRecord):
        return record.since, record.since
    last = record.end
    if isinstance(record, OperationRecord) and last is None and record.stays:
        last = record.stays[-1].end
    return record.opened if isinstance(record, OrderRecord) else record.begin, FOREVER if last is None else last


def _place(record: Record) -> tuple[str, str, str]:
    key: tuple[Any, ...] = record.key
    return _KINDS[type(record)], str(key[0]), msgspec.json.encode(key[1:]).decode()


def _encoded(record: Record) -> bytes:
    if isinstance(record, OperationRecord):
        return msgspec.msgpack.encode(record)
    data = msgspec.json.encode(record)
    return zlib.compress(data) if isinstance(record, PlanRecord) else data
