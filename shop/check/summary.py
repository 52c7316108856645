"""Checks what a schedule states about itself: its unscheduled orders, its broken limits and its objective."""

import math
from collections.abc import Iterator

from msgspec.structs import asdict

from ..measures.objective import objective_of
from ..model.factory import Order, Route, Step
from ..model.limits import MAX_DURATION
from ..model.options import can_do, duration, is_stopped, routes_left
from ..model.state import OrderState, State
from ..model.timebase import FOREVER
from .limits import broken_limits
from .listing import Listing
from .rules.blocking import held_for_good
from .rules.feeds import machines_split_off, may_follow
from .rules.people import staffed_hours
from .stock import is_covered, surplus

_OPTIONAL_TERMS = ("late", "flow", "cost")
"""A schedule may leave these out where they have no weight, as those of earlier releases do."""


def unscheduled_faults(listing: Listing) -> Iterator[str]:
    """Yield each order that is unscheduled without a reason, or that could have followed all other work."""
    state, schedule = listing.state, listing.schedule
    if not schedule.unscheduled:
        return
    last_end = max([state.now, *(operation.end for operation in schedule.operations)])
    left = surplus(listing)
    for listed in schedule.unscheduled:
        entry = state.orders[listed.order]
        if not listed.reason.strip():
            yield f"order {listed.order} is unscheduled with no reason given"
        if not state.history_known or is_stopped(entry) or entry.missing or listing.unscheduled & {*entry.order.after}:
            continue
        routes = [route for route in routes_left(entry) if is_covered(listing, entry, route, left)]
        if any(_latest_end(listing, entry, route, last_end) < state.now + MAX_DURATION for route in routes):
            yield f"order {listed.order} is unscheduled, but nothing stands in its way"


def _latest_end(listing: Listing, entry: OrderState, route: Route, begin: int) -> int:
    """Return when the route would end if it followed all other work, or FOREVER if it cannot be followed."""
    state, order = listing.state, entry.order
    waits = (order.release, entry.held_until, *(pin.start for pin in entry.pins.values()))
    returns = (resource.until for resource in state.resources.values())
    clock = max(instant for instant in (begin, *waits, *returns) if instant is not None)
    if entry.begun and len(route.steps) == len(entry.begun) and route.id != entry.begun[0].route:
        return FOREVER
    lost, reached = held_for_good(listing), [operation.machine for operation in entry.begun[-1:]]
    sources = machines_split_off(state, entry)
    if entry.begun and (own := listing.find(entry.begun[-1])) and own.machine_free >= FOREVER:
        others = (op for op in listing.queues[own.machine] if op.order != order.id)
        lost -= set() if any(op.machine_free >= FOREVER for op in others) else {own.machine}
    for index, step in enumerate(route.steps):
        if index >= len(entry.begun):
            ends = {
                machine: end
                for machine in step.machines
                if machine not in lost and can_do(state, order, step, machine)
                if index or all(state.shop.feeds(source, machine) for source in sources)
                if not index or any(may_follow(state.shop, route.steps[index - 1], at, step, machine) for at in reached)
                if (end := _end_on(state, order, step, machine, clock)) is not None
            }
            clock, reached = max(ends.values(), default=FOREVER), list(ends)
        clock += step.lag
        if clock >= state.now + MAX_DURATION:
            return FOREVER
    return clock


def _end_on(state: State, order: Order, step: Step, machine: str, begin: int) -> int | None:
    """Return when the step would end there. It is None if only overtime or handovers could make room for it."""
    if (hours := staffed_hours(state, order, step, machine)) is None:
        return None
    span = hours.span(begin, duration(state, order, step, machine), step.interruptible)
    return FOREVER if span is None else span[1]


def violation_faults(listing: Listing) -> Iterator[str]:
    """Check that the schedule's `violations` are exactly the limits that it breaks."""
    state, schedule = listing.state, listing.schedule
    found = broken_limits(state, schedule.operations, schedule.unscheduled)
    broken, told = ({(it.kind, it.order, it.step): it.by for it in listed} for listed in (found, schedule.violations))
    for limit in broken | told:
        kind, order, step = limit
        subject = f"order {order}, step {step}: {'a forbidden changeover' if kind == 'changeover' else f'its {kind}'}"
        by, told_by = broken.get(limit), told.get(limit)
        if limit not in told:
            how = f"is passed by {listing.duration(by)}" if by else "is missed" if kind == "pin" else "is made"
            yield f"{subject} {how}, but is not in violations"
        elif limit not in broken:
            if state.history_known or kind != "changeover":  # else the machine's family is only a guess
                yield f"{subject} is in violations, but the limit is kept"
        elif by is not None and told_by is not None and abs(by - told_by) > 1:
            yield f"{subject} is passed by {listing.duration(by)}, but violations says {listing.duration(told_by)}"


def objective_faults(listing: Listing) -> Iterator[str]:
    """Yield each term of the objective that differs from the value computed from the operations."""
    schedule = listing.schedule
    told = asdict(schedule.objective)
    for term, value in asdict(
        objective_of(listing.state, schedule.operations, schedule.unscheduled, schedule.services)
    ).items():
        if term in _OPTIONAL_TERMS and not told[term] and not getattr(listing.state.shop.objective, term):
            continue
        if not math.isclose(told[term], value, rel_tol=1e-7, abs_tol=1e-3):
            yield f"objective.{term} is {told[term]:.10g}, but the operations give {value:.10g}"
