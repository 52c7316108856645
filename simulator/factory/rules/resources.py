"""Counts the units of crews and tools that are in use."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from retakt.shop.model.state import State

_Amount = TypeVar("_Amount", int, float)


class Pool:
    """Holds the units of every resource. Work takes all that it needs at once, so no two can block each other."""

    def __init__(self, state: State) -> None:
        self.capacity = {name: resource.capacity for name, resource in state.resources.items()}
        self._in_use = dict.fromkeys(self.capacity, 0)

    def has(self, needs: Mapping[str, int]) -> bool:
        """Tell whether all these units are free."""
        return all(self._in_use[name] + units <= self.capacity[name] for name, units in needs.items())

    def take(self, needs: Mapping[str, int]) -> None:
        """Mark these units as in use."""
        for name, units in needs.items():
            self._in_use[name] += units

    def give_back(self, needs: Mapping[str, int]) -> None:
        """Mark these units as free."""
        for name, units in needs.items():
            self._in_use[name] -= units


def most_of(needs: Iterable[Mapping[str, _Amount]]) -> dict[str, _Amount]:
    """Return what a batch needs: of each resource or skill, the most that any member needs."""
    most: dict[str, _Amount] = {}
    for one in needs:
        for name, units in one.items():
            most[name] = max(units, most.get(name, 0))
    return most
