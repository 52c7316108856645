"""Makes the records that are missing from a journal: the last few after a crash, or all after an upgrade."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from msgspec import Struct

from retakt.shop.floor import advance
from retakt.shop.history.recorder import Recorder, must_be_seen
from retakt.shop.history.records import Changes
from retakt.shop.model.events import Event
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER

from ...monitoring import logs
from ..file import JournalError
from ..records import SnapshotRecord
from ..recovery import relive
from ..store import JournalReader
from .tables import Archive

MARK_NOTE = "records/1"

_SNAPSHOTS_RELIVED = 40
"""Reliving takes up to half a second a snapshot. Older entries are passed over, and only their snapshots are read."""


class Mark(Struct, frozen=True, kw_only=True):
    """Says up to which entry of the journal, and which instant, the records have been written."""

    number: int = 0  # of the last entry of the journal that they reflect
    now: int = -FOREVER
    upgraded_at: int = 0  # the last entry of a release that kept no records. What ended by then is not announced
    wall_clock: bool = False
    plans_until: int = -FOREVER  # the last change of shift whose plan is kept
    dropped_until: int = -FOREVER  # what ended before it is no longer kept


class Progress(NamedTuple):
    """Holds the state after one entry of the journal, and the changes to the records that it causes."""

    number: int
    state: State
    changes: Changes


def mark_of(journal: JournalReader) -> Mark:
    """Return the mark up to which this journal's records have been written."""
    note = journal.note(MARK_NOTE)
    return Mark(upgraded_at=journal.last_number()) if note is None else msgspec.json.decode(note, type=Mark)


class CatchUp:
    """Replays the journal from the mark to its end, and passes the states to a recorder."""

    def __init__(self, journal: JournalReader, mark: Mark) -> None:
        self.recorder = Recorder()
        self.state: State | None = None  # the latest floor
        self._journal, self._mark = journal, mark

    def run(self) -> Iterator[Progress]:
        """Yield each state after the mark, with the changes to the records that it causes."""
        mark, resumed = self._mark, False
        for number, state in self._states():
            if number > mark.number and not resumed:
                self._resume()
                resumed = True
            self.state = state
            if resumed:
                yield Progress(number, state, self.recorder.observe(state))
        if not resumed:
            self._resume()

    def _resume(self) -> None:
        if self.state is not None:
            then = advance(self.state, self._mark.now) if self._mark.now > self.state.now else self.state
            self.recorder = Recorder(Archive(self._journal).known_to(then), then)

    def _states(self) -> Iterator[tuple[int, State]]:
        """Yield the state at the mark, and the later states that the recorder needs, each with its entry's number."""
        numbers = [number for (number,) in self._journal.query("SELECT number FROM snapshots ORDER BY number")]
        numbers = numbers[max(sum(number <= self._mark.number for number in numbers) - 1, 0) :]
        for place, number in enumerate(numbers):
            is_last = number == numbers[-1]
            try:
                snapshot = next(self._journal.records(SnapshotRecord, after=number - 1))
                if len(numbers) - place <= _SNAPSHOTS_RELIVED or number < self._mark.number:
                    yield from self._relived(snapshot, FOREVER if is_last else numbers[place + 1])
                else:
                    yield number, snapshot.load()
            except Exception as error:  # a later snapshot was taken so that no start need meet this fault
                if is_last or isinstance(error, JournalError):
                    raise
                logs.warning("a part of the journal is left out of the records", reason=str(error))

    def _relived(self, snapshot: SnapshotRecord, until: int) -> Iterator[tuple[int, State]]:
        last: tuple[int, State] | None = None
        for record, happened, state in relive(self._journal, snapshot):
            if record.number >= until:
                break
            needed = last is not None and isinstance(happened, Event) and must_be_seen(last[1], happened)
            if last is not None and (
                needed or last[0] == snapshot.number or last[0] <= self._mark.number < record.number
            ):
                yield last
            last = record.number, state
        if last is not None:
            yield last
