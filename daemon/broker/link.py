"""The daemon's link to the broker: made again whenever it is lost, and proven for as long as it lasts."""

import asyncio
import contextlib
import hashlib
import time
from collections.abc import Callable, Coroutine
from typing import Any, get_args

import aiomqtt

from retakt.shop.errors import InputError
from retakt.shop.topics import Topics

from ..monitoring import logs
from ..monitoring.metrics import LinkTrouble, Metrics
from ..planning.intake import Delivery
from ..publishing.small_topics import SmallTopics
from ..settings.values import BrokerSettings
from .allowance import Post
from .client import BrokerError, Client
from .findings import Finding, findings, withheld_bytes
from .mqtt import connect, retry_delays
from .outbox import Outbox
from .packets import Message
from .proof import Proof
from .reception import Reception, RetainedEvents

_ONLINE = b'{"state":"online"}'
_OFFLINE = b'{"state":"offline"}'

_STEADY_SECONDS = 10
_SUSPICIOUS_LOSSES = 3
_REPEAT_COMPLAINT_SECONDS = 60
PATIENCE_SECONDS = 3
ROUND_SECONDS = (60, 5)  # the most between two round trips: while all is well, and while it is not
_GROWTH_TO_CHECK_AT_ONCE = 0.25
_RESUBSCRIBE_SECONDS = 86400  # so that a retained event is met while its id is still known
_GOODBYE_SECONDS = 0.4
_MOST_LOSSES_WHILE_READING = 2


def default_client_id(topics: Topics) -> str:
    """The same from run to run, so that the broker keeps events for us, and 23 characters, which all brokers allow."""
    return f"retakt-{hashlib.sha256(topics.prefix.encode()).hexdigest()[:16]}"


