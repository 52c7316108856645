"""Checks that nothing holds a tool while it is away for maintenance or a service."""

from collections.abc import Iterator

from ...model.factory import Order, Product, Shop
from ...model.rules.tools import outages
from ..listing import Listing, named
from .holdings import holdings


def tool_faults(listing: Listing) -> Iterator[str]:
    """Yield each operation that holds a resource which is out. Its capacity is checked with all resources."""
    state = listing.state
    away = {name: [(span, "maintenance") for span in outages(state, name)] for name in state.shop.resources}
    for service in listing.schedule.services:
        if service.resource in away:
            away[service.resource].append(((service.start, service.end), "a service"))
    if not any(away.values()):
        return
    for run in (run for runs in listing.runs.values() for run in runs):
        for needs, (begin, end), begun in holdings(listing, run):
            for name in needs if not begun and begin < end else ():
                for (low, high), cause in away[name]:
                    if begin < high and low < end:
                        span = f"from {listing.instant(low)} to {listing.instant(high)}"
                        yield f"{named(run[0])} holds {name}, which is out for {cause} {span}"


def plant_warnings(shop: Shop) -> Iterator[str]:
    """Yield a sentence if the shop has routes and mounted tools, but no step needs any of them."""
    tools = [name for name, resource in shop.resources.items() if resource.mounted]
    owners: list[Product | Order] = [*shop.products.values(), *shop.orders.values()] if tools else []
    steps = (step for owner in owners for route in owner.routes for step in route.steps)
    if owners and not any(map(shop.mounted_tools, steps)):
        yield f"resource {tools[0]}: `mounted` has no effect, since no step has a mounted tool in its `needs`"
