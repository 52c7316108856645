"""Proves a connection by round trips: a broker may grant a subscription and confirm a message, and carry neither."""

import asyncio
import contextlib
import math
import secrets
import time
from collections.abc import Callable
from typing import Literal

import aiomqtt

from retakt.shop.topics import Topics

from .allowance import Kind, Post
from .client import FIRST_FAILURE, BrokerError, Client
from .outbox import Outbox
from .packets import Message

Hearing = Literal["pending", "proven", "unproven", "deaf", "cut off"]
"""Unproven: the daemon may not write its probe. Deaf: it may, and does not get it. Cut off: MQTT 3.1.1 cannot tell."""

_PROBE = b'{"probe":"'
_LOOK_SECONDS = 0.05
_SAFE_PART_BYTES = 32_000


class Proof:
    """What one connection has shown."""

    def __init__(self, client: Client, topics: Topics, outbox: Outbox, patience: float) -> None:
        self.hearing: Hearing = "pending"
        self.round_trip = 0.0  # seconds
        self.speaks_5 = client.speaks_5
        self.status_dropped = False
        self.dropped_bytes = 0  # of a schedule that the broker confirmed and does not retain
        self._client = client
        self._topics = topics
        self._outbox = outbox
        self._patience = patience
        self._probe = b""
        self._probe_code: int | None = None
        self._echoed = self._ever_echoed = False
        self._events = 0
        self._kept_bytes = 0  # of the largest schedule that came back
        self._schedule = b""  # the latest that the broker confirmed
        self._confirmed_meanwhile: list[bytes] | None = None
        self._copies: dict[str, bytes] = {}
        self._news = asyncio.Event()

    def hear(self, message: Message) -> bool:
        """Take note of any message. True if it holds events."""
        topic = message.topic
        if topic == self._topics.probe and message.payload.startswith(_PROBE):
            self._echoed |= message.payload == self._probe
        elif self._topics.is_event(topic):
            self._events += 1
            return True
        elif message.retain:
            self._copies[topic] = message.payload
        self._news.set()
        return False

    def answered(self, post: Post, code: int) -> None:
        """Take note of the broker's answer to a publication."""
        if post.payload == self._probe:
            self._probe_code = code
            self._news.set()
        elif post.kind == "schedule" and code < FIRST_FAILURE:
            self._schedule = post.payload
            if self._confirmed_meanwhile is not None:
                self._confirmed_meanwhile.append(post.payload)

    def has_outgrown(self, share: float = 0) -> bool:
        """Whether the schedule is larger, by that share, than any that is known to be retained."""
        return self.hearing == "proven" and len(self._schedule) > (1 + share) * self._kept_bytes

    async def probe(self, backlog: Callable[[], bool]) -> None:
        """Send a message to the daemon's own subscription, where it may have to wait behind a `backlog` of events."""
        self._probe, self._probe_code, self._echoed = _PROBE + secrets.token_hex(8).encode() + b'"}', None, False
        began, events = time.monotonic(), self._events
        self._outbox.put(Post("probe", self._topics.probe, self._probe))
        self._outbox.send()
        await self._until(lambda: self._probe_code is not None, math.inf)  # keep-alive ends a dead connection
        if (self._probe_code or 0) >= FIRST_FAILURE:
            self.hearing = "unproven"
            return
        await self._until(lambda: self._echoed, self._patience)
        if self._echoed:
            self.hearing, self.round_trip, self._ever_echoed = "proven", time.monotonic() - began, True
        elif self._events > events or (self._events and backlog()):
            self.hearing = "proven" if self._ever_echoed or self.speaks_5 else "unproven"
        elif self.speaks_5:
            self.hearing = "deaf"
        else:
            self.hearing = "unproven" if self._events and not self._ever_echoed else "cut off"

    async def read_back(self) -> None:
        """See whether a new subscriber finds the status and the schedule."""
        schedule, status = self._topics.schedule, self._topics.status
        confirmed = self._confirmed_meanwhile = [self._schedule]
        size = len(self._schedule)
        wanted = [schedule, status] if size and self.has_outgrown() else [status]
        try:
            copies = await self._retained(wanted)
        finally:
            self._confirmed_meanwhile = None
        was_dropped, self.status_dropped = self.status_dropped, status not in copies and not self.speaks_5
        if self.status_dropped or was_dropped:
            self._outbox.resend()
        if schedule not in wanted:
            self.dropped_bytes = 0
        elif copies.get(schedule) in confirmed:
            self._kept_bytes, self.dropped_bytes = max(self._kept_bytes, len(copies[schedule])), 0
        elif status in copies and not was_dropped:
            self._found_dropped(size, stale=schedule in copies)
        elif not self.status_dropped and not was_dropped:
            self._kept_bytes = size  # it may read neither, and MQTT 5 has confirmed both

    async def withdraw_leftovers(self) -> None:
        """Clear the queues and orders that an earlier run left retained, and this one does not have."""
        self._copies = {}
        patterns: dict[Kind, str] = {"queue": self._topics.all_queues, "order": self._topics.all_orders}
        for kind, pattern in patterns.items():
            with contextlib.suppress(BrokerError):
                await self._client.subscribe_or_fail(pattern, qos=0)
                await self._client.unsubscribe(pattern)  # its answer comes after the retained messages
            copies, self._copies = self._copies, {}
            for topic in copies.keys() - self._outbox.retained.keys():
                if aiomqtt.Topic(topic).matches(pattern):
                    self._outbox.put(Post(kind, topic, b""))
        self._outbox.send()

    def _found_dropped(self, size: int, *, stale: bool) -> None:
        self.dropped_bytes = size
        self._outbox.part_bytes = min(size // 2, max(self._kept_bytes, _SAFE_PART_BYTES))
        if stale:
            # The present one follows, which does no harm if it is dropped, and mends all if the broker was only slow.
            self._client.send(self._topics.schedule, b"", retain=True, on_confirmed=lambda _: None)
            self._outbox.put(self._outbox.retained[self._topics.schedule])
            self._outbox.send()

    async def _retained(self, topics: list[str]) -> dict[str, bytes]:
        """What the broker retains on them. The last subscription is granted only behind a long download."""
        copies = self._copies = {}
        with contextlib.suppress(BrokerError):
            for topic in topics:
                await self._client.subscribe_or_fail(topic, qos=0)
            await self._until(lambda: all(topic in copies for topic in topics), self._patience)
        await self._client.unsubscribe(topics)
        self._copies = {}
        return copies

    async def _until(self, condition: Callable[[], bool], seconds: float) -> None:
        """Time in which the event loop stood still does not count."""
        while seconds > 0 and not condition():
            self._news.clear()
            began = time.monotonic()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._news.wait()
            seconds -= min(time.monotonic() - began, _LOOK_SECONDS)
