"""Reads the machines and work centres from the machines sheet or, without one, from the routings."""

from collections.abc import Iterable
from typing import Any

from ....model.limits import MAX_MACHINES
from ...syntax.problems import shown
from ..tables.reader import Reader, Row
from ..tables.tables import Table
from ..values.cells import is_blank, split_list
from ..words.vocabulary import folded
from ..work.owners import Owners
from ..work.spellings import MachineCells, Spellings

Document = dict[str, Any]

_KEYS = ("setups", "family", "calendar", "repair_time", "mtbf", "batch", "unlimited", "rate", "meta")
_CAPACITY_WORDS = ("capacity", "capacidade", "capacidad", "kapazitat", "kapazitaet", "capacite")
_MOST_BY_CAPACITY = 6  # a larger capacity could as well be hours a day, or a furnace's load


def listed_machines(tables: list[Table], reader: Reader) -> list[Document]:
    """Read the machines sheets. A row that gives a number of machines becomes a work centre with that many."""
    machines: list[Document] = []
    for table in tables:
        for row in reader.rows(table):
            reader.require(row, "machine", "centre")
            values = row.values
            if (name := values.get("machine") or values.get("centre")) is None:
                continue
            shared = {
                key: values[key]
                for key in _KEYS
                if values.get(key, 0) != 0 or (key in ("mtbf", "repair_time") and key in values)
            }
            if values.get("hourly_rate"):
                shared.setdefault("rate", values["hourly_rate"] * reader.unit / 3600)
            if not is_blank(values.get("feeds")):
                shared["feeds"] = split_list(values["feeds"])
            centre = values.get("centre") if values.get("centre") != name else None
            names = split_list(name) if centre else [name]
            count = _count(row, reader)
            if count > 1 and len(names) == 1:
                names, centre = _numbered(name, count), name
            for id in names:
                reader.spots["machines", len(machines)] = row
                machines.append({"id": id, **({"centre": centre} if centre else {}), **shared})
    return machines


def _count(row: Row, reader: Reader) -> int:
    count, header = row.values.get("machine_count", 1), row.table.headers.get("machine_count")
    if header is None or count in (0, 1):
        return 1
    is_vague = header.measure.unsure or (folded(header.text) in _CAPACITY_WORDS and not 0 < count <= _MOST_BY_CAPACITY)
    if not header.stated and (is_vague or count != int(count)):
        choices = {
            "machine_count": "it is the number of machines",
            "batch": "it is the room for a batch, as in a furnace",
            "ignore": "it is something else, such as hours a day",
        }
        reader.ask_about(row.table, header, f"what is the {count:g} in row {row.number + 1}?", choices)
    elif count != int(count) or not 0 < count <= MAX_MACHINES:
        reader.fail(row.spot("machine_count"), f"must be a whole number from 1 to {MAX_MACHINES:,}, not {count:g}")
    else:
        name = row.values.get("machine") or row.values.get("centre")
        if not header.stated and folded(header.text) in _CAPACITY_WORDS:
            reader.note(row.spot("machine_count"), f"{shown(name)} is taken to be {count:g} machines")
        return int(count)
    return 1


def _numbered(centre: str, count: int) -> list[str]:
    return [f"{centre}-{number}" for number in range(1, count + 1)]


def respell_feeds(machines: list[Document], names: Iterable[str], reader: Reader) -> None:
    """Spell the machines and centres that each machine feeds as they are listed."""
    spellings = Spellings("machine", reader, names)
    for machine in (machine for machine in machines if "feeds" in machine):
        place = f"what {shown(machine['id'])} feeds"
        machine["feeds"] = [spellings.usual(name, place.__str__) for name in machine["feeds"]]


def named_machines(cells: MachineCells, owners: Owners, reader: Reader) -> list[Document]:
    """Return the machines that the routings name, for a shop that has no machines sheet.

    If a row names only a work centre, that centre has the machines that other rows name beside it.
    """
    centres: dict[str, str] = {}
    counts: dict[str, int] = {}
    for owner in (*owners.orders.values(), *owners.products.values()):
        for row in owner.steps:
            values = row.values
            if "machine" in values and "centre" in values:
                centres.update(dict.fromkeys(values["machines"], values["centre"]))
            elif "machine_count" in values and len(values.get("machines", ())) == 1:
                name, count = values["machines"][0], _count(row, reader)
                if counts.setdefault(name, count) != count:
                    reader.fail(row.spot("machine_count"), f"another row gives {shown(name)} {counts[name]} machines")
    centres = {name: centre for name, centre in centres.items() if centre in cells.spots and centre not in centres}
    machines: list[Document] = []
    for name in sorted(cells.spots.keys() - centres.values()):
        is_centre = counts.get(name, 1) > 1
        for id in _numbered(name, counts[name]) if is_centre else [name]:
            reader.spots["machines", len(machines)] = cells.spots[name]
            centre = name if is_centre else centres.get(name)
            machines.append({"id": id, **({"centre": centre} if centre else {})})
    return machines


def names_of(machines: list[Document]) -> dict[str, list[int]]:
    """Map the name of each machine and work centre to the indices of its machines in the list."""
    places: dict[str, list[int]] = {}
    for index, machine in enumerate(machines):
        for name in {machine.get("id"), machine.get("centre")} - {None}:
            places.setdefault(str(name), []).append(index)
    return places
