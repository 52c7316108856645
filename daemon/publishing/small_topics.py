"""Makes the queues, the summary, the changes and the orders' topics, for clients that cannot take a whole schedule."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

import msgspec
from msgspec import Raw, Struct

from retakt.shop.model.schedule import Unscheduled, grouped

from .cutting import summary_of
from .rows import OperationRow, WrittenSchedule

_encode = msgspec.json.Encoder().encode
_order_of = attrgetter("order")


class SmallTopics(NamedTuple):
    """Holds one schedule's payloads. Only changed queues and orders are there, and an empty payload withdraws one."""

    queues: dict[str, bytes]
    summary: bytes
    changes: bytes
    orders: dict[str, bytes]
    final: bool


class _Stored(Struct):
    version: int
    operations: list[OperationRow]
    unscheduled: list[Unscheduled] = []


class _Operations(Struct):
    operations: list[Raw]


class Subscribers:
    """Remembers what subscribers have been sent. `last` is the last schedule of an earlier run, as JSON.

    Operations are compared and copied as the JSON that their schedule already has, and are not written again.
    """

    def __init__(self, last: bytes | None) -> None:
        stored = msgspec.json.decode(last, type=_Stored) if last else _Stored(0, [])
        self._version = stored.version
        self._rows = {(row.order, row.step): Raw(_encode(row)) for row in stored.operations}
        self._queues: dict[str, bytes | None] = {}
        names = (*(order for order, _ in self._rows), *map(_order_of, stored.unscheduled))
        self._orders: dict[str, bytes | None] = dict.fromkeys(names)

    def resend_queues(self, former_machines: Iterable[str]) -> None:
        """Have the next schedule send every queue, and withdraw those of machines that no longer exist."""
        self._queues = dict.fromkeys((*self._queues, *former_machines))

    def updates(self, written: WrittenSchedule, machines: Iterable[str]) -> SmallTopics:
        """Return the payloads that bring subscribers up to this schedule."""
        final = written.schedule.phase == "final"
        rows = msgspec.json.decode(written.payload, type=_Operations).operations
        orders = self._closed_orders(written) | (self._changed_orders(written, rows) if final else {})
        queues = self._all_queues(written, rows, machines)
        return SmallTopics(queues, summary_of(written.document), self._changes(written, rows), orders, final)

    def changed_queues(self, queues: Mapping[str, Sequence[OperationRow | Raw]]) -> dict[str, bytes]:
        """Return, as JSON, those of these queues that differ from what was last sent."""
        written = {machine: _encode(rows) for machine, rows in queues.items()}
        return {machine: queue for machine, queue in written.items() if queue != self._queues.get(machine)}

    def queue_updates(self, changed: dict[str, bytes], version: int) -> dict[str, bytes]:
        """Note that these `changed_queues` are being sent, and return their payloads."""
        self._queues |= changed
        return {
            machine: _encode({"version": version, "machine": machine, "operations": Raw(queue)})
            for machine, queue in changed.items()
        }

    def _changes(self, written: WrittenSchedule, rows: list[Raw]) -> bytes:
        before, self._rows = self._rows, dict(zip(written.table.column("key"), rows, strict=True))
        changed = [row for key, row in self._rows.items() if row != before.pop(key, None)]
        removed = sorted(before)
        since, self._version = self._version, written.schedule.version
        return _encode({"version": self._version, "since": since, "operations": changed, "removed": removed})

    def _all_queues(self, written: WrittenSchedule, rows: list[Raw], machines: Iterable[str]) -> dict[str, bytes]:
        is_ahead = list(map("done".__ne__, written.table.column("state")))
        ahead = grouped(compress(written.table.column("machine"), is_ahead), compress(rows, is_ahead))
        queues = {machine: ahead[machine] for machine in machines}
        gone = self._queues.keys() - queues.keys()
        for machine in gone:
            del self._queues[machine]
        return dict.fromkeys(gone, b"") | self.queue_updates(self.changed_queues(queues), written.schedule.version)

    def _closed_orders(self, written: WrittenSchedule) -> dict[str, bytes]:
        closed = self._orders.keys() - {*written.table.by_order, *map(_order_of, written.schedule.unscheduled)}
        for name in closed:
            del self._orders[name]
        return dict.fromkeys(closed, b"")

    def _changed_orders(self, written: WrittenSchedule, rows: list[Raw]) -> dict[str, bytes]:
        steps = grouped(written.table.column("order"), rows)
        entries = {entry["order"]: entry for entry in written.document["orders"]}
        reasons = {stuck.order: {"unscheduled": stuck.reason} for stuck in written.schedule.unscheduled}
        payloads = {}
        for name in steps | reasons:
            document = {"order": name, **entries.get(name, {}), **reasons.get(name, {}), "operations": steps[name]}
            if (encoded := _encode(document)) != self._orders.get(name):
                self._orders[name] = encoded
                payloads[name] = _encode({"version": written.schedule.version, **document})
        return payloads
