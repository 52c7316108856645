"""What waits to be published, the most urgent first. One message that the broker will not take stops no other."""

import functools
import itertools
from collections import deque
from collections.abc import Callable
from typing import get_args

from ..monitoring import logs
from ..publishing.cutting import shortened_queue, split_changes
from .allowance import Allowance, Kind, Post
from .client import FIRST_FAILURE, Client, Reason

_MOST_UNCONFIRMED_BYTES = 4_000_000
_MOST_WAITING_BYTES = 32_000_000
_MOST_WAITING = 20_000
_KEPT_FOR_SCHEDULES = 4  # places among the messages in flight
_URGENT = ("probe", "schedule")
_REPORTS: tuple[Kind, ...] = ("changes", "rejected", "book")
_NOT_RETAINED: tuple[Kind, ...] = ("probe", *_REPORTS)


class _Line:
    """Messages that go in order. Of too many, the oldest are dropped."""

    def __init__(self) -> None:
        self.posts: deque[Post] = deque()
        self._bytes = 0

    def append(self, post: Post) -> None:
        while self.posts and (len(self.posts) >= _MOST_WAITING or self._bytes > _MOST_WAITING_BYTES):
            self.take()
        self.posts.append(post)
        self._bytes += len(post.payload)

    def put_back(self, posts: list[Post]) -> None:
        self.posts.extendleft(reversed(posts))
        self._bytes += sum(len(post.payload) for post in posts)

    def take(self) -> None:
        self._bytes -= len(self.posts.popleft().payload)


