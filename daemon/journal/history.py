"""Formats the journal's entries for people and for other programs."""

from datetime import UTC, datetime
from typing import Any

import msgspec

from retakt.shop.model.factory import Shop
from retakt.shop.model.timebase import Timebase

from .records import EventRecord, ScheduleRecord, SnapshotRecord
from .store import JournalReader

EVENT_COLUMNS = ("received", "time", "outcome", "type", "id", "topic", "reason", "event", "role")
SCHEDULE_COLUMNS = ("published", "now", "version", "phase", "last_event", "total", "moved")


def latest_shop(journal: JournalReader) -> Shop:
    """Return the shop of the last snapshot, or an empty shop if there is no snapshot."""
    for snapshot in journal.latest(SnapshotRecord):
        return snapshot.load().shop
    return Shop(name="", machines={})


def summary(record: EventRecord | ScheduleRecord, timebase: Timebase) -> dict[str, Any]:
    """Return an entry as one row of `retakt history`."""
    written = datetime.fromtimestamp(record.written, timebase.zone or UTC).isoformat(timespec="milliseconds")
    if isinstance(record, ScheduleRecord):
        values = (record.version, record.phase, record.last_event, round(record.total, 6), record.moved)
        return dict(zip(SCHEDULE_COLUMNS, (written, timebase.show_instant(record.now), *values), strict=True))
    about = (record.outcome, record.type, record.id, record.topic, record.reason, record.sent, record.role)
    return dict(zip(EVENT_COLUMNS, (written, timebase.show_instant(record.time), *about), strict=True))


def as_sent(record: EventRecord | ScheduleRecord, timebase: Timebase) -> bytes:
    """Return the JSON of a schedule as it was published, or of an accepted event with the time that applied to it."""
    if isinstance(record, ScheduleRecord):
        return record.payload
    return msgspec.json.encode(record.sent | {"time": timebase.show_instant(record.time)})
