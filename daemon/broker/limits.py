"""Tracks how much the daemon may publish, from the settings, the broker's stated limits and lost connections."""

import math
import time
from collections.abc import Sequence
from typing import Literal, NamedTuple

from ..settings.values import BrokerSettings

Kind = Literal[
    "probe", "queue", "schedule", "summary", "status", "changes", "rejected", "book", "completed", "notice", "order"
]
"""The kinds of publication, in the order in which they are sent."""

_PACKET_BYTES = 10  # at most, beside topic and payload
_ANY_BROKER_TAKES_BYTES = 1000
_BURST_SECONDS = 0.05
_MARGIN = 1.1  # for the burst, and for a network that bunches messages up
_FALLBACK_RATE, _LOWEST_RATE = 50, 10
_FALLBACK_SECONDS = 900


class Post(NamedTuple):
    """Holds one message that is to be published."""

    kind: Kind
    topic: str
    payload: bytes

    @property
    def size(self) -> int:
        """Return an upper bound for the size of the MQTT packet, in bytes."""
        return len(self.topic.encode()) + len(self.payload) + _PACKET_BYTES


class RateLimiter:
    """Spreads work evenly over time, to keep it below a rate."""

    def __init__(self) -> None:
        self.ready_at = 0.0  # by `time.monotonic`

    def spend(self, amount: float, per_second: float | None) -> None:
        """Advance `ready_at` by the time that this amount takes at the given rate."""
        if per_second:
            self.ready_at = max(self.ready_at, time.monotonic() - _BURST_SECONDS) + _MARGIN * amount / per_second


class Limits:
    """Holds the limits on size and rate.

    If the broker drops connections, lower fallback limits keep the daemon online until someone sets the right ones.
    """

    def __init__(self, settings: BrokerSettings) -> None:
        self.settings = settings.with_preset()
        self.announced_size: int | None = None
        self.fallback_size: int | None = None
        self.forbidden_kinds: set[Kind] = set()  # the broker disconnects on these, whatever their size
        self._confirmed_kinds: set[Kind] = set()
        self._confirmed_size = _ANY_BROKER_TAKES_BYTES
        self._fallback_rate = _FALLBACK_RATE
        self._slowed_at = self._lost_at = -math.inf

    @property
    def stated_size(self) -> float | None:
        """Return the largest packet size that both the settings and the broker's CONNACK allow."""
        return _least(self.settings.max_message_bytes, self.announced_size)

    @property
    def size(self) -> float | None:
        """Return the size of the largest packet that may be sent, or None if there is no limit."""
        return _least(self.stated_size, self.fallback_size)

    @property
    def slowed(self) -> bool:
        """Return whether the fallback rate applies, because messages were recently sent too fast for the broker."""
        return time.monotonic() - self._slowed_at < _FALLBACK_SECONDS

    @property
    def rate(self) -> float | None:
        """Return how many messages may be sent in a second, or None if there is no limit."""
        return _least(self.settings.max_messages_per_second, self._fallback_rate if self.slowed else None)

    @property
    def retained_interval(self) -> float:
        """Return the seconds that must pass between two messages on one retained topic."""
        return _MARGIN * max(self.settings.retained_interval or 0, self.slowed)

    def confirmed(self, post: Post) -> None:
        """Record that the broker accepts messages of this kind and size without disconnecting."""
        self._confirmed_kinds.add(post.kind)
        self._confirmed_size = max(self._confirmed_size, post.size)

    def slow_down(self) -> None:
        """Switch to the fallback rate. If that has already applied for a second, halve it."""
        if time.monotonic() - self._slowed_at > 1:
            self._fallback_rate = max(_LOWEST_RATE, self._fallback_rate // 2) if self.slowed else _FALLBACK_RATE
            self._slowed_at = time.monotonic()

    def lost(self, unconfirmed: Sequence[Post], *, tried_alone: bool) -> None:
        """Adjust the fallback limits after a connection has ended with these messages unconfirmed.

        A message's size or kind counts as the cause only if it was lost before, and then again when it was sent alone.
        """
        if not unconfirmed:  # the broker may have been restarted, with other limits
            self.fallback_size, self.forbidden_kinds = None, set()
            self._confirmed_kinds, self._confirmed_size = set(), _ANY_BROKER_TAKES_BYTES
        elif tried_alone and unconfirmed[0].size > self._confirmed_size:
            self.fallback_size = max(self._confirmed_size, unconfirmed[0].size // 2)
            self._slowed_at = self._lost_at = -math.inf
        elif tried_alone and unconfirmed[0].kind not in self._confirmed_kinds:
            self.forbidden_kinds.add(unconfirmed[0].kind)
            self._slowed_at = self._lost_at = -math.inf
        # A probe is lost in every network outage, so it proves nothing.
        elif any(post.kind != "probe" for post in unconfirmed):
            if time.monotonic() - self._lost_at < _FALLBACK_SECONDS:
                self.slow_down()
            self._lost_at = time.monotonic()


def _least(*limits: float | None) -> float | None:
    return min(filter(None, limits), default=None)