class BrokerLink:
    """Brings events to `deliver`, and publishes the answers. `keep` stores a new note of the retained events."""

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
        self._retained, self._keep = retained, keep
        self._first_session = new_journal
        self._outbox = Outbox(self._answered)
        self._reception = Reception(deliver, retained, must_wait=lambda: self._outbox.on_trial)
        self._client: Client | None = None
        self._proof: Proof | None = None
        self._findings: dict[LinkTrouble, Finding] = {}
        self._trouble = BrokerError("not yet connected")
        self._complained_at = 0.0
        self._was_connected = self._ready = self._published = self._had_final = self._swept = False
        self._losses_while_reading = 0
        self._check_is_due = asyncio.Event()

    @property
    def problems(self) -> list[str]:
        """What keeps events or schedules from getting through, in words that anyone may read."""
        if self._proof is None:
            return ["not connected to the broker", *filter(None, [self._trouble.brief])]
        if self._proof.hearing == "pending":
            return ["the link to the broker is not yet proven"]
        return [finding.brief for finding in self._findings.values() if finding.weight == "problem"]

    @property
    def warnings(self) -> list[str]:
        """What the daemon goes on without."""
        return [finding.brief for finding in self._findings.values() if finding.weight == "warning"]

    @property
    def writing(self) -> bool:
        """Whether the network has yet to take something that was sent."""
        return self._client is not None and self._client.writing

    def publish_schedule(self, payload: bytes) -> None:
        """Ahead of all that waits, but behind the acknowledgements of the events that it answers."""
        self._reception.acknowledge()
        self._outbox.put(Post("schedule", self.topics.schedule, payload))
        self._outbox.send()
        if self._client:
            self._client.flush()

    def publish_small_topics(self, small: SmallTopics) -> None:
        """What follows a schedule."""
        put, topics = self._outbox.put, self.topics
        for machine, payload in small.queues.items():
            put(Post("queue", topics.queue(machine), payload))
        put(Post("summary", topics.summary, small.summary))
        put(Post("changes", topics.changes, small.changes))
        for order, payload in small.orders.items():
            put(Post("order", topics.order(order), payload))
        if small.final and not self._had_final:
            self._check_is_due.set()
        self._published, self._had_final = True, self._had_final or small.final
        self._outbox.send()
        self._review()

    def announce(self) -> None:
        """The daemon can solve: say `online` once a schedule is out and the round trip has been tried."""
        self._ready = True
        self._review()

    def hold_orders(self) -> None:
        """From any thread: send no order's topic until `resume_orders`."""
        self._outbox.holds_orders = True

    def resume_orders(self) -> None:
        """Send those that were held back."""
        self._outbox.holds_orders = False
        self._outbox.send()

    def reject(self, payload: bytes) -> None:
        """Tell the senders of an event that was refused."""
        self._outbox.put(Post("rejected", self.topics.rejected, payload))
        self._outbox.send()

    def report_book(self, payload: bytes) -> None:
        """Tell the sender of an order book what it changed."""
        self._outbox.put(Post("book", self.topics.book, payload))
        self._outbox.send()

    async def run(self) -> None:
        """Until cancelled."""
        delays, quick_losses = retry_delays(), 0
        while True:
            began, self._was_connected = time.monotonic(), False
            try:
                await self._hold_connection()
            except (BrokerError, InputError) as error:
                self._complain(error if isinstance(error, BrokerError) else BrokerError(str(error)))
            if self._was_connected and time.monotonic() - began > _STEADY_SECONDS:
                delays, quick_losses = retry_delays(), 0
            elif self._was_connected and not self._outbox.allowance.careful:
                quick_losses += 1
                if quick_losses % _SUSPICIOUS_LOSSES == 0:
                    hint = "the broker keeps dropping us: is another daemon running with the same client id?"
                    logs.error(hint, client_id=self._broker.client_id)
            await asyncio.sleep(next(delays))

    async def _hold_connection(self) -> None:
        will = aiomqtt.Will(self.topics.status, _OFFLINE, qos=1, retain=True)
        early: list[Message] = []  # what the broker kept for us comes right behind its greeting
        async with connect(
            self._broker, client_id=self._broker.client_id, persistent=True, will=will, receiver=early.append
        ) as client:
            self._was_connected = True
            proof = Proof(client, self.topics, self._outbox, min(PATIENCE_SECONDS, self._broker.keepalive))

            def receive(message: Message) -> None:
                (self._reception.take if proof.hear(message) else self._reception.pass_over)(message)

            self._reception.open(client, first_session=self._first_session)
            client.deliver_to(receive)
            while early:
                receive(early.pop(0))
            try:
                await _first_of(client.lost(), self._work(client, proof))
            except asyncio.CancelledError:
                await self._say_offline(client)
                raise
            finally:
                self._disconnected()

    async def _work(self, client: Client, proof: Proof) -> None:
        await client.subscribe_or_fail(self.topics.all_events)
        self._connected(client, proof)
        subscribed = time.monotonic()
        while True:
            self._check_is_due.clear()
            await proof.probe(lambda: self._reception.waiting)
            self._review()
            await self._read_back(proof)
            self._outbox.retry()
            self._keep_retained_events()
            if time.monotonic() - subscribed > _RESUBSCRIBE_SECONDS:
                subscribed = time.monotonic()
                self._reception.open(client, first_session=False)
                await client.subscribe_or_fail(self.topics.all_events)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(self._broker.keepalive, ROUND_SECONDS[bool(self.problems)])):
                    await self._check_is_due.wait()

    async def _read_back(self, proof: Proof) -> None:
        """Some brokers hang up at a subscription that they deny, so this is given up if it costs connections."""
        if proof.hearing != "proven" or self._losses_while_reading >= _MOST_LOSSES_WHILE_READING:
            return
        self._losses_while_reading += 1
        if self.online.is_set() and (proof.has_outgrown() or proof.dropped_bytes or not proof.speaks_5):
            await proof.read_back()
            self._review()
        if self._had_final and not self._swept:
            await proof.withdraw_leftovers()
            self._swept = True
        self._losses_while_reading = 0

    def _connected(self, client: Client, proof: Proof) -> None:
        if not client.session_present and not self._first_session:
            self._metrics.sessions_lost.inc()
            logs.warning("the broker had forgotten our session: events sent while we were away are lost")
        if client.session_seconds is not None and client.session_seconds < 7 * 86400:
            logs.warning("the broker keeps events for an absent daemon only so long", seconds=client.session_seconds)
        self._first_session = False
        protocol = "5" if client.speaks_5 else "3.1.1"
        logs.info("connected", broker=self._broker.shown, protocol=protocol, events=self.topics.all_events)
        self._metrics.broker_connected.set(1)
        self._metrics.broker_connections.inc()
        self._client, self._proof = client, proof
        self._outbox.open(client)

    def _disconnected(self) -> None:
        if self._client:
            self._outbox.close()
        self._outbox.forget(self.topics.status)
        self._reception.close()
        self._client = self._proof = None
        self._metrics.broker_connected.set(0)
        self.online.clear()
        self._review()

    def _answered(self, post: Post, code: int) -> None:
        if (proof := self._proof) is None:
            return
        proof.answered(post, code)
        self._reception.acknowledge_soon()
        if post.kind == "status" and post.payload == _ONLINE and "status" not in self._outbox.refused:
            if not self.online.is_set():
                self._check_is_due.set()
            self.online.set()
        if post.kind == "schedule" and not proof.dropped_bytes and proof.has_outgrown(_GROWTH_TO_CHECK_AT_ONCE):
            self._check_is_due.set()
        if post.kind != "order" or self._outbox.idle:
            self._review()

    def _review(self) -> None:
        """Bring the log, the metrics and the status up to what is known."""
        proof, before = self._proof, self._findings
        self._findings = {each.cause: each for each in findings(proof, self._outbox, self.topics)} if proof else {}
        for cause in get_args(LinkTrouble) if self._findings.keys() != before.keys() else ():
            self._metrics.broker_trouble.labels(cause).set(cause in self._findings)
            if (finding := self._findings.get(cause)) and cause not in before:
                (logs.error if finding.weight == "problem" else logs.warning)(f"{finding.brief}; {finding.advice}")
            elif proof and not finding and cause in before:
                logs.info("no longer so", trouble=before[cause].brief)
        self._metrics.withheld_bytes.set(withheld_bytes(proof, self._outbox) if proof else 0)
        if proof and proof.hearing != "pending":
            self._metrics.round_trip.set(proof.round_trip)
            status = Post("status", self.topics.status, _OFFLINE if proof.hearing == "deaf" else _ONLINE)
            if self._ready and self._published and self._outbox.retained.get(status.topic) != status:
                self._outbox.put(status)
                asyncio.get_running_loop().call_soon(self._outbox.send)

    async def _say_offline(self, client: Client) -> None:
        """A clean goodbye does not release the last will. Failing this, hanging up does."""
        self._keep_retained_events()
        self._ready, until = False, time.monotonic() + _GOODBYE_SECONDS
        self._outbox.forget(self.topics.status)
        while not self._outbox.idle and time.monotonic() < until:
            await asyncio.sleep(0.005)
        self._reception.acknowledge()
        try:
            await client.publish(self.topics.status, _OFFLINE, qos=1, retain=True, timeout=_GOODBYE_SECONDS)
        except aiomqtt.MqttError:
            client.hang_up()

    def _keep_retained_events(self) -> None:
        if note := self._retained.new_note():
            self._keep(note)

    def _complain(self, trouble: BrokerError) -> None:
        is_new = self._was_connected or str(trouble) != str(self._trouble)
        if is_new or time.monotonic() - self._complained_at > _REPEAT_COMPLAINT_SECONDS:
            logs.error(f"{trouble}; trying again")
            self._complained_at = time.monotonic()
        self._trouble = trouble


async def _first_of(*jobs: Coroutine[Any, Any, None]) -> None:
    """Run them until one ends or fails."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        ended.pop().result()
    finally:
        for task in tasks:
            task.cancel()
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
