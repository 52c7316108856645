"""Checks that a step which blocks keeps its machine for exactly as long as the next step needs it to."""

from collections.abc import Iterator

from ...model.factory import Route, Shop, Step
from ...model.rules.blocking import occupants, released_at, waiting_parts
from ...model.schedule import Operation
from ...model.timebase import FOREVER
from ..listing import Listing, has_begun, named


def release_faults(listing: Listing) -> Iterator[str]:
    """Yield each `released` that is missing or wrong. That nothing else uses the machine until then is checked there."""
    state = listing.state
    holding = {(operation.order, operation.step): operation for operation in occupants(state)}
    for operation in listing.schedule.operations:
        if listing.step(operation).blocks is None:
            if operation.machine_free != operation.end:
                yield f"{named(operation)} is {_released(listing, operation.machine_free)}, but does not block"
        elif state.shop.machines[operation.machine].unlimited:
            continue
        elif has_begun(operation) and (operation.order, operation.step) not in holding:
            if operation.machine_free > max(state.now, operation.end):
                yield f"{named(operation)} is {_released(listing, operation.machine_free)}, but has let go already"
        else:
            due = _release_due(listing, operation, holding.get((operation.order, operation.step)))
            if operation.released != due:
                listed = "has no `released`" if operation.released is None else f"is {_released(listing, operation.released)}"
                yield f"{named(operation)} {listed}, but blocks {operation.machine} and is {_released(listing, due)}"


def _released(listing: Listing, instant: int) -> str:
    return "never released" if instant >= FOREVER else f"released at {listing.instant(instant)}"


def _release_due(listing: Listing, operation: Operation, begun: Operation | None) -> int:
    """Return when the operation lets go of its machine. `begun` is the same operation on the floor."""
    state, orders = listing.state, [operation.order]
    entry = state.orders[operation.order]
    if begun is not None:
        if (known := released_at(state, entry, begun)) is not None:
            return known
        orders = waiting_parts(state, begun)
    release = operation.end
    for name in orders:
        steps = listing.orders.get(name, [])
        following = _following(listing, operation, steps)
        if following is not None:
            release = max(release, following.start if listing.step(operation).blocks == "start" else following.end)
        elif name in listing.unscheduled:
            return FOREVER
    return release


def _following(listing: Listing, operation: Operation, steps: list[Operation]) -> Operation | None:
    """Find the step after this operation among those of its order, or of a part that was split off it."""
    if any(other.step == operation.step for other in steps):
        return next((other for other in steps if listing.place(other) > listing.place(operation)), None)
    route = listing.state.orders[operation.order].order.route(operation.route)
    earlier = {step.id for step in route.steps[: listing.place(operation)]}
    return next((other for other in steps if other.step not in earlier), None)


def held_for_good(listing: Listing) -> set[str]:
    """Return the machines that the schedule never frees."""
    machines = listing.state.shop.machines
    held = (operation.machine for operation in listing.schedule.operations if operation.machine_free >= FOREVER)
    return {name for name in held if not machines[name].unlimited}


def route_warnings(shop: Shop, route: Route) -> Iterator[tuple[Step, str]]:
    """Yield each step whose `blocks` has no effect, with the reason."""
    for step in route.steps:
        if step.blocks and step is route.steps[-1]:
            yield step, "`blocks` has no effect on a last step; it belongs on the step whose machine stays occupied"
        elif step.blocks and all(shop.machines[name].unlimited for name in step.machines):
            yield step, "`blocks` has no effect, since an unlimited machine is never full"
