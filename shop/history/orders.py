"""Makes the record of an order from its state on the floor."""

from ..floor.draft import end_of, route_of
from ..model.account import account_of, is_cancelled
from ..model.options import part_of
from ..model.progress import Stage
from ..model.progress.facts import Cancelled, Split
from ..model.state import OrderState, State
from .records import FROM_THE_START, OrderOutcome, OrderRecord


def arrival_of(entry: OrderState) -> int:
    """Return the time of the event that brought the order, which tells it from an earlier order of the same id."""
    arrived = entry.last_set.get("arrived")
    return FROM_THE_START if arrived is None else arrived.time


def order_record(state: State, entry: OrderState, old: OrderRecord | None, parent: OrderRecord | None) -> OrderRecord:
    """Return the order's record. `old` was made from an earlier state, and `parent` is what it was split off."""
    order, arrival = entry.order, arrival_of(entry)
    begin = entry.begun[0].setup_start if entry.begun else None
    opened = arrival if arrival != FROM_THE_START else old.opened if old else state.now
    promised = order.promised_date
    only_due_was_set = "due" in entry.last_set and "promised" not in entry.last_set
    if old and order.promised is None and order.due is not None and only_due_was_set:
        promised = old.promised or promised  # a release that kept no promise has moved the due date
    route, last = route_of(entry), entry.begun[-1] if entry.begun else None
    all_done = route is not None and len(entry.begun) == len(route.steps)
    outcome: OrderOutcome = (
        "open" if entry.closed_at is None else "cancelled" if is_cancelled(entry) and not all_done else "finished"
    )
    end = None
    if outcome == "cancelled":
        end = max([end_of(entry), *(fact.time for fact in entry.facts if isinstance(fact, Cancelled))])
    elif outcome == "finished":
        end = end_of(entry) if last else entry.closed_at
    source = old or parent
    return OrderRecord(
        order=order.id,
        arrival=arrival,
        opened=opened if begin is None else min(opened, begin),
        parent=entry.split_from[0] if entry.split_from else None,
        whole=old.whole if old and old.whole else (parent.whole or parent.key) if parent else None,
        parts=tuple(fact.new_order for fact in entry.facts if isinstance(fact, Split)),
        product=source.product if entry.split_from and source else order.product or part_of(order),
        quantity=order.quantity,
        release=order.release,
        due=order.due,
        promised=promised,
        outcome=outcome,
        begin=begin,
        end=end,
        good=account_of(entry).good if outcome == "finished" else 0,
        assumed=outcome == "finished" and last is not None and entry.step_state(last.step).stage != Stage.FINISHED,
        meta=order.meta,
    )
