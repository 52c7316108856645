"""Retracts an event in the daemon, by reading the floor's past from the journal."""

from collections.abc import Iterable, Iterator
from functools import partial

from msgspec.structs import replace

from retakt.shop.errors import EventError
from retakt.shop.floor import Effect, advance
from retakt.shop.floor.retracting.past import Adoption, Arrival, Checkpoint, Entry
from retakt.shop.floor.retracting.replay import retract
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.schedule_document import parse_schedule
from retakt.shop.formats.documents.values import name_of
from retakt.shop.model.events import Event, EventRetracted
from retakt.shop.model.factory import Shop
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from .records import SHOP_EDIT, EventRecord, Record, ScheduleRecord, SnapshotRecord

RETRACTION = "event_retracted"


def retraction_at(state: State, event: EventRetracted, now: int, newest_first: Iterable[Record]) -> Effect:
    """Return the effect of a retraction that arrives at `now`, after these entries of the journal."""
    return retract(advance(state, now), event, _entries(newest_first))


def _entries(records: Iterable[Record]) -> Iterator[Entry]:
    for record in records:
        if isinstance(record, SnapshotRecord):
            yield Checkpoint(partial(_floor, record), reloaded=record.reason != "routine")
        elif isinstance(record, ScheduleRecord):
            yield Adoption(record.now, record.phase == "final", partial(_schedule, record))
        elif record.outcome == "accepted" and record.type != SHOP_EDIT:
            retracts = name_of(record.sent["event"]) if record.type == RETRACTION else None
            yield Arrival(record.id, record.now, record.time, partial(_event, record), retracts)


def _floor(record: SnapshotRecord) -> State:
    if record.format == 1:
        raise EventError("the event is too old to retract: it came before the upgrade from the first release")
    return record.load()


def _schedule(record: ScheduleRecord, shop: Shop) -> Schedule:
    return parse_schedule(record.document, shop)


def _event(record: EventRecord, shop: Shop) -> Event:
    return replace(parse_event(record.sent, shop), time=record.time, later_time=None)
