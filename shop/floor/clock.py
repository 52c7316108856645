"""Moves the floor's clock forward: estimates run out, receipts arrive, and planned work is assumed to begin."""

from msgspec.structs import replace

from ..model.state import ResourceState, State
from .draft import Draft
from .playback.moves import play
from .rules.stock import receive
from .setups import give_up_hopeless_setups
from .tracing.dependencies import follow_the_clock
from .tracing.forgetting import result
from .tracing.settling import settle


def advance(state: State, now: int) -> State:
    """Return the floor at a later instant. An earlier instant changes nothing, since the clock never goes back."""
    return result(advanced(state, now))


def advanced(state: State, now: int) -> Draft:
    """Return a draft of the floor at a later instant."""
    draft = Draft(state, max(now, state.now))
    now = draft.state.now
    follow_the_clock(draft, state)
    receive(draft, state.now)
    settle(draft)
    play(draft, state.now)
    if any(resource.until is not None and resource.until <= now for resource in state.resources.values()):
        draft.edit_state(resources={name: _resource_at(resource, now) for name, resource in state.resources.items()})
    give_up_hopeless_setups(draft)
    return draft


def _resource_at(resource: ResourceState, now: int) -> ResourceState:
    if resource.until is None or now < resource.until:
        return resource
    return replace(resource, capacity=resource.later_capacity, until=None, later_capacity=0)
