"""Tiny shops whose repairs need the kernels for scarce materials and for waits. Warming up repairs them."""

from retakt.shop.floor import initial_state
from retakt.shop.model.factory import Machine, Material, Order, Route, Shop, Step
from retakt.shop.model.state import State


def short_of_material() -> State:
    """Return a floor with one order that must change its route, and one that waits for its own output."""

    def route(name: str, consumes: dict[str, float], produces: dict[str, float]) -> Route:
        return Route(id=name, steps=(Step(id="1", machines={"a": 1}, family="", consumes=consumes, produces=produces),))

    either = Order(id="either", routes=(route("1", {"bar": 1}, {}), route("2", {}, {})))
    circular = Order(id="circular", routes=(route("1", {"yeast": 1}, {"yeast": 2}),))
    materials = {name: Material(id=name) for name in ("bar", "yeast")}
    orders = {order.id: order for order in (either, circular)}
    return initial_state(Shop(name="sample", machines={"a": Machine(id="a")}, materials=materials, orders=orders))


def with_short_waits() -> State:
    """Return a floor on which the second order's first step must be put off to keep its `max_wait`."""
    steps = (Step(id="1", machines={"a": 1}, family="", max_wait=0), Step(id="2", machines={"b": 5}, family=""))
    orders = {name: Order(id=name, routes=(Route(id="1", steps=steps),)) for name in "xy"}
    return initial_state(Shop(name="sample", machines={name: Machine(id=name) for name in "ab"}, orders=orders))
