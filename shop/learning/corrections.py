"""Replaces the routing's times by learned ones, and back. A corrected step or table also keeps its standard times."""

from collections.abc import Callable, Iterable, Mapping
from statistics import fmean

from msgspec.structs import replace

from ..model.factory import Order, Product, SetupTable, Shop, StandardTimes, Step
from ..model.options import can_do, part_of
from ..model.state import AS_STANDARD, LearnedTimes, OrderState, Ratios, State


def product_of(order: Order) -> str:
    """Return the product or part under which an order's times are learned. It is empty if the order names neither."""
    return order.product or part_of(order) or ""


def corrected_step(step: Step, product: str, learned: LearnedTimes) -> Step:
    """Return the step with learned times. Its machines share `fixed` and `setup`, so those get the mean ratio."""
    step = standard_step(step)
    ratios = {machine: learned.ratios(product, step.id, machine) for machine in step.machines}
    if all(each == AS_STANDARD for each in ratios.values()):
        return step
    return replace(
        step,
        machines={machine: time * ratios[machine].run for machine, time in step.machines.items()},
        fixed=round(step.fixed * fmean(each.run for each in ratios.values())),
        setup=step.setup and round(step.setup * fmean(each.setup for each in ratios.values())),
        standard=StandardTimes(step.machines, step.fixed, step.setup),
    )


def standard_step(step: Step) -> Step:
    """Return the step with the routing's times."""
    if (standard := step.standard) is None:
        return step
    machines = {machine: standard.machines.get(machine, time) for machine, time in step.machines.items()}
    return replace(step, machines=machines, fixed=standard.fixed, setup=standard.setup, standard=None)


def with_standard_routes(order: Order) -> Order:
    """Return the order with the routing's times."""
    if all(step.standard is None for route in order.routes for step in route.steps):
        return order
    return _with_steps(order, standard_step)


def with_corrected_routes(state: State, order: Order, entry: OrderState | None = None) -> Order:
    """Return the order with the times that this floor plans with. `entry` is its present state, if it has one.

    A step that has begun keeps the times that it began with. One that may not be interrupted keeps the routing's if
    the learned ones fit no shift, so that an estimate never takes an order out of the plan.
    """
    routes = entry.order.routes if entry and entry.steps else ()
    begun = [step for route in routes for step in route.steps if entry and step.id in entry.steps]
    if state.learned is None and all(step.standard is None for step in begun):
        return with_standard_routes(order)
    product, learned = product_of(order), state.learned or LearnedTimes()

    def in_force(step: Step) -> Step:
        standard = standard_step(step)
        if kept := next((old for old in begun if old.id == step.id and standard_step(old) == standard), None):
            return kept
        corrected = corrected_step(standard, product, learned)
        machines = [name for name in step.machines if name in state.machines]
        if step.interruptible or corrected is standard or not machines:
            return corrected
        return corrected if any(can_do(state, order, corrected, name) for name in machines) else standard

    corrected = _with_steps(order, in_force)
    return next((known for known in (entry and entry.order, order) if known and known == corrected), corrected)


def with_standard_times(state: State) -> State:
    """Return the state with the routing's times in all orders and setup tables, as editing and exporting need it."""
    orders = {
        name: entry if (order := with_standard_routes(entry.order)) is entry.order else replace(entry, order=order)
        for name, entry in state.orders.items()
    }
    return replace(state, shop=with_standard_setups(state.shop), orders=orders, learned=None)


def standard_setup(shop: Shop, step: Step, machine: str, seconds: float) -> float:
    """Return the routing's time for a setup of the step on the machine, given its planned length in `seconds`."""
    if step.standard is not None and seconds == step.setup:
        return step.standard.setup or 0
    return (
        seconds if seconds == step.setup or machine not in shop.machines else seconds / shop.setup_table(machine).ratio
    )


def with_standard_setups(shop: Shop) -> Shop:
    """Return the shop with the setup tables of its file."""
    if all(table.standard is None for table in shop.setups.values()):
        return shop
    return replace(shop, setups={name: table.standard or table for name, table in shop.setups.items()})


def with_corrected_setups(shop: Shop, learned: LearnedTimes | None) -> Shop:
    """Return the shop with each setup table scaled by the mean ratio of the machines that use it."""
    shop = with_standard_setups(shop)
    if learned is None or all(each.setup == 1 for each in learned.machines.values()):
        return shop

    def users(table: str) -> list[Ratios]:
        return [learned.machines.get(name, AS_STANDARD) for name, one in shop.machines.items() if one.setups == table]

    return replace(shop, setups={name: _corrected_table(table, users(name)) for name, table in shop.setups.items()})


def scaled_table(table: SetupTable, ratio: float) -> SetupTable:
    """Multiply every time of a setup table."""

    def scaled(times: dict[str, int]) -> dict[str, int]:
        return {family: round(time * ratio) for family, time in times.items()}

    between = {family: scaled(times) for family, times in table.between.items()}
    by = {name: scaled_table(each, ratio) for name, each in table.by.items()}
    return replace(table, default=round(table.default * ratio), initial=scaled(table.initial), between=between, by=by)


def without_edited_standards(
    learned: LearnedTimes, before: Mapping[str, Product], after: Mapping[str, Product]
) -> LearnedTimes:
    """Reset the learned ratio to 1 for each run time that was edited, so that the new time is used as written."""
    old, standards = product_steps(before), dict(learned.standards)
    for key, step in product_steps(after).items():
        was, product = old.get(key), key[0]
        for machine, time in step.machines.items():
            ratios = learned.ratios(product, step.id, machine)
            if ratios.run != 1 and (was is None or (was.machines.get(machine), was.fixed) != (time, step.fixed)):
                steps = standards[product] = dict(standards.get(product, {}))
                steps[step.id] = steps.get(step.id, {}) | {machine: Ratios(1, ratios.setup)}
    return replace(learned, standards=standards)


def product_steps(products: Mapping[str, Product]) -> dict[tuple[str, str, str], Step]:
    """List the products' steps by product, route and step."""
    return {
        (name, route.id, step.id): step
        for name, one in products.items()
        for route in one.routes
        for step in route.steps
    }


def _corrected_table(table: SetupTable, users: Iterable[Ratios]) -> SetupTable:
    ratio = fmean([each.setup for each in users] or [1])
    return table if ratio == 1 else replace(scaled_table(table, ratio), standard=table, ratio=ratio)


def _with_steps(order: Order, change: Callable[[Step], Step]) -> Order:
    return replace(order, routes=tuple(replace(route, steps=tuple(map(change, route.steps))) for route in order.routes))
