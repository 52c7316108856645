"""Keeps the shop's time, and guards it against a system clock that jumps."""

import threading
import time
from collections.abc import Callable

import msgspec

from retakt.shop.model.event_times import refuse_far_ahead
from retakt.shop.model.limits import MAX_AHEAD
from retakt.shop.model.state import State

from ..monitoring import logs
from ..plant import Clock

CLOCK_NOTE = "clock/1"
LASTING_SECONDS = 900
"""A jump of the system clock is believed once it has lasted this long."""

_DEFAULT_MAX_AHEAD = {"wall": 300, "events": MAX_AHEAD}
_FAR_SECONDS = 12 * 3600
_LONGEST_ABSENCE_SECONDS = 30 * 86400  # a start after a longer one may as well be a start on a wrong clock
_AGREEMENT_SECONDS = 900  # between the system clock and a person's watch
_PRUNING_SPEED = 4  # so that it catches up on the time for which the daemon was stopped
_NOTE_SECONDS = 3600


class _ClockNote(msgspec.Struct):
    """What the next start needs to know of the clock. Times are Unix times."""

    believed: float
    pruning: float
    doubted: bool = False


class SystemClock:
    """Gives Unix time. After a large jump that is not yet confirmed, it counts on from the last trusted reading."""

    def __init__(self, read: Callable[[], float] = time.time) -> None:
        self.doubted_seconds = 0.0  # by which the system clock is ahead of the time that is given
        self.read = read
        self._lock = threading.Lock()
        self._believed = self._highest = self._pruning = read()
        self._read_at = self._pruned_at = self._doubted_at = time.monotonic()
        self._far = _FAR_SECONDS
        self._noted: _ClockNote | None = None

    def resume(self, note: bytes | None, last_written: float | None) -> None:
        """Go on from what the journal knows of the time. A journal of an earlier release has no note."""
        if last_written is None:
            return
        known = msgspec.json.decode(note, type=_ClockNote) if note else _ClockNote(last_written, last_written)
        self._believed = self._highest = max(known.believed, known.pruning, last_written)
        self._pruning = known.pruning
        self._far = _FAR_SECONDS if known.doubted else _LONGEST_ABSENCE_SECONDS

    def __call__(self) -> float:
        """Return the time that is believed. Any thread may ask."""
        with self._lock:
            system, now = self.read(), time.monotonic()
            expected, far = self._believed + now - self._read_at, self._far
            self._far, self._read_at = _FAR_SECONDS, now
            if system - max(expected, self._highest) <= far:
                if self.doubted_seconds:
                    logs.info("the system clock is right again")
                return self._believe(system)
            if abs(system - expected - self.doubted_seconds) > _FAR_SECONDS:
                self._doubted_at = now
                logs.warning(
                    f"the system clock has jumped far ahead, and is not believed for {LASTING_SECONDS} s; set it "
                    "right, or confirm it with `retakt send tick time=...` and the true date and time",
                    days=round((system - expected) / 86400, 1),
                )
            elif now - self._doubted_at >= LASTING_SECONDS:
                logs.warning("the jump of the system clock has lasted, and is now believed")
                return self._believe(system)
            self._believed, self.doubted_seconds = expected, system - expected
            return expected

    def confirm(self, stated: float) -> None:
        """Believe the system clock if it agrees with this time, which a person has stated."""
        with self._lock:
            if self.doubted_seconds and abs(stated - (system := self.read())) <= _AGREEMENT_SECONDS:
                logs.info("the jump of the system clock is confirmed")
                self._believe(system)

    def pruning_time(self) -> float:
        """Return the time by which to judge the age of history. It never jumps, whatever the system clock does."""
        now = time.monotonic()
        self._pruning += min(max(0, self() - self._pruning), _PRUNING_SPEED * (now - self._pruned_at))
        self._pruned_at = now
        return self._pruning

    def keep_note(self, store: Callable[[bytes], None]) -> None:
        """Have the note for the next start stored, if the last one is out of date."""
        note, last = _ClockNote(self(), self._pruning, bool(self.doubted_seconds)), self._noted
        if last is None or last.doubted != note.doubted or abs(note.believed - last.believed) > _NOTE_SECONDS:
            store(msgspec.json.encode(note))
            self._noted = note

    def _believe(self, system: float) -> float:
        self._believed, self._highest, self.doubted_seconds = system, max(system, self._highest), 0.0
        return system


class ShopClock:
    """Gives the shop's present, which is the real time or else the time of the latest event."""

    def __init__(self, kind: Clock, max_ahead: float | None = None, unix_time: Callable[[], float] = time.time) -> None:
        self.kind = kind
        self.unix_time = SystemClock(unix_time)
        self._max_ahead = _DEFAULT_MAX_AHEAD[kind] if max_ahead is None else max_ahead

    @property
    def warnings(self) -> list[str]:
        """List the warnings about the clock for /healthz."""
        days = self.unix_time.doubted_seconds / 86400
        return [f"the system clock has jumped {days:.1f} days ahead, and is not believed yet"] if days else []

    def now(self, state: State) -> int:
        """Return the present, which is never before `state.now`. If the system clock is set back, it stands still."""
        return max(state.now, self._system_now(state))

    def behind(self, state: State) -> int:
        """Return by how many seconds the system clock lags the shop's."""
        return self.now(state) - self._system_now(state)

    def time_of(self, stated: int | None, state: State, now: int, *, confirming: bool = False) -> int:
        """Return when an event is taken to happen. By the wall clock that is never in the future.

        With `confirming`, the stated time is a person's word on what time it is.
        """
        if stated is None:
            return now
        jump = round(self.unix_time.doubted_seconds) if self.kind == "wall" else 0
        if jump and stated > now + jump // 2:  # its sender goes by the clock that is doubted, which may well be right
            if confirming:
                self.unix_time.confirm(stated + (state.shop.timebase.epoch or 0))
            stated = min(stated - jump, now) if confirming else stated - jump
        refuse_far_ahead(stated, now, self._max_ahead, state.shop.timebase, " (the setting `max_ahead`)")
        return min(stated, now) if self.kind == "wall" else stated

    def _system_now(self, state: State) -> int:
        if self.kind == "events":
            return state.now
        return int(self.unix_time()) - (state.shop.timebase.epoch or 0)
