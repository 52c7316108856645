"""Writes what the operator's page shows of one machine.

It is small whatever the size of the plan, and reads the floor rather than the schedule, so that a report shows as soon
as it is in the journal.
"""

from collections.abc import Iterator
from typing import Any

from retakt.shop.errors import EventError
from retakt.shop.floor import advance
from retakt.shop.floor.editing.parts import part_of
from retakt.shop.floor.questions import awaiting_count, steps_passed_by
from retakt.shop.history.stops import reason_of_breakdown
from retakt.shop.model.account import is_cancelled
from retakt.shop.model.calendars import merged
from retakt.shop.model.events import OperationStarted
from retakt.shop.model.options import quantity_of, step_of
from retakt.shop.model.progress import Stage
from retakt.shop.model.rules.blocking import occupants
from retakt.shop.model.rules.services import Asset, services_under_way
from retakt.shop.model.rules.tools import last_machine
from retakt.shop.model.schedule import Operation
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER

from .rules import counter_of

_SHOWN = 40


def station(state: State, now: int, machine: str) -> dict[str, Any]:
    """List the work under way on the machine and then its queue, with what keeps the machine from working."""
    state = advance(state, now)
    queue = [
        operation
        for entry in state.orders.values()
        for operation in entry.begun + entry.planned
        if operation.machine == machine and operation.state != "done"
    ]
    queue.sort(key=lambda operation: (operation.state == "planned", operation.setup_start))
    shop, present = state.shop, state.machines[machine]
    planned_stops = merged(span for span in state.downtime(machine) if span != present.outage)
    breakdown: dict[str, Any] | None = None
    if present.outage and present.outage[1] > state.now:
        unknown = present.guessed or present.outage[1] >= FOREVER
        breakdown = {"until": None if unknown else present.outage[1], "unknown": unknown}
        breakdown |= {"indefinite": present.outage[1] >= FOREVER, "reason": reason_of_breakdown(present)}
    return {
        "shop": shop.name,
        "now": state.now,
        "timebase": shop.timebase,
        "machine": machine,
        "unlimited": shop.machines[machine].unlimited,
        "room": shop.machines[machine].batch,
        "breakdown": breakdown,
        "maintenanceUntil": next((end for begin, end in planned_stops if begin <= state.now < end), None),
        "jobs": [_job(state, operation) for operation in (*awaiting_count(state, machine), *queue[:_SHOWN])],
        "holds": [one.order for one in occupants(state) if one.machine == machine and one.state == "done"],
        "counters": list(_counters(state, machine, queue)),
    }


def _counters(state: State, machine: str, queue: list[Operation]) -> Iterator[dict[str, Any]]:
    """Yield the counters of the machine and of the tools that are on it or come next, and whether each is due now."""
    shop, coming = state.shop, next((operation for operation in queue if operation.state == "planned"), None)
    needed = shop.mounted_tools(step_of(state.orders[coming.order].order, coming)) if coming else []
    serviced = (name for name, resource in shop.resources.items() if resource.service)
    tools = [Asset(resource=name) for name in serviced if name in needed or last_machine(state, name) == machine]
    pending = [
        *services_under_way(state),
        *(one for one in state.services if coming and one.start <= coming.setup_start),
    ]
    is_free = all(operation.state == "planned" for operation in queue)
    for asset in (Asset(machine=machine), *tools):
        if counter := counter_of(state, asset):
            due = is_free and any((service.machine, service.resource) == asset for service in pending)
            yield {
                "kind": "machine" if asset.machine else "resource",
                "id": asset.machine or asset.resource,
                "due": due,
                **counter,
            }


def _job(state: State, operation: Operation) -> dict[str, Any]:
    entry = state.orders.get(operation.order) or state.closed[operation.order]
    steps, known = entry.begun + entry.planned, entry.step_state(operation.step)
    before = steps[place - 1] if (place := [one.step for one in steps].index(operation.step)) else None
    waits_for = before.machine if before and before.state != "done" else None
    step, record = step_of(entry.order, operation), entry.steps.get(operation.step)
    waits = record.staffing.waits if record and record.staffing and operation.state != "planned" else ()
    return {
        "order": operation.order,
        "step": operation.step,
        "route": operation.route,
        "product": entry.order.product or part_of(entry.order),
        "quantity": quantity_of(entry, step),
        "batch": operation.batch,
        "family": step.family,
        "yield": step.good_share,
        "size": step.size * quantity_of(entry, step),
        "begun": operation.state != "planned",
        "unloaded": operation.state == "done",
        "reported": operation.state == "done" or entry.is_reported(operation.step),
        "paused": known.stage in (Stage.PAUSED, Stage.SET_ASIDE),
        "cancelled": is_cancelled(entry),
        "done": known.done,
        "start": operation.setup_start,
        "end": operation.end,
        "people": [(one.person, one.begin < operation.start) for one in operation.people if one.end > state.now],
        "unmannedUntil": next((end for begin, end in waits if begin <= state.now < end), None),
        "blocks": bool(step.blocks)
        and step is not entry.order.route(operation.route).steps[-1]
        and not state.shop.machines[operation.machine].unlimited,
        "waitsFor": waits_for,
        "unmade": _unmade(state, operation, steps[:place]),
    }


def _unmade(state: State, operation: Operation, earlier: tuple[Operation, ...]) -> list[str]:
    """List the earlier steps that a start of this operation would mark as done."""
    if not earlier or earlier[-1].state != "running":  # trying the start out is slow, and only an overlap needs it
        return [one.step for one in earlier if one.state != "done"]
    start = OperationStarted(
        order=operation.order, step=operation.step, machine=operation.machine, route=operation.route, alone=True
    )
    try:
        return steps_passed_by(state, start)
    except EventError:  # then the start itself is refused, with the reason
        return []
