"""The MQTT topics of one shop."""

import re
from typing import NamedTuple

from .errors import InputError

# Brokers drop a client that sends a control character or a non-character in a topic.
_NONCHARACTERS = "\ufdd0-\ufdef" + "".join(chr(plane << 16 | low) for plane in range(17) for low in (0xFFFE, 0xFFFF))
_FORBIDDEN = f"+#\x00-\x1f\x7f-\x9f\ud800-\udfff{_NONCHARACTERS}"
_NOT_IN_PREFIX = re.compile(f"[{_FORBIDDEN}]")
_NOT_IN_LEVEL = re.compile(f"[/%{_FORBIDDEN}]")
_LONGEST_PREFIX = 4096


def encode_level(name: str) -> str:
    """Make a name safe as one level of a topic, by percent-encoding `/ + # %` and control characters."""
    return _NOT_IN_LEVEL.sub(lambda found: "%" + found[0].encode(errors="surrogatepass").hex("%").upper(), name)


class Topics(NamedTuple):
    """The topics below one prefix."""

    prefix: str

    @property
    def events(self) -> str:
        """Return the topic for publishing events. Any topic below it will do too."""
        return f"{self.prefix}/events"

    @property
    def all_events(self) -> str:
        """Return the filter with which the daemon subscribes to events."""
        return f"{self.prefix}/events/#"

    @property
    def probe(self) -> str:
        """Return the topic on which the daemon writes to itself, to prove that events reach it."""
        return f"{self.prefix}/events/retakt-probe"

    @property
    def summary(self) -> str:
        """Return the topic for the schedule without its long lists."""
        return f"{self.prefix}/summary"

    @property
    def changes(self) -> str:
        """Return the topic for the operations in which each schedule differs from the one before."""
        return f"{self.prefix}/changes"

    @property
    def schedule(self) -> str:
        """Return the topic for the whole schedule."""
        return f"{self.prefix}/schedule"

    @property
    def status(self) -> str:
        """Return the topic that says whether the daemon is online."""
        return f"{self.prefix}/status"

    @property
    def rejected(self) -> str:
        """Return the topic for the events that were refused, with the reasons."""
        return f"{self.prefix}/rejected"

    @property
    def book(self) -> str:
        """Return the topic that says what each order book changed."""
        return f"{self.prefix}/book"

    @property
    def completed(self) -> str:
        """Return the topic for the orders that are finished."""
        return f"{self.prefix}/completed"

    @property
    def notices(self) -> str:
        """Return the topic for troubles that have lasted, and for their ends."""
        return f"{self.prefix}/notices"

    @property
    def all_queues(self) -> str:
        """Return the filter for every machine's queue."""
        return f"{self.prefix}/machines/+/queue"

    @property
    def all_machines(self) -> str:
        """Return the filter for every machine's queue on RabbitMQ, where a dot in an id begins a new level."""
        return f"{self.prefix}/machines/#"

    @property
    def all_orders(self) -> str:
        """Return the filter for every order's topic."""
        return f"{self.prefix}/orders/+"

    def order(self, order: str) -> str:
        """Return the topic for one order's end and operations."""
        return f"{self.prefix}/orders/{encode_level(order)}"

    def queue(self, machine: str) -> str:
        """Return the topic for one machine's dispatch list."""
        return f"{self.prefix}/machines/{encode_level(machine)}/queue"

    def is_event(self, topic: str) -> bool:
        """Return whether a topic is one of those for events."""
        return topic == self.events or topic.startswith(f"{self.events}/")


def topics_for(shop_name: str | None, prefix: str | None = None) -> Topics:
    """Return the topics below `prefix`, which is `retakt/{shop name}` unless given."""
    if prefix is None:
        prefix = f"retakt/{encode_level(shop_name or '')}"
    prefix = prefix.rstrip("/")
    if not 0 < len(prefix) <= _LONGEST_PREFIX or prefix.startswith("$") or _NOT_IN_PREFIX.search(prefix):
        raise InputError(
            f"{prefix[:80]!r} cannot be a topic prefix: it has 1 to {_LONGEST_PREFIX} characters, "
            "does not begin with $, and holds no +, # or control character"
        )
    return Topics(prefix)
