"""What time it is in the shop."""

import time
from collections.abc import Callable

from retakt.shop.model.event_times import refuse_far_ahead
from retakt.shop.model.limits import MAX_AHEAD
from retakt.shop.model.state import State

from ..plant import Clock

_DEFAULT_MAX_AHEAD = {"wall": 300, "events": MAX_AHEAD}


class ShopClock:
    """The real time, or that of the latest event."""

    def __init__(self, kind: Clock, max_ahead: float | None = None, unix_time: Callable[[], float] = time.time) -> None:
        self.kind = kind
        self.unix_time = unix_time
        self._max_ahead = _DEFAULT_MAX_AHEAD[kind] if max_ahead is None else max_ahead

    def now(self, state: State) -> int:
        """Never before `state.now`: if the system clock is set back, the shop's stands still until it catches up."""
        return max(state.now, self._system_now(state))

    def behind(self, state: State) -> int:
        """By how many seconds the system clock lags the shop's."""
        return self.now(state) - self._system_now(state)

    def time_of(self, stated: int | None, state: State, now: int) -> int:
        """When an event is taken to happen. By the wall clock that is never in the future."""
        if stated is None:
            return now
        refuse_far_ahead(stated, now, self._max_ahead, state.shop.timebase, " (the setting `max_ahead`)")
        return min(stated, now) if self.kind == "wall" else stated

    def _system_now(self, state: State) -> int:
        if self.kind == "events":
            return state.now
        return int(self.unix_time()) - (state.shop.timebase.epoch or 0)
