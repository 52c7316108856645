"""One open order as the engine sees it: what is fixed, and what is left to choose."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from retakt.shop.model.account import units_of, with_units
from retakt.shop.model.factory import Step
from retakt.shop.model.options import passed_on, step_of, transfer_of
from retakt.shop.model.schedule import Operation
from retakt.shop.model.state import OrderState, State

from ...problem import NEVER, NO_TIME, Array, Float64, Int64, Record
from .choices import Choices
from .slots import Slots
from .task_rows import packer


class DatesRecord(Record):
    """The dates and weights of an order. Times are instants, not counted from now, so that the rows can be reused."""

    due: Int64
    deadline: Int64
    tardiness: Float64
    earliness: Float64
    release: Int64  # NO_TIME if it has none
    earliest: Int64  # these three are for its first task, as in `TASK`
    latest: Int64
    last_parts: Int64


DATES = DatesRecord.dtype()
LABELS = ("key", "route", "order", "step", "quantity", "done", "meta")
"""The columns of a table of operations that are known before their tasks are planned."""

Turn = tuple[int, int, int, str, str, int]
"""A key that sorts planned operations by time and keeps a batch together. It ends with the order and an index."""

_dates = packer(DATES)


class FixedWork(NamedTuple):
    """An operation that is running or frozen, with its step."""

    operation: Operation
    step: Step


class OpenOrder(Struct, frozen=True, eq=False):
    """An open order with its rows. When an event touches the order, a new one is made."""

    entry: OrderState
    begun: tuple[Operation, ...]  # with their `quantity`, `done` and `meta` as they are now
    choices: Choices
    dates: bytes
    slots: bytes  # of SLOT, by task
    labels: Array  # of objects: a row of LABELS for each task
    running: list[FixedWork]
    waits_for: tuple[str, ...]
    first_setup: int  # the soonest `setup_start` in its plan; NO_TIME if a setup is under way
    front: Turn | None  # of the first operation in its plan
    lasts: bool  # False if it must be made anew even when its entry and its machines are unchanged


def open_order(state: State, slots: Slots, entry: OrderState, choices: Choices) -> OpenOrder:
    """Return the order with these choices for the steps that have not begun."""
    order, dated = entry.order, entry.order.due is not None
    earliest, latest, last_parts = _readiness(state, entry)
    steps = [(route.id, step) for route, steps, _ in choices.candidates for step in steps]
    labels = [
        ((order.id, step.id), route, order.id, step.id, *units_of(entry, step), step.meta) for route, step in steps
    ]
    return OpenOrder(
        entry,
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
        slots.of([key for key, *_ in labels], [route for route, _ in steps]).tobytes(),
        np.fromiter(chain.from_iterable(labels), object).reshape(-1, len(LABELS)),
        [FixedWork(op, step_of(order, op)) for op in entry.begun if op.state == "running"],
        () if entry.begun else order.after,
        *_beginning(entry.planned),
        not choices.in_overtime and (last_parts == NO_TIME or last_parts <= state.now),
    )


def with_entry(order: OpenOrder, entry: OrderState) -> OpenOrder | None:
    """Return the order with this entry, or None if the entry has changed in anything but its plan."""
    if replace(entry, planned=order.entry.planned) != order.entry:
        return None
    first_setup, front = _beginning(entry.planned)
    return replace(order, entry=entry, first_setup=first_setup, front=front)


def _beginning(planned: tuple[Operation, ...]) -> tuple[int, Turn | None]:
    if not planned:
        return NEVER, None
    return min([NO_TIME if op.state == "setup" else op.setup_start for op in planned]), turn_of(planned[0], 0)


def turn_of(operation: Operation, index: int) -> Turn:
    """Return the operation's sort key. `index` is its position in its order's plan."""
    return operation.start, operation.end, operation.setup_start, operation.machine, operation.order, index


def _readiness(state: State, entry: OrderState) -> tuple[int, int, int]:
    """Return the earliest and the latest start of the order's next step, and when its last units arrive."""
    held = NO_TIME if entry.held_until is None else entry.held_until
    if not entry.begun:
        return max(held, NO_TIME if entry.order.release is None else entry.order.release), NEVER, NO_TIME
    last = entry.begun[-1]
    step = step_of(entry.order, last)
    latest = NEVER if step.max_wait is None else last.end + step.max_wait
    if transfer_of(state, entry, step, last.machine) is None:
        return max(held, last.end + step.lag), latest, NO_TIME
    return max(held, passed_on(state, entry, last) + step.lag), latest, last.end + step.lag
