"""Puts an order on another route, or gives it new routes, and keeps the work that it has begun."""

from collections.abc import Iterable
from itertools import takewhile

from msgspec.structs import replace

from ...errors import EventError
from ...model.factory import Route
from ...model.progress import StepRecord
from ...model.progress.facts import Fact, Paused, Reopened, SetupGivenUp, Started, with_fact
from ...model.state import Key, OrderState
from ..draft import NO_RECORD, Draft, key_of, route_of
from ..rules.stock import restock
from ..setups import give_up_setup
from ..tracing.forgetting import seal
from ..tracing.history import first_loss
from ..tracing.left_routes import LEFT, left_visits
from ..tracing.settling import NO_ORDER, detach_visits, set_visits, settle


def steps_in_common(one: Route, other: Route) -> int:
    """Count the opening steps that are identical in two routes."""
    pairs = enumerate(zip(one.steps, other.steps, strict=False))
    return next((count for count, (a, b) in pairs if a != b), min(len(one.steps), len(other.steps)))


def change_route(draft: Draft, order_id: str, route: Route) -> None:
    """Put the order on another of its routes. Where the two differ, reports carry over by the step's id.

    They do not if the step was started on a machine that cannot do it on the new route.
    """
    entry = draft.entry(order_id)
    if (present := route_of(entry)) is None or present is route:
        return
    common, steps = steps_in_common(route, present), {step.id: step for step in route.steps}
    carried = {
        step.id: StepRecord(facts=reports)
        for step in present.steps[common:]
        if step.id in steps and step.id in entry.steps and entry.steps[step.id].state.rest is not None
        if (reports := tuple(fact for fact in entry.steps[step.id].facts if fact.source == "reported"))
        if all(fact.machine in steps[step.id].machines for fact in reports if isinstance(fact, Started))
    }
    left = {
        step.id: record.facts
        for step in present.steps[common:]
        if step.id not in carried and (record := entry.steps.get(step.id)) and record.base is None
    }
    reopenings = [fact for fact in entry.facts if isinstance(fact, Reopened) and fact.step in left.keys() - steps]
    cut_off(draft, order_id, common)
    for fact in reopenings:  # They count again if a late report brings the order back to that route.
        draft.add_order_fact(order_id, fact)
    for step_id, facts in left.items():
        note_left(draft, (order_id, step_id), present.id, facts, Fact(*draft.assumed_at(draft.since)))
    entry = draft.entry(order_id)
    begun, planned = (tuple(replace(one, route=route.id) for one in part) for part in (entry.begun, entry.planned))
    draft.store(replace(entry, begun=begun, planned=planned, route=route.id, steps=entry.steps | carried))


def note_left(draft: Draft, key: Key, route: str, facts: Iterable[Fact], leaving: Fact) -> None:
    """Keep what the reports among these facts say of the machines. The order has left that route with `leaving`."""
    reports = [fact for fact in facts if fact.source == "reported" and _tells_of_a_machine(draft, fact)]
    left = draft.entry(key[0]).left
    for fact in (*reports, leaving) if reports else ():
        kept: Started | SetupGivenUp = SetupGivenUp(*fact.assumed_stamp, route=route, step=key[1])
        if isinstance(fact, Started) and fact is not leaving:
            _reattach_visit(draft, key[0], fact)
            kept = replace(fact, route=route, step=key[1])
        if not any(replace(known, serial=kept.serial) == kept for known in left):
            left = with_fact(left, kept)
    draft.edit_order(key[0], left=left)


def take_up_left(draft: Draft, key: Key, route: str) -> None:
    """Give a step back the starts that it lost when its order left this route after a breakdown or a reopening.

    A late report may yet show that the work had ended before that.
    """
    entry = draft.entry(key[0])
    own = list(takewhile(lambda fact: (fact.route, fact.step) == (route, key[1]), reversed(entry.left)))
    unbroken = takewhile(lambda fact: isinstance(fact, Started), own[1:])
    starts = [fact for fact in unbroken if isinstance(fact, Started)]
    if not starts or entry.steps.get(key[1], NO_RECORD).state.heard or left_visits(draft.state, entry) is None:
        return
    restarts = draft.state.shop.on_breakdown == "restart"
    loss = first_loss(draft.state.machines[starts[0].machine], starts[0], restarts=restarts)
    reopenings = [fact for fact in entry.facts if isinstance(fact, Reopened) and fact.step == key[1]]
    if not any(cause and starts[0].time <= cause.time <= own[0].time for cause in (loss, *reopenings)):
        return
    draft.edit_order(key[0], left=tuple(fact for fact in entry.left if fact not in (own[0], *starts)))
    for start in starts:
        name = start.machine
        set_visits(draft, name, [one for one in draft.state.machines[name].visits if start not in one.facts])
        draft.add_fact(key, replace(start, step=None))


