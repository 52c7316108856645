"""From a solution back to operations. Where the plan in force already has the row, that very object is used."""

from itertools import count
from typing import NamedTuple

import numpy as np

from retakt.shop.model.schedule import Operation

from ..problem import NONE, Array, Solution
from ..timing.evaluation import timetable_of
from ..timing.timetable import place_setups
from .arrays import Encoded
from .remaining import Remaining


class Decoded(NamedTuple):
    """A solution's tasks, in the order of its sequence. Times are instants."""

    tasks: Array
    columns: dict[str, Array]  # the fields of PLACE
    setups: int  # their time in all; a batch has one
    cost: float  # the seconds of setup and work, times their machines' rates; a batch counts once
    operations: list[Operation]


def decode(remaining: Remaining, encoded: Encoded, solution: Solution) -> Decoded:
    """Every operation comes out as planned."""
    problem, tasks, now = encoded.problem, solution.sequence.astype(np.intp), remaining.state.now
    timetable = timetable_of(problem, solution)
    place_setups(problem, solution, timetable)
    machine, first_member = problem.modes["machine"][solution.mode[tasks]], timetable.batch[tasks]
    columns = {
        "machine": machine.astype(np.int64),
        "setup_start": timetable.setup_start[tasks] + now,
        "start": timetable.start[tasks] + now,
        "end": timetable.end[tasks] + now,
        "setup": timetable.setup[tasks],
    }
    changed = in_batch = (problem.machines["batch"] > 0)[machine]
    for name, column in columns.items():
        changed = changed | (column != encoded.places[name][tasks])
    positions, kept = np.flatnonzero(changed), encoded.kept
    operations: list = np.fromiter(kept, object, len(kept))[tasks].tolist()
    batches = _batch_ids(remaining, kept, tasks[in_batch], first_member[in_batch])
    machines = list(remaining.state.shop.machines)
    for position, task, batch, at, setup_start, start, end, setup in zip(
        positions.tolist(),
        tasks[positions].tolist(),
        np.where(in_batch, first_member, NONE)[positions].tolist(),
        *(column[positions].tolist() for column in columns.values()),
        strict=True,
    ):
        old = kept[task]
        order, route, step = encoded.keys[task] if old is None else (old.order, old.route, old.step)
        units = () if old is None else (old.quantity, old.done, old.meta)
        new = Operation(
            order, route, step, machines[at], setup_start, start, end, "planned", setup, batches[batch], *units
        )
        if batch == NONE or new != old:
            operations[position] = new
    setups = columns["setup"] * (first_member == tasks)
    cost = 0.0
    if (rates := np.array([spec.rate for spec in remaining.state.shop.machines.values()])).any():
        work = np.zeros(len(problem.tasks), np.int64)  # by the first member of each batch: that of its longest
        np.maximum.at(work, first_member, problem.modes["duration"][solution.mode[tasks]])
        cost = float((rates[machine] * (setups + work[tasks])).sum())
    return Decoded(tasks, columns, int(setups.sum()), cost, operations)


def _batch_ids(
    remaining: Remaining, kept: list[Operation | None], members: Array, first_members: Array
) -> dict[int, str | None]:
    """By first member. A batch keeps an id that one of its members had; a new id holds the schedule's version."""
    ids: dict[int, str | None] = {NONE: None}
    if not len(members):
        return ids
    taken = {operation.batch for order in remaining.orders.values() for operation in order.fixed} | {None}
    taken |= {operation.batch for operation, _ in remaining.running}  # frozen work is decoded without other orders
    for task, first in zip(members.tolist(), first_members.tolist(), strict=True):
        if first not in ids and (old := kept[task]) is not None and old.batch not in taken:
            ids[first] = old.batch
            taken.add(old.batch)
    fresh = (name for number in count(1) if (name := f"B{remaining.state.version + 1}-{number}") not in taken)
    return ids | {first: next(fresh) for first in dict.fromkeys(first_members.tolist()) if first not in ids}
