"""Builds random shops of the kinds that the makespan searches handle, and their floor states in mid-shift."""

import random

from retakt.shop.errors import EventError
from retakt.shop.floor import adopt, apply, initial_state
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.solvers.planner import Planner
from tests.solvers.support.random_shops import REFEREE_EVENTS, RandomShop


class MakespanShop(RandomShop):
    def __init__(self, draw, one_step=False):
        self.one_step = one_step
        super().__init__(draw)

    def _shop(self):
        self.resources = []
        shop = super()._shop()
        shop["orders"] += [self.order(0) for _ in range(8)]
        return shop | {"objective": {"makespan": 2, "shift": 0.1, "reassign": 1}}

    def _routes(self):
        return [{"steps": [self._step()]}] if self.one_step else super()._routes()

    def order(self, now):
        return {key: value for key, value in super().order(now).items() if key != "after"}


def states_of(source):
    """Yield the state at the shop's start, and twice more after some events."""
    state = initial_state(parse_shop(source.document))
    for at in (2, 5):
        yield state
        state = adopt(state, Planner(workers=1).improve(state, iterations=50))
        for _ in range(3):
            try:
                state = apply(state, parse_event(source.event(state, REFEREE_EVENTS, at), state.shop))
            except EventError:
                continue
    yield state


def makespan_states(seed, one_step=False):
    return states_of(MakespanShop(random.Random(seed), one_step))


def shop_state(machines, orders, **fields):
    """Return the initial state of a shop. Each order is a list of steps, and each step the times on its machines."""
    document = {
        "machines": [machine if isinstance(machine, dict) else {"id": machine} for machine in machines],
        "orders": [
            {"id": str(number), "routes": [{"steps": [{"machines": step} for step in steps]}]}
            for number, steps in enumerate(orders)
        ],
    }
    return initial_state(parse_shop(document | fields))
