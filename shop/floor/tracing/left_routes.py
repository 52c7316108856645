"""Traces visits on a route that the order has left. Their work is lost, but they still occupied and set up a machine.

`OrderState.left` holds each reported start, and a `SetupGivenUp` for each time by which the step had left its machine.
"""

from ...model.factory import Step
from ...model.progress import StepRecord, StepState
from ...model.progress.facts import Fact, OwnFact, PartsLost, SetupGivenUp, Started, TracedFact
from ...model.state import Key, OrderState, State, Visit
from .step_trace import StepTrace

LEFT = ""
"""Stands in place of a step's id in the key of a visit on a route that was left."""

_FACTS_KEPT = 32


class _Alone:
    """Is the `StepContext` of a step that no other step of its order affects."""

    def __init__(self, quantity: float) -> None:
        self._quantity = quantity

    def units(self, state: StepState, began: Fact | None) -> float:
        return self._quantity

    def last_parts(self) -> None:
        return None

    def may_begin(self, fact: OwnFact, *, work: bool) -> bool:
        return False

    def ready_by(self, instant: int) -> int:
        return instant

    def comes_later(self, key: Key) -> bool:
        return False


def left_visits(floor: State, entry: OrderState) -> dict[str, list[Visit]] | None:
    """Return these visits by machine, or None if they are too old to be traced and so stay as they are."""
    starts = [fact for fact in entry.left if isinstance(fact, Started)]
    steps = {(fact.route, fact.step): _step_of(floor, entry, fact) for fact in starts}
    if len(entry.left) > _FACTS_KEPT or any(_step_of(floor, entry, fact) is None for fact in starts):
        return None
    visits: dict[str, list[Visit]] = {fact.machine: [] for fact in starts}
    for place, step in steps.items():
        assert step is not None
        facts = [fact for fact in entry.left if (fact.route, fact.step) == place]
        record = StepRecord(facts=tuple(fact for fact in facts if isinstance(fact, Started)))
        trace = StepTrace(floor, (entry.order.id, LEFT), step, record, _Alone(entry.order.quantity))
        ends: list[TracedFact] = []
        for fact in facts:
            ends += [fact, PartsLost(*fact.stamp)] if isinstance(fact, SetupGivenUp) else []
        trace.run(ends)
        for machine, visit in trace.visits:
            if not visit.open:
                visits[machine].append(visit)
    return visits


def _step_of(floor: State, entry: OrderState, start: Started) -> Step | None:
    machine = floor.machines.get(start.machine)
    if machine is None or start.time <= machine.forgotten_until:
        return None
    steps = (step for route in entry.order.routes if route.id == start.route for step in route.steps)
    return next((step for step in steps if step.id == start.step and start.machine in step.machines), None)
