"""Turns the messages of one session of a Sparkplug edge node into readings. It does no I/O and reads no clock."""

from collections.abc import Callable, Iterator, Sequence

from ..settings.signal_rules import patterns
from ..settings.signal_rules.rules import Signal, SignalRule
from ..settings.signal_rules.values import Unreadable
from . import protobuf
from .protobuf import Metric
from .reordering import NodeMessage
from .tracker import SignalReading

Roster = dict[str, list[Signal]]
"""By group/node or group/node/device: the signals that its death may take down and its birth brings up."""


class EdgeNode:
    """Tracks one session of a node, from its birth or its first message until its next birth or death."""

    def __init__(self, name: str, rules: Sequence[SignalRule], roster: Roster, warn: Callable[[str], None]) -> None:
        self.name = name
        self.confused = False  # only a rebirth can put it right; the reader resets this
        self.alive: set[str] = set()  # the addresses that were born or have sent data
        self.untrusted: set[Signal] = set()  # for the metrics of bad quality
        self._rules = rules
        self._roster = roster
        self._warn = warn
        self._born: set[str] = set()
        self._names: dict[tuple[str, int], str] = {}  # by address and alias
        self._datatypes: dict[tuple[str, str], int] = {}  # by address and name
        self._places: dict[str, dict[str, int]] = {}  # of the latest message, by address and name; "" for its life

    def follow(self, message: NodeMessage) -> list[SignalReading]:
        """Return the readings in a birth, data or device death message.

        It cannot undo what a later message has said.
        """
        kind, address, payload, place = message
        places = self._places.setdefault(address, {})
        if kind.endswith("DATA"):
            if place < places.get("", place):
                return []
            self.alive.add(address)
            self.confused |= address not in self._born and any(self._matching(address))
            return self._values(message)
        if place < max(places.values(), default=place):
            return []
        places[""] = place
        if kind.endswith("BIRTH"):
            return self._birth(message)
        self._born.discard(address)
        self.alive.discard(address)
        self.untrusted.difference_update(self._presence(address))
        return [SignalReading(signal, True, payload.stamp) for signal in self._presence(address)]

    def death(self) -> list[SignalReading]:
        """Return the readings that follow from the node's death, for the rules that count it as down.

        They carry no timestamp, since that of a last will is the time at which the connection began.
        """
        keys = {rule.key for rule in self._rules if rule.down_with_node}
        signals = (signal for address in self._addresses() for signal in self._presence(address))
        return [SignalReading(signal, True) for signal in signals if signal.rule in keys]

    def absent(self, present: set[Signal]) -> list[SignalReading]:
        """Report each device that had no birth as offline, unless it is `present` at another address."""
        gone = (address for address in self._addresses() if address not in self.alive)
        return [
            SignalReading(signal, True)
            for address in gone
            for signal in self._presence(address)
            if signal not in present
        ]

    def _addresses(self) -> list[str]:
        named = {rule.sparkplug or "" for rule in self._rules}
        named = {pattern for pattern in named if "+" not in patterns.topic_filter(pattern)}
        return sorted(address for address in {self.name, *named, *self._roster} if node_of(address) == self.name)

    def _birth(self, message: NodeMessage) -> list[SignalReading]:
        address = message.address
        self._born.add(address)
        self.alive.add(address)
        self._names = {key: name for key, name in self._names.items() if key[0] != address}
        names = []
        for name, metric in self._named(address, message.payload.metrics):
            names.append(name)
            self._datatypes[address, name] = metric.datatype
            if metric.alias is not None:
                self._names[address, metric.alias] = name
        before = self._presence(address)
        present = [
            _presence_signal(rule, parts | more)
            for rule, parts in self._matching(address)
            if rule.watches_presence
            for more in ([{}] if rule.metric is None else [patterns.match(rule.metric, name) for name in names])
            if more is not None
        ]
        enrol(self._roster, address, present)
        self.untrusted.difference_update(before)
        # Values first, or a device that is reborn broken would be up for an instant.
        values = self._values(message)
        alive = [signal for signal in dict.fromkeys(before + present) if signal not in self.untrusted]
        return values + [SignalReading(signal, False, message.payload.stamp) for signal in alive]

    def _values(self, message: NodeMessage) -> list[SignalReading]:
        address, places = message.address, self._places[message.address]
        rules = [(rule, rule.metric, parts) for rule, parts in self._matching(address) if rule.metric is not None]
        readings: list[SignalReading] = []
        for name, metric in self._named(address, message.payload.metrics) if rules else ():
            for rule, pattern, parts in rules:
                more = patterns.match(pattern, name)
                if more is not None and places.get(name, message.place) <= message.place:
                    places[name] = message.place
                    readings += self._value(rule, parts | more, message, name, metric)
        return readings

    def _value(
        self, rule: SignalRule, parts: dict[str, str], message: NodeMessage, name: str, metric: Metric
    ) -> Iterator[SignalReading]:
        stamp, presence = metric.stamp or message.payload.stamp, _presence_signal(rule, parts)
        if not metric.trusted:
            if presence not in self.untrusted:
                self._warn(f"{name[:200]!r} of {message.address[:200]!r} has a bad quality, so its value is not read")
            self.untrusted.add(presence)
            if rule.offline == "down":
                yield SignalReading(presence, True, stamp)
        elif metric.value is not None:
            value = protobuf.signed(metric.value, metric.datatype or self._datatypes.get((message.address, name), 0))
            if rule.counter:
                try:
                    yield SignalReading(rule.signal(parts), False, stamp, count=rule.count(value))
                except Unreadable as error:
                    self._warn(f"{name[:200]!r} of {message.address[:200]!r} is not read: {error}")
            elif (meaning := rule.meaning(value)) != "ignore":
                yield SignalReading(rule.signal(parts), meaning == "down", stamp)
            if presence in self.untrusted:
                self.untrusted.remove(presence)
                yield SignalReading(presence, False, stamp)

    def _named(self, address: str, metrics: Sequence[Metric], folder: str = "") -> Iterator[tuple[str, Metric]]:
        """Pair each metric with its full name. A template's members are named as if they were in a folder."""
        for metric in metrics:
            if metric.name is not None:
                name = folder + metric.name
            elif metric.alias is not None and (address, metric.alias) in self._names:
                name = self._names[address, metric.alias]
            else:
                self._warn(f"{address[:200]!r} sends data by an alias that no birth has named, so it is not read")
                self.confused = True
                continue
            yield name, metric
            yield from self._named(address, metric.members, f"{name}/")

    def _matching(self, address: str) -> Iterator[tuple[SignalRule, dict[str, str]]]:
        for rule in self._rules:
            if (parts := patterns.match(rule.sparkplug or "", address)) is not None:
                yield rule, parts

    def _presence(self, address: str) -> list[Signal]:
        """Return the signals that say whether a device is online: those of its last birth, or else of its address."""
        return self._roster.get(address) or [
            _presence_signal(rule, parts)
            for rule, parts in self._matching(address)
            if rule.watches_presence and not patterns.placeholders(rule.metric or "")
        ]


def enrol(roster: Roster, address: str, signals: list[Signal]) -> None:
    """Record an address's signals in the roster. An address without signals is left out."""
    if signals:
        roster[address] = signals
    else:
        roster.pop(address, None)


def node_of(address: str) -> str:
    """Return the `group/node` part of an address."""
    return "/".join(address.split("/")[:2])


def _presence_signal(rule: SignalRule, parts: dict[str, str]) -> Signal:
    """Return the signal for a device being online.

    It is separate from the signal for its value, so that a birth with a neutral value restores the earlier state.
    """
    return rule.signal(parts | {"": "online"})
