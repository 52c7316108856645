"""Converts snapshots of format 1, which list operations and have no facts, and the events of their journals."""

from typing import Any

from msgspec.structs import replace

from ...model import events
from ...model.progress import Stage
from ...model.progress.facts import Down, Fact, Held, MaintenanceAdded, Released, SpeedSet, Status, Up
from ...model.schedule import Operation, Schedule, by_machine, by_order
from ...model.state import Key, MachineState, OrderState, State
from ...model.timebase import FOREVER
from ..draft import Draft, route_of
from ..tracing.forgetting import result
from ..tracing.history import open_visits
from ..tracing.settling import set_visits, settle
from .restoring import Heard, family_shown, take_as_listed

_BY_ARRIVAL = (events.OrderChanged, events.OperationPinned, events.OperationUnpinned)


def with_facts(state: State, written: dict[str, Any]) -> State:
    """Make up the facts of a floor.

    `state` has the fields that both formats share, and `written` is the old document.
    """
    draft = Draft(state, state.now)
    for name, machine in state.machines.items():
        draft.state.machines[name] = _machine(machine, written["machines"][name])
    resources = {
        name: replace(resource, changed=last, changed_for_good=last if resource.until is None else None)
        for name, resource in state.resources.items()
        if (last := Fact(written["resources"][name]["reported"]))
    }
    draft.edit_state(resources=resources)
    for name, entry in (state.closed | state.orders).items():
        old = written["orders" if name in state.orders else "closed"][name]
        reported = old["hold_reported"]
        hold = Released(reported) if entry.held_until is None else Held(reported, until=entry.held_until)
        entry = replace(entry, facts=(hold,) if hold.time > -FOREVER or entry.held_until is not None else ())
        take_as_listed(draft, entry, _heard(entry, old))
    settle(draft)
    return result(draft)


def _machine(machine: MachineState, old: dict[str, Any]) -> MachineState:
    statuses: list[Status] = [] if old["status_reported"] == -FOREVER else [Up(old["status_reported"])]
    booked = machine.downtime
    if machine.outage is not None:
        statuses = [Down(machine.outage[0], until=None if machine.guessed else machine.outage[1])]
        booked = booked[:-1]
    speeds = [SpeedSet(time, factor=machine.speed) for time in (-FOREVER, old["speed_reported"])]
    return replace(
        machine,
        statuses=tuple(statuses),
        speeds=tuple(speeds) if old["speed_reported"] > -FOREVER else (),
        bookings=tuple(MaintenanceAdded(-FOREVER, begin=begin, until=end) for begin, end in booked),
    )


def _heard(entry: OrderState, old: dict[str, Any]) -> dict[Key, Heard]:
    heard = {(entry.order.id, done.step): Heard(done.end, True, False) for done in entry.begun[: old["settled"]]}
    for step, report in old["reports"].items():
        heard[entry.order.id, step] = Heard(report["time"], report["working"], report["finished"])
    return heard


def as_it_was_judged(state: State, event: events.Event, now: int) -> events.Event:
    """Change an old event so that today's rules give it the effect that it had.

    In format 1, changes and pins took effect when they arrived, whatever their time. An indefinite breakdown that
    arrived after a later status of its machine ended at that status, and no work was lost in it.
    """
    if isinstance(event, events.MachineDown) and event.until == FOREVER and event.machine in state.machines:
        facts = state.machines[event.machine].statuses
        if facts and event.time is not None and event.time < facts[-1].time:
            return replace(event, until=facts[-1].time)
    return replace(event, time=max(now, event.time or now)) if isinstance(event, _BY_ARRIVAL) else event


def as_published(state: State, schedule: Schedule) -> State:
    """Correct the floor to what a schedule of that time shows, where today's rules read the same events otherwise."""
    draft, listed = Draft(state, state.now), by_order(schedule.operations)
    shown = listed.keys() | {entry.order for entry in schedule.unscheduled}
    retaken = set()
    for name in [*state.orders, *(name for name in state.closed if name in shown)]:
        entry = draft.entry(name)
        steps = listed.get(name, []) if name in shown else _all_done(entry, state.now)
        if _at_work(steps) != _at_work([*entry.begun, *entry.planned]) or any(lot.rest for lot in entry.lots.values()):
            begun = tuple(operation for operation in steps if operation.state in ("running", "done"))
            states = {step: record.state for step, record in entry.steps.items()}
            heard = {
                (name, step): Heard(known.heard, known.start_reported, known.stage == Stage.FINISHED)
                for step, known in states.items()
                if known.heard is not None
            }
            take_as_listed(draft, replace(entry, begun=begun, planned=tuple(steps[len(begun) :])), heard)
            retaken.add(name)
        entry = draft.entry(name)
        if entry.missing and not entry.begun and any(operation.state == "planned" for operation in steps):
            draft.edit_order(name, missing=())
    settle(draft)
    for name in state.machines:
        _leave_family(draft, name, retaken)
    for name, queue in by_machine(schedule.operations).items():
        _match_family(draft, name, [operation for operation in queue if operation.state != "done"])
    return result(draft)


def _leave_family(draft: Draft, name: str, retaken: set[str]) -> None:
    """Give the machine the family of its last work, if that work was taken from the schedule."""
    visits = [visit for visit in draft.state.machines[name].visits if not visit.open]
    if visits and visits[-1].key[0] in retaken and (operation := draft.find(visits[-1].key)):
        visits[-1] = replace(visits[-1], family=draft.step(operation).family)
        set_visits(draft, name, [*visits, *open_visits(draft.state.machines[name])])


def _match_family(draft: Draft, name: str, queue: list[Operation]) -> None:
    """Give the machine the family that fits the setup which the schedule has next on it."""
    machine = draft.state.machines[name]
    is_next = bool(queue) and queue[0].state == "planned" and all(one.order in draft.state.orders for one in queue)
    if is_next and (family := family_shown(draft.state, queue)) != machine.family:
        visits = tuple(replace(visit, family=None) for visit in machine.visits)
        draft.edit_machine(name, family=family, first_family=family if visits else None, visits=visits)


def _at_work(steps: list[Operation]) -> list[tuple[object, ...]]:
    return [
        (one.step, one.machine, one.setup_start, one.state, one.state == "setup" or (one.start, one.end))
        for one in steps
        if one.state != "planned"
    ]


def _all_done(entry: OrderState, now: int) -> list[Operation]:
    """List the steps of an order as done. A schedule that lacks an order shows that it had been finished."""
    route, begun = route_of(entry) or entry.order.routes[0], entry.begun
    rest = () if entry.cancelled else route.steps[len(begun) :]
    return [replace(one, state="done", end=min(one.end, now)) for one in begun] + [
        Operation(entry.order.id, route.id, step.id, next(iter(step.machines)), now, now, now, "done") for step in rest
    ]
