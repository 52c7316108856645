"""Keeps the daemon connected to the broker. It reconnects after a loss, and checks that messages get through."""

import asyncio
import contextlib
import hashlib
import math
import time
from collections.abc import Callable, Coroutine, Mapping, Sequence
from typing import Any, get_args

from retakt.shop.errors import InputError
from retakt.shop.topics import Topics

from ..monitoring import logs
from ..monitoring.metrics import LinkTrouble, Metrics
from ..planning.intake import Delivery
from ..publishing.small_topics import SmallTopics
from ..settings.values import BrokerSettings
from .client import BrokerError, Client, Message
from .findings import SET_THE_RATE, Finding, findings
from .limits import Kind, Limits, Post
from .mqtt import connect, retry_delays
from .outbox import Outbox, Unconfirmed
from .reception import Reception, RetainedEvents
from .round_trip import RoundTrip

_ONLINE = b'{"state":"online"}'
_OFFLINE = b'{"state":"offline"}'

_STEADY_SECONDS = 10
_SUSPICIOUS_LOSSES = 3
_REPEAT_ERROR_SECONDS = 60
PATIENCE_SECONDS = 3
ROUND_SECONDS = (60, 5)  # the longest time between two round trips: when healthy, and when not
_RESUBSCRIBE_SECONDS = 86400  # so that a retained event is seen while its id is still remembered
_DISCONNECT_SECONDS = 0.4
_CONFIRMATION_SECONDS = 0.05
_MOST_LOSSES_WHILE_READING = 2


def default_client_id(topics: Topics) -> str:
    """Derive a client id from the topic prefix.

    It is the same in every run, so that the broker keeps the session, and has 23 characters, which all brokers allow.
    """
    return f"retakt-{hashlib.sha256(topics.prefix.encode()).hexdigest()[:16]}"


