"""Handles the events of resources and materials."""

from msgspec import UNSET
from msgspec.structs import replace

from ...errors import EventError
from ...model.events import MaterialChanged, ResourceChanged
from ...model.factory import Receipt
from ...model.progress.facts import Fact
from ...model.state import MaterialState
from ...model.timebase import FOREVER
from ..draft import Draft
from ..rules.stock import movements, net_movement, received, set_material
from ..tracing.dependencies import set_capacity
from ..tracing.settling import rewind_users, settle


def resource_changed(draft: Draft, event: ResourceChanged, fact: Fact) -> None:
    """Change a resource's capacity.

    The newest event sets it, and the newest without `until` sets what it returns to.
    """
    name, now = event.resource, draft.state.now
    if (before := draft.state.resources.get(name)) is None:
        raise EventError(f"there is no resource {name!r}")
    resource, lasting = before, before.lasting_capacity
    if event.until is None and not _is_older(fact, before.changed_for_good):
        resource, lasting = replace(resource, changed_for_good=fact), event.capacity
    capacity, until = before.capacity, before.until
    if not _is_older(fact, before.changed):
        resource, capacity, until = replace(resource, changed=fact), event.capacity, event.until
    if until is None or until <= now:
        resource = replace(resource, capacity=lasting, until=None, later_capacity=0)
    else:
        resource = replace(resource, capacity=capacity, until=until, later_capacity=lasting)
    if set_capacity(draft, name, resource):
        return
    if resource.changed is not fact and before.changed:
        draft.idle = f"a later change, of {draft.shown(before.changed.time)}, stands"
    else:
        over = event.until is not None and event.until <= now
        draft.idle = "that change is over already" if over else f"resource {name!r} has that capacity already"


def material_changed(draft: Draft, event: MaterialChanged, fact: Fact) -> None:
    """Set a material's stock or its receipts.

    What was consumed, produced or received since the count is added to it.
    """
    name, now = event.material, draft.state.now
    if name not in draft.state.materials:
        raise EventError(f"there is no material {name!r}")
    before = draft.state.materials[name]
    rewind_users(draft, lambda step: name in step.consumes, draft.since)
    settle(draft)
    material = unwound = draft.state.materials[name]
    if event.stock is not UNSET and not _is_older(fact, material.counted):
        material = replace(material, counted=fact)
        entries = (*draft.state.orders.values(), *draft.state.closed.values())
        moved = net_movement(material, name, (movement for entry in entries for movement in movements(entry)))
        material = replace(material, stock=event.stock + moved + received(material.receipts, fact.time, now))
    if event.receipts is not UNSET:
        material = _with_receipts(draft, material, event.receipts, fact)
    set_material(draft, name, material)
    if (draft.state.materials[name].stock, material.receipts) == (unwound.stock, unwound.receipts):
        later = [last.time for last in (before.counted, before.announced) if last and fact.precedes(last)]
        draft.idle = (
            f"a later event, of {draft.shown(max(later))}, stands"
            if later
            else f"material {name!r} is like that already"
        )


def _with_receipts(draft: Draft, material: MaterialState, receipts: tuple[Receipt, ...], fact: Fact) -> MaterialState:
    """Replace the receipts to come. If a newer list is known, this one counts only for the time between the two."""
    overtaken = material.announced if _is_older(fact, material.announced) else None
    until, counted = overtaken.time if overtaken else FOREVER, material.counted
    past = [receipt for receipt in material.receipts if receipt.at <= fact.time]
    known = [] if counted is fact else past
    if overdue := [receipt for receipt in receipts if receipt.at < fact.time and receipt not in known]:
        draft.warnings.append(
            f"the receipt of {draft.shown(overdue[0].at)} lies in the past and is left out: give its new date"
        )
    at_once = [receipt for receipt in receipts if receipt.at == fact.time and receipt not in known]
    coming = [receipt for receipt in receipts if fact.time < receipt.at <= until]
    merged = (*past, *at_once, *coming, *(receipt for receipt in material.receipts if receipt.at > until))
    since, now = counted.time if counted else -FOREVER, draft.state.now
    change = received(merged, since, now) - received(material.receipts, since, now)
    change += sum(receipt.quantity for receipt in at_once if receipt.at == since)
    return replace(material, stock=material.stock + change, receipts=merged, announced=overtaken or fact)


def _is_older(fact: Fact, other: Fact | None) -> bool:
    return other is not None and fact.precedes(other)
