"""Finds the limits that a schedule breaks: `max_wait`, `deadline`, forbidden changeovers, services and pins."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from ..measures.objective import families_left, family_before
from ..model.factory import SetUpFor, SetupTable
from ..model.options import step_of
from ..model.schedule import Operation, Unscheduled, Violation, by_machine, by_order, in_runs
from ..model.state import OrderState, State
from .rules.services import oversized


def broken_limits(
    state: State, operations: Sequence[Operation], unscheduled: Iterable[Unscheduled] = ()
) -> tuple[Violation, ...]:
    """Return the `violations` of a schedule made from this state.

    A wait that was too long stays listed for as long as its order is open.
    """
    violations: list[Violation] = []
    if limited := _orders_with_limits(state):
        stopped = {entry.order for entry in unscheduled}
        for name, steps in by_order(op for op in operations if op.order in limited).items():
            violations += _overruns(state.orders[name], steps, name in stopped)
    violations += forbidden_changeovers(state, operations)
    return (*violations, *oversized(state, operations), *_missed_pins(state, operations))


def forbidden_changeovers(state: State, operations: Iterable[Operation]) -> Iterator[Violation]:
    """Yield a violation for each operation that has not begun and may not follow the one before it on its machine."""
    shop = state.shop
    if any(map(_forbids_any, shop.setups.values())):
        guarded = {name for name in shop.machines if _forbids_any(shop.setup_table(name))}
        waiting = (op for op in operations if op.machine in guarded and op.state in ("planned", "setup"))
        left = families_left(state, state.orders.values())
        for machine, queue in by_machine(waiting).items():
            yield from _changeovers(state, machine, queue, family_before(state, left, queue[0]))


def _forbids_any(table: SetupTable) -> bool:
    return any(each.forbidden for each in (table, *table.by.values()))


def _missed_pins(state: State, operations: Iterable[Operation]) -> Iterator[Violation]:
    for operation in operations:
        pin = state.orders[operation.order].pins.get(operation.step)
        if pin is not None and operation.state in ("planned", "setup"):
            delay = 0 if pin.start is None else max(0, operation.start - pin.start)
            if delay or pin.machine not in (None, operation.machine):
                yield Violation("pin", operation.order, operation.step, delay)


def _orders_with_limits(state: State) -> set[str]:
    limited, waits = set(), {}  # orders of one product share their routes
    for name, entry in state.orders.items():
        order = entry.order
        if (key := id(order.routes)) not in waits:
            waits[key] = any(step.max_wait is not None for route in order.routes for step in route.steps)
        if waits[key] or order.deadline is not None:
            limited.add(name)
    return limited


def _overruns(entry: OrderState, operations: list[Operation], unscheduled: bool) -> Iterator[Violation]:
    order = entry.order
    places = {step.id: place for place, step in enumerate(order.route(operations[-1].route).steps)}
    operations = sorted(operations, key=lambda operation: places.get(operation.step, 0))
    for before, after in pairwise(operations):
        limit = step_of(order, before).max_wait
        if limit is not None and (over := after.start - before.end - limit) > 0:
            yield Violation("max_wait", order.id, before.step, over)
    if order.deadline is None or unscheduled or entry.cancelled:
        return
    if (over := max(operation.end for operation in operations) - order.deadline) > 0:
        yield Violation("deadline", order.id, operations[-1].step, over)


def _changeovers(state: State, machine: str, queue: list[Operation], before: SetUpFor | None) -> Iterator[Violation]:
    table = state.shop.setup_table(machine)
    for run in in_runs(state.shop.machines[machine], queue):
        for operation in run:
            after = step_of(state.orders[operation.order].order, operation).set_up_for
            if table.forbids(before, after):
                yield Violation("changeover", operation.order, operation.step)
        before = after