class BrokerLink:
    """Passes incoming events to `deliver`, and publishes the daemon's answers.

    `keep` is called to store which retained events have been seen. The methods that publish may be called from any
    thread, and only `flush` waits.
    """

    def __init__(
        self,
        broker: BrokerSettings,
        topics: Topics,
        metrics: Metrics,
        deliver: Callable[[Delivery], None],
        retained: RetainedEvents,
        keep: Callable[[bytes], object],
        *,
        new_journal: bool,
    ) -> None:
        self.topics = topics
        self.online = asyncio.Event()
        self._broker = broker
        self._metrics = metrics
        self._first_session = new_journal
        self._outbox = Outbox(Limits(broker), self._answered)
        self._reception = Reception(deliver, retained, keep)
        self._trip: RoundTrip | None = None  # while it is connected
        self._findings: dict[LinkTrouble, Finding] = {}
        self._trouble = BrokerError("not yet connected")
        self._error_logged_at = 0.0
        self._unhealthy_until = 0.0  # after a publication that was not confirmed
        self._was_connected = self._was_sending = self._ready = self._published = self._had_final = (
            self._leftovers_cleared
        ) = False
        self._losses_while_reading = 0
        self._version_to_compare: int | None = None
        self._lost_history: list[str] = []
        self._check_is_due = asyncio.Event()

    @property
    def problems(self) -> list[str]:
        """List what keeps events or schedules from getting through, in words that are safe to show publicly."""
        silent = ["the broker has not confirmed a publication in time"] * (time.monotonic() < self._unhealthy_until)
        if self._trip is None:
            return ["not connected to the broker", *filter(None, [self._trouble.brief]), *silent]
        if self._trip.result == "pending":
            return ["the link to the broker is not yet proven", *silent]
        return [finding.brief for finding in self._findings.values() if finding.weight == "problem"] + silent

    @property
    def warnings(self) -> list[str]:
        """List the faults that leave the daemon working, but with something missing."""
        return [
            finding.brief for finding in self._findings.values() if finding.weight == "warning"
        ] + self._lost_history

    def publish_queues(self, queues: Mapping[str, bytes]) -> None:
        """Publish these machines' queues ahead of all that waits. An empty payload withdraws one."""
        self._outbox.put(*(Post("queue", self.topics.queue(machine), payload) for machine, payload in queues.items()))

    def publish_schedule(self, payload: bytes) -> None:
        """Publish the whole schedule."""
        self._outbox.put(Post("schedule", self.topics.schedule, payload))

    def flush(self) -> None:
        """Wait briefly until what has been published so far has left this process."""
        self._outbox.flush()

    def publish_small_topics(self, small: SmallTopics) -> None:
        """Publish the messages that accompany a schedule: the queues, the summary, the changes and the orders."""
        self.publish_queues(small.queues)
        topics, orders = self.topics, small.orders if self._broker.order_topics else {}
        self._published, self._had_final = True, self._had_final or small.final
        if small.final:
            self._outbox.release_orders()
        self._outbox.put(
            Post("summary", topics.summary, small.summary),
            Post("changes", topics.changes, small.changes),
            *(Post("order", topics.order(order), payload) for order, payload in orders.items()),
        )

    def announce(self) -> None:
        """Note that the daemon can plan.

        `online` is published once a schedule is out and a round trip has been tried.
        """
        self._ready = True
        self._update_status()

    def reject(self, payload: bytes) -> None:
        """Publish the reason why an event was refused."""
        self._outbox.put(Post("rejected", self.topics.rejected, payload))

    def report_book(self, payload: bytes) -> None:
        """Publish what an order book has changed."""
        self._outbox.put(Post("book", self.topics.book, payload))

    async def publish_surely(self, kind: Kind, topic: str, payloads: Sequence[bytes]) -> None:
        """Return once the broker has accepted all of these, however long it is away or refuses them."""
        while True:
            self._outbox.put(*(Post(kind, topic, payload) for payload in payloads))
            while self._outbox.holds(kind):
                await asyncio.sleep(_CONFIRMATION_SECONDS)
            if topic not in self._outbox.refused:
                return
            while topic in self._outbox.refused or self._outbox.holds(kind):  # the outbox tries the last one again
                await asyncio.sleep(1)

    async def run(self, journal_version: int) -> None:
        """Connect, and reconnect after each loss, until cancelled.

        `journal_version` is the version of the journal's latest schedule when the daemon started.
        """
        self._version_to_compare = journal_version
        delays, quick_losses = retry_delays(), 0
        while True:
            began, self._was_connected = time.monotonic(), False
            try:
                await self._hold_connection()
            except (BrokerError, InputError) as error:
                self._log_connection_error(error if isinstance(error, BrokerError) else BrokerError(str(error)))
            if self._was_connected and time.monotonic() - began > _STEADY_SECONDS:
                delays, quick_losses = retry_delays(), 0
            elif self._was_connected and not self._was_sending:
                quick_losses += 1
                if quick_losses % _SUSPICIOUS_LOSSES == 0:
                    hint = "the broker keeps dropping us: is another daemon running with the same client id?"
                    logs.error(hint, client_id=self._broker.client_id)
            await asyncio.sleep(next(delays))

    async def _hold_connection(self) -> None:
        early: list[Message] = []  # queued messages arrive right after the CONNACK
        async with connect(
            self._broker,
            client_id=self._broker.client_id or "",
            session=[self.topics.all_events],
            will=(self.topics.status, _OFFLINE),
            receiver=early.append,
        ) as client:
            self._was_connected = True
            trip = RoundTrip(client, self.topics, self._outbox, min(PATIENCE_SECONDS, self._broker.keepalive))

            def receive(message: Message) -> None:
                if trip.note_message(message):
                    self._outbox.hold_orders()
                    self._reception.take(message)
                else:
                    self._reception.pass_over(message)

            self._reception.open(client, first_session=self._first_session)
            client.receiver = receive
            while early:
                receive(early.pop(0))
            try:
                await client.subscribe(self.topics.all_events)
                await self._compare_versions(trip)
                self._connected(client, trip)
                await _first_of(client.lost(), self._outbox.run(client), self._keep_checking(client, trip))
            except Unconfirmed as error:
                client.abort()
                self._metrics.unconfirmed.inc()
                self._unhealthy_until = math.inf
                raise BrokerError(f"{error}; if it drops what comes too fast, {SET_THE_RATE}") from None
            except asyncio.CancelledError:
                await self._say_offline(client)
                raise
            finally:
                self._disconnected()

    async def _compare_versions(self, trip: RoundTrip) -> None:
        """Check, once only, whether the broker retains a later schedule than the journal has.

        Call this before publishing.

        If it does, history is missing. That is logged, kept as a problem to report, and counted in a metric.
        """
        ours, self._version_to_compare = self._version_to_compare, None
        if ours is not None and (theirs := await trip.retained_version()) > ours:
            journal = f"ends at version {ours}" if ours else "is new or empty"
            self._lost_history = [f"the journal {journal}, but the broker held version {theirs}: history is missing"]
            self._metrics.versions_missing.set(theirs - ours)
            logs.error(f"{self._lost_history[0]}; unless that is meant, check `db` or restore a backup")

    async def _keep_checking(self, client: Client, trip: RoundTrip) -> None:
        subscribed = time.monotonic()
        while True:
            self._check_is_due.clear()
            await trip.probe(lambda: self._reception.waiting)
            self._update_status()
            await self._read_back(client, trip)
            self._outbox.retry()
            if time.monotonic() - subscribed > _RESUBSCRIBE_SECONDS:
                subscribed = time.monotonic()
                self._reception.open(client, first_session=False)
                await client.subscribe(self.topics.all_events)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(self._broker.keepalive, ROUND_SECONDS[bool(self.problems)])):
                    await self._check_is_due.wait()

    async def _read_back(self, client: Client, trip: RoundTrip) -> None:
        """Check what the broker retains, and clear what an earlier run has left there.

        Some brokers disconnect at a subscription that they deny, so this is skipped after two lost connections.
        """
        if trip.result != "proven" or self._losses_while_reading >= _MOST_LOSSES_WHILE_READING:
            return
        self._losses_while_reading += 1
        if self.online.is_set() and not client.speaks_5:
            await trip.read_back()
            self._update_status()
        if self._had_final and not self._leftovers_cleared:
            await trip.withdraw_leftovers()
            self._leftovers_cleared = True
        self._losses_while_reading = 0

    def _connected(self, client: Client, trip: RoundTrip) -> None:
        if not client.session_present and not self._first_session:
            self._metrics.sessions_lost.inc()
            logs.warning("the broker had forgotten our session: events sent while we were away are lost")
        if (seconds := getattr(client.connack_properties, "SessionExpiryInterval", math.inf)) < 7 * 86400:
            logs.warning("the broker keeps events for an absent daemon only so long", seconds=seconds)
        self._first_session = False
        protocol = "5" if client.speaks_5 else "3.1.1"
        logs.info("connected", broker=self._broker.shown, protocol=protocol, events=self.topics.all_events)
        self._metrics.broker_connected.set(1)
        self._metrics.broker_connections.inc()
        self._trip = trip
        if self._unhealthy_until > time.monotonic():
            self._unhealthy_until = time.monotonic() + self._broker.keepalive + PATIENCE_SECONDS

    def _disconnected(self) -> None:
        unconfirmed_since = self._outbox.unconfirmed_since
        self._was_sending = unconfirmed_since < math.inf
        self._reception.close(unconfirmed_since)
        self._outbox.close()
        self._outbox.forget(self.topics.status)
        self._trip = None
        self._metrics.broker_connected.set(0)
        self.online.clear()
        self._update_status()

    def _answered(self, post: Post, refusal: str | None) -> None:
        if self._trip is None:
            return
        self._trip.answered(post, refusal)
        if post.kind == "status" and post.payload == _ONLINE and not refusal and not self.online.is_set():
            self._check_is_due.set()
            self.online.set()
        if post.kind == "summary" and self._had_final and not self._leftovers_cleared:
            self._check_is_due.set()
        if post.kind not in ("order", "queue") or self._outbox.idle or (refusal and not self._findings):
            self._update_status()

    def _update_status(self) -> None:
        """Update the findings, the log, the metrics and the status topic from the state of the connection."""
        trip, before = self._trip, self._findings
        self._findings = {each.cause: each for each in findings(trip, self._outbox, self.topics)} if trip else {}
        for cause in get_args(LinkTrouble) if self._findings.keys() != before.keys() else ():
            self._metrics.broker_trouble.labels(cause).set(cause in self._findings)
            if (finding := self._findings.get(cause)) and cause not in before:
                (logs.error if finding.weight == "problem" else logs.warning)(f"{finding.brief}; {finding.advice}")
            elif trip and not finding and cause in before:
                logs.info("no longer so", trouble=before[cause].brief)
        withheld = list(self._outbox.too_large.values()) if trip else []
        self._metrics.withheld_bytes.set(max((len(post.payload) for post in withheld), default=0))
        if trip and trip.result != "pending":
            self._metrics.round_trip.set(trip.seconds)
            status = Post("status", self.topics.status, _OFFLINE if trip.result == "deaf" else _ONLINE)
            if self._ready and self._published and self._outbox.retained.get(status.topic) != status:
                self._outbox.put(status)

    async def _say_offline(self, client: Client) -> None:
        """Publish `offline`, since a clean disconnect discards the last will.

        If that fails, abort to trigger the will.
        """
        self._ready, until = False, time.monotonic() + _DISCONNECT_SECONDS
        self._outbox.forget(self.topics.status)
        while not self._outbox.idle and time.monotonic() < until:
            await asyncio.sleep(0.005)
        try:
            async with asyncio.timeout(_DISCONNECT_SECONDS):
                await client.publish(self.topics.status, _OFFLINE, retain=True)
        except (BrokerError, TimeoutError):
            client.abort()

    def _log_connection_error(self, trouble: BrokerError) -> None:
        is_new = self._was_connected or str(trouble) != str(self._trouble)
        if is_new or time.monotonic() - self._error_logged_at > _REPEAT_ERROR_SECONDS:
            logs.error(f"{trouble}; trying again")
            self._error_logged_at = time.monotonic()
        self._trouble = trouble


async def _first_of(*jobs: Coroutine[Any, Any, None]) -> None:
    """Run the jobs until one of them ends or fails, then cancel the others."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        ended.pop().result()
    finally:
        for task in tasks:
            task.cancel()
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
