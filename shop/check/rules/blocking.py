"""Checks that a step which blocks keeps its machine for exactly as long as the next step needs it to."""

from collections.abc import Iterator

from ...model.factory import Route, Shop, Step
from ...model.options import step_of
from ...model.rules.blocking import occupants, released_at, waiting_parts
from ...model.schedule import Operation
from ...model.timebase import FOREVER
from ..listing import Listing, has_begun, named


def release_faults(listing: Listing) -> Iterator[str]:
    """Yield each `released` that is missing or wrong. Overlaps until then are checked with the machines."""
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
                listed = (
                    "has no `released`"
                    if operation.released is None
                    else f"is {_released(listing, operation.released)}"
                )
                yield f"{named(operation)} {listed}, but blocks {operation.machine} and is {_released(listing, due)}"
    for was in holding.values():
        if was.order not in state.orders:
            yield from _intruders(listing, was)


def _intruders(listing: Listing, was: Operation) -> Iterator[str]:
    """Yield what is planned on a machine that a closed order still blocks, for a part that was split off it."""
    release = _release_due(listing, was, was)
    planned = [(named(op), op.setup_start) for op in listing.queues.get(was.machine, ()) if op.state == "planned"]
    planned += [("a service", each.start) for each in listing.schedule.services if each.machine == was.machine]
    for name, begin in planned:
        if begin < release:
            yield f"{was.machine}: {name} begins before {named(was)} is {_released(listing, release)}"


def _released(listing: Listing, instant: int) -> str:
    return "never released" if instant >= FOREVER else f"released at {listing.instant(instant)}"


def _release_due(listing: Listing, operation: Operation, begun: Operation | None) -> int:
    """Return when the operation lets go of its machine. `begun` is the same operation on the floor."""
    state, orders = listing.state, [operation.order]
    entry = state.known(operation.order)
    assert entry is not None
    if begun is not None:
        if (known := released_at(state, entry, begun)) is not None:
            return known
        orders = waiting_parts(state, begun)
    release = operation.end
    for name in orders:
        steps = listing.orders.get(name, [])
        # The route of a part that was split off begins with the step that follows.
        skipped = [step.id for step in entry.order.route(operation.route).steps].index(operation.step) + 1
        following = next(iter(steps[skipped:] if name == operation.order else steps), None)
        if following is not None:
            release = max(
                release, following.start if step_of(entry.order, operation).blocks == "start" else following.end
            )
        elif name in listing.unscheduled:
            return FOREVER
    return release


def held_for_good(listing: Listing) -> set[str]:
    """Return the machines that the schedule never frees."""
    machines = listing.state.shop.machines
    held = (operation.machine for operation in listing.schedule.operations if operation.machine_free >= FOREVER)
    unlisted = (was for was in occupants(listing.state) if was.order not in listing.state.orders)
    stuck = {was.machine for was in unlisted if _release_due(listing, was, was) >= FOREVER}
    return {name for name in held if not machines[name].unlimited} | stuck


def route_warnings(shop: Shop, route: Route) -> Iterator[tuple[Step, str]]:
    """Yield each step whose `blocks` has no effect, with the reason."""
    for step in route.steps:
        if step.blocks and step is route.steps[-1]:
            yield step, "`blocks` has no effect on a last step; it belongs on the step whose machine stays occupied"
        elif step.blocks and all(shop.machines[name].unlimited for name in step.machines):
            yield step, "`blocks` has no effect, since an unlimited machine is never full"
