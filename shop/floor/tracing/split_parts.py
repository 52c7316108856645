"""Works out which step a part waits for in the order that it was split off, and its share of that order's scrap."""

from collections.abc import Iterator

from ...model.options import step_of
from ...model.progress.facts import Split
from ...model.state import OrderState
from ..draft import Draft, route_of
from .quantities import Quantities


def awaited_step(draft: Draft, entry: OrderState) -> tuple[OrderState, str] | None:
    """Give the order and step that had begun last when this one, or the one it came from, was split off."""
    for parent, step, split in _ancestors(draft, entry):
        if step is not None:
            return parent, step
        if split and split.ready is not None:
            break
    return None


def split_wait(draft: Draft, entry: OrderState) -> int | None:
    """Return when a part can begin: after the step that it waits for, or when its finished units were split off."""
    if entry.split_from is None:
        return None
    if (awaited := awaited_step(draft, entry)) is None:
        return next((split.ready for *_, split in _ancestors(draft, entry) if split and split.ready is not None), None)
    parent, step = awaited
    operation = next((operation for operation in parent.begun if operation.step == step), None)
    return None if operation is None else operation.end + step_of(parent.order, operation).lag


def share_of(draft: Draft, entry: OrderState) -> float | None:
    """Give the units that the counts before the split have left for this part. None if there is no count."""
    share = None
    for parent, _, split in reversed(list(_ancestors(draft, entry))):
        if split is None:
            share = None
            continue
        quantities, route = Quantities(parent, share), route_of(parent)
        for index, step in enumerate(route.steps[: split.first_step] if route else ()):
            quantities.add_step(index, step, parent.step_state(step.id))
        share = quantities.share_of(split)
    return share


def _ancestors(draft: Draft, entry: OrderState) -> Iterator[tuple[OrderState, str | None, Split | None]]:
    """Yield the order that a part came from, and so on back, each with the step that is waited for and the split."""
    seen = {entry.order.id}
    while entry.split_from and entry.split_from[0] not in seen and (parent := draft.known(entry.split_from[0])):
        splits = (fact for fact in reversed(parent.facts) if isinstance(fact, Split))
        yield parent, entry.split_from[1], next((one for one in splits if one.new_order == entry.order.id), None)
        seen.add(parent.order.id)
        entry = parent
