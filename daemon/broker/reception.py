"""Takes events from the broker: acknowledged once committed, in order, and none handed on twice."""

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
    settled: bool = False
    acknowledged: float = math.inf  # by `time.monotonic`


class RetainedEvents:
    """The retained event last met on each topic. It comes with every subscription, long after its id is forgotten."""

    def __init__(self, note: bytes | None) -> None:
        self._digests = msgspec.json.decode(note, type=dict[str, str]) if note else {}
        self._changed = False

    def knows(self, message: Message) -> bool:
        """Whether this message, whose payload is its digest, has been dealt with before."""
        return self._digests.get(message.topic) == message.payload.hex()

    def add(self, message: Message) -> None:
        """Note that it has been dealt with."""
        if not self.knows(message):
            self._digests[message.topic], self._changed = message.payload.hex(), True
            if len(self._digests) > _MOST_RETAINED:
                del self._digests[next(iter(self._digests))]

    def new_note(self) -> bytes | None:
        """What to keep in the journal, if that has changed."""
        changed, self._changed = self._changed, False
        return msgspec.json.encode(self._digests) if changed else None


class Reception:
    """Outlasts a connection, and so knows a message that comes again only because its acknowledgement was lost."""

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
        """Whether any message is not yet acknowledged."""
        return bool(self._arrivals)

    def open(self, client: Client, *, first_session: bool) -> None:
        """In the very first session no retained event can have come before."""
        self._client = client
        self._retained_seen = "no" if first_session and not client.session_present else "if it has no id"
        if not client.session_present:
            self._expected_again.clear()

    def close(self, unconfirmed_since: float) -> None:
        """Note the end of the connection. What was sent behind an unconfirmed publication may not have arrived."""
        doubtful = [each for each in self._acknowledged if each.acknowledged >= unconfirmed_since]
        self._expected_again |= {each.message.mid: each for each in (*doubtful, *self._arrivals) if each.message.qos}
        self._client, self._arrivals = None, deque()
        self._acknowledged.clear()

    def take(self, message: Message) -> None:
        """Hand on a message with events."""
        earlier, brief = self._expected_again.pop(message.mid, None), message._replace(payload=_digest(message))
        if earlier and (earlier.message.topic, earlier.message.payload) == (brief.topic, brief.payload):
            self._arrivals.append(earlier)
            self._acknowledge()
            return
        if message.qos:
            self._expected_again.clear()  # a broker repeats before it goes on
        self._arrivals.append(arrival := _Arrival(brief))
        seen: SeenBefore = "no"
        if message.retain:
            seen = "yes" if self._retained.knows(brief) else self._retained_seen
        self._deliver(Delivery(message.topic, message.payload, time.monotonic(), lambda _: self._settle(arrival), seen))

    def pass_over(self, message: Message) -> None:
        """Only acknowledge it, in its turn."""
        if message.qos:
            self._arrivals.append(_Arrival(message, settled=True))
            self._acknowledge()

    def _acknowledge(self) -> None:
        while self._client and self._arrivals and self._arrivals[0].settled:
            arrival = self._arrivals.popleft()
            self._client.acknowledge(arrival.message)
            arrival.acknowledged = time.monotonic()
            self._acknowledged.append(arrival)

    def _settle(self, arrival: _Arrival) -> None:
        arrival.settled = True
        if arrival.message.retain:
            self._retained.add(arrival.message)
            asyncio.get_running_loop().call_soon(self._keep_note)  # once for all that were committed together
        self._acknowledge()

    def _keep_note(self) -> None:
        if note := self._retained.new_note():
            self._keep(note)


def _digest(message: Message) -> bytes:
    return hashlib.blake2b(message.payload, digest_size=8).digest()
