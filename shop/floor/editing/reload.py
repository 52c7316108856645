"""Puts a floor state under an edited version of its shop."""

from collections.abc import Collection, Iterator, Mapping
from itertools import takewhile

from msgspec.structs import replace

from ...errors import EventError, InputError
from ...learning.corrections import with_corrected_routes, with_corrected_setups, without_edited_standards
from ...model.factory import Order, Route, Shop, Step
from ...model.options import open_routes
from ...model.progress import Rest, Stage, StepRecord
from ...model.progress.facts import Fact
from ...model.schedule import Operation
from ...model.state import LearnedTimes, MachineState, MaterialState, OrderState, Progress, ResourceState, State
from ..clock import advance
from ..draft import Draft, route_of, size_of
from ..handlers.orders import take_in
from ..handlers.rerouting import cut_off
from ..plan import first_stock
from ..rules.services import services_to_come
from ..rules.upkeep import carry_logs_over
from ..setups import give_up_hopeless_setups, give_up_setup
from ..tracing.dependencies import follow_new_machines, follow_new_shop
from ..tracing.forgetting import result, seal_order
from ..tracing.history import open_visits
from ..tracing.left_routes import LEFT
from ..tracing.settling import detach_visits, settle

_MOST_REASONS = 10


def reload_shop(state: State, shop: Shop, taken: Collection[str], rerouted: Mapping[str, Order] | None = None) -> State:
    """Give the same floor and open orders under the new shop, with the file's orders that are not in `taken` added.

    `rerouted` has open orders whose own routes were edited. Raises InputError, with the reasons, if the edit would
    strand an open order.
    """
    old = state.shop
    if bool(shop.timebase.timezone) != bool(old.timebase.timezone):
        raise InputError(f"shop {shop.name!r} cannot change between dated and undated while it has a history")
    if shop.timebase.epoch is None:
        shop = replace(shop, timebase=replace(shop.timebase, epoch=old.timebase.epoch))
    if state.learned is not None and shop.products != old.products:
        state = replace(state, learned=without_edited_standards(state.learned, old.products, shop.products))
    shop = with_corrected_setups(shop, state.learned)
    orders = {
        name: with_corrected_routes(state, _updated_order((rerouted or {}).get(name, entry.order), shop), entry)
        for name, entry in state.orders.items()
    }
    _refuse(
        [
            reason
            for name, order in orders.items()
            for reason in _reasons_it_cannot_go_on(state.orders[name], order, shop)
        ]
    )
    draft = Draft(state, state.now)
    plant_changed = _plant_of(shop) != _plant_of(old)
    if rerouted or plant_changed:
        _seal_all(draft)
        for order in orders.values():
            if order.routes != draft.entry(order.id).order.routes:
                _drop_what_no_longer_fits(draft, order, shop)
    _switch_shop(draft, shop, orders)
    draft.edit_state(people={name: known for name, known in state.people.items() if name in shop.people})
    if plant_changed:
        carry_logs_over(draft, old)
        draft.edit_state(services=services_to_come(draft.state, draft.state.services))
    for entry in list(draft.state.orders.values()):
        draft.store(entry)  # its route may have lost the steps that were left
    draft.size = sum(size_of(entry.order) for entry in draft.state.orders.values())
    follow_new_shop(draft, plant_changed=plant_changed)
    follow_new_machines(draft, old)
    settle(draft)
    _refuse(list(_left_without_a_route(state, draft.state)))
    _take_in_new_orders(draft, {name: o for name, o in shop.orders.items() if name not in taken and name not in orders})
    give_up_hopeless_setups(draft)
    return result(draft, stale=state.stale or shop != old or len(draft.state.orders) != len(orders))


def with_learned_times(state: State, learned: LearnedTimes | None) -> State:
    """Give the floor that plans with these times, or with the routing's. Work that has begun keeps its own."""
    if learned == state.learned:
        return state
    draft = Draft(state, state.now)
    if (learned is None) != (state.learned is None):
        _seal_all(draft)  # the counts so far keep the effect that they had
    return reload_shop(result(draft, learned=learned, stale=True), state.shop, state.shop.orders)


def with_progress(state: State, progress: Progress) -> State:
    """Give the floor under another way of taking progress. What has ended so far stays ended."""
    if progress == state.progress:
        return state
    draft = Draft(state, state.now)
    _seal_all(draft)
    return advance(result(draft, progress=progress), state.now)


