"""Defines the format of the journal's SQLite file, and opens, upgrades and locks that file."""

import contextlib
import errno
import sqlite3
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from retakt.shop.errors import InputError, RetaktError

if TYPE_CHECKING:
    from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"rtkt")
_BUSY_SECONDS = 0.25
_BAD_FILE = ("SQLITE_NOTADB", "SQLITE_CANTOPEN", "SQLITE_CORRUPT")
_PASSING = (errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENFILE, errno.EIO)  # a later start may well succeed

# Step n takes a database from format n - 1 to format n. A step that has been released is never edited.
_STEPS = (
    """
    CREATE TABLE events (
        number INTEGER PRIMARY KEY, written REAL NOT NULL, now INTEGER NOT NULL, time INTEGER NOT NULL,
        topic TEXT NOT NULL, id TEXT, type TEXT, outcome TEXT NOT NULL, reason TEXT, document TEXT NOT NULL);
    CREATE TABLE schedules (
        number INTEGER PRIMARY KEY, written REAL NOT NULL, now INTEGER NOT NULL, version INTEGER NOT NULL UNIQUE,
        phase TEXT NOT NULL, last_event TEXT, total REAL NOT NULL, moved INTEGER NOT NULL, compressed BLOB NOT NULL);
    CREATE TABLE snapshots (
        number INTEGER PRIMARY KEY, written REAL NOT NULL, reason TEXT NOT NULL, compressed BLOB NOT NULL);
    CREATE TABLE accepted_ids (number INTEGER PRIMARY KEY, written REAL NOT NULL, id TEXT NOT NULL UNIQUE);
    CREATE TABLE sources (source TEXT PRIMARY KEY, seq INTEGER NOT NULL, written REAL NOT NULL) WITHOUT ROWID;
    CREATE TABLE file_orders (id TEXT PRIMARY KEY, number INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE notes (key TEXT PRIMARY KEY, value BLOB NOT NULL);
    """,
    """
    ALTER TABLE events ADD COLUMN role TEXT;
    """,
    """
    CREATE TABLE records (
        kind TEXT NOT NULL, name TEXT NOT NULL, key TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
        data BLOB NOT NULL, PRIMARY KEY (kind, name, key));
    CREATE INDEX records_by_time ON records (kind, last, first);
    CREATE TABLE completions (
        number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, name TEXT NOT NULL, arrival INTEGER NOT NULL,
        ended INTEGER NOT NULL, stands INTEGER NOT NULL, unsent INTEGER NOT NULL, document TEXT NOT NULL);
    CREATE INDEX completions_by_order ON completions (name, arrival);
    CREATE INDEX completions_by_end ON completions (ended);
    CREATE INDEX completions_to_send ON completions (number) WHERE unsent;
    """,
)
FORMAT = len(_STEPS)


class JournalError(RetaktError):
    """The journal cannot be read or written just now. Nothing of a failed write is in it."""


def open_to_read(path: Path) -> sqlite3.Connection:
    """Open the journal for reading. This is safe while a daemon is writing it."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such journal")
    with _opening(path):
        db = _connect(path, "ro")
        if (found := _format(db, path)) == 0:
            raise InputError(f"{path}: this is not a retakt journal")
        if found == 1:
            db.execute("CREATE TEMP VIEW events AS SELECT *, NULL AS role FROM main.events")
    return db


def open_to_write(path: Path) -> "Database":
    """Open the journal for writing, and create or upgrade it if need be. The caller must hold its `claim`."""
    from sqlite_utils import Database  # it loads NumPy, and pandas if that is there, which a reader need not wait for

    with _opening(path):
        db = Database(_connect(path, "rwc"))
        found = _format(db.conn, path)
        db.enable_wal()
        db.execute("PRAGMA synchronous = FULL")  # an event is acknowledged once it would outlive a power cut
        db.execute("PRAGMA fullfsync = ON")  # on macOS a plain fsync leaves the data in the drive's cache
        db.execute("PRAGMA journal_size_limit = 16777216")
        for number, step in enumerate(_STEPS[found:], start=found + 1):
            with db.atomic():
                db.executescript(f"{step} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number};")
    return db


def claim(path: Path) -> sqlite3.Connection:
    """Lock the journal against other daemons. The lock ends when the returned connection closes or the process ends."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name the journal's file")
    with _opening(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(f"{path.resolve()}-lock", timeout=_BUSY_SECONDS, check_same_thread=False)
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            lock.close()
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            raise RetaktError(f"{path}: another retakt daemon is already using this journal") from None
    return lock


def file_identities(files: Iterable[Path]) -> dict[Path, tuple[int, int]]:
    """Return the device and inode of each of these files that exists."""
    identities = {}
    for file in files:
        with contextlib.suppress(OSError):
            status = file.stat()
            identities[file] = status.st_dev, status.st_ino
    return identities


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    # It is opened in one thread and then used in another, never in two at once.
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS, check_same_thread=False)


def _format(db: sqlite3.Connection, path: Path) -> int:
    """Return the number of the journal's format, or 0 for an empty database. Raises InputError for any other file."""
    (application,) = db.execute("PRAGMA application_id").fetchone()
    (found,) = db.execute("PRAGMA user_version").fetchone()
    if application != APPLICATION_ID and (application or found or db.execute("SELECT 1 FROM sqlite_master").fetchone()):
        raise InputError(f"{path}: this is another program's database, not a retakt journal")
    if found > FORMAT:
        raise InputError(
            f"{path}: the journal has format {found}, from a newer retakt; this one reads up to format {FORMAT}"
        )
    return int(found)


@contextlib.contextmanager
def _opening(path: Path) -> Iterator[None]:
    """Turn a failure to open into an InputError if someone must mend it, or into a JournalError if it may pass."""
    try:
        try:
            yield
        except sqlite3.Error as error:
            if error.sqlite_errorname == "SQLITE_CANTOPEN":  # SQLite does not say why, so ask the system
                tempfile.TemporaryFile(dir=path.parent).close()
            kind = InputError if error.sqlite_errorname in _BAD_FILE else JournalError
            raise kind(f"{path}: cannot open the journal: {error}") from None
    except OSError as error:
        kind = JournalError if error.errno in _PASSING else InputError
        raise kind(f"{path}: cannot open the journal: {error.strerror}") from None
