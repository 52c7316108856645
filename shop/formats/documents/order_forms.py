"""Declares the keys of routes, products and orders, in the shop file and in events."""

from typing import Any

from msgspec.structs import replace

from ...model.factory import Order, Product, Route, Step
from ...model.limits import (
    MAX_AMOUNT,
    MAX_CAPACITY,
    MAX_DURATION,
    MAX_OPEN_OPERATIONS,
    MAX_QUANTITY,
    MAX_WEIGHT,
    MAX_YEARS,
)
from ...model.timebase import Timebase
from ..syntax.problems import Invalid, KeyPath, shown, unknown
from .forms import FAILED, Field, ListOf, MapOf, Reading, Record, Schema
from .instants import DUE, INSTANT
from .rules import blocking, feeds, people, yields
from .rules.attributes import ATTRIBUTES
from .values import DURATION, META, NAME, Duration, Flag, Identified, Number, Reference

QUANTITY = Number(0, MAX_QUANTITY, above_least=True)
WEIGHT = Number(0, MAX_WEIGHT)
CAPACITY = Number(0, MAX_CAPACITY, whole=True)
AMOUNT = Number(0, MAX_AMOUNT)


class _Times(MapOf):
    """Reads a step's times by machine, and replaces each work centre by its machines."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        times = super().read(value, path, reading)
        if times is FAILED or not reading.centres:
            return times
        return {
            machine: times.get(machine, each)
            for name, each in times.items()
            for machine in reading.centres.get(name, (name,))
        }


class _MachineOrCentre(Reference):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        name = NAME.read(value, path, reading)
        known = reading.known.get(self.kind)
        if known is not None and name not in known and name not in reading.centres:
            kind = "machine or work centre" if reading.centres else "machine"
            raise Invalid(unknown(kind, name, [*known, *reading.centres]))
        return name


MACHINE_OR_CENTRE = _MachineOrCentre("machine")


class _StepForm(Record):
    """Reads a step as its fields, which become a `Step` once its product's family and attributes are known."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        fields = super().read(value, path, reading)
        if fields is FAILED:
            return FAILED
        if fields.get("max_wait", MAX_DURATION) < fields.get("lag", 0):
            raise Invalid("is below the step's lag, so it could never be kept", "max_wait")
        people.split_needs(fields, reading)
        return fields

    def write(self, value: Step, timebase: Timebase) -> dict[str, Any]:
        if value.people or value.setup_people:
            value = replace(value, needs=value.needs | value.people, setup_needs=value.setup_needs | value.setup_people)
        return super().write(value, timebase)


_AMOUNTS = MapOf(Reference("material"), AMOUNT)
_TIMES = _Times(MACHINE_OR_CENTRE, Duration(per_unit=True), if_empty="a step needs at least one machine")
_STEP = _StepForm(
    dict,
    {
        "id": Field(NAME, "Names the step within its route. Default: its position, from 1."),
        "machines": Field(_TIMES, "Each machine or work centre that can do it, with its time per unit.", required=True),
        "fixed": Field(DURATION, "Working time whatever the quantity.", usual=0),
        "setup": Field(DURATION, "Its setup, in place of the table's `default` and of a missing `initial`."),
        "family": Field(NAME, "The setup family of this step. Default: the product's."),
        "lag": Field(DURATION, "Time that must pass after this step before the next one starts."),
        "max_wait": Field(DURATION, "A limit: the most time from this step's end to the next step's start."),
        "transfer": Field(QUANTITY, "Units passed on at a time, so that the next step overlaps this one."),
        "size": Field(AMOUNT, "The room that one unit takes in a batch. Default: 1.", usual=1),
        "consumes": Field(_AMOUNTS, "The amount of each material that a unit takes, at the step's start."),
        "produces": Field(_AMOUNTS, "The amount of each material that a unit gives, at the step's end."),
        "done": Field(AMOUNT, "On an order's own route: units that have passed this step already.", usual=0),
        "interruptible": Field(Flag(), "If false, the work must fit into one unbroken stretch of working time."),
        **people.STEP_KEYS,
        **blocking.STEP_KEYS,
        **yields.STEP_KEYS,
        "attributes": ATTRIBUTES,
        "meta": META,
    },
)
_STEPS = Identified(_STEP, if_empty="a route needs at least one step", most=MAX_OPEN_OPERATIONS, by_position=True)
_ROUTE = Record(
    dict,
    {
        "id": Field(NAME, "Names the route. Default: its position, from 1."),
        "steps": Field(_STEPS, "The steps, in sequence.", required=True),
        "meta": META,
    },
)
_ROUTES = Identified(_ROUTE, if_empty="at least one route is needed", most=MAX_OPEN_OPERATIONS, by_position=True)


def _routes(routes: tuple[dict[str, Any], ...], family: str, attributes: dict[str, str]) -> tuple[Route, ...]:
    return tuple(
        Route(
            id=route.get("id", str(position)),
            steps=yields.with_later_yields(
                [_step(step, str(number), family, attributes) for number, step in enumerate(route["steps"], 1)]
            ),
            meta=route.get("meta"),
        )
        for position, route in enumerate(routes, 1)
    )


def _step(fields: dict[str, Any], position: str, family: str, attributes: dict[str, str]) -> Step:
    for key in ("needs", "setup_needs", "consumes", "produces"):
        if key in fields:
            fields[key] = {name: units for name, units in fields[key].items() if units}
    if attributes:
        fields["attributes"] = attributes | fields.get("attributes", {})
    return Step(**{"id": position, "family": family, **fields})