def _plant_of(shop: Shop) -> tuple[object, ...]:
    """List the parts of the shop that the past of a step depends on."""
    return (
        shop.machines,
        shop.products,
        shop.setups,
        shop.calendars,
        shop.resources,
        shop.people,
        shop.on_breakdown,
        shop.timebase.zone,
    )


def _seal_all(draft: Draft) -> None:
    for name in (*draft.state.closed, *draft.state.orders):
        seal_order(draft, name)
    settle(draft)


def _refuse(reasons: list[str]) -> None:
    if reasons:
        more = [f"and {len(reasons) - _MOST_REASONS} more"] if len(reasons) > _MOST_REASONS else []
        raise InputError("the edit would strand open orders: " + "; ".join(reasons[:_MOST_REASONS] + more))


def _updated_order(order: Order, shop: Shop) -> Order:
    """Give an order the new routes of its product. Routes of its own only lose the machines that have gone."""
    if order.product is not None:
        routes = shop.products[order.product].routes if order.product in shop.products else ()
        return order if routes is order.routes else replace(order, routes=routes)
    routes = tuple(_without_lost_machines(route, shop) for route in order.routes)
    routes = tuple(route for route in routes if all(step.machines for step in route.steps))
    return order if routes == order.routes else replace(order, routes=routes)


def _without_lost_machines(route: Route, shop: Shop) -> Route:
    def trimmed(step: Step) -> Step:
        return replace(step, machines={name: time for name, time in step.machines.items() if name in shop.machines})

    return replace(route, steps=tuple(map(trimmed, route.steps)))


def _reasons_it_cannot_go_on(entry: OrderState, order: Order, shop: Shop) -> Iterator[str]:
    if order.product is not None and order.product not in shop.products:
        yield f"order {order.id} is for product {order.product}, which has gone"
    elif not order.routes:
        steps = (step for route in entry.order.routes for step in route.steps)
        gone = sorted({machine for step in steps for machine in step.machines} - shop.machines.keys())
        yield f"every route of order {order.id} needs a machine that has gone: {', '.join(gone)}"
    elif len(kept := _fitting(entry.begun, order)) < len(entry.begun):
        lost = entry.begun[len(kept)]
        yield f"order {order.id} has begun step {lost.step} of route {lost.route} on {lost.machine}, which has gone"
    needs = {name for route in order.routes for step in route.steps for name in (*step.needs, *step.setup_needs)}
    for name in sorted(needs - shop.resources.keys()):
        yield f"order {order.id} needs resource {name}, which has gone"
    skills = {name for route in order.routes for step in route.steps for name in (*step.people, *step.setup_people)}
    for name in sorted(name for name in skills if not shop.qualified(name)):
        yield f"order {order.id} needs {name}, and nobody is left for that"
    materials = {name for route in order.routes for step in route.steps for name in (*step.consumes, *step.produces)}
    for name in sorted(materials - shop.materials.keys()):
        yield f"order {order.id} needs material {name}, which has gone"


def _fitting(operations: tuple[Operation, ...], order: Order) -> tuple[Operation, ...]:
    """Give the opening operations that the order's routes still have, in their places and on their machines."""
    steps = next((route.steps for route in order.routes if operations and route.id == operations[0].route), ())
    pairs = takewhile(
        lambda pair: pair[0].step == pair[1].id and pair[0].machine in pair[1].machines,
        zip(operations, steps, strict=False),
    )
    return tuple(operation for operation, _ in pairs)


def _drop_what_no_longer_fits(draft: Draft, order: Order, shop: Shop) -> None:
    entry = draft.entry(order.id)
    old, new = route_of(entry), _route_like(order, route_of(entry))
    pairs = (
        list(takewhile(lambda pair: pair[0].id == pair[1].id, zip(old.steps, new.steps, strict=False)))
        if old and new
        else []
    )
    if old is not None and len(pairs) < len(old.steps):
        cut_off(draft, order.id, len(pairs))
    entry = draft.entry(order.id)
    count = len(_fitting(entry.begun + entry.planned, order))
    for index, operation in enumerate(entry.planned, len(entry.begun)):
        if operation.state == "setup" and (index >= count or pairs[index][0].set_up_for != pairs[index][1].set_up_for):
            give_up_setup(draft, operation, draft.state.now)
            seal_order(draft, order.id)
            settle(draft)
    entry = draft.entry(order.id)
    steps = {
        was.id: _carried_over(entry.steps[was.id], was, step, shop) for was, step in pairs if was.id in entry.steps
    }
    planned = entry.planned[: count - len(entry.begun)]
    draft.state.orders[order.id] = replace(entry, planned=planned, steps=steps, route=entry.route if steps else None)


