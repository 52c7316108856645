"""Checks that each step runs on a machine that the one before it feeds."""

from collections.abc import Iterator
from itertools import pairwise

from ...model.factory import Route, Shop, Step
from ...model.options import machines_for, step_of
from ...model.rules.blocking import waiting_parts
from ...model.state import OrderState, State
from ..listing import Listing, has_begun, named
from .people import can_be_staffed


def feed_faults(listing: Listing) -> Iterator[str]:
    """Yield each planned step that is on a machine which the step before it does not feed."""
    for steps in listing.orders.values():
        for before, operation in pairwise(steps):
            if not has_begun(operation) and not listing.state.shop.feeds(before.machine, operation.machine):
                yield f"{named(operation)} is on {operation.machine}, which {before.machine} does not feed"


def may_follow(shop: Shop, step: Step, machine: str, following: Step, next_machine: str) -> bool:
    """Tell whether two steps in a row can surely run on these machines, as far as feeds and blocking go."""
    if step.blocks and machine == next_machine and not shop.machines[machine].unlimited:
        setup = shop.setup_time(machine, step.set_up_for, following, bool(shop.mounted_tools(following)))
        if step.blocks == "end" or setup or shop.machines[machine].service:
            return False
    return shop.feeds(machine, next_machine)


def machines_split_off(state: State, entry: OrderState) -> list[str]:
    """List the machine that must feed the first step of a part: that of the step after which it was split off."""
    if entry.split_from is None or (parent := state.known(entry.split_from[0])) is None:
        return []
    return [operation.machine for operation in parent.begun if operation.step == entry.split_from[1]]


def keeps_feeds(state: State, entry: OrderState) -> bool:
    """Tell whether the order's plan in force follows `feeds`. A start on another machine may have upset that."""
    machines = (operation.machine for operation in (*entry.begun[-1:], *entry.planned))
    return all(state.shop.feeds(*pair) for pair in pairwise(machines))


def waits_for_itself(state: State, entry: OrderState) -> bool:
    """Tell whether the order's plan in force has a step on a machine which the step before it cannot release for it."""
    shop = state.shop
    operations = (*(last for last in entry.begun[-1:] if waiting_parts(state, last)), *entry.planned)
    for before, operation in pairwise(operations):
        step, following, machine = step_of(entry.order, before), step_of(entry.order, operation), before.machine
        stays = step.blocks and machine == operation.machine and not shop.machines[machine].unlimited
        if stays and (step.blocks == "end" or shop.setup_time(machine, step.set_up_for, following)):
            return True
    return False


def can_follow_pins(state: State, entry: OrderState, route: Route, lost: set[str]) -> bool:
    """Tell whether a chain of machines leads through the rest of the route and its pins, past those that are lost."""
    reached = [operation.machine for operation in entry.begun[-1:]]
    for place in range(len(entry.begun), len(route.steps)):
        step = route.steps[place]
        reached = [
            machine
            for machine in machines_for(state, entry, step)
            if machine not in lost
            and can_be_staffed(state, entry.order, step, machine)
            and (not place or any(may_follow(state.shop, route.steps[place - 1], at, step, machine) for at in reached))
        ]
    return bool(reached)
