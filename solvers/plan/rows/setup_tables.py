"""The shop's setup tables as one array, each over only the families that it names.

A table has a row for a PREPARED machine, one for a machine with no family, one for each family that it names, and
one that all other families share. `timing.setups` reads it.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from retakt.shop.model.factory import NO_SETUPS, SetupTable
from retakt.shop.model.limits import MAX_TABLE_SETUP

from ...problem import FORBIDDEN, NONE, PREPARED, USUAL, Array
from .rules.attributes import SetupClass, with_classes


class TableOffsets(NamedTuple):
    """Where one table stands in the arrays."""

    entries: int  # in `times` and `flags`: where its row for no family begins
    places: int  # in `places`: its entry for family 0, which follows those for PREPARED and NONE
    families: int  # how many it names


NO_TABLE = TableOffsets(NONE, 0, 0)


@dataclass(frozen=True)
class SetupArrays:
    """All tables of one shop."""

    source: dict[str, SetupTable]
    families: dict[Hashable, int]  # those that any table names, and the classes of setups by attributes
    tables: dict[str | None, TableOffsets]  # None: for machines without a table, if they meet such classes
    times: Array
    flags: Array
    places: Array  # by table and family: its place among the table's own families, or their number if it is not one
    grain: int


_latest: SetupArrays | None = None


def setup_arrays(tables: dict[str, SetupTable], classes: dict[str | None, dict[SetupClass, None]]) -> SetupArrays:
    """Return the arrays of the tables. Without classes no event changes them, so the last answer is kept."""
    global _latest
    if classes:
        return _build(tables, classes)
    arrays = _latest
    if arrays is None or arrays.source is not tables:
        arrays = _latest = _build(tables, {})
    return arrays


def _build(source: dict[str, SetupTable], classes: dict[str | None, dict[SetupClass, None]]) -> SetupArrays:
    tables = {name: source.get(name or "", NO_SETUPS) for name in (*source, *classes)}
    bases = {
        name: dict(
            zip(dict.fromkeys([*table.families(), *(each.variant.family for each in classes.get(name, ()))]), count())
        )
        for name, table in tables.items()
    }
    named: dict[str | None, list[Hashable]] = {name: [*own, *classes.get(name, ())] for name, own in bases.items()}
    families = {family: index for index, family in enumerate(dict.fromkeys(chain(*named.values())))}
    size = sum((len(own) + 3) * (len(own) + 1) for own in named.values())
    times, flags = np.zeros(size, np.int32), np.zeros(size, np.uint8)
    places, offsets, begin = np.empty((len(tables), len(families) + 3), np.int32), {}, 0
    for number, (name, own) in enumerate(named.items()):
        shape = len(own) + 3, len(own) + 1
        block = slice(begin, begin + shape[0] * shape[1])
        own_times, own_flags = times[block].reshape(shape), flags[block].reshape(shape)
        plain = np.s_[: len(bases[name]) + 3, : len(bases[name]) + 1]
        _fill(own_times[plain], own_flags[plain], tables[name], bases[name])
        if name in classes:
            wider = with_classes(own_times[plain], own_flags[plain], tables[name], bases[name], list(classes[name]))
            own_times[:], own_flags[:] = np.minimum(wider[0], MAX_TABLE_SETUP), wider[1]
        places[number, :2], places[number, 2:] = (PREPARED, NONE), len(own)
        places[number, [2 + families[family] for family in own]] = range(len(own))
        offsets[name] = TableOffsets(begin + shape[1], number * places.shape[1] + 2, len(own))
        begin = block.stop
    return SetupArrays(source, families, offsets, times, flags, places.ravel(), int(np.gcd.reduce(times)))


def _fill(times: Array, flags: Array, table: SetupTable, families: dict[str, int]) -> None:
    times[2:], flags[1:] = table.default, USUAL
    np.fill_diagonal(times[2:-1, :-1], 0)
    np.fill_diagonal(flags[2:-1, :-1], 0)
    for row, entries in ((1, table.initial), *((2 + families[name], row) for name, row in table.between.items())):
        columns = [families[name] for name in entries]
        times[row, columns], flags[row, columns] = np.array(list(entries.values()), np.int32), 0
    for name, others in table.forbidden.items():
        flags[2 + families[name], [families[other] for other in others]] |= FORBIDDEN
