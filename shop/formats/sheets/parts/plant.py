"""Reads the shifts, holidays, downtime, overtime and resources sheets into parts of a shop document."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ...syntax.problems import unknown
from ..tables.reader import Reader, Row
from ..tables.tables import Table
from ..words.vocabulary import COMMON
from ..work.spellings import Spellings
from .machines import names_of

Document = dict[str, Any]


def _rows(tables: list[Table], reader: Reader) -> Iterator[Row]:
    for table in tables:
        for row in reader.rows(table):
            for group in table.layout.required:
                reader.require(row, *group)
            yield row


def whole_rows(tables: list[Table], reader: Reader) -> Iterator[Row]:
    """Yield the rows that have all their required values, and record an error for each other row."""
    return (row for row in _rows(tables, reader) if row.whole)


def read_resources(tables: list[Table], reader: Reader) -> list[Document]:
    """Read the crews and tools from the resources sheets."""
    resources: list[Document] = []
    for row in _rows(tables, reader):
        if "resource" in row.values:
            reader.spots["resources", len(resources)] = row
            own: Document = {
                key: row.values[key] for key in ("capacity", "calendar", "mounted", "meta") if key in row.values
            }
            if not own.get("mounted", True):
                reader.require(row, "capacity")
            # A mounted tool has capacity 1. Any other missing capacity has been reported.
            resources.append({"id": row.values["resource"], "capacity": 1, **own})
    return resources


def read_calendars(shifts: list[Table], holidays: list[Table], reader: Reader) -> dict[str, Document]:
    """Read the shifts and holidays sheets, and return the calendars by name."""
    calendars: dict[str, Document] = {}
    for row in _rows(shifts, reader):
        name = row.values.get("calendar", COMMON)
        calendar = calendars.setdefault(name, {"shifts": [], "holidays": []})
        if row.whole:
            reader.spots.setdefault(("calendars", name), row.spot("calendar"))
            calendar["shifts"].append({key: row.values[key] for key in ("days", "from", "to") if key in row.values})
    for row in _rows(holidays, reader):
        name = row.values.get("calendar")
        if not calendars:
            calendars[COMMON] = {"shifts": [{"from": "00:00", "to": "00:00"}], "holidays": []}
        if name is not None and name not in calendars:
            reader.fail(row.spot("calendar"), unknown("calendar", name, calendars))
        elif row.whole:
            for calendar in [calendars[name]] if name else calendars.values():
                calendar["holidays"].append(row.values["date"][:10])
    return calendars


def add_stretches(tables: list[Table], owners: dict[str, list[Document]], reader: Reader) -> None:
    """Add the rows of downtime and overtime sheets to their owners. A work centre stands for all its machines."""
    places = {kind: names_of(items) for kind, items in owners.items()}
    spellings = {kind: Spellings(kind, reader, names) for kind, names in places.items()}
    for row in whole_rows(tables, reader):
        for kind in owners.keys() & row.values.keys():
            name = spellings[kind].usual(row.values[kind], partial(row.spot, kind))
            if name not in places[kind]:
                reader.fail(row.spot(kind), unknown(kind, name, places[kind]))
            for index in places[kind].get(name, ()):
                stretches = owners[kind][index].setdefault(row.table.kind, [])
                section = "people" if kind == "person" else f"{kind}s"
                reader.spots[section, index, row.table.kind, len(stretches)] = row.spot("to")
                stretches.append([row.values["from"], row.values["to"]])


def attach(machines: list[Document], key: str, named: dict[str, Any], stated: bool) -> None:
    """Give each machine that names no setup table or calendar the one named after it or its centre, or the common one.

    Where no sheet has `stated` any, a single table or calendar is the common one whatever its name.
    """
    ids = names_of(machines)
    shared = [name for name in named if name not in ids]
    common = shared[0] if len(shared) == 1 and not stated else COMMON
    for machine in machines:
        if key == "setups" and machine.get("unlimited"):
            continue
        if own := next((name for name in (machine["id"], machine.get("centre"), common) if name in named), None):
            machine.setdefault(key, own)
