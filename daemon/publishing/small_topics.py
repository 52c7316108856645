"""Makes the queues, the summary, the changes and the orders' topics, for clients that cannot take a whole schedule."""

from collections.abc import Iterable, Mapping
from itertools import compress
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct

from retakt.shop.model.schedule import Unscheduled, grouped

from .cutting import summary_of
from .rows import OperationRow, WrittenSchedule

_encode = msgspec.json.Encoder().encode
_order_of = attrgetter("order")
_key_of = attrgetter("order", "step")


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


class Subscribers:
    """Remembers what subscribers have been sent. `last` is the last schedule of an earlier run, as JSON."""

    def __init__(self, last: bytes | None) -> None:
        stored = msgspec.json.decode(last, type=_Stored) if last else _Stored(0, [])
        self._version = stored.version
        self._rows = {_key_of(row): row for row in stored.operations}
        self._queues: dict[str, list[OperationRow] | None] = {}
        names = (*(order for order, _ in self._rows), *map(_order_of, stored.unscheduled))
        self._orders: dict[str, dict[str, Any] | None] = dict.fromkeys(names)

    def resend_queues(self, former_machines: Iterable[str]) -> None:
        """Have the next schedule send every queue, and withdraw those of machines that no longer exist."""
        self._queues = dict.fromkeys((*self._queues, *former_machines))

    def updates(self, written: WrittenSchedule, machines: Iterable[str]) -> SmallTopics:
        """Return the payloads that bring subscribers up to this schedule."""
        final = written.schedule.phase == "final"
        orders = self._closed_orders(written) | (self._changed_orders(written) if final else {})
        queues = self._all_queues(written, machines)
        return SmallTopics(queues, summary_of(written.document), self._changes(written), orders, final)

    def would_change(self, queues: Mapping[str, list[OperationRow]]) -> bool:
        """Return whether any of these queues differs from what was last sent."""
        return any(queue != self._queues.get(machine) for machine, queue in queues.items())

    def queue_updates(self, queues: Mapping[str, list[OperationRow]], version: int) -> dict[str, bytes]:
        """Return the payloads of those queues that differ from what was last sent."""
        changed = {machine: queue for machine, queue in queues.items() if queue != self._queues.get(machine)}
        self._queues |= changed
        return {
            machine: _encode({"version": version, "machine": machine, "operations": queue})
            for machine, queue in changed.items()
        }

    def _changes(self, written: WrittenSchedule) -> bytes:
        before, self._rows = self._rows, dict(zip(written.table.column("key"), written.rows, strict=True))
        changed = [row for key, row in self._rows.items() if row != before.pop(key, None)]
        removed = sorted(before)
        since, self._version = self._version, written.schedule.version
        return _encode({"version": self._version, "since": since, "operations": changed, "removed": removed})

    def _all_queues(self, written: WrittenSchedule, machines: Iterable[str]) -> dict[str, bytes]:
        table = written.table
        is_ahead = list(map("done".__ne__, table.column("state")))
        rows = grouped(compress(table.column("machine"), is_ahead), compress(written.rows, is_ahead))
        queues = {machine: rows[machine] for machine in machines}
        gone = self._queues.keys() - queues.keys()
        for machine in gone:
            del self._queues[machine]
        return dict.fromkeys(gone, b"") | self.queue_updates(queues, written.schedule.version)

    def _closed_orders(self, written: WrittenSchedule) -> dict[str, bytes]:
        closed = self._orders.keys() - {*written.table.by_order, *map(_order_of, written.schedule.unscheduled)}
        for name in closed:
            del self._orders[name]
        return dict.fromkeys(closed, b"")

    def _changed_orders(self, written: WrittenSchedule) -> dict[str, bytes]:
        steps = grouped(written.table.column("order"), written.rows)
        entries = {entry["order"]: entry for entry in written.document["orders"]}
        reasons = {stuck.order: {"unscheduled": stuck.reason} for stuck in written.schedule.unscheduled}
        payloads = {}
        for name in steps | reasons:
            document = {"order": name, **entries.get(name, {}), **reasons.get(name, {}), "operations": steps[name]}
            if document != self._orders.get(name):
                self._orders[name] = document
                payloads[name] = _encode({"version": written.schedule.version, **document})
        return payloads
