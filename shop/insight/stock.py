"""Follows the stock of each material through the plan, and finds the operations that wait for it."""

from bisect import bisect_left
from collections.abc import Iterator

from ..model.options import work_to_plan
from .columns import Columns

_ROUNDING = 1e-9


Movement = tuple[int, bool, float, int]
"""When a stock changes, whether the amount is taken, the amount, and the row that does it; -1 for a receipt."""


def movements(columns: Columns) -> dict[str, list[Movement]]:
    """List each material's coming changes in the order of time. At one instant, what arrives comes first."""
    state, now = columns.state, columns.now
    found: dict[str, list[Movement]] = {
        name: [(max(receipt.at, now), False, receipt.quantity, -1) for receipt in state.receipts(name)]
        for name in state.shop.materials
    }
    rows = [row for row, step in enumerate(columns.steps) if step.consumes or step.produces] if found else []
    for row, order, operation in zip(rows, columns.order[rows].tolist(), columns.operations_at(rows), strict=True):
        step, entry = columns.steps[row], columns.entries[order]
        consumes, produces, units = step.consumes, step.produces, max(entry.order.quantity - step.done, 0)
        if entry.lots or step.good_share < 1 or step.later_good_shares:
            work = work_to_plan(state, entry, step, operation.machine)
            consumes, produces, units = work.consumes, work.produces, 1
        for name in consumes if operation.state not in ("running", "done") else ():
            found[name].append((operation.start, True, consumes[name] * units, row))
        for name in produces if operation.state != "done" else ():
            found[name].append((operation.end, False, produces[name] * units, row))
    return {name: sorted(changes) for name, changes in found.items()}


def stock_levels(columns: Columns) -> dict[str, list[tuple[int, float]]]:
    """List each material's stock now, and after each instant at which it changes."""
    levels = {}
    for name, changes in movements(columns).items():
        level = columns.state.materials[name].stock
        at = {columns.now: level}
        for instant, taken, amount, _ in changes:
            level += -amount if taken else amount
            at[instant] = round(level, 6) + 0
        levels[name] = list(at.items())
    return levels


def shortages(columns: Columns) -> Iterator[tuple[str, int, int]]:
    """Yield a material, a row that takes it, and the instant before which there is not enough for that row."""
    for name, changes in movements(columns).items():
        level = columns.state.materials[name].stock
        lows: list[float] = []  # rising: each is the latest level that low
        ended: list[int] = []
        for instant, taken, amount, row in changes:
            while lows and lows[-1] >= level:
                del lows[-1], ended[-1]
            lows.append(level)
            ended.append(instant)
            if taken and (short := bisect_left(lows, amount * (1 - _ROUNDING))):
                yield name, row, ended[short - 1]
            level += -amount if taken else amount
