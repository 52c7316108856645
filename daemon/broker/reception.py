"""Takes events from the broker: acknowledged once committed, in order, and none handed on twice."""

import asyncio
import hashlib
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import msgspec

from ..planning.intake import Delivery, SeenBefore
from .client import Client
from .packets import Message

RETAINED_NOTE = "broker/retained-events/1"

_MOST_RETAINED = 100_000
_A_STREAM = 20  # unacknowledged messages
_GATHERING_SECONDS = 0.01


@dataclass(slots=True)
class _Arrival:
    message: Message
    settled: bool = False


class RetainedEvents:
    """The retained event last met on each topic. It comes with every subscription, long after its id is forgotten."""

    def __init__(self, note: bytes | None) -> None:
        self._digests = msgspec.json.decode(note, type=dict[str, str]) if note else {}
        self._changed = False

    def knows(self, message: Message) -> bool:
        """Whether it has been dealt with before."""
        return self._digests.get(message.topic) == _digest(message)

    def add(self, message: Message) -> None:
        """It has been dealt with."""
        if not self.knows(message):
            self._digests[message.topic], self._changed = _digest(message), True
            if len(self._digests) > _MOST_RETAINED:
                del self._digests[next(iter(self._digests))]

    def new_note(self) -> bytes | None:
        """What to keep in the journal, if that has changed."""
        changed, self._changed = self._changed, False
        return msgspec.json.encode(self._digests) if changed else None


class Reception:
    """Outlasts a connection, and so knows a message that comes again only because its acknowledgement was not sent."""

    def __init__(
        self, deliver: Callable[[Delivery], None], retained: RetainedEvents, must_wait: Callable[[], bool]
    ) -> None:
        self._deliver = deliver
        self._retained = retained
        self._must_wait = must_wait
        self._client: Client | None = None
        self._arrivals: deque[_Arrival] = deque()
        self._expected_again: dict[int, _Arrival] = {}
        self._retained_seen: SeenBefore = "no"
        self._acknowledging = False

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

    def close(self) -> None:
        """The connection has ended."""
        self._expected_again |= {each.message.mid: each for each in self._arrivals if each.message.qos}
        self._client, self._arrivals = None, deque()

    def take(self, message: Message) -> None:
        """Hand on a message with events."""
        earlier = self._expected_again.pop(message.mid, None)
        if earlier and (earlier.message.topic, earlier.message.payload) == (message.topic, message.payload):
            self._arrivals.append(earlier)
            self.acknowledge_soon()
            return
        if message.qos:
            self._expected_again.clear()  # a broker repeats before it goes on
        self._arrivals.append(arrival := _Arrival(message))
        if self._client and len(self._arrivals) > _A_STREAM:
            self._client.pause_reading(_GATHERING_SECONDS)
        seen: SeenBefore = "no"
        if message.retain:
            seen = "yes" if self._retained.knows(message) else self._retained_seen
        self._deliver(Delivery(message.topic, message.payload, time.monotonic(), lambda _: self._settle(arrival), seen))

    def pass_over(self, message: Message) -> None:
        """Only acknowledge it, in its turn."""
        if message.qos:
            self._arrivals.append(_Arrival(message, settled=True))
            self.acknowledge_soon()

    def acknowledge_soon(self) -> None:
        """Together with all that is settled in this turn of the event loop."""
        if self._arrivals and not self._acknowledging:
            self._acknowledging = True
            asyncio.get_running_loop().call_soon(self.acknowledge)

    def acknowledge(self) -> None:
        """All that is settled, unless the acknowledgements might be lost behind a message that the broker cuts off."""
        self._acknowledging = False
        if self._client and not self._must_wait():
            settled = []
            while self._arrivals and self._arrivals[0].settled:
                settled.append(self._arrivals.popleft().message)
            self._client.acknowledge(settled)

    def _settle(self, arrival: _Arrival) -> None:
        arrival.settled = True
        if arrival.message.retain:
            self._retained.add(arrival.message)
        self.acknowledge_soon()


def _digest(message: Message) -> str:
    return hashlib.blake2b(message.payload, digest_size=8).hexdigest()
