"""Splits some units off an order, as an order of their own."""

from msgspec.structs import replace

from ...errors import EventError
from ...model.account import DIGITS, account_of
from ...model.events import OrderSplit
from ...model.factory import Order, Route, Step
from ...model.options import quantity_of, routes_sharing, steps_bound
from ...model.progress.facts import HOLDS_AND_RELEASES, Fact, Split
from ...model.state import OrderState
from ...model.working_time import step_time
from ..draft import Draft, route_of
from ..tracing.history import work_done
from ..tracing.settling import rewind_order, settle
from ..tracing.transitions import DONE
from .orders import keep_first_quantity, open_entry, take_in


def order_split(draft: Draft, event: OrderSplit, fact: Fact) -> None:
    """Make the new order. It has only the steps whose work had not begun, and waits for the last step that had."""
    name, new = event.order, event.new_order
    open_entry(draft, name, fact)
    rewind_order(draft, name)
    settle(draft)
    entry = draft.entry(name)
    route, count = route_of(entry), _begun_before(entry, fact)
    if route is not None and count == len(route.steps):
        raise EventError(f"every step of order {name!r} has begun, so none is left to split")
    units = min(quantity_of(entry, (route or entry.order.routes[0]).steps[count]), account_of(entry).good)
    if event.quantity >= units:
        raise EventError(f"quantity: must be less than the {units:g} units that order {name!r} has left")
    order = replace(entry.order, id=new, quantity=event.quantity)
    awaited = route.steps[count - 1].id if route and count else None
    ready = None
    if route is not None and count:
        order = _from_step(order, route.id, count)
        if event.finished:
            awaited, ready = None, _ready_to_go_ahead(draft, entry, route.steps[count - 1], event.quantity, fact)
        order = replace(order, after=() if event.finished or count <= len(entry.begun) else (name,))
    elif event.finished:
        raise EventError(f"finished: no step of order {name!r} has begun, so no units are finished")
    order = replace(order, routes=with_none_done(order.routes))
    waiting = [other.order.id for other in draft.dependants(name) if not other.begun]
    take_in(draft, order, fact)
    holds = tuple(other for other in entry.facts if isinstance(other, HOLDS_AND_RELEASES))
    draft.edit_order(new, split_from=(name, awaited), facts=holds)
    keep_first_quantity(draft, name)
    draft.add_order_fact(name, Split(*fact.stamp, new_order=new, units=event.quantity, first_step=count, ready=ready))
    for other in map(draft.entry, waiting):
        if other.order.id != new and (other.split_from is None or other.split_from[0] != name):
            draft.store(replace(other, order=replace(other.order, after=(*other.order.after, new))))


def _ready_to_go_ahead(draft: Draft, entry: OrderState, step: Step, units: float, split: Fact) -> int:
    """Return when finished units can start their next step. Raises EventError if there are not that many."""
    state, place = entry.step_state(step.id), draft.position((entry.order.id, step.id)) + 1
    if state.stage in DONE and state.end <= split.time:
        return state.end + step.lag
    by_the_clock = 0.0
    if state.rest is not None and (per_unit := step.machines.get(str(state.machine))):
        left = state.rest.units
        if operation := next((one for one in entry.begun if one.step == step.id), None):
            hours = step_time(draft.state, operation.machine, step.needs)
            left = work_done(draft.state.machines[operation.machine], hours, split.time, operation.end) / per_unit
        by_the_clock = int(round(quantity_of(entry, step) - left, DIGITS))
    splits = (fact for fact in entry.facts if isinstance(fact, Split))
    gone = sum(other.units for other in splits if other.ready is not None and other.first_step == place)
    finished = max(state.done or 0, by_the_clock) + step.done - gone
    if units > finished:
        raise EventError(
            f"quantity: only {max(finished, 0):g} units are known to be waiting after step {step.id!r}; "
            "report more with operation_progress first"
        )
    return split.time + step.lag


def with_none_done(routes: tuple[Route, ...]) -> tuple[Route, ...]:
    """Give the routes for a part. Units that had passed a step before the order was taken in stay with the order."""
    if not any(step.done for route in routes for step in route.steps):
        return routes
    return tuple(replace(route, steps=tuple(replace(step, done=0) for step in route.steps)) for route in routes)


def _begun_before(entry: OrderState, fact: Fact) -> int:
    """Count the steps that had begun when the fact happened, including those that are partly done."""
    count = steps_bound(entry)
    while count and count <= len(entry.begun) and entry.begun[count - 1].start > fact.time:
        count -= 1
    return count


def _from_step(order: Order, route_id: str, count: int) -> Order:
    routes = (route for route in routes_sharing(order, route_id, count) if len(route.steps) > count)
    return replace(order, product=None, routes=tuple(replace(route, steps=route.steps[count:]) for route in routes))
