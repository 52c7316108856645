"""The report on a journal. Run as a module, it makes one for the daemon, whose own interpreter stays free."""

import sys
import time
from pathlib import Path
from typing import Any

import msgspec

from retakt.shop.errors import InputError, RetaktError
from retakt.shop.history.records import HoursRecord
from retakt.shop.history.report.document import day_figures, report_document
from retakt.shop.history.report.periods import Request

from ..store import JournalReader
from .past import read_past


def report_on(path: Path, request: Request, now: int | None = None) -> dict[str, Any]:
    """Return the report. The daemon gives its `now`, and has brought the records up to date."""
    with JournalReader(path) as journal:
        past = read_past(journal, catch_up=now is None)
        if not (hours := list(past.between(HoursRecord))):
            raise InputError(f"{path}: the journal is still empty")
        if now is None and past.mark.wall_clock:
            now = int(time.time()) - (hours[-1].timebase.epoch or 0)
        return report_document(past, request, past.now if now is None else max(now, past.now))


def last_day(path: Path, now: int) -> dict[str, Any] | None:
    """Return the figures of the last 24 hours, in seconds. None if there are no records yet."""
    with JournalReader(path) as journal:
        past = read_past(journal, catch_up=False)
        return day_figures(past, max(now, past.now)) if past.mark.number else None


def _answer_the_daemon() -> int:
    """Read the question from standard input, and write the report or the reason for none to standard output."""
    path, request, now = msgspec.json.decode(sys.stdin.buffer.read(), type=tuple[str, Request, int])
    try:
        sys.stdout.buffer.write(msgspec.json.encode(report_on(Path(path), request, now)))
    except RetaktError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(_answer_the_daemon())
