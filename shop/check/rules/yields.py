"""Checks that each step of a route with yields lists the units that it is for."""

import math
from collections.abc import Iterator

from ...model.options import quantity_of
from ..listing import Listing, has_begun, named


def yield_faults(listing: Listing) -> Iterator[str]:
    """Yield each planned operation whose `quantity` does not allow for the units that will be lost."""
    for operation in listing.schedule.operations:
        step = listing.step(operation)
        if (step.good_share < 1 or step.later_good_shares) and not has_begun(operation):
            due = quantity_of(listing.state.orders[operation.order], step)
            if operation.quantity is not None and not math.isclose(operation.quantity, due):
                yield f"{named(operation)} is for {operation.quantity:.10g} units, but the yields call for {due:.10g}"
