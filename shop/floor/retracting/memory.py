"""Has `apply` and `adopt` keep the floor's past in its state, so that events can be retracted without a journal."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from msgspec.structs import replace

from ...model.events import Event, EventRetracted
from ...model.schedule import Schedule
from ...model.state import State
from .. import dispatch, plan
from ..dispatch import Effect
from .past import Adoption, Arrival, Checkpoint, Entry
from .replay import retract
from .selection import MOST_LATER_EVENTS, MOST_OPERATIONS, OLDEST

_ENTRIES_PER_CHECKPOINT = 100
_CHECKPOINTS_PER_LIMIT = 8
_Value = TypeVar("_Value")


@dataclass(frozen=True, repr=False)
class _InMemory(Generic[_Value]):
    """Wraps a value that is in memory as a function, in place of one that would read it from the journal."""

    value: _Value

    def __call__(self, *_: object) -> _Value:
        return self.value


def with_memory(state: State) -> State:
    """Have the floor remember what happens to it from now on, so that events can be retracted."""
    return replace(state, past=())


def apply(state: State, event: Event) -> State:
    """Move the clock to the event's time, and give the floor after the event. Raises EventError if it is refused."""
    return effect_of(state, event).state


def effect_of(state: State, event: Event) -> Effect:
    """Apply an event as `apply` does, and return the new state together with any warnings."""
    if state.past is None or not (state.past or event.id is not None or isinstance(event, EventRetracted)):
        return dispatch.effect_of(state, event)  # until an event has an id there is nothing to retract
    past = _up_to_date(state)
    if isinstance(event, EventRetracted):
        effect, retracts = retract(state, event, reversed(past)), event.event
    else:
        effect, retracts = dispatch.effect_of(state, event), None
    arrival = Arrival(event.id, state.now, effect.state.now, _InMemory(event), retracts)
    return effect._replace(state=replace(effect.state, past=(*past, arrival)))


def adopt(state: State, schedule: Schedule) -> State:
    """Make the schedule the plan in force, and the baseline too if it is final.

    The schedule may have been made for an earlier state: what has begun since then stays as it is.
    """
    after = plan.adopt(state, schedule)
    if not state.past:
        return after
    without_columns = replace(schedule, operations=tuple(schedule.operations))  # they would double what the past holds
    adoption = Adoption(after.now, schedule.phase == "final", _InMemory(without_columns))
    return replace(after, past=(*_up_to_date(state), adoption))


def _up_to_date(state: State) -> tuple[Entry, ...]:
    """Give the past, with a checkpoint of this floor if the last one lies far back or had another shop."""
    past: tuple[Entry, ...] = state.past or ()
    schedules, reloaded = 0, False
    for age, entry in enumerate(reversed(past)):
        schedules += isinstance(entry, Adoption)
        if isinstance(entry, Checkpoint):
            then = entry.floor()
            reloaded = then.shop is not state.shop or then.progress != state.progress
            is_near = (
                age < _ENTRIES_PER_CHECKPOINT and schedules * state.size * _CHECKPOINTS_PER_LIMIT < MOST_OPERATIONS
            )
            if is_near and not reloaded:
                return past
            break
    return (*_within_reach(state, past), Checkpoint(_InMemory(replace(state, past=None)), reloaded))


def _within_reach(state: State, past: tuple[Entry, ...]) -> tuple[Entry, ...]:
    """Drop what lies before the first checkpoint that is past a limit."""
    events = schedules = 0
    for place in reversed(range(len(past))):
        entry = past[place]
        events += isinstance(entry, Arrival)
        schedules += isinstance(entry, Adoption)
        if isinstance(entry, Checkpoint) and (
            events > MOST_LATER_EVENTS
            or schedules * state.size > MOST_OPERATIONS
            or state.now - entry.floor().now > OLDEST
        ):
            return past[place:]
    return past
