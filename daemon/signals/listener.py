"""Receives machines' own messages on separate broker connections, and passes their readings to the relay."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge

from retakt.shop.errors import RetaktError

from ..broker import mqtt
from ..broker.client import Client, Message
from ..plant import Plant
from ..settings.signal_rules.patterns import match, topic_filter
from ..settings.signal_rules.rules import SignalRule
from ..settings.signal_rules.values import Unreadable
from ..settings.values import BrokerSettings
from .plain import read_plain
from .relay import Relay
from .sparkplug import SparkplugHost, Unknown
from .tracker import SignalReading

LARGEST_PAYLOAD = 8 * 2**20
_IDLE_SECONDS = 0.2
_MOST_COMPLAINTS = 1000
_REPEAT_NOTICE_SECONDS = 60
_MOST_TOPICS = 5000
_ASKED_AT_ONCE = 40  # AWS IoT allows a connection 50 subscriptions
_RETAINED_SECONDS = 0.1

log = logging.getLogger(__name__)


class SignalMetrics:
    """Holds the Prometheus metrics of the machine signals."""

    def __init__(self, registry: CollectorRegistry | None) -> None:
        self.connected = Gauge(
            "retakt_signals_connected", "1 while machine signals are heard.", ["connection"], registry=registry
        )
        self.messages = Counter("retakt_signal_messages_total", "Machines' messages.", ["outcome"], registry=registry)
        for outcome in ("read", "ignored", "unreadable", "unknown_machine"):
            self.messages.labels(outcome)
        self.unknown = Gauge(
            "retakt_signals_unknown", "Edge nodes and metrics that tell nothing for now.", ["cause"], registry=registry
        )
        for cause in get_args(Unknown):
            self.unknown.labels(cause)


async def listen(
    rules: Sequence[SignalRule],
    broker: BrokerSettings,
    plant: Plant,
    registry: CollectorRegistry,
    unix_time: Callable[[], float],
) -> None:
    """Subscribe to the topics of the signal rules, and turn their messages into events until cancelled."""
    metrics = SignalMetrics(registry)
    relay = await Relay.recalled(rules, plant)
    async with asyncio.TaskGroup() as tasks:
        if plain := [rule for rule in rules if rule.topic is not None]:
            tasks.create_task(_Topics(plain, relay, metrics, unix_time).run(broker))
        if sparkplug := [rule for rule in rules if rule.sparkplug is not None]:
            tasks.create_task(_Sparkplug(sparkplug, relay, metrics, unix_time).run(broker))


class _Connection:
    name: str
    persistent: bool

    def __init__(
        self, rules: Sequence[SignalRule], relay: Relay, metrics: SignalMetrics, unix_time: Callable[[], float]
    ) -> None:
        self._unix_time = unix_time
        self.rules, self.relay, self.metrics = rules, relay, metrics
        self._keys = {rule.key for rule in rules}
        self._complaints: set[str] = set()
        self._delays = mqtt.retry_delays()

    def start(self) -> tuple[set[str], list[str]]:
        """Prepare for a connection, and return the topic filters that it needs and those that it can do without."""
        raise NotImplementedError

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> list[SignalReading]:
        raise NotImplementedError

    async def catch_up(self, client: Client, heard: set[str]) -> None:
        """Fetch the retained messages that subscribing has missed.

        `heard` grows by the topics on which messages come.
        """

    def overdue(self, now: float) -> list[SignalReading]:
        """Return the readings that follow from messages that did not arrive."""
        return []

    def requests(self, now: float) -> list[tuple[str, bytes]]:
        return []

    async def run(self, broker: BrokerSettings) -> None:
        connected = self.metrics.connected.labels(self.name)
        while True:
            try:
                await self._stay_connected(broker)
            except RetaktError as error:
                self._warn_once(f"machine signals are not heard: {error}")
            connected.set(0)
            await asyncio.sleep(next(self._delays))

    async def _stay_connected(self, broker: BrokerSettings) -> None:
        inbox: asyncio.Queue[tuple[float, Message]] = asyncio.Queue()
        heard: set[str] = set()

        def receive(message: Message) -> None:
            inbox.put_nowait((self._unix_time(), message))
            if len(heard) < _MOST_TOPICS:
                heard.add(message.topic)

        filters, exact = self.start()
        session = [*filters, *exact] if self.persistent else None
        client_id = f"{broker.client_id}-{self.name}"
        async with mqtt.connect(broker, client_id=client_id, session=session, receiver=receive) as client:
            self.relay.tracker.reconnected(self._unix_time(), self._keys)
            await client.subscribe(*filters, optional=exact)
            await self.catch_up(client, heard)
            self.metrics.connected.labels(self.name).set(1)
            self._complaints.clear()
            self._delays = mqtt.retry_delays()
            lost = asyncio.create_task(client.lost())
            try:
                while not (lost.done() and inbox.empty()):
                    await self._next(client, inbox)
                await lost
            finally:
                if not lost.cancel():
                    lost.exception()

    async def _next(self, client: Client, inbox: asyncio.Queue[tuple[float, Message]]) -> None:
        """Deal with one message, or with a moment in which none came."""
        try:
            async with asyncio.timeout(_IDLE_SECONDS):
                now, message = await inbox.get()
        except TimeoutError:
            now, message = self._unix_time(), None
        # Use the time of arrival, so that time in this queue does not make a short stop look long.
        if overdue := self._known(self.overdue(now)):
            await self.relay.hear(overdue, now, self._keys)
        await self.relay.hear(self._readings(message, now) if message else [], now, self._keys)
        if message:
            client.acknowledge(message)
        for topic, payload in self.requests(now):
            log.info("asking for a rebirth on %r", topic)
            await client.publish(topic, payload, qos=0)
        await asyncio.sleep(0)  # a flood must not keep the daemon from its other work

    def _readings(self, message: Message, now: float) -> list[SignalReading]:
        topic = message.topic
        try:
            if len(message.payload) > LARGEST_PAYLOAD:
                raise Unreadable(f"the payload is larger than {LARGEST_PAYLOAD // 2**20} MiB")
            readings = self.read(topic, message.payload, message.retain, now)
        except Unreadable as error:
            self._warn_once(f"signal on {topic[:200]!r}: {error}")
            self.metrics.messages.labels("unreadable").inc()
            return []
        known = self._known(readings)
        self.metrics.messages.labels("read" if known else "unknown_machine" if readings else "ignored").inc()
        return known

    def _known(self, readings: list[SignalReading]) -> list[SignalReading]:
        machines = self.relay.plant.state.shop.machines
        for unknown in {reading.signal.machine for reading in readings} - machines.keys():
            self._warn_once(f"signals name {unknown[:200]!r}, which is not a machine of the shop; see `rename`")
        return [reading for reading in readings if reading.signal.machine in machines]

    def _warn_once(self, complaint: str) -> None:
        """Log a warning only once, since a machine may send the same message ten times a second."""
        if complaint not in self._complaints and len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints.add(complaint)
            log.warning("%s", complaint)


class _Topics(_Connection):
    """Reads plain topics over a persistent session, so the broker keeps QoS 1 messages while the daemon is away."""

    name, persistent = "signals", True

    def start(self) -> tuple[set[str], list[str]]:
        machines = self.relay.plant.state.shop.machines
        self._patterns = [rule.topic for rule in self.rules if rule.topic is not None]
        self.relay.topics[:] = [
            topic for topic in self.relay.topics if any(match(each, topic) is not None for each in self._patterns)
        ]
        self._exact = set(self.relay.topics).union(*(rule.exact_topics(machines) for rule in self.rules))
        # RabbitMQ takes a dot for a slash, so that `+` does not match a machine with a dot in its name.
        filters = set(map(topic_filter, self._patterns))
        dots = {each: each.count(".") for each in filters if "#" not in each}
        self._dotted = sorted(
            topic
            for topic in self._exact
            if any(topic.count(".") > count and match(each, topic) is not None for each, count in dots.items())
        )
        return filters, self._dotted

    async def catch_up(self, client: Client, heard: set[str]) -> None:
        """Subscribe briefly to each known topic, since some brokers send no retained messages to a wildcard."""
        topics = sorted(self._exact - {*self._patterns, *self._dotted})
        if topics:
            await client.unsubscribe(topics[0])  # its answer comes after what the wildcards bring
        topics = [topic for topic in topics if topic not in heard]
        for first in range(0, len(topics), _ASKED_AT_ONCE):
            asked = topics[first : first + _ASKED_AT_ONCE]
            await client.subscribe(optional=asked, qos=0)
            await asyncio.sleep(_RETAINED_SECONDS)
            await client.unsubscribe(*asked)

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> list[SignalReading]:
        zone = self.relay.plant.state.shop.timebase.zone
        readings, failure = [], None
        for rule in self.rules:
            try:
                if reading := read_plain(rule, topic, payload, retained=retained, zone=zone):
                    readings.append(reading)
            except Unreadable as error:  # another rule may find its own value in the same payload
                failure = error
        if failure and not readings:
            raise failure
        if readings and topic not in self._exact and len(self.relay.topics) < _MOST_TOPICS:
            self._exact.add(topic)
            self.relay.topics.append(topic)
        return readings


class _Sparkplug(_Connection):
    """Reads Sparkplug B over a clean session, which the specification requires of a host."""

    name, persistent = "sparkplug", False

    def start(self) -> tuple[set[str], list[str]]:
        self._host = SparkplugHost(self.rules, self.relay.roster, self._notice)
        self._noticed: dict[str, float] = {}
        return self._host.topic_filters(), []

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> list[SignalReading]:
        return self._host.read(topic, payload, now, retained)

    def overdue(self, now: float) -> list[SignalReading]:
        return self._host.overdue(now)

    def requests(self, now: float) -> list[tuple[str, bytes]]:
        for cause, count in self._host.unknown().items():
            self.metrics.unknown.labels(cause).set(count)
        return self._host.rebirth_requests(now)

    def _notice(self, text: str) -> None:
        now = time.monotonic()
        self._noticed = {each: at for each, at in self._noticed.items() if now - at < _REPEAT_NOTICE_SECONDS}
        if text not in self._noticed and len(self._noticed) < _MOST_COMPLAINTS:
            self._noticed[text] = now
            log.warning("%s", text)
