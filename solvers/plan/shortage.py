"""Decides, where materials are scarce, on routes that they cover, and which orders to leave out if there are none.

It leaves out as few as it can, and among as few the least urgent. Only totals count here, for an order can wait for
any receipt. The repair finds the rare order that the totals cover but that can never be the next to start.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from retakt.shop.model.options import output_of
from retakt.shop.model.state import State

from ..problem import NEVER, NO_TIME, NONE, Array
from .covering import RouteTable, cheapen, cover
from .rows.choices import Choices
from .rows.open_order import FixedWork, OpenOrder

MOST_SETS_TRIED = 3000
"""If there are at most this many sets of orders of a given size, all of them are tried."""
MOST_SEARCHES = 8
"""The routes of all orders are searched again at most this often, to make room for an order that was left out."""
CHANGE_OF_ROUTE = 2.0
"""What it costs to leave the route of the plan in force. A route of twice the mean length costs 1."""
_ROUNDING = 1e-12


class Shortage(NamedTuple):
    """The orders that are left out, and the routes that are chosen, because materials are scarce."""

    reasons: dict[str, str]  # by order that is left out
    routes: dict[str, str]  # by order: the route chosen for it, unless that is its first and no other was planned


def supply(state: State, running: Iterable[FixedWork]) -> dict[str, float]:
    """Return how much of each material there will be if no more work begins."""
    total = {
        name: material.stock + sum(receipt.quantity for receipt in state.receipts(name))
        for name, material in state.materials.items()
    }
    for operation, step in running:
        for name, amount in output_of(state.orders[operation.order], step).items():
            total[name] += amount
    return total


def freeze_edge(state: State) -> int:
    """Return the instant before which an order's `first_setup` must lie for that work to be frozen."""
    return state.now + state.shop.freeze if state.shop.freeze else NO_TIME + 1


def urgency(order: OpenOrder, edge: int = NO_TIME) -> tuple[bool, int, int, float]:
    """Return a key that is higher for an order with a better claim to scarce material.

    Orders that have begun or are frozen come first, and then dates and weight decide.
    """
    spec = order.entry.order
    due = NEVER if spec.due is None else spec.due
    return (
        bool(order.begun) or order.first_setup < edge,
        -min(due, NEVER if spec.deadline is None else spec.deadline),
        -due,
        spec.tardiness_weight,
    )


def lacking(amounts: Mapping[str, float]) -> str:
    """Return the reason to show for an order that lacks these amounts."""
    return f"it lacks {' and '.join(f'{amount:.10g} of {name}' for name, amount in amounts.items())}"


def find_shortage(state: State, to_plan: Mapping[str, OpenOrder], running: Iterable[FixedWork]) -> Shortage | None:
    """Choose routes and orders to leave out. Return None if the materials cover every order on any of its routes."""
    stock = supply(state, running)
    if not (scarce := _scarce(stock, to_plan.values())):
        return None
    # Of two that are as urgent, the one listed later gives way.
    edge = freeze_edge(state)
    orders = sorted(to_plan.values(), key=lambda order: urgency(order, edge), reverse=True)[::-1]
    balance = _MaterialBalance(orders, scarce, np.array([stock[name] for name in scarce]), edge)
    balance.settle()
    reasons = {
        orders[index].entry.order.id: lacking({scarce[at]: missing[at] for at in np.flatnonzero(missing).tolist()})
        for index, missing in balance.shortfalls()
        if missing.any()
    }
    places = (balance.chosen - balance.table.first[:-1]).tolist()
    routes = {
        order.entry.order.id: order.choices.candidates[place].route.id
        for order, place, out in zip(orders, places, balance.out.tolist(), strict=True)
        if not out and (place or _planned_route(order))
    }
    return Shortage(reasons, routes)


def _scarce(stock: Mapping[str, float], orders: Iterable[OpenOrder]) -> list[str]:
    """Return the materials that run out if every order takes the route that leaves least of them."""
    left, counts = dict(stock), dict[Choices, int]()
    for order in orders:
        if order.choices.flows:
            counts[order.choices] = counts.get(order.choices, 0) + 1
    taken = set()
    for choices, count in counts.items():
        flows = choices.flows
        for name in set().union(*flows):
            least = min([flow.get(name, 0) for flow in flows])
            left[name] += count * least
            if least < 0:
                taken.add(name)
    return [name for name in stock if name in taken and left[name] < -_ROUNDING * max(1, abs(stock[name]))]


