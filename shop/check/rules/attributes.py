"""Finds attributes and their changeover tables that have no effect. Their setups are checked as all setups are."""

from collections.abc import Iterator
from difflib import get_close_matches

from ...model.factory import Order, Product, Route, SetupTable, Shop, Step

_ALIKE = 0.75  # the similarity from which a value is taken for a misspelling of another


def plant_warnings(shop: Shop) -> Iterator[str]:
    """Yield a sentence for each `combine` without `by`, and each attribute or misspelt value that nothing has."""
    for name, table in shop.setups.items():
        if table.combine != "max" and not table.by:
            yield f"setup table {name}: `combine` has no effect without `by`"
    if not any(table.by for table in shop.setups.values()):
        return
    owners: list[Product | Order] = [*shop.products.values()]
    owners += [order for order in shop.orders.values() if order.product is None]
    steps = [step for owner in owners for route in owner.routes for step in route.steps]
    in_use = {attribute for step in steps for attribute in step.attributes}
    for name, table in shop.setups.items():
        for attribute in table.by if steps else ():
            if attribute not in in_use:
                known = f"; they have {', '.join(sorted(in_use))}" if in_use else ""
                yield f"setup table {name}: `by` has no effect for {attribute}, since no step has that attribute{known}"
            values = {step.attributes[attribute] for step in steps if attribute in step.attributes}
            for value, meant in _misspelt(table.by[attribute], values):
                yield f"setup table {name}: no step has the {attribute} {value}; did you mean {meant}?"


def _misspelt(table: SetupTable, in_use: set[str]) -> Iterator[tuple[str, str]]:
    """Yield each word in the table that no step has, with the similar value that some step has."""
    rows = (*table.between.values(), *table.forbidden.values())
    named = {*table.initial, *table.between, *table.forbidden, *(value for row in rows for value in row)}
    folded = {value.casefold(): value for value in sorted(in_use)}
    for value in sorted(named - in_use):
        if not any(map(str.isdigit, value)) and (close := get_close_matches(value.casefold(), folded, 1, _ALIKE)):
            yield value, folded[close[0]]


def route_warnings(shop: Shop, route: Route) -> Iterator[tuple[Step, str]]:
    """Yield the first step with an attribute by which no setup table goes."""
    for step in route.steps:
        for attribute in step.attributes:
            if not any(attribute in table.by for table in shop.setups.values()):
                yield step, f"the attribute {attribute} has no effect, since no setup table has it under `by`"
                return
