"""Recovers the live state from the journal, by applying its entries with the same functions as the first time."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor import Effect, adopt, advance, effect_of
from retakt.shop.floor.retracting.replay import as_far_as_it_fits
from retakt.shop.floor.stored import format_1
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.schedule_document import parse_schedule
from retakt.shop.model.events import Event, EventRetracted
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..monitoring import logs
from .records import EventRecord, Record, ScheduleRecord, SnapshotRecord
from .retracting import retraction_at
from .store import JournalReader


class Relived(NamedTuple):
    """Holds one entry of the journal, with the state of the floor after it."""

    record: Record
    happened: Event | Schedule | None  # None: a snapshot, or an event that no longer applies
    state: State


def effect_at(state: State, event: Event, now: int) -> Effect:
    """Return the effect of an event that arrives at `now`, whatever time the event itself gives."""
    return effect_of(advance(state, now) if now > state.now else state, event)


def after_event(state: State, event: Event, now: int) -> State:
    """Return the state after an event that arrives at `now`."""
    return effect_at(state, event, now).state


def after_schedule(state: State, schedule: Schedule) -> State:
    """Return the state after a schedule has been published."""
    return adopt(advance(state, schedule.now), schedule)


def recorded_event(record: EventRecord, state: State) -> Event:
    """Return a record's event, with the time that applied to it when it arrived."""
    return replace(parse_event(record.sent, state.shop), time=record.time, later_time=None)


def relive(journal: JournalReader, snapshot: SnapshotRecord) -> Iterator[Relived]:
    """Yield the snapshot and each later entry, with the state after it.

    What follows a snapshot of format 1 was judged by the rules of that format, and keeps the outcome it had.
    """
    state, written = snapshot.load(), snapshot.format
    yield Relived(snapshot, None, state)
    for record in journal.everything(after=snapshot.number):
        happened: Event | Schedule | None = None
        if isinstance(record, SnapshotRecord):
            state, written = record.load(), record.format
        elif isinstance(record, ScheduleRecord):
            happened = parse_schedule(record.document, state.shop)
            state = format_1.as_published(advance(state, happened.now), happened) if written == 1 else state
            # Under today's rules an order book may have given a part of a split other steps than the schedule lists.
            state = after_schedule(state, as_far_as_it_fits(state, happened) if written == 2 else happened)
        else:
            try:
                event = recorded_event(record, state)
                event = format_1.as_it_was_judged(state, event, record.now) if written == 1 else event
                if isinstance(event, EventRetracted):
                    state = retraction_at(state, event, record.now, journal.newest_first(record.number)).state
                else:
                    state = after_event(state, event, record.now)
                happened = event
            except InputError as error:
                # Only a release with other rules than the one that wrote it comes here. The plant must still start.
                logs.error("an event in the journal no longer applies", id=record.id, reason=str(error))
        yield Relived(record, happened, state)


def recover(journal: JournalReader) -> State | None:
    """Return the state after the last snapshot and all later entries, or None if the journal is new."""
    state = None
    for snapshot in journal.latest(SnapshotRecord):
        for entry in relive(journal, snapshot):
            state = entry.state
    return state


def read_state(path: str | Path) -> State:
    """Return the floor and the plan in force from a journal file, which a daemon may be using."""
    with JournalReader(Path(path)) as journal:
        state = recover(journal)
    if state is None:
        raise InputError(f"{path}: the journal is still empty")
    return state
