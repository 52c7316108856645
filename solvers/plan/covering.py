"""Chooses one route for each order so that the materials cover them all, at little cost.

This is a multiple-choice knapsack problem in several dimensions. A local search moves one order at a time, guided by
a Lagrangian multiplier for each material, which rises while that material is short and falls while it is not.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import inline, kernel
from ..problem import Array

MOST_SWEEPS = 2000
MOST_VISITS = 1_000_000
"""On a large shop, sweeps stop after about so many entries of the table are read, but not before `LEAST_SWEEPS`."""
LEAST_SWEEPS = 100
FIRST_PRICE, PRICE_RISE, PRICE_FALL = 0.02, 1.1, 0.98
_NOISE = np.random.default_rng(0).uniform(-0.25, 0.25, 1009)


class RouteTable(NamedTuple):
    """The routes of all orders. Each material is scaled so that the most that any route takes or gives of it is 1."""

    first: Array  # by order: its first row, followed by the number of rows
    flows: Array  # by row and material: what the route adds to the stock
    cost: Array  # by row: about 1 for a route that is much worse than its order's best


def cover(table: RouteTable, orders: Array, chosen: Array, spare: Array) -> bool:
    """Change the rows `chosen` for these orders until no material is short, and return whether that succeeded.

    `spare` is what is left of each material, and is kept up to date. A failure leaves the choice that missed least.
    """
    sweeps = min(MOST_SWEEPS, max(LEAST_SWEEPS, MOST_VISITS // table.flows.size))
    best, prices = chosen.copy(), np.full(len(spare), FIRST_PRICE)
    _search(table, orders, chosen.copy(), spare.copy(), prices, _NOISE, sweeps, best)
    spare += (table.flows[best[orders]] - table.flows[chosen[orders]]).sum(axis=0)
    chosen[:] = best
    return bool((spare >= 0).all())


@inline
def _missing(spare: Array) -> float:
    missing = 0.0
    for material in range(len(spare)):
        missing += max(0.0, -spare[material])
    return missing


@inline
def _move(table: RouteTable, chosen: Array, spare: Array, order: int, row: int) -> None:
    for material in range(len(spare)):
        spare[material] += table.flows[row, material] - table.flows[chosen[order], material]
    chosen[order] = row


@kernel
def _search(
    table: RouteTable, orders: Array, chosen: Array, spare: Array, prices: Array, noise: Array, sweeps: int, best: Array
) -> None:
    least_missing, draws = _missing(spare), 0
    for _ in range(sweeps):
        for order in orders:
            if least_missing == 0:
                return
            cheapest, lowest = chosen[order], np.inf
            for row in range(table.first[order], table.first[order + 1]):
                draws, price = draws + 1, 0.0
                for material in range(len(spare)):
                    taken = table.flows[chosen[order], material] - table.flows[row, material]
                    price += prices[material] * (taken + max(0.0, taken - spare[material]))
                    price += prices[material] * abs(taken) * noise[(draws + material) % len(noise)]
                if table.cost[row] + price < lowest:
                    cheapest, lowest = row, table.cost[row] + price
            _move(table, chosen, spare, order, cheapest)
            if _missing(spare) < least_missing:
                least_missing = _missing(spare)
                for other in orders:
                    best[other] = chosen[other]
        for material in range(len(spare)):
            prices[material] *= PRICE_RISE if spare[material] < 0 else PRICE_FALL


@kernel
def cheapen(table: RouteTable, orders: Array, chosen: Array, spare: Array) -> None:
    """Move each of these orders in turn to the cheapest route that what is spare of the materials allows."""
    for order in orders:
        for row in range(table.first[order], table.first[order + 1]):
            better = table.cost[row] < table.cost[chosen[order]]
            for material in range(len(spare)):
                taken = table.flows[chosen[order], material] - table.flows[row, material]
                better = better and taken <= max(0.0, spare[material])
            if better:
                _move(table, chosen, spare, order, row)
