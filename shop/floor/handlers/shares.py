"""Sharing the quantity of an ERP's order out among the parts that it has been split into.

In each function `members` names the order itself, and then its parts.
"""

from msgspec.structs import replace

from ...model.account import DIGITS, is_cancelled
from ...model.progress.facts import Fact, QuantitySet, Split
from ...model.state import OrderState
from ..draft import Draft, route_of
from ..tracing.settling import settle
from . import orders


def total_quantity(draft: Draft, members: list[str], *, with_cancelled: bool = False) -> float:
    """Add up the members' quantities. A part that is no longer remembered counts as it was split off."""
    entries = [draft.entry(name) for name in members]
    splits = (fact for entry in entries for fact in entry.facts if isinstance(fact, Split))
    forgotten = sum(split.units for split in splits if not draft.known(split.new_order))
    wanted = (entry for entry in entries if with_cancelled or not is_cancelled(entry))
    return round(forgotten + sum(entry.order.quantity for entry in wanted), DIGITS)


def share_out(draft: Draft, members: list[str], quantity: float, fact: Fact) -> bool:
    """Change the members so that they add up to the quantity, and say whether that makes any difference."""
    entries = [draft.entry(name) for name in members]
    if len(entries) == 1 and not any(isinstance(one, Split) for one in entries[0].facts):
        return orders.change(draft, entries[0], {"quantity": quantity}, fact)
    wanted = [entry for entry in entries if entry.order.id in draft.state.orders and not entry.cancelled]
    takers = [entry for entry in wanted if _has_steps_ahead(entry)] or wanted
    change = round(quantity - total_quantity(draft, members), DIGITS)
    if not takers or not change:
        return False
    shares = _raised(draft, takers, change) if change > 0 else _lowered(takers, -change, members[0])
    for name, units in shares.items():
        if units > 0:
            orders.change(draft, draft.entry(name), {"quantity": round(units, DIGITS)}, fact)
        else:
            _drop(draft, name, fact)
    if (total := total_quantity(draft, members)) > quantity:
        draft.warnings.append(f"order {members[0]!r} is listed with {quantity:g} units, but {total:g} have been begun")
    return bool(shares)


def _has_steps_ahead(entry: OrderState) -> bool:
    route = route_of(entry)
    return route is None or len(entry.begun) < len(route.steps)


def _raised(draft: Draft, takers: list[OrderState], more: float) -> dict[str, float]:
    """Share out more units.

    Parts first get back what they lost, and the rest goes to one that has not begun, if any.
    """
    shares = {}
    for entry in takers:
        if (back := min(_lowered_by(entry), more)) > 0:
            shares[entry.order.id], more = entry.order.quantity + back, more - back
    fresh = (entry for entry in takers if not entry.begun and _has_whole_route(draft, entry))
    taker = next(fresh, takers[0]).order
    return shares | {taker.id: shares.get(taker.id, taker.quantity) + more} if more > 0 else shares


def _lowered_by(entry: OrderState) -> float:
    first = next((fact.units for fact in entry.facts if isinstance(fact, QuantitySet)), None)
    if entry.split_from is None or first is None:
        return 0
    return first - sum(fact.units for fact in entry.facts if isinstance(fact, Split)) - entry.order.quantity


def _has_whole_route(draft: Draft, entry: OrderState) -> bool:
    parent = draft.known(entry.split_from[0]) if entry.split_from else None
    return entry.split_from is None or (parent is not None and parent.order.routes == entry.order.routes)


def _lowered(takers: list[OrderState], fewer: float, whole: str) -> dict[str, float]:
    """Take units off the first member that has enough. While none has, the latest part is given 0, which drops it."""
    shares: dict[str, float] = {}
    left = [entry.order for entry in takers]
    while fewer > 0:
        if bearer := next((order for order in left if order.quantity > fewer), None):
            return shares | {bearer.id: bearer.quantity - fewer}
        if not left or left[-1].id == whole:
            break
        dropped = left.pop()
        shares[dropped.id], fewer = 0, round(fewer - dropped.quantity, DIGITS)
    return shares


def _drop(draft: Draft, name: str, fact: Fact) -> None:
    """Cancel a part that has no units left. Whatever waited for it goes on waiting for the other parts."""
    for entry in draft.dependants(name):
        after = tuple(other for other in entry.order.after if other != name)
        if entry.split_from is None or entry.split_from[0] != name:
            draft.store(replace(entry, order=replace(entry.order, after=after)))
    orders.cancel(draft, name, fact)
    settle(draft)
    draft.warnings.append(f"no units are left for part {name!r}, so it is cancelled")
