"""Describes the running shop as a shop file would today."""

from collections.abc import Iterable

from msgspec.structs import replace

from ...learning.corrections import with_standard_times
from ...model.calendars import merged
from ...model.factory import Order, Route, ServiceRule, Shop, Step, family_of
from ...model.options import duration, quantity_of, routes_left
from ...model.rules.blocking import is_occupant
from ...model.rules.people import absences
from ...model.rules.services import Asset, counter_at
from ...model.rules.yields import good_expected
from ...model.schedule import Operation
from ...model.state import OrderState, State
from ...model.timebase import FOREVER, Span
from ...model.working_time import step_time


def running_shop(state: State) -> Shop:
    """Describe the shop from now on: its edits, stock and booked time, and the work that is left of each open order.

    What a shop file cannot hold is left out: breakdowns, pins, holds that have no end, the absence of a part of a
    crew, the attributes that a machine is set up for, and where a tool is mounted.
    """
    state = with_standard_times(state)
    shop = state.shop

    def ahead(spans: Iterable[Span], but: Span | None = None) -> tuple[Span, ...]:
        return tuple(merged(span for span in spans if span != but and state.now < span[1] < FOREVER))

    machines = {
        name: replace(
            machine,
            family=(set_up_for := state.machines[name].family) and family_of(set_up_for),
            service=_service_now(state, Asset(machine=name)),
            downtime=ahead(state.downtime(name), but=state.machines[name].outage),
            overtime=ahead(state.overtime(name)),
        )
        for name, machine in shop.machines.items()
    }
    resources = {
        name: replace(
            resource,
            capacity=1 if resource.mounted else state.resources[name].lasting_capacity,
            overtime=ahead(state.crew_overtime(name)),
            service=_service_now(state, Asset(resource=name)),
        )
        for name, resource in shop.resources.items()
    }
    people = {
        name: replace(
            person,
            overtime=ahead(state.person_overtime(name)),
            absent=ahead((begin, end) for begin, end, count in absences(state, name) if count == person.count),
        )
        for name, person in shop.people.items()
    }
    materials = {
        name: replace(material, stock=max(state.materials[name].stock, 0), receipts=state.receipts(name))
        for name, material in shop.materials.items()
    }
    left = {name: order for name, entry in state.orders.items() if (order := _work_left(state, entry))}
    orders = {
        name: replace(order, after=tuple(one for one in order.after if one in left)) for name, order in left.items()
    }
    return replace(
        shop, start=state.now, machines=machines, resources=resources, people=people, materials=materials, orders=orders
    )


def _service_now(state: State, asset: Asset) -> ServiceRule | None:
    """Give the rule with its counter as it stands. Running work is not in it, since the file lists that as to do."""
    rule = asset.rule(state)
    return rule and replace(rule, used=counter_at(rule, asset.log(state), state.now))


def _work_left(state: State, entry: OrderState) -> Order | None:
    order = entry.order
    if entry.cancelled:
        return None
    if entry.held_until is not None and state.now < entry.held_until < FOREVER:
        order = replace(order, release=max(entry.held_until, order.release or entry.held_until))
    if not entry.begun and all(_is_as_written(entry, step) for route in order.routes for step in route.steps):
        return order
    done = {
        operation.step
        for operation in entry.begun
        if operation.state == "done" and not _still_blocks(state, entry, operation)
    }
    routes = [(route, [step for step in route.steps if step.id not in done]) for route in routes_left(entry)]
    routes = [(route, steps) for route, steps in routes if steps]
    last = routes[0][1][-1] if routes else None
    if last is None or not (quantity := good_expected(last, quantity_of(entry, last), order.quantity)):
        return None
    own = tuple(
        Route(id=route.id, steps=tuple(_step_left(state, entry, step, quantity) for step in steps), meta=route.meta)
        for route, steps in routes
    )
    return replace(order, product=None, routes=own, quantity=quantity)


def _still_blocks(state: State, entry: OrderState, operation: Operation) -> bool:
    return (entry.order.id, operation.step) in state.machines[operation.machine].blockers and is_occupant(
        state, entry, operation
    )


def _is_as_written(entry: OrderState, step: Step) -> bool:
    lot = entry.lots.get(step.id)
    return lot is None or (lot.rest is None and lot.quantity == step.units_for(entry.order.quantity) - step.done)


def _step_left(state: State, entry: OrderState, step: Step, quantity: float) -> Step:
    """Give a step that is under way, part done or for fewer units the time that it still takes."""
    lot, written, quantity = entry.lots.get(step.id), replace(step, done=0), step.units_for(quantity)
    if begun := next((operation for operation in entry.begun if operation.step == step.id), None):
        return _rest_of_begun(state, written, begun)
    if lot is None or (lot.rest is None and lot.quantity == quantity):
        return written
    times = {machine: duration(state, entry.order, step, machine) / quantity for machine in step.machines}
    consumes = {name: amount * lot.quantity / quantity for name, amount in step.consumes.items() if not lot.supplied}
    return replace(written, machines=times, fixed=0, consumes=consumes)


def _rest_of_begun(state: State, step: Step, operation: Operation) -> Step:
    """Give a begun step its machine and the time that it has left. One that only blocks its machine has none left."""
    stints = merged((max(one.begin, state.now), one.end) for one in operation.people)
    attended, since = sum(end - begin for begin, end in stints), stints[-1][1] if stints else state.now
    seconds = attended + step_time(state, operation.machine, step.needs).worked(since, operation.end)
    step = replace(step, machines={operation.machine: 0.0}, fixed=seconds, setup=None, consumes={}, transfer=None)
    if operation.state == "done":
        return replace(step, needs={}, people={}, attended=None, produces={})
    if step.attended is None:
        return step
    return replace(step, attended=attended) if attended else replace(step, people={}, attended=None)
