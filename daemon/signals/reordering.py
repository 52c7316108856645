"""Puts an edge node's messages back in the order of their `seq`. It does no I/O and reads no clock."""

from collections import deque
from typing import NamedTuple

from .protobuf import Payload

REORDER_SECONDS = 1
"""A message waits this long for those that should have come before it."""

_WRAP = 256


class NodeMessage(NamedTuple):
    """Holds one message of an edge node, or of one of its devices."""

    kind: str
    address: str  # group/node or group/node/device
    payload: Payload
    place: int = 0  # its `seq`, counted on past 255 since the node's birth


class Reordering:
    """Holds back messages that arrive ahead of their turn. `seq` counts from 0 to 255 and begins again."""

    def __init__(self, birth: Payload | None = None) -> None:
        self.broken = False  # a message is missing or came too late; the reader resets this
        self._place = birth.seq if birth else None  # of the latest message passed on
        self._stamp = (birth and birth.stamp) or 0.0
        self._held: dict[int, tuple[float, NodeMessage]] = {}
        self._skipped: deque[int] = deque(maxlen=_WRAP)

    @property
    def held(self) -> list[NodeMessage]:
        """List the messages that are waiting for an earlier one."""
        return [message for _, message in self._held.values()]

    def add(self, message: NodeMessage, now: float) -> list[NodeMessage]:
        """Take in a message, and return those whose turn has come.

        One that is too late is returned with its earlier place.
        """
        seq, stamp = message.payload.seq, message.payload.stamp
        if seq is None or self._place is None:
            return [self._passed(message, self._place if seq is None else seq)]
        ahead = (seq - self._place) % _WRAP
        earlier = self._place + ahead - _WRAP
        # Far ahead and a little behind look alike, so the time decides.
        if ahead > _WRAP // 2 and (earlier in self._skipped or (stamp or 0) <= self._stamp):
            self.broken = True
            return [message._replace(place=earlier)]
        if ahead == 0:  # a sender that does not count
            self.broken = True
            return [self._passed(message, self._place)]
        self._held[self._place + ahead] = now, message
        return self._in_turn()

    def overdue(self, now: float) -> list[NodeMessage]:
        """Skip the missing messages that others have waited too long for, and return the
        messages that this releases.
        """
        passed: list[NodeMessage] = []
        while any(not 0 <= now - came < REORDER_SECONDS for came, _ in self._held.values()):
            first, self.broken = min(self._held), True
            self._skipped.extend(range((self._place or 0) + 1, first))
            self._place = first - 1
            passed += self._in_turn()
        return passed

    def _in_turn(self) -> list[NodeMessage]:
        passed = []
        while (place := (self._place or 0) + 1) in self._held:
            passed.append(self._passed(self._held.pop(place)[1], place))
        return passed

    def _passed(self, message: NodeMessage, place: int | None) -> NodeMessage:
        self._place, self._stamp = place, message.payload.stamp or self._stamp
        return message._replace(place=place or 0)
