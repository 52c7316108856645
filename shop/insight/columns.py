"""Holds a schedule as arrays, and stretches of time as running totals, so that all rows are worked out at once."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cache, cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..model.factory import Step
from ..model.schedule import Operation, OperationTable, Schedule
from ..model.state import State

Whole = NDArray[np.int64]
Kind = TypeVar("Kind", bound=Hashable)

LANE = 2**36
"""This is more seconds than a plan spans. The instants of many machines or orders share one axis, with a lane each."""


def whole(numbers: Sequence[int]) -> Whole:
    """Make an array of whole numbers."""
    return np.fromiter(numbers, np.int64, len(numbers))


def order_of(places: Whole) -> Whole:
    """Give the indices that sort places stably. numpy sorts 16-bit numbers by radix, which is far quicker."""
    return np.argsort(places.astype(np.uint16) if places.max(initial=0) < 2**16 else places, kind="stable")


def numbered(kinds: Iterable[Kind]) -> tuple[Whole, list[Kind]]:
    """Number the items so that equal ones share a number, and list what each number stands for."""
    numbers: dict[Kind, int] = {}
    return whole([numbers.setdefault(kind, len(numbers)) for kind in kinds]), list(numbers)


def known_work(state: State, operations: Iterable[Operation]) -> list[tuple[Operation, Step]]:
    """Pair each operation with its step. Those that have left the floor since their schedule was made are left out."""

    @cache
    def steps(order: str, route_id: str) -> dict[str, Step]:
        routes = state.orders[order].order.routes if order in state.orders else ()
        return {step.id: step for route in routes if route.id == route_id for step in route.steps}

    return [
        (operation, step)
        for operation in operations
        if (step := steps(operation.order, operation.route).get(operation.step)) and operation.machine in state.machines
    ]


class Columns:
    """The arrays of a schedule. Its rows follow the state's orders, and each order's are in step order.

    Instants count from `now`.
    """

    def __init__(self, state: State, operations: Sequence[Operation], now: int) -> None:
        self.state, self.now = state, now
        self.entries = list(state.orders.values())
        self._listed = OperationTable.of(operations)
        order = np.asarray(self._listed.numbered("order", state.orders))
        self._rows = order_of(order)
        self.order = order[self._rows]
        self.end = self._read("end")[self._rows] - now
        self.first_row = np.searchsorted(self.order, np.arange(len(state.orders) + 1))

    def _read(self, field: str) -> Whole:
        return np.asarray(self._listed.column(field))

    @classmethod
    def of_known(cls, state: State, schedule: Schedule) -> "Columns":
        """Make the columns for a floor that may be some events ahead of the schedule. This is slower."""
        work = known_work(state, schedule.operations)
        columns = cls(state, [operation for operation, _ in work], schedule.now)
        columns.steps = [work[place][1] for place in columns._rows.tolist()]
        return columns

    def __len__(self) -> int:
        return len(self.order)

    def operation(self, row: int) -> Operation:
        """Give the operation of one row."""
        return self._listed[self._rows[row]]

    def operations_at(self, rows: list[int] | slice) -> list[Operation]:
        """Give the operations of several rows."""
        return list(map(self._listed.__getitem__, self._rows[rows].tolist()))

    @cached_property
    def operations(self) -> list[Operation]:
        """Return the operation of each row."""
        return self.operations_at(slice(None))

    @cached_property
    def reach(self) -> Whole:
        """Return, for each row, the latest end in its order up to that row, and at least now."""
        lanes = self.order * LANE
        return np.maximum.accumulate(lanes + np.maximum(self.end, 0)) - lanes

    @cached_property
    def machine(self) -> Whole:
        """Return the index of each row's machine in the shop."""
        return np.asarray(self._listed.numbered("machine", self.state.shop.machines))[self._rows]

    @cached_property
    def setup_start(self) -> Whole:
        """Return the instant at which each row takes its machine."""
        return self._read("setup_start")[self._rows] - self.now

    @cached_property
    def start(self) -> Whole:
        """Return the instant at which the work of each row begins."""
        return self._read("start")[self._rows] - self.now

    @cached_property
    def setup(self) -> Whole:
        """Return the working time of each row's setup."""
        return self._read("setup")[self._rows]

    @cached_property
    def steps(self) -> list[Step]:
        """Return the step of each row."""
        steps: list[Step] = []
        lasts = np.append(self._rows, 0)[self.first_row[1:] - 1].tolist()
        for entry, count, last in zip(self.entries, np.diff(self.first_row).tolist(), lasts, strict=True):
            followed = self._listed[last].route if count else None
            for route in entry.order.routes:
                if route.id == followed:
                    steps += route.steps[:count]
        return steps


class Cover:
    """Tells how much of each lane some spans cover up to any instant."""

    def __init__(self, begins: Whole, ends: Whole) -> None:
        """Index the spans, which lie on one axis for all lanes. They are sorted by `begins`, and may overlap."""
        self.ends = np.maximum.accumulate(ends)
        self._bounds = np.zeros(2 * len(begins) + 1)
        self._bounds[1::2] = np.maximum(begins, np.concatenate((begins[:1], self.ends[:-1])))
        self._bounds[2::2] = self.ends
        self._bounds[0] = -LANE
        self._totals = np.zeros(len(self._bounds))
        self._totals[2::2] = np.cumsum(self._bounds[2::2] - self._bounds[1::2])
        self._totals[3::2] = self._totals[2:-1:2]

    def up_to(self, lane: Whole, instant: Whole) -> Whole:
        """Give a running total of covered time. Only the difference of two in one lane has a meaning."""
        return np.interp(lane * LANE + instant, self._bounds, self._totals).astype(np.int64)

    def within(self, lane: Whole, begin: Whole, end: Whole) -> Whole:
        """Give the time covered from `begin` to `end`."""
        return self.up_to(lane, end) - self.up_to(lane, begin)
