"""Receives events from the broker. Each is delivered once, and acknowledged in order after it is in the journal."""

import asyncio
import hashlib
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import msgspec

from ..planning.intake import Delivery, SeenBefore
from .client import Client, Message

RETAINED_NOTE = "broker/retained-events/1"

_MOST_RETAINED = 100_000
_MOST_REMEMBERED = 2000  # acknowledgements that may not have arrived


@dataclass(slots=True)
class _Arrival:
    message: Message  # with the digest of its payload, which may be large
    committed: bool = False
    acknowledged: float = math.inf  # by `time.monotonic`


class RetainedEvents:
    """Remembers the last retained event on each topic.

    The broker sends it again with every subscription, even when the journal has long forgotten its id.
    """

    def __init__(self, note: bytes | None) -> None:
        self._digests = msgspec.json.decode(note, type=dict[str, str]) if note else {}
        self._changed = False

    def knows(self, message: Message) -> bool:
        """Return whether this retained message was handled before.

        Its payload must have been replaced by its digest.
        """
        return self._digests.get(message.topic) == message.payload.hex()

    def add(self, message: Message) -> None:
        """Record that this retained message has been handled."""
        if not self.knows(message):
            self._digests[message.topic], self._changed = message.payload.hex(), True
            if len(self._digests) > _MOST_RETAINED:
                del self._digests[next(iter(self._digests))]

    def new_note(self) -> bytes | None:
        """Return the digests as bytes to store in the journal, or None if they have not changed since the last call."""
        changed, self._changed = self._changed, False
        return msgspec.json.encode(self._digests) if changed else None


class Reception:
    """Tracks acknowledgements across connections, to recognise a message that is resent because one was lost."""

    def __init__(
        self, deliver: Callable[[Delivery], None], retained: RetainedEvents, keep: Callable[[bytes], object]
    ) -> None:
        self._deliver = deliver
        self._retained, self._keep = retained, keep
        self._client: Client | None = None
        self._arrivals: deque[_Arrival] = deque()
        self._expected_again: dict[int, _Arrival] = {}
        self._retained_seen: SeenBefore = "no"
        self._acknowledged: deque[_Arrival] = deque(maxlen=_MOST_REMEMBERED)

    @property
    def waiting(self) -> bool:
        """Return whether any message is not yet acknowledged."""
        return bool(self._arrivals)

    def open(self, client: Client, *, first_session: bool) -> None:
        """Begin to receive over a new connection. In the first session ever, no retained event can be a repeat."""
        self._client = client
        self._retained_seen = "no" if first_session and not client.session_present else "if it has no id"
        if not client.session_present:
            self._expected_again.clear()

    def close(self, unconfirmed_since: float) -> None:
        """Note that the connection has ended, and which messages the broker may send again.

        An acknowledgement that was sent after an unconfirmed publication may not have arrived.
        """
        maybe_lost = [each for each in self._acknowledged if each.acknowledged >= unconfirmed_since]
        self._expected_again |= {each.message.mid: each for each in (*maybe_lost, *self._arrivals) if each.message.qos}
        self._client, self._arrivals = None, deque()
        self._acknowledged.clear()

    def take(self, message: Message) -> None:
        """Deliver a message with events, unless it is a repeat of one that was already delivered."""
        earlier, brief = self._expected_again.pop(message.mid, None), message._replace(payload=_digest(message))
        if earlier and (earlier.message.topic, earlier.message.payload) == (brief.topic, brief.payload):
            self._arrivals.append(earlier)
            self._acknowledge()
            return
        if message.qos:
            self._expected_again.clear()  # a broker sends all repeats before any new message
        self._arrivals.append(arrival := _Arrival(brief))
        seen: SeenBefore = "no"
        if message.retain:
            seen = "yes" if self._retained.knows(brief) else self._retained_seen
        self._deliver(
            Delivery(message.topic, message.payload, time.monotonic(), lambda _: self._mark_committed(arrival), seen)
        )

    def pass_over(self, message: Message) -> None:
        """Acknowledge a message that holds no events, after those that came before it."""
        if message.qos:
            self._arrivals.append(_Arrival(message, committed=True))
            self._acknowledge()

    def _acknowledge(self) -> None:
        while self._client and self._arrivals and self._arrivals[0].committed:
            arrival = self._arrivals.popleft()
            self._client.acknowledge(arrival.message)
            arrival.acknowledged = time.monotonic()
            self._acknowledged.append(arrival)

    def _mark_committed(self, arrival: _Arrival) -> None:
        arrival.committed = True
        if arrival.message.retain:
            self._retained.add(arrival.message)
            asyncio.get_running_loop().call_soon(self._keep_note)  # once for all that were committed together
        self._acknowledge()

    def _keep_note(self) -> None:
        if note := self._retained.new_note():
            self._keep(note)


def _digest(message: Message) -> bytes:
    return hashlib.blake2b(message.payload, digest_size=8).digest()
