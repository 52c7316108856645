"""The event loop's side of the daemon: it passes on what the coordinator has done, and is the console's `Plant`."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import msgspec

from retakt.shop.errors import InputError
from retakt.shop.floor.editing.edits import ShopEdit
from retakt.shop.formats.documents.schedule_document import parse_schedule
from retakt.shop.learning.promises import Forecast
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.shop.topics import Topics
from retakt.solvers.planner import Planner

from .broker.link import BrokerLink
from .broker.reception import RETAINED_NOTE, RetainedEvents
from .console.feed import FEED_NOTE, Feed, entry_of
from .journal.records import EventRecord, ScheduleRecord
from .journal.recovery import after_schedule
from .monitoring.metrics import Metrics
from .monitoring.notify import stalled
from .orders.books import mapping_of
from .orders.differences import answer_to
from .planning.coordinator import Coordinator
from .planning.intake import Batch, Delivery
from .planning.ledger import Ledger
from .plant import Clock, EventReceipt, FeedEntry, Learning
from .publishing.small_topics import SmallTopics
from .settings.values import BrokerSettings, Settings


class LivePlant:
    """Joins the coordinator to the broker link and to the readers of `Plant`."""

    def __init__(
        self,
        settings: Settings,
        broker: BrokerSettings,
        topics: Topics,
        ledger: Ledger,
        metrics: Metrics,
        recent: Iterable[EventRecord],
    ) -> None:
        self.clock: Clock = settings.clock
        self.learning: Learning = settings.learning
        self._state = ledger.state
        self.schedule: Schedule | None = None
        self.previous: Schedule | None = None
        self.coordinator = Coordinator(settings, ledger, self, metrics)
        self.link = BrokerLink(
            broker,
            topics,
            metrics,
            self.coordinator.deliver,
            RetainedEvents(ledger.journal.note(RETAINED_NOTE)),
            lambda note: self.coordinator.call(lambda: ledger.journal.set_note(RETAINED_NOTE, note)),
            new_journal=not ledger.state.version,
        )
        self._ledger = ledger
        self._loop = asyncio.get_running_loop()
        self._news = asyncio.Event()
        self._feed = Feed(recent, ledger.journal.note(FEED_NOTE))
        self._before_start = _last_schedule(ledger)
        self._settings = settings

    @property
    def state(self) -> State:
        """Return the floor as of the last event or schedule."""
        if self.schedule and self.schedule.version > self._state.version:
            # A schedule is sent a few milliseconds before the coordinator has adopted it.
            self._state = after_schedule(self._state, self.schedule)
        return self._state

    @property
    def busy(self) -> bool:
        """Return whether an event is being answered."""
        return self.coordinator.busy

    @property
    def feed(self) -> Sequence[FeedEntry]:
        """List the latest events, oldest first."""
        return tuple(self._feed)

    @property
    def problems(self) -> list[str]:
        """Anyone may read these, so the details are left to the log."""
        trouble = self.coordinator.trouble or stalled(self.coordinator.heartbeat)
        return ([trouble.partition(":")[0]] if trouble else []) + self.link.problems

    @property
    def warnings(self) -> list[str]:
        """List the troubles that the daemon works around."""
        return self.link.warnings + self._ledger.clock.warnings

    @property
    def mapping(self) -> Path | None:
        """Return the mapping of the shop's own sheets, if there is one."""
        return mapping_of(self._settings)

    @property
    def journal_path(self) -> Path:
        """Return the path of the journal's file."""
        return self._ledger.journal.path

    @property
    def stop_reasons(self) -> Sequence[str]:
        """List the reasons for a stop that the operator's page offers."""
        return self._settings.console.stop_reasons

    @property
    def forecast(self) -> Forecast:
        """See `Plant`."""
        return self.coordinator.dates.forecast

    async def bring_records_up_to_date(self) -> None:
        """Wait until the journal's records reflect every accepted event."""
        await self.in_coordinator(self._ledger.record)

    def now(self) -> int:
        """Return the present instant on the shop's clock."""
        return self._ledger.clock.now(self._state)

    async def submit(self, document: dict[str, Any], origin: str, role: str | None = None) -> EventReceipt:
        """Pass one event to the coordinator, and return once it is in the journal."""
        return (await self.submit_all([document], origin, role))[0]

    async def submit_all(
        self, documents: Sequence[Any], origin: str, role: str | None = None, plan: Schedule | None = None
    ) -> list[EventReceipt]:
        """Pass events to the coordinator for one commit, as `Plant.submit_all` describes."""
        try:
            payload = msgspec.json.encode(documents)
        except (TypeError, ValueError, RecursionError):
            return [EventReceipt(None, "rejected", "the event cannot be written as JSON")]
        committed: asyncio.Future[list[EventRecord]] = self._loop.create_future()

        def on_committed(records: list[EventRecord]) -> None:
            if not committed.done():
                committed.set_result(records)

        self.coordinator.deliver(Delivery(origin, payload, time.monotonic(), on_committed, role=role, plan=plan))
        return [EventReceipt(record.id, record.outcome, record.reason) for record in await committed]

    async def edit_shop(
        self,
        edits: Sequence[ShopEdit],
        origin: str,
        role: str | None = None,
        *,
        book: dict[str, Any] | None = None,
        check: Callable[[State], None] | None = None,
        plan: Schedule | None = None,
    ) -> list[EventReceipt]:
        """Have the coordinator edit the shop, as `Plant.edit_shop` describes."""
        orders = book and Delivery(origin, msgspec.json.encode(book), time.monotonic(), lambda _: None, role=role)

        def edit() -> list[EventRecord]:
            if check:
                check(self._ledger.state)
            record, batch = self.coordinator.edit_shop(edits, origin, role, orders or None)
            if record:
                self.in_loop(self._show_edit, record, self._ledger.state)
            if batch:
                self.committed(batch)
            if plan and record and record.outcome == "accepted" and not record.reason:  # else nothing has changed
                self.coordinator.resolver.put_in_force(plan)
            return [*([record] if record else []), *(batch.records[:1] if batch else [])]

        return [EventReceipt(record.id, record.outcome, record.reason) for record in await self.in_coordinator(edit)]

    async def accepted_event(self, event_id: str) -> FeedEntry | None:
        """Find the event that was accepted under this id, if the journal still has it."""
        journal = self._ledger.journal

        def find() -> FeedEntry | None:
            known = journal.accepted_among([event_id])  # which has an index, so that an unknown id costs no scan
            records = journal.latest(EventRecord, id=event_id, outcome="accepted") if known else []
            return entry_of(records[0]) if records else None

        return await self.in_coordinator(find)

    async def changed(self) -> None:
        """Wait for the next publication or rejection."""
        await self._news.wait()

    async def recall(self, key: str) -> bytes | None:
        """Read the journal's note under `key`."""
        return await self.in_coordinator(lambda: self._ledger.journal.note(key))

    async def remember(self, key: str, value: bytes) -> None:
        """Write a note under `key` to the journal."""
        await self.in_coordinator(lambda: self._ledger.journal.set_note(key, value))

    async def in_coordinator(self, work: Callable[[], Any]) -> Any:
        """Run `work` in the coordinator's thread, and return its result."""
        return await asyncio.wrap_future(self.coordinator.call(work))

    def what_if_planner(self) -> Planner:
        """Create a planner with one worker, for what-ifs and advice."""
        return Planner(workers=1)

    # The coordinator's thread calls these four. It alone hands plans to the link, so they cannot pass each other.

    def committed(self, batch: Batch) -> None:
        """Acknowledge these events, and tell of those that were refused."""
        for book in batch.books:
            self.in_loop(self.link.report_book, answer_to(*book))
        self.in_loop(self._show_events, batch)

    def queues_ready(self, queues: dict[str, bytes]) -> None:
        """Send the queues that go ahead of their schedule."""
        self.link.publish_queues(queues)
        self.link.flush()

    def published(self, schedule: Schedule, payload: bytes, previous: Schedule | None) -> None:
        """Send the schedule, which is in the journal."""
        self.in_loop(self._show_schedule, schedule, previous)
        self.link.publish_schedule(payload)
        self.link.flush()

    def adopted(self, state: State, small: SmallTopics) -> None:
        """Send what follows the schedule."""
        self.in_loop(self._show_state, state)
        self.link.publish_small_topics(small)

    def in_loop(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Have the event loop call it; from any thread."""
        with contextlib.suppress(RuntimeError):  # the loop has ended; what is in the journal is sent at the next start
            self._loop.call_soon_threadsafe(function, *arguments)

    def _show_events(self, batch: Batch) -> None:
        self._state = batch.state
        rejected = [record for record in batch.records if record.outcome == "rejected"]
        for record in rejected:
            self.link.reject(msgspec.json.encode({"id": record.id, "topic": record.topic, "reason": record.reason}))
        for delivery, records in batch.deliveries:
            delivery.on_committed(records)
        self._feed.add_events(batch.records)
        if rejected:
            self._spread_news()

    def _show_edit(self, record: EventRecord, state: State) -> None:
        self._state = state
        self._feed.add_events([record])
        self._spread_news()

    def _show_schedule(self, schedule: Schedule, previous: Schedule | None) -> None:
        self.schedule, self.previous = schedule, previous or self._before_start
        if self._feed.add_schedule(schedule):
            note = self._feed.stored()
            self.coordinator.call(lambda: self._ledger.journal.set_note(FEED_NOTE, note))

    def _show_state(self, state: State) -> None:
        self._state = state
        self._spread_news()

    def _spread_news(self) -> None:
        news, self._news = self._news, asyncio.Event()
        news.set()


def _last_schedule(ledger: Ledger) -> Schedule | None:
    records = ledger.journal.latest(ScheduleRecord)
    try:
        return parse_schedule(records[0].document, ledger.state.shop) if records else None
    except InputError:  # it is only there to show what has moved
        return None
