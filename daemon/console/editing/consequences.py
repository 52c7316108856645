"""Describes what edits of the shop would do, so that applying them can be held to what was shown."""

import hashlib
from collections.abc import Iterator
from typing import Any

import msgspec

from retakt.shop.floor.editing.items import SECTIONS, items_of
from retakt.shop.floor.editing.parts import part_of, parts_of
from retakt.shop.floor.editing.wording import NOUNS, differences, some
from retakt.shop.model.state import State


def basis_of(shown: Any) -> str:
    """Make a short text that is the same only for the same differences."""
    return hashlib.sha256(msgspec.json.encode(shown)).hexdigest()[:32]


def item_changes(before: State, after: State) -> dict[tuple[str, str], list[str]]:
    """Describe each item that is new, gone or different, by section and id."""
    old, new, parts = items_of(before.shop), items_of(after.shop), parts_of(before)
    old["products"] |= {name: part for name, part in parts.items() if name in new["products"]}
    found = {
        (section, name): list(
            differences(f"{NOUNS[section]} {name}", old[section].get(name), new[section].get(name), after.shop.timebase)
        )
        for section in SECTIONS
        for name in old[section] | new[section]
    }
    return {key: lines for key, lines in found.items() if lines}


def displaced_work(before: State, after: State) -> Iterator[str]:
    """Name the planned operations and the products of each machine that has gone."""
    for machine in (name for name in before.shop.machines if name not in after.shop.machines):
        work = sorted(
            f"{operation.order} ({operation.step})"
            for entry in before.orders.values()
            for operation in entry.planned
            if operation.machine == machine
        )
        if work:
            yield f"The operations planned on {machine} move to other machines: {some(work)}."
        products = [
            name
            for name, product in before.shop.products.items()
            if any(machine in step.machines for route in product.routes for step in route.steps)
        ]
        if products:
            yield f"Products that can no longer be made on {machine}: {some(products)}."


def effect_on_orders(before: State, after: State) -> Iterator[str]:
    """Say which open orders take the new steps and times, and why others of a changed product do not."""
    products = {name for name, product in after.shop.products.items() if product != before.shop.products.get(name)}
    following, staying = [], []
    for name, entry in before.orders.items():
        if entry.cancelled or name not in after.orders:
            continue
        if after.orders[name].order.routes != entry.order.routes:
            following.append(name)
        elif part_of(entry.order) in products:
            staying.append(name)
    if following:
        yield f"Open orders that follow, as far as their work has not begun: {some(following)}."
    if staying:
        yield f"Open orders that keep their routing, as they have none of those steps still to do: {some(staying)}."
    parts = {part_of(entry.order) for entry in after.orders.values()}
    if renamed := sorted(name for name in products & parts if after.shop.products[name].family != name):
        yield f"Orders that carry their own routing keep their part as their setup family: {some(renamed)}."
    if products and not following and not staying:
        yield "No open order is affected."
