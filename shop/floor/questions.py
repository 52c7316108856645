"""Answers what a page needs to know about the floor before it sends a report or takes one back."""

from ..model import events
from ..model.progress import Stage, Trigger
from ..model.schedule import Operation
from ..model.state import OrderState, State
from .clock import advance
from .dispatch import effect_of

_STEP_REPORTS = (events.OperationStarted, events.OperationProgress, events.OperationPaused, events.OperationFinished)
_MACHINE_REPORTS = (events.MachineDown, events.MachineUp, events.MachineSpeed)


def steps_passed_by(state: State, event: events.Event) -> list[str]:
    """List the earlier steps that are not done, and that this report would mark as done. Raises EventError."""
    if not isinstance(event, _STEP_REPORTS):
        return []
    state = advance(state, state.now if event.time is None else event.time)
    before, after = _entry(state, event.order), _entry(effect_of(state, event).state, event.order)
    done = {operation.step for operation in before.begun if operation.state == "done"} if before else set()
    passed = (operation.step for operation in (after.begun if after else ()) if operation.state == "done")
    return [step for step in passed if step != event.step and step not in done]


def awaiting_count(state: State, machine: str) -> list[Operation]:
    """List the members of the machine's last finished batch that left it with another member, and have no report."""
    visits = [visit for visit in state.machines[machine].visits if visit.batch is not None and not visit.open]
    found: list[Operation] = []
    for name, step in (visit.key for visit in visits if visit.begin == visits[-1].begin):
        entry = _entry(state, name)
        if entry and entry.step_state(step).stage == Stage.ENDED and entry.step_state(step).cause == Trigger.UNLOADED:
            found += (operation for operation in entry.begun if operation.step == step)
    return found


def machine_of(state: State, event: events.Event) -> str | None:
    """Give the machine that a report of the floor is about. None for any other kind of event, or if it is not known."""
    if isinstance(event, (events.OperationStarted, *_MACHINE_REPORTS)):
        return event.machine
    if not isinstance(event, _STEP_REPORTS) or (entry := _entry(state, event.order)) is None:
        return None
    listed = (operation.machine for operation in entry.begun + entry.planned if operation.step == event.step)
    return entry.step_state(event.step).machine or next(listed, None)


def _entry(state: State, order_id: str) -> OrderState | None:
    return state.orders.get(order_id) or state.closed.get(order_id)
