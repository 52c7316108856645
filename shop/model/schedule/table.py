"""A plan as one table of columns, which the engine makes, the state holds and the daemon writes out.

It uses no numpy, which `retakt check` does not load. `numpy.asarray` reads a column of numbers without a copy.
"""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, repeat
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

from msgspec.structs import fields

from .records import Operation

_Value = TypeVar("_Value")
_DEFAULTS = {each.name: each.default for each in fields(Operation)}
_SECONDS = {each.name for each in fields(Operation) if each.type is int}


def grouped(names: Iterable[str], values: Iterable[_Value]) -> defaultdict[str, list[_Value]]:
    """Collect the values under the names beside them, in their order."""
    groups = defaultdict(list)
    for name, value in zip(names, values, strict=True):
        groups[name].append(value)
    return groups


class OperationTable(tuple[Operation, ...]):
    """A schedule's operations, with a column for each field of `Operation`. Neither may be changed.

    To a reader it is a tuple with an `Operation` for each row. Code that goes through all the rows reads the columns.
    """

    @classmethod
    def of(cls, operations: Iterable[Operation]) -> "OperationTable":
        """Return the operations as a table, which those of the engine's schedules are already."""
        return operations if isinstance(operations, cls) else cls(operations)

    @classmethod
    def from_columns(cls, columns: dict[str, Any], first: Iterable[Operation] = ()) -> "OperationTable":
        """Make a table of the `first` operations followed by these columns, which it takes over.

        A field that they omit has its default.
        """
        head, size = cls(first), len(columns["order"])
        whole = {name: [default] * size for name, default in _DEFAULTS.items() if name not in columns} | columns
        for name, column in whole.items():
            column[:0] = head.column(name)
        table = cls(map(Operation, *map(whole.__getitem__, _DEFAULTS)))
        table._columns.update(whole)
        return table

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (tuple(self),)

    def column(self, name: str) -> Sequence[Any]:
        """Return one field of every row. Times are an array of 64-bit numbers, and the others are a list.

        The column `key` has each row's order and step.
        """
        if name not in self._columns:
            values = map(attrgetter("order", "step") if name == "key" else attrgetter(name), self)
            self._columns[name] = array("q", values) if name in _SECONDS else list(values)
        return self._columns[name]

    def numbered(self, name: str, ids: Collection[str]) -> Sequence[int]:
        """Return a column of ids as their places among `ids`. One that is not among them gets the place after all."""
        known_ids, numbers = self._numbered.get(name, (None, ()))
        if known_ids != list(ids):
            places = dict(zip(ids, count()))
            numbers = array("q", list(map(places.get, self.column(name), repeat(len(places)))))
            self._numbered[name] = list(ids), numbers
        return numbers

    @cached_property
    def _columns(self) -> dict[str, Sequence[Any]]:
        return {}

    @cached_property
    def _numbered(self) -> dict[str, tuple[list[str], Sequence[int]]]:
        return {}

    @cached_property
    def slots(self) -> dict[object, Any]:
        """Return where the planner that made this table notes its own numbers for the rows, to find them quickly."""
        return {}

    @cached_property
    def order_ends(self) -> dict[str, int]:
        """Return the latest end of each order's operations."""
        return dict(sorted(zip(self.column("order"), self.column("end"), strict=True), key=itemgetter(1)))

    @cached_property
    def by_order(self) -> dict[str, tuple[Operation, ...]]:
        """Group the operations by order, in the sequence in which they are listed."""
        return {name: tuple(rows) for name, rows in grouped(self.column("order"), self).items()}


@dataclass(frozen=True)
class PlanInForce:
    """The table that was adopted last, and the part of it that each order was given as its `planned`.

    An event that changes an order's plan gives it another `planned`, and only such orders are read row by row.
    The orders always say the whole plan, so this takes no part in comparing or storing states.
    """

    table: OperationTable = field(default=OperationTable(), compare=False, repr=False)
    parts: dict[str, tuple[Operation, ...]] = field(default_factory=dict, compare=False, repr=False)


class Baseline(Mapping[str, dict[str, Operation]]):
    """The table of the last final schedule, which reads as a dictionary by order and step."""

    def __init__(self, operations: Iterable[Operation] = ()) -> None:
        self.table = OperationTable.of(operations)

    def __getitem__(self, order: str) -> dict[str, Operation]:
        return {operation.step: operation for operation in self.table.by_order[order]}

    def __iter__(self) -> Iterator[str]:
        return iter(self.table.by_order)

    def __len__(self) -> int:
        return len(self.table.by_order)

    def __repr__(self) -> str:
        return repr(dict(self))

    def without(self, order: str) -> "Baseline":
        """Return the baseline with no operation of this order."""
        return Baseline(operation for operation in self.table if operation.order != order)
