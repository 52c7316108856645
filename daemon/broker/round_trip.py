"""Checks that messages really travel through the broker, which may confirm a message and then drop it in silence."""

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

ProbeResult = Literal["pending", "proven", "unproven", "deaf", "cut off"]
"""This is the outcome of the probe, a message that the daemon publishes to its own subscription.

"proven": it came back. "unproven": the daemon may not publish it. "deaf": it was accepted, but did not come back. "cut
off": it did not come back, and MQTT 3.1.1 does not tell whether it was accepted.
"""

_PROBE = b'{"probe":"'
_POLL_SECONDS = 0.01


class _Versioned(msgspec.Struct):
    version: int


class RoundTrip:
    """Runs the checks on one connection, and keeps their results."""

    def __init__(self, client: Client, topics: Topics, outbox: Outbox, wait_seconds: float) -> None:
        self.result: ProbeResult = "pending"
        self.seconds = 0.0  # of the latest probe
        self.status_dropped = False
        self._client = client
        self._topics = topics
        self._outbox = outbox
        self._wait_seconds = wait_seconds
        self._probe = b""
        self._sent_at = 0.0
        self._probe_taken: bool | None = None
        self._echoed = self._ever_echoed = False
        self._events = 0
        self._schedule_dropped = False
        self._kept_bytes = 0  # of the largest schedule that came back

    def note_message(self, message: Message) -> bool:
        """Record an incoming message, which may be the probe. Return whether it holds events."""
        if message.topic == self._topics.probe and message.payload.startswith(_PROBE):
            if message.payload == self._probe:
                self._echoed, self.seconds = True, time.monotonic() - self._sent_at
        elif self._topics.is_event(message.topic):
            self._events += 1
            return True
        return False

    def answered(self, post: Post, refusal: str | None) -> None:
        """Record the broker's answer to a publication, if that was the probe. One refused for a quota is sent again."""
        if post.payload == self._probe and refusal != QUOTA:
            self._probe_taken = refusal is None
        elif post.payload == self._probe and self.result == "pending":
            self.result = "unproven"

    async def probe(self, backlog: Callable[[], bool]) -> None:
        """Send a message to the daemon's own subscription, where it may have to wait behind a `backlog` of events."""
        self._probe, self._probe_taken, self._echoed = _PROBE + secrets.token_hex(8).encode() + b'"}', None, False
        self._sent_at, events = time.monotonic(), self._events
        self._outbox.put(Post("probe", self._topics.probe, self._probe))
        await _until(lambda: self._probe_taken is not None, math.inf)  # the outbox ends a connection that is silent
        if not self._probe_taken:
            self.result = "unproven"
            return
        await _until(lambda: self._echoed, self._wait_seconds)
        if self._echoed:
            self.result, self._ever_echoed = "proven", True
        elif self._events > events or (self._events and backlog()):
            self.result = "proven" if self._ever_echoed or self._client.speaks_5 else "unproven"
        elif self._client.speaks_5:
            self.result = "deaf"
        else:
            self.result = "unproven" if self._events and not self._ever_echoed else "cut off"

    async def read_back(self) -> None:
        """Check that the broker has retained the status and the schedule.

        Under MQTT 3.1.1 it confirms even what it drops.
        """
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
        """Clear the retained topics of machines and orders that an earlier run published and that no longer exist."""
        patterns: dict[Kind, str] = {"queue": self._topics.all_queues, "order": self._topics.all_orders}
        for kind, pattern in patterns.items():
            self._outbox.withdraw_unknown(kind, await self._client.retained(pattern))

    async def _is_dropped(self, post: Post) -> bool:
        await _until(lambda: self._outbox.is_settled(post), self._wait_seconds)
        if not self._outbox.is_settled(post):
            return False
        copies = await self._client.retained(post.topic, self._wait_seconds)
        return copies.get(post.topic) != post.payload and self._outbox.is_settled(post)


async def _until(condition: Callable[[], bool], seconds: float) -> None:
    """Wait up to `seconds` for the condition to hold. Time in which the event loop was blocked does not count."""
    while seconds > 0 and not condition():
        await asyncio.sleep(_POLL_SECONDS)
        seconds -= _POLL_SECONDS
