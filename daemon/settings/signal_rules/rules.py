"""Defines a `[[signals]]` table of the settings, which says how a machine's own messages are read."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Literal

from msgspec import Struct

from . import patterns
from .paths import parse_path
from .values import PACKML_DOWN, PACKML_NAMES, PACKML_SILENT, PACKML_UP, Unreadable, Value, comparable

Meaning = Literal["down", "up", "ignore"]

LONGEST_IGNORED_STOP = 86400
_USUAL_REPORT_SECONDS = 30


class Signal(Struct, frozen=True):
    """Identifies one source of readings about one machine."""

    rule: str  # its key
    machine: str
    name: str = ""  # tells apart several under one rule


class SignalRule(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Says where a signal is found, which machine it is about, and what its values mean."""

    # Either plain MQTT messages...
    topic: str | None = None
    path: str | None = None  # into a JSON payload; None: the payload is the value
    time_path: str | None = None
    # ...or Sparkplug B.
    sparkplug: str | None = None  # group/node or group/node/device
    metric: str | None = None  # None: only births and deaths count
    offline: Literal["device", "down", "ignore"] = "device"  # whose death means down: a device's, any, or none

    machine: str = "{machine}"
    rename: dict[str, str] = {}  # the sender's name for a machine -> its id in the shop

    preset: Literal["packml"] | None = None
    down: tuple[Value, ...] = ()
    up: tuple[Value, ...] = ()
    ignore: tuple[Value, ...] = ()
    otherwise: Meaning = "ignore"

    ignore_shorter_than: float = 0  # seconds
    indefinite: bool = False  # plan without the machine, rather than expect it back after its repair time

    counter: bool = False  # the value counts pieces, and says nothing of up and down
    units_per_count: float = 1
    report_every: float = _USUAL_REPORT_SECONDS  # seconds

    def __post_init__(self) -> None:
        self._check_source()
        self._check_machine()
        (self._check_counter if self.counter else self._check_values)()
        if not 0 <= self.ignore_shorter_than <= LONGEST_IGNORED_STOP:
            raise ValueError(f"`ignore_shorter_than` is a number of seconds from 0 to {LONGEST_IGNORED_STOP}")

    @property
    def key(self) -> str:
        """Return a name for the rule that stays the same when it is moved in the settings or its values change."""
        return f"{self.topic or self.sparkplug} {self.path or self.metric or ''} {self.machine}"

    @property
    def down_with_node(self) -> bool:
        """Return whether an edge node's death means down. It does for a rule on the node itself with no metric."""
        return self.offline == "down" or (self.metric is None and (self.sparkplug or "").count("/") == 1)

    @property
    def watches_presence(self) -> bool:
        """Say whether a Sparkplug device's death and birth take its machines down and up."""
        return self.offline != "ignore" and not self.counter

    def count(self, value: Value) -> float:
        """Read a counter's value. Raises Unreadable if it is not a number from 0 up."""
        with suppress(ValueError, OverflowError):
            if not isinstance(value, bool) and 0 <= (number := float(value)) < math.inf:
                return number
        raise Unreadable("a counter's value must be a number from 0 up")

    def exact_topics(self, machines: Collection[str]) -> set[str]:
        """Return the topics on which these machines would publish, if the pattern has no other wildcard."""
        if len(set(named := patterns.placeholders(self.machine))) < len(named):
            return set()
        names = [name for name in (*machines, *self.rename) if self.rename.get(name, name) in machines]
        wanted = set(patterns.placeholders(self.topic or ""))
        found = (patterns.match(self.machine, name) for name in names)
        topics = {patterns.fill(self.topic or "", parts) for parts in found if parts and wanted <= parts.keys()}
        return {topic for topic in topics if topic and topic.isprintable() and not {"+", "#"} & set(topic)}

    def signal(self, parts: Mapping[str, str]) -> Signal:
        """Return the signal that a message belongs to, given the named parts of its topic and its metric."""
        machine = patterns.fill(self.machine, parts)
        return Signal(self.key, self.rename.get(machine, machine), "/".join(parts.values()))

    def meaning(self, value: Value) -> Meaning:
        """Decide whether a value means down or up, by the listed values, then the preset, then `otherwise`."""
        spelling = self._spelling(value)
        for meaning, values in self._listed():
            if any(self._spelling(listed) == spelling for listed in values):
                return meaning
        if self.preset is not None:
            if spelling in PACKML_DOWN:
                return "down"
            if spelling in PACKML_UP:
                return "up"
            if spelling in PACKML_SILENT:
                return "ignore"
        return self.otherwise

    def _listed(self) -> tuple[tuple[Meaning, tuple[Value, ...]], ...]:
        return ("down", self.down), ("up", self.up), ("ignore", self.ignore)

    def _spelling(self, value: Value) -> str:
        text = comparable(value)
        return text if self.preset is None else PACKML_NAMES.get(text, text)

    def _check_source(self) -> None:
        if (self.topic is None) == (self.sparkplug is None):
            raise ValueError("a signal rule needs either `topic` or `sparkplug`")
        if self.topic is not None:
            patterns.check_topic_pattern(self.topic)
            if self.metric is not None or self.offline == "ignore":
                raise ValueError("`metric` and `offline` belong with `sparkplug`; with `topic`, use `path`")
            for path in (self.path, self.time_path):
                if path is not None:
                    parse_path(path)
            if self.time_path is not None and self.path is None:
                raise ValueError("`time_path` needs a JSON payload, and so a `path` to the value too")
        if self.sparkplug is not None:
            patterns.check_topic_pattern(self.sparkplug)
            levels = self.sparkplug.split("/")
            if len(levels) not in (2, 3) or {"", "#", "spBv1.0"} & set(levels):
                raise ValueError(f"`sparkplug` is group/node or group/node/device, not {self.sparkplug!r}")
            if self.path is not None or self.time_path is not None:
                raise ValueError("`path` and `time_path` belong with `topic`; with `sparkplug`, use `metric`")

    def _check_machine(self) -> None:
        names = [
            name for text in (self.topic, self.sparkplug, self.metric) for name in patterns.placeholders(text or "")
        ]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"{{{name}}} may stand only once in a rule's patterns")
        for name in patterns.placeholders(self.machine):
            if name not in names:
                raise ValueError(
                    f"the rule does not say which machine: put {{{name}}} in its pattern, or set `machine`"
                )

    def _check_counter(self) -> None:
        of_states = (self.preset, self.down, self.up, self.ignore, self.ignore_shorter_than, self.indefinite)
        if any(of_states) or self.otherwise != "ignore" or self.offline == "down":
            raise ValueError("a `counter` says nothing of up and down; put the keys for those into a rule of their own")
        if self.sparkplug is not None and self.metric is None:
            raise ValueError("name the `metric` that holds the count")
        if not 0 < self.units_per_count < math.inf:
            raise ValueError("`units_per_count` is a number above 0")
        if not 0 <= self.report_every <= LONGEST_IGNORED_STOP:
            raise ValueError(f"`report_every` is a number of seconds from 0 to {LONGEST_IGNORED_STOP}")

    def _check_values(self) -> None:
        if (self.units_per_count, self.report_every) != (1, _USUAL_REPORT_SECONDS):
            raise ValueError("`units_per_count` and `report_every` belong with `counter = true`")
        seen: dict[str, Meaning] = {}
        for meaning, values in self._listed():
            for value in values:
                if (first := seen.setdefault(self._spelling(value), meaning)) != meaning:
                    raise ValueError(f"{value!r} stands in both `{first}` and `{meaning}`")
        meanings = {*seen.values(), self.otherwise}
        if self.sparkplug is not None and self.metric is None:
            if seen or self.preset is not None or self.otherwise != "ignore" or self.offline == "ignore":
                raise ValueError("name the `metric` that holds the machine's state")
        elif self.preset is None and not {"down", "up"} <= meanings:
            raise ValueError("say which values mean `down` and which `up`, or name a `preset`")
