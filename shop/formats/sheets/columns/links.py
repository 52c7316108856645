"""Finds columns whose cells name other steps of the same order, as predecessors or successors."""

from typing import NamedTuple

from ..tables.choices import as_keys, ignoring_choices
from ..tables.reader import Reader
from ..tables.tables import Header, Table
from ..values.cells import is_blank, linked_names, read_name, step_name
from ..words.headings import IGNORE
from ..words.measures import tokens
from ..words.vocabulary import NEXT, PREVIOUS, folded

_OWNERS_TO_JUDGE_BY = 300


class _Links(NamedTuple):
    """Summarises which rows of their own order a column's cells name."""

    distances: set[int]  # in rows, to each that is named
    known: int
    unknown: int
    has_lists: bool


def settle_links(table: Table, reader: Reader) -> None:
    """Read a column as predecessors or successors if its header and its cells agree, and ask if only its cells do."""
    if table.kind != "routings" or {"predecessors", "successors"} & table.headers.keys():
        return
    free = [header for header in table.columns if header.key in (None, "after") and header not in table.meta.values()]
    free = [header for header in free if not header.stated and not (header.sense and header.sense.key == IGNORE)]
    owners = table.rows_by_owner() if free else []
    for header in free:
        links, words = _links(table, header, owners), set(map(folded, tokens(header.text[:100])))
        if links is None or links.known <= links.unknown or (header.key and _names_orders(table, header, owners)):
            continue
        key = "predecessors" if header.key or words & PREVIOUS else "successors" if words & NEXT else None
        if key and key not in table.headers:
            header.key, header.sense = key, None
        elif not links.unknown and (links.has_lists or not (links.distances <= {-1} or links.distances <= {1})):
            choices = as_keys(table, ("predecessors", "successors", "other_machines")) | ignoring_choices(table)
            text = "this names other steps of the same order; what are they to it?"
            reader.ask_about(table, header, text, choices, None if links.has_lists else IGNORE)


def _links(table: Table, header: Header, owners: list[list[int]]) -> _Links | None:
    """Match a column's cells with the steps of their order. Return None if a cell names its own row."""
    headers = table.headers
    naming = [headers[key] for key in ("step", "position", "machine", "centre") if key in headers]
    filled = (rows for rows in owners if any(not is_blank(table.cell(row, header)) for row in rows))
    distances, known, unknown, has_lists = set[int](), 0, 0, False
    for _, rows in zip(range(_OWNERS_TO_JUDGE_BY), filled, strict=False):
        places: dict[str, set[int]] = {}
        for place, row in enumerate(rows):
            for cell in (cell for each in naming if (cell := table.cell(row, each)) is not None):
                places.setdefault(step_name(read_name(cell)), set()).add(place)
        for place, row in enumerate(rows):
            cell = table.cell(row, header)
            names = [] if cell is None else linked_names(read_name(cell), places)
            has_lists |= len(names) > 1
            for name in names:
                if places.get(name) == {place}:
                    return None
                others = [other - place for other in places.get(name, ()) if other != place]
                distances.update(sorted(others, key=abs)[:1])
                known, unknown = known + bool(others), unknown + (not others)
    return _Links(distances, known, unknown, has_lists)


def _names_orders(table: Table, header: Header, owners: list[list[int]]) -> bool:
    """Return whether a column names orders and not steps: all its names are orders, and it is constant in an order."""
    if "order" not in table.headers:
        return False
    orders = {step_name(read_name(cell)) for cell in table.distinct(table.headers["order"])}
    names = {name for cell in table.distinct(header) for name in linked_names(read_name(cell), orders)}
    return names <= orders and all(len({table.cell(row, header) for row in rows} - {None}) < 2 for rows in owners)
