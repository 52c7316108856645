"""Explains waits for people, vessels and tools, for an order's `why` and for the load. Each rule has one file."""

from collections.abc import Sequence

from ...model.schedule import Service
from ..columns import Columns
from ..obstacles import MachineUse
from . import blocking, services


def machine_uses(columns: Columns, planned: Sequence[Service]) -> list[MachineUse]:
    """List what takes machines beside their setups and work."""
    return [use for use in (blocking.machine_use(columns), services.machine_use(columns, planned)) if use]
