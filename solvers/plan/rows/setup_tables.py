"""The shop's setup tables as one array, each over only the families that it names.

A table has a row for a PREPARED machine, one for a machine with no family, one for each family that it names, and
one that all other families share. `timing.setups` reads it.
"""

from dataclasses import dataclass
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from retakt.shop.model.factory import SetupTable

from ...problem import FORBIDDEN, NONE, PREPARED, USUAL, Array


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
    families: dict[str, int]  # those that any table names
    tables: dict[str, TableOffsets]
    times: Array
    flags: Array
    places: Array  # by table and family: its place among the table's own families, or their number if it is not one
    grain: int


_latest: SetupArrays | None = None


def setup_arrays(tables: dict[str, SetupTable]) -> SetupArrays:
    """Events never change the tables, so the last answer is kept."""
    global _latest
    arrays = _latest
    if arrays is None or arrays.source is not tables:
        arrays = _latest = _build(tables)
    return arrays


def _build(tables: dict[str, SetupTable]) -> SetupArrays:
    named = {name: table.families() for name, table in tables.items()}
    families = {family: index for index, family in enumerate(dict.fromkeys(chain(*named.values())))}
    size = sum((len(own) + 3) * (len(own) + 1) for own in named.values())
    times, flags = np.zeros(size, np.int32), np.zeros(size, np.uint8)
    places, offsets, begin = np.empty((len(tables), len(families) + 3), np.int32), {}, 0
    for number, (name, own) in enumerate(named.items()):
        shape = len(own) + 3, len(own) + 1
        block = slice(begin, begin + shape[0] * shape[1])
        _fill(times[block].reshape(shape), flags[block].reshape(shape), tables[name], dict(zip(own, count())))
        places[number, :2], places[number, 2:] = (PREPARED, NONE), len(own)
        places[number, [2 + families[family] for family in own]] = range(len(own))
        offsets[name] = TableOffsets(begin + shape[1], number * places.shape[1] + 2, len(own))
        begin = block.stop
    return SetupArrays(tables, families, offsets, times, flags, places.ravel(), int(np.gcd.reduce(times)))


def _fill(times: Array, flags: Array, table: SetupTable, families: dict[str, int]) -> None:
    times[2:], flags[1:] = table.default, USUAL
    np.fill_diagonal(times[2:-1, :-1], 0)
    np.fill_diagonal(flags[2:-1, :-1], 0)
    for row, entries in ((1, table.initial), *((2 + families[name], row) for name, row in table.between.items())):
        columns = [families[name] for name in entries]
        times[row, columns], flags[row, columns] = np.array(list(entries.values()), np.int32), 0
    for name, others in table.forbidden.items():
        flags[2 + families[name], [families[other] for other in others]] |= FORBIDDEN
