"""Finds keys in a valid shop that have no effect, so that the user can be warned."""

from collections.abc import Iterator

from ..model.factory import Route, Shop, Step
from .rules import attributes, blocking, people, services, tools

_MOST_WARNINGS = 20
_PLANT_RULES = (people.plant_warnings, services.plant_warnings, tools.plant_warnings, attributes.plant_warnings)
_ROUTE_RULES = (people.route_warnings, blocking.route_warnings, attributes.route_warnings)


def shop_warnings(shop: Shop) -> list[str]:
    """Give a warning for each key that has no effect, with what to write instead."""
    warnings = [warning for rule in (_plant_warnings, *_PLANT_RULES) for warning in rule(shop)]
    for product in shop.products.values():
        warnings += route_warnings(shop, f"product {product.id}", product.routes)
    for order in shop.orders.values():
        if order.product is None:
            warnings += route_warnings(shop, f"order {order.id}", order.routes)
    if (more := len(warnings) - _MOST_WARNINGS) > 1:
        warnings[_MOST_WARNINGS:] = [f"and {more:,} more keys that have no effect"]
    return warnings


def _plant_warnings(shop: Shop) -> Iterator[str]:
    for machine in shop.machines.values():
        if machine.overtime and machine.calendar is None:
            yield f"machine {machine.id}: `overtime` has no effect, since without a `calendar` it always works"
        if machine.unlimited and machine.setups is not None:
            yield f"machine {machine.id}: `setups` has no effect, since an unlimited machine has no setups"
    for resource in shop.resources.values():
        if resource.overtime and resource.calendar is None:
            yield f"resource {resource.id}: `overtime` has no effect, since without a `calendar` it is always on duty"


def route_warnings(shop: Shop, owner: str, routes: tuple[Route, ...]) -> Iterator[str]:
    """Give a warning for each key without effect in the routes of one product or order, which `owner` names."""
    for route in routes:
        place = f"{owner}, route {route.id}" if len(routes) > 1 else owner
        for step in route.steps:
            if step is route.steps[-1]:
                yield from (f"{place}, step {step.id}: {warning}" for warning in _last_step_warnings(step))
            if step.size != 1 or step.transfer is not None or step.setup:
                yield from (f"{place}, step {step.id}: {warning}" for warning in _machine_warnings(shop, step))
        for rule in _ROUTE_RULES:
            yield from (f"{place}, step {step.id}: {warning}" for step, warning in rule(shop, route))


def _last_step_warnings(step: Step) -> Iterator[str]:
    if step.lag:
        yield (
            "`lag` has no effect on a last step; for time that must pass before the order is finished, "
            "add a step with that `fixed` time on a machine that is `unlimited`"
        )
    if step.max_wait is not None:
        yield "`max_wait` has no effect on a last step; it belongs on the step before the wait"
    if step.transfer is not None:
        yield "`transfer` has no effect on a last step; it belongs on the step that passes the parts on"


def _machine_warnings(shop: Shop, step: Step) -> Iterator[str]:
    machines = [shop.machines[name] for name in step.machines]
    if step.size != 1 and all(machine.batch is None for machine in machines):
        yield "`size` has no effect, since none of its machines has a `batch`"
    if step.transfer is not None and all(machine.batch is not None for machine in machines):
        yield "`transfer` has no effect, since nothing overlaps a step on a batch machine"
    if step.setup and all(machine.unlimited for machine in machines):
        yield "`setup` has no effect, since an unlimited machine has no setups; use `fixed`"
