"""Finds the time in which a machine or a mounted tool is serviced."""

from collections.abc import Sequence

from ...model.schedule import Service
from ..columns import Columns, Whole, whole
from ..obstacles import MachineUse, span_array


def machine_use(columns: Columns, services: Sequence[Service]) -> MachineUse | None:
    """Give the stretches in which machines are serviced."""
    places = {name: place for place, name in enumerate(columns.state.shop.machines)} if services else {}
    known = [service for service in services if service.machine in places]
    if not known:
        return None
    begin, end = span_array([(service.start, service.end) for service in known], columns.now).T
    return MachineUse("maintenance", "service", whole([places[str(one.machine)] for one in known]), begin, end)


def tool_services(services: Sequence[Service], tool: str, now: int) -> Whole:
    """Give the stretches in which one tool is serviced."""
    return span_array([(service.start, service.end) for service in services if service.resource == tool], now)
