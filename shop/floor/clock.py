"""Time passes: estimates run out, receipts come, and the floor follows the plan in force."""

from msgspec.structs import replace

from ..model.rules.services import Asset
from ..model.state import ResourceState, State, Visit
from .draft import Draft
from .playback import play
from .rules.stock import receive
from .setups import give_up_hopeless_setups
from .tracing.forgetting import result
from .tracing.history import open_visits
from .tracing.outages import update_hours
from .tracing.settling import settle


def advance(state: State, now: int) -> State:
    """The floor at a later instant. An earlier one changes nothing, for the clock never goes back."""
    return result(advanced(state, now))


def advanced(state: State, now: int) -> Draft:
    """The same, as a draft."""
    draft = Draft(state, max(now, state.now))
    now = draft.state.now
    for name, machine in state.machines.items():
        prolonged = machine.guessed and machine.outage is not None and machine.outage[1] <= now
        if prolonged:
            update_hours(draft, name)
            draft.edit_state(stale=True)
            draft.used_since[Asset(name)] = state.now
        for visit in open_visits(machine):
            if prolonged or (visit.end <= now and state.progress == "assumed"):
                draft.touch(visit.key)
            elif visit.end < now and state.now < now:
                _run_on(draft, visit)
    receive(draft, state.now)
    settle(draft)
    play(draft, state.now)
    if any(resource.until is not None and resource.until <= now for resource in state.resources.values()):
        draft.edit_state(resources={name: _resource_at(resource, now) for name, resource in state.resources.items()})
    give_up_hopeless_setups(draft)
    return draft


def _run_on(draft: Draft, visit: Visit) -> None:
    """Until its finish is reported, an overdue end moves with the clock. That needs no new trace."""
    entry, now = draft.entry(visit.key[0]), draft.state.now
    # A step that overlaps it, or an order that was split off it, may wait for this end.
    is_counted = visit.wear is not None or draft.record(visit.key).staffing is not None
    if entry.facts or entry.begun[-1].step != visit.key[1] or is_counted:
        draft.touch(visit.key)
    else:
        begun = tuple(replace(one, end=now) if one.step == visit.key[1] else one for one in entry.begun)
        draft.store(replace(entry, begun=begun))


def _resource_at(resource: ResourceState, now: int) -> ResourceState:
    if resource.until is None or now < resource.until:
        return resource
    return replace(resource, capacity=resource.later_capacity, until=None, later_capacity=0)
