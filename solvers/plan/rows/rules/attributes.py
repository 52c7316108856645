"""Setups by attributes. The engine knows only families, so each variant of a family becomes a family of its own."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from retakt.shop.measures.objective import families_left
from retakt.shop.model.factory import Route, SetUpFor, SetupTable, Shop, Step, Variant, attribute_of
from retakt.shop.model.state import State

from ....problem import FORBIDDEN, USUAL, Array


class SetupClass(NamedTuple):
    """All that a setup to a step depends on."""

    variant: Variant  # with only the attributes that some table names
    own_setup: int | None


class SetupClasses:
    """The classes that each table's machines may meet. Machines with no table are listed under None."""

    def __init__(self, state: State) -> None:
        self._shop: Shop = state.shop
        self._attributes = {name for table in state.shop.setups.values() for name in table.by}
        self._read: dict[int, tuple[Route, ...]] = {}  # holding the routes keeps their `id` their own
        self.by_table: dict[str | None, dict[SetupClass, None]] = {}
        self._by_variant: dict[tuple[str | None, Variant], SetupClass] = {}
        self.take_in(state)

    def take_in(self, state: State) -> bool:
        """Add the classes of the state's products, orders and machines. Returns whether one of them is new."""
        if not self._attributes:
            return False
        known = sum(map(len, self.by_table.values()))
        for step in self._unread_steps(state):
            if isinstance(own := self.of_step(step), SetupClass):
                for machine in step.machines:
                    self._add(machine, own)
        present = [(name, machine.family) for name, machine in state.machines.items()]
        for machine, family in (*present, *families_left(state, list(state.orders.values())).items()):
            variant = self._reduced(family, [machine]) if family else None
            if isinstance(variant, Variant) and (self._shop.machines[machine].setups, variant) not in self._by_variant:
                self._add(machine, SetupClass(variant, None))
        return sum(map(len, self.by_table.values())) > known

    def of_step(self, step: Step) -> SetupClass | str:
        """Return the step's class, or its family if no machine of the step minds its attributes."""
        variant = self._reduced(step.set_up_for, list(step.machines)) if self._attributes else step.family
        return SetupClass(variant, step.setup) if isinstance(variant, Variant) else variant

    def of_machine(self, machine: str, set_up_for: SetUpFor) -> SetupClass | str:
        """Return a class that stands for what the machine is set up for."""
        variant = self._reduced(set_up_for, [machine])
        return (
            self._by_variant[self._shop.machines[machine].setups, variant] if isinstance(variant, Variant) else variant
        )

    def _reduced(self, set_up_for: SetUpFor, machines: Sequence[str]) -> SetUpFor:
        if isinstance(set_up_for, str):
            return set_up_for
        named = tuple(pair for pair in set_up_for.attributes if pair[0] in self._attributes)
        matters = named and any(self._shop.setup_table(machine).by for machine in machines)
        return Variant(set_up_for.family, named) if matters else set_up_for.family

    def _add(self, machine: str, own: SetupClass) -> None:
        table = self._shop.machines[machine].setups
        self.by_table.setdefault(table, {})[own] = None
        self._by_variant.setdefault((table, own.variant), own)

    def _unread_steps(self, state: State) -> Iterator[Step]:
        for owner in (*state.shop.products.values(), *(entry.order for entry in state.orders.values())):
            if id(owner.routes) not in self._read:
                self._read[id(owner.routes)] = owner.routes
                yield from (step for route in owner.routes for step in route.steps)


def with_classes(
    times: Array, flags: Array, table: SetupTable, families: dict[str, int], classes: Sequence[SetupClass]
) -> tuple[Array, Array]:
    """Return a table's times and flags with a row and a column for each class, after those of its families."""
    columns = np.array([*range(len(families)), *(families[each.variant.family] for each in classes), len(families)])
    grid = np.ix_([0, 1, *(columns + 2)], columns)
    times, flags, own = times[grid].astype(np.int64), flags[grid], np.s_[1:, len(families) : -1]
    if not table.by:
        return times, flags
    setups = np.array([-1 if each.own_setup is None else each.own_setup for each in classes])
    times[own] = np.where((flags[own] & USUAL > 0) & (setups >= 0), setups, times[own])
    flags[own] &= FORBIDDEN
    for name, part in table.by.items():
        after = [attribute_of(each.variant, name) for each in classes]
        values = {value: place for place, value in enumerate(dict.fromkeys([None, *after]))}
        part_times = np.array([[0 if to is None else part.time(at, to) for to in values] for at in values])
        part_flags = np.array([[FORBIDDEN * part.forbids(at, to) for to in values] for at in values], np.uint8)
        places = [values[value] for value in after]
        grid = np.ix_([0] * (1 + len(families)) + places + [0], places)
        times[own] = (np.add if table.combine == "sum" else np.maximum)(times[own], part_times[grid])
        flags[own] |= part_flags[grid]
    return times, flags