def _tells_of_a_machine(draft: Draft, fact: Fact) -> bool:
    return isinstance(fact, Paused) or (
        isinstance(fact, Started) and draft.state.shop.machines[fact.machine].batch is None
    )


def _reattach_visit(draft: Draft, order_id: str, start: Started) -> None:
    """Give the order back a visit that `cut_off` has detached from it, so that the visit is traced again."""
    visits = draft.state.machines[start.machine].visits
    claimed = [
        replace(one, key=(order_id, LEFT)) if one.key == NO_ORDER and start in one.facts else one for one in visits
    ]
    set_visits(draft, start.machine, claimed)


def cut_off(draft: Draft, order_id: str, count: int) -> None:
    """Forget the plan and the facts of all steps after the first `count`. Visits that were reported to start stay."""
    entry = draft.entry(order_id)
    route = route_of(entry)
    names = [step.id for step in route.steps[count:] if step.id in entry.steps] if route else []
    if any(entry.steps[name].state.proofs for name in names):  # the steps before stay done without those proofs
        for operation in entry.begun[:count]:
            seal(draft, key_of(operation), draft.state.now)
        settle(draft)
    for operation in entry.planned:
        if operation.state == "setup" and operation.step in names:
            give_up_setup(draft, operation, draft.since)
    for name in names:
        record = draft.entry(order_id).steps[name]
        if record.state.start is not None and not any(
            isinstance(fact, Started) and fact.source == "reported" for fact in record.facts
        ):
            draft.set_record((order_id, name), StepRecord(state=record.state, machines=record.machines))
    settle(draft)
    entry = draft.entry(order_id)
    detach_visits(draft, entry, names)
    listed = entry.begun + entry.planned
    for operation in listed[count:]:
        draft.unqueue(operation)
        draft.returned.pop(key_of(operation), None)
    after = replace(
        entry,
        begun=entry.begun[:count],
        planned=listed[len(entry.begun) : count],
        steps={name: record for name, record in entry.steps.items() if name not in names},
        lots={name: lot for name, lot in entry.lots.items() if name not in names},
        facts=tuple(fact for fact in entry.facts if not isinstance(fact, Reopened) or fact.step not in names),
    )
    restock(draft, entry, after)
    draft.store(after)


def routes_continuing(entry: OrderState, routes: tuple[Route, ...]) -> tuple[Route, ...]:
    """Return the new routes with the order's begun steps kept as they are, even where a route leaves them out."""
    present = route_of(entry)
    if present is None or routes == entry.order.routes:
        return routes
    listed = {step.id for route in routes for step in route.steps}
    count = len(entry.begun)
    for step in present.steps[count:]:
        if entry.step_state(step.id).rest is None or step.id not in listed:
            break
        count += 1
    if not count:
        return routes
    opening = present.steps[:count]
    names = {step.id for step in opening}
    same = [route for route in routes if route.id == present.id] or routes[:1]
    if len(routes) > 1 and same[0].id != present.id:
        raise EventError(f"order {entry.order.id!r} has begun route {present.id!r}, which is not among its new routes")
    others = [route for route in routes if route is not same[0] and route.steps[:count] == opening]
    rest = tuple(step for step in same[0].steps if step.id not in names)
    continued = replace(same[0], id=present.id, steps=opening + rest)
    return routes if continued == same[0] else (continued, *others)


def _steps_set_up(entry: OrderState, present: Route, new: Route) -> int:
    """Count the steps up to the last setup under way that serves the new route as well, such as under a new time."""
    count = 0
    for place, (operation, old, step) in enumerate(
        zip(entry.begun + entry.planned, present.steps, new.steps, strict=False), 1
    ):
        used = {operation.machine, *entry.steps.get(old.id, NO_RECORD).machines}
        if old.id != step.id or old.set_up_for != step.set_up_for or not used <= step.machines.keys():
            break
        count = place if operation.state == "setup" else count
    return count


def give_routes(draft: Draft, order_id: str, routes: tuple[Route, ...], product: str | None) -> None:
    """Replace the order's routes by some that continue what it has begun. Its plan stays as far as it still fits."""
    entry = draft.entry(order_id)
    present = route_of(entry)
    new = next((route for route in routes if present and route.id == present.id), None)
    count = max(steps_in_common(present, new), _steps_set_up(entry, present, new)) if present and new else 0
    cut_off(draft, order_id, count)
    entry = draft.entry(order_id)
    order = replace(entry.order, routes=routes, product=product)
    steps = {step.id for route in routes for step in route.steps}
    pins = {step: pin for step, pin in entry.pins.items() if step in steps}
    draft.store(replace(entry, order=order, pins=pins, route=entry.route if count else None))
    settle(draft)
