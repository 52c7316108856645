"""One open order as the engine sees it: what is fixed, what is left to choose, and where that stands in the plan."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from retakt.shop.model.account import with_units
from retakt.shop.model.factory import Step
from retakt.shop.model.options import passed_on, step_of, transfer_of
from retakt.shop.model.schedule import Operation
from retakt.shop.model.state import OrderState, State

from ...problem import NEVER, NO_TIME, NONE, record
from .choices import Choices
from .task_rows import Numbering, packer

DATES = record(
    due=np.int64,
    deadline=np.int64,
    tardiness=np.float64,
    earliness=np.float64,
    release=np.int64,  # NO_TIME if it has none
    earliest=np.int64,  # these three are for its first task, as in `TASK`
    latest=np.int64,
    last_parts=np.int64,
)
"""Of an order. As in all these rows, times are instants and not counted from now, so that they last."""
PLACE = record(machine=np.int64, setup_start=np.int64, start=np.int64, end=np.int64, setup=np.int64)
"""Of a task in a plan. Its `setup` is NONE while that is under way."""

Turn = tuple[int, int, int, str, str, int]
"""Sorts planned operations by their times, and keeps a batch together. It ends with the order and an index."""

_NO_PLACE = (NONE, NO_TIME, NO_TIME, NO_TIME, NONE)
_dates = packer(DATES)


class FixedWork(NamedTuple):
    """An operation that is running or frozen, with its step."""

    operation: Operation
    step: Step


@dataclass(eq=False, slots=True)
class OpenOrder:
    """Never changed: an event that touches the order makes a new one."""

    entry: OrderState
    baseline: Mapping[str, Operation] | None  # its steps in the last final schedule
    begun: tuple[Operation, ...]  # these and `kept` have their `quantity`, `done` and `meta` as they are now
    choices: Choices
    dates: bytes
    kept: list[Operation | None]  # by task: its row in the plan in force
    places: bytes  # of PLACE, for those rows
    old_places: bytes  # the same for each task's step in `baseline`; with no `end` if that was on another route
    running: list[FixedWork]
    waits_for: tuple[str, ...]
    first_setup: int  # the soonest `setup_start` in its plan; NO_TIME if a setup is under way
    front: Turn | None  # of the first operation in its plan
    lasts: bool  # False if it can change though its entry and its choices' machines do not


def open_order(state: State, numbering: Numbering, entry: OrderState, choices: Choices) -> OpenOrder:
    """Return the order with these choices for the steps that have not begun."""
    order, baseline = entry.order, state.baseline.get(entry.order.id)
    kept, dated = rows_by_task(choices, entry.planned), order.due is not None
    earliest, latest, last_parts = _readiness(state, entry)
    places = places_of(numbering, kept)
    return OpenOrder(
        entry,
        baseline,
        tuple([with_units(entry, row) for row in entry.begun]),
        choices,
        _dates(
            due=order.due if dated else NO_TIME,
            deadline=NEVER if order.deadline is None else order.deadline,
            tardiness=order.tardiness_weight * dated,
            earliness=order.earliness_weight * dated,
            release=NO_TIME if order.release is None else order.release,
            earliest=earliest,
            latest=latest,
            last_parts=last_parts,
        ),
        _with_units(entry, choices, kept),
        places,
        places if _is_its_baseline(numbering, kept, baseline) else _old_places(numbering, choices, baseline),
        [FixedWork(op, step_of(order, op)) for op in entry.begun if op.state == "running"],
        () if entry.begun else order.after,
        min([NO_TIME if op.state == "setup" else op.setup_start for op in entry.planned], default=NEVER),
        turn_of(entry.planned[0], 0) if entry.planned else None,
        not choices.in_overtime and (last_parts == NO_TIME or last_parts <= state.now),
    )


def _with_units(entry: OrderState, choices: Choices, kept: list[Operation | None]) -> list[Operation | None]:
    quantity, is_plain = entry.order.quantity, not (entry.steps or entry.lots)
    return [
        row
        if row is None or (is_plain and row.quantity == quantity and row.done is None and row.meta == step.meta)
        else with_units(entry, row)
        for row, step in zip(kept, choices.steps, strict=True)
    ]


def turn_of(operation: Operation, index: int) -> Turn:
    """`index` is its place in its order's plan."""
    return operation.start, operation.end, operation.setup_start, operation.machine, operation.order, index


def rows_by_task(choices: Choices, operations: Sequence[Operation]) -> list[Operation | None]:
    """For each task, the one of its order's operations that is that step on that route. They are in step order."""
    if len(choices.candidates) == 1 and len(operations) == len(choices.steps):
        first, (route, steps, _) = operations[0], choices.candidates[0]
        if first.route == route.id and first.step == steps[0].id:
            return list(operations)
    rows = {(operation.route, operation.step): operation for operation in operations}
    return [rows.get((route.id, step.id)) for route, steps, _ in choices.candidates for step in steps]


def places_of(numbering: Numbering, rows: Iterable[Operation | None]) -> bytes:
    """Rows of PLACE."""
    machines, places = numbering.machines, list[int]()
    for row in rows:
        if row is None:
            places += _NO_PLACE
        else:
            setup = row.setup if row.state == "planned" else NONE
            places += (machines.get(row.machine, NONE), row.setup_start, row.start, row.end, setup)
    return array("q", places).tobytes()


def _is_its_baseline(
    numbering: Numbering, kept: list[Operation | None], baseline: Mapping[str, Operation] | None
) -> bool:
    if baseline is None:
        return not any(kept)
    return list(baseline.values())[-len(kept) :] == kept and all(
        row and row.machine in numbering.machines for row in kept
    )


def _old_places(numbering: Numbering, choices: Choices, baseline: Mapping[str, Operation] | None) -> bytes:
    machines, places = numbering.machines, list[int]()
    for route, steps, _ in choices.candidates:
        for step in steps:
            if baseline is None or (old := baseline.get(step.id)) is None:
                places += _NO_PLACE
            else:
                end = old.end if old.route == route.id else NO_TIME
                places += (machines.get(old.machine, len(machines)), old.setup_start, old.start, end, NONE)
    return array("q", places).tobytes()


def _readiness(state: State, entry: OrderState) -> tuple[int, int, int]:
    """When its next step may start, when it should at the latest, and when the last parts reach it if it overlaps."""
    held = NO_TIME if entry.held_until is None else entry.held_until
    if not entry.begun:
        return max(held, NO_TIME if entry.order.release is None else entry.order.release), NEVER, NO_TIME
    last = entry.begun[-1]
    step = step_of(entry.order, last)
    latest = NEVER if step.max_wait is None else last.end + step.max_wait
    if transfer_of(state, entry, step, last.machine) is None:
        return max(held, last.end + step.lag), latest, NO_TIME
    return max(held, passed_on(state, entry, last) + step.lag), latest, last.end + step.lag
