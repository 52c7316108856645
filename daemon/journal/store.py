"""Reads and writes the journal, which holds every event, published schedule and snapshot, in order."""

import contextlib
import heapq
import sqlite3
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

from msgspec.structs import astuple

from ..settings.values import JournalSettings
from .file import JournalError, claim, file_identities, open_to_read, open_to_write
from .records import SHOP_EDIT, EventRecord, Record, ScheduleRecord, SnapshotRecord

Kind = TypeVar("Kind", EventRecord, ScheduleRecord, SnapshotRecord)
Item = TypeVar("Item")

_TABLES = {EventRecord: "events", ScheduleRecord: "schedules", SnapshotRecord: "snapshots"}
_ROWS_PER_READ = {EventRecord: 1000, ScheduleRecord: 20, SnapshotRecord: 1}
_IDS_PER_PRUNE = 5000
_IDS_PER_LOOKUP = 64
_ROWS_PER_INSERT = 32
_FULL = 0.75  # leaves room for what comes before the next snapshot
_DAY = 86400


class JournalReader:
    """Reads a journal, also while a daemon writes it."""

    def __init__(self, path: Path, connection: sqlite3.Connection | None = None) -> None:
        self.path = path
        self._connection = connection or open_to_read(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the file."""
        self._connection.close()

    def records(self, kind: type[Kind], after: int = 0, **equal: Any) -> Iterator[Kind]:
        """Yield the records of a kind whose fields have the values in `equal`, oldest first.

        They are read a page at a time, since a long read would keep SQLite's write-ahead log from shrinking.
        """
        while page := self._select(kind, equal, after, f"ORDER BY number LIMIT {_ROWS_PER_READ[kind]}"):
            yield from page
            after = page[-1].number

    def latest(self, kind: type[Kind], count: int = 1, **equal: Any) -> list[Kind]:
        """Return the last `count` records of a kind, oldest first."""
        return self._select(kind, equal, 0, f"ORDER BY number DESC LIMIT {count:d}")[::-1]

    def everything(self, after: int) -> Iterator[Record]:
        """Yield all that changed the state, in order: accepted events, schedules and snapshots."""
        streams: list[Iterator[Record]] = [
            (record for record in self.records(EventRecord, after, outcome="accepted") if record.type != SHOP_EDIT),
            self.records(ScheduleRecord, after),
            self.records(SnapshotRecord, after),
        ]
        return heapq.merge(*streams, key=lambda record: record.number)

    def newest_first(self, before: int) -> Iterator[Record]:
        """Yield the accepted events, schedules and snapshots before that number, newest first."""

        def backwards(kind: type[Kind], **equal: Any) -> Iterator[Record]:
            limit, ending = before, f"ORDER BY number DESC LIMIT {_ROWS_PER_READ[kind]}"
            while page := self._select(kind, equal, 0, f"AND number < {limit:d} {ending}"):
                yield from page
                limit = page[-1].number

        streams = backwards(EventRecord, outcome="accepted"), backwards(ScheduleRecord), backwards(SnapshotRecord)
        return heapq.merge(*streams, key=lambda record: record.number, reverse=True)

    def schedule_at(self, now: int) -> ScheduleRecord | None:
        """Return the schedule that was in force at that instant on the shop's clock, if it is still kept."""
        query = "SELECT now FROM schedules WHERE number <= ? ORDER BY number DESC LIMIT 1"

        def is_later(number: int) -> bool:
            return any(then > now for (then,) in self.query(query, number))

        later = bisect_left(range(self.last_number() + 1), True, key=is_later)
        found = self._select(ScheduleRecord, {}, 0, f"AND number < {later:d} ORDER BY number DESC LIMIT 1")
        return found[0] if found else None

    def last_number(self) -> int:
        """Return the number of the latest entry of any kind, or 0 if there is none."""
        return max(self._value(f"SELECT max(number) FROM {table}") or 0 for table in _TABLES.values())

    def file_orders(self, before: int = 2**62) -> set[str]:
        """Return the ids of the orders that have been taken in from the shop file."""
        return {name for (name,) in self.query("SELECT id FROM file_orders WHERE number < ?", before)}

    def accepted_among(self, event_ids: Sequence[str]) -> set[str]:
        """Return those of these ids under which an event has been accepted, as far back as ids are kept."""
        found: set[str] = set()
        for some in _parts(event_ids, _IDS_PER_LOOKUP):
            rows = self.query(f"SELECT id FROM accepted_ids WHERE id IN ({', '.join('?' * len(some))})", *some)
            found.update(event_id for (event_id,) in rows)
        return found

    def last_seq(self, source: str) -> int | None:
        """Return the latest `seq` that a sender has used."""
        return self._value("SELECT seq FROM sources WHERE source = ?", source)

    def note(self, key: str) -> bytes | None:
        """Return what `set_note` last stored under this key."""
        return self._value("SELECT value FROM notes WHERE key = ?", key)

    def size(self) -> int:
        """Return the bytes in use. The file does not shrink, but SQLite reuses the space that is freed in it."""
        pages = self._value("PRAGMA page_count") - self._value("PRAGMA freelist_count")
        return int(pages * self._value("PRAGMA page_size"))

    def last_written(self) -> float | None:
        """Return the Unix time of the latest entry, if there is one."""
        times = (self._value(f"SELECT written FROM {table} ORDER BY number DESC LIMIT 1") for table in _TABLES.values())
        return max(filter(None, times), default=None)

    def copy_to(self, copy: Path) -> None:
        """Write a consistent copy into a new or empty file. `backup.back_up` also verifies the copy."""
        self.query("VACUUM INTO ?", str(copy))

    def _select(self, kind: type[Kind], equal: Mapping[str, Any], after: int, ending: str) -> list[Kind]:
        fields = kind.__struct_fields__
        wanted = {name: equal[name] for name in fields if equal.get(name) is not None}
        tests = "".join(f" AND {name} = ?" for name in wanted)
        query = f"SELECT {', '.join(fields)} FROM {_TABLES[kind]} WHERE number > ?{tests} {ending}"
        return [kind(**dict(zip(fields, row, strict=True))) for row in self.query(query, after, *wanted.values())]

    def _value(self, query: str, *parameters: Any) -> Any:
        rows = self.query(query, *parameters)
        return rows[0][0] if rows else None

    def query(self, query: str, *parameters: Any) -> list[Any]:
        """Run one SQL statement, and return its rows."""
        try:
            return self._connection.execute(query, parameters).fetchall()
        except sqlite3.Error as error:
            raise JournalError(f"{self.path}: {error}") from None

    def insert_rows(self, table: str, rows: Sequence[tuple[Any, ...]], verb: str = "INSERT") -> None:
        """Insert the rows with few statements, since each statement releases the GIL and must wait to get it back."""
        for some in _parts(rows, _ROWS_PER_INSERT):
            marks = ", ".join([f"({', '.join('?' * len(some[0]))})"] * len(some))
            self.query(f"{verb} INTO {table} VALUES {marks}", *(value for row in some for value in row))


class Journal(JournalReader):
    """Writes the journal for the daemon. A lock ensures that only one process does so at a time."""

    def __init__(self, path: Path) -> None:
        self.on_vanished: Callable[[], str] = lambda: ""  # may save what it can, and returns advice
        self._vanished: str | None = None
        self._claim = claim(path)
        try:
            self._db = open_to_write(path)
            super().__init__(path, self._db.conn)
            self.last_number()  # the first reading makes the files beside it
            self._files = file_identities(Path(f"{path.resolve()}{ending}") for ending in ("", "-wal", "-shm"))
        except BaseException:
            self._claim.close()
            raise

    def close(self) -> None:
        """Close the file and release its lock, so that another daemon can use it."""
        super().close()
        self._claim.close()

    def check_files(self) -> None:
        """Raise JournalError if one of the journal's files has been deleted or replaced, and on every call after that.

        SQLite would otherwise go on writing to a file that nobody can open again.
        """
        if self._vanished is None and (present := file_identities(self._files)) != self._files:
            gone = ", ".join(file.name for file in self._files if present.get(file) != self._files[file])
            with contextlib.suppress(JournalError):
                self.query("PRAGMA wal_checkpoint")  # if only the log is gone, this saves what it holds
            self._vanished = f"{self.path}: deleted or replaced while in use: {gone}. {self.on_vanished()}"
        if self._vanished:
            raise JournalError(self._vanished)

    def add_events(self, records: Sequence[EventRecord], seqs: Mapping[str, int]) -> None:
        """Store these events in one commit, together with the last `seq` of each of their senders."""
        accepted = [record for record in records if record.outcome == "accepted" and record.id is not None]
        with self._transaction() as connection:
            self._insert(records)
            self.insert_rows("accepted_ids", [(record.number, record.written, record.id) for record in accepted])
            rows = [(source, seq, records[-1].written) for source, seq in seqs.items()]
            connection.executemany("REPLACE INTO sources VALUES (?, ?, ?)", rows)

    def add_schedule(self, record: ScheduleRecord) -> None:
        """Commit a schedule, before it is published."""
        with self._transaction():
            self._insert([record])

    def add_snapshot(
        self, record: SnapshotRecord, file_orders: Collection[str] = (), causes: Sequence[EventRecord] = ()
    ) -> None:
        """Store a snapshot in one commit with the shop file's orders that it took in and the edits that led to it."""
        with self._transaction() as connection:
            self._insert(causes)
            self._insert([record])
            connection.executemany(
                "INSERT OR IGNORE INTO file_orders VALUES (?, ?)", [(name, record.number) for name in file_orders]
            )

    def one_commit(self) -> contextlib.AbstractContextManager[object]:
        """Return a context manager that commits all writes inside its block as one transaction."""
        return self._transaction()

    def set_note(self, key: str, value: bytes) -> None:
        """Store something that must outlive a restart and is no part of the floor."""
        with self._transaction() as connection:
            connection.execute("REPLACE INTO notes VALUES (?, ?)", [key, value])

    def prune(self, limits: JournalSettings, now: float) -> bool:
        """Delete a small part of what is too old or exceeds the size limit. Return whether more may be left to delete.

        Entries are deleted from one snapshot up to the next, so what remains always begins with a snapshot. They are
        deleted strictly in order, since an entry that looks old may have been written while the system clock was
        behind.

        History goes from one snapshot to the next, so what is left always begins with one. Nothing goes by age before
        what precedes it, since it may have been written while the clock was behind.
        """
        oldest = self.query("SELECT number, written FROM snapshots ORDER BY number LIMIT 2")
        too_large = self.size() > _FULL * limits.max_megabytes * 1e6
        too_old = all(written < now - limits.keep_days * _DAY for _, written in oldest)
        history = len(oldest) == 2 and (too_large or too_old)
        forgotten = now - limits.id_days * _DAY
        end = (self._value("SELECT min(number) FROM accepted_ids") or 0) + _IDS_PER_PRUNE
        kept = "SELECT min(number) FROM accepted_ids WHERE number < ? AND written BETWEEN ? AND ?"
        end = self._value(kept, end, forgotten, now + _DAY) or end
        with self._transaction() as connection:
            for table in _TABLES.values() if history else ():
                connection.execute(f"DELETE FROM {table} WHERE number < ?", [oldest[1][0]])
            connection.execute("DELETE FROM sources WHERE written < ?", [forgotten])
            ids = connection.execute("DELETE FROM accepted_ids WHERE written < ? AND number < ?", [forgotten, end])
        return history or ids.rowcount > 0

    def _insert(self, records: Sequence[Record]) -> None:
        if records:
            columns = ", ".join(records[0].__struct_fields__)
            self.insert_rows(f"{_TABLES[type(records[0])]} ({columns})", list(map(astuple, records)))

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        if not self._connection.in_transaction:
            self.check_files()
        try:
            with self._db.atomic():
                yield self._connection
        except sqlite3.Error as error:
            raise JournalError(f"{self.path}: {error}") from None


def _parts(items: Sequence[Item], most: int) -> Iterator[Sequence[Item]]:
    """Split a list into parts of length `most`, half of that, and so on, so that few SQL statements are needed."""
    place = 0
    while place < len(items):
        while most > len(items) - place:
            most //= 2
        yield items[place : place + most]
        place += most
