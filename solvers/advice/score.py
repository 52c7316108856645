"""Scores a plan so that plans with and without a lever can be compared. Due dates and weights are those without it."""

from collections.abc import Sequence
from typing import NamedTuple

from retakt.shop.insight.outlook import order_ends
from retakt.shop.measures.objective import order_terms, weighed
from retakt.shop.measures.ranking import Faults, faults_of
from retakt.shop.measures.stability import weights_in_force
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from .shortfalls import missing_units


class Score(NamedTuple):
    """Says how good a plan is. Costs are in the shop's `time_unit`, and leave out the price of change."""

    faults: Faults
    missing: float  # units that have no plan, or that orders will be short of
    value: float  # what is to be lowered: `total`, or the one order's lateness
    total: float
    makespan: float
    violations: int
    late: int  # orders
    ends: dict[str, int | None]

    @property
    def troubles(self) -> tuple[Faults, float]:
        """The faults and missing units, which no gain in the value makes up for."""
        return self.faults, self.missing

    @property
    def rank(self) -> tuple[Faults, float, float, float, float]:
        """The rank of a schedule, with missing units and the order's lateness before the total. Lower is better."""
        return self[:5]


def score_of(state: State, after: State, schedule: Schedule, order: str | None, parts: Sequence[str] = ()) -> Score:
    """Measure a schedule of the floor `after`, which is `state` with or without a lever.

    `parts` are an order and those split off it, which count as one that ends with the last.
    """
    ends, violations, unit = order_ends(schedule), list(schedule.violations), state.shop.timebase.unit
    if listed := [ends.pop(name) for name in parts if name in ends]:
        known = [end for end in listed if end is not None]
        ends[parts[0]] = max(known) if len(known) == len(listed) else None
        overdue = [one for one in violations if one.kind == "deadline" and one.order in parts]
        for violation in sorted(overdue, key=lambda one: one.by or 0)[:-1]:
            violations.remove(violation)
    stuck = sum(end is None for end in ends.values())
    ends = {name: end for name, end in ends.items() if name in state.orders}
    planned, objective = {name: end for name, end in ends.items() if end is not None}, schedule.objective
    others = {term: getattr(objective, term) * unit for term in ("makespan", "setup", "cost")}
    value = total = weighed(weights_in_force(state), unit, order_terms(state, planned), **others).total
    lateness = {
        name: (end - due) / unit
        for name, end in planned.items()
        if (due := state.orders[name].order.due) is not None and not state.orders[name].cancelled
    }
    if order is not None:
        value = max(lateness[order], 0) if order in lateness else (planned.get(order, state.now) - state.now) / unit
    faults = faults_of(stuck, violations)
    late = sum(by > 0 for by in lateness.values())
    missing = missing_units(after, schedule, None if order is None else {order, *(parts if order in parts else ())})
    return Score(faults, missing, value, total, objective.makespan, len(violations), late, ends)
