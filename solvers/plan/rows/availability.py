"""When machines can take on more work, and what is to spare of resources and materials, given all that is fixed."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate

import numpy as np

from retakt.shop.model.factory import SetUpFor
from retakt.shop.model.options import output_of
from retakt.shop.model.rules.people import setup_end
from retakt.shop.model.rules.tools import outages
from retakt.shop.model.state import State

from ...problem import CONSUMES, LEVEL, MACHINE, NONE, PREPARED, RESOURCE, Array
from .open_order import FixedWork
from .setup_tables import NO_TABLE
from .task_rows import Numbering, joined, packer

FINEST_SCALE = 9
"""A material is counted in whole units of a billionth, or coarser where there is too much of it for that."""

_machine = packer(MACHINE)


def machine_rows(
    state: State,
    numbering: Numbering,
    left: Mapping[str, SetUpFor | None],
    running: Iterable[FixedWork],
    in_setup: Sequence[FixedWork],
) -> Array:
    """Return the machines' rows. `in_setup` is among the tasks, and other setups are given up."""
    free = dict.fromkeys(state.machines, state.now)
    family = {
        name: numbering.family_on(name, left.get(name, machine.family)) for name, machine in state.machines.items()
    }
    for operation, _ in running:
        free[operation.machine] = max(free[operation.machine], operation.end)
    for work in in_setup:
        machine = work.operation.machine
        free[machine], family[machine] = max(free[machine], setup_end(state, work.operation)), PREPARED
    rows = []
    for name, spec in state.shop.machines.items():
        unlimited = spec.unlimited
        table = NO_TABLE if unlimited else numbering.setups.tables.get(spec.setups, NO_TABLE)
        row = _machine(
            free=0 if unlimited else free[name] - state.now,
            setup_table=table.entries,
            setup_places=table.places,
            table_families=table.families,
            price=state.shop.objective.cost * spec.rate,
            batch=spec.batch or 0,
            family=NONE if unlimited else family[name],
            anticipatory=state.shop.setup_table(name).anticipatory,
            unlimited=unlimited,
        )
        rows.append(row)
    return joined(MACHINE, rows)


def supplies(
    state: State, needs: Array, amounts: Array, running: Sequence[FixedWork], in_setup: Sequence[FixedWork]
) -> list[Counter[int]]:
    """Return how each resource, and then each material, changes at each time from now. Fills in `needs`' units."""
    changes, scales = _spare_units(state, running, in_setup), [1.0] * len(state.resources)
    if state.shop.materials:
        asked = np.bincount(needs["resource"], amounts, len(scales) + len(state.shop.materials))[len(scales) :]
        for moves, wanted in zip(_stock_moves(state, running), asked.tolist(), strict=True):
            turnover = 1 + wanted + sum(abs(amount) for _, amount in moves)
            scales.append(10.0 ** min(FINEST_SCALE, np.floor(np.log10(2**52 / turnover))))
            changes.append(Counter())
            for time, amount in moves:
                changes[-1][time] += int(_whole(amount * scales[-1]))
    scaled = amounts * np.array(scales)[needs["resource"]]
    needs["units"] = np.where(needs["kind"] == CONSUMES, -_whole(-scaled), _whole(scaled))
    return changes


def resource_rows(changes: Iterable[Counter[int]]) -> tuple[Array, Array]:
    """Return the problem's resources and their levels."""
    resources, levels = [], list[tuple[int, int]]()
    for change in changes:
        times = sorted(change)
        resources.append((len(levels), len(levels) + len(times)))
        levels += zip(times, accumulate(change[time] for time in times), strict=True)
    return np.array(resources, RESOURCE), np.array(levels, LEVEL)


def _whole(units: Array | float) -> Array:
    """Round in the stock's favour, so that three thirds of it can be taken."""
    return np.ceil(np.subtract(units, 0.01))


def _spare_units(state: State, running: Sequence[FixedWork], in_setup: Sequence[FixedWork]) -> list[Counter[int]]:
    """Return, by resource, how its spare units change at each time from now."""
    changes = {name: Counter({0: state.resources[name].capacity}) for name in state.shop.resources}
    for name, resource in state.resources.items():
        if resource.until is not None:
            changes[name][max(0, resource.until - state.now)] += resource.later_capacity - resource.capacity
        for begin, end in outages(state, name):
            most = max(resource.capacity, resource.lasting_capacity)
            changes[name][max(0, begin - state.now)] -= most
            changes[name][max(0, end - state.now)] += most
    held: dict[tuple[Hashable, str, int, int], int] = {}  # a batch holds the most that any member needs
    for holder, needs, begin, end in _holdings(state, running, in_setup) if changes else ():
        for name, units in needs.items():
            if not state.shop.resources[name].mounted:
                held[holder, name, begin, end] = max(units, held.get((holder, name, begin, end), 0))
    for (_, name, begin, end), units in held.items():
        changes[name][max(0, begin - state.now)] -= units
        changes[name][max(0, end - state.now)] += units
    return list(changes.values())


def _holdings(
    state: State, running: Sequence[FixedWork], in_setup: Sequence[FixedWork]
) -> Iterator[tuple[Hashable, dict[str, int], int, int]]:
    for place, work in enumerate((*running, *in_setup)):
        operation, step = work
        holder = place if operation.batch is None else (operation.machine, operation.batch)
        if step.needs and place < len(running):
            yield (holder, "work"), step.needs, operation.start, operation.end
        if step.setup_needs and operation.setup:
            end = setup_end(state, operation)
            end = min(end, operation.start) if operation.state == "running" else end
            yield (holder, "setup"), step.setup_needs, operation.setup_start, end


def _stock_moves(state: State, running: Sequence[FixedWork]) -> Iterable[list[tuple[int, float]]]:
    """Return, by material, each time from now at which its stock changes, and by how much."""
    now = state.now
    moves = {
        name: [(0, state.materials[name].stock), *((each.at - now, each.quantity) for each in state.receipts(name))]
        for name in state.shop.materials
    }
    for operation, step in running:
        entry = state.orders[operation.order]
        for name, amount in output_of(entry, step).items():
            moves[name].append((max(0, operation.end - now), amount))
    return moves.values()
