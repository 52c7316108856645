"""Handles the arrival, change and cancellation of orders."""

from typing import Any

from msgspec import UNSET
from msgspec.structs import replace

from ...check.idle_keys import route_warnings
from ...errors import EventError
from ...formats.documents.order_forms import overlong_step
from ...learning.corrections import with_corrected_routes
from ...model.account import account_of
from ...model.events import OrderArrived, OrderCancelled, OrderChanged
from ...model.factory import Order
from ...model.limits import MAX_OPEN_OPERATIONS
from ...model.progress.facts import STARTS, Cancelled, Fact, QuantitySet, SetupCountedAsWork, SetupGivenUp
from ...model.state import OrderState
from ...model.timebase import FOREVER
from ..draft import Draft, end_of, route_of, size_of
from ..tracing.forgetting import limit_facts
from ..tracing.left_routes import LEFT
from ..tracing.settling import detach_visits, rewind_order, settle

CHANGEABLE = ("due", "deadline", "promised", "release", "quantity", "tardiness_weight", "earliness_weight")

ASSUMPTIONS = (*STARTS, SetupGivenUp, SetupCountedAsWork)


def order_arrived(draft: Draft, event: OrderArrived, fact: Fact) -> None:
    """Take the order in, and warn of what in it has no effect."""
    take_in(draft, event.order, fact)
    draft.warnings += order_warnings(draft, event.order)


def order_warnings(draft: Draft, order: Order) -> list[str]:
    """List the warnings for an order that has just been taken in."""
    shop = draft.state.shop
    unknown = [name for name in order.after if not draft.known(name) and name not in shop.orders]
    warnings = [
        f"order {order.id!r} waits for {name!r}, which is not known and counts as finished unless it arrives"
        for name in unknown
    ]
    return warnings + ([] if order.product else list(route_warnings(shop, f"order {order.id}", order.routes)))


def take_in(draft: Draft, order: Order, fact: Fact | None = None, dependants: list[str] | None = None) -> None:
    """Open an order. `dependants` are the orders that wait for it, if those are known."""
    state = draft.state
    if order.id in state.orders:
        raise EventError(f"order {order.id!r} is already open")
    if draft.size + size_of(order) > MAX_OPEN_OPERATIONS:
        raise EventError(f"order {order.id!r} would pass the limit of {MAX_OPEN_OPERATIONS:,} open operations")
    refuse_cycle(draft, order)
    if order.id in state.closed:
        earlier = draft.own_closed().pop(order.id)
        detach_visits(draft, earlier, [*earlier.steps, LEFT])
    if order.id in state.baseline:  # an earlier order of this id
        draft.edit_state(baseline=state.baseline.without(order.id))
    arrived = {} if fact is None else {"arrived": fact}
    order = with_corrected_routes(state, order)
    draft.store(OrderState(order=order, missing=cancelled_among(draft, order.after), last_set=arrived))
    stop_missing(draft, order.id, dependants)


def cancelled_among(draft: Draft, names: tuple[str, ...]) -> tuple[str, ...]:
    """Return those of the named orders that are cancelled."""
    return tuple(name for name in names if (other := draft.known(name)) and cancellation_of(other))


def cancellation_of(entry: OrderState) -> Cancelled | None:
    """Find the fact that cancelled the order."""
    return next((fact for fact in entry.facts if isinstance(fact, Cancelled)), None)


def stop_missing(draft: Draft, order_id: str, dependants: list[str] | None = None) -> None:
    """Make the orders that have this one in `after` wait for it, since it is to be made after all."""
    for name in [entry.order.id for entry in draft.dependants(order_id)] if dependants is None else dependants:
        if entry := draft.known(name):
            draft.store(replace(entry, missing=tuple(other for other in entry.missing if other != order_id)))
            rewind_order(draft, name, ASSUMPTIONS)


def order_changed(draft: Draft, event: OrderChanged, fact: Fact) -> None:
    """Change fields of an order. For each field, the event with the later time stands."""
    entry = open_entry(draft, event.order, fact)
    values = {name: value for name in CHANGEABLE if (value := getattr(event, name)) is not UNSET}
    if not change(draft, entry, values, fact):
        later = [last.time for name in values if (last := entry.last_set.get(name)) and fact.precedes(last)]
        draft.idle = (
            f"a later change, of {draft.shown(max(later))}, stands" if later else "the order is like that already"
        )
        return
    entry = draft.entry(event.order)
    if values.get("release") is not None and entry.begun:
        draft.warnings.append("the order has begun, so its release holds nothing back; a hold would")
    route = route_of(entry)
    if "quantity" in values and route and len(entry.begun) == len(route.steps) and entry.begun[-1].start < fact.time:
        draft.warnings.append("every step has begun, so none is for the new quantity")
    elif "quantity" in values:
        draft.warnings += quantity_warnings(entry)


