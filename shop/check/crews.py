"""Checks that no more units of a resource are in use than there are."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby

from .listing import Listing
from .rules.holdings import holdings

_Change = tuple[int, int, int]
"""An instant, the change in units held by begun work, and that in units held by planned work."""


def crew_faults(listing: Listing) -> Iterator[str]:
    """Yield a message for the first overload of each resource."""
    if not listing.state.resources:
        return
    changes: defaultdict[str, list[_Change]] = defaultdict(list)
    for run in (run for runs in listing.runs.values() for run in runs):
        for needs, (begin, end), begun in holdings(listing, run):
            for name, units in needs.items() if begin < end else ():
                held, planned = (units, 0) if begun else (0, units)
                changes[name] += [(begin, held, planned), (end, -held, -planned)]
    for name, steps in changes.items():
        yield from _overloads(listing, name, steps)


def _overloads(listing: Listing, name: str, changes: list[_Change]) -> Iterator[str]:
    """Find where planned work exceeds the capacity. Work that has begun may exceed a capacity that has fallen."""
    resource, held, planned = listing.state.resources[name], 0, 0
    if resource.until is not None:
        changes.append((resource.until, 0, 0))
    for instant, together in groupby(sorted(changes), key=lambda change: change[0]):
        for _, more_held, more_planned in together:
            held, planned = held + more_held, planned + more_planned
        if planned and held + planned > (capacity := resource.capacity_at(instant)):
            yield f"{name}: {held + planned} in use at {listing.instant(instant)}, but the capacity is {capacity}"
            return
