"""Writes the shop's machines, products and other items as documents in one normal form, which can be compared."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from ...errors import InputError
from ...formats.documents.forms import FAILED, Form, Reading
from ...formats.documents.order_forms import PRODUCT
from ...formats.documents.plant_forms import CALENDAR, MACHINE, MATERIAL, RESOURCE, SETUP_TABLE
from ...formats.documents.rules.people import PERSON
from ...formats.documents.shop_document import parse_shop, shop_document
from ...formats.syntax.problems import KeyPath, report
from ...learning.corrections import with_standard_setups
from ...model.factory import Machine, Shop
from ...model.timebase import Timebase
from .wording import NOUNS, place

Document = dict[str, Any]
Items = dict[str, dict[str, Document]]
"""A shop's items by section and id."""

_LISTS: dict[str, Form] = {
    "machines": MACHINE,
    "products": PRODUCT,
    "people": PERSON,
    "resources": RESOURCE,
    "materials": MATERIAL,
}
_FORMS: dict[str, Form] = _LISTS | {"setups": SETUP_TABLE, "calendars": CALENDAR}
SECTIONS = tuple(_FORMS)

_DEFAULTS = {"lag": 0, "interruptible": True, "stock": 0, "default": 0, "anticipatory": True, "holidays": []}


def items_of(shop: Shop) -> Items:
    """Write all items of the shop, with the setup times of its file."""
    shop = with_standard_setups(shop)
    return {
        section: {name: written(section, item, shop.timebase) for name, item in getattr(shop, section).items()}
        for section in SECTIONS
    }


def written(section: str, item: Any, timebase: Timebase) -> Document:
    """Write an item without the fields that have their default, since a file need not have spoken of those."""
    usual = _DEFAULTS | {"repair_time": timebase.show_duration(Machine(id="").repair_time)}
    document = _without(_FORMS[section].write(item, timebase), usual)
    if section == "products":
        for route in document["routes"]:
            route["steps"] = [_without(step, usual | {"family": item.family}) for step in route["steps"]]
        return _without(document, {"family": item.id})
    return document


def rewritten(section: str, name: str, document: Any, timebase: Timebase, to: Timebase | None = None) -> Document:
    """Bring an item into the normal form, and into the time unit of `to`. Raises InputError if it is not valid."""
    document = {**document, "id": name} if section in _LISTS else document
    reading = Reading(timebase, {})
    item = reading.read(_FORMS[section], document, ())
    if item is FAILED:
        raise InputError(report([f"{_place(section, name, document, path)}: {why}" for path, why in reading.problems]))
    return written(section, item, to or timebase)


def steps_of(product: Document) -> Iterator[tuple[str, Document]]:
    """Yield each step of a product with the id of its route."""
    return ((route["id"], step) for route in product["routes"] for step in route["steps"])


def centres_of(items: Items) -> dict[str, list[str]]:
    """List the machines of each work centre."""
    centres: dict[str, list[str]] = {}
    for name, machine in items["machines"].items():
        if "centre" in machine:
            centres.setdefault(machine["centre"], []).append(name)
    return centres


def references(items: Items) -> Iterator[tuple[tuple[str, str], tuple[str, str]]]:
    """Yield the section and id of each item that names another, and those of the other.

    A centre is under "machines". A need that is neither a resource nor a person is under "skills".
    """
    for section in ("machines", "resources", "people"):
        for name, item in items[section].items():
            for key, target in (("calendar", "calendars"), ("setups", "setups")):
                if key in item:
                    yield (section, name), (target, item[key])
            yield from (((section, name), ("machines", fed)) for fed in item.get("feeds", ()))
    targets = {"machines": ("machines",), "materials": ("consumes", "produces")}
    for name, product in items["products"].items():
        for _, step in steps_of(product):
            for target, keys in targets.items():
                yield from ((("products", name), (target, other)) for key in keys for other in step.get(key, ()))
            for need in (*step.get("needs", ()), *step.get("setup_needs", ())):
                kind = next((section for section in ("resources", "people") if need in items[section]), "skills")
                yield ("products", name), (kind, need)


def holders_of(items: Items, skill: str) -> list[str]:
    """List the people who have a skill."""
    return [name for name, person in items["people"].items() if skill in person.get("skills", ())]


def with_items(shop: Shop, items: Items) -> Shop:
    """Give the shop these items in place of its own. Raises InputError if they do not make a valid shop."""
    sections = {section: list(found.values()) if section in _LISTS else found for section, found in items.items()}

    def locate(path: KeyPath) -> str:
        if len(path) < 2:
            return "the shop"
        section = str(path[0])
        name = list(items[section])[int(path[1])] if section in _LISTS else str(path[1])
        return _place(section, name, items[section][name], path[2:])

    checked = parse_shop(shop_document(replace(shop, orders={}, products={})) | sections, locate=locate)
    before, regrouped = items_of(shop), checked.centres() != shop.centres()
    for section, found in items.items():  # what is not edited stays the very same, with no rounding on the way
        same = [name for name, item in found.items() if before[section].get(name) == item]
        if section == "products" and regrouped:
            same = [name for name in same if not shop.products[name].named]
        getattr(checked, section).update({name: getattr(shop, section)[name] for name in same})
    orders = {
        name: order if order.product is None else replace(order, routes=checked.products[order.product].routes)
        for name, order in shop.orders.items()
        if order.product is None or order.product in checked.products
    }
    return replace(checked, timebase=shop.timebase, orders=orders)


def _without(document: Document, usual: Document) -> Document:
    return {key: value for key, value in document.items() if key not in usual or value != usual[key]}


def _place(section: str, name: str, document: Any, path: KeyPath) -> str:
    """Name a list's entries by their ids, or else by their positions from 1."""
    keys = []
    for key in path:
        if isinstance(key, int):
            document = document[key]
            keys.append(str(document.get("id", key + 1) if isinstance(document, dict) else key + 1))
        else:
            document = document.get(key) if isinstance(document, dict) else None
            keys.append(key)
    return place(f"{NOUNS[section]} {name}", tuple(keys))
