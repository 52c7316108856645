"""The edit that gives one step another run time on one machine."""

from copy import deepcopy

from ...errors import InputError
from ...model.state import State
from .edits import ShopEdit
from .items import steps_of, written
from .parts import parts_of


def run_time_edit(
    state: State, product: str, route: str, step: str, machine: str, *, per_unit: float, fixed: float
) -> ShopEdit:
    """Make the edit, from times in the shop's unit. Other routes follow where they give the step the same times."""
    shop = state.shop
    seen = written("products", shop.products[product], shop.timebase) if product in shop.products else None
    item = deepcopy(seen := seen or parts_of(state).get(product))
    steps = {name: each for name, each in steps_of(item) if each["id"] == step} if item else {}
    if route not in steps:
        raise InputError(f"{product} has no one routing with the step {step} just now; correct it in the ERP")
    times = steps[route]["machines"], steps[route].get("fixed", 0)
    for each in steps.values():
        if (each["machines"], each.get("fixed", 0)) == times:
            each.update(machines=times[0] | {machine: per_unit}, fixed=fixed)
    return ShopEdit("products", product, item, seen)
