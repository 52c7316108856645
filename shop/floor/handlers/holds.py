"""Holds and releases an order. Parts that were split off it earlier are orders of their own, and are not affected."""

from ...model.events import OrderHeld, OrderReleased
from ...model.progress.facts import HOLDS_AND_RELEASES, Fact, Held, Released
from ...model.timebase import FOREVER
from ..draft import Draft
from ..tracing.forgetting import limit_facts
from ..tracing.settling import rewind_order, settle
from .orders import ASSUMPTIONS, open_entry


def order_held(draft: Draft, event: OrderHeld, fact: Fact) -> None:
    """Hold the order until the hold's end, or until a later hold or release if that comes first."""
    open_entry(draft, event.order, fact)
    until = FOREVER if event.until is None else event.until
    if not _note(draft, event.order, Held(*fact.stamp, until=until)):
        draft.idle = draft.idle or "the order is held like that already"
    elif until <= fact.time:
        draft.idle = "the hold ends before it begins"


def order_released(draft: Draft, event: OrderReleased, fact: Fact) -> None:
    """End the hold. The release is kept even if the order is not held, as the hold may yet be reported."""
    until = draft.entry(event.order).held_until
    changed = _note(draft, event.order, Released(*fact.stamp))
    if not changed or (until is not None and until <= fact.time):
        draft.idle = draft.idle or f"order {event.order!r} is not held"


def _note(draft: Draft, order_id: str, fact: Held | Released) -> bool:
    """Add a hold or a release to one order, and say whether that changes anything."""
    before = draft.entry(order_id)
    rewind_order(draft, order_id, ASSUMPTIONS)
    draft.add_order_fact(order_id, fact)
    settle(draft)
    after = draft.entry(order_id)
    last = next(other for other in reversed(after.facts) if isinstance(other, HOLDS_AND_RELEASES))
    changed = (after.held_until, after.begun) != (before.held_until, before.begun)
    if not changed and last is not fact:
        draft.idle = f"a later {'hold' if isinstance(last, Held) else 'release'}, of {draft.shown(last.time)}, stands"
    limit_facts(draft, order_id)
    return changed
