"""Tracks the sessions of Sparkplug B edge nodes, and asks for a rebirth when a node's state is uncertain.

It does no I/O and reads no clock.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ..settings.signal_rules import patterns
from ..settings.signal_rules.rules import SignalRule
from . import protobuf
from .edge_node import EdgeNode, Roster, enrol, node_of
from .protobuf import Payload
from .reordering import REORDER_SECONDS, NodeMessage, Reordering
from .tracker import SignalReading

NAMESPACE = "spBv1.0"
SECONDS_BETWEEN_REBIRTHS = 5  # a birth can be large, and every host on the broker gets it
ANSWER_SECONDS = 3
"""A birth must follow a rebirth request within this time, and each device's birth must follow the last."""

Unknown = Literal["gateway_lost", "rebirth_unanswered", "bad_quality"]

_ASK_AGAIN_SECONDS = 60
_LEVELS = {"NBIRTH": 4, "NDATA": 4, "NDEATH": 4, "DBIRTH": 5, "DDATA": 5, "DDEATH": 5}


@dataclass
class _NodeSession:
    node: EdgeNode
    order: Reordering
    birth: Payload | None  # None: it began before we listened
    last_birth_at: float | None = None  # None once the births are over, or some may be missing
    stray_birth_at: float = -math.inf  # of a device, perhaps ahead of its node's
    latest: tuple[str, bytes] | None = None


