"""Finds the operation that a report is about, which may be on another route or not yet planned."""

from msgspec.structs import replace

from ...errors import EventError
from ...model.factory import Route
from ...model.progress import Stage, StepRecord, StepState, Trigger
from ...model.progress.facts import Fact, Started
from ...model.schedule import Operation
from ...model.state import Key, OrderState, State
from ..draft import Draft, route_of
from ..tracing.history import first_loss
from ..tracing.settling import settle
from .rerouting import change_route, note_left, steps_in_common, take_up_left


def locate(draft: Draft, order: str, step: str, fact: Fact) -> Operation | None:
    """Return the operation, after putting its order on a route that has it and listing the steps up to it.

    Returns None if the report is about a route that the order is known to have left since.
    """
    route, leaving = _choose_route(draft.state, draft.entry(order), step, fact)
    if leaving is not None:
        _report_on_left_route(draft, (order, step), route, fact, leaving)
        return None
    change_route(draft, order, route)
    entry, now = draft.entry(order), draft.state.now
    steps = entry.begun + entry.planned
    index = [other.id for other in route.steps].index(step)
    added = tuple(
        Operation(order, route.id, other.id, next(iter(other.machines)), now, now, now)
        for other in route.steps[len(steps) : index + 1]
    )
    if added:
        draft.store(replace(entry, planned=entry.planned + added))
    for other in route.steps[: index + (not isinstance(fact, Started))] if entry.left else ():
        take_up_left(draft, (order, other.id), route.id)
    return (steps + added)[index]


def _report_on_left_route(draft: Draft, key: Key, route: Route, fact: Fact, leaving: Fact) -> None:
    before = [machine.visits for machine in draft.state.machines.values()]
    note_left(draft, key, route.id, [fact], leaving)
    settle(draft)
    cause = f"order {key[0]!r} has been started on another route since"
    if before == [machine.visits for machine in draft.state.machines.values()]:
        draft.idle = cause
    else:
        draft.warnings.append(f"{cause}, so this counts for the machine alone")


def _choose_route(floor: State, entry: OrderState, step_id: str, fact: Fact) -> tuple[Route, Fact | None]:
    """Choose the route that fits the report and agrees most with the plan. If a later start has left it, add that."""
    order = entry.order
    route_id, machine = (fact.route, fact.machine) if isinstance(fact, Started) else (None, None)
    routes = [route for route in order.routes if route_id in (None, route.id)]
    if not routes:
        raise EventError(f"order {order.id!r} has no route {route_id!r}")
    routes = [route for route in routes if any(step.id == step_id for step in route.steps)]
    if not routes:
        raise EventError(
            f"order {order.id!r} has no step {step_id!r}" + (f" on route {route_id!r}" if route_id else "")
        )
    if machine is not None:
        routes = [r for r in routes if any(step.id == step_id and machine in step.machines for step in r.steps)]
        if not routes:
            raise EventError(f"machine {machine!r} is not eligible for step {step_id!r} of order {order.id!r}")
    if (present := route_of(entry)) is None:
        return routes[0], None
    if any(route is present for route in routes):
        return present, None
    route = max(
        routes,
        key=lambda route: (not _is_ruled_out(floor, entry, present, route, fact), steps_in_common(route, present)),
    )
    if not _is_ruled_out(floor, entry, present, route, fact):
        return route, None
    # A start that comes late may name the route that was planned then, and that the order has left since.
    shared = present.steps[: steps_in_common(route, present)]
    if any(step.id == step_id for step in shared):
        return present, None
    if later := [start for record in entry.steps.values() for start in _starts_after(record, fact)]:
        return route, min(later, key=lambda start: start.time)
    raise EventError(f"order {order.id!r} has begun route {present.id!r}, which opens differently from {route.id!r}")


def _is_ruled_out(floor: State, entry: OrderState, present: Route, route: Route, fact: Fact) -> bool:
    """Return whether a step that the two routes do not share is known to have been worked on the present one."""
    names = {step.id for step in route.steps}
    return any(
        _starts_after(record, fact)
        or (_was_worked(record, fact, can_carry_over=step.id in names) and not _may_be_lost(floor, record.state, fact))
        for step in present.steps[steps_in_common(route, present) :]
        if (record := entry.steps.get(step.id)) is not None
    )


def _starts_after(record: StepRecord, report: Fact) -> list[Started]:
    starts = (fact for fact in record.facts if isinstance(fact, Started) and fact.source == "reported")
    return [fact for fact in starts if report.precedes(fact)]


def _was_worked(record: StepRecord, report: Fact, *, can_carry_over: bool) -> bool:
    """Return whether reports tie the step to its route. A finish alone, a setup alone and lost work do not."""
    state = record.state
    if state.rest is None or not (state.start_reported or state.stage == Stage.PAUSED):
        return False
    starts = [fact for fact in record.facts if isinstance(fact, Started)]
    if not can_carry_over or record.base is not None or any(fact.source == "reported" for fact in starts):
        return True
    return bool(starts) and state.heard is not None and state.heard <= report.time


def _may_be_lost(floor: State, state: StepState, report: Fact) -> bool:
    """Return whether the step's end is only assumed, and a breakdown would have cost its work had it taken longer."""
    machine = floor.machines.get(str(state.machine))
    if state.cause != Trigger.TIME_UP or state.claim is None or machine is None:
        return False
    loss = first_loss(machine, state.claim, restarts=floor.shop.on_breakdown == "restart")
    return loss is not None and loss.precedes(report)
