"""Declares the shop file's keys, and converts a document with those keys to a `Shop` and back."""

import functools
import graphlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from ...errors import InputError
from ...model.factory import Order, SetupTable, Shop, Weights
from ...model.limits import MAX_MACHINES, MAX_OPEN_OPERATIONS, MAX_SETUP_ENTRIES, MAX_TABLE_SETUP
from ...model.timebase import UNIT_SECONDS, Timebase
from ..syntax.problems import KeyPath, Locator, describe_path, report, shown
from .forms import FAILED, Field, MapOf, Reading, Record
from .instants import INSTANT, Zone
from .order_forms import ORDER, PRODUCT, WEIGHT
from .plant_forms import CALENDAR, MACHINE, MATERIAL, RESOURCE, SETUP_TABLE
from .rules.feeds import impossible_routes
from .rules.people import PERSON
from .values import DURATION, META, NAME, UNKEPT_META, Choice, Identified, Text, name_of


class _ById(Identified):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        items = super().read(value, path, reading)
        return items if items is FAILED else {item.id: item for item in items}

    def write(self, value: Any, timebase: Timebase) -> list[Any]:
        return super().write(value.values(), timebase)


class _Products(_ById):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        products = super().read(value, path, reading)
        if products is not FAILED:
            reading.products = products
        return products


OBJECTIVE_TERMS = {
    "makespan": "the last end, counted from now",
    "tardiness": "each order's time late, times its weight",
    "earliness": "each order's time early, times its weight",
    "setup": "the time spent on planned setups",
    "shift": "how far starts moved since the last final schedule",
    "reassign": "how many operations changed machine since the last final schedule",
    "late": "the orders that end after their due date, each counted by its tardiness weight",
    "flow": "each order's time from its release, or from now, to its end",
    "cost": "the time of planned setups and work, times their machine's rate",
}
# A study knows a shop by the digest of its document, so one without these terms must be written as it always was.
_UNWRITTEN = {"late": 0, "flow": 0, "cost": 0}
_OBJECTIVE = Record(
    lambda **weights: Weights(**weights) if weights else None,
    {
        term: Field(WEIGHT, f"The weight of {about}.", usual=_UNWRITTEN.get(term))
        for term, about in OBJECTIVE_TERMS.items()
    }
    | {"meta": UNKEPT_META},
)
_MACHINES = _ById(MACHINE, if_empty="a shop needs at least one machine", most=MAX_MACHINES)
SHOP = Record(
    dict,
    {
        "$schema": Field(Text(), "Where an editor finds this schema.", kept=False),
        "name": Field(NAME, "Names the shop, and so its MQTT topics. Default: the file's name."),
        "time_unit": Field(Choice("time unit", UNIT_SECONDS), "The unit of every number. Default: minutes."),
        "timezone": Field(Zone(), "An IANA time zone. It makes the shop dated: instants are then ISO 8601."),
        "start": Field(INSTANT, "When the plan starts. Default: now in a dated shop, else 0."),
        "machines": Field(_MACHINES, "The machines.", required=True),
        "setups": Field(MapOf(NAME, SETUP_TABLE), "Setup tables by name."),
        "calendars": Field(MapOf(NAME, CALENDAR), "Calendars by name; they need a `timezone`."),
        "resources": Field(_ById(RESOURCE, most=MAX_MACHINES), "Crews, tools and moulds that steps share."),
        "people": Field(_ById(PERSON, most=MAX_MACHINES), "Who works here, with their skills and hours."),
        "materials": Field(_ById(MATERIAL, most=MAX_OPEN_OPERATIONS), "What steps take from stock or add to it."),
        "products": Field(_Products(PRODUCT), "What can be ordered."),
        "orders": Field(_ById(ORDER, most=MAX_OPEN_OPERATIONS), "The orders to plan."),
        "objective": Field(_OBJECTIVE, "Weights of the terms. Default: makespan, tardiness and earliness at 1."),
        "on_breakdown": Field(Choice("choice", ("resume", "restart")), "What becomes of work on a failing machine."),
        "freeze": Field(DURATION, "Operations that begin within this time keep their machine and order."),
        "meta": META,
    },
)


def parse_shop(document: Any, name: str = "shop", locate: Locator | None = None, faults: Sequence[str] = ()) -> Shop:
    """Check a document and fill in its defaults.

    `name` is the default name, `locate` places faults in the user's file, and `faults` were found there before.
    """
    reading = Reading(Timebase(), {})
    fields = _read(document, reading) if isinstance(document, dict) else reading.read(SHOP, document, ())
    if not reading.problems:
        fields = {
            key: item for key, item in fields.items() if item is not None and key not in ("time_unit", "timezone")
        }
        defaults = {"name": name, "start": None if reading.timebase.timezone else 0}
        shop = Shop(**{**defaults, **fields}, timebase=reading.timebase)
        _refuse_impossible_routes(shop, reading)
    if reading.problems or faults:
        place = locate or (lambda path: describe_path(document, path) or name)
        told = {fault.rpartition("): ")[0] for fault in faults}  # a cell that could not be read is at fault once
        placed = [(place(path), cause) for path, cause in reading.problems]
        raise InputError(report([*faults, *(f"{at}: {cause}" for at, cause in placed if at[:-1] not in told)]))
    return shop


def _refuse_impossible_routes(shop: Shop, reading: Reading) -> None:
    piped = any(machine.feeds for machine in shop.machines.values())
    owners = [(("products", place), product.routes) for place, product in enumerate(shop.products.values())]
    owners += [(("orders", place), each.routes) for place, each in enumerate(shop.orders.values()) if not each.product]
    for path, routes in owners:
        if piped or any(step.blocks for route in routes for step in route.steps):
            for within, cause in impossible_routes(shop, routes):
                reading.fail((*path, *within), cause)


