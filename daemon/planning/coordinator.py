"""Does the daemon's work in one thread, one step at a time: commit, acknowledge, repair and publish."""

import contextlib
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from typing import Any

from retakt.shop.floor import advance
from retakt.shop.floor.editing.edits import ShopEdit
from retakt.shop.floor.editing.reload import with_learned_times
from retakt.shop.model.factory import Shop
from retakt.shop.model.state import LearnedTimes, State
from retakt.solvers.planner import Planner
from retakt.solvers.registry import DEFAULT_SOLVER

from ..journal.file import JournalError
from ..journal.records import EventRecord, SnapshotReason
from ..monitoring import logs
from ..monitoring.metrics import Metrics, machines_down
from ..settings.values import Settings
from .background import Searcher
from .intake import Batch, Delivery
from .ledger import Ledger
from .order_dates import OrderDates
from .publisher import Output, Publisher
from .resolver import Resolver

_JUDGING_SECONDS = 0.02
_LOOKUP_MESSAGES, _LOOKUP_BYTES = 32, 8000
_BEHIND_SECONDS = 0.05
_LINGER_SECONDS_PER_MESSAGE = 0.002
_LONGEST_LINGER_SECONDS = 0.05
_INTAKE_OVER_REPAIR = 8
_LEAST_INTAKE_SECONDS = 0.1
_MOST_LOGGED_SINGLY = 20
_RETRY_SECONDS = 0.5
_SOLVER_RETRY_SECONDS = 5
_TICK_SECONDS = 0.25