class _MaterialBalance:
    """The orders in rising urgency, each on one route, and the balance that they leave of the scarce materials."""

    def __init__(self, orders: list[OpenOrder], scarce: list[str], stock: Array, edge: int) -> None:
        self.frozen = np.array(
            [order.first_setup < edge for order in orders]
        )  # these keep their route, unless left out
        self.table, self.scale = _route_table(orders, scarce)
        self.chosen = np.lexsort((self.table.cost, np.repeat(np.arange(len(orders)), np.diff(self.table.first))))
        self.chosen = self.chosen[self.table.first[:-1]]
        self.flows = self.table.flows[self.chosen]
        self.balance = stock / self.scale + self.flows.sum(axis=0)
        self.tolerance = _ROUNDING * (np.abs(stock) / self.scale + np.abs(self.flows).sum(axis=0))
        self.out = np.zeros(len(orders), np.bool_)
        index = {order.entry.order.id: at for at, order in enumerate(orders)}
        self.waits = {
            at: [index[name] for name in order.waits_for if name in index]
            for at, order in enumerate(orders)
            if order.waits_for
        }

    def settle(self) -> None:
        """Search for covered routes. If that fails, leave orders out, and search for room for each of them again."""
        if not self._change_routes():
            self._leave_out()
            most = np.maximum.reduceat(self.table.flows, self.table.first[:-1])
            searches = 0
            for index in np.flatnonzero(self.out)[::-1].tolist():
                at_best = self.balance + (most - self.flows)[~self.out].sum(axis=0) + most[index]
                if (at_best >= -self.tolerance).all() and not self.out[self.waits.get(index, [])].any():
                    self._make_room(index)
                    if (searches := searches + 1) == MOST_SEARCHES:
                        break
            while sum(self._take_back_on_any_route(index) for index in np.flatnonzero(self.out)[::-1].tolist()):
                pass
        cheapen(self.table, self._with_a_choice()[::-1].copy(), self.chosen, self.balance + self.tolerance)
        self._follow_chosen()

    def shortfalls(self) -> Iterator[tuple[int, Array]]:
        """Yield each order that is left out, with what it lacks after more urgent ones have taken what is left."""
        left, out = self.balance, np.flatnonzero(self.out)[::-1].tolist()
        for index in sorted(out, key=lambda index: bool(self.out[self.waits.get(index, [])].any())):
            takes = np.maximum(-self._options(index), 0)
            takes = takes[self._missing(np.maximum(left, 0) - takes).argmin()]
            missing = np.where(takes > 0, takes - left, 0)
            yield index, np.where(missing > self.tolerance, missing * self.scale, 0)
            left = np.where(takes > 0, np.maximum(left - takes, 0), left)

    def _options(self, index: int) -> Array:
        return self.table.flows[self.table.first[index] : self.table.first[index + 1]]

    def _with_a_choice(self) -> Array:
        return np.flatnonzero(~self.out & (np.diff(self.table.first) > 1))

    def _follow_chosen(self) -> None:
        flows = self.table.flows[self.chosen]
        self.balance, self.flows = self.balance + (flows - self.flows)[~self.out].sum(axis=0), flows

    def _change_routes(self, returning: int = NONE) -> bool:
        free = self._with_a_choice()
        covered = cover(
            self.table, free[~self.frozen[free] | (free == returning)], self.chosen, self.balance + self.tolerance
        )
        self._follow_chosen()
        return covered

    def _make_room(self, index: int) -> None:
        before = self.chosen.copy()
        self._set(index, False)
        if not self._change_routes(index):
            self.chosen = before
            self._follow_chosen()
            self._set(index, True)

    def _leave_out(self) -> None:
        """Leave orders out greedily until nothing is short, take back those that fit, then look for a better set."""
        self._cover()
        for index in np.flatnonzero(self.out)[::-1].tolist():
            self._take_back(index)
        if self.out.any() and not self.waits:
            self._try_every_set()

    def _missing(self, balance: Array) -> Array:
        return np.maximum(-balance - self.tolerance, 0).sum(axis=-1)

    def _set(self, index: int, out: bool) -> None:
        self.out[index] = out
        self.balance += self.flows[index] * (-1 if out else 1)

    def _cover(self) -> None:
        with_it = self._dependants()
        flows, counts = self.flows.copy(), np.ones(len(self.out))
        while (short := self.balance < -self.tolerance).any():
            for index, others in with_it.items():
                group = [index, *(other for other in others if not self.out[other])]
                flows[index], counts[index] = self.flows[group].sum(axis=0), len(group)
            takers = np.flatnonzero(~self.out & (self.flows[:, short] < 0).any(axis=1))
            if not len(takers):  # the floor has overdrawn a stock that nothing planned takes from
                return
            relief = (self._missing(self.balance) - self._missing(self.balance - flows[takers])) / counts[takers]
            chosen = int(takers[relief.round(9).argmax()])
            for index in (chosen, *with_it.get(chosen, ())):
                if not self.out[index]:
                    self._set(index, True)

    def _dependants(self) -> dict[int, set[int]]:
        """Return, by order, all the orders that wait for it, directly or indirectly."""
        dependants: dict[int, set[int]] = {}
        for index, awaited in self.waits.items():
            pending = list(awaited)
            while pending:
                if index not in (known := dependants.setdefault(other := pending.pop(), set())):
                    known.add(index)
                    pending += self.waits.get(other, ())
        return dependants

    def _take_back(self, index: int) -> None:
        """Take a left-out order back if it fits, or else in exchange for the least urgent that makes room."""
        if self.out[self.waits.get(index, [])].any():
            return
        floor = np.minimum(self.balance, 0) - self.tolerance
        after = self.balance + self.flows[index]
        if (after >= floor).all():
            self._set(index, False)
            return
        makes_room = ~self.out[:index] & (after - self.flows[:index] >= floor).all(axis=1)
        for other, awaited in self.waits.items() if makes_room.any() else ():
            if other == index or not self.out[other]:
                makes_room[[each for each in awaited if each < index]] = False
        if makes_room.any():
            self._set(index, False)
            self._set(int(makes_room.argmax()), True)

    def _take_back_on_any_route(self, index: int) -> bool:
        """Take a left-out order back if the materials now cover any of its routes, and tell whether they do."""
        options = self._options(index)
        fits = (self.balance + options >= np.minimum(self.balance, 0) - self.tolerance).all(axis=1)
        if not fits.any() or self.out[self.waits.get(index, [])].any():
            return False
        self.chosen[index], self.flows[index] = self.table.first[index] + fits.argmax(), options[fits.argmax()]
        self._set(index, False)
        return True

    def _try_every_set(self) -> None:
        takers = np.flatnonzero((self.flows < 0).any(axis=1))
        whole, floor = self.balance + self.flows[self.out].sum(axis=0), np.minimum(self.balance, 0) - self.tolerance
        for size in range(1, self.out.sum() + 1):
            if not 0 < comb(len(takers), size) <= MOST_SETS_TRIED:
                continue
            sets = np.array(list(combinations(takers.tolist(), size)))
            if len(sets := sets[(whole - self.flows[sets].sum(axis=1) >= floor).all(axis=1)]):
                best = sets[np.lexsort(sets.T)[0]]  # the one whose most urgent member is least urgent
                self.out[:], self.balance = False, whole - self.flows[best].sum(axis=0)
                self.out[best] = True
                return


