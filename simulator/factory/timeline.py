"""Keeps simulated time, in whole seconds."""

from collections.abc import Callable, Generator
from typing import Any, TypeVar

import simpy

from retakt.shop.model.timebase import FOREVER

Result = TypeVar("Result")
Process = Generator[simpy.Event, Any, Result]


class Timeline(simpy.Environment):
    """SimPy's environment, with the instant as a whole number."""

    def __init__(self, now: int) -> None:
        super().__init__(now)
        self.instant = now

    def run_next_instant(self) -> None:
        """Do all that happens at the next instant at which anything does."""
        self.instant = int(self.peek())
        while self.peek() == self.instant:
            self.step()

    def call_at(self, instant: int, action: Callable[[], object]) -> None:
        """Call the action at that instant: at once if it is past, and never if it is FOREVER."""

        def call(_: simpy.Event) -> None:
            action()

        if instant < FOREVER:
            self.timeout(max(instant - self.instant, 0)).callbacks.append(call)