class SparkplugHost:
    """Acts as the Sparkplug host for one connection. Only `roster` outlasts it, since messages between two are lost."""

    def __init__(self, rules: Sequence[SignalRule], roster: Roster, warn: Callable[[str], None]) -> None:
        self._rules = [rule for rule in rules if rule.sparkplug is not None]
        self._nodes = sorted({node_of(rule.sparkplug or "") for rule in self._rules})
        self._roster = roster
        self._warn = warn
        self._sessions: dict[str, _NodeSession] = {}
        self._asked: dict[str, float] = {}  # when, at the latest
        self._awaited: dict[str, float] = {}  # since when
        self._unanswered: set[str] = set()
        self._lost: set[str] = set()
        keys = {rule.key for rule in self._rules}
        for address, signals in list(roster.items()):
            enrol(roster, address, [signal for signal in signals if signal.rule in keys])
        named = {node for node in self._nodes if "+" not in patterns.topic_filter(node)}
        self._to_ask = named | {node_of(address) for address in roster}

    def topic_filters(self) -> set[str]:
        """Return filters for all that the rules' nodes send, since a node's devices share one sequence of numbers."""
        return {_topic(patterns.topic_filter(node), "+") + "/#" for node in self._nodes}

    def unknown(self) -> dict[Unknown, int]:
        """Count the nodes and metrics whose state is unknown for now, by cause. Their machines stay as they were."""
        return {
            "gateway_lost": len(self._lost),
            "rebirth_unanswered": len(self._unanswered),
            "bad_quality": sum(len(session.node.untrusted) for session in self._sessions.values()),
        }

    def rebirth_requests(self, now: float) -> list[tuple[str, bytes]]:
        """Return the topic and payload of each rebirth request that is due now."""
        again = {node for node in self._unanswered if self._has_waited(node, now, _ASK_AGAIN_SECONDS)}
        due = sorted(node for node in self._to_ask | again if self._has_waited(node, now, SECONDS_BETWEEN_REBIRTHS))
        self._to_ask.difference_update(due)
        for node in due:
            self._asked[node] = now
            if node not in self._unanswered | self._lost:
                self._awaited.setdefault(node, now)
        return [(_topic(node, "NCMD"), protobuf.rebirth_request(now)) for node in due]

    def read(self, topic: str, data: bytes, now: float, retained: bool = False) -> list[SignalReading]:
        """Return the readings in this message, and in any messages that were waiting for it."""
        levels = topic.split("/")
        if len(levels) < 4 or levels[0] != NAMESPACE or _LEVELS.get(levels[2]) != len(levels):
            return []
        kind, address = levels[2], "/".join([levels[1], *levels[3:]])
        node = node_of(address)
        if all(patterns.match(pattern, node) is None for pattern in self._nodes):
            return []
        session = self._sessions.get(node) or self._begin(node, None)
        if retained:  # against the specification, and of unknown age
            self._to_ask.add(node)
            return []
        if session.latest == (topic, data):  # overlapping subscriptions
            return []
        message = NodeMessage(kind, address, protobuf.decode(data))
        if kind == "NDEATH":
            readings = self._node_death(session, message.payload)
        elif kind == "NBIRTH":
            readings = self._node_birth(session, message, now)
        else:
            readings = self._in_order(session, message, now)
        self._sessions[node].latest = (topic, data)
        return readings

    def overdue(self, now: float) -> list[SignalReading]:
        """Return the readings that follow from messages and births that have not arrived in time."""
        for node in [node for node, since in self._awaited.items() if now - since >= ANSWER_SECONDS]:
            del self._awaited[node]
            self._unanswered.add(node)
            self._warn(
                f"{node[:200]!r} does not answer a rebirth request, so the state of its machines is unknown: it is "
                f"offline, or the broker's ACL keeps this user from writing {_topic(node, 'NCMD')[:200]!r}"
            )
        readings = []
        for session in self._sessions.values():
            readings += self._follow(session, session.order.overdue(now))
            if (
                session.last_birth_at is not None
                and now - session.last_birth_at >= ANSWER_SECONDS
                and not session.order.held
            ):
                session.last_birth_at = None
                alive = (address for each in self._sessions.values() for address in each.node.alive)
                readings += session.node.absent({signal for each in alive for signal in self._roster.get(each, ())})
        return readings

    def _begin(self, node: str, birth: Payload | None) -> _NodeSession:
        self._sessions[node] = _NodeSession(
            EdgeNode(node, self._rules, self._roster, self._warn), Reordering(birth), birth
        )
        return self._sessions[node]

    def _in_order(self, session: _NodeSession, message: NodeMessage, now: float) -> list[SignalReading]:
        passed = session.order.add(message, now)
        if message.kind == "DBIRTH":
            if session.last_birth_at is not None:
                session.last_birth_at = now
            if session.birth is None or session.order.broken or not passed:
                session.stray_birth_at = now
        session.node.confused |= session.birth is None
        return self._follow(session, passed)

    def _follow(self, session: _NodeSession, messages: list[NodeMessage]) -> list[SignalReading]:
        readings = [reading for message in messages for reading in session.node.follow(message)]
        if session.order.broken:
            session.last_birth_at = None
        if session.order.broken or session.node.confused:
            session.order.broken = session.node.confused = False
            self._to_ask.add(session.node.name)
        return readings

    def _node_birth(self, before: _NodeSession, message: NodeMessage, now: float) -> list[SignalReading]:
        node = message.address
        session = self._begin(node, message.payload)
        self._awaited.pop(node, None)
        for nodes in (self._to_ask, self._unanswered, self._lost):
            nodes.discard(node)
        if now - before.stray_birth_at < REORDER_SECONDS:
            self._to_ask.add(node)
        else:
            session.last_birth_at = now
        return self._follow(session, [message._replace(place=message.payload.seq or 0)])

    def _node_death(self, session: _NodeSession, payload: Payload) -> list[SignalReading]:
        node = session.node.name
        if session.birth is None:
            self._to_ask.add(node)  # if this is the last will of an earlier session, the rebirth corrects it
        elif None not in (_bd_seq(session.birth), _bd_seq(payload)) and _bd_seq(session.birth) != _bd_seq(payload):
            return []
        remaining = [reading for message in session.order.overdue(math.inf) for reading in session.node.follow(message)]
        self._begin(node, None)
        self._awaited.pop(node, None)
        self._unanswered.discard(node)
        rules = [rule for rule in self._rules if patterns.match(node_of(rule.sparkplug or ""), node) is not None]
        if not all(rule.down_with_node for rule in rules):
            self._lost.add(node)
            self._warn(f"{node[:200]!r} is offline, so the state of its machines is unknown; they stay as they were")
        return remaining + session.node.death()

    def _has_waited(self, node: str, now: float, seconds: float) -> bool:
        return not 0 <= now - self._asked.get(node, -math.inf) < seconds


def _topic(node: str, kind: str) -> str:
    group, name = node.split("/")
    return f"{NAMESPACE}/{group}/{kind}/{name}"


def _bd_seq(payload: Payload) -> object:
    return next((metric.value for metric in payload.metrics if metric.name == "bdSeq"), None)
