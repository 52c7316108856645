"""Works out the schedule's `orders`: when each open order ends, and why the late ones are late."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.account import plain_number, short_of
from ..model.schedule import OperationTable, OrderOutlook, Schedule
from ..model.state import State
from ..model.timebase import FOREVER, Timebase
from .columns import LANE, Columns, Whole, whole
from .obstacles import Share
from .waits import shares_of

MOST_ITEMISED = 2000
"""When late orders have more operations than this, only each one's longest queue and pause say where they are,
and in a repair, which the floor is waiting for, none does."""


def order_outlooks(state: State, schedule: Schedule) -> list[OrderOutlook]:
    """Work out the schedule's `orders`. `state` is the floor that it was made for."""
    columns, timebase = Columns(state, schedule.operations, schedule.now), schedule.timebase
    dues = [None if entry.cancelled else entry.order.due for entry in columns.entries]
    due = whole([FOREVER if instant is None else instant for instant in dues])
    planned = columns.first_row[1:] > columns.first_row[:-1]
    if stuck := {entry.order for entry in schedule.unscheduled}:
        planned &= np.array([name not in stuck for name in state.orders])
    end = np.append(columns.reach, 0)[columns.first_row[1:] - 1] + schedule.now
    shown_end = _instants(timebase, np.where(planned, end, schedule.now))
    shown_due = _instants(timebase, np.where(due < FOREVER, due, schedule.now))
    outlooks: list[OrderOutlook] = [
        {"order": name, "end": ends} if given is None else {"order": name, "end": ends, "due": shown}
        for name, ends, given, shown in zip(state.orders, shown_end, dues, shown_due, strict=True)
    ]
    for place in np.flatnonzero(~planned).tolist():
        outlooks[place]["end"] = None
    for outlook, entry in zip(outlooks, columns.entries, strict=True):
        if entry.split_from:
            outlook["parent"] = entry.split_from[0]
        if entry.lots and (short := short_of(entry)):
            outlook["short"] = plain_number(short)
    late = planned & (end > due)
    if late.any():
        places, whys = np.flatnonzero(late), _explanations(columns, late, schedule)
        for place, time in zip(places.tolist(), _durations(timebase, (end - due)[places]), strict=True):
            outlook = outlooks[place]
            outlook["late"], outlook["why"] = time, whys[place]
    return outlooks


def order_ends(schedule: Schedule) -> dict[str, int | None]:
    """Give the end of each open order, or None if it has no plan."""
    ends = OperationTable.of(schedule.operations).order_ends
    return {**ends, **{entry.order: None for entry in schedule.unscheduled}}


def _explanations(columns: Columns, wanted: NDArray[np.bool_], schedule: Schedule) -> list[list[Any]]:
    """List the `why` of each order. It is empty for those that are not `wanted`."""
    timebase, mask = columns.state.shop.timebase, wanted[columns.order]
    itemised = mask.sum() <= MOST_ITEMISED
    whys: list[list[dict[str, Any]]] = [[] for _ in wanted]
    rough = schedule.phase == "repair" and not itemised
    for share in shares_of(columns, schedule.services, mask, rough):
        cause, seconds = share.cause, share.seconds * mask
        if share.details and not rough and len(rows := _rows_to_name(columns, share, seconds, itemised)):
            parts = columns.order[rows].tolist(), _durations(timebase, seconds[rows]), share.details(rows)
            for order, time, details in zip(*parts, strict=True):
                whys[order].append({"cause": cause, "time": time, **details})
            seconds[rows] = 0
        if seconds.any():
            totals = np.bincount(columns.order, seconds).astype(np.int64)
            orders = np.flatnonzero(totals)
            for order, time in zip(orders.tolist(), _durations(timebase, totals[orders]), strict=True):
                whys[order].append({"cause": cause, "time": time})
    return whys


def _rows_to_name(columns: Columns, share: Share, seconds: Whole, itemised: bool) -> Whole:
    rows = np.flatnonzero(seconds)
    if itemised or share.cause not in ("queue", "closed") or not len(rows):
        return rows
    ranked = rows[np.argsort(columns.order[rows] * LANE + seconds[rows], kind="stable")]
    return ranked[np.diff(columns.order[ranked], append=-1) != 0]


def _durations(timebase: Timebase, seconds: Whole) -> list[Any]:
    units, rest = np.divmod(seconds, timebase.unit)
    return np.round(seconds / timebase.unit, 6).tolist() if rest.any() else units.tolist()


def _instants(timebase: Timebase, instants: Whole) -> list[Any]:
    if timebase.timezone:
        return list(map(_cached_show_instant(timebase), instants.tolist()))
    return _durations(timebase, instants)


@lru_cache(maxsize=4)
def _cached_show_instant(timebase: Timebase) -> Callable[[int], float | str]:
    # Due dates and most ends were in the schedule before.
    return lru_cache(maxsize=2**15)(timebase.show_instant)
