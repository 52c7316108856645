"""Decides when it is enough to adjust the plan's times, because a search would only cause needless changes."""

from ..model.events import Event, OperationFinished, OperationProgress, OperationStarted
from ..model.options import quantity_of, step_of
from ..model.schedule import Operation, Schedule
from ..model.state import State
from ..model.working_time import working_time

_CALMEST_SHARE = 0.4
_ROUNDING_SECONDS = 2
_DRIFT_OVER_TOLERANCE = 3


def close_to_plan(state: State, event: Event) -> bool:
    """Return whether `event` is a start, progress or finish report that nearly matches the plan.

    `state` is the floor before the event. An event without a time is taken to happen at `state.now`.
    """
    if not isinstance(event, OperationStarted | OperationProgress | OperationFinished):
        return False
    planned = _planned(state, event.order, event.step)
    if planned is None:
        return False
    time = state.now if event.time is None else event.time
    if isinstance(event, OperationStarted):
        if event.machine != planned.machine or event.route not in (None, planned.route):
            return False
        off = min(abs(time - planned.setup_start), abs(time - planned.start))
    elif isinstance(event, OperationProgress):
        if event.remaining is None:
            return False
        expected = working_time(state, planned.machine).worked(time, max(time, planned.end))
        off = abs(event.remaining - expected)
    elif event.quantity not in (None, _units(state, planned)):
        return False
    else:
        off = abs(time - planned.end)
    return off <= _tolerance(state, _work(state, planned))


def has_drifted(state: State, searched: Schedule, retimed: Schedule) -> bool:
    """Return whether many small adjustments have moved the plan so far from the last search that another is due."""
    ends = {(operation.order, operation.step): operation.end for operation in searched.operations}
    ahead = [operation for operation in retimed.operations if operation.state != "done"]
    if not ahead:
        return False
    # Only each machine's next operation counts: further down a queue, a night or a weekend magnifies any slip.
    fronts = {operation.machine: operation for operation in reversed(ahead)}.values()
    typical = sum(_work(state, operation) for operation in fronts) / len(fronts)
    drift = max(abs(front.end - ends.get((front.order, front.step), front.end)) for front in fronts)
    return drift > _DRIFT_OVER_TOLERANCE * _tolerance(state, typical)


def _tolerance(state: State, work: float) -> float:
    """Return how far a report may deviate from the plan: a fifth of the work by default, and
    less with more eagerness.
    """
    return _ROUNDING_SECONDS + _CALMEST_SHARE * (1 - state.stability.eagerness) * work


def _units(state: State, operation: Operation) -> float | None:
    entry = state.orders.get(operation.order)
    return operation.quantity if entry is None else quantity_of(entry, step_of(entry.order, operation))


def _work(state: State, operation: Operation) -> int:
    """Return an operation's working time by the shop file. Its end minus its start may include a night."""
    entry = state.orders.get(operation.order)
    for route in entry.order.routes if entry else ():
        for step in route.steps if route.id == operation.route else ():
            if entry and step.id == operation.step and operation.machine in step.machines:
                return step.duration(operation.machine, quantity_of(entry, step))
    return working_time(state, operation.machine).worked(operation.start, operation.end)


def _planned(state: State, order: str, step: str) -> Operation | None:
    entry = state.orders.get(order)
    listed = (*entry.begun, *entry.planned) if entry else state.baseline.get(order, {}).values()
    found = next((operation for operation in listed if operation.step == step), None)
    return found if found and found.machine in state.machines else None
