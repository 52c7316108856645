"""The stock of materials follows the steps that begin and end, and the receipts that come."""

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
    """An amount that a step has given, or if negative taken."""

    material: str
    amount: float
    fact: Fact


def movements(entry: OrderState) -> Iterator[Movement]:
    """A step takes its materials once, when its work first begins, and has given its products while it is done."""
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
    """Bring the stock in line with what is now known of an order.

    Returns the materials of which it has given less or later than was thought, each with the time that was thought.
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
    """The sum of those that came after the material was last counted."""
    counted = material.counted
    return sum(one.amount for one in moves if one.material == name and not (counted and one.fact.precedes(counted)))


def received(receipts: Iterable[Receipt], after: int, until: int) -> float:
    """How much arrives after one instant, up to and with the other."""
    return sum(receipt.quantity for receipt in receipts if after < receipt.at <= until)


def receive(draft: Draft, since: int) -> None:
    """The receipts up to now are taken to have come."""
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
