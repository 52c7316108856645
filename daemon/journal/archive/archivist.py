"""Keeps the records of what happened up to date in the running daemon. It does so after an event is answered."""

import contextlib
from collections.abc import Callable, Iterable, Iterator

import msgspec
from msgspec.structs import replace

from retakt.shop.floor import advance
from retakt.shop.history.recorder import Recorder
from retakt.shop.history.records import Changes, HoursRecord
from retakt.shop.history.report.periods import next_change_of_shift
from retakt.shop.model.calendars import DAY
from retakt.shop.model.state import State
from retakt.shop.model.timebase import FOREVER

from ...monitoring import logs
from ..file import JournalError
from ..store import Journal
from .catching_up import MARK_NOTE, CatchUp, Mark, Progress, mark_of
from .completions import Completions
from .past import plan_record
from .tables import Archive

_STEPS_PER_COMMIT = 200
_OPERATIONS_PER_PLAN = 2000


class Archivist:
    """Writes the records of what happened into the journal. Once the daemon runs, only the coordinator uses it."""

    def __init__(self, journal: Journal, *, wall_clock: bool) -> None:
        self.listeners: list[Callable[[Changes], None]] = []  # each hears what has been committed
        self.completions = Completions(journal)
        self._journal, self._archive = journal, Archive(journal)
        self._mark = replace(mark_of(journal), wall_clock=wall_clock)
        self._recorder = None if journal.last_number() else Recorder()
        self._seen = self._mark.number
        self._queued: list[tuple[int, State]] = []
        self._unwritten: list[Progress] = []
        self._next_end: int | None = None  # of an order that is assumed to follow the plan; None: not worked out
        self._next_shift: int | None = None

    def catch_up(self) -> Recorder:
        """Make the records that the journal lacks."""
        if self._mark.number < self._mark.upgraded_at:
            logs.info("making the records of the past from the journal, which is needed once after an upgrade")
        catch_up = CatchUp(self._journal, self._mark)
        with _never_fatal():
            for progress in catch_up.run():
                self._unwritten.append(progress)
                if len(self._unwritten) >= _STEPS_PER_COMMIT:
                    self._write()
        self._write()
        self._recorder, self._seen, self._queued = catch_up.recorder, self._journal.last_number(), []
        return self._recorder

    def queue(self, number: int, states: Iterable[State]) -> None:
        """Queue the states that the events up to the journal's entry `number` have led to, for the next `record`."""
        self._queued += ((number, state) for state in states)

    def take_back(self, number: int) -> None:
        """Drop the queued states after the journal's entry `number`, because their events could not be committed."""
        self._queued = [queued for queued in self._queued if queued[0] <= number]

    def record(self, number: int, state: State, now: int, last_snapshot: int) -> None:
        """Commit the records up to the journal's entry `number`, which led to `state`.

        Where progress is assumed by the wall clock, orders that the plan finishes by `now` are recorded too.
        """
        recorder = self._recorder or self.catch_up()
        states = []
        if number > self._seen:
            states, self._next_end = [*(each for _, each in self._queued), state], None
        if self._mark.wall_clock and state.progress == "assumed" and now > state.now and number:
            self._next_end = _next_end(state) if self._next_end is None else self._next_end
            if now >= self._next_end:
                states.append(advance(state, now))
                self._next_end = _next_end(states[-1])
        self._seen, self._queued = number, []
        with _never_fatal():
            for each in states:
                changes = recorder.observe(each)
                if changes.written or changes.removed or last_snapshot > self._mark.number:
                    self._unwritten.append(Progress(number, each, changes))
        self._write()

    def mark_sent(self, last: int) -> None:
        """Commit that the broker has all completions up to that number."""
        with self._journal.one_commit():
            self.completions.mark_sent(last)

    def keep_plan(self, now: int) -> None:
        """Once a change of shift has passed, store the plan that was in force at that time, for the reports."""
        if self._next_shift is not None and now <= self._next_shift:
            return
        first = self._journal.query("SELECT now FROM schedules ORDER BY number LIMIT 1")
        if not first or (hours := self._archive.in_force(HoursRecord, FOREVER)) is None:
            return
        kept = self._mark.plans_until
        self._next_shift = first[0][0] if kept < first[0][0] else next_change_of_shift(hours, kept)
        if self._next_shift < now and (schedule := self._journal.schedule_at(self._next_shift)):
            following = self._journal.query("SELECT now FROM schedules WHERE number > ? LIMIT 1", schedule.number)
            mark = replace(self._mark, plans_until=following[0][0] - 1 if following else now - 1)
            with self._journal.one_commit():
                with _never_fatal():
                    self._archive.write(Changes([plan_record(schedule, hours.timebase, _OPERATIONS_PER_PLAN)], []))
                self._journal.set_note(MARK_NOTE, msgspec.json.encode(mark))
            self._mark = mark

    def prune(self, state: State, unix_time: float, days: float) -> bool:
        """Delete some records that are older than `days`. Return whether more may be left to delete."""
        now = state.now
        if self._mark.wall_clock:  # a jump of the system clock must cost no record
            now = min(now, int(unix_time) - (state.shop.timebase.epoch or 0))
        before = now - int(days * DAY)
        self._mark = replace(
            self._mark, dropped_until=max(before, self._mark.dropped_until)
        )  # stored with the next records
        with self._journal.one_commit():
            self.completions.prune(before)
            return self._archive.prune(before)

    def _write(self) -> None:
        if not (steps := self._unwritten):
            return
        mark: Mark = replace(self._mark, number=steps[-1].number, now=max(steps[-1].state.now, self._mark.now))
        with self._journal.one_commit():
            for number, state, changes in steps:
                self._archive.write(changes)
                self.completions.note(changes, state.shop.timebase, send=number > mark.upgraded_at)
            self._journal.set_note(MARK_NOTE, msgspec.json.encode(mark))
        self._mark, self._unwritten = mark, []
        for step in steps:
            for listener in self.listeners:
                listener(step.changes)


@contextlib.contextmanager
def _never_fatal() -> Iterator[None]:
    """Log any error in making the records and go on, so that it cannot stop the scheduling."""
    try:
        yield
    except JournalError:
        raise
    except Exception as error:
        logs.error("some records of what happened could not be made", error)


def _next_end(state: State) -> int:
    """Return the first instant after now at which an open order is to end."""
    listed = (entry.planned or entry.begun for entry in state.orders.values())
    return min((steps[-1].end for steps in listed if steps and steps[-1].end > state.now), default=FOREVER)
