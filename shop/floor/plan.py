"""The first state of a shop, and putting a schedule in force."""

from collections.abc import Iterable
from operator import attrgetter

from msgspec.structs import replace

from ..errors import InputError
from ..model.factory import Material, Route, Shop
from ..model.options import routes_sharing, steps_bound
from ..model.schedule import Operation, Schedule, by_order
from ..model.state import MachineState, MaterialState, OrderState, Progress, ResourceState, Stability, State
from ..model.timebase import FOREVER
from .clock import advanced
from .draft import Draft, route_of, size_of
from .handlers.rerouting import change_route
from .rules.services import services_to_come
from .setups import give_up_setup, setups_under_way
from .stock import received
from .tracing.forgetting import result
from .tracing.settling import settle

_USUAL_STABILITY = Stability()
_PLACE = attrgetter("setup_start", "end")
_KEY = attrgetter("order", "step")


def initial_state(
    shop: Shop, now: int | None = None, progress: Progress = "assumed", stability: Stability = _USUAL_STABILITY
) -> State:
    """The floor with the shop file's orders open and nothing planned. `now` defaults to the shop's start."""
    now = shop.start if now is None else now
    if now is None:
        raise InputError(f"shop {shop.name!r} has no `start`, so the present time must be given")
    return State(
        shop=shop,
        now=now,
        orders={name: OrderState(order=order) for name, order in shop.orders.items()},
        machines={name: MachineState(family=machine.family) for name, machine in shop.machines.items()},
        resources={name: ResourceState(capacity=resource.capacity) for name, resource in shop.resources.items()},
        materials={name: first_stock(material, now) for name, material in shop.materials.items()},
        progress=progress,
        stability=stability,
        size=sum(map(size_of, shop.orders.values())),
    )


def first_stock(material: Material, now: int) -> MaterialState:
    """A material as the shop file has it, with the receipts that are in by now."""
    return MaterialState(stock=material.stock + received(material.receipts, -FOREVER, now), receipts=material.receipts)


def adopt(state: State, schedule: Schedule) -> State:
    """The floor with this schedule as the plan in force, and as the baseline too if it is final.

    The schedule may have been made for an earlier state: what has begun since then stays as it is.
    """
    draft = advanced(state, schedule.now) if schedule.now > state.now else Draft(state, state.now)
    listed = by_order(schedule.operations)
    current = schedule.now == draft.state.now and schedule.last_event == state.last_event
    for setup in setups_under_way(draft).values() if current else ():
        kept = any(one.step == setup.step and one.state == "setup" for one in listed.get(setup.order, ()))
        if not kept and not _is_reported_and_next(draft, setup, schedule):
            give_up_setup(draft, setup, draft.state.now)
    for name, entry in list(draft.state.orders.items()):
        steps = listed.get(name)
        if steps is None or entry.cancelled:
            if current and entry.planned:
                draft.store(replace(entry, planned=()))
        elif tuple(steps) != entry.begun + entry.planned:
            _take_plan(draft, entry, steps)
    if schedule.services or state.services:
        draft.edit_state(services=services_to_come(draft.state, schedule.services))
    _rebuild_queues(draft, schedule.operations)
    baseline = _baseline(state, listed) if schedule.phase == "final" else state.baseline
    return result(draft, version=schedule.version, baseline=baseline, withdrawn=None, stale=not current)


def _is_reported_and_next(draft: Draft, setup: Operation, schedule: Schedule) -> bool:
    """No one stops a setup only to begin it again, so the floor's word stands."""
    if setup.batch is not None or not draft.entry(setup.order).is_reported(setup.step):
        return False
    queue = (one for one in schedule.operations if one.machine == setup.machine and one.state == "planned")
    first = min(queue, key=_PLACE, default=None)
    return first is not None and (_KEY(first), first.route) == (_KEY(setup), setup.route)


def _take_plan(draft: Draft, entry: OrderState, steps: list[Operation]) -> None:
    name, route, present = entry.order.id, steps[0].route, route_of(entry)
    if present is None or present.id != route:
        if not _continues(entry, present, route):
            return
        if entry.steps:
            change_route(draft, name, entry.order.route(route))
            settle(draft)
            entry = draft.entry(name)
    begun = [one.step for one in entry.begun]
    planned = [one for one in steps if one.step not in begun] if begun else steps
    setups = {one.step: one for one in entry.planned if one.state == "setup"} if entry.steps else {}
    if setups or any(one.state != "planned" for one in planned):
        planned = [_as_known(one, setups.pop(one.step, None)) for one in planned]
    if not setups and tuple(planned) != entry.planned:
        draft.store(replace(entry, planned=tuple(planned)))


def _continues(entry: OrderState, present: Route | None, route: str) -> bool:
    """Whether a plan on that route can follow what the order has begun, setups included."""
    steps = entry.begun + entry.planned
    count = max([steps_bound(entry), *(count for count, one in enumerate(steps, 1) if one.state == "setup")])
    routes = routes_sharing(entry.order, present.id, count) if present else entry.order.routes
    return any(other.id == route for other in routes)


def _as_known(operation: Operation, setup: Operation | None) -> Operation:
    """Only the floor can say what has begun."""
    if setup is None:
        return operation if operation.state == "planned" else replace(operation, state="planned")
    if operation.machine != setup.machine:
        return setup
    known = replace(
        setup, start=operation.start, end=operation.end, people=operation.people, released=operation.released
    )
    return operation if operation == known else known


def _rebuild_queues(draft: Draft, operations: Iterable[Operation]) -> None:
    """Queues follow the schedule. A plan that the schedule could not replace keeps no place in them."""
    queues: dict[str, list[Operation]] = {name: [] for name in draft.state.machines}
    for operation in operations:
        if operation.state == "planned" and operation.machine in queues:
            queues[operation.machine].append(operation)
    for name, planned in queues.items():
        planned.sort(key=_PLACE)
        if (queue := tuple(map(_KEY, planned))) != draft.state.machines[name].queue:
            draft.edit_machine(name, queue=queue)


def _baseline(state: State, listed: dict[str, list[Operation]]) -> dict[str, dict[str, Operation]]:
    """An order whose plan is as it was keeps its very entry."""
    baseline = {}
    for name, steps in listed.items():
        old = state.baseline.get(name)
        baseline[name] = old if old is not None and list(old.values()) == steps else {one.step: one for one in steps}
    return baseline
