"""Notices events that never came, by the numbers that their senders gave them."""

from collections.abc import Callable
from typing import NamedTuple

_LATE_WITHIN = 100
"""A number this little below the highest is a late event. Further below, the sender has begun anew."""
_FORMER = "{}\nformer"
"""The key of a sender's highest number before its last 0 or 1, which may have been a late event and no new count."""


class Gap(NamedTuple):
    """Numbers that a sender skipped."""

    source: str
    after: int
    missed: int


class Sequences:
    """Tracks each sender's `seq` through one batch of events."""

    def __init__(self, stored: Callable[[str], int | None]) -> None:
        self._stored = stored
        self.last: dict[str, int] = {}
        self.gaps: list[Gap] = []

    def see(self, source: str, seq: int, *, repeated: bool) -> None:
        """Record one `seq` of a sender. `repeated` says that its event has come before."""
        last, former_key = self._number(source), _FORMER.format(source)
        if last is not None and seq > last + 1:
            former = self._number(former_key) or 0
            if last < former < seq:  # the low numbers were late, and the old count goes on
                last = former
            if seq > last + 1:
                self.gaps.append(Gap(source, last, seq - last - 1))
        if last is None or repeated or (seq > 1 and seq >= last - _LATE_WITHIN):
            self.last[source] = max(seq, last or 0)
            return
        if last > 1:
            self.last[former_key] = last if last - seq <= _LATE_WITHIN else 0
        self.last[source] = seq

    def _number(self, key: str) -> int | None:
        return self.last[key] if key in self.last else self._stored(key)
