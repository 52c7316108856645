"""The event loop's side of the daemon: it passes on what the coordinator has done, and is the console's `Plant`."""

import asyncio
import contextlib
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec
from msgspec.structs import replace

from retakt.shop.floor.editing.edits import ShopEdit
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.shop.topics import Topics
from retakt.solvers.planner import Planner

from .broker.link import BrokerLink
from .broker.reception import RETAINED_NOTE, RetainedEvents
from .journal.records import EventRecord
from .journal.recovery import after_schedule
from .monitoring.metrics import Metrics
from .monitoring.notify import stalled
from .orders.differences import answer_to
from .planning.coordinator import Coordinator
from .planning.intake import Batch, Delivery
from .planning.ledger import Ledger
from .plant import Clock, EventReceipt, FeedEntry
from .publishing.small_topics import SmallTopics
from .settings.values import BrokerSettings, Settings

FEED_LENGTH = 200
_LARGEST_IN_FEED = 8192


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
        self._feed = deque(map(_feed_entry, recent), maxlen=FEED_LENGTH)
        self._awaiting_answer: int | None = None  # the number of the first event that the next schedule answers
        self._answered = True

    @property
    def state(self) -> State:
        """See `Plant`."""
        if self.schedule and self.schedule.version > self._state.version:
            # A schedule is sent a few milliseconds before the coordinator has adopted it.
            self._state = after_schedule(self._state, self.schedule)
        return self._state

    @property
    def busy(self) -> bool:
        """See `Plant`."""
        return self.coordinator.busy

    @property
    def feed(self) -> Sequence[FeedEntry]:
        """See `Plant`."""
        return tuple(self._feed)

    @property
    def problems(self) -> list[str]:
        """Anyone may read these, so the details are left to the log."""
        trouble = self.coordinator.trouble or stalled(self.coordinator.heartbeat)
        return ([trouble.partition(":")[0]] if trouble else []) + self.link.problems

    @property
    def warnings(self) -> list[str]:
        """What the daemon goes on without."""
        return self.link.warnings

    def now(self) -> int:
        """See `Plant`."""
        return self._ledger.clock.now(self._state)

    async def submit(self, document: dict[str, Any], origin: str, role: str | None = None) -> EventReceipt:
        """See `Plant`."""
        return (await self.submit_all([document], origin, role))[0]

    async def submit_all(
        self, documents: Sequence[Any], origin: str, role: str | None = None, plan: Schedule | None = None
    ) -> list[EventReceipt]:
        """See `Plant`."""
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

    async def edit_shop(self, edits: Sequence[ShopEdit], origin: str, role: str | None = None) -> EventReceipt:
        """See `Plant`."""

        def edit() -> EventRecord:
            record = self.coordinator.edit_shop(edits, origin, role)
            self.in_loop(self._show_edit, record, self._ledger.state)
            return record

        record = await self.in_coordinator(edit)
        return EventReceipt(None, record.outcome, record.reason)

    async def changed(self) -> None:
        """See `Plant`."""
        await self._news.wait()

    async def recall(self, key: str) -> bytes | None:
        """See `Plant`."""
        return await self.in_coordinator(lambda: self._ledger.journal.note(key))

    async def remember(self, key: str, value: bytes) -> None:
        """See `Plant`."""
        await self.in_coordinator(lambda: self._ledger.journal.set_note(key, value))

    async def in_coordinator(self, work: Callable[[], Any]) -> Any:
        """Run `work` in the coordinator's thread, and return its result."""
        return await asyncio.wrap_future(self.coordinator.call(work))

    def what_if_planner(self) -> Planner:
        """See `Plant`."""
        return Planner(workers=1)

    # The coordinator's thread calls these four. It alone hands plans to the link, so they cannot pass each other.

    def committed(self, batch: Batch) -> None:
        """Acknowledge these events, and tell of those that were refused."""
        for book in batch.books:
            self.in_loop(self.link.report_book, answer_to(*book))
        self.in_loop(self._show_events, batch)

    def promised(self, queues: dict[str, bytes]) -> None:
        """Send the queues that go ahead of their schedule."""
        self.link.publish_queues(queues)

    def published(self, schedule: Schedule, payload: bytes, previous: Schedule | None) -> None:
        """Send the schedule, which is in the journal."""
        self.in_loop(self._show_schedule, schedule, previous)
        self.link.publish_schedule(payload)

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
        self._feed.extend(map(_feed_entry, batch.records[-FEED_LENGTH:]))
        if batch.accepted and self._answered:
            self._awaiting_answer, self._answered = batch.records[0].number, False
        if rejected:
            self._spread_news()

    def _show_edit(self, record: EventRecord, state: State) -> None:
        self._state = state
        self._feed.append(_feed_entry(record))
        self._spread_news()

    def _show_schedule(self, schedule: Schedule, previous: Schedule | None) -> None:
        self.schedule, self.previous = schedule, previous
        for place in reversed(range(len(self._feed))):
            entry = self._feed[place]
            if self._awaiting_answer is None or entry.number < self._awaiting_answer:
                break
            if entry.outcome == "accepted":
                self._feed[place] = replace(entry, version=schedule.version, changes=schedule.changes)
        self._answered = True
        if schedule.phase == "final":
            self._awaiting_answer = None

    def _show_state(self, state: State) -> None:
        self._state = state
        self._spread_news()

    def _spread_news(self) -> None:
        news, self._news = self._news, asyncio.Event()
        news.set()


def _feed_entry(record: EventRecord) -> FeedEntry:
    document = record.sent if len(record.document) <= _LARGEST_IN_FEED else None
    return FeedEntry(
        number=record.number,
        received=record.written,
        now=max(record.now, record.time),
        origin=record.topic,
        id=record.id,
        type=record.type,
        outcome=record.outcome,
        reason=record.reason,
        role=record.role,
        document=document if isinstance(document, dict) else None,
    )
