"""A timed solution as columns, from which a machine's queue or all the operations are read when they are needed."""

from functools import cached_property
from itertools import accumulate, count
from operator import attrgetter, itemgetter

import numpy as np
from msgspec.structs import replace

from retakt.shop.model.account import with_units
from retakt.shop.model.schedule import Operation, Service

from ..problem import NONE, Array, Solution
from ..timing.evaluation import timetable_of
from ..timing.timetable import place_setups
from .arrays import Encoded
from .rule_columns import people_column, released_column, services_of, with_releases

_SPAN = attrgetter("start", "end")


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
        """The column of setup times that are still to begin. Only the first member of a batch has one."""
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
    def operations(self) -> list[Operation]:
        """The operation at each position."""
        return self.operations_at(np.arange(len(self.tasks)))

    def queue(self, machine: str) -> list[Operation]:
        """Return what the machine runs and is to run, as the whole schedule lists it, without making all the rest."""
        running = [row for row in self.begun if row.machine == machine and row.state != "done"]
        return running + self.operations_at(np.flatnonzero(self.columns["machine"] == self.encoded.machines[machine]))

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
        return with_releases(self.encoded, self.solution, self.timetable, begun)

    @cached_property
    def services(self) -> tuple[Service, ...]:
        """The services that are under way or planned."""
        return services_of(self.encoded, self.timetable)

    @cached_property
    def _rule_columns(self) -> tuple[Array, Array]:
        timed = self.encoded, self.solution, self.timetable
        return released_column(*timed), people_column(*timed, self.in_setup)

    def operations_at(self, positions: Array) -> list[Operation]:
        """Make the operations at these positions. Where the plan in force has the same row, that object is used."""
        encoded, tasks = self.encoded, self.tasks[positions]
        columns = {name: column[positions] for name, column in self.columns.items()}
        changed = in_batch = self._in_batch[positions]
        changed = changed | bool(len(encoded.problem.rules.equipment) or self.remaining.state.shop.people)
        for name, column in columns.items():
            changed = changed | (column != encoded.places[name][tasks])
        operations: list = encoded.kept[tasks].tolist()
        at, machines, batches = np.flatnonzero(changed), list(encoded.machines), self._batch_ids
        for place, task, batch, in_setup, released, people, machine, setup_start, start, end, setup in zip(
            at.tolist(),
            tasks[at].tolist(),
            np.where(in_batch, self.first_member[positions], NONE)[at].tolist(),
            self.in_setup[positions][at].tolist(),
            *(column[positions][at].tolist() for column in self._rule_columns),
            *(column[at].tolist() for column in columns.values()),
            strict=True,
        ):
            old = operations[place] or self._blank(task)
            operations[place] = Operation(
                old.order,
                old.route,
                old.step,
                machines[machine],
                setup_start,
                start,
                end,
                "setup" if in_setup else "planned",
                setup,
                batches[batch],
                old.quantity,
                old.done,
                old.meta,
                released,
                people,
            )
        return operations

    def _blank(self, task: int) -> Operation:
        order, route, step = self.encoded.key(task)
        return with_units(self.remaining.orders[order].entry, Operation(order, route, step, "", 0, 0, 0))

    @cached_property
    def _in_batch(self) -> Array:
        return (self.encoded.problem.machines["batch"] > 0)[self.columns["machine"]]

    @cached_property
    def _batch_ids(self) -> dict[int, str | None]:
        """The ids by first member. A batch keeps one that a member had; a new one holds the schedule's version."""
        ids: dict[int, str | None] = {NONE: None}
        if not self._in_batch.any():
            return ids
        remaining, first_members = self.remaining, self.first_member[self._in_batch].tolist()
        olds = self.encoded.kept[self.tasks]
        olds[: len(remaining.frozen)] = [operation for operation, _ in remaining.frozen]  # also on another route
        taken = {operation.batch for order in remaining.orders.values() for operation in order.begun} | {None}
        for old, first in zip(olds[self._in_batch].tolist(), first_members, strict=True):
            if first not in ids and old is not None and old.batch not in taken:
                ids[first] = old.batch
                taken.add(old.batch)
        fresh = (name for number in count(1) if (name := f"B{remaining.state.version + 1}-{number}") not in taken)
        return ids | {first: next(fresh) for first in dict.fromkeys(first_members) if first not in ids}
