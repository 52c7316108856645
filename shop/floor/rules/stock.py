"""Updates the stock of materials as steps begin and end, and as receipts arrive."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec.structs import replace

from ...model.factory import Receipt
from ...model.options import output_of
from ...model.progress import Stage
from ...model.progress.facts import Fact
from ...model.state import MaterialState, OrderState
from ..draft import MEMORY, Draft, route_of

_DIGITS = 9


class Movement(NamedTuple):
    """Holds an amount of a material that a step has produced or, if it is negative, consumed."""

    material: str
    amount: float
    fact: Fact


def movements(entry: OrderState) -> Iterator[Movement]:
    """Yield what the order's steps have consumed when their work first began, and what the done ones have produced."""
    route = route_of(entry) if entry.steps else None
    for step in route.steps if route else ():
        if step.consumes or step.produces:
            state = entry.step_state(step.id)
            for name, amount in step.consumes.items() if state.supplied else ():
                assert state.supplied is not None
                yield Movement(name, -amount * state.supplied.units, state.supplied)
            if state.stage in (Stage.ENDED, Stage.FINISHED) and state.fact:
                ended = replace(state.fact, time=state.end)
                yield from (Movement(name, amount, ended) for name, amount in output_of(entry, step).items())


def restock(draft: Draft, before: OrderState, after: OrderState) -> dict[str, int]:
    """Update the stock to what is now known of an order.

    Returns the materials that it has produced less of, or later, than was assumed, each with the time that was assumed.
    """
    if not draft.state.materials or (old := list(movements(before))) == (new := list(movements(after))):
        return {}
    undelivered: dict[str, int] = {}
    for name in dict.fromkeys(movement.material for movement in old + new):
        if material := draft.state.materials.get(name):
            change = net_movement(material, name, new) - net_movement(material, name, old)
            set_material(draft, name, replace(material, stock=material.stock + change))
            times = (one.fact.time for one in old if one.material == name and one.amount > 0)
            if missed := [time for time in times if _given(new, name, time) < _given(old, name, time)]:
                undelivered[name] = min(missed)
    return undelivered


def _given(moves: Iterable[Movement], name: str, until: int) -> float:
    return sum(one.amount for one in moves if one.material == name and one.amount > 0 and one.fact.time <= until)


def net_movement(material: MaterialState, name: str, moves: Iterable[Movement]) -> float:
    """Add up the movements of a material that came after it was last counted."""
    counted = material.counted
    return sum(one.amount for one in moves if one.material == name and not (counted and one.fact.precedes(counted)))


def received(receipts: Iterable[Receipt], after: int, until: int) -> float:
    """Add up the receipts that arrive after one instant, up to and including the other."""
    return sum(receipt.quantity for receipt in receipts if after < receipt.at <= until)


def receive(draft: Draft, since: int) -> None:
    """Add the receipts that were due between that instant and now to the stock."""
    now = draft.state.now
    for name, material in draft.state.materials.items():
        if any(since < receipt.at <= now for receipt in material.receipts):
            stock = material.stock + received(material.receipts, since, now)
            kept = tuple(receipt for receipt in material.receipts if receipt.at > since - MEMORY)
            set_material(draft, name, replace(material, stock=stock, receipts=kept))


def set_material(draft: Draft, name: str, material: MaterialState) -> None:
    """Replace a material's entry. The stock is rounded, so that it does not depend on the order of the additions."""
    rounded = replace(material, stock=round(material.stock, _DIGITS))
    draft.edit_state(materials={**draft.state.materials, name: rounded})
