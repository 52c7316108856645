"""An order is held and released, together with the parts that were split off it."""

from msgspec.structs import replace

from ...model.account import parts_of
from ...model.events import OrderHeld, OrderReleased
from ...model.progress import Fact
from ...model.state import OrderState
from ...model.timebase import FOREVER
from ..draft import Draft
from ..tracing.forgetting import thin_out
from ..tracing.settling import rewind_order, settle
from .orders import ASSUMPTIONS, open_entry


def order_held(draft: Draft, event: OrderHeld, fact: Fact) -> None:
    """Hold the order until the hold's end, or until a later hold or release if that comes first."""
    parts = [] if event.alone else _parts_that_follow(draft, event.order, fact)
    if not parts:
        open_entry(draft, event.order, fact)
    until = FOREVER if event.until is None else event.until
    changed = [name for name in (*parts, event.order) if _note(draft, name, replace(fact, kind="held", until=until))]
    if not changed:
        draft.idle = draft.idle or "the order is held like that already"
    else:
        draft.idle = "the hold ends before it begins" if until <= fact.time else None
    if not draft.idle and (held := [repr(name) for name in changed if name != event.order]):
        draft.warnings.append(f"its parts are held too: {', '.join(held)}")
    draft.setups_in_doubt |= until == FOREVER


def order_released(draft: Draft, event: OrderReleased, fact: Fact) -> None:
    """End the hold. The release is kept even if the order is not held, as the hold may yet be reported."""
    ended = False
    for name in (*_parts_that_follow(draft, event.order, fact), event.order):
        until = draft.entry(name).held_until
        ended |= _note(draft, name, replace(fact, kind="released")) and (until is None or until > fact.time)
    draft.idle = None if ended else draft.idle or f"order {event.order!r} is not held"


def _parts_that_follow(draft: Draft, order_id: str, fact: Fact) -> list[str]:
    """List the order's open parts, but for those that an order book lists or that have a hold of their own."""
    whole = draft.entry(order_id)

    def follows(part: OrderState) -> bool:
        last = _last_hold_or_release(part)
        has_own_hold = last is not None and last not in whole.facts and (last.until or -FOREVER) > fact.time
        return not (part.cancelled or part.booked or has_own_hold)

    parts = (draft.state.orders.get(name) for name in parts_of(draft.state, order_id))
    return [part.order.id for part in parts if part and follows(part)]


def _last_hold_or_release(entry: OrderState) -> Fact | None:
    return next((fact for fact in reversed(entry.facts) if fact.kind in ("held", "released")), None)


def _note(draft: Draft, order_id: str, fact: Fact) -> bool:
    """Add a hold or a release to one order, and say whether that changes anything."""
    before = draft.entry(order_id)
    rewind_order(draft, order_id, ASSUMPTIONS)
    draft.add_order_fact(order_id, fact)
    settle(draft)
    after = draft.entry(order_id)
    last = _last_hold_or_release(after)
    changed = (after.held_until, after.begun) != (before.held_until, before.begun)
    if not changed and last is not None and last is not fact:
        draft.idle = f"a later {'hold' if last.kind == 'held' else 'release'}, of {draft.shown(last.time)}, stands"
    thin_out(draft, order_id)
    return changed
