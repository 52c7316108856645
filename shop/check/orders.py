"""Checks that each order follows one whole route in sequence, and that work which has begun is unchanged."""

from collections.abc import Iterator
from itertools import pairwise

from ..model.options import duration, is_stopped, passed_on, routes_left, transfer_of, work_to_plan
from ..model.schedule import Operation
from ..model.state import OrderState
from .listing import Listing, has_begun, named
from .rules.staffing import work_hours


def order_faults(listing: Listing) -> Iterator[str]:
    """Yield a message for each fault in an open order's route, begun work or sequence."""
    for name, entry in listing.state.orders.items():
        steps = listing.orders.get(name, [])
        yield from _route_faults(listing, entry, steps)
        yield from _begun_faults(listing, entry, steps)
        if not is_stopped(entry):
            yield from _readiness_faults(listing, entry, steps)
            for before, operation in pairwise(steps):
                yield from _last_parts_faults(listing, entry, before, operation)


def _route_faults(listing: Listing, entry: OrderState, steps: list[Operation]) -> Iterator[str]:
    name = entry.order.id
    stopped = entry.cancelled or name in listing.unscheduled
    if not all(map(has_begun, steps)):
        if stopped:
            yield f"order {name} is {'cancelled' if entry.cancelled else 'unscheduled'}, yet has planned steps"
        elif is_stopped(entry):
            why = f"waits for {entry.missing[0]}, which is cancelled" if entry.missing else "is held with no end"
            yield f"order {name} {why}, yet has planned steps"
    if not steps:
        if not stopped:
            yield f"order {name} is missing: it is neither planned nor unscheduled"
        return
    route = entry.order.route(steps[0].route)
    expected = route.steps[: len(steps)] if stopped else route.steps
    if [(operation.route, operation.step) for operation in steps] != [(route.id, step.id) for step in expected]:
        yield f"order {name} does not follow one whole route"
    if all(route is not other for other in routes_left(entry)):
        yield f"order {name} has begun route {entry.begun[0].route}, which opens differently from route {route.id}"


def _begun_faults(listing: Listing, entry: OrderState, steps: list[Operation]) -> Iterator[str]:
    for was in entry.begun:
        if (operation := listing.find(was)) is None:
            yield f"{named(was)} has begun, yet is not listed"
        elif _facts(operation) != _facts(was):
            span = f"from {listing.instant(was.start)} to {listing.instant(was.end)}"
            yield f"{named(was)} is {was.state} on {was.machine} {span}, yet is listed otherwise"
    begun = {operation.step for operation in entry.begun}
    in_setup = {operation.step for operation in entry.planned if operation.state == "setup"}
    for operation in steps:
        is_known = operation.step in begun or (operation.state == "setup" and operation.step in in_setup)
        if operation.state != "planned" and not is_known:
            yield f"{named(operation)} is listed as {operation.state}, but has not come that far"


def _facts(operation: Operation) -> tuple[str, str, int, int, int]:
    return operation.state, operation.machine, operation.setup_start, operation.start, operation.end


def _readiness_faults(listing: Listing, entry: OrderState, steps: list[Operation]) -> Iterator[str]:
    waits = list(_first_waits(listing, entry))
    if steps and not has_begun(steps[0]):
        for other in entry.order.after:
            if other in listing.unscheduled:
                yield f"order {entry.order.id} is planned although {other}, which it waits for, is not"
    for index, operation in enumerate(steps):
        if not has_begun(operation):
            waits += [] if entry.held_until is None else [(entry.held_until, "its hold ends")]
        elif not index or listing.is_fact(operation) or listing.is_fact(steps[index - 1]):
            waits = []
        anticipatory = listing.state.shop.setup_table(operation.machine).anticipatory
        begins = operation.start if anticipatory or operation.state != "planned" else operation.setup_start
        for until, cause in waits:
            if begins < until:
                yield f"{named(operation)} begins at {listing.instant(begins)}, but {cause} at {listing.instant(until)}"
        if index + 1 < len(steps):
            waits = [_wait_for(listing, entry, operation, steps[index + 1])]


def _wait_for(listing: Listing, entry: OrderState, before: Operation, following: Operation) -> tuple[int, str]:
    step = listing.step(before)
    if transfer_of(listing.state, entry, step, before.machine) is None:
        return before.end + step.lag, f"{'the lag after ' if step.lag else ''}step {step.id} ends"
    if has_begun(following):  # the speed at which the first parts were made is no longer known
        first = before.start
    elif step.people and not has_begun(before):
        first_lot = work_to_plan(listing.state, entry, step, before.machine).first_lot
        span = work_hours(listing, [before]).span(before.start, first_lot) if first_lot else None
        first = before.start if span is None else span[1]
    else:
        first = passed_on(listing.state, entry, before)
    return first + step.lag, f"the first parts of step {step.id} are there"


def _last_parts_faults(listing: Listing, entry: OrderState, before: Operation, operation: Operation) -> Iterator[str]:
    """Check that a step which overlaps the one before does not run out of parts."""
    state, earlier, step = listing.state, listing.step(before), listing.step(operation)
    if has_begun(operation) or (units := transfer_of(state, entry, earlier, before.machine)) is None:
        return
    last, machine = before.end + earlier.lag, operation.machine
    arrival = f"the last parts of step {earlier.id} are there at {listing.instant(last)}"
    if state.shop.machines[machine].batch is not None:
        if operation.start < last:
            yield f"{named(operation)} starts its batch at {listing.instant(operation.start)}, but {arrival}"
        return
    tail = min(
        step.unit_time(machine, units, state.machines[machine].speed), duration(state, entry.order, step, machine)
    )
    if operation.end < last or work_hours(listing, [operation]).worked(last, operation.end) < tail:
        needs = f"and take {listing.duration(tail)}"
        yield f"{named(operation)} ends at {listing.instant(operation.end)}, but {arrival} {needs}"


def _first_waits(listing: Listing, entry: OrderState) -> Iterator[tuple[int, str]]:
    if entry.order.release is not None:
        yield entry.order.release, "its release is"
    for other in entry.order.after:
        if steps := listing.orders.get(other):
            yield max(operation.end for operation in steps), f"order {other} ends"
