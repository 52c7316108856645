"""Keeps the live state and its journal in step, so that the state changes only by what has been committed."""

import contextlib
import math
import time
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence

import msgspec
from isal import isal_zlib
from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor import advance
from retakt.shop.floor.editing.edits import ShopEdit, edit_shop
from retakt.shop.floor.stored.snapshot import dump_state
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..journal.archive.archivist import Archivist
from ..journal.records import SHOP_EDIT, EventRecord, ScheduleRecord, SnapshotReason, SnapshotRecord
from ..journal.recovery import after_schedule
from ..journal.retracting import RETRACTION
from ..journal.store import Journal
from ..settings.values import JournalSettings
from .clock import CLOCK_NOTE, ShopClock
from .intake import KEPT_OF_REFUSED, Batch

_REDO_SECONDS = 0.5
"""A snapshot is due once a recovery would have this much work to do again."""
_READ_OVER_WRITE = 2
_ENTRIES_PER_SNAPSHOT = 5000
_SNAPSHOTS_PER_LIMIT = 8
_PRUNE_SECONDS = 60


class Ledger:
    """Commits changes to the journal and then applies them to the state. Only the coordinator's thread uses it."""

    def __init__(self, journal: Journal, state: State, clock: ShopClock, limits: JournalSettings) -> None:
        self.journal = journal
        self.state = state
        self.clock = clock
        self.archivist = Archivist(journal, wall_clock=clock.kind == "wall")
        self._limits = limits
        self._number = self._snapshot_number = journal.last_number()
        self._snapshot_time = time.monotonic()
        self._redo_seconds = 0.0
        self._unsnapped_bytes = 0
        self._prune_at = 0.0

    def new_batch(self) -> Batch:
        """Start an empty batch of events on the present state."""
        return Batch(self.state, self._number + 1, self.journal, self.clock)

    @contextlib.contextmanager
    def one_commit(self) -> Iterator[None]:
        """Join all commits inside the block into one. If that fails, the state is as it was before."""
        before = self.state, self._number, self._snapshot_number
        try:
            with self.journal.one_commit():
                yield
        except BaseException:
            self.state, self._number, self._snapshot_number = before
            self.archivist.take_back(self._number)
            raise

    def commit_events(self, batch: Batch, judging_seconds: float) -> None:
        """Write the batch's events to the journal, and make its state the present one."""
        self.journal.add_events(batch.records, batch.sequences.last)
        self.state = batch.state
        self._number += len(batch.records)
        self.archivist.queue(self._number, batch.passed)
        self._redo_seconds += judging_seconds
        if any(record.type == RETRACTION and record.outcome == "accepted" for record in batch.records):
            self._redo_seconds = math.inf  # a snapshot must hold its effect before the past that it read is pruned
        self._unsnapped_bytes += sum(len(record.document) for record in batch.records)

    def commit_schedule(self, schedule: Schedule, payload: bytes, send: Callable[[], None] = lambda: None) -> None:
        """Store a schedule and make it the plan in force. `send` is called once `payload`, its JSON, is on disk."""
        began = time.thread_time()
        record = ScheduleRecord(
            number=self._number + 1,
            written=self.clock.unix_time(),
            now=schedule.now,
            version=schedule.version,
            phase=schedule.phase,
            last_event=schedule.last_event,
            total=schedule.objective.total,
            moved=moved_by(schedule),
            compressed=isal_zlib.compress(payload, level=1),  # the answer waits for it, and zlib takes 3 times as long
        )
        self.journal.add_schedule(record)
        self._number = record.number
        self._unsnapped_bytes += len(record.compressed)
        try:
            send()
            self.state = after_schedule(self.state, schedule)
        except Exception:
            self.spend_version(schedule.version)  # the snapshot also keeps recovery from meeting this fault
            raise
        self._redo_seconds += _READ_OVER_WRITE * (time.thread_time() - began)

    def spend_version(self, version: int) -> None:
        """Never use this version again, though its schedule has not come into force, and take a snapshot soon."""
        self.state, self._redo_seconds = replace(self.state, version=max(version, self.state.version)), math.inf

    def commit_edits(self, edits: Sequence[ShopEdit], origin: str, role: str | None) -> EventRecord:
        """Make all these edits of the shop or none. The entry that is returned says which, and why."""
        before = advance(self.state, self.clock.now(self.state))
        record = EventRecord(
            number=self._number + 1,
            written=self.clock.unix_time(),
            now=before.now,
            time=before.now,
            topic=origin,
            id=None,
            type=SHOP_EDIT,
            outcome="accepted",
            reason=None,
            document=msgspec.json.encode({"type": SHOP_EDIT, "edits": [edit.document() for edit in edits]}).decode(),
            role=role,
        )
        try:
            after = edit_shop(before, edits)
        except InputError as error:
            record = replace(record, outcome="rejected", reason=str(error), document=record.document[:KEPT_OF_REFUSED])
        else:
            if after is not before:
                self.commit_state(after, "reload", causes=[record])
                return record
            record = replace(record, reason="changed nothing: the shop is like that already")
        self.journal.add_events([record], {})
        self._number = record.number
        return record

    def commit_state(
        self,
        state: State,
        reason: SnapshotReason,
        file_orders: Collection[str] = (),
        causes: Sequence[EventRecord] = (),
    ) -> None:
        """Store this state as a snapshot and make it the present one, with the shop file's orders that it took in."""
        record = SnapshotRecord(
            number=self._number + len(causes) + 1,
            written=self.clock.unix_time(),
            reason=reason,
            compressed=zlib.compress(dump_state(state), level=1),
        )
        self.journal.add_snapshot(record, file_orders, causes)
        self.state = state
        self._number = self._snapshot_number = record.number
        self._snapshot_time = time.monotonic()
        self._redo_seconds = self._prune_at = self._unsnapped_bytes = 0

    def snapshot(self) -> None:
        """Write the state, unless nothing has happened since the last snapshot."""
        if self._number > self._snapshot_number:
            self.commit_state(self.state, "routine")
        self.record()

    def record(self) -> None:
        """Bring the records of what happened up to the present."""
        self.archivist.record(self._number, self.state, self.clock.now(self.state), self._snapshot_number)

    def tidy(self, *, idle: bool) -> bool:
        """Take a snapshot and drop old history when needed, and return whether anything was written.

        While events are being answered, it waits until the need is twice as great.
        """
        self.journal.check_files()
        self.clock.unix_time.keep_note(lambda note: self.journal.set_note(CLOCK_NOTE, note))
        if self._snapshot_need() >= (1 if idle else 2):
            self.snapshot()
        self.record()  # before any pruning, as after a crash the records are made from the journal's entries
        if idle:
            self.archivist.keep_plan(self.state.now)
        if time.monotonic() < self._prune_at:
            return False
        unix_time = self.clock.unix_time.pruning_time()
        more = self.archivist.prune(self.state, unix_time, self._limits.record_days)
        if not (self.journal.prune(self._limits, unix_time) or more):
            self._prune_at = time.monotonic() + _PRUNE_SECONDS
        return True

    def _snapshot_need(self) -> float:
        """Measure how urgently a snapshot is needed, for a short recovery or so that old history can be dropped."""
        return max(
            self._redo_seconds / _REDO_SECONDS,
            (self._number - self._snapshot_number) / _ENTRIES_PER_SNAPSHOT,
            _SNAPSHOTS_PER_LIMIT * self._unsnapped_bytes / (self._limits.max_megabytes * 1e6),
            _SNAPSHOTS_PER_LIMIT * (time.monotonic() - self._snapshot_time) / (self._limits.keep_days * 86400),
        )


def moved_by(schedule: Schedule) -> int:
    """Return how many operations a schedule has moved."""
    return int(schedule.changes["counts"]["moved"]) if schedule.changes else 0