class Coordinator:
    """Runs the daemon's main loop. Other threads may use only `deliver`, `call`, `stop`, `close` and attributes."""

    def __init__(self, settings: Settings, ledger: Ledger, output: Output, metrics: Metrics) -> None:
        self.trouble: str | None = "starting"
        self.heartbeat = time.monotonic()
        self.inbox: deque[Delivery] = deque()
        self.ledger = ledger
        self.dates = OrderDates(ledger.journal, ledger.state, enabled=settings.learning != "off")
        self.publisher = Publisher(ledger, output, metrics, self.dates)
        self._searcher = Planner(settings.solver, settings.workers, settings.seed, settings.parameters)
        self._fits_any_shop = settings.solver == DEFAULT_SOLVER
        self._news = threading.Event()
        repairer = Planner(workers=1, seed=settings.seed)
        searcher = Searcher(self._searcher, metrics, self._news.set, self._is_behind)
        self.resolver = Resolver(ledger, self.publisher, repairer, searcher, settings.budget, settings.quiet_search)
        self._output = output
        self._metrics = metrics
        self._calls: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._stopping = threading.Event()
        self._running = threading.Lock()
        self._answer_seconds = 0.0
        self._answer_after = 0.0
        self._clock_was_behind = False
        self._journal_failed = False

    @property
    def busy(self) -> bool:
        """Return whether an event is waiting or being answered."""
        return bool(self.inbox) or self.resolver.busy

    def deliver(self, delivery: Delivery) -> None:
        """Queue a message for the coordinator's thread."""
        self.inbox.append(delivery)
        self._news.set()

    def call(self, work: Callable[[], Any]) -> Future[Any]:
        """Queue `work` for the coordinator's thread, ahead of the next event. It is retried while the journal fails."""
        outcome: Future[Any] = Future()
        self._calls.append((work, outcome))
        self._news.set()
        return outcome

    def stop(self) -> None:
        """Have `run` return."""
        self._stopping.set()
        self._news.set()
        self.resolver.stop_search()

    def change_shop(self, state: State, reason: SnapshotReason, former_machines: Iterable[str]) -> None:
        """Replace the state by one with a new shop file or new settings. Use it through `call`."""
        self.ledger.commit_state(state, reason, state.shop.orders)
        self.publisher.resend_queues(former_machines)
        self.resolver.start_over()
        if reason == "start" and not state.stale:
            self.resolver.keep_last_plan()

    def plan_with(self, learned: LearnedTimes, estimated_for: Shop) -> None:
        """Plan with these learned times, unless the routings have changed since the estimate. Run it through `call`."""
        state = self.ledger.state
        if learned != state.learned and state.shop.products == estimated_for.products:
            self.ledger.commit_state(
                with_learned_times(advance(state, self.ledger.clock.now(state)), learned), "reload"
            )
            self.resolver.start_over()
            logs.info("planning with new estimates of the true times")

    def edit_shop(
        self, edits: Sequence[ShopEdit], origin: str, role: str | None, book: Delivery | None = None
    ) -> tuple[EventRecord | None, Batch | None]:
        """Edit the shop and apply its order book in one commit, and replan if anything changed.

        Use it through `call`.
        """
        before, batch = self.ledger.state.shop, None
        with self.ledger.one_commit():
            record = self.ledger.commit_edits(edits, origin, role) if edits or not book else None
            if book and not (record and record.outcome == "rejected"):
                began, batch = time.thread_time(), self.ledger.new_batch()
                batch.add(book)
                self.ledger.commit_events(batch, time.thread_time() - began)
        if record:
            logs.info(f"an edit of the shop is {record.outcome}", role=role, reason=record.reason)
        if self.ledger.state.shop is not before:
            self.publisher.resend_queues(before.machines)
        if self.ledger.state.shop is not before or (batch and batch.accepted):
            self.resolver.start_over()
        if batch:
            self.resolver.after_commit(batch.accepted)
            self._count(batch)
            self._log(batch)
        return record, batch

    def warm_up(self, whole_engine: bool = True) -> None:
        """Compile or load what any event can need, or only what the shop needs as it is."""
        announced: list[bool] = []

        def announce(_: str) -> None:
            if not announced:
                announced.append(True)
                logs.info("compiling the engine, which is needed once after an install or an upgrade")

        if whole_engine:
            self._searcher.warm_up(announce)
        if not (whole_engine and self._fits_any_shop):
            self._searcher.warm_up(announce, self.ledger.state)  # refuses a shop that the solver is not for

    def close(self) -> None:
        """Close the journal, or leave that to `run` if it is still winding down."""
        self.stop()
        if self._running.acquire(blocking=False):
            self.ledger.journal.close()

    def run(self, on_ready: Callable[[], None]) -> None:
        """Process events until stopped. `on_ready` is called after the first attempt at a schedule."""
        if self._running.acquire(blocking=False):
            with self.ledger.journal:
                self._run(on_ready)

    def _is_behind(self) -> bool:
        """Return whether events arrive faster than they are processed. The search's thread calls this."""
        try:
            return len(self.inbox) > _LOOKUP_MESSAGES and time.monotonic() - self.inbox[0].arrived > _BEHIND_SECONDS
        except IndexError:
            return False

    def _run(self, on_ready: Callable[[], None]) -> None:
        self._guarded(self._step)
        on_ready()
        while not self._stopping.is_set():
            if not self.inbox:
                self._news.wait(_TICK_SECONDS)
            self._news.clear()
            self._guarded(self._step)
        self.resolver.stop_search(wait=0.5)
        with contextlib.suppress(JournalError):
            self.dates.store()
            self.ledger.snapshot()  # so that the next start, maybe of another release, has nothing to do again

    def _step(self) -> None:
        if self._journal_failed:
            # Only a write shows that it works again, and none may be waiting.
            self.ledger.journal.set_note("journal/last-failure", str(time.time()).encode())
        self._run_calls()
        self._take_in_burst()
        if self._stopping.is_set():
            return
        if self.resolver.unanswered and time.monotonic() >= self._answer_after:
            self._answer()
        self.resolver.follow_search()
        if not self.inbox:
            self.dates.store()
            self.resolver.use_idle_time()
        if self.ledger.tidy(idle=not self.busy):
            self._metrics.journal_size.set(self.ledger.journal.size())
        self._watch_clock()

    def _guarded(self, step: Callable[[], None]) -> None:
        self.heartbeat = time.monotonic()
        try:
            step()
        except JournalError as error:
            self._metrics.journal_errors.inc()
            self._metrics.journal_writable.set(0)
            self._journal_failed = True
            self.publisher.skip_reserved_version()
            self._note_trouble(f"the journal cannot be written: {error}")
            self.resolver.resume()
            self._stopping.wait(_RETRY_SECONDS)
        except Exception as error:
            # Events are still taken in, and the last schedule stands.
            self._metrics.solver_errors.inc()
            self.publisher.skip_reserved_version()
            self._note_trouble(f"no schedule can be made: {type(error).__name__}", error)
            self.resolver.start_over()
            self._answer_after = time.monotonic() + _SOLVER_RETRY_SECONDS
        else:
            self._metrics.journal_writable.set(1)
            self._journal_failed = False
            if self.trouble and not self.resolver.unanswered:
                if self.trouble != "starting":
                    logs.info("working again")
                self.trouble = None

    def _note_trouble(self, trouble: str, cause: Exception | None = None) -> None:
        if trouble != self.trouble:
            logs.error(trouble, cause)
        self.trouble = trouble

    def _run_calls(self) -> None:
        while self._calls:
            work, outcome = self._calls[0]
            if outcome.running() or outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(work())
                except JournalError:
                    raise
                except Exception as error:
                    outcome.set_exception(error)
            self._calls.popleft()

    def _take_in_burst(self) -> None:
        """Commit the waiting events. A single one is answered at once, but a stream is first read for a while.

        Otherwise the repairs would take the time that is needed to read it.
        """
        until = time.monotonic() + max(_LEAST_INTAKE_SECONDS, _INTAKE_OVER_REPAIR * self._answer_seconds)
        messages = 0
        while self.inbox and time.monotonic() < until and not self._stopping.is_set():
            messages += self._take_in()
            if messages > 1 and not self.inbox:
                self._news.clear()
                linger = min(messages * _LINGER_SECONDS_PER_MESSAGE, _LONGEST_LINGER_SECONDS)
                self._news.wait(0 if self.inbox else linger)

    def _take_in(self) -> int:
        began = time.thread_time()
        batch = self._next_batch()
        if self.resolver.before_commit(batch.accepted):
            batch = self._next_batch()
        self.ledger.commit_events(batch, time.thread_time() - began)
        self.resolver.after_commit(batch.accepted)
        for _ in batch.deliveries:
            self.inbox.popleft()
        self._count(batch)
        self._output.committed(batch)
        self._log(batch)
        if batch.accepted:
            self._answer_after = 0
        last, records = batch.deliveries[-1]
        if last.plan is not None and {record.outcome for record in records} == {"accepted"}:
            self.resolver.put_in_force(last.plan)
        return len(batch.deliveries)

    def _next_batch(self) -> Batch:
        """Validate and apply the next messages as one batch. They stay in the inbox until they are committed."""
        batch = self.ledger.new_batch()
        until = time.monotonic() + _JUDGING_SECONDS
        while True:
            messages = self._next_messages(len(batch.deliveries))
            batch.add(*messages)
            if len(batch.deliveries) == len(self.inbox) or messages[-1].plan is not None or time.monotonic() > until:
                return batch

    def _next_messages(self, first: int) -> list[Delivery]:
        """Return the next few messages, whose ids are looked up together. One that carries a plan is the last."""
        messages, size = [], 0
        for place in range(first, len(self.inbox)):
            messages.append(delivery := self.inbox[place])
            size += len(delivery.payload)
            if delivery.plan is not None or size > _LOOKUP_BYTES or len(messages) == _LOOKUP_MESSAGES:
                break
        return messages

    def _answer(self) -> None:
        began, first = time.monotonic(), self.publisher.latest is None
        self.resolver.answer()
        self._answer_seconds = 0 if first else time.monotonic() - began

    def _count(self, batch: Batch) -> None:
        for (event_type, outcome), count in Counter((record.type, record.outcome) for record in batch.records).items():
            self._metrics.count_events(event_type, outcome, count)
        self._metrics.event_gaps.inc(len(batch.sequences.gaps))
        self._metrics.events_missed.inc(sum(gap.missed for gap in batch.sequences.gaps))

    def _log(self, batch: Batch) -> None:
        records = batch.records
        if len(records) > _MOST_LOGGED_SINGLY:
            outcomes = Counter(str(record.outcome) for record in records)
            remarks = [record for record in records if record.outcome == "accepted" and record.reason]
            logs.info("events", first=records[0].id, last=records[-1].id, remarks=len(remarks), **outcomes)
            records = [*remarks[:1], *(record for record in records if record.outcome == "rejected")]
        for record in records:
            log = logs.warning if record.outcome == "rejected" else logs.info
            log(f"event {record.outcome}", type=record.type, id=record.id, topic=record.topic, reason=record.reason)
        for gap in batch.sequences.gaps:
            logs.warning("events are missing", source=gap.source, after_seq=gap.after, missed=gap.missed)

    def _watch_clock(self) -> None:
        state, clock = self.ledger.state, self.ledger.clock
        behind = clock.behind(state)
        if behind > 1 and not self._clock_was_behind:
            logs.warning("the system clock was set back; the shop's stands still until it catches up", seconds=behind)
        self._clock_was_behind = behind > 1
        self._metrics.clock_behind.set(behind)
        self._metrics.machines_down.set(machines_down(state, clock.now(state)))
