"""Hears machines' own messages on a connection of its own, and submits the events that they amount to."""

from collections.abc import Sequence
from typing import Any

from retakt.daemon.signals.rules import SignalRule


async def listen(rules: Sequence[SignalRule], broker: Any, plant: Any) -> None:
    """Run until cancelled."""
    raise NotImplementedError("signal rules are not followed yet")
