"""Checks a connection by round trips: a broker may grant a subscription and confirm a message, and carry neither."""

import asyncio
import contextlib
import math
import secrets
import time
from collections.abc import Callable
from typing import Literal

import msgspec

from retakt.shop.topics import Topics

from .client import Client, Message
from .limits import Kind, Post
from .outbox import QUOTA, Outbox

Hearing = Literal["pending", "proven", "unproven", "deaf", "cut off"]
"""Unproven: the daemon may not write its probe. Deaf: it may, and does not get it. Cut off: MQTT 3.1.1 cannot tell."""

_PROBE = b'{"probe":"'
_LOOK_SECONDS = 0.01


class _Versioned(msgspec.Struct):
    version: int


class RoundTrip:
    """What one connection has shown."""

    def __init__(self, client: Client, topics: Topics, outbox: Outbox, patience: float) -> None:
        self.hearing: Hearing = "pending"
        self.seconds = 0.0  # of the latest probe
        self.status_dropped = False
        self._client = client
        self._topics = topics
        self._outbox = outbox
        self._patience = patience
        self._probe = b""
        self._sent_at = 0.0
        self._probe_taken: bool | None = None
        self._echoed = self._ever_echoed = False
        self._events = 0
        self._schedule_dropped = False
        self._kept_bytes = 0  # of the largest schedule that came back

    def hear(self, message: Message) -> bool:
        """Take note of any message, and return whether it holds events."""
        if message.topic == self._topics.probe and message.payload.startswith(_PROBE):
            if message.payload == self._probe:
                self._echoed, self.seconds = True, time.monotonic() - self._sent_at
        elif self._topics.is_event(message.topic):
            self._events += 1
            return True
        return False

    def answered(self, post: Post, refusal: str | None) -> None:
        """Take note of the broker's answer to a publication. One that is refused for a quota is sent again."""
        if post.payload == self._probe and refusal != QUOTA:
            self._probe_taken = refusal is None
        elif post.payload == self._probe and self.hearing == "pending":
            self.hearing = "unproven"

    async def probe(self, backlog: Callable[[], bool]) -> None:
        """Send a message to the daemon's own subscription, where it may have to wait behind a `backlog` of events."""
        self._probe, self._probe_taken, self._echoed = _PROBE + secrets.token_hex(8).encode() + b'"}', None, False
        self._sent_at, events = time.monotonic(), self._events
        self._outbox.put(Post("probe", self._topics.probe, self._probe))
        await _until(lambda: self._probe_taken is not None, math.inf)  # the outbox ends a connection that is silent
        if not self._probe_taken:
            self.hearing = "unproven"
            return
        await _until(lambda: self._echoed, self._patience)
        if self._echoed:
            self.hearing, self._ever_echoed = "proven", True
        elif self._events > events or (self._events and backlog()):
            self.hearing = "proven" if self._ever_echoed or self._client.speaks_5 else "unproven"
        elif self._client.speaks_5:
            self.hearing = "deaf"
        else:
            self.hearing = "unproven" if self._events and not self._ever_echoed else "cut off"

    async def read_back(self) -> None:
        """Look whether the broker has kept the status and the schedule. MQTT 3.1.1 confirms also what it drops."""
        if (status := self._outbox.retained.get(self._topics.status)) is None:
            return
        was_dropped, self.status_dropped = self.status_dropped, await self._is_dropped(status)
        schedule = self._outbox.retained.get(self._topics.schedule)
        if self.status_dropped or was_dropped:
            self._outbox.resend()
        elif schedule and schedule.size > self._kept_bytes:
            if await self._is_dropped(schedule):
                # One loss may be that of an ACL which has been mended since, so only a second is blamed on the size.
                if self._schedule_dropped:
                    self._outbox.limits.fallback_size = max(self._kept_bytes, schedule.size // 2, status.size)
                self._schedule_dropped = True
                self._outbox.resend()
            elif self._outbox.is_settled(schedule):
                self._kept_bytes, self._schedule_dropped = schedule.size, False

    async def retained_version(self) -> int:
        """Return the version of the schedule that the broker holds, or 0."""
        for topic in (self._topics.summary, self._topics.schedule):
            with contextlib.suppress(KeyError, ValueError, RecursionError):
                return msgspec.json.decode((await self._client.retained(topic))[topic], type=_Versioned).version
        return 0

    async def withdraw_leftovers(self) -> None:
        """Clear the queues and orders that an earlier run left retained, and this one does not have."""
        patterns: dict[Kind, str] = {"queue": self._topics.all_queues, "order": self._topics.all_orders}
        for kind, pattern in patterns.items():
            self._outbox.withdraw_unknown(kind, await self._client.retained(pattern))

    async def _is_dropped(self, post: Post) -> bool:
        await _until(lambda: self._outbox.is_settled(post), self._patience)
        if not self._outbox.is_settled(post):
            return False
        copies = await self._client.retained(post.topic, self._patience)
        return copies.get(post.topic) != post.payload and self._outbox.is_settled(post)


async def _until(condition: Callable[[], bool], seconds: float) -> None:
    """Wait that long for the condition. Time in which the event loop stood still does not count."""
    while seconds > 0 and not condition():
        await asyncio.sleep(_LOOK_SECONDS)
        seconds -= _LOOK_SECONDS
