"""Works out what is left to plan of an order, and which machines and routes it can still use."""

from typing import NamedTuple

from .factory import Order, Route, Step
from .rules.yields import good_wanted
from .schedule import Operation
from .state import OrderState, State
from .state import step_of as step_of
from .timebase import FOREVER
from .working_time import step_time

_ROUNDING = 1e-9


class Work(NamedTuple):
    """What a step that has not begun, or was put aside, still takes and gives on one machine."""

    quantity: float  # the units it is for
    seconds: int  # working time
    first_lot: int | None  # the working time until the next step may start; None: that waits for the end
    consumes: dict[str, float]  # in all, and nothing if it has taken them before
    produces: dict[str, float]


def part_of(order: Order) -> str | None:
    """Find the part that an order with its own routing is for, if it names one."""
    if order.product is not None or not order.routes or not order.routes[0].steps:
        return None
    first = order.routes[0].steps[0]
    part = first.family.removesuffix(f" {first.id}")  # a step that comes back to a machine has a family of its own
    return None if part == order.id else part


def routes_sharing(order: Order, route_id: str, count: int) -> list[Route]:
    """Return the routes whose first `count` steps are identical to those of the given one."""
    opening = order.route(route_id).steps[:count]
    return [route for route in order.routes if route.id == route_id or route.steps[:count] == opening]


def routes_left(entry: OrderState) -> list[Route]:
    """Return the routes that agree with the work that has begun, or is part done."""
    count = steps_bound(entry)
    if not count or len(entry.order.routes) == 1:
        return list(entry.order.routes)
    return routes_sharing(entry.order, entry.begun[0].route if entry.begun else str(entry.route), count)


def steps_bound(entry: OrderState) -> int:
    """Count the opening steps that a change of route must leave as they are."""
    if not entry.lots or entry.route is None:
        return len(entry.begun)
    states = (entry.step_state(step.id) for step in entry.order.route(entry.route).steps)
    part_done = [count for count, state in enumerate(states, 1) if state.rest is not None or state.rework is not None]
    return max([len(entry.begun), *part_done])


def is_stopped(entry: OrderState) -> bool:
    """Return whether no further step of the order may start, however long it waits."""
    return entry.cancelled or entry.held_until == FOREVER or bool(entry.missing and not entry.begun)


def quantity_of(entry: OrderState, step: Step) -> float:
    """Return the units that a step is for, after any scrap, rework, splits and changes of quantity."""
    lot = entry.lots.get(step.id)
    return max(step.units_for(entry.order.quantity) - step.done, 0) if lot is None else lot.quantity


def output_of(entry: OrderState, step: Step) -> dict[str, float]:
    """Return the amount of each material that the step produces at its end."""
    lot = entry.lots.get(step.id)
    units = max(good_wanted(step, entry.order.quantity) - step.done, 0) if lot is None else lot.output
    return {name: amount * units for name, amount in step.produces.items()}


def duration(state: State, order: Order, step: Step, machine: str) -> int:
    """Return the working time that is still to be planned for the step on that machine."""
    entry, speed = state.orders.get(order.id), state.machines[machine].speed
    lot = entry.lots.get(step.id) if entry else None
    if lot is None or lot.rest is None:
        quantity = max(step.units_for(order.quantity) - step.done, 0) if lot is None else lot.quantity
        return step.duration(machine, quantity, speed)
    return int((lot.rest.fixed + lot.rest.units * step.machines[machine]) / speed + 0.5)


def transfer_of(state: State, entry: OrderState, step: Step, machine: str) -> float | None:
    """Return the size of the step's transfer lot on that machine, or None if the next step waits for all units."""
    if step.transfer is None or state.shop.machines[machine].batch is not None:
        return None
    return step.transfer if step.transfer < quantity_of(entry, step) else None


