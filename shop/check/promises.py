"""Checks that a replan keeps the setups under way, the pins and the freeze window."""

from collections import Counter
from collections.abc import Iterator

from ..model.options import can_do, fits_in, machines_for, open_routes, step_of, work_to_plan
from ..model.rules.blocking import occupants, waiting_parts
from ..model.schedule import Operation
from ..model.state import OrderState, State
from .batches import load_of
from .listing import Listing, has_begun, named
from .rules.blocking import held_for_good
from .rules.feeds import can_follow_pins, keeps_feeds, waits_for_itself
from .rules.people import can_be_staffed
from .rules.services import is_due_before
from .stock import awaited_materials, is_covered, surplus


def setup_faults(listing: Listing) -> Iterator[str]:
    """Yield a message for each setup under way that the schedule abandons without need."""
    for was in _setups(listing):
        now = listing.find(was)
        kept = now is not None and (now.state, now.machine, now.setup_start) == ("setup", was.machine, was.setup_start)
        if not kept and was.order not in listing.unscheduled and not _may_be_given_up(listing, was):
            yield f"{named(was)} has been in setup on {was.machine} since {listing.instant(was.setup_start)}"


def _setups(listing: Listing) -> list[Operation]:
    return [op for entry in listing.state.orders.values() for op in entry.planned if op.state == "setup"]


def _may_be_given_up(listing: Listing, setup: Operation) -> bool:
    """Return whether the setup's route has become impossible, or work or material that it needs is delayed."""
    state, entry = listing.state, listing.state.orders[setup.order]
    if setup.route not in {route.id for route in open_routes(state, entry)} or _left_for_material(listing, entry):
        return True
    for step in entry.order.route(setup.route).steps[len(entry.begun) :]:
        if not any(can_be_staffed(state, entry.order, step, machine) for machine in step.machines):
            return True
    mates = [other for other in _setups(listing) if other.machine == setup.machine]
    if is_due_before(state, mates) or not _can_keep_machines(state, entry, held_for_good(listing)):
        return True
    awaited = [] if entry.begun else [name for name in entry.order.after if name in state.orders]
    alone = setup.batch is None and not step_of(entry.order, setup).consumes
    if entry.planned[0] is setup and not awaited and alone:
        return len(entry.pins) > 1  # pins may contradict each other
    return setup.order not in _undisturbed(listing)


def _can_keep_machines(state: State, entry: OrderState, lost: set[str]) -> bool:
    """Tell whether the order's planned machines still feed each other, can be staffed, and are not blocked for good."""
    return (
        keeps_feeds(state, entry)
        and not (lost & {was.machine for was in entry.planned} or waits_for_itself(state, entry))
        and all(can_be_staffed(state, entry.order, step_of(entry.order, was), was.machine) for was in entry.planned)
    )


def _left_for_material(listing: Listing, entry: OrderState) -> bool:
    """Return whether the order has left a route that needs more of a material than the schedule has left."""
    listed = listing.orders.get(entry.order.id)
    if not listed or listed[-1].route == entry.planned[0].route:
        return False
    takes = Counter[str]()
    for was in entry.planned:
        takes.update(work_to_plan(listing.state, entry, step_of(entry.order, was), was.machine).consumes)
    return any(takes[name] > max(left, 0) for name, left in surplus(listing).items())


def pin_faults(listing: Listing) -> Iterator[str]:
    """Yield a message for each pin that could be followed and is not."""
    for name, entry in listing.state.orders.items():
        steps = listing.orders.get(name, [])
        if not entry.pins or all(map(has_begun, steps)):
            continue
        for operation in steps:
            if has_begun(operation) or (pin := entry.pins.get(operation.step)) is None:
                continue
            if pin.start is not None and operation.start < pin.start:
                yield f"{named(operation)} starts before {listing.instant(pin.start)}, where it is pinned"
            if pin.machine not in (None, operation.machine) and _could_follow_pin(listing, entry, operation):
                yield f"{named(operation)} is on {operation.machine}, but is pinned to {pin.machine}"


def _could_follow_pin(listing: Listing, entry: OrderState, operation: Operation) -> bool:
    state, machine = listing.state, str(entry.pins[operation.step].machine)
    routes = open_routes(state, entry) if len(entry.pins) == 1 else [entry.order.route(operation.route)]
    lost, left = held_for_good(listing), surplus(listing)
    routes = [route for route in routes if route.id == operation.route or is_covered(listing, entry, route, left)]
    return any(
        machines_for(state, entry, step) == [machine] and can_follow_pins(state, entry, route, lost)
        for route in routes
        for step in route.steps
        if step.id == operation.step
    )


