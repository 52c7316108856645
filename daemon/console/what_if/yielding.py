"""Makes the searches for what-ifs and advice yield to real events."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

Found = TypeVar("Found")

_POLL_SECONDS = 0.02


class CrowdedOutError(Exception):
    """Raised when events kept the daemon busy for too long, or when nobody waits for the answer any more."""


class _WhenBusy(threading.Event):
    """Acts as a stop event that sets itself once the daemon is busy. A search checks it between its time slices."""

    def __init__(self, busy: Callable[[], bool]) -> None:
        super().__init__()
        self._busy = busy

    def is_set(self) -> bool:
        if self._busy():
            self.set()
        return super().is_set()


class YieldingToEvents:
    """Runs work only while the daemon has no real event to answer. It gives up after `patience` seconds of delay."""

    def __init__(self, busy: Callable[[], bool], patience: float) -> None:
        self.given_up = threading.Event()
        self._busy = busy
        self._patience = patience

    def in_turn(self, work: Callable[[threading.Event], Found]) -> Found:
        """Run `work` once the daemon is idle, and return its result. Raises CrowdedOutError.

        `work` must end soon after the event that it is given is set. It is then started again later.
        """
        while not self.given_up.is_set():
            began = time.monotonic()
            if self._busy():
                self.given_up.wait(_POLL_SECONDS)
            else:
                stop = _WhenBusy(lambda: self._busy() or self.given_up.is_set())
                found = work(stop)
                if not stop.wait(0):
                    return found
            self._patience -= time.monotonic() - began
            if self._patience <= 0:
                break
        raise CrowdedOutError