def _product(id: str, routes: tuple[dict[str, Any], ...], family: str | None = None, **fields: Any) -> Product:
    if any(step.get("done") for route in routes for step in route["steps"]):
        raise Invalid("a step with `done` belongs in the routes of one order, not in a product", "routes")
    return Product(
        id=id, family=family or id, routes=_routes(routes, family or id, fields.get("attributes", {})), **fields
    )


class _ProductForm(Record):
    """Reads and writes a product so that a step that names a work centre goes on naming it."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        product = super().read(value, path, reading)
        if product is FAILED or not reading.centres:
            return product
        named: dict[str, dict[str, dict[str, float]]] = {}
        for route, written_route in zip(product.routes, value["routes"], strict=True):
            for step, written in zip(route.steps, written_route["steps"], strict=True):
                times = MapOf.read(_TIMES, written["machines"], path, reading)
                if times.keys() != step.machines.keys():
                    named.setdefault(route.id, {})[step.id] = times
        return replace(product, named=named)

    def write(self, value: Product, timebase: Timebase) -> dict[str, Any]:
        document = super().write(value, timebase)
        for route in document["routes"]:
            for step in route["steps"]:
                if times := value.named.get(route["id"], {}).get(step["id"]):
                    step["machines"] = _TIMES.write(times, timebase)
                attributes = step.pop("attributes", {})
                if own := {name: each for name, each in attributes.items() if value.attributes.get(name) != each}:
                    step["attributes"] = own
        return document


PRODUCT = _ProductForm(
    _product,
    {
        "id": Field(NAME, "Names the product.", required=True),
        "family": Field(NAME, "Its setup family. Default: its id."),
        "attributes": ATTRIBUTES,
        "routes": Field(_ROUTES, "Alternative routes: an order follows exactly one.", required=True),
        "meta": META,
    },
)


class _OrderForm(Record):
    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        fields = super().read(value, path, reading)
        if value.get("product") is None and value.get("routes") is None:
            raise Invalid("an order needs a product, or routes of its own")
        if value.get("product") is not None and value.get("routes") is not None:
            raise Invalid("an order has a product or routes of its own, not both")
        if fields is FAILED:
            return FAILED
        family, attributes = fields.pop("family", None), fields.pop("attributes", {})
        if "routes" in fields:
            fields["routes"] = _routes(fields["routes"], family or fields["id"], attributes)
        elif (product := reading.products[fields["product"]]) is FAILED:
            return FAILED
        elif family not in (None, product.family):
            raise Invalid(f"the family is that of the product, {shown(product.family)}", "family")
        elif not attributes.items() <= product.attributes.items():
            raise Invalid("the attributes are those of the product; give the order routes of its own", "attributes")
        else:
            fields["routes"] = product.routes
        if "after" in fields:
            fields["after"] = tuple(dict.fromkeys(fields["after"]))
        order = Order(**fields)
        if order.id in order.after:
            raise Invalid(f"order {shown(order.id)} waits for itself", "after")
        if fault := overlong_step(order):
            raise Invalid(fault, "quantity")
        for step in () if order.product else (step for route in order.routes for step in route.steps):
            if step.done and step.done >= step.units_for(order.quantity):
                raise Invalid(f"step {shown(step.id)} has all units done: leave it out", "routes")
        if reading.shop is not None and order.product is None:
            for within, cause in feeds.impossible_routes(reading.shop, order.routes):
                raise Invalid(cause, *within)
        return order

    def write(self, value: Order, timebase: Timebase) -> dict[str, Any]:
        return super().write(replace(value, routes=()) if value.product else value, timebase)

    def schema(self) -> Schema:
        sources = [{"required": [key], "properties": {key: {"not": {"type": "null"}}}} for key in ("product", "routes")]
        return {**super().schema(), "oneOf": sources}


def overlong_step(order: Order) -> str | None:
    """Return an error message if the order's quantity makes one of its steps too long."""
    for route in order.routes:
        if fault := yields.too_many_units(route, order.quantity):
            return fault
        for step in route.steps:
            units = step.units_for(order.quantity) if step.good_share < 1 or step.later_good_shares else order.quantity
            if units > 1 and step.fixed + max(step.machines.values()) * units > MAX_DURATION:
                return f"at this quantity step {shown(step.id)} is past the limit of {MAX_YEARS} years"
    return None


_ERP_IDS = Record(
    dict,
    {
        "order": Field(NAME, "The ERP's order.", required=True),
        **{key: Field(NAME, f"Its {key.replace('_', '-')} there.") for key in ("line", "sub_order", "branch")},
    },
)
ORDER = _OrderForm(
    dict,
    {
        "id": Field(NAME, "Names the order.", required=True),
        "product": Field(Reference("product"), "What is made. An order has either this or `routes`."),
        "routes": Field(_ROUTES, "Routes of its own, in place of a product."),
        "family": Field(NAME, "The setup family of an order with routes of its own. Default: its id."),
        "attributes": ATTRIBUTES,
        "quantity": Field(QUANTITY, "Units; each step takes its time per unit times this. Default: 1."),
        "release": Field(INSTANT, "The earliest start of its first step."),
        "due": Field(DUE, "When its last step should end. A date alone means the end of that day."),
        "deadline": Field(DUE, "A limit: its latest end. A date alone means the end of that day."),
        "promised": Field(DUE, "The end that the customer was told, for reports. Default: its first `due`."),
        "tardiness_weight": Field(WEIGHT, "Cost per time unit late. Default: 1."),
        "earliness_weight": Field(WEIGHT, "Cost per time unit early. Default: 0."),
        "after": Field(ListOf(Reference("order")), "Orders that must be finished before this one starts."),
        "erp_ids": Field(_ERP_IDS, "What the export of dates calls it, where the ERP does not know it by `id` alone."),
        "meta": META,
    },
)
