"""Tiny shops, one of each kind, that between them reach every kernel. Warming up solves them."""

from retakt.shop.floor import initial_state
from retakt.shop.model.factory import Machine, Order, Resource, Route, SetupTable, Shop, Step, Weights
from retakt.shop.model.state import State

from ..coarse.dispatching import PRICED_FROM

_MAKESPAN = Weights(makespan=1)
_LATENESS = Weights(tardiness=1)
_DUE_DATES = Weights(tardiness=1, earliness=1)


def sample_states() -> list[State]:
    """Return the initial state of each sample shop."""
    shops = [
        _shop([[["ab"]]], _MAKESPAN, setups=True),
        _shop([[["ab"]]], _MAKESPAN),
        _shop([[["a", "b", "c"]], [["c", "a", "b"]]], _MAKESPAN),
        _shop([[["a", "b"], ["c", "a"]]], _MAKESPAN),
        _shop([[["ab", "c"]]], _DUE_DATES, setups=True),
        _shop([[["ab", "c"]]], _LATENESS),
        _shop([[["a"]]], _DUE_DATES, setups=True),
        _shop([[["a"]], [["b"]], [["c"]]], _MAKESPAN, crew=True),
        _shop([[["ab", "c"]]], _DUE_DATES, crew=True),
    ]
    return [initial_state(shop) for shop in shops]


def _shop(products: list[list[list[str]]], objective: Weights, *, setups: bool = False, crew: bool = False) -> Shop:
    """Make a shop. A product is a list of routes, a route a list of steps, and a step the letters of its machines."""
    orders = {}
    for number in range(PRICED_FROM if objective == _LATENESS else 6):
        routes = tuple(
            Route(id=str(index), steps=tuple(_step(number, place, names, crew) for place, names in enumerate(steps)))
            for index, steps in enumerate(products[number % len(products)])
        )
        due = 10 + 4 * number if objective.tardiness else None
        orders[str(number)] = Order(id=str(number), routes=routes, due=due, earliness_weight=1)
    return Shop(
        name="sample",
        machines={name: Machine(id=name, setups="all" if setups else None) for name in "abc"},
        setups={"all": SetupTable(default=2)} if setups else {},
        resources={"crew": Resource(id="crew", capacity=2)} if crew else {},
        orders=orders,
        objective=objective,
    )


def _step(order: int, place: int, machines: str, crew: bool) -> Step:
    times = {name: 3.0 + (5 * order + 3 * place + ord(name)) % 7 for name in machines}
    return Step(id=str(place), machines=times, family=str(order % 3), needs={"crew": 1} if crew else {})
