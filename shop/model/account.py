"""An order's account of units: how many were ordered, and what became of them at each step.

The floor works the figures out once, as `OrderState.lots`. Every time, page and export reads them from there.
"""

from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from .factory import Route, Step
from .options import quantity_of, step_of
from .progress import Stage
from .progress.facts import Cancelled, Split
from .rules.yields import good_wanted
from .schedule import Operation
from .state import OrderState, State

DIGITS = 9
"""Sums of units are rounded to this many decimals, so that 0.1 + 0.2 is 0.3."""


class StepAccount(NamedTuple):
    """The units of one step. Once it is finished, `came_in` + `extra` = `good` + `scrapped`."""

    step: str
    came_in: float  # those that have reached it, or are planned to
    quantity: float  # those that its operation is for: fewer if it is rework, or if some had passed it before
    done: float | None  # of `quantity`; None until some are reported
    good: float | None  # None until a finish is reported
    scrapped: float
    extra: float  # counted beyond those that came in


class Account(NamedTuple):
    """The units of an order, with its steps in the order of its route."""

    ordered: float
    steps: tuple[StepAccount, ...]
    good: float  # those that have left the last step, or will if no more are scrapped
    short: float  # those that will then be missing


def account_of(entry: OrderState) -> Account:
    """Give the account of one order, without the parts that were split off it."""
    steps = _route(entry).steps
    accounts = tuple(_step_account(entry, step) for step in steps)
    return Account(entry.order.quantity, accounts, _leaving(entry, steps[-1]), short_of(entry))


def whole_account(state: State, order_id: str) -> Account:
    """Add up the accounts of an order and of all parts that were split off it and are not cancelled."""
    first, *parts = (_known(state, name) for name in (order_id, *parts_of(state, order_id)))
    accounts = [account_of(entry) for entry in (first, *parts) if entry and (entry is first or not is_cancelled(entry))]
    by_step: dict[str, list[StepAccount]] = {}
    for step in (step for account in accounts for step in account.steps):
        by_step.setdefault(step.step, []).append(step)
    ordered, good = _total(one.ordered for one in accounts), _total(one.good for one in accounts)
    return Account(ordered, tuple(map(_added_up, by_step.values())), good, max(round(ordered - good, DIGITS), 0))


def parts_of(state: State, order_id: str) -> list[str]:
    """List the open and lately closed orders that were split off this one, and off those."""
    found, todo = {order_id: None}, [order_id]
    while todo:
        parent = _known(state, name := todo.pop())
        for split in (fact for fact in parent.facts if isinstance(fact, Split)) if parent else ():
            part = _known(state, split.new_order)
            if part and part.split_from and part.split_from[0] == name and part.order.id not in found:
                found[part.order.id] = None
                todo.append(part.order.id)
    return list(found)[1:]


def is_cancelled(entry: OrderState) -> bool:
    """Say whether the order is no longer wanted. `entry.cancelled` also holds for one that was scrapped whole."""
    return any(isinstance(fact, Cancelled) for fact in entry.facts)


def short_of(entry: OrderState) -> float:
    """Give the units that the order will lack at its end."""
    if not entry.lots or is_cancelled(entry):
        return 0
    return max(round(entry.order.quantity - _leaving(entry, _route(entry).steps[-1]), DIGITS), 0)


def units_of(entry: OrderState, step: Step) -> tuple[float, float | None]:
    """Give the units that a step is for, and those of them that are reported as done."""
    return quantity_of(entry, step), _done(entry, step)


def with_units(entry: OrderState, operation: Operation) -> Operation:
    """Fill in the operation's `quantity`, `done` and `meta`. If they are right already, the same object is returned."""
    step = step_of(entry.order, operation)
    quantity, done = units_of(entry, step)
    if (operation.quantity, operation.done, operation.meta) == (quantity, done, step.meta):
        return operation
    return replace(operation, quantity=quantity, done=done, meta=step.meta)


def plain_number(units: float) -> float:
    """Give a whole number of units as an integer, as it is written in JSON."""
    return int(units) if units == int(units) else units


def _known(state: State, order_id: str) -> OrderState | None:
    return state.orders.get(order_id) or state.closed.get(order_id)


def _route(entry: OrderState) -> Route:
    listed = entry.begun or entry.planned
    name = listed[0].route if listed else entry.route
    return entry.order.routes[0] if name is None else entry.order.route(name)


def _done(entry: OrderState, step: Step) -> float | None:
    state = entry.step_state(step.id)
    return quantity_of(entry, step) if state.stage == Stage.FINISHED else state.done


def _leaving(entry: OrderState, step: Step) -> float:
    lot = entry.lots.get(step.id)
    return good_wanted(step, entry.order.quantity) if lot is None else lot.leaving


def _step_account(entry: OrderState, step: Step) -> StepAccount:
    lot, state = entry.lots.get(step.id), entry.step_state(step.id)
    came_in, leaving = step.units_for(entry.order.quantity) if lot is None else lot.came_in, _leaving(entry, step)
    good = leaving if state.stage == Stage.FINISHED or state.scrap else None
    is_only_expected = good is None and step.good_share < 1
    lost = state.scrapped_earlier if is_only_expected else round(came_in - leaving, DIGITS)
    return StepAccount(
        step.id, came_in, quantity_of(entry, step), _done(entry, step), good, max(0, lost), max(0, -lost)
    )


def _total(numbers: Iterable[float]) -> float:
    return round(sum(numbers), DIGITS)


def _added_up(steps: list[StepAccount]) -> StepAccount:
    done = [step.done for step in steps if step.done is not None]
    good = [step.good for step in steps if step.good is not None]
    return StepAccount(
        steps[0].step,
        _total(step.came_in for step in steps),
        _total(step.quantity for step in steps),
        _total(done) if done else None,
        _total(good) if good else None,
        _total(step.scrapped for step in steps),
        _total(step.extra for step in steps),
    )
