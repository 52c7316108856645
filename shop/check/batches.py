"""Checks that each batch has one family, fits the machine, has an id of its own, and takes no
work after it has begun.
"""

from collections.abc import Iterator, Sequence

from ..model.options import fits_in, quantity_of, step_of
from ..model.schedule import Operation
from ..model.state import State
from .listing import Listing, has_begun, named


def batch_faults(listing: Listing) -> Iterator[str]:
    """Yield a message for each broken rule of the batches whose work has not wholly begun."""
    for machine, runs in listing.runs.items():
        if (capacity := listing.state.shop.machines[machine].batch) is None:
            continue
        first_with_id: dict[str, Operation] = {}
        for run in runs:
            first = run[0]
            holder = first_with_id.setdefault(first.batch, first) if first.batch and first.state != "done" else first
            if all(map(has_begun, run)):
                continue
            batch = f"{machine}: the batch of {named(first)}"
            if holder is not first:
                yield f"{batch} has the id {first.batch}, as has {named(holder)}, but other times"
            if len({operation.state for operation in run}) > 1:
                late = next(operation for operation in run if not has_begun(operation))
                yield f"{machine}: {named(late)} joins a batch that has begun"
            if len(families := sorted({listing.step(operation).family for operation in run})) > 1:
                yield f"{batch} mixes the families {' and '.join(families)}"
            if not fits_in(capacity, load := load_of(listing.state, run)):
                yield f"{batch} holds {load:.10g}, but the capacity is {capacity:.10g}"


def load_of(state: State, run: Sequence[Operation]) -> float:
    """Return the room that these operations take together in a batch."""
    load = 0.0
    for operation in run:
        entry = state.orders[operation.order]
        step = step_of(entry.order, operation)
        load += step.size * quantity_of(entry, step)
    return load