def freeze_faults(listing: Listing) -> Iterator[str]:
    """Yield a message for each operation in the freeze window that has lost its machine or its place."""
    state = listing.state
    if not state.shop.freeze:
        return
    plan = {(op.order, op.step): op for entry in state.orders.values() for op in entry.planned}
    # An order that is in a blocked machine may have to leave it before frozen work can go on.
    leaving = {name for occupant in occupants(state) for name in waiting_parts(state, occupant)}
    for was in _frozen(listing):
        operation = listing.find(was)
        if operation is None or operation.machine != was.machine:
            yield f"{named(was)} is frozen on {was.machine}, yet has moved"
            continue
        if state.shop.machines[was.machine].unlimited:
            continue  # it has no queue in which to lose a place
        queue = listing.queues[was.machine]
        for other in queue[: queue.index(operation)]:
            old = plan.get((other.order, other.step))
            was_ahead = old is not None and old.machine == was.machine and old.start <= was.start
            is_ahead = other.state == "planned" and other.setup_start < operation.end
            is_ahead = is_ahead and (other.batch is None or other.batch != operation.batch)
            may_pass = other.order in leaving or other.step in state.orders[other.order].pins
            if is_ahead and not (was_ahead or may_pass):
                yield f"{named(was)} is frozen on {was.machine}, yet {named(other)} has moved ahead of it"


def _frozen(listing: Listing) -> Iterator[Operation]:
    """Find the operations in the freeze window that no event has forced to move."""
    state, undisturbed = listing.state, _undisturbed(listing)
    for name, entry in state.orders.items():
        for was in entry.planned if name in undisturbed and _is_in_step(state, entry) else ():
            restarted = was.setup_start < state.now and state.machines[was.machine].outage is not None
            if was.state == "planned" and was.setup_start < state.now + state.shop.freeze and not restarted:
                yield was


def _undisturbed(listing: Listing) -> set[str]:
    """Find the orders whose plan is still feasible, together with the plans of all that they wait for."""
    orders = listing.state.orders
    names = {name for name, entry in orders.items() if _is_undisturbed(listing, entry)}
    lost = held_for_good(listing)
    names = {name for name in names if _can_keep_machines(listing.state, orders[name], lost)}
    if awaited := awaited_materials(listing):
        names = {name for name in names if not _takes_any(orders[name], awaited)}
    batches = _batches(listing.state)
    setups = {operation.machine: operation for operation in _setups(listing)}

    def is_behind_a_change(operation: Operation) -> bool:
        setup = setups.get(operation.machine, operation)
        waits = orders[setup.order].planned[0] is not setup or bool(orders[setup.order].order.after)
        in_doubt = setup.order not in names or not _is_in_step(listing.state, orders[setup.order])
        return setup is not operation and waits and (in_doubt or operation.start <= setup.start)

    def is_in_a_changed_batch(operation: Operation) -> bool:
        if operation.batch is None:
            return False
        mates = batches[operation.machine, operation.batch]
        return mates is None or not mates <= names

    while changed := {
        name
        for name in names
        if _waits_on_a_change(listing, name, names)
        or any(is_behind_a_change(op) or is_in_a_changed_batch(op) for op in orders[name].planned)
    }:
        names -= changed
    return names


def _takes_any(entry: OrderState, materials: set[str]) -> bool:
    return any(materials & step_of(entry.order, operation).consumes.keys() for operation in entry.planned)


def _batches(state: State) -> dict[tuple[str, str], set[str] | None]:
    """Find the orders of each batch in the plan. A batch that has grown too big or lost a member gets None."""
    runs: dict[tuple[str, str], list[Operation]] = {}
    for operation in (op for entry in state.orders.values() for op in entry.planned):
        if operation.batch is not None:
            runs.setdefault((operation.machine, operation.batch), []).append(operation)
    batches: dict[tuple[str, str], set[str] | None] = {}
    for (machine, batch), run in runs.items():
        fits = fits_in(state.shop.machines[machine].batch, load_of(state, run))
        batches[machine, batch] = {operation.order for operation in run} if fits else None
    for was in (op for steps in state.baseline.values() for op in steps.values()) if runs else ():
        if was.batch is not None and was.order not in (batches.get((was.machine, was.batch)) or (was.order,)):
            batches[was.machine, was.batch] = None
    return batches


def _is_undisturbed(listing: Listing, entry: OrderState) -> bool:
    """Return whether the order can keep its route and its machines, and nothing has delayed its start."""
    state, order, planned = listing.state, entry.order, entry.planned
    if not planned:
        return order.id not in listing.unscheduled and all(map(has_begun, listing.orders.get(order.id, ())))
    steps = order.route(planned[0].route).steps[len(entry.begun) :]
    waits = (entry.held_until, None if entry.begun else order.release)
    return (
        order.id not in listing.unscheduled
        and not entry.pins
        and not _left_for_material(listing, entry)
        and len(steps) == len(planned)
        and all(until is None or until <= planned[0].start for until in waits)
        and all(can_do(state, order, step, was.machine) for step, was in zip(steps, planned, strict=True))
    )


def _waits_on_a_change(listing: Listing, name: str, undisturbed: set[str]) -> bool:
    orders = listing.state.orders
    return not orders[name].begun and any(
        other in orders and other not in undisturbed for other in orders[name].order.after
    )


def _is_in_step(state: State, entry: OrderState) -> bool:
    """Return whether the order is still planned after all that it waits for, which a report may have changed."""
    before = [] if entry.begun else [state.orders[name] for name in entry.order.after if name in state.orders]
    starts = sorted(operation.start for other in before for operation in other.planned)
    starts += [operation.start for operation in entry.planned]
    return starts == sorted(starts)
