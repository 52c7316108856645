"""Selects the stretch of the past that a retraction has to replay, and enforces the limits on its length."""

from collections.abc import Iterable
from typing import NamedTuple

from ...errors import EventError
from ...model.calendars import DAY
from ...model.state import State
from .past import Adoption, Checkpoint, Entry

OLDEST = 7 * DAY
"""How long after it came an event can be retracted, by the shop's clock."""
MOST_LATER_EVENTS = 5000
MOST_OPERATIONS = 500_000
"""How many operations all the schedules since the event may have together."""
_LEAST_SCHEDULES = 20


class Selection(NamedTuple):
    """A checkpoint, and all that followed it."""

    start: Checkpoint
    entries: list[Entry]  # oldest first
    omitted: set[str]  # the ids of the events that stand retracted, the new one included


def select_past(state: State, target: str, newest_first: Iterable[Entry]) -> Selection | None:
    """Go back to a checkpoint before the event. None if it is retracted already. Raises EventError past a limit.

    The checkpoint also lies before each event that was retracted since, as one in between would hold its effect.
    """
    entries: list[Entry] = []
    omitted, wanted = {target}, {target}
    events, schedules = 0, 0
    most_schedules = max(MOST_OPERATIONS // max(state.size, 1), _LEAST_SCHEDULES)
    for entry in newest_first:
        if isinstance(entry, Checkpoint):
            if not wanted:
                return Selection(entry, entries[::-1], omitted)
            if not entry.reloaded:
                continue
        elif isinstance(entry, Adoption):
            if _is_superseded(entry, entries):
                continue
            if (schedules := schedules + bool(wanted)) > most_schedules:
                if state.progress == "assumed":
                    raise _too_old(target, f"more than {most_schedules:,} schedules have followed it")
                continue  # only reports move this floor, so it can do without the older plans
        else:
            if target in wanted and state.now - max(entry.now, entry.time) > OLDEST:
                raise _too_old(target, f"it did not come within the last {OLDEST // DAY} days")
            wanted.discard(entry.id)
            if (events := events + bool(wanted)) > MOST_LATER_EVENTS:
                raise _too_old(target, f"more than {MOST_LATER_EVENTS:,} events have followed it")
            if entry.retracts is not None and entry.id not in omitted:
                if entry.retracts == target:
                    return None
                omitted.add(entry.retracts)
            if entry.retracts is not None:
                wanted.add(entry.retracts)
        entries.append(entry)
    raise never_accepted(target) if target in wanted else _too_old(target, "the past before it is no longer kept")


def never_accepted(target: str) -> EventError:
    """Give the refusal for an id that is not known."""
    return EventError(f"no event with the id {target!r} has been accepted, as far as the past is kept")


def _is_superseded(adoption: Adoption, later: list[Entry]) -> bool:
    """Say whether another schedule took its place in the same second, with nothing in between."""
    following = later[-1] if later else None
    return isinstance(following, Adoption) and following.now == adoption.now and following.final >= adoption.final


def _too_old(target: str, cause: str) -> EventError:
    return EventError(f"event {target!r} is too old to retract: {cause}")
