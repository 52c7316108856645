"""Edits the orders that carry their own routing, as those of an ERP's list of operations do.

Such an order has no product, and its part number is the setup family of its steps. The parts are shown as products.
An edited part becomes a product of the shop, and the fields that differ from the export's are set in every order for
that part, also in those of later exports.
"""

import graphlib
from collections.abc import Iterable, Sequence
from itertools import dropwhile, pairwise

from msgspec.structs import replace

from ...formats.documents.forms import FAILED, Reading
from ...formats.documents.order_forms import PRODUCT
from ...learning.corrections import with_standard_routes
from ...model.events import OrderBook
from ...model.factory import Order, Product, Route, Shop, Step
from ...model.options import part_of
from ...model.state import EditedItem, State
from .items import Document, written
from .merging import merge

PARTS = "parts"
"""The section of an `EditedItem` that holds a part as the export had it when it was first edited."""
ALIKE = "alike"
"""The section of an `EditedItem` that holds the machine or work centre whose work a new machine shares."""


def parts_of(state: State) -> dict[str, Document]:
    """Write the parts of the open orders that are not products of the shop, each with the steps of all its orders."""
    orders: dict[str, list[Order]] = {}
    of_products = {name for product in state.shop.products.values() for name in (product.id, product.family)}
    for entry in state.orders.values():
        if (part := part_of(entry.order)) and part not in of_products and not entry.cancelled:
            orders.setdefault(part, []).append(with_standard_routes(entry.order))
    return {
        part: written("products", Product(id=part, family=part, routes=routes), state.shop.timebase)
        for part, each in orders.items()
        if (routes := _common_routes(each))
    }


def _common_routes(orders: list[Order]) -> tuple[Route, ...]:
    """Join the orders' routes. There are none if they contradict each other: the family is then no single part."""
    steps: dict[str, dict[str, Step]] = {}
    sequences: dict[str, graphlib.TopologicalSorter[str]] = {}
    for route in (route for order in orders for route in order.routes):
        known, sequence = steps.setdefault(route.id, {}), sequences.setdefault(route.id, graphlib.TopologicalSorter())
        for step in route.steps:
            if known.setdefault(step.id, replace(step, done=0, meta=None)).machines.keys().isdisjoint(step.machines):
                return ()
            sequence.add(step.id)
        for before, after in pairwise(route.steps):
            sequence.add(after.id, before.id)
    try:
        return tuple(
            Route(id=name, steps=tuple(known[step] for step in sequences[name].static_order()))
            for name, known in steps.items()
        )
    except graphlib.CycleError:
        return ()


def with_part_edit(order: Order, before: Document, after: Document, shop: Shop) -> Order:
    """Make the changes between two versions of a part in one order for it. If they do not fit, it stays as it is."""
    own = written(
        "products", Product(id=after["id"], family=after["id"], routes=_with_done(order.routes, {})), shop.timebase
    )
    edited = merge(before, after, own, edit_wins=True).item
    if edited == own:
        return order
    listed = {(route.id, step.id) for route in order.routes for step in route.steps}

    def from_first_open_step(route: Document) -> Document:
        """Leave out the steps ahead of those that the order has: an export does not list finished ones."""
        if not any(known.id == route["id"] for known in order.routes):
            return route
        return route | {"steps": list(dropwhile(lambda step: (route["id"], step["id"]) not in listed, route["steps"]))}

    routes = list(map(from_first_open_step, edited["routes"]))
    product = Reading.within(shop).read(PRODUCT, edited | {"routes": routes, "family": None}, ())
    done = {(route.id, step.id): step.done for route in order.routes for step in route.steps}
    return order if product is FAILED else replace(order, routes=_with_done(product.routes, done))


def _with_done(routes: tuple[Route, ...], done: dict[tuple[str, str], float]) -> tuple[Route, ...]:
    """Set the units that had passed each step. They belong to one order, and a product may have none."""
    return tuple(
        replace(route, steps=tuple(replace(step, done=done.get((route.id, step.id), 0)) for step in route.steps))
        for route in routes
    )


def with_machine_alike(order: Order, machine: str, model: str, shop: Shop) -> Order:
    """Let a machine do each step of the order's own routes that the model, a machine or a whole centre, can do."""
    models = [name for name in shop.centres().get(model, [model]) if name != machine]

    def widened(step: Step) -> Step:
        if machine in step.machines or not all(name in step.machines for name in models):
            return step
        return replace(step, machines=step.machines | {machine: max(step.machines[name] for name in models)})

    if order.product is not None or not models:
        return order
    return replace(
        order, routes=tuple(replace(route, steps=tuple(map(widened, route.steps))) for route in order.routes)
    )


def as_edited(orders: Iterable[Order], shop: Shop, edited: Sequence[EditedItem]) -> list[Order]:
    """Lay the edits of parts, and the machines that were added like others, over the orders of an export."""
    alike = [item for item in edited if item.section == ALIKE and item.id in shop.machines]
    parts = {
        item.id: (item.in_file, written("products", shop.products[item.id], shop.timebase))
        for item in edited
        if item.section == PARTS and item.id in shop.products
    }

    def with_edits(order: Order) -> Order:
        for item in alike:
            order = with_machine_alike(order, item.id, item.in_file, shop)
        part = part_of(order) if parts else None
        return with_part_edit(order, *parts[part], shop) if part in parts else order

    return list(map(with_edits, orders))


def book_as_edited(state: State, book: OrderBook) -> OrderBook:
    """Lay the same edits over the orders of an order book."""
    if not state.edited:
        return book
    edited = iter(as_edited((order for order in book.orders if isinstance(order, Order)), state.shop, state.edited))
    return replace(book, orders=tuple(next(edited) if isinstance(order, Order) else order for order in book.orders))
