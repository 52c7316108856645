"""Makes the levers for orders that have no plan, will lack units, or are too big for one interval between services."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import count, islice
from math import ceil
from typing import Any

from msgspec.structs import replace

from retakt.shop.floor.handlers.splits import with_none_done
from retakt.shop.formats.documents.event_document import event_document
from retakt.shop.insight.sentences import moment
from retakt.shop.model.account import DIGITS, account_of, plain_number, short_of
from retakt.shop.model.calendars import DAY
from retakt.shop.model.events import OrderArrived
from retakt.shop.model.factory import Machine, Order, Resource, Step
from retakt.shop.model.options import fits_in, is_stopped, output_of, quantity_of, routes_left, step_of, work_to_plan
from retakt.shop.model.schedule import Operation, Schedule
from retakt.shop.model.state import OrderState, State
from retakt.shop.model.timebase import FOREVER

from .lever import HOUR, Lever

KINDS = ("remake", "purchase", "release", "repair", "empty")
_MOST_PARTS = 32


def missing_units(state: State, schedule: Schedule, orders: Collection[str] | None = None) -> float:
    """Add up the units of these orders, or of all, that have no plan or will be short and are not being remade."""
    stuck = {entry.order for entry in schedule.unscheduled}
    entries = (entry for name, entry in state.orders.items() if orders is None or name in orders)
    return sum(entry.order.quantity if entry.order.id in stuck else _uncovered(state, entry) for entry in entries)


def shortfall_levers(state: State, plan: Schedule, order: str | None) -> list[Lever]:
    """List the levers that might get unscheduled or missing units made, for the whole plan or for one order."""
    stuck = [state.orders[entry.order] for entry in plan.unscheduled if order in (None, entry.order)]
    spare, wanted = _spare(state, plan), Counter[str]()
    levers: list[Lever] = []
    for entry in stuck:
        levers += _ways_to_go_on(state, entry)
        if not is_stopped(entry):
            wanted.update(takes := _takes(state, entry))
            levers += _splits_to_stock(state, entry, takes, spare)
            levers += _splits_to_fit(state, entry)
    levers += _emptyings(plan) if stuck else ()
    over = {(one.order, one.step) for one in plan.violations if one.kind == "service" and order in (None, one.order)}
    for operation in plan.operations if over else ():
        if (operation.order, operation.step) in over and operation.state in ("planned", "setup"):
            levers += _splits_between_services(state, operation)
    for material, amount in wanted.items():
        if (missing := round(amount - spare[material], DIGITS)) > 0 and amount > 0:
            levers[:0] = [*_production(state, material, missing), _purchase(state, material, missing)]
    for name, entry in state.orders.items():
        if order in (None, name) and (units := _uncovered(state, entry)):
            levers.append(_remake(state, entry, units))
    return list({lever.title: lever for lever in levers}.values())


def new_ids(state: State, stem: str, many: int) -> list[str]:
    """Give ids for new orders that no known order has: the stem with -2, -3 and so on."""
    names = (f"{stem}-{number}" for number in count(2))
    return list(islice((name for name in names if _known(state, name) is None), many))


def _known(state: State, name: str) -> OrderState | None:
    return state.orders.get(name) or state.closed.get(name)


def _remakes(state: State, name: str) -> Iterator[tuple[str, OrderState | None]]:
    """Go through the ids that remakes of an order have, up to and with the first that is free."""
    for number in count(1):
        remake = f"{name}-remake-{number}"
        yield remake, (entry := _known(state, remake))
        if entry is None:
            return


def _uncovered(state: State, entry: OrderState) -> float:
    if not (short := short_of(entry)):
        return 0
    remakes = (one for _, one in _remakes(state, entry.order.id) if one and not one.cancelled)
    remade = sum(one.order.quantity if one.order.id in state.orders else account_of(one).good for one in remakes)
    return max(short - remade, 0)


def _steps_ahead(entry: OrderState) -> tuple[Step, ...]:
    return routes_left(entry)[0].steps[len(entry.begun) :]


def _flows(state: State, entry: OrderState, step: Step) -> Counter[str]:
    """Give what a step that has not begun adds to each stock."""
    work = work_to_plan(state, entry, step, next(iter(step.machines)))
    flows = Counter[str]()
    flows.update(work.produces)
    flows.subtract(work.consumes)
    return flows


def _takes(state: State, entry: OrderState) -> Counter[str]:
    takes = Counter[str]()
    for step in _steps_ahead(entry):
        takes.subtract(_flows(state, entry, step))
    return takes


def _spare(state: State, plan: Schedule) -> Counter[str]:
    """Give what is left of each material once the plan is carried out."""
    spare = Counter[str]()
    spare.update(
        {name: one.stock + sum(r.quantity for r in state.receipts(name)) for name, one in state.materials.items()}
    )
    for operation in plan.operations if state.materials else ():
        entry = state.orders[operation.order]
        step = step_of(entry.order, operation)
        if operation.state != "done":
            spare.update(output_of(entry, step) if operation.state == "running" else _flows(state, entry, step))
    return spare


def _arrival(state: State, order: Order, title: str, parts: tuple[str, ...] = ()) -> Lever:
    work = sum(
        step.duration(min(step.machines, key=step.machines.__getitem__), order.quantity)
        for step in order.routes[0].steps
    )
    event = event_document(OrderArrived(order=order), state.shop)
    return Lever(kind="remake", title=title, events=[event], effort=work, parts=parts)


def _remake(state: State, entry: OrderState, units: float) -> Lever:
    """Make the missing units from the first step on, by the routes of the order that a part was split off."""
    whole, seen = entry, {entry.order.id}
    while whole.split_from and whole.split_from[0] not in seen and (parent := _known(state, whole.split_from[0])):
        whole = parent
        seen.add(whole.order.id)
    *_, (name, _) = _remakes(state, entry.order.id)
    routes, product = with_none_done(whole.order.routes), whole.order.product
    order = replace(entry.order, id=name, quantity=units, routes=routes, product=product, after=())
    return _arrival(state, order, f"Make {units:,g} more for {entry.order.id}", (entry.order.id, name))


def _production(state: State, material: str, missing: float) -> Iterator[Lever]:
    """Order more of the first product, or else of the first order's own routes, that gives the material."""
    makers = [Order(id=one.id, product=one.id, routes=one.routes) for one in state.shop.products.values()]
    makers += (entry.order for entry in (state.orders | state.closed).values() if entry.order.product is None)
    for maker in makers:
        steps = maker.routes[0].steps
        if (each := sum(step.produces.get(material, 0) - step.consumes.get(material, 0) for step in steps)) > 0:
            units, (name,) = ceil(round(missing / each, DIGITS)), new_ids(state, maker.id, 1)
            order = Order(id=name, product=maker.product, routes=with_none_done(maker.routes), quantity=units)
            yield _arrival(state, order, f"Make {units:,} more of {maker.id}")
            return