def _read(document: dict[str, Any], reading: Reading) -> dict[str, Any]:
    reading.timebase = timebase_of(document)
    reading.unit = reading.timebase.unit
    reading.known.update(_declared(document))
    reading.centres = _centres(document.get("machines"), reading.known.get("machine", ()))
    reading.products = dict.fromkeys(reading.known.get("product", ()), FAILED)
    # Orders come last, since they take their routes from the products.
    fields = reading.read(SHOP, dict(sorted(document.items(), key=lambda item: item[0] == "orders")), ())
    if document.get("calendars") and document.get("timezone") is None:
        reading.fail(("calendars",), "calendars need a dated shop: add a timezone such as America/Sao_Paulo")
    _refuse_cycles(document.get("orders"), reading)
    if fields is not FAILED and (count := count_operations(fields.get("orders", {}).values())) > MAX_OPEN_OPERATIONS:
        reading.fail(("orders",), f"{count:,} operations over all routes; the limit is {MAX_OPEN_OPERATIONS:,}")
    if not reading.problems:
        _refuse_vast_setups(fields.get("setups") or {}, reading)
    return fields


def _refuse_vast_setups(tables: Mapping[str, SetupTable], reading: Reading) -> None:
    """Refuse setup tables that the engine could not hold, so that a shop which is accepted can be planned."""
    named = {name: table.families() for name, table in tables.items()}
    entries = sum(len(own) ** 2 for own in named.values()) + len(tables) * len(set().union(*named.values()))
    if entries > MAX_SETUP_ENTRIES:
        largest = max(named, key=lambda name: len(named[name]))
        reading.fail(
            ("setups",),
            f"the tables take {entries:,} entries, and the limit is {MAX_SETUP_ENTRIES:,}; the largest, "
            f"{shown(largest)}, names {len(named[largest]):,} families. Give one family to products that share a setup",
        )
    for name, table in tables.items():
        if _longest_setup(table) > MAX_TABLE_SETUP:
            reading.fail(("setups", name), "a setup in a table may take at most 68 years")


def _longest_setup(table: SetupTable) -> int:
    rows = (table.initial, *table.between.values())
    own = max([table.default, *(max(row.values(), default=0) for row in rows)])
    return functools.reduce(table.combined, map(_longest_setup, table.by.values()), own)


def count_operations(orders: Iterable[Order]) -> int:
    """Count the steps of all routes of the orders. The limit on a shop's size applies to this number."""
    return sum(len(route.steps) for order in orders for route in order.routes)


def timebase_of(document: dict[str, Any]) -> Timebase:
    """Return the document's time unit and zone. Invalid values get defaults, so that the rest can be validated."""
    trial = Reading(Timebase(), {})
    unit, zone = (trial.read(SHOP.fields[key].form, document.get(key), ()) for key in ("time_unit", "timezone"))
    if zone is FAILED:
        zone = None if document.get("timezone") is None else "UTC"
    return Timebase("minutes" if unit is FAILED else unit, zone)


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """List the objects under a key of a document that may be faulty."""
    items = document.get(key)
    return [item for item in items if isinstance(item, dict)] if isinstance(items, list | tuple) else []


def _declared(document: dict[str, Any]) -> dict[str, dict[str, None]]:
    """Collect the names that the document declares, by kind, so that references to them can be checked."""
    declared = {}
    for kind in ("machine", "resource", "person", "material", "product", "order"):
        names: Iterable[Any] = (
            item.get("id") for item in _objects(document, "people" if kind == "person" else f"{kind}s")
        )
        declared[kind] = dict.fromkeys(filter(None, map(name_of, names)))
    skills = (person.get("skills") for person in _objects(document, "people"))
    names = (skill for each in skills for skill in (each if isinstance(each, list | tuple) else [each]))
    declared["skill"] = dict.fromkeys(filter(None, map(name_of, names)))
    for kind, key in (("setup table", "setups"), ("calendar", "calendars")):
        names = document[key] if isinstance(document.get(key), Mapping) else ()
        declared[kind] = dict.fromkeys(filter(None, map(name_of, names)))
    if not declared["machine"]:
        del declared["machine"]  # that is one fault, not one for each step
    return declared


def _centres(machines: Any, ids: Collection[str]) -> dict[str, list[str]]:
    centres: dict[str, list[str]] = {}
    for machine in machines if isinstance(machines, list | tuple) else ():
        if isinstance(machine, dict):
            centre, name = name_of(machine.get("centre")), name_of(machine.get("id"))
            if centre and name and centre not in ids:
                centres.setdefault(centre, []).append(name)
    return centres


def _refuse_cycles(orders: Any, reading: Reading) -> None:
    waits_for, position = {}, {}
    for index, order in enumerate(orders if isinstance(orders, list | tuple) else ()):
        if isinstance(order, dict) and isinstance(order.get("after"), list | tuple):
            name = name_of(order.get("id"))
            waits_for[name], position[name] = [other for other in map(name_of, order["after"]) if other != name], index
    try:
        graphlib.TopologicalSorter(waits_for).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        chain = " after ".join(map(shown, cycle[:20])) + " ..." * (len(cycle) > 20)
        reading.fail(("orders", position[cycle[0]], "after"), f"orders wait for each other in a cycle: {chain}")


def shop_document(shop: Shop) -> dict[str, Any]:
    """Convert a shop back to a document that `parse_shop` reads."""
    zone = {"timezone": shop.timebase.timezone} if shop.timebase.timezone else {}
    return {"name": shop.name, "time_unit": shop.timebase.time_unit, **zone, **SHOP.write(shop, shop.timebase)}
