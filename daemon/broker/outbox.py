"""Queues the messages to be published, the most urgent first. A message that the broker refuses holds up no other."""

import asyncio
import contextlib
import itertools
import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple, get_args

from paho.mqtt.reasoncodes import ReasonCode

from ..monitoring import logs
from ..publishing.cutting import shortened_queue, split_changes
from .client import BrokerError, Client
from .limits import Kind, Limits, Post, RateLimiter

QUOTA, NOT_AUTHORIZED = "quota exceeded", "not authorized"

# These are not retained, so a newer one never replaces an older.
_REPORTS: tuple[Kind, ...] = ("changes", "rejected", "book", "completed", "notice")
_MOST_REPORTS, _MOST_CHANGES_BYTES = 20_000, 32_000_000
_MOST_IN_FLIGHT, _MOST_BYTES_IN_FLIGHT = 100, 8_000_000
_ORDERS_PER_SECOND = 2000  # sent all at once, they would slow the repair that outdates them
_LONGEST_HOLD_SECONDS, _SECONDS_BETWEEN_HOLDS = 2.0, 0.1
_SLOWEST_BYTES_PER_SECOND = 20_000
_POLL_SECONDS = 0.25

_Key = str | int  # identifies a waiting message: its topic, or a report's running number


class Unconfirmed(BrokerError):
    """Raised when the broker has not confirmed a publication in time."""


class Refusal(NamedTuple):
    """Holds the latest message that the broker has refused on a topic, and the reason."""

    post: Post
    reason: str
    since: float  # when the run of refusals began, by `time.monotonic`


class _SentMessage(NamedTuple):
    key: _Key
    post: Post
    sent: float
    deadline: float


