"""One measure for plans with and without a lever: the ranking of schedules, by the orders as they are without it."""

from collections.abc import Sequence
from typing import NamedTuple

from retakt.shop.insight.outlook import order_ends
from retakt.shop.measures.objective import order_terms, weighed
from retakt.shop.measures.ranking import Faults, faults_of
from retakt.shop.measures.stability import weights_in_force
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State


class Standing(NamedTuple):
    """How good a plan is. Costs are in the shop's `time_unit`, and leave out the price of change."""

    faults: Faults
    value: float  # what is to be lowered: `total`, or the one order's lateness
    total: float
    makespan: float
    violations: int
    late: int  # orders
    ends: dict[str, int | None]

    @property
    def rank(self) -> tuple[Faults, float, float, float]:
        """The rank of a schedule, with the lateness of the order to help before the total. Lower is better."""
        return self[:4]


def standing_of(state: State, schedule: Schedule, order: str | None, parts: Sequence[str] = ()) -> Standing:
    """Measure a schedule. `parts` are an order and those split off it, which count as one that ends with the last."""
    ends, violations, unit = order_ends(schedule), list(schedule.violations), state.shop.timebase.unit
    if listed := [ends.pop(name) for name in parts if name in ends]:
        known = [end for end in listed if end is not None]
        ends[parts[0]] = max(known) if len(known) == len(listed) else None
        overdue = [one for one in violations if one.kind == "deadline" and one.order in parts]
        for violation in sorted(overdue, key=lambda one: one.by or 0)[:-1]:
            violations.remove(violation)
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
    faults = faults_of(len(ends) - len(planned), violations)
    late = sum(by > 0 for by in lateness.values())
    return Standing(faults, value, total, objective.makespan, len(violations), late, ends)
