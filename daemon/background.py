"""A search in a thread of its own."""

import math
import threading
import time
from collections.abc import Callable

from retakt.shop.schedule import Schedule
from retakt.shop.state import State
from retakt.solvers.planner import Planner


class BackgroundSearch:
    """Leaves its news in its attributes, and calls `wake` each time there is some."""

    def __init__(
        self,
        planner: Planner,
        state: State,
        deadline: float,
        wake: Callable[[], None],
        *,
        floor_moves: bool,
        after: "BackgroundSearch | None",
    ) -> None:
        self.improved: Schedule | None = None
        self.result: Schedule | None = None
        self.error: Exception | None = None
        self.moves = 0
        self.done = False
        self._stop = threading.Event()
        self._wake = wake
        self._before = after._thread if after else None
        self._thread: threading.Thread = threading.Thread(
            target=self._run, args=(planner, state, deadline, floor_moves), name="search", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()

    def join(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def take_improved(self) -> Schedule | None:
        schedule, self.improved = self.improved, None
        return schedule

    def _run(self, planner: Planner, state: State, deadline: float, floor_moves: bool) -> None:
        if self._before:
            self._before.join()  # the planner serves one search at a time
            self._before = None
        try:
            if not self._stop.is_set():
                seconds = max(0.0, deadline - time.monotonic())
                hold = math.ceil(seconds) + 1 if floor_moves else 0
                self.result = planner.improve(state, seconds, stop=self._stop, hold=hold, on_improved=self._offer)
                self.moves = planner.moves
        except Exception as error:
            self.error = error
        self.done = True
        self._wake()

    def _offer(self, schedule: Schedule) -> None:
        self.improved = schedule
        self._wake()
