"""Finds the operations whose setup must mount a tool."""

from collections.abc import Iterable

from ..model.options import step_of
from ..model.rules.tools import last_machine
from ..model.schedule import Operation, Service
from ..model.state import Key, State


def mounting_steps(state: State, waiting: Iterable[Operation], services: Iterable[Service]) -> set[Key]:
    """Return the waiting operations that need a tool which was last on another machine, or was serviced since."""
    shop = state.shop
    found: set[Key] = set()
    places = {name: last_machine(state, name) for name, resource in shop.resources.items() if resource.mounted}
    if not places:
        return found
    returns: dict[str, list[int]] = {name: [] for name in places}
    for service in sorted(services, key=lambda service: -service.end):
        if service.resource in returns:
            returns[service.resource].append(service.end)
    for operation in sorted(waiting, key=lambda operation: (operation.setup_start, operation.end)):
        for name in shop.mounted_tools(step_of(state.orders[operation.order].order, operation)):
            serviced = False
            while returns[name] and returns[name][-1] <= operation.setup_start:
                returns[name].pop()
                serviced = True
            if serviced or places[name] not in (None, operation.machine):
                found.add((operation.order, operation.step))
            places[name] = operation.machine
    return found
