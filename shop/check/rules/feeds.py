"""Checks that each step runs on a machine that the one before it feeds."""

from collections.abc import Iterator
from itertools import pairwise

from ...model.factory import Route, Shop, Step
from ..listing import Listing, has_begun, named


def feed_faults(listing: Listing) -> Iterator[str]:
    """Yield each planned step that is on a machine which the step before it does not feed."""
    for steps in listing.orders.values():
        for before, operation in pairwise(steps):
            if not has_begun(operation) and not listing.state.shop.feeds(before.machine, operation.machine):
                yield f"{named(operation)} is on {operation.machine}, which {before.machine} does not feed"


def may_follow(shop: Shop, step: Step, machine: str, following: Step, next_machine: str) -> bool:
    """Tell whether two steps in a row can surely run on these machines, as far as feeds and blocking go."""
    if step.blocks and machine == next_machine and not shop.machines[machine].unlimited:
        if step.blocks == "end" or shop.setup_time(machine, step.set_up_for, following, bool(shop.mounted_tools(following))):
            return False
    return shop.feeds(machine, next_machine)


def route_warnings(shop: Shop, route: Route) -> Iterator[tuple[Step, str]]:
    """Yield each step that names a machine from which `feeds` lead to none of the next step's."""
    for step, following in pairwise(route.steps):
        for machine in step.machines:
            if not any(shop.feeds(machine, other) for other in following.machines):
                yield step, f"{machine} is never used for it, since it `feeds` no machine of step {following.id}"
