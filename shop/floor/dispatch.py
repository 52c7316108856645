"""Applies one event to the floor's state, by way of the handler for its type."""

from collections.abc import Callable
from typing import Any, NamedTuple

from msgspec.structs import replace

from ..errors import EventError
from ..model import events
from ..model.event_times import on_one_reading
from ..model.progress.facts import Fact
from ..model.rules.blocking import occupants
from ..model.state import State
from .clock import advanced
from .draft import Draft
from .editing.parts import book_as_edited
from .handlers import book, holds, machines, orders, people, pins, reports, splits, supplies, upkeep
from .playback.moves import play
from .rules.blocking import release_warnings
from .setups import give_up_hopeless_setups
from .tracing.forgetting import result
from .tracing.settling import settle

# Each takes the event, and a plain fact with the event's time and sender.
_HANDLERS: dict[type[events.Event], Callable[[Draft, Any, Fact], None]] = {
    events.MachineDown: machines.machine_down,
    events.MachineUp: machines.machine_up,
    events.MachineSpeed: machines.machine_speed,
    events.Maintenance: machines.book_time,
    events.MaintenanceCancelled: machines.book_time,
    events.Overtime: machines.book_time,
    events.OvertimeCancelled: machines.book_time,
    events.Absent: people.absence,
    events.AbsenceCancelled: people.absence,
    events.Serviced: upkeep.serviced,
    events.MachineReleased: upkeep.machine_released,
    events.ResourceChanged: supplies.resource_changed,
    events.MaterialChanged: supplies.material_changed,
    events.OrderArrived: orders.order_arrived,
    events.OrderChanged: orders.order_changed,
    events.OrderCancelled: orders.order_cancelled,
    events.OrderHeld: holds.order_held,
    events.OrderReleased: holds.order_released,
    events.OrderSplit: splits.order_split,
    events.OrderBook: book.order_book,
    events.OperationPinned: pins.operation_pinned,
    events.OperationUnpinned: pins.operation_unpinned,
    events.OperationStarted: reports.operation_started,
    events.OperationProgress: reports.operation_progress,
    events.OperationPaused: reports.operation_progress,
    events.OperationFinished: reports.operation_finished,
    events.OperationReopened: reports.operation_reopened,
}


class Effect(NamedTuple):
    """Holds the state after an accepted event, and what there is to tell its sender."""

    state: State
    idle: str | None = None  # why it changed nothing
    warnings: tuple[str, ...] = ()
    refusals: tuple[tuple[str | None, str], ...] = ()  # single orders of an order book, each with the reason

    @property
    def remark(self) -> str | None:
        """Return the message for the sender, or None if there is nothing to say."""
        return "; ".join((f"changed nothing: {self.idle}", *self.warnings) if self.idle else self.warnings) or None


def effect_of(state: State, event: events.Event) -> Effect:
    """Move the clock to the event's time, and apply the event. Raises EventError if it is refused."""
    if isinstance(event, events.EventRetracted):
        raise EventError("a retraction cannot be tried out on a copy of the floor; send it as an event")
    event, warnings = on_one_reading(event, state.now, state.shop.timebase)
    at = state.now if event.time is None else event.time
    # Within a burst the floor has been played up to this instant already.
    draft = advanced(state, at) if at > state.now or not state.stale else Draft(state, state.now)
    if isinstance(event, events.Tick | events.Replan):
        late = isinstance(event, events.Tick) and at < state.now
        idle = f"the clock stands at {draft.shown(state.now)}, and never goes back" if late else None
        return _with_unsettled_named(Effect(result(draft, last_event=event.id), idle, tuple(warnings)))
    draft.edit_state(serial=state.serial + 1, stale=True)
    draft.since = at
    if isinstance(event, events.OrderBook):
        event = book_as_edited(state, event)
    blocked = occupants(draft.state)
    ended = {operation.order for operation in blocked if draft.entry(operation.order).cancelled}
    _HANDLERS[type(event)](draft, event, Fact(at, state.serial + 1, "reported", event.source, event.seq))
    settle(draft)
    give_up_hopeless_setups(draft)
    if draft.since < draft.state.now:
        play(draft, draft.since)
        give_up_hopeless_setups(draft)
    draft.warnings += release_warnings(blocked, draft.state, ended) if blocked else ()
    after = result(draft, last_event=event.id)
    return _with_unsettled_named(Effect(after, draft.idle, (*warnings, *draft.warnings), tuple(draft.refusals)))


def _with_unsettled_named(effect: Effect) -> Effect:
    """Warn of the orders whose tracing came to no end, during this event or since the one before it."""
    if not effect.state.unsettled:
        return effect
    names = ", ".join(map(repr, effect.state.unsettled))
    warning = (
        f"the reports on {names} keep overruling each other, so the times of their begun work may be wrong; "
        "check them, and retract or correct the report that is mistaken"
    )
    return effect._replace(state=replace(effect.state, unsettled=()), warnings=(*effect.warnings, warning))
