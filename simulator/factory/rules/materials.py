"""Keeps the stock of materials, so that no step starts without what it consumes."""

from collections.abc import Mapping

from retakt.shop.model.state import State

from ..jobs import Load

_TOLERANCE = 1e-6


class Storeroom:
    """Holds the stock of every material, and the receipts that are still to come."""

    def __init__(self, state: State) -> None:
        self.stock = {name: material.stock for name, material in state.materials.items()}
        self.coming = {name: list(state.receipts(name)) for name in state.materials}

    def covers(self, load: Load) -> bool:
        """Tell whether the stock is enough for these tasks to start."""
        return not self.stock or all(self.stock[name] >= used - _TOLERANCE for name, used in _consumed(load).items())

    def supply(self, load: Load) -> None:
        """Take out what these tasks consume. A step that is begun again has had its materials."""
        for name, amount in _consumed(load).items():
            self.stock[name] -= amount

    def add(self, amounts: Mapping[str, float], units: float = 1) -> None:
        """Put in that many times these amounts."""
        for name, amount in amounts.items():
            self.stock[name] += amount * units


def _consumed(load: Load) -> dict[str, float]:
    amounts: dict[str, float] = {}
    for task in load:
        for name, each in task.step.consumes.items():
            if not task.lot.supplied:
                amounts[name] = amounts.get(name, 0) + each * task.lot.quantity
    return amounts