def _purchase(state: State, material: str, missing: float) -> Lever:
    timebase, at = state.shop.timebase, -(-(state.now + DAY) // HOUR) * HOUR
    coming = [*((receipt.at, receipt.quantity) for receipt in state.receipts(material)), (at, missing)]
    receipts = [
        {"at": timebase.show_instant(time), "quantity": plain_number(amount)} for time, amount in sorted(coming)
    ]
    return Lever(
        kind="purchase",
        title=f"Get {missing:,g} more of {material}, by {moment(at, timebase)}",
        events=[{"type": "material_changed", "material": material, "receipts": receipts}],
        effort=HOUR,
    )


def _split(state: State, name: str, sizes: list[float], title: str) -> Lever:
    new = new_ids(state, name, len(sizes))
    events: list[dict[str, Any]] = [
        {"type": "order_split", "order": name, "quantity": plain_number(units), "new_order": part}
        for part, units in zip(new, sizes, strict=True)
    ]
    return Lever(kind="split", title=title, events=events, effort=HOUR * len(new), parts=(name, *new))


def _splits_to_stock(state: State, entry: OrderState, takes: Counter[str], spare: Counter[str]) -> Iterator[Lever]:
    """Split the units that have their material from the others, both ways round: either part may be left to wait."""
    shares = [spare[material] / amount for material, amount in takes.items() if amount > 0]
    name, units = entry.order.id, quantity_of(entry, _steps_ahead(entry)[0])
    if 0 < (covered := int(round(units * min(shares, default=0), DIGITS))) < units:
        yield _split(state, name, [covered], f"Split the {covered:,} units that have their material off {name}")
        title = f"Split {name}: make {covered:,} units now, and {units - covered:,g} when their material is there"
        yield _split(state, name, [units - covered], title)


def _splits_to_fit(state: State, entry: OrderState) -> Iterator[Lever]:
    """Split an order that is too big for a batch machine into the fewest lots that fit."""

    def fits(lot: float) -> bool:
        return all(
            any(fits_in(state.shop.machines[name].batch, step.size * step.units_for(lot)) for name in step.machines)
            for step in _steps_ahead(entry)
        )

    return _fewest_lots(state, entry, fits, "that fit a batch")


def _splits_between_services(state: State, operation: Operation) -> Iterator[Lever]:
    """Split an order into the fewest lots that each keep within the service limits of this operation."""
    shop, entry, machine = state.shop, state.orders[operation.order], operation.machine
    step = step_of(entry.order, operation)
    assets: list[Machine | Resource] = [
        shop.machines[machine],
        *map(shop.resources.__getitem__, shop.mounted_tools(step)),
    ]

    def exceeded(lot: float) -> list[str]:
        units = step.units_for(lot)
        seconds = step.duration(machine, units, state.machines[machine].speed)
        return [one.id for one in assets if one.service and one.service.use(units, seconds) > one.service.limit]

    aim = f"that fit between two services of {' and '.join(exceeded(entry.order.quantity)) or machine}"
    return _fewest_lots(state, entry, lambda lot: not exceeded(lot), aim)


def _fewest_lots(state: State, entry: OrderState, fits: Callable[[float], bool], aim: str) -> Iterator[Lever]:
    """Split an order into as few equal lots as pass the test, which is given the good units of one lot."""
    first = _steps_ahead(entry)[0]
    units = quantity_of(entry, first)
    if first.units_for(1) > 1:  # with a yield, the first step is for more than will come out
        units = min(units, entry.order.quantity)
    parts = next((parts for parts in range(1, _MOST_PARTS + 1) if fits(ceil(units / parts) if parts > 1 else units)), 1)
    if parts > 1:
        title = f"Split the {units:,g} units of {entry.order.id} into {parts} lots {aim}"
        yield _split(state, entry.order.id, [ceil(units / parts)] * (parts - 1), title)


def _emptyings(plan: Schedule) -> Iterator[Lever]:
    """Empty each machine that is blocked by a finished step and that no plan frees."""
    for operation in plan.operations:
        if operation.state == "done" and operation.machine_free >= FOREVER:
            event = {"type": "machine_released", "machine": operation.machine}
            yield Lever(
                kind="empty", title=f"Take {operation.order} out of {operation.machine}", events=[event], effort=HOUR
            )


def _ways_to_go_on(state: State, entry: OrderState) -> Iterator[Lever]:
    """End a hold or a breakdown that has no end, or raise a crew to what a step needs."""
    name = entry.order.id
    if entry.held_until == FOREVER:
        yield Lever(
            kind="release", title=f"Release {name}", events=[{"type": "order_released", "order": name}], effort=HOUR
        )
    for step in _steps_ahead(entry):
        lost = [one for one in step.machines if (outage := state.machines[one].outage) and outage[1] >= FOREVER]
        for machine in lost if len(lost) == len(step.machines) else ():
            repair = state.shop.machines[machine].repair_time
            event = {"type": "machine_down", "machine": machine, "duration": state.shop.timebase.show_duration(repair)}
            title = f"Repair {machine}, by {moment(state.now + repair, state.shop.timebase)}"
            yield Lever(kind="repair", title=title, events=[event], effort=repair)
        for resource, units in (*step.needs.items(), *step.setup_needs.items()):
            if (more := units - state.resources[resource].lasting_capacity) > 0:
                event = {"type": "resource_changed", "resource": resource, "capacity": units}
                yield Lever(kind="crew", title=f"{more} more of {resource}", events=[event], effort=more * DAY)
