"""Runs the search in a thread of its own, and paces the further rounds that it makes while the floor is quiet."""

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError

from retakt.shop.errors import RetaktError
from retakt.shop.model.schedule import Schedule
from retakt.solvers.plan.decoding import Plan
from retakt.solvers.planner import Planner

from ..monitoring import logs
from ..monitoring.metrics import Metrics

QUIET_ROUNDS = (2, 4, 8, 12)
"""The length of each round of the quiet search, in budgets. The last repeats."""
FRUITLESS_ROUNDS = 5
"""After so many in a row with nothing worth publishing, it rests until the floor changes."""
_QUIET_AFTER_SECONDS = 0.2
_LOWER_PRIORITY = 10


class QuietRounds:
    """Chooses how long each quiet round lasts: short at first for an early gain, then longer for a better search."""

    def __init__(self, budget: float) -> None:
        """Set the budget that the rounds are multiples of. With a budget of 0 there are no rounds."""
        self._budget = budget
        self.begin_anew()

    def begin_anew(self) -> None:
        """Start again with the shortest round, because the floor has changed."""
        self._rounds = self._fruitless = 0
        self._since = time.monotonic()

    def rest(self) -> None:
        """Make no more rounds until the floor changes."""
        self._fruitless = FRUITLESS_ROUNDS

    def next_round(self) -> float:
        """Return the length of the next round in seconds, or 0 if none is due."""
        if self._fruitless >= FRUITLESS_ROUNDS or time.monotonic() - self._since < _QUIET_AFTER_SECONDS:
            return 0
        return self._budget * QUIET_ROUNDS[min(self._rounds, len(QUIET_ROUNDS) - 1)]

    def round_ended(self, *, gained: bool) -> None:
        """Record the end of a round. `gained` says whether it led to a new schedule."""
        self._rounds, self._fruitless = self._rounds + 1, 0 if gained else self._fruitless + 1


class _Run:
    """Holds the results of one search, which its thread writes here."""

    def __init__(self, target: Callable[["_Run"], None]) -> None:
        self.improved: Schedule | None = None
        self.result: Schedule | None = None
        self.error: Exception | None = None
        self.done = False
        self.stop = threading.Event()
        self.thread = threading.Thread(target=target, args=(self,), name="search", daemon=True)


class Searcher:
    """Runs one search at a time, and calls `wake` when it has a result. No search starts while `is_behind`."""

    def __init__(
        self, planner: Planner, metrics: Metrics, wake: Callable[[], None], is_behind: Callable[[], bool]
    ) -> None:
        self.running = False  # a search has been started, and is neither stopped nor collected
        self._planner, self._metrics, self._wake, self._is_behind = planner, metrics, wake, is_behind
        self._last: _Run | None = None

    @property
    def done(self) -> bool:
        """Return whether the search has ended, so that `collect` would return at once."""
        return self._last is None or self._last.done

    def start(self, origin: Plan, deadline: float, floor_moves: bool, *, in_the_quiet: bool = False) -> None:
        """Search from this repair until the deadline by `time.monotonic`.

        What a floor that moves begins meanwhile is held fixed.
        """
        before = self._last and self._last.thread
        self.stop()

        def search(run: _Run) -> None:
            if before:
                before.join()  # the planner serves one search at a time
            if in_the_quiet:
                _lower_this_threads_priority()
            self._search(run, origin, deadline, floor_moves, in_the_quiet)

        self._last, self.running = _Run(search), True
        self._last.thread.start()

    def stop(self, wait: float = 0) -> None:
        """Stop the search, and wait up to `wait` seconds for its thread. Any thread may call this."""
        self.running = False
        if (run := self._last) is not None:
            run.stop.set()
            if wait:
                run.thread.join(wait)

    def take_improved(self) -> Schedule | None:
        """Return the best schedule so far, unless it has been taken already."""
        if self._last is None:
            return None
        schedule, self._last.improved = self._last.improved, None
        return schedule

    def collect(self) -> Schedule | None:
        """Wait for the search to end, and return its result, or None if it failed or never ran.

        Its schedules have no `changes` or `orders`.
        """
        assert self._last is not None
        run, self.running = self._last, False
        run.thread.join()
        if run.error:
            self._metrics.solver_errors.inc()
            cause = None if isinstance(run.error, RetaktError) else run.error
            logs.error("the search failed, so the repair stands", cause, reason=str(run.error))
        return run.result

    def _search(self, run: _Run, origin: Plan, deadline: float, floor_moves: bool, in_the_quiet: bool) -> None:
        def offer(schedule: Schedule) -> None:
            run.improved = schedule
            self._wake()

        try:
            if not run.stop.is_set() and not self._is_behind():
                seconds = max(0.0, deadline - time.monotonic())
                hold, on_improved = math.ceil(seconds) + 1 if floor_moves else 0, None if in_the_quiet else offer
                state = origin.remaining.state
                run.result = self._planner.improve(
                    state,
                    seconds,
                    stop=run.stop,
                    hold=hold,
                    on_improved=on_improved,
                    describe=False,
                    start=origin,
                    cancel=True,
                )
        except CancelledError:
            pass
        except Exception as error:
            run.error = error
        self._metrics.search_moves.inc(self._planner.moves)
        self._planner.moves = 0
        run.done = True
        self._wake()


def _lower_this_threads_priority() -> None:
    """Lower the priority of this thread and of the workers that it starts. Only Linux can do that."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            thread = threading.get_native_id()
            os.setpriority(os.PRIO_PROCESS, thread, os.getpriority(os.PRIO_PROCESS, thread) + _LOWER_PRIORITY)
