"""Copies a journal, so that a file under the copy's name is always whole and fit to start from."""

import contextlib
import os
from pathlib import Path

from retakt.shop.errors import InputError, RetaktError

from .records import EventRecord, ScheduleRecord
from .recovery import recover
from .store import JournalReader


def back_up(journal: JournalReader, copy: Path) -> None:
    """Write the copy under another name, verify it, and then rename it. Raises RetaktError if any of that fails."""
    if copy.exists():
        raise InputError(f"{copy}: it exists already; name a new file")
    partial = copy.with_name(f"{copy.name}.partial")
    try:
        _remove(partial)  # of a backup that was killed
        partial.touch()
        journal.copy_to(partial)
        _verify(partial)
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.rename(copy)
    except (OSError, RetaktError) as error:
        with contextlib.suppress(OSError):
            _remove(partial)
        cause = error.strerror if isinstance(error, OSError) else error
        raise RetaktError(f"{copy}: no backup was made: {cause}") from None
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        folder = os.open(copy.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def rescue(journal: JournalReader) -> str:
    """Copy a journal whose files are gone, which its open connection can still read, and return what to do next."""
    try:
        copy = journal.path.with_name(f"rescued-{journal.last_number()}-{journal.path.name}")
        copy.parent.mkdir(parents=True, exist_ok=True)
        back_up(journal, copy)
    except (OSError, RetaktError) as error:
        return f"It could not be rescued ({error}): restore a backup"
    return f"All that was acknowledged is in {copy}: stop the daemon, restore that file like a backup, and start it"


def _verify(path: Path) -> None:
    """Check a copy by reading all that a starting daemon would read. Copying has read every page already."""
    with JournalReader(path) as journal:
        if recover(journal) is None:
            raise InputError("the journal is still empty")
        journal.latest(EventRecord)
        for schedule in journal.latest(ScheduleRecord):
            _ = schedule.document


def _remove(partial: Path) -> None:
    for ending in ("", "-journal"):
        Path(f"{partial}{ending}").unlink(missing_ok=True)
