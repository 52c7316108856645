"""Runs a journal's events again under other settings, and tallies what would have come of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor import advance, with_memory
from retakt.shop.floor.editing.reload import reload_shop, with_progress
from retakt.shop.measures.changes import difference
from retakt.shop.measures.retiming import close_to_plan, has_drifted
from retakt.shop.model.events import (
    Event,
    OperationFinished,
    OperationPaused,
    OperationProgress,
    OperationReopened,
    OperationStarted,
    OrderCancelled,
)
from retakt.shop.model.factory import Order
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.solvers.planner import Planner

from .records import EventRecord, ScheduleRecord, SnapshotRecord
from .recovery import after_event, after_schedule, recorded_event, relive
from .store import JournalReader

_REPORTS = (OperationStarted, OperationProgress, OperationPaused, OperationFinished, OperationReopened)


@dataclass
class Tally:
    """Adds up the figures of a replay. An order counts with the time when it finished, or else its last planned end."""

    events: int = 0
    reports: int = 0
    refused: int = 0
    finals: int = 0
    moved: int = 0
    reassigned: int = 0
    _ends: dict[str, tuple[Order, int]] = field(default_factory=dict)
    _final: Schedule | None = None

    def count_event(self, event: Event, after: State) -> None:
        """Count an event that applied, and led to that state."""
        self.events += 1
        self.reports += isinstance(event, _REPORTS)
        if isinstance(event, OrderCancelled):
            self._ends.pop(event.order, None)
        elif isinstance(event, OperationFinished) and event.order in self._ends and event.order not in after.orders:
            self._ends[event.order] = self._ends[event.order][0], after.now if event.time is None else event.time

    def count_schedule(self, state: State, schedule: Schedule) -> None:
        """Count a schedule that was made for that state."""
        for operation in schedule.operations:
            if (entry := state.orders.get(operation.order)) and not entry.cancelled:
                self._ends[operation.order] = entry.order, operation.end
        for left_out in schedule.unscheduled:
            self._ends.pop(left_out.order, None)
        if schedule.phase == "final":
            moves = difference(self._final.operations, schedule.operations).moves if self._final else []
            self.finals += 1
            self.moved += len(moves)
            self.reassigned += sum(move.kind != "place" for move in moves)
            self._final = schedule

    def figures(self) -> dict[str, Any]:
        """Return the figures as one row of `retakt replay`."""
        if self._final is None:
            raise InputError("the journal holds no final schedule yet")
        timebase, ends = self._final.timebase, self._ends.values()
        late = [(order, end - order.due) for order, end in ends if order.due is not None and end > order.due]
        return {
            "events": self.events,
            "refused": self.refused,
            "finals": self.finals,
            "moved": self.moved,
            "reassigned": self.reassigned,
            "orders": len(ends),
            "unscheduled": len(self._final.unscheduled),
            "late": len(late),
            "tardiness": round(sum(order.tardiness_weight * by for order, by in late) / timebase.unit, 2),
            "last_end": timebase.show_instant(max((end for _, end in ends), default=self._final.now)),
        }


def recorded(journal: JournalReader, last: int) -> Tally:
    """Return the figures of what really happened, up to the entry numbered `last`."""
    tally = Tally()
    for record, happened, state in relive(journal, _first_snapshot(journal)):
        if record.number > last:
            break
        if isinstance(happened, Schedule):
            tally.count_schedule(state, happened)
        elif happened is not None:
            tally.count_event(happened, state)
        elif isinstance(record, EventRecord):
            tally.refused += 1
    return tally


class Replay:
    """Plans at the same points as the daemon did, with a repair after each burst of events and
    a search for each final.
    """

    def __init__(
        self,
        journal: JournalReader,
        configure: Callable[[State], State],
        planner: Planner,
        budget: float,
        iterations: int | None = None,
        *,
        ignore_reports: bool = False,
    ) -> None:
        self._journal = journal
        self._configure = configure
        self._planner = planner
        self._improve = lambda state: planner.improve(state, budget, iterations=iterations)
        self._ignore_reports = ignore_reports
        self._tally = Tally()
        self._searched: Schedule | None = None
        self._unanswered = self._search_owed = True

    def run(self, last: int, on_progress: Callable[[int], None] = lambda number: None) -> Tally:
        """Replay up to the entry numbered `last`, and return the figures.

        `on_progress` is called with each entry's number.
        """
        first = _first_snapshot(self._journal)
        state = with_memory(self._configured(first.load()))
        for record in takewhile(lambda record: record.number <= last, self._journal.everything(first.number)):
            if isinstance(record, EventRecord):
                state = self._take_in(state, record)
            elif isinstance(record, ScheduleRecord):
                state = self._answer(advance(state, max(state.now, record.now)), closing=record.phase == "final")
            elif record.reason != "routine":
                state = self._change_shop(state, record)
            on_progress(record.number)
        self._answer(state, closing=True)
        return self._tally

    def _take_in(self, state: State, record: EventRecord) -> State:
        try:
            event = recorded_event(record, state)
            if self._ignore_reports and isinstance(event, _REPORTS):
                return state
            after = after_event(state, event, max(state.now, record.now))
        except InputError:  # such as a change to an order that, under these settings, is finished already
            self._tally.refused += 1
            return state
        self._tally.count_event(event, after)
        self._search_owed |= not close_to_plan(state, event)
        self._unanswered = True
        return after

    def _answer(self, state: State, *, closing: bool) -> State:
        if not (self._unanswered or self._search_owed) or not (closing or state.version):
            return state
        if not closing:
            return self._adopt(state, self._planner.repair(state)) if self._unanswered else state
        if not self._search_owed:
            retimed = self._planner.repair(state)
            if self._searched is None or not has_drifted(state, self._searched, retimed):
                return self._adopt(state, replace(retimed, phase="final"))
        self._searched, self._search_owed = self._improve(state), False
        return self._adopt(state, self._searched)

    def _adopt(self, state: State, schedule: Schedule) -> State:
        self._tally.count_schedule(state, schedule)
        self._unanswered = False
        return after_schedule(state, schedule)

    def _change_shop(self, state: State, record: SnapshotRecord) -> State:
        then = record.load()
        try:
            state = advance(state, max(state.now, then.now))
            state = reload_shop(state, then.shop, self._journal.file_orders(before=record.number))
        except InputError:  # an order that was finished then is still open here
            self._tally.refused += 1
            return state
        self._unanswered = self._search_owed = True
        return self._configured(with_progress(replace(state, stability=then.stability), then.progress))

    def _configured(self, state: State) -> State:
        return self._configure(with_progress(state, "assumed") if self._ignore_reports else state)


def _first_snapshot(journal: JournalReader) -> SnapshotRecord:
    first = next(journal.records(SnapshotRecord), None)
    if first is None:
        raise InputError(f"{journal.path}: the journal is still empty")
    return first
