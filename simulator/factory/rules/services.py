"""Keeps the counters by which machines and mounted tools become due for a service."""

from collections.abc import Iterator
from typing import NamedTuple

from retakt.shop.model.factory import ServiceRule
from retakt.shop.model.rules.services import counter_after_begun_work
from retakt.shop.model.state import State

from ..jobs import Load
from .tools import Tools

_ROUNDING = 1e-9


class Equipment(NamedTuple):
    """Names a machine, or else a mounted tool."""

    machine: str | None = None
    resource: str | None = None


class Counters:
    """Holds how much each machine and tool has been used since its last service."""

    def __init__(self, state: State, tools: Tools) -> None:
        shop = state.shop
        rules = {Equipment(machine=name): spec.service for name, spec in shop.machines.items() if not spec.unlimited}
        rules |= {Equipment(resource=name): spec.service for name, spec in shop.resources.items()}
        self.rules: dict[Equipment, ServiceRule] = {equipment: rule for equipment, rule in rules.items() if rule}
        self.used = {equipment: counter_after_begun_work(state, *equipment) for equipment in self.rules}
        self._tools = tools

    def due_before(self, machine: str, load: Load, work: int) -> list[Equipment]:
        """List what must be serviced first, because a run of that working time would take it past its limit."""
        return [
            equipment
            for equipment, use in self._uses(machine, load, work)
            if self.used[equipment] and self.used[equipment] + use > self.rules[equipment].limit * (1 + _ROUNDING)
        ]

    def count(self, machine: str, load: Load, units: float, work: int) -> None:
        """Add a run that has ended, after that many units and that much working time, to the counters."""
        for equipment in self._used_by(machine, load):
            self.used[equipment] += self.rules[equipment].use(units, work)

    def excess(self, machine: str, load: Load, work: int) -> int | None:
        """Return the working time by which the run alone is over a limit, or None if a service makes room for it."""
        limits = ((self.rules[equipment].limit, use) for equipment, use in self._uses(machine, load, work))
        over = (int(work * (use - limit) / use + 0.5) for limit, use in limits if use > limit * (1 + _ROUNDING))
        return max(over, default=None)

    def _uses(self, machine: str, load: Load, work: int) -> Iterator[tuple[Equipment, float]]:
        for equipment in self._used_by(machine, load):
            yield equipment, self.rules[equipment].use(units_to_work(load), work)

    def _used_by(self, machine: str, load: Load) -> list[Equipment]:
        tools = (Equipment(resource=name) for name in self._tools.needed_by(load))
        return [equipment for equipment in (Equipment(machine), *tools) if equipment in self.rules]


def units_to_work(load: Load) -> float:
    """Return the units that these tasks have yet to make."""
    return sum(lot.quantity if (lot := task.lot).rest is None else lot.rest.units for task in load)