def _route_like(order: Order, route: Route | None) -> Route | None:
    return next((other for other in order.routes if route and other.id == route.id), None)


def _carried_over(record: StepRecord, was: Step, step: Step, shop: Shop) -> StepRecord:
    """Carry a step's record over to its new version. Running work keeps the time that it has left."""
    machines, state = tuple(name for name in record.machines if name in shop.machines), record.base
    if state is None or state.machine is None:
        return replace(record, machines=machines)
    per_unit, from_now = was.machines.get(state.machine, 0), step.machines.get(state.machine)
    if from_now is None:
        state = replace(state, machine=None, start=None)
    elif state.stage == Stage.RUNNING and state.rest and per_unit != from_now:
        state = replace(state, rest=Rest(state.rest.fixed + state.rest.units * per_unit, 0))
    return replace(record, base=state, state=record.state if state is record.base else state, machines=machines)


def _switch_shop(draft: Draft, shop: Shop, orders: dict[str, Order]) -> None:
    closed, old = draft.own_closed(), draft.state
    for name, entry in list(closed.items()):
        order = with_corrected_routes(old, _updated_order(entry.order, shop), entry)
        route = route_of(entry)
        new = _route_like(order, route)
        stays_closed = route is None or (new is not None and (entry.cancelled or len(new.steps) == len(route.steps)))
        if stays_closed and not any(_reasons_it_cannot_go_on(entry, order, shop)):
            kept = {
                step: record for step, record in entry.steps.items() if any(one.step == step for one in entry.begun)
            }
            if order.routes != entry.order.routes:
                draft.store(replace(entry, order=order, steps=kept))
        else:
            detach_visits(draft, closed.pop(name), [*entry.steps, LEFT])
    for name, entry in list(old.orders.items()):
        if orders[name] is not entry.order:
            draft.store(replace(entry, order=orders[name]))
    machines = {
        name: old.machines.get(name) or MachineState(family=spec.family) for name, spec in shop.machines.items()
    }
    draft.edit_state(shop=shop, machines=machines, resources=_resources(old, shop), materials=_materials(old, shop))
    for name, spec in shop.machines.items():
        machine = machines[name]
        if name in old.machines and spec.family != old.shop.machines[name].family and not any(open_visits(machine)):
            visits = tuple(replace(visit, family=None) for visit in machine.visits)
            draft.edit_machine(name, family=spec.family, first_family=spec.family if visits else None, visits=visits)


def _resources(state: State, shop: Shop) -> dict[str, ResourceState]:
    """Carry the resources over. A capacity that the floor has reported stands, unless the file's own was edited."""
    resources = {}
    for name, resource in shop.resources.items():
        kept = state.resources.get(name) or ResourceState(capacity=resource.capacity)
        if name in state.resources and resource.capacity != state.shop.resources[name].capacity:
            kept = replace(kept, **{"capacity" if kept.until is None else "later_capacity": resource.capacity})
        resources[name] = kept
    return resources


def _materials(state: State, shop: Shop) -> dict[str, MaterialState]:
    """Carry the materials over. An edited stock is a count now, and edited receipts replace those to come."""
    materials, now = {}, Fact(state.now, state.serial)
    for name, material in shop.materials.items():
        kept, was = state.materials.get(name), state.shop.materials.get(name, material)
        if kept is None:
            kept = replace(first_stock(material, state.now), counted=now)
        if material.stock != was.stock:
            kept = replace(kept, stock=material.stock, counted=now)
        if material.receipts != was.receipts:
            past = [receipt for receipt in kept.receipts if receipt.at <= state.now]
            coming = [receipt for receipt in material.receipts if receipt.at > state.now]
            kept = replace(kept, receipts=(*past, *coming), announced=now)
        materials[name] = kept
    return materials


def _left_without_a_route(before: State, after: State) -> Iterator[str]:
    for name, entry in after.orders.items():
        was = before.orders.get(name)  # a new yield may leave units to an order that had closed for want of them
        if was and not entry.cancelled and not open_routes(after, entry) and open_routes(before, was):
            yield f"order {name} would have no route with the machines, working time and resources it needs"


def _take_in_new_orders(draft: Draft, orders: dict[str, Order]) -> None:
    try:
        for order in orders.values():
            take_in(draft, order)
    except EventError as error:
        raise InputError(f"shop {draft.state.shop.name!r}: {error}") from None
