"""Checks whether applying a preview would still do what the preview showed."""

from collections.abc import Iterator
from typing import Any

from retakt.shop.insight.outlook import order_ends
from retakt.shop.model.state import State

from .preview import Consequence, WhatIf, consequences

_MINUTE = 60


def overwritten(preview: WhatIf, state: State) -> str | None:
    """Name something that the preview's events would set, and that someone else has set since it was made."""
    for event in preview.events:
        before, now = (dict(_values_set_by(event, each, state.now)) for each in (preview.before, state))
        if changed := next((what for what, value in now.items() if before.get(what, value) != value), None):
            return changed
    return None


def _values_set_by(event: dict[str, Any], state: State, now: int) -> Iterator[tuple[str, object]]:
    kind = event["type"]
    if kind == "material_changed" and (name := str(event["material"])) in state.materials:
        material = state.materials[name]
        if "receipts" in event:
            yield f"the receipts of {name}", [receipt for receipt in material.receipts if receipt.at > now]
        if "stock" in event:
            yield f"the count of {name}", material.counted
    elif kind == "resource_changed" and (name := str(event["resource"])) in state.resources:
        yield f"the capacity of {name}", state.resources[name].changed
    elif kind in ("machine_down", "machine_up") and (name := str(event["machine"])) in state.machines:
        reported = [fact for fact in state.machines[name].statuses if fact.source == "reported"]
        yield f"the state of {name}", reported[-1:]
    elif kind == "order_changed" and (entry := state.orders.get(str(event["order"]))):
        fields = [key for key in event if key in entry.order.__struct_fields__ and key not in ("id", "meta")]
        yield f"order {entry.order.id}", [getattr(entry.order, key) for key in fields]


def surprises(shown: WhatIf, present: WhatIf) -> list[str]:
    """List the orders that the events affect, and that would now end otherwise than the preview showed.

    Work that only slides by the time that has passed is no surprise, unless it turns late or breaks a limit.
    """
    passed = present.before.now - shown.before.now
    slack = passed + _MINUTE if passed else 0
    was, now = order_ends(shown.schedule), order_ends(present.schedule)
    told = {one.order: one for one in consequences(shown)}
    affected = {one.order: one for one in consequences(present) if one.order in told or _is_affected(one, slack)}
    breaking = {one.order for one in present.schedule.violations} - {one.order for one in shown.schedule.violations}

    def differs(name: str) -> bool:
        old, new = was.get(name), now[name]
        if old is None or new is None:
            return old != new
        turns_late = name in affected and affected[name].late and not (name in told and told[name].late)
        return (
            abs(new - old) > slack or (new > old and name in breaking) or (turns_late and not affected[name].was_late)
        )

    return [name for name in told | affected if name in now and differs(name)]


def _is_affected(one: Consequence, slack: int) -> bool:
    return one.delay is None or one.delay > slack or (one.late and not one.was_late)
