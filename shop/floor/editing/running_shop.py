"""The running shop as a shop file would describe it today."""

from collections.abc import Iterable

from msgspec.structs import replace

from ...learning.corrections import with_standard_times
from ...model.calendars import merged
from ...model.factory import Order, Route, Shop, Step
from ...model.options import duration, quantity_of, routes_left
from ...model.state import OrderState, State
from ...model.timebase import FOREVER, Span
from ...model.working_time import step_time


def running_shop(state: State) -> Shop:
    """Describe the shop from now on: its edits, stock and booked time, and the work that is left of each open order.

    A shop file cannot hold breakdowns, pins, or holds that have no end, so these are left out.
    """
    state = with_standard_times(state)
    shop = state.shop

    def ahead(spans: Iterable[Span], but: Span | None = None) -> tuple[Span, ...]:
        return tuple(merged(span for span in spans if span != but and state.now < span[1] < FOREVER))

    machines = {
        name: replace(
            machine,
            family=state.machines[name].family,
            downtime=ahead(state.downtime(name), but=state.machines[name].outage),
            overtime=ahead(state.overtime(name)),
        )
        for name, machine in shop.machines.items()
    }
    resources = {
        name: replace(each, capacity=state.resources[name].lasting_capacity, overtime=ahead(state.crew_overtime(name)))
        for name, each in shop.resources.items()
    }
    materials = {
        name: replace(material, stock=max(state.materials[name].stock, 0), receipts=state.receipts(name))
        for name, material in shop.materials.items()
    }
    left = {name: order for name, entry in state.orders.items() if (order := _work_left(state, entry))}
    orders = {
        name: replace(order, after=tuple(one for one in order.after if one in left)) for name, order in left.items()
    }
    return replace(shop, start=state.now, machines=machines, resources=resources, materials=materials, orders=orders)


def _work_left(state: State, entry: OrderState) -> Order | None:
    order = entry.order
    if entry.cancelled:
        return None
    if entry.held_until is not None and state.now < entry.held_until < FOREVER:
        order = replace(order, release=max(entry.held_until, order.release or entry.held_until))
    if not entry.begun and all(_is_as_written(entry, step) for route in order.routes for step in route.steps):
        return order
    done = {operation.step for operation in entry.begun if operation.state == "done"}
    routes = [(route, [step for step in route.steps if step.id not in done]) for route in routes_left(entry)]
    routes = [(route, steps) for route, steps in routes if steps]
    if not routes or not (quantity := quantity_of(entry, routes[0][1][-1])):
        return None
    own = tuple(
        Route(id=route.id, steps=tuple(_step_left(state, entry, step, quantity) for step in steps), meta=route.meta)
        for route, steps in routes
    )
    return replace(order, product=None, routes=own, quantity=quantity)


def _is_as_written(entry: OrderState, step: Step) -> bool:
    lot = entry.lots.get(step.id)
    return lot is None or (lot.rest is None and lot.quantity == entry.order.quantity - step.done)


def _step_left(state: State, entry: OrderState, step: Step, quantity: float) -> Step:
    """Give a step that is under way, part done or for fewer units the time that it still takes."""
    lot, written = entry.lots.get(step.id), replace(step, done=0)
    if running := next((operation for operation in entry.begun if operation.step == step.id), None):
        seconds = step_time(state, running.machine, step.needs).worked(state.now, running.end)
        return replace(written, machines={running.machine: 0.0}, fixed=seconds, setup=None, consumes={}, transfer=None)
    if lot is None or (lot.rest is None and lot.quantity == quantity):
        return written
    times = {machine: duration(state, entry.order, step, machine) / quantity for machine in step.machines}
    consumes = {name: amount * lot.quantity / quantity for name, amount in step.consumes.items() if not lot.supplied}
    return replace(written, machines=times, fixed=0, consumes=consumes)
