"""Rebuilds the floor that a schedule file was made from, for replans and checks that run without a daemon.

A replan's output lists under `replanned_from` each earlier schedule with the events that followed it. Replaying those
rounds gives the exact floor, so a replan can be checked, or replanned in its turn, from that one file.
"""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import asdict, replace

from ...errors import EventError, InputError
from ...formats.documents.event_document import event_document, parse_event, read_placed_events
from ...formats.documents.schedule_document import parse_schedule, schedule_document
from ...formats.syntax.files import read_source
from ...formats.syntax.problems import report
from ...measures.objective import objective_of, with_setup_times
from ...model.event_times import on_one_reading, refuse_far_ahead
from ...model.events import Event
from ...model.factory import Shop
from ...model.limits import MAX_AHEAD
from ...model.schedule import Schedule, unknown_names
from ...model.state import State
from ..clock import advance
from ..plan import initial_state
from ..retracting.memory import adopt, effect_of, with_memory
from .restoring import floor_shown

_KEPT_KEYS = ("version", "now", "last_event", "operations", "unscheduled", "services")


class _Round(NamedTuple):
    place: str
    schedule: Schedule | None
    events: list[tuple[str, Event]]  # each with its place
    max_ahead: float = math.inf  # the events of earlier rounds were accepted then
    on_remark: Callable[[str], object] = lambda remark: None


def starting_point(
    shop: Shop,
    previous: Path | None,
    events: Path | None,
    on_remark: Callable[[str], object] = lambda remark: None,
    max_ahead: float = MAX_AHEAD,
) -> tuple[State, list[dict[str, Any]]]:
    """Return the floor after the schedule `previous` and the `events`, and the `replanned_from` of its next schedule.

    `on_remark` is called for each of these events that changes nothing, or takes effect with a warning.
    """
    schedule, rounds = _read(previous, shop)[:2] if previous else (None, [])
    if previous or events:
        rounds.append(_Round(str(previous), schedule, _new_events(events, shop, rounds), max_ahead, on_remark))
    state = _replayed(shop, rounds, _first_now(shop, rounds))
    return state, [_round_document(one, shop) for one in rounds]


def schedule_to_check(shop: Shop, path: Path, previous: Path | None, events: Path | None) -> tuple[State, Schedule]:
    """Return the floor that a schedule was made from, and the schedule with any missing objective terms filled in."""
    schedule, rounds, told = _read(path, shop)
    if previous:
        state = advance(starting_point(shop, previous, events, max_ahead=math.inf)[0], schedule.now)
    elif rounds:
        state = advance(_replayed(shop, rounds, _first_now(shop, rounds)), schedule.now)
    else:
        rounds = [_Round(str(path), None, _new_events(events, shop, []))]
        state = _replayed(shop, rounds, _first_now(shop, rounds, schedule.now))
        state = advance(state, schedule.now) if _unknown_names(state, schedule) else floor_shown(state, schedule)
        if schedule.objective.shift or schedule.objective.reassign:
            told -= {"shift", "reassign", "total"}  # they are measured against a schedule that is not at hand
    if not _unknown_names(state, schedule):
        schedule = with_setup_times(state, schedule)
        found = objective_of(state, schedule.operations, schedule.unscheduled, schedule.services)
        stated = {term: value for term, value in asdict(schedule.objective).items() if term in told}
        schedule = replace(schedule, objective=replace(found, **stated))
    return state, schedule


def _read(path: Path, shop: Shop) -> tuple[Schedule, list[_Round], set[str]]:
    """Read a schedule, the rounds that led to it, and the names of the objective terms that it states."""
    source = read_source(path, "json")
    schedule, rounds = parse_schedule(source.document, shop, source.locate), []
    for index, written in enumerate(source.document.get("replanned_from") or ()):
        place = f"{path}: replanned_from[{index}]"
        try:
            earlier = None if written.get("schedule") is None else parse_schedule(written["schedule"], shop)
            rounds.append(_Round(place, earlier, [(place, parse_event(event, shop)) for event in written["events"]]))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    return schedule, rounds, set(source.document.get("objective") or ())


def _round_document(one: _Round, shop: Shop) -> dict[str, Any]:
    document = schedule_document(one.schedule) if one.schedule else None
    return {
        "schedule": document and {key: document[key] for key in _KEPT_KEYS if key in document},
        "events": [event_document(event, shop) for _, event in one.events],
    }


def _new_events(path: Path | None, shop: Shop, rounds: list[_Round]) -> list[tuple[str, Event]]:
    """Read the events that no earlier round has. The file may be a log that still begins with those that one has."""
    events = read_placed_events(path, shop) if path else []
    earlier = [event for one in rounds for _, event in one.events]
    if len(events) >= len(earlier) and all(_is_same(new, old) for (_, new), old in zip(events, earlier, strict=False)):
        events = events[len(earlier) :]
    seen = {event.id for event in earlier} - {None}
    return [(place, event) for place, event in events if event.id not in seen]


def _is_same(event: Event, earlier: Event) -> bool:
    return earlier in (
        replace(event, time=time, later_time=None) for time in (event.time, event.later_time or event.time)
    )


def _first_now(shop: Shop, rounds: list[_Round], latest: int | None = None) -> int:
    if shop.start is not None:
        return shop.start
    if rounds and rounds[0].schedule:
        return rounds[0].schedule.now
    times = [event.time for one in rounds for _, event in one.events if event.time is not None]
    return min([*times, int(time.time()) if latest is None else latest])


def _replayed(shop: Shop, rounds: list[_Round], now: int) -> State:
    state = with_memory(initial_state(shop, now))
    for index, one in enumerate(rounds):
        if one.schedule:
            if faults := _unknown_names(state, one.schedule):
                raise InputError(report([f"{one.place}: not a schedule of this shop: {fault}" for fault in faults]))
            state = advance(state, one.schedule.now) if index else floor_shown(state, one.schedule)
            state = adopt(state, replace(with_setup_times(state, one.schedule), phase="final"))
        state = _after_events(state, one)
    return state


def _after_events(state: State, one: _Round) -> State:
    """Apply a round's events. A local time that comes twice is replaced in the round by the reading that is chosen."""
    faults, timebase = [], state.shop.timebase
    for index, (place, written) in enumerate(one.events):
        event, warnings = on_one_reading(written, state.now, timebase)
        one.events[index] = place, event
        try:
            refuse_far_ahead(
                state.now if event.time is None else event.time, state.now, one.max_ahead, timebase, " (--max-ahead)"
            )
            effect = effect_of(state, event)
        except EventError as error:
            faults.append(f"{place}: {error}")
            continue
        state = effect.state
        for remark in filter(
            None, (*warnings, effect.remark, *(f"rejected: {reason}" for _, reason in effect.refusals))
        ):
            one.on_remark(f"{place}: {remark}")
    if faults:
        raise InputError(report(faults))
    return state


def _unknown_names(state: State, schedule: Schedule) -> list[str]:
    return list(unknown_names({name: entry.order for name, entry in state.orders.items()}, schedule))