def quantity_warnings(entry: OrderState) -> list[str]:
    """Say if the order's quantity is more than its steps have made or are making."""
    name, account = entry.order.id, account_of(entry)
    if account.short:
        return [f"order {name!r} will be {account.short:g} short: only {account.good:g} good units are on their way"]
    last = account.steps[len(entry.begun) - 1]
    if entry.begun and last.came_in < account.ordered:
        return [
            f"step {last.step!r} of order {name!r} has begun for {last.came_in:g} units; "
            f"the steps after it are planned for {account.ordered:g} until its finish is reported"
        ]
    return []


def change(draft: Draft, entry: OrderState, values: dict[str, Any], fact: Fact) -> bool:
    """Set fields of the order, and say whether that makes any difference."""
    name = entry.order.id
    if "quantity" in values and (cause := overlong_step(replace(entry.order, quantity=values["quantity"]))):
        raise EventError(f"order {name!r}: {cause}")
    newer = {
        key: value
        for key, value in values.items()
        if not (key in entry.last_set and fact.precedes(entry.last_set[key]))
    }
    fields = {key: value for key, value in newer.items() if key != "quantity" and value != getattr(entry.order, key)}
    if "due" in fields and "promised" not in newer and entry.order.promised is None:
        fields["promised"] = entry.order.due  # the promise stays at the first due date
    order = replace(entry.order, **fields) if fields else entry.order
    draft.store(replace(entry, order=order, last_set=entry.last_set | dict.fromkeys(newer, fact)))
    if "quantity" in values:
        keep_first_quantity(draft, name)
        draft.add_order_fact(name, QuantitySet(*fact.stamp, units=values["quantity"]))
    if "release" in fields or ("quantity" in newer and values["quantity"] != entry.order.quantity):
        rewind_order(draft, name)
    if "quantity" in values or "release" in fields:
        settle(draft)
        limit_facts(draft, name)
    after = draft.entry(name)
    return (after.order, after.lots, after.begun) != (entry.order, entry.lots, entry.begun)


def keep_first_quantity(draft: Draft, order_id: str) -> None:
    """Record the order's original quantity as a fact, before it is first changed."""
    entry = draft.entry(order_id)
    if not any(isinstance(fact, QuantitySet) for fact in entry.facts):
        draft.add_order_fact(order_id, QuantitySet(-FOREVER, units=entry.order.quantity))


def order_cancelled(draft: Draft, event: OrderCancelled, fact: Fact) -> None:
    """Cancel the order. Steps that are running finish."""
    entry = draft.entry(event.order)
    if cancellation_of(entry) is not None:
        draft.idle = f"order {event.order!r} is already cancelled"
    else:
        open_entry(draft, event.order, fact)
        cancel(draft, event.order, fact)


def cancel(draft: Draft, order_id: str, fact: Fact, dependants: list[str] | None = None) -> None:
    """Drop the steps whose work had not begun by then, and stop the orders that wait for it."""
    rewind_order(draft, order_id)
    draft.edit_order(order_id, pins={})
    draft.add_order_fact(order_id, Cancelled(*fact.stamp))
    for name in [entry.order.id for entry in draft.dependants(order_id)] if dependants is None else dependants:
        if entry := draft.known(name):
            draft.store(replace(entry, missing=(*entry.missing, order_id)))
            rewind_order(draft, name)


def open_entry(draft: Draft, order_id: str, fact: Fact) -> OrderState:
    """Return the order's entry. Raises EventError unless it was open when the fact happened."""
    entry = draft.entry(order_id)
    if (cancellation := cancellation_of(entry)) is not None and not fact.precedes(cancellation):
        raise EventError(f"order {order_id!r} is already cancelled")
    if cancellation is None and order_id not in draft.state.orders and end_of(entry) <= fact.time:
        raise EventError(f"order {order_id!r} is already finished")
    return entry


def refuse_cycle(draft: Draft, order: Order) -> None:
    """Raise if the order would, through others, wait for itself."""
    awaited_by = dict.fromkeys(order.after, order.id)
    todo = list(awaited_by)
    while todo and order.id not in awaited_by:
        entry = draft.known(name := todo.pop())
        for other in entry.order.after if entry else ():
            if other not in awaited_by:
                awaited_by[other] = name
                todo.append(other)
    if order.id in awaited_by:
        cycle = [order.id, awaited_by[order.id]]
        while cycle[-1] != order.id:
            cycle.append(awaited_by[cycle[-1]])
        raise EventError(f"these orders would wait for each other: {' -> '.join(reversed(cycle))}")
