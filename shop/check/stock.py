"""Checks that no planned start takes a material's stock below 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..model.factory import Route
from ..model.options import output_of, work_to_plan
from ..model.state import OrderState
from .listing import Listing, named

TOLERANCE = 1e-6
"""Amounts are sums of fractions, so a stock is short only below this much under 0."""


class _StockChange(NamedTuple):
    """Records an amount that comes into stock or, if it is negative, leaves it."""

    at: int
    amount: float
    cause: str


def stock_faults(listing: Listing) -> Iterator[str]:
    """Yield a message for the first planned start that finds too little of each material."""
    for name, movements in _movements(listing).items():
        level = listing.state.materials[name].stock
        for at, amount, cause in sorted(movements, key=lambda movement: (movement.at, movement.amount < 0)):
            if amount < 0 and level + amount < -TOLERANCE:
                yield f"{cause} takes {-amount:.10g} of {name} at {listing.instant(at)}, but the stock is {level:.10g}"
                break
            level += amount


def surplus(listing: Listing) -> dict[str, float]:
    """Return what is left of each material once everything in the schedule is done."""
    return {
        name: listing.state.materials[name].stock + sum(movement.amount for movement in movements)
        for name, movements in _movements(listing).items()
    }


def is_covered(listing: Listing, entry: OrderState, route: Route, left: Mapping[str, float]) -> bool:
    """Return whether the materials that the schedule leaves over are enough for the rest of the route."""
    stock = dict(left)
    for step in route.steps[len(entry.begun) :] if stock else ():
        work = work_to_plan(listing.state, entry, step, next(iter(step.machines)))
        for name, amount in work.consumes.items():
            stock[name] -= amount
            if stock[name] < -TOLERANCE:
                return False
        for name, amount in work.produces.items():
            stock[name] += amount
    return True


def awaited_materials(listing: Listing) -> set[str]:
    """Return the materials of which the schedule takes more than is in stock now, so that some work must wait."""
    return {
        name
        for name, movements in _movements(listing).items()
        if listing.state.materials[name].stock + sum(min(movement.amount, 0) for movement in movements) < -TOLERANCE
    }


def _movements(listing: Listing) -> dict[str, list[_StockChange]]:
    state = listing.state
    movements: defaultdict[str, list[_StockChange]] = defaultdict(list)
    for name in state.materials:
        movements[name] = [_StockChange(receipt.at, receipt.quantity, "a receipt") for receipt in state.receipts(name)]
    for operation in listing.schedule.operations if movements else ():
        entry, step = state.orders[operation.order], listing.step(operation)
        if operation.state == "running":
            for name, amount in output_of(entry, step).items():
                movements[name].append(_StockChange(operation.end, amount, named(operation)))
        elif operation.state != "done" and (step.consumes or step.produces):
            work = work_to_plan(state, entry, step, operation.machine)
            for name, amount in work.consumes.items():
                movements[name].append(_StockChange(operation.start, -amount, named(operation)))
            for name, amount in work.produces.items():
                movements[name].append(_StockChange(operation.end, amount, named(operation)))
    return movements