def work_to_plan(state: State, entry: OrderState, step: Step, machine: str) -> Work:
    """Return what is left to do of a step whose work is not under way, if it runs on that machine."""
    quantity, lot = quantity_of(entry, step), entry.lots.get(step.id)
    seconds, units = duration(state, entry.order, step, machine), transfer_of(state, entry, step, machine)
    first_lot = None if units is None else min(seconds, step.duration(machine, units, state.machines[machine].speed))
    consumes = {} if lot and lot.supplied else {name: amount * quantity for name, amount in step.consumes.items()}
    return Work(quantity, seconds, first_lot, consumes, output_of(entry, step))


def passed_on(state: State, entry: OrderState, operation: Operation) -> int:
    """Return when begun work hands over its first parts: after its first transfer lot, or else at its end.

    The next step may start one `lag` later.
    """
    step = step_of(entry.order, operation)
    if (units := transfer_of(state, entry, step, operation.machine)) is None:
        return operation.end
    machine, count = operation.machine, entry.step_state(step.id).progress
    speed, hours = state.machines[machine].speed, step_time(state, machine, step.needs)
    since, work, latest = operation.start, step.duration(machine, units, speed), operation.end
    if count is not None and count.done is not None:
        if count.done >= units:
            latest = min(latest, count.time)
        else:
            fixed = max(step.duration(machine, 0, speed) - hours.worked(since, count.time), 0)
            since, work = count.time, fixed + step.unit_time(machine, units - count.done, speed)
    span = hours.span(since, work)
    return latest if span is None else min(span[1] if work else since, latest)


def fits_in(capacity: float | None, size: float) -> bool:
    """Return whether a batch of this size fits a machine's `batch`."""
    return capacity is None or size <= capacity * (1 + _ROUNDING)


def can_do(state: State, order: Order, step: Step, machine: str) -> bool:
    """Return whether the machine could ever do the step."""
    outage, spec = state.machines[machine].outage, state.shop.machines[machine]
    if outage is not None and outage[1] >= FOREVER:
        return False
    if spec.batch is not None:
        entry = state.orders.get(order.id)
        if not fits_in(spec.batch, step.size * (quantity_of(entry, step) if entry else step.units_for(order.quantity))):
            return False
    if (step.needs or step.setup_needs) and not _has_crew(state, step, machine):
        return False
    if spec.calendar is None and not step.needs:
        return True
    working, work = step_time(state, machine, step.needs), duration(state, order, step, machine)
    return working.fits(work, step.interruptible) or working.span(state.now, work, step.interruptible) is not None


def machines_for(state: State, entry: OrderState, step: Step) -> list[str]:
    """Return the machines that may do the step. A pin narrows them to its machine, unless that can never do it."""
    if _follows_pin(state, entry, step):
        return [str(entry.pins[step.id].machine)]
    return [machine for machine in step.machines if can_do(state, entry.order, step, machine)]


def open_routes(state: State, entry: OrderState) -> list[Route]:
    """Return the routes on which the order can be finished. Those that fit all its pins are preferred."""
    first = len(entry.begun)
    routes = [
        route
        for route in routes_left(entry)
        if all(any(can_do(state, entry.order, step, m) for m in step.machines) for step in route.steps[first:])
    ]
    pinned = {step for step, pin in entry.pins.items() if pin.machine} - {operation.step for operation in entry.begun}
    if not pinned:
        return routes
    return [r for r in routes if pinned <= {step.id for step in r.steps if _follows_pin(state, entry, step)}] or routes


def _follows_pin(state: State, entry: OrderState, step: Step) -> bool:
    pin = entry.pins.get(step.id)
    if pin is None or pin.machine is None or pin.machine not in step.machines:
        return False
    return can_do(state, entry.order, step, pin.machine)


def _has_crew(state: State, step: Step, machine: str) -> bool:
    """Return whether there is enough of each resource, and those for the setup are ever on duty with the machine."""
    needs = (*step.needs.items(), *step.setup_needs.items())
    if any(units > state.resources[name].lasting_capacity for name, units in needs):
        return False
    return not step.setup_needs or step_time(state, machine, step.setup_needs).fits(1)
