"""Defines the three kinds of entry in the journal. They are numbered in one sequence, in the order of writing."""

import zlib
from typing import Any, Literal

import msgspec
from msgspec import Struct

from retakt.shop.errors import InputError
from retakt.shop.floor.stored.snapshot import format_of, load_state
from retakt.shop.model.schedule import Phase
from retakt.shop.model.state import State

from ..plant import Outcome

SHOP_EDIT = "shop_edit"
"""An edit of the shop is logged under this type. It is not replayed, since the snapshot after it holds its effect."""

SnapshotReason = Literal["start", "reload", "routine"]


class EventRecord(Struct, frozen=True, kw_only=True):
    """Holds an event as it arrived, whether it was accepted or not."""

    number: int
    written: float  # Unix time
    now: int  # the shop's clock when it came, in seconds
    time: int  # when it was taken to happen
    topic: str
    id: str | None
    type: str | None
    outcome: Outcome
    reason: str | None  # why it was rejected; or, if accepted, why it changed nothing, or a warning
    document: str  # JSON as it was sent; unless it was accepted, maybe only its beginning, or not JSON at all
    role: str | None = None  # who acted, if it came through the console

    @property
    def sent(self) -> Any:
        """Return the event's decoded JSON, or its text if that is not valid JSON."""
        try:
            return msgspec.json.decode(self.document)
        except (msgspec.DecodeError, RecursionError):
            return self.document


class ScheduleRecord(Struct, frozen=True, kw_only=True):
    """Holds a schedule that was published."""

    number: int
    written: float
    now: int
    version: int
    phase: Phase
    last_event: str | None
    total: float
    moved: int
    compressed: bytes  # the JSON as it was published, by zlib

    @property
    def payload(self) -> bytes:
        """Return the schedule's JSON as it was published."""
        return _decompressed(self)

    @property
    def document(self) -> dict[str, Any]:
        """Return the schedule's JSON, decoded."""
        return msgspec.json.decode(self.payload)


class SnapshotRecord(Struct, frozen=True, kw_only=True):
    """Holds the whole state of the floor with its shop. A recovery starts from the latest one."""

    number: int
    written: float
    reason: SnapshotReason  # at a start or a reload, the shop or the settings may have changed
    compressed: bytes

    def load(self) -> State:
        """Return the stored state. Raises InputError if the entry is damaged."""
        return load_state(_decompressed(self))

    @property
    def format(self) -> int:
        """Return the number of the format that the snapshot was written in."""
        return format_of(_decompressed(self))


Record = EventRecord | ScheduleRecord | SnapshotRecord


def _decompressed(record: ScheduleRecord | SnapshotRecord) -> bytes:
    try:
        return zlib.decompress(record.compressed)
    except (zlib.error, TypeError):
        raise InputError(f"entry {record.number} of the journal is damaged; restore a backup") from None
