"""Makes the first state of a shop, and puts schedules in force."""

from itertools import compress
from operator import attrgetter

from msgspec.structs import replace

from ..errors import InputError
from ..model.factory import Material, Route, Shop
from ..model.options import routes_sharing, steps_bound
from ..model.schedule import Baseline, Operation, OperationTable, PlanInForce, Schedule, grouped
from ..model.state import MachineState, MaterialState, OrderState, Progress, ResourceState, Stability, State
from ..model.timebase import FOREVER
from .clock import advanced
from .draft import Draft, route_of, size_of
from .handlers.rerouting import change_route
from .rules.people import setup_and_planned_people
from .rules.services import services_to_come
from .rules.stock import received
from .setups import give_up_setup, setups_under_way
from .tracing.forgetting import result
from .tracing.settling import settle

_USUAL_STABILITY = Stability()
_PLACE = attrgetter("setup_start", "end")
_KEY = attrgetter("order", "step")


def initial_state(
    shop: Shop, now: int | None = None, progress: Progress = "assumed", stability: Stability = _USUAL_STABILITY
) -> State:
    """Return the floor with the shop file's orders open and nothing planned. `now` defaults to the shop's start."""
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
    """Return a material's state as the shop file gives it, with the receipts up to now added to its stock."""
    return MaterialState(stock=material.stock + received(material.receipts, -FOREVER, now), receipts=material.receipts)


def adopt(state: State, schedule: Schedule) -> State:
    """Return the floor with the schedule's table as the plan in force, and as the baseline too if it is final.

    The schedule may have been made for an earlier state: what has begun since then stays as it is.
    """
    draft = advanced(state, schedule.now) if schedule.now > state.now else Draft(state, state.now)
    table = OperationTable.of(schedule.operations)
    current = schedule.now == draft.state.now and schedule.last_event == state.last_event
    for setup in setups_under_way(draft).values() if current else ():
        kept = any(one.step == setup.step and one.state == "setup" for one in table.by_order.get(setup.order, ()))
        if not kept and not _is_reported_and_next(draft, setup, schedule):
            give_up_setup(draft, setup, draft.state.now)
    plan = PlanInForce(table, _set_planned_operations(draft, table, current))
    _rebuild_queues(draft, table)
    if schedule.services or state.services:
        draft.edit_state(services=services_to_come(draft.state, schedule.services))
    baseline = Baseline(table) if schedule.phase == "final" else state.baseline
    return result(draft, plan=plan, baseline=baseline, version=schedule.version, withdrawn=None, stale=not current)


def _set_planned_operations(draft: Draft, table: OperationTable, current: bool) -> dict[str, tuple[Operation, ...]]:
    """Set each order's `planned` from the table, and return those that are exactly as the table has them."""
    under_way = set(compress(table.column("order"), map("planned".__ne__, table.column("state"))))
    listed, parts = table.by_order, {}
    for name, entry in list(draft.state.orders.items()):
        if (steps := listed.get(name)) is None or entry.cancelled:
            if current and entry.planned:
                draft.store(replace(entry, planned=()))
        elif name in under_way or not _only_waits(entry, steps[0].route):
            if steps != entry.begun + entry.planned:
                _take_plan(draft, entry, steps)
            if (entry := draft.entry(name)).planned == steps[len(entry.begun) :]:
                parts[name] = entry.planned
        else:
            if steps != entry.planned:
                entry = draft.state.orders[name] = replace(entry, planned=steps)
            parts[name] = entry.planned
    return parts


def _only_waits(entry: OrderState, route: str) -> bool:
    """Return whether the order is planned on this route and has no facts, as is true of most orders."""
    return bool(entry.planned) and entry.planned[0].route == route and not (entry.steps or entry.begun)


def _is_reported_and_next(draft: Draft, setup: Operation, schedule: Schedule) -> bool:
    """Return whether a reported setup is planned next on its machine anyway, so that it need not be given up."""
    if setup.batch is not None or not draft.entry(setup.order).is_reported(setup.step):
        return False
    queue = (one for one in schedule.operations if one.machine == setup.machine and one.state == "planned")
    first = min(queue, key=_PLACE, default=None)
    return first is not None and (_KEY(first), first.route) == (_KEY(setup), setup.route)


def _take_plan(draft: Draft, entry: OrderState, steps: tuple[Operation, ...]) -> None:
    name, route, present = entry.order.id, steps[0].route, route_of(entry)
    if present is None or present.id != route:
        if not _continues(entry, present, route):
            return
        if entry.steps:
            change_route(draft, name, entry.order.route(route))
            settle(draft)
            entry = draft.entry(name)
    begun = [one.step for one in entry.begun]
    planned = [one for one in steps if one.step not in begun]
    setups = {one.step: one for one in entry.planned if one.state == "setup"} if entry.steps else {}
    if setups or any(one.state != "planned" for one in planned):
        planned = [_as_known(entry, one, setups.pop(one.step, None)) for one in planned]
    if not setups and tuple(planned) != entry.planned:
        draft.store(replace(entry, planned=tuple(planned)))


def _continues(entry: OrderState, present: Route | None, route: str) -> bool:
    """Return whether a plan on that route agrees with what the order has begun, setups included."""
    steps = entry.begun + entry.planned
    count = max([steps_bound(entry), *(count for count, one in enumerate(steps, 1) if one.state == "setup")])
    routes = routes_sharing(entry.order, present.id, count) if present else entry.order.routes
    return any(other.id == route for other in routes)


def _as_known(entry: OrderState, operation: Operation, setup: Operation | None) -> Operation:
    """Return a schedule's operation with the floor's own knowledge of its setup, which outranks the schedule's."""
    if setup is None:
        return operation if operation.state == "planned" else replace(operation, state="planned")
    if operation.machine != setup.machine:
        return setup
    people = setup_and_planned_people(entry.steps[setup.step].staffing, setup, operation)
    known = replace(setup, start=operation.start, end=operation.end, people=people, released=operation.released)
    return operation if operation == known else known


def _rebuild_queues(draft: Draft, table: OperationTable) -> None:
    """Set each machine's queue from the table. Planned work that the table does not list is in no queue."""
    planned = list(compress(range(len(table)), map("planned".__eq__, table.column("state"))))
    rows, keys = grouped(map(table.column("machine").__getitem__, planned), planned), table.column("key")
    for name, machine in list(draft.state.machines.items()):
        by_end = sorted(rows[name], key=table.column("end").__getitem__)
        queue = tuple([keys[row] for row in sorted(by_end, key=table.column("setup_start").__getitem__)])
        if queue != machine.queue:
            draft.edit_machine(name, queue=queue)
