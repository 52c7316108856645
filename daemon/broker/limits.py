"""How much the daemon may publish: what the settings and the broker say, and what it falls back on after a loss."""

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
    """One message to publish."""

    kind: Kind
    topic: str
    payload: bytes

    @property
    def size(self) -> int:
        """The size of its packet."""
        return len(self.topic.encode()) + len(self.payload) + _PACKET_BYTES


class Pace:
    """Spreads work evenly over time, to keep it below a rate."""

    def __init__(self) -> None:
        self.ready_at = 0.0  # by `time.monotonic`

    def spend(self, amount: float, per_second: float | None) -> None:
        """Put the next turn off by the time that this amount takes at that rate."""
        if per_second:
            self.ready_at = max(self.ready_at, time.monotonic() - _BURST_SECONDS) + _MARGIN * amount / per_second


class Limits:
    """The limits in force. The fallbacks only keep the daemon online until someone sets the right values."""

    def __init__(self, settings: BrokerSettings) -> None:
        self.settings = settings.with_preset()
        self.announced_size: int | None = None
        self.fallback_size: int | None = None
        self.barred: set[Kind] = set()  # the broker hangs up at these, whatever their size
        self._confirmed_kinds: set[Kind] = set()
        self._confirmed_size = _ANY_BROKER_TAKES_BYTES
        self._fallback_rate = _FALLBACK_RATE
        self._slowed_at = self._lost_at = -math.inf

    @property
    def stated_size(self) -> float | None:
        """The largest packet that the settings and the broker's greeting allow."""
        return _least(self.settings.max_message_bytes, self.announced_size)

    @property
    def size(self) -> float | None:
        """The largest packet to send."""
        return _least(self.stated_size, self.fallback_size)

    @property
    def slowed(self) -> bool:
        """Whether the broker has lately been overrun."""
        return time.monotonic() - self._slowed_at < _FALLBACK_SECONDS

    @property
    def rate(self) -> float | None:
        """The most messages to send in a second."""
        return _least(self.settings.max_messages_per_second, self._fallback_rate if self.slowed else None)

    @property
    def retained_interval(self) -> float:
        """The least seconds between two messages on one retained topic."""
        return _MARGIN * max(self.settings.retained_interval or 0, self.slowed)

    def confirmed(self, post: Post) -> None:
        """Note that the broker has answered this message without hanging up."""
        self._confirmed_kinds.add(post.kind)
        self._confirmed_size = max(self._confirmed_size, post.size)

    def slow_down(self) -> None:
        """Fall back on a low rate, or halve it if it has had time to show that it is still too high."""
        if time.monotonic() - self._slowed_at > 1:
            self._fallback_rate = max(_LOWEST_RATE, self._fallback_rate // 2) if self.slowed else _FALLBACK_RATE
            self._slowed_at = time.monotonic()

    def lost(self, unconfirmed: Sequence[Post], *, tried_alone: bool) -> None:
        """Draw the lesson from a connection that has ended with these messages on their way.

        A message is blamed only if it was the first and only one of a connection, after it was lost with another.
        """
        if not unconfirmed:  # the broker may have been restarted, with other limits
            self.fallback_size, self.barred = None, set()
            self._confirmed_kinds, self._confirmed_size = set(), _ANY_BROKER_TAKES_BYTES
        elif tried_alone and unconfirmed[0].size > self._confirmed_size:
            self.fallback_size = max(self._confirmed_size, unconfirmed[0].size // 2)
            self._slowed_at = self._lost_at = -math.inf
        elif tried_alone and unconfirmed[0].kind not in self._confirmed_kinds:
            self.barred.add(unconfirmed[0].kind)
            self._slowed_at = self._lost_at = -math.inf
        elif any(post.kind != "probe" for post in unconfirmed):  # a dead line always takes a probe with it
            if time.monotonic() - self._lost_at < _FALLBACK_SECONDS:
                self.slow_down()
            self._lost_at = time.monotonic()


def _least(*limits: float | None) -> float | None:
    return min(filter(None, limits), default=None)