def _route_table(orders: list[OpenOrder], scarce: list[str]) -> tuple[RouteTable, Array]:
    """Return the table of the orders' routes, and the amount of each material that is 1 in it."""
    rows = {choices: _route_rows(choices, scarce) for choices in {order.choices for order in orders}}
    table = np.concatenate([rows[order.choices] for order in orders])
    first = np.cumsum([0, *(len(order.choices.candidates) for order in orders)])
    cost, scale = table[:, 0] / (2 * table[:, 0].mean() or 1), np.maximum(np.abs(table[:, 1:]).max(axis=0), _ROUNDING)
    for index, order in enumerate(orders):
        if (planned := _planned_route(order)) is not None:
            cost[first[index] : first[index + 1]] += CHANGE_OF_ROUTE
            cost[first[index] + planned] = 0
    return RouteTable(first, np.ascontiguousarray(table[:, 1:] / scale), cost), scale


def _route_rows(choices: Choices, scarce: list[str]) -> Array:
    """Return a row for each route: its working time on the quickest machines, then its flow of each material."""
    lengths = [sum(work.modes["duration"].min() for work in way.work) for way in choices.candidates]
    flows = choices.flows or [{}] * len(lengths)
    return np.column_stack((lengths, [[flow.get(name, 0.0) for name in scarce] for flow in flows]))


def _planned_route(order: OpenOrder) -> int | None:
    """Return the place of the route in force among the candidates, if the order has a choice and such a route."""
    if len(order.choices.candidates) < 2 or not order.entry.planned:
        return None
    routes = [candidate.route.id for candidate in order.choices.candidates]
    return routes.index(route) if (route := order.entry.planned[0].route) in routes else None