class Outbox:
    """Publishes messages within the broker's limits. Any thread may call `put`; the rest is for the event loop."""

    def __init__(self, limits: Limits, on_answer: Callable[[Post, str | None], None]) -> None:
        self.limits = limits
        self.retained: dict[str, Post] = {}  # what the broker should retain; all three are keyed by topic
        self.too_large: dict[str, Post] = {}
        self.refused: dict[str, Refusal] = {}
        self._on_answer = on_answer
        self._loop, self._wake, self._lock = asyncio.get_running_loop(), asyncio.Event(), threading.RLock()
        self._client: Client | None = None
        self._waiting: dict[Kind, OrderedDict[_Key, Post]] = {kind: OrderedDict() for kind in get_args(Kind)}
        self._in_flight: dict[int, _SentMessage] = {}
        self._to_retry_singly: deque[tuple[Kind, _Key]] = deque()  # lost with the last connection
        self._messages, self._bytes, self._orders = RateLimiter(), RateLimiter(), RateLimiter()
        self._orders_held_until = 0.0
        self._topic_ready_at: dict[str, float] = {}
        self._numbers = itertools.count()
        self._max_in_flight, self._any_answered = _MOST_IN_FLIGHT, False

    @property
    def idle(self) -> bool:
        """Return whether no message is waiting or unconfirmed."""
        return not self._in_flight and not any(self._waiting.values())

    @property
    def unconfirmed_since(self) -> float:
        """Return when the oldest unconfirmed message was sent, or infinity if there is none."""
        with self._lock:
            return min((flight.sent for flight in self._in_flight.values()), default=math.inf)

    def holds(self, kind: Kind) -> bool:
        """Say whether a message of this kind is waiting, or is not yet answered."""
        with self._lock:
            return bool(self._waiting[kind]) or any(flight.post.kind == kind for flight in self._in_flight.values())

    def is_settled(self, post: Post) -> bool:
        """Return whether this is the latest message on its retained topic, and the broker has confirmed it."""
        with self._lock:
            busy = (self._waiting[post.kind], self.too_large, self.refused, [f.key for f in self._in_flight.values()])
            return self.retained.get(post.topic) is post and not any(post.topic in topics for topics in busy)

    def put(self, *posts: Post) -> None:
        """Queue these messages.

        On a retained topic a message replaces the one that waits, and an empty one clears it.
        """
        with self._lock:
            for post in posts:
                queue = self._waiting[post.kind]
                queue[next(self._numbers) if post.kind in _REPORTS else post.topic] = post
                if _is_retained(post):
                    self.retained[post.topic] = post
                    continue
                excess = sum(len(each.payload) for each in queue.values()) if post.kind == "changes" else 0
                while len(queue) > _MOST_REPORTS or (excess > _MOST_CHANGES_BYTES and len(queue) > 1):
                    excess -= len(queue.popitem(last=False)[1].payload)
            if self._send() < math.inf and not self._wake.is_set():
                with contextlib.suppress(RuntimeError):  # the event loop has ended
                    self._loop.call_soon_threadsafe(self._wake.set)

    def flush(self) -> None:
        """Wait briefly until what has been sent so far has left this process."""
        if client := self._client:
            client.flush()

    def hold_orders(self) -> None:
        """Delay the per-order topics while an event is answered. They still go out in short gaps between delays."""
        if (now := time.monotonic()) > self._orders_held_until + _SECONDS_BETWEEN_HOLDS:
            self._orders_held_until = now + _LONGEST_HOLD_SECONDS

    def release_orders(self) -> None:
        """End the delay of the per-order topics, from the next `put` on."""
        self._orders_held_until = min(self._orders_held_until, time.monotonic())

    def forget(self, topic: str) -> None:
        """Stop publishing a retained topic, and leave the broker's copy as it is."""
        with self._lock:
            if post := self.retained.pop(topic, None):
                self._waiting[post.kind].pop(topic, None)

    def withdraw_unknown(self, kind: Kind, topics: Iterable[str]) -> None:
        """Clear each of these retained topics on which this outbox has never published."""
        with self._lock:
            self.put(*(Post(kind, topic, b"") for topic in topics if topic not in self.retained))

    def resend(self) -> None:
        """Queue the latest message of every retained topic again."""
        with self._lock:
            self.put(*self.retained.values())

    def retry(self) -> None:
        """Queue the messages that the broker has refused again, since its ACL may have been corrected."""
        with self._lock:
            for post in (each.post for each in self.refused.values() if each.reason != QUOTA):
                if _is_retained(post) or self.idle:
                    self._put_back(post.topic, post)
            self._topic_ready_at = {topic: at for topic, at in self._topic_ready_at.items() if at > time.monotonic()}
            self.put()

    async def run(self, client: Client) -> None:
        """Send over this connection until cancelled. Raises Unconfirmed if the broker leaves a message unanswered."""
        with self._lock:
            self._client, client.on_confirmed = client, self._confirmed
            self._max_in_flight = min(
                _MOST_IN_FLIGHT, getattr(client.connack_properties, "ReceiveMaximum", _MOST_IN_FLIGHT)
            )
            self.limits.announced_size = getattr(client.connack_properties, "MaximumPacketSize", None)
            self.too_large, self.refused, self._any_answered = {}, {}, False
            self.resend()  # the broker may have forgotten everything
        while True:
            with self._lock:
                self._wake.clear()
                pause, now = self._send(), time.monotonic()
                overdue = next((flight for flight in self._in_flight.values() if flight.deadline < now), None)
            if overdue:
                raise Unconfirmed(f"the broker has not confirmed {overdue.post.topic} in {now - overdue.sent:.0f} s")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(min(pause, _POLL_SECONDS)):
                    await self._wake.wait()

    def close(self) -> None:
        """Queue the unconfirmed messages again after the connection has ended, to be retried one at a time.

        They are also reported to `limits`, since the broker may have hung up because of their size or rate.
        """
        with self._lock:
            if self._client is None:
                return
            flights, self._client, self._in_flight = list(self._in_flight.values()), None, {}
            tried_alone = bool(self._to_retry_singly) and not self._any_answered
            self.limits.lost([flight.post for flight in flights], tried_alone=tried_alone)
            for flight in reversed(flights):
                self._put_back(flight.key, flight.post)
            self._to_retry_singly = deque((flight.post.kind, flight.key) for flight in flights)

    def _put_back(self, key: _Key, post: Post) -> None:
        """Put a message at the front of its queue.

        On a retained topic, the topic's latest message goes in its place.
        """
        queue = self._waiting[post.kind]
        if latest := self.retained.get(post.topic) if _is_retained(post) else queue.get(key, post):
            queue[key] = latest
            queue.move_to_end(key, last=False)

    def _send(self) -> float:
        """Send all that the limits allow now.

        Return the seconds until more may go, or infinity if no timer is needed.
        """
        while self._client:
            now = time.monotonic()
            ready_at, key, post = self._next(now)
            if post is None or ready_at > now:
                return ready_at - now
            if (fitted := self._within_size_limit(key, post)) is None:
                continue
            on_the_way = fitted.size + sum(len(flight.post.payload) for flight in self._in_flight.values())
            room = self.limits.settings.max_message_bytes or _MOST_BYTES_IN_FLIGHT
            places = (
                1
                if self._to_retry_singly
                else self._max_in_flight // 2
                if post.kind == "order"
                else self._max_in_flight
            )
            if self._in_flight and (len(self._in_flight) >= places or on_the_way > room):
                break
            if not (mid := self._client.send(post.topic, fitted.payload, retain=_is_retained(post))):
                break
            del self._waiting[post.kind][key]
            deadline = now + self.limits.settings.keepalive + on_the_way / _SLOWEST_BYTES_PER_SECOND
            self._in_flight[mid] = _SentMessage(key, fitted, now, deadline)
            self._messages.spend(1, self.limits.rate)
            self._bytes.spend(fitted.size, self.limits.settings.max_bytes_per_second)
            self._orders.spend(post.kind == "order", _ORDERS_PER_SECOND)
            if _is_retained(post) and self.limits.retained_interval:
                self._topic_ready_at[post.topic] = now + self.limits.retained_interval
        return math.inf

    def _next(self, now: float) -> tuple[float, _Key, Post | None]:
        """Return when the most urgent message may be sent, with its key and the message, which is None if none is
        ready.
        """
        paced = max(self._messages.ready_at, self._bytes.ready_at)
        while self._to_retry_singly:
            kind, key = self._to_retry_singly[0]
            if self._in_flight:
                return math.inf, "", None
            if post := self._waiting[kind].get(key):
                return max(paced, self._topic_ready_at.get(post.topic, 0)), key, post
            self._to_retry_singly.popleft()
        soonest = math.inf
        for kind, queue in self._waiting.items():
            for key, post in queue.items():
                if (ready_at := self._topic_ready_at.get(post.topic, 0)) <= now:
                    own_turn = max(self._orders.ready_at, self._orders_held_until) if kind == "order" else 0
                    return max(paced, own_turn), key, post
                soonest = min(soonest, ready_at)
                if kind in _REPORTS:
                    break
        return soonest, "", None

    def _within_size_limit(self, key: _Key, post: Post) -> Post | None:
        """Return the message, shortened or emptied if it is too large.

        Return None if it was split or dropped instead.
        """
        limit, queue = self.limits.size or math.inf, self._waiting[post.kind]
        if post.kind in self.limits.forbidden_kinds:
            self._loop.call_soon_threadsafe(self._answered, key, post, NOT_AUTHORIZED)
        elif post.size <= limit:
            self.too_large.pop(post.topic, None)
            return post
        elif post.kind == "queue" and (shorter := shortened_queue(post.payload, int(limit // 2))):
            return post._replace(payload=shorter)
        elif _is_retained(post):
            self.too_large[post.topic] = post
            return post._replace(payload=b"")  # the older copy that the broker retains would pass for the present one
        elif post.kind == "changes" and len(parts := split_changes(post.payload, int(limit // 2))) > 1:
            for part in reversed(parts):
                self._put_back(next(self._numbers), post._replace(payload=part))
        else:
            logs.warning("a message is too large for the broker", topic=post.topic, bytes=len(post.payload))
        del queue[key]
        return None

    def _confirmed(self, mid: int, reason: ReasonCode) -> None:
        with self._lock:
            if flight := self._in_flight.pop(mid, None):
                self._any_answered = True
                if self._to_retry_singly:
                    self._to_retry_singly.popleft()
                self.limits.confirmed(flight.post)
                self._answered(flight.key, flight.post, str(reason).lower() if reason.is_failure else None)

    def _answered(self, key: _Key, post: Post, refusal: str | None) -> None:
        with self._lock:
            now, before = time.monotonic(), self.refused.pop(post.topic, None)
            if not post.payload and self.retained.get(post.topic) is post and refusal != QUOTA:
                del self.retained[post.topic]
            elif refusal and post.kind != "probe":
                self.refused[post.topic] = Refusal(post, refusal, before.since if before else now)
            if refusal == QUOTA:
                self.limits.slow_down()
                self._topic_ready_at[post.topic] = now + self.limits.retained_interval
                self._put_back(key, post)
            self.put()
        self._on_answer(post, refusal)


def _is_retained(post: Post) -> bool:
    return post.kind != "probe" and post.kind not in _REPORTS
