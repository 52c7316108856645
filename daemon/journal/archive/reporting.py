"""Makes a report from a journal. The daemon runs this module in a process of its own."""

import sys
import time
from pathlib import Path
from typing import Any

from retakt.shop.errors import InputError
from retakt.shop.history.records import HoursRecord
from retakt.shop.history.report.document import day_figures, report_document
from retakt.shop.history.report.periods import Request

from ..store import JournalReader
from .another_process import answer_the_daemon
from .past import read_past


def report_on(path: Path, request: Request, now: int | None = None) -> dict[str, Any]:
    """Return the report on the requested period.

    A daemon passes its `now`, which also says that the records are up to date. Otherwise missing ones are worked out.
    """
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


if __name__ == "__main__":
    sys.exit(answer_the_daemon(tuple[str, Request, int], lambda asked: report_on(Path(asked[0]), *asked[1:])))
