"""Works out how the time from now to an order's end is spent, row by row.

A row accounts for the time from the end of its order's earlier rows to its own end. First comes what keeps the order
from being ready: lag, release, hold, other orders, material and a pin. `at_machine` accounts for the rest.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..model.schedule import Service
from .at_machine import AtMachine
from .columns import Columns, Whole, whole
from .obstacles import Details, Share
from .stock import shortages


def shares_of(
    columns: Columns, services: Sequence[Service], wanted: NDArray[np.bool_], rough: bool = False
) -> list[Share]:
    """Divide each row's time among its causes. The result is exact only for the `wanted` rows.

    With `rough`, a step that needs people or a resource and waits at a free machine is taken to wait for them.
    """
    readiness = _Readiness(columns)
    until_ready = list(readiness.shares())
    return [*until_ready, *AtMachine(columns, services, readiness.ready, readiness.begin, rough).shares(wanted)]


class _Readiness:
    """Yields the causes of the time until each row's order is ready for it, and advances `ready` as it goes."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        first = np.zeros(len(columns) + 1, bool)
        first[columns.first_row] = True
        self._is_first = first[:-1]
        self.ready = np.where(self._is_first, 0, np.roll(columns.reach, 1))
        self.begin = np.maximum(columns.start, self.ready)

    def shares(self) -> Iterator[Share]:
        for cause, until, details in self._conditions():
            seconds = np.maximum(np.minimum(until, self.begin) - self.ready, 0)
            self.ready = self.ready + seconds
            yield Share(cause, seconds, details)

    def _conditions(self) -> Iterator[tuple[str, Whole, Callable[[Whole], list[Details]] | None]]:
        columns, now = self._columns, self._columns.now
        entries = columns.entries
        if any(lags := [step.lag for step in columns.steps]):
            yield "lag", np.where(self._is_first, 0, np.roll(columns.end + whole(lags), 1)), None
        for cause, instants in (
            ("release", [entry.order.release for entry in entries]),
            ("hold", [entry.held_until for entry in entries]),
        ):
            if instants.count(None) < len(instants):
                yield cause, whole([0 if at is None else at - now for at in instants])[columns.order], None
        if awaited := self._awaited():
            until = np.zeros(len(entries), np.int64)
            until[list(awaited)] = [end for end, _ in awaited.values()]
            yield (
                "after",
                until[columns.order],
                lambda rows: [{"orders": awaited[order][1]} for order in columns.order[rows].tolist()],
            )
        if short := {row: (at - now, name) for name, row, at in sorted(shortages(columns), key=itemgetter(2))}:
            until = np.zeros(len(columns), np.int64)
            until[list(short)] = [at for at, _ in short.values()]
            yield "material", until, lambda rows: [{"material": short[row][1]} for row in rows.tolist()]
        if pins := dict(self._pins()):
            until = np.zeros(len(columns), np.int64)
            until[list(pins)] = list(pins.values())
            yield "pin", until, self._pinned_machine

    def _awaited(self) -> dict[int, tuple[int, list[str]]]:
        """Give, for each order that waits for others, when the last of them ends and which they are."""
        columns = self._columns
        waiting = [(place, entry.order.after) for place, entry in enumerate(columns.entries) if entry.order.after]
        if not waiting:
            return {}
        names = list(columns.state.orders)
        ends = {names[order]: end for order, end in zip(columns.order.tolist(), columns.reach.tolist(), strict=True)}
        return {
            place: (max(ends[name] for name in open_ones), open_ones)
            for place, after in waiting
            if (open_ones := [name for name in after if name in ends])
        }

    def _pins(self) -> Iterator[tuple[int, int]]:
        columns = self._columns
        for place in [place for place, entry in enumerate(columns.entries) if entry.pins]:
            for row in range(columns.first_row[place], columns.first_row[place + 1]):
                pin = columns.entries[place].pins.get(columns.steps[row].id)
                if pin is not None and pin.start is not None:
                    yield row, pin.start - columns.now

    def _pinned_machine(self, rows: Whole) -> list[Details]:
        return [{"machine": operation.machine} for operation in self._columns.operations_at(rows.tolist())]
