"""Handles the events by which a planner pins and unpins operations."""

from msgspec.structs import replace

from ...errors import EventError
from ...model.events import OperationPinned, OperationUnpinned
from ...model.options import can_do, routes_left
from ...model.progress.facts import Fact
from ...model.state import OrderState, Pin
from ..draft import Draft
from ..setups import give_up_setup
from ..tracing.settling import rewind, settle
from .orders import open_entry


def operation_pinned(draft: Draft, event: OperationPinned, fact: Fact) -> None:
    """Pin a step to a machine, a start or both. If the event gives neither, both are pinned as planned."""
    key, named = (event.order, event.step), f"step {event.step!r} of order {event.order!r}"
    if _has_newer_event(draft, open_entry(draft, event.order, fact), event.step, fact):
        return
    rewind(draft, key)
    settle(draft)
    entry, planned = draft.entry(event.order), draft.find(key)
    if planned is not None and planned.state in ("running", "done"):
        if planned.start <= fact.time:
            raise EventError(f"{named} has already begun")
        draft.idle = f"{named} is reported to have begun since"
        return
    steps = [step for route in routes_left(entry) for step in route.steps if step.id == event.step]
    if not steps:
        raise EventError(f"order {event.order!r} has no step {event.step!r} ahead of it")
    if event.machine is not None and not any(event.machine in step.machines for step in steps):
        raise EventError(f"machine {event.machine!r} is not eligible for {named}")
    pin = Pin(machine=event.machine, start=event.start)
    if pin == Pin():
        if planned is None:
            raise EventError(f"{named} is not planned, so its pin needs a machine or a start")
        pin = Pin(machine=planned.machine, start=planned.start)
    if entry.pins.get(event.step) == pin:
        draft.idle = f"{named} is pinned like that already"
    set_pin(draft, entry, event.step, pin, fact)
    if pin.machine is None:
        return
    if not any(pin.machine in step.machines and can_do(draft.state, entry.order, step, pin.machine) for step in steps):
        draft.warnings.append(f"machine {pin.machine!r} cannot do {named} at present, so it may run on another")
    elif planned is not None and planned.machine != pin.machine:
        if planned.state == "setup":
            give_up_setup(draft, planned, fact.time)
        draft.unqueue(planned)


def operation_unpinned(draft: Draft, event: OperationUnpinned, fact: Fact) -> None:
    """Remove a step's pin. The event's time is kept even if there is no pin, as an older pin may yet arrive."""
    entry = draft.entry(event.order)
    if not any(step.id == event.step for route in entry.order.routes for step in route.steps):
        raise EventError(f"order {event.order!r} has no step {event.step!r}")
    if _has_newer_event(draft, entry, event.step, fact):
        return
    set_pin(draft, entry, event.step, None, fact)
    if event.step in entry.pins:
        rewind(draft, (event.order, event.step))
    else:
        draft.idle = f"step {event.step!r} of order {event.order!r} is not pinned"


def lift_pin(draft: Draft, order_id: str, step: str, fact: Fact) -> None:
    """Remove the pin of a step that was reported to start, unless the pin is newer than the start."""
    entry = draft.entry(order_id)
    if step in entry.pins and not ((last := entry.last_set.get(f"pin {step}")) and fact.precedes(last)):
        set_pin(draft, entry, step, None, fact)


def set_pin(draft: Draft, entry: OrderState, step: str, pin: Pin | None, fact: Fact) -> None:
    """Set or lift a pin, as of the fact's time."""
    pins = {other: kept for other, kept in entry.pins.items() if other != step} | ({step: pin} if pin else {})
    draft.store(replace(entry, pins=pins, last_set={**entry.last_set, f"pin {step}": fact}))


def _has_newer_event(draft: Draft, entry: OrderState, step: str, fact: Fact) -> bool:
    last = entry.last_set.get(f"pin {step}")
    if last is not None and fact.precedes(last):
        draft.idle = f"a later event on this pin, of {draft.shown(last.time)}, stands"
    return draft.idle is not None
