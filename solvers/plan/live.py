"""The live plan: each order's rows are kept from one state to the next, and made anew only where an event touched them.

States are never changed in place, so an order whose entry is the same object as before is as it was. Nothing else
is assumed of two states: they need not follow each other, and a new `LivePlan` gives the same answers, only slower.
"""

from collections.abc import Hashable

from retakt.shop.model.factory import Shop
from retakt.shop.model.state import OrderState, State
from retakt.shop.model.timebase import FOREVER

from .rows.calendar_rows import PauseLists
from .rows.choices import NO_CHOICES, WHOLE, Catalogue, Scope
from .rows.open_order import OpenOrder, open_order, with_entry
from .rows.slots import Slots

_SPARE_ROOM = 4
"""What is kept for orders that have left may grow to this many times what the open ones need."""
_LEAST_ROOM = 2000


class LivePlan:
    """One thread uses it at a time."""

    def __init__(self) -> None:
        self._shop: Shop | None = None

    def _begin(self, state: State) -> None:
        self._shop, self._catalogue = state.shop, Catalogue(state)
        self.numbering = self._catalogue.numbering
        self.pauses, self.slots = PauseLists(), Slots(self.numbering.machines)
        self._orders: dict[str, OpenOrder] = {}
        self._conditions: dict[tuple[str, str], Hashable] = {}

    def orders(self, state: State) -> dict[str, OpenOrder]:
        """Return every open order of this state, and read its plans into `slots`."""
        room = _LEAST_ROOM + _SPARE_ROOM * state.size
        is_outgrown = state.shop is not self._shop or max(self.numbering.unnamed_families, len(self.slots)) > room
        if is_outgrown or self.numbering.classes.take_in(state):
            self._begin(state)
        self.slots.keep(state.plan.table, state.baseline.table)
        conditions = _conditions(state)
        changed = {name for (_, name), _ in conditions.items() - self._conditions.items()}
        self._catalogue.forget(changed, _LEAST_ROOM + _SPARE_ROOM * len(state.orders))
        known, orders = self._orders, {}
        if changed:
            known = {name: order for name, order in known.items() if order.choices.relies_on.isdisjoint(changed)}
        for name, entry in state.orders.items():
            order = known.get(name)
            if order is not None and order.entry is not entry:
                order = with_entry(order, entry)
            orders[name] = order if order is not None and order.lasts else self.order(state, entry)
        self._orders, self._conditions = orders, conditions
        return orders

    def order(self, state: State, entry: OrderState, scope: Scope = WHOLE) -> OpenOrder:
        """One order of the state last given to `orders`, with its choices narrowed to that scope."""
        choices = NO_CHOICES if entry.cancelled else self._catalogue.choices(state, entry, scope)
        return open_order(state, self.slots, entry, choices)


def _conditions(state: State) -> dict[tuple[str, str], Hashable]:
    """All that says of a machine, a resource or a person which steps it can do, and how long they take."""
    conditions: dict[tuple[str, str], Hashable] = {}
    for name, machine in state.machines.items():
        lost = any(end >= FOREVER for _, end in state.downtime(name))
        conditions["machine", name] = machine.speed, lost, state.overtime(name)
    for name, resource in state.resources.items():
        conditions["resource", name] = resource.lasting_capacity, state.crew_overtime(name)
    for name in state.shop.people:
        conditions["person", name] = state.person_overtime(name)
    return conditions
