"""Finds attributes and their changeover tables that have no effect. Their setups are checked as all setups are."""

from collections.abc import Iterator

from ...model.factory import Route, Shop, Step


def plant_warnings(shop: Shop) -> Iterator[str]:
    """Yield a sentence for each `combine` without `by`, and for each table in `by` whose attribute nothing has."""
    for name, table in shop.setups.items():
        if table.combine != "max" and not table.by:
            yield f"setup table {name}: `combine` has no effect without `by`"
    if not any(table.by for table in shop.setups.values()):
        return
    owners = (*shop.products.values(), *(order for order in shop.orders.values() if order.product is None))
    steps = [step for owner in owners for route in owner.routes for step in route.steps]
    in_use = {attribute for step in steps for attribute in step.attributes}
    for name, table in shop.setups.items():
        for attribute in table.by if steps else ():
            if attribute not in in_use:
                known = f"; they have {', '.join(sorted(in_use))}" if in_use else ""
                yield f"setup table {name}: `by` has no effect for {attribute}, since no step has that attribute{known}"


def route_warnings(shop: Shop, route: Route) -> Iterator[tuple[Step, str]]:
    """Yield the first step with an attribute by which no setup table goes."""
    for step in route.steps:
        for attribute in step.attributes:
            if not any(attribute in table.by for table in shop.setups.values()):
                yield step, f"the attribute {attribute} has no effect, since no setup table has it under `by`"
                return
