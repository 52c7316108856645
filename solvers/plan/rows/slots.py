"""Finds the tasks of a problem in the table of an earlier plan.

A task's index changes from one problem to the next, but its slot, the number of its order and step, lasts. So a table
is put in the order of the slots once, and each problem then reads it with one look-up for all its tasks.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, count

import numpy as np

from retakt.shop.model.schedule import Operation, OperationTable
from retakt.shop.model.state import Key

from ...problem import NO_TIME, NONE, Array, Int64, Record


class SlotRecord(Record):
    """Identifies a task across problems, by the numbers that `Slots` gave to its order and step, and to its route."""

    slot: Int64
    route: Int64


SLOT = SlotRecord.dtype()


class PlaceRecord(Record):
    """Where a step stands in a plan, with the number of its `row` in the table. Times are instants."""

    machine: Int64
    setup_start: Int64
    start: Int64
    end: Int64
    setup: Int64
    route: Int64
    row: Int64


PLACE = PlaceRecord.dtype()

_NO_PLACE = (NONE, NO_TIME, NO_TIME, NO_TIME, 0, NONE, NONE)


class Slots:
    """Numbers the steps of one shop's orders as it meets them."""

    def __init__(self, machines: Collection[str]) -> None:
        self.machines = machines
        self.identity = object()  # a table names this numbering by it, and so does not keep it alive
        self._slots = defaultdict[Key, int](count().__next__)
        self._routes = defaultdict[str, int](count().__next__)
        self._kept = list[tuple[OperationTable, Array]]()

    def __len__(self) -> int:
        return len(self._slots)

    def of(self, keys: Sequence[Key], routes: Iterable[str]) -> Array:
        """Return a row of SLOT for each of these steps."""
        slots = np.empty(len(keys), SLOT)
        slots["slot"] = np.fromiter(map(self._slots.__getitem__, keys), np.int64, len(keys))
        slots["route"] = np.fromiter(map(self._routes.__getitem__, routes), np.int64, len(keys))
        return slots

    def keep(self, *tables: OperationTable) -> None:
        """Cache these tables in the order of the slots, since they will be read often, and drop those cached before."""
        self._kept = [(table, self._by_slot(table)) for table in {id(table): table for table in tables}.values()]

    def places(self, table: OperationTable, tasks: Array) -> Array:
        """Return where the table has the step of each task, which is given by its SLOT.

        A step on another route has no `end`, and a machine that is gone has the number after the last one's.
        """
        places = self._by_slot(table).take(tasks["slot"], mode="clip")
        places["end"][places["route"] != tasks["route"]] = NO_TIME
        return places

    def _by_slot(self, table: OperationTable) -> Array:
        """Return a PLACE for each slot, and an empty one at the end for all later slots."""
        for kept, places in self._kept:
            if kept is table:
                return places
        known = table.slots.get(self.identity, np.empty(0, SLOT))  # of the last rows, if the table is the engine's
        first = slice(len(table) - len(known))
        slots = np.concatenate((self.of(table.column("key")[first], table.column("route")[first]), known))
        rows = np.full(len(table) + 1, np.array(_NO_PLACE, PLACE))
        rows["machine"][:-1], rows["route"][:-1] = table.numbered("machine", self.machines), slots["route"]
        for name in ("setup_start", "start", "end", "setup"):
            rows[name][:-1] = table.column(name)
        row_of_slot = np.full(slots["slot"].max(initial=NONE) + 2, NONE)
        row_of_slot[slots["slot"]] = rows["row"][:-1] = np.arange(len(table))
        return rows.take(row_of_slot)


class EarlierPlan:
    """An earlier plan that is read by task: a table of operations in which some orders' plans are replaced.

    `tasks` has each task's SLOT and `orders` the index of its order, by which `edits` has the replacements.
    """

    def __init__(
        self, slots: Slots, tasks: Array, orders: Array, table: OperationTable, edits: Mapping[int, Sequence[Operation]]
    ) -> None:
        self.slots, self.tasks = slots, tasks
        self._table, self._edits = table, OperationTable(chain.from_iterable(edits.values()))
        self._is_edited = np.isin(orders, list(edits))
        self.places = places = slots.places(table, tasks)
        if edits:
            places[self._is_edited] = slots.places(self._edits, tasks[self._is_edited])
        places[places["end"] == NO_TIME] = _NO_PLACE
        places["machine"][places["machine"] == len(slots.machines)] = NONE

    def operations(self, tasks: Array) -> list[Operation | None]:
        """Return the operation that each of these tasks was, or None."""
        return [
            None if row == NONE else (self._edits if is_edited else self._table)[row]
            for row, is_edited in zip(self.places["row"][tasks].tolist(), self._is_edited[tasks].tolist(), strict=True)
        ]
