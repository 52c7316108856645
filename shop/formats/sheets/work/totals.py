"""Adds up a shop's work in hours, so that a person can tell whether its sheets were read correctly."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ....model.factory import Order, Shop, Step

_LONGEST = 5


class StepPreview(NamedTuple):
    """Describes one step as it will be planned. Times are in seconds, on its quickest machine."""

    order: str
    step: str
    machines: list[str]
    quantity: float
    setup: int
    work: int
    due: int | None

    @property
    def hours(self) -> float:
        """Return the step's setup and work together, in hours."""
        return (self.setup + self.work) / 3600


def _pieces(order: Order, step: Step) -> float:
    return step.units_for(order.quantity) - step.done


def planned_steps(shop: Shop) -> Iterator[StepPreview]:
    """List the steps of each order's first route, or without orders those of one piece of each product."""
    products = (Order(id=product.id, routes=product.routes) for product in shop.products.values())
    for order in shop.orders.values() or products:
        for step in order.routes[0].steps:
            pieces = _pieces(order, step)
            work = step.duration(min(step.machines, key=step.machines.__getitem__), pieces)
            yield StepPreview(order.id, step.id, [*step.machines], pieces, step.setup or 0, work, order.due)


def longest_steps(shop: Shop) -> list[StepPreview]:
    """Pick the few steps that take longest."""
    return heapq.nlargest(_LONGEST, planned_steps(shop), key=lambda step: step.setup + step.work)


def hours_by_machine(shop: Shop) -> dict[str, float]:
    """Add up setup and work by machine, the most first. A step is shared evenly among its machines."""
    seconds: dict[str, float] = defaultdict(float)
    for order in shop.orders.values():
        for step in order.routes[0].steps:
            for machine in step.machines:
                time = step.duration(machine, _pieces(order, step)) + (step.setup or 0)
                seconds[machine] += time / len(step.machines)
    return {machine: seconds[machine] / 3600 for machine in sorted(seconds, key=lambda machine: -seconds[machine])}