class Outbox:
    """While the broker is away or cannot keep up, only each retained topic's latest payload waits for it."""

    def __init__(self, on_answer: Callable[[Post, int], None]) -> None:
        self.allowance = Allowance()
        self.retained: dict[str, Post] = {}
        self.too_large: dict[str, Post] = {}  # by topic
        self.refused: dict[Kind, dict[str, int]] = {}  # reason codes, by topic
        self.part_bytes: int | None = None  # for `changes`, where the broker's limit is not known
        self.holds_orders = False  # any thread may set it; `send` must follow when it is cleared
        self._on_answer = on_answer
        self._client: Client | None = None
        self._unsent: dict[Kind, dict[str, None]] = {kind: {} for kind in get_args(Kind)}  # topics, in order
        self._lines = {kind: _Line() for kind in _NOT_RETAINED}
        self._last_refused: dict[Kind, Post] = {}
        self._unconfirmed: dict[int, Post] = {}
        self._untried: set[int] = set()
        self._unconfirmed_bytes = 0
        self._numbers = itertools.count()

    @property
    def idle(self) -> bool:
        """Whether the broker has answered all that there is."""
        return not self._unconfirmed

    @property
    def on_trial(self) -> bool:
        """Whether the broker may be about to hang up at a message that is on its way."""
        return bool(self._untried)

    def put(self, post: Post) -> None:
        """Have it sent by the next `send`. An empty payload withdraws a retained topic."""
        if post.kind in self._lines:
            self._lines[post.kind].append(post)
        else:
            self.retained[post.topic] = post
            self._unsent[post.kind][post.topic] = None

    def forget(self, topic: str) -> None:
        """Leave a retained topic as the broker has it."""
        if post := self.retained.pop(topic, None):
            self._unsent[post.kind].pop(topic, None)

    def open(self, client: Client) -> None:
        """The broker may have forgotten everything, so all that is retained goes again."""
        self._client, self.allowance.announced, self.part_bytes = client, client.largest_packet, None
        self.too_large, self.refused = {}, {}
        self.resend()

    def close(self) -> None:
        """The connection has ended."""
        unconfirmed = list(self._unconfirmed.values())
        self.allowance.lost(unconfirmed)
        self._lines["probe"] = _Line()
        for kind in _REPORTS:
            self._lines[kind].put_back([post for post in unconfirmed if post.kind == kind])
        self._client, self._unconfirmed, self._untried, self._unconfirmed_bytes = None, {}, set(), 0

    def resend(self) -> None:
        """Send all that is retained again."""
        for post in self.retained.values():
            self._unsent[post.kind][post.topic] = None
        self.send()

    def retry(self) -> None:
        """Try one refused topic of each kind again. If that passes, the others follow."""
        for kind, topics in self.refused.items():
            if (topic := next(iter(topics))) in self.retained:
                self._unsent[kind][topic] = None
            elif kind in self._last_refused and self.idle:
                self._lines[kind].put_back([self._last_refused.pop(kind)])
        self.send()

    def send(self) -> None:
        """As much as the broker takes at once."""
        while self._client and (post := self._next()):
            if (fitted := self._fitted(post)) is None:
                continue
            if not self._may_send(self._client, fitted):
                return
            self._take(post)
            number = next(self._numbers)
            self._unconfirmed[number] = fitted
            self._unconfirmed_bytes += len(fitted.payload)
            if self.allowance.is_untried(fitted):
                self._untried.add(number)
            confirmed = functools.partial(self._confirmed, number)
            self._client.send(post.topic, fitted.payload, retain=post.kind not in self._lines, on_confirmed=confirmed)

    def _next(self) -> Post | None:
        for kind, topics in self._unsent.items():
            if topics and not (kind == "order" and self.holds_orders):
                return self.retained[next(iter(topics))]
            if kind in self._lines and self._lines[kind].posts:
                return self._lines[kind].posts[0]
        return None

    def _take(self, post: Post) -> None:
        if post.kind in self._lines:
            self._lines[post.kind].take()
        else:
            del self._unsent[post.kind][post.topic]

    def _may_send(self, client: Client, post: Post) -> bool:
        if not self._unconfirmed:
            return True
        if self.allowance.careful and (self._untried or self.allowance.is_untried(post)):
            return False
        if post.kind == "changes" and any(self._unconfirmed[number].kind == "changes" for number in self._untried):
            return False  # if that one is too large, its parts must still come first
        if post.kind in _URGENT:
            places, room = client.most_in_flight, max(_MOST_UNCONFIRMED_BYTES, 3 * len(post.payload))
        else:
            places, room = client.most_in_flight - _KEPT_FOR_SCHEDULES, _MOST_UNCONFIRMED_BYTES
        return len(self._unconfirmed) < places and self._unconfirmed_bytes < room

    def _fitted(self, post: Post) -> Post | None:
        """What to send for it. None if it has been dealt with otherwise."""
        limit = self.allowance.limit
        if post.kind in self.allowance.barred:
            self._take(post)
            self._answered(post, Reason.NOT_AUTHORIZED)
            return None
        if post.kind == "changes" and post.size > (room := self.allowance.safe_size or self.part_bytes or post.size):
            parts = [post._replace(payload=part) for part in split_changes(post.payload, room // 2)]
            if len(parts) > 1:
                self._take(post)
                self._lines["changes"].put_back(parts)
                return None
        if limit is None or post.size <= limit:
            self.too_large.pop(post.topic, None)
            return post
        if post.kind == "queue" and (shorter := shortened_queue(post.payload, limit // 2)):
            return post._replace(payload=shorter)
        if post.kind in self._lines:
            self._take(post)
            logs.warning("a message is too large for the broker", topic=post.topic, bytes=len(post.payload))
            return None
        if post.topic in self.too_large:
            self._take(post)
            self.too_large[post.topic] = post
            return None
        # The older copy that the broker retains would pass for the present one.
        withdrawal = post._replace(payload=b"")
        if self._client and self._may_send(self._client, withdrawal):
            self.too_large[post.topic] = post
        return withdrawal

    def _confirmed(self, number: int, code: int) -> None:
        if (post := self._unconfirmed.pop(number, None)) is None:
            return
        self._untried.discard(number)
        self._unconfirmed_bytes -= len(post.payload)
        self.allowance.answered(post, too_large=code == Reason.TOO_LARGE)
        if code != Reason.TOO_LARGE:
            self._answered(post, code)
        elif post.kind in self._lines:
            self._lines[post.kind].put_back([post])
        elif post.topic in self.retained:
            self._unsent[post.kind][post.topic] = None
        self.send()

    def _answered(self, post: Post, code: int) -> None:
        refused = self.refused.get(post.kind, {})
        withdrawn = not post.payload and self.retained.get(post.topic) is post
        if withdrawn and post.topic not in self._unsent[post.kind]:
            del self.retained[post.topic]
            refused.pop(post.topic, None)
        elif code >= FIRST_FAILURE:
            refused[post.topic] = code
            if post.kind in _REPORTS:
                self._last_refused[post.kind] = post
        elif refused.pop(post.topic, None) and post.kind not in self._lines:
            self._unsent[post.kind].update(dict.fromkeys(refused.keys() & self.retained.keys()))
        if refused:
            self.refused[post.kind] = refused
        else:
            self.refused.pop(post.kind, None)
        self._on_answer(post, code)
