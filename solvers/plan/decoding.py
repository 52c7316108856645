"""Holds a timed solution as columns, from which one machine's queue or all operations are made on demand."""

from array import array
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, count
from operator import attrgetter, itemgetter
from typing import Any

import numpy as np
from msgspec.structs import replace

from retakt.shop.model.schedule import Operation, OperationTable, Service

from ..problem import NONE, Array, Solution
from ..timing.evaluation import timetable_of
from ..timing.timetable import place_setups
from .arrays import Encoded
from .rows.open_order import LABELS
from .rule_columns import people_column, released_column, services_of, with_releases

_SPAN = attrgetter("start", "end")
_STATES = np.array(["planned", "setup"], object)


class Plan:
    """The times of a solution whose sequence begins with the frozen work. It is never changed.

    Each column has one entry for each position in the sequence, and its times are instants.
    """

    def __init__(self, encoded: Encoded, solution: Solution) -> None:
        self.encoded, self.solution, self.remaining = encoded, solution, encoded.remaining
        problem, now = encoded.problem, encoded.remaining.state.now
        self.timetable = timetable = timetable_of(problem, solution)
        place_setups(problem, solution, timetable)
        self.tasks = tasks = solution.sequence.astype(np.intp)
        self.first_member = timetable.batch[tasks]
        self.columns = {
            "machine": problem.modes["machine"][solution.mode[tasks]].astype(np.int64),
            "setup_start": timetable.setup_start[tasks] + now,
            "start": timetable.start[tasks] + now,
            "end": timetable.end[tasks] + now,
            "setup": timetable.setup[tasks],
        }
        self.in_setup = np.zeros(len(tasks), np.bool_)
        first_on = dict[str, tuple[int, Operation]]()
        for position, (operation, _) in enumerate(self.remaining.frozen):
            first, leader = first_on.setdefault(operation.machine, (position, operation))
            if operation.state == "setup" and self.first_member[position] == self.first_member[first]:
                self.in_setup[position] = True
                self.columns["setup_start"][position] = leader.setup_start
                self.columns["setup"][position] = leader.setup

    @cached_property
    def setups(self) -> Array:
        """The column of setup times, for the setups that have not begun. Only the first member of a batch has one."""
        return self.columns["setup"] * (self.first_member == self.tasks) * ~self.in_setup

    @cached_property
    def running_costs(self) -> Array:
        """The column of seconds of setup and work, times the machine's rate. A batch counts once."""
        problem = self.encoded.problem
        rates = np.array([spec.rate for spec in self.remaining.state.shop.machines.values()])
        work = np.zeros(len(problem.tasks), np.int64)
        if rates.any():
            np.maximum.at(work, self.first_member, problem.modes["duration"][self.solution.mode[self.tasks]])
        return rates[self.columns["machine"]] * (self.setups + work[self.tasks])

    @cached_property
    def table(self) -> OperationTable:
        """The operations that have begun, and then the one at each position."""
        table, earlier = self.operations_at(slice(None), self.begun), self.encoded.in_force
        table.slots[earlier.slots.identity] = earlier.tasks.take(self.tasks)
        return table

    @cached_property
    def operations(self) -> Sequence[Operation]:
        """The operation at each position."""
        return self.table[len(self.begun) :]

    def queue(self, machine: str) -> list[Operation]:
        """Return the machine's running and planned operations, as in the schedule, without making the others."""
        return list(self.queue_table(machine))

    def queue_table(self, machine: str) -> OperationTable:
        """Return the machine's `queue` as a table."""
        running = [row for row in self.begun if row.machine == machine and row.state != "done"]
        return self.operations_at(np.flatnonzero(self.columns["machine"] == self.encoded.machines[machine]), running)

    @cached_property
    def begun(self) -> list[Operation]:
        """The operations that have begun, by their times. Each names the route that its order now ends on."""
        problem, timed = self.encoded.problem, list[tuple[tuple[int, int], Operation]]()
        chosen = (
            np.flatnonzero(self.solution.mode[problem.routes["first_task"]] != NONE) - problem.orders["first_route"]
        )
        for name, order in self.remaining.orders.items():
            if rows := order.begun:
                if len(order.choices.candidates) > 1 and name in self.encoded.numbers:
                    route = order.choices.candidates[chosen[self.encoded.numbers[name]]].route.id
                else:
                    route = order.choices.candidates[0].route.id if name in self.remaining.to_plan else rows[-1].route
                relabelled = [row if row.route == route else replace(row, route=route) for row in rows]
                # An earlier step may be known to start later than the next, and must still be listed before it.
                timed += zip(accumulate(map(_SPAN, rows), max), relabelled, strict=True)
        begun = [operation for _, operation in sorted(timed, key=itemgetter(0))]
        may_block = len(problem.rules.equipment) or any(one.blockers for one in self.remaining.state.machines.values())
        return with_releases(self.encoded, self.solution, self.timetable, begun) if may_block else begun

    @cached_property
    def services(self) -> tuple[Service, ...]:
        """The services that are under way or planned."""
        return services_of(self.encoded, self.timetable)

    @cached_property
    def _rule_columns(self) -> dict[str, Array]:
        columns, timed = {}, (self.encoded, self.solution, self.timetable)
        if len(self.encoded.problem.rules.equipment):
            columns["released"] = released_column(*timed)
        if self.remaining.state.shop.people:
            columns["people"] = people_column(*timed, self.in_setup)
        return columns

    def operations_at(self, positions: Array | slice, first: Sequence[Operation] = ()) -> OperationTable:
        """Make a table of the `first` operations followed by those at these positions."""
        labels = self.encoded.labels[self.tasks[positions]]
        columns = {name: column[positions] for name, column in self.columns.items()}
        columns |= dict(zip(LABELS, labels.T, strict=True))
        columns["machine"] = np.array(list(self.encoded.machines), object)[columns["machine"]]
        columns["state"] = _STATES[self.in_setup[positions].astype(np.intp)]
        columns["batch"] = self._batch_ids[positions]
        columns |= {name: column[positions] for name, column in self._rule_columns.items()}
        return OperationTable.from_columns({name: _plain(column) for name, column in columns.items()}, first)

    @cached_property
    def _batch_ids(self) -> Array:
        """The column of batch ids. A batch keeps the id that a member had, or gets one with the schedule's version."""
        remaining, column = self.remaining, np.full(len(self.tasks), None)
        members = np.flatnonzero((self.encoded.problem.machines["batch"] > 0)[self.columns["machine"]])
        if not len(members):
            return column
        ids, first_members = dict[int, str | None](), self.first_member[members].tolist()
        olds = self.encoded.in_force.operations(self.tasks[members])
        frozen = members[members < len(remaining.frozen)].tolist()
        olds[: len(frozen)] = [remaining.frozen[position].operation for position in frozen]  # also on another route
        taken = {operation.batch for order in remaining.orders.values() for operation in order.begun} | {None}
        for old, first in zip(olds, first_members, strict=True):
            if first not in ids and old is not None and old.batch not in taken:
                ids[first] = old.batch
                taken.add(old.batch)
        fresh = (name for number in count(1) if (name := f"B{remaining.state.version + 1}-{number}") not in taken)
        ids |= {first: next(fresh) for first in dict.fromkeys(first_members) if first not in ids}
        column[members] = [ids[first] for first in first_members]
        return column


def _plain(column: Array) -> Sequence[Any]:
    return column.tolist() if column.dtype == object else array("q", column.astype(np.int64, copy=False).tobytes())
