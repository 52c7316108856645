"""How the time from now to an order's end is spent, row by row.

A row answers for the time from the end of its order's rows before it to its own end. First comes what keeps the order
from being ready (lag, release, hold, other orders, material, a pin), then what keeps the machine from it.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..model.working_time import duty_time, working_time
from .columns import LANE, Columns, Cover, Whole, whole
from .holds import resource_holds
from .hours import Hours, occupancy, unlimited
from .stock import shortages

MOST_NAMED = 5
"""Of the orders ahead in a queue, the last ones are named."""

Details = dict[str, Any]


class Share(NamedTuple):
    """The seconds that each row spends on one cause. With `details`, rows are told apart: it describes those asked."""

    cause: str
    seconds: Whole
    details: Callable[[Whole], list[Details]] | None = None


class Waits:
    """The shares of all rows, which add up to each order's end.

    In `haste`, a step that needs a resource and waits at a free machine is taken to wait for that resource.
    """

    def __init__(self, columns: Columns, haste: bool = False) -> None:
        self._haste = haste
        self._columns = columns
        self._machines = list(columns.state.shop.machines)
        first = np.zeros(len(columns) + 1, bool)
        first[columns.first_row] = True
        self._is_first = first[:-1]
        self.ready = np.where(self._is_first, 0, np.roll(columns.reach, 1))
        self._begin = np.maximum(columns.start, self.ready)

    def shares(self) -> list[Share]:
        """To be asked once. They point back here, so keeping them would tie the whole floor into a cycle."""
        return [*self._until_ready(), *self._at_the_machine()]

    def _until_ready(self) -> Iterator[Share]:
        for cause, until, details in self._gates():
            seconds = np.maximum(np.minimum(until, self._begin) - self.ready, 0)
            self.ready = self.ready + seconds
            yield Share(cause, seconds, details)

    def _gates(self) -> Iterator[tuple[str, Whole, Callable[[Whole], list[Details]] | None]]:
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
            yield "pin", until, self._on_machine

    def _awaited(self) -> dict[int, tuple[int, list[str]]]:
        """For each order that waits for others: when the last of them ends, and which they are."""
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

    def _at_the_machine(self) -> Iterator[Share]:
        columns = self._columns
        hours, machine = Hours(columns), columns.machine
        ready, begin, reach = (hours.worked(machine, at) for at in (self.ready, self._begin, columns.reach))
        taken, left = occupancy(columns, hours)
        work = reach - begin
        absent = self._crew_absent(hours, work)
        yield Share("work", work - absent)
        setup = np.maximum(np.minimum(taken + columns.setup, begin) - np.maximum(taken, ready), 0)
        yield Share("setup", setup)
        queue = self._queue(taken, left, ready, np.clip(taken, ready, begin))
        yield queue
        paused = columns.reach - self.ready - (reach - ready)
        for cause, seconds in hours.pauses(machine, self.ready, columns.reach, paused).items():
            yield Share(cause, seconds, self._on_machine)
        yield Share("closed", absent, self._off_duty)
        idle, bound = begin - ready - setup - queue.seconds, np.zeros_like(work)
        rows = self._maybe_bound(np.flatnonzero(idle).tolist())
        bound[rows] = idle[rows]
        yield Share("resource", bound) if self._haste else Share("idle", bound, self._why_idle)
        yield Share("idle", idle - bound)

    def _maybe_bound(self, rows: list[int]) -> list[int]:
        """Those that a rule could keep from a free machine. The others wait because that is cheaper."""
        columns, steps = self._columns, self._columns.steps
        if self._haste:
            return (
                [row for row in rows if steps[row].needs or steps[row].setup_needs] if columns.state.resources else []
            )
        if any(machine.batch for machine in columns.state.shop.machines.values()):
            return rows
        return [row for row in rows if steps[row].needs or steps[row].setup_needs or not steps[row].interruptible]

    def _crew_absent(self, hours: Hours, work: Whole) -> Whole:
        columns, absent = self._columns, np.zeros_like(work)
        if shifts := {name for name, resource in columns.state.shop.resources.items() if resource.calendar}:
            rows = [row for row, step in enumerate(columns.steps) if step.needs and not shifts.isdisjoint(step.needs)]
            if rows:
                absent[rows] = work[rows] - hours.crewed(rows, self._begin[rows], columns.reach[rows])
        return absent

    def _queue(self, taken: Whole, left: Whole, ready: Whole, turn: Whole) -> Share:
        columns = self._columns
        lanes = columns.machine * LANE
        in_turn = np.argsort(lanes + taken, kind="stable")
        begins = (lanes + taken)[in_turn]
        busy = Cover(begins, (lanes + left)[in_turn])
        seconds = np.empty_like(ready)
        seconds[in_turn] = busy.within(columns.machine[in_turn], ready[in_turn], turn[in_turn])  # sorted is faster
        seconds *= 1 - unlimited(columns)[columns.machine]

        def details(rows: Whole) -> list[Details]:
            first = np.searchsorted(busy.ends, lanes[rows] + ready[rows], "right")
            own = np.searchsorted(begins, lanes[rows] + turn[rows])
            names = np.array(list(columns.state.orders), object)[columns.order[in_turn]].tolist()
            machines, named = self._machines, np.maximum(first, own - MOST_NAMED)
            parts = (part.tolist() for part in (columns.machine[rows], named, own, own - first))
            return [
                {"machine": machines[machine], "orders": names[low:high], "ahead": count}
                for machine, low, high, count in zip(*parts, strict=True)
            ]

        return Share("queue", seconds, details)

    def _on_machine(self, rows: Whole) -> list[Details]:
        return [{"machine": self._machines[machine]} for machine in self._columns.machine[rows].tolist()]

    def _off_duty(self, rows: Whole) -> list[Details]:
        resources, steps = self._columns.state.shop.resources, self._columns.steps
        return [{"resource": next(one for one in steps[row].needs if resources[one].calendar)} for row in rows.tolist()]

    def _why_idle(self, rows: Whole) -> list[Details]:
        """The machine is free and the order ready. What changes at the instant the wait ends is its cause."""
        columns, state = self._columns, self._columns.state
        duty, hours = cache(partial(duty_time, state)), cache(partial(working_time, state))
        comes_on = cache(lambda name, at: bool(duty(name).pauses(at - 1, at)))

        def cause(row: int) -> Details:
            operation, step = columns.operation(row), columns.steps[row]
            for needs, at in ((step.needs, operation.start), (step.setup_needs, operation.setup_start)):
                for name in needs:
                    if holder := self._releases.get((name, at)):
                        return {"cause": "resource", "resource": name, "orders": [holder]}
                    if state.resources[name].until == at:
                        return {"cause": "resource", "resource": name}
                    if comes_on(name, at):
                        return {"cause": "closed", "resource": name}
            place = {"machine": operation.machine}
            if operation.batch is not None and len(members := self._batches[operation.machine, operation.batch]) > 1:
                return place | {"orders": [name for name in members if name != operation.order][:MOST_NAMED]}
            if not step.interruptible and hours(operation.machine).pauses(operation.start - 1, operation.start):
                return place | {"cause": "closed" if state.shop.machines[operation.machine].calendar else "maintenance"}
            return place

        return [cause(row) for row in rows.tolist()]

    @cached_property
    def _releases(self) -> dict[tuple[str, int], str]:
        """The order that gives a resource back at an instant."""
        columns = self._columns
        holds = resource_holds(columns.state, zip(columns.operations, columns.steps, strict=True))
        return {(name, hold.end): hold.order for name, held in holds.items() for hold in held}

    @cached_property
    def _batches(self) -> dict[tuple[str, str], list[str]]:
        members: dict[tuple[str, str], list[str]] = {}
        for operation in self._columns.operations:
            if operation.batch is not None:
                members.setdefault((operation.machine, operation.batch), []).append(operation.order)
        return members
