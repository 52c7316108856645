"""Takes from each step of a route the machines that no way through the whole route can use."""

from collections.abc import Sequence

from retakt.shop.model.factory import Shop, Step
from retakt.shop.model.state import OrderState, State


def machine_before(state: State, entry: OrderState) -> str | None:
    """Return the machine that the order's next step gets its units from, if a step has begun before it."""
    if entry.begun:
        return entry.begun[-1].machine
    parent = entry.split_from and state.known(entry.split_from[0])
    fed_by = (
        (row.machine for row in parent.begun if row.step == entry.split_from[1]) if parent and entry.split_from else ()
    )
    return next(iter(fed_by), None)


def _may_follow(shop: Shop, before: Step, machine: str, step: Step, following: str) -> bool:
    stays = machine == following and before.blocks and not shop.machines[machine].unlimited
    if stays and (before.blocks == "end" or shop.setup_time(machine, before.set_up_for, step)):
        return False
    return shop.feeds(machine, following)


def usable_machines(
    shop: Shop, source: str | None, steps: Sequence[Step], options: Sequence[list[str]]
) -> list[list[str]]:
    """Return each step's options that lie on a way from the machine `source` through all the steps.

    If there is no way, the list ends with the first step that cannot be reached, which is left no machine.
    """
    usable = [[machine for machine in options[0] if source is None or shop.feeds(source, machine)]]
    for before, step, machines in zip(steps, steps[1:], options[1:], strict=False):
        if not usable[-1]:
            return usable
        usable.append([to for to in machines if any(_may_follow(shop, before, at, step, to) for at in usable[-1])])
    for place in reversed(range(len(steps) - 1 if usable[-1] else 0)):
        before, step, onward = steps[place], steps[place + 1], usable[place + 1]
        usable[place] = [at for at in usable[place] if any(_may_follow(shop, before, at, step, to) for to in onward)]
    return usable
