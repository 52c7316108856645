"""Estimates true times and failure rates from a journal. The daemon runs this module in a process of its own."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct

from retakt.shop.floor import advance
from retakt.shop.history.records import HoursRecord, OperationRecord, StopRecord
from retakt.shop.history.standards import Findings, failures_document, findings_of, standards_document
from retakt.shop.learning.standards import times_to_plan_with
from retakt.shop.learning.timings import Timing
from retakt.shop.model.calendars import YEAR
from retakt.shop.model.state import LearnedTimes

from ..store import Journal, JournalReader
from .another_process import answer_the_daemon, ask_another_process
from .past import read_past

_BOOKINGS_NOTE = "learning/bookings"


class Learned(Struct, frozen=True):
    """Holds the estimates in the two forms that the daemon needs: as rows to show, and as times to plan with."""

    standards: list[dict[str, Any]]
    failures: list[dict[str, Any]]
    times: LearnedTimes


def findings_in(path: Path, now: int | None = None, booked: Sequence[Timing] | None = None) -> Findings:
    """Estimate from the last year's records and from past bookings: `booked`, or else those that the journal stores.

    The daemon gives its `now`, and has brought the records up to date.
    """
    with JournalReader(path) as journal:
        past = read_past(journal, catch_up=now is None)
        state = advance(past.state, max(past.state.now, past.now if now is None else now))
        first = past.first_instant() if any(past.between(HoursRecord)) else state.now
        since = max(first, state.now - YEAR)
        if booked is None:
            booked = msgspec.json.decode(journal.note(_BOOKINGS_NOTE) or b"[]", type=list[Timing])
        return findings_of(state, past.between(OperationRecord, since), past.between(StopRecord, since), since, booked)


def keep_bookings(journal: Journal, booked: Sequence[Timing]) -> None:
    """Store the timings of past bookings in the journal, in place of earlier ones, for all its readers to use."""
    if (journal.note(_BOOKINGS_NOTE) or b"[]") != (note := msgspec.json.encode(booked)):
        journal.set_note(_BOOKINGS_NOTE, note)


async def learn_from(path: Path, now: int) -> Learned:
    """Have another process make the estimates. Raises RetaktError if it cannot."""
    return msgspec.json.decode(await ask_another_process(__name__, (str(path), now)), type=Learned)


def _learned(question: tuple[str, int]) -> Learned:
    findings = findings_in(Path(question[0]), question[1])
    times = times_to_plan_with(findings.times, findings.state.learned)
    return Learned(standards_document(findings), failures_document(findings), times)


if __name__ == "__main__":
    sys.exit(answer_the_daemon(tuple[str, int], _learned))
