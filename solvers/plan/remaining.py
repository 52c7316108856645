"""The work that remains: which orders can be planned, and why the others cannot."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

from retakt.shop.measures.objective import families_left
from retakt.shop.measures.stability import NearPrices, WeightsInForce, prices_in_force
from retakt.shop.model.calendars import DAY
from retakt.shop.model.factory import SetUpFor
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER

from ..problem import NO_TIME
from .live import LivePlan
from .rows.open_order import FixedWork, OpenOrder
from .rows.rules.blocking import Occupant, occupants_of
from .shortage import find_shortage

LONGEST_PLAN = 200 * 366 * DAY
MOST_ROOM = 2 * 366 * DAY


@dataclass(frozen=True)
class Remaining:
    """The work that remains, with everything else that is needed to make a problem of it."""

    state: State
    live: LivePlan
    weights: WeightsInForce
    near: NearPrices
    horizon: int  # how far from now calendars are written out
    orders: dict[str, OpenOrder]  # every open one
    to_plan: dict[str, OpenOrder]  # those with tasks, each after those it waits for
    unscheduled: dict[str, str]  # the reason for each
    families_left: Mapping[str, SetUpFor | None]  # by machine in setup: its family if that setup is given up
    running: list[FixedWork]
    occupants: list[Occupant]
    frozen: list[FixedWork]  # among the tasks, and first in every sequence, in this order
    whole: bool = True  # False if scarce materials have ruled out orders or routes that another plan might keep

    @cached_property
    def without_tasks(self) -> dict[str, OpenOrder]:
        """The open orders that are not in `to_plan`."""
        return {name: order for name, order in self.orders.items() if name not in self.to_plan}


@dataclass
class Lessons:
    """What failed attempts to plan have shown, so that the next attempt can avoid it."""

    freezing: bool = True  # False if, by a rounding, the frozen work turns out to miss a material
    thawed: set[str] = field(default_factory=set)  # work that takes these materials is not frozen, as it may deadlock
    unfrozen: set[str] = field(default_factory=set)  # orders whose frozen work has proved impossible to keep
    horizon: int | None = None  # set if the estimated horizon has proved too short
    unscheduled: dict[str, str] = field(default_factory=dict)  # with the reasons
    routes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by order: those that have led to no deadlock
    avoided: dict[str, tuple[tuple[str, str], ...]] = field(default_factory=dict)  # by order, as in its `Scope`
    miss_overtime: set[str] = field(default_factory=set)  # orders that come too late for the overtime they need

    def avoid(self, order: str, step: str, machine: str) -> None:
        """Keep the order's step off that machine in the next attempts."""
        self.avoided[order] = (*self.avoided.get(order, ()), (step, machine))


def find_remaining(state: State, live: LivePlan, lessons: Lessons) -> Remaining:
    """Return the work that remains to be planned. None of it is marked as frozen yet."""
    orders = _in_waiting_order(live.orders(state))

    def narrowed(name: str, **limits: Any) -> OpenOrder:
        return live.order(state, orders[name].entry, orders[name].choices.scope._replace(**limits))

    orders = orders | {name: narrowed(name, overtime=False) for name in lessons.miss_overtime}
    orders |= {name: narrowed(name, routes=routes) for name, routes in lessons.routes.items()}
    orders |= {name: narrowed(name, avoided=avoided) for name, avoided in lessons.avoided.items()}
    occupants, blocked = occupants_of(state), dict[str, str]()

    def sort_out(excluded: Mapping[str, str]) -> tuple[dict[str, OpenOrder], dict[str, str]]:
        """Split the orders into those to plan and the unscheduled, and rule out the machines that the latter block."""
        while True:
            to_plan, unscheduled = _sort_out(state, orders, excluded)
            stuck = {one.operation.machine: name for one in occupants for name in one.releasers if name not in to_plan}
            if not (stuck := {machine: name for machine, name in stuck.items() if machine not in blocked}):
                return to_plan, unscheduled
            blocked.update(stuck)
            for name, order in to_plan.items():
                if not order.choices.relies_on.isdisjoint(stuck):
                    orders[name] = narrowed(name, blocked=tuple(blocked.items()))

    to_plan, unscheduled = sort_out(lessons.unscheduled)
    running, whole = [work for order in orders.values() for work in order.running], not lessons.routes
    if state.shop.materials and (shortage := find_shortage(state, to_plan, running)):
        orders |= {name: narrowed(name, first=route) for name, route in shortage.routes.items()}
        to_plan, unscheduled = sort_out(shortage.reasons | lessons.unscheduled)
        for name, reason in shortage.reasons.items():
            if unscheduled[name] != reason:
                unscheduled[name] += f", and {reason}"
        whole &= not shortage.reasons
    left = families_left(state, [order.entry for order in orders.values() if order.first_setup == NO_TIME])
    horizon = lessons.horizon or _likely_horizon(state)
    prices, whole = prices_in_force(state), whole and not (lessons.unscheduled or lessons.avoided)
    return Remaining(state, live, *prices, horizon, orders, to_plan, unscheduled, left, running, occupants, [], whole)


def _in_waiting_order(orders: dict[str, OpenOrder]) -> dict[str, OpenOrder]:
    waits = {name: order.waits_for for name, order in orders.items() if order.waits_for}
    if not waits:
        return orders
    free = {name: order for name, order in orders.items() if name not in waits}
    return free | {name: orders[name] for name in TopologicalSorter(waits).static_order() if name in waits}


def _sort_out(
    state: State, orders: dict[str, OpenOrder], excluded: Mapping[str, str]
) -> tuple[dict[str, OpenOrder], dict[str, str]]:
    to_plan, unscheduled = {}, dict[str, str]()
    for name, order in orders.items():
        choices, reason = order.choices, None
        if not (choices.candidates or choices.reason):
            continue
        if order.waits_for or order.entry.held_until is not None:
            reason = _blockage(state, order, unscheduled)
        if reason := reason or excluded.get(name) or choices.reason:
            unscheduled[name] = reason
        else:
            to_plan[name] = order
    return to_plan, unscheduled


def _blockage(state: State, order: OpenOrder, unscheduled: Mapping[str, str]) -> str | None:
    if (order.entry.held_until or 0) >= FOREVER:
        return "it is held until further notice"
    for other in order.waits_for:
        if other in order.entry.missing or (other in state.orders and state.orders[other].cancelled):
            return f"it waits for {other}, which is cancelled"
        if other in unscheduled:
            return f"it waits for {other}, which is unscheduled"
    return None


def room_beyond(makespan: int) -> int:
    """Return how far past a plan's end the calendars must reach, so that a search can try plans that end later."""
    return min(makespan, MOST_ROOM)


def horizon_for(makespan: int) -> int:
    """Return a horizon that leaves enough room beyond a plan of this length, even if the plan grows a good deal."""
    return min(2 * LONGEST_PLAN, makespan + 2 * room_beyond(makespan) + 56 * DAY)


def _likely_horizon(state: State) -> int:
    """Estimate how far from now to write the calendars out. The repair extends that if its plan comes near the end."""
    if not state.shop.calendars:
        return 2 * LONGEST_PLAN
    ends = [steps[-1].end for entry in state.orders.values() if (steps := entry.planned or entry.begun)]
    ends += [machine.outage[1] for machine in state.machines.values() if machine.outage]
    return horizon_for(max([state.now, *(end for end in ends if end < FOREVER)]) - state.now)
