from hypothesis import given
from hypothesis import strategies as st

from retakt.shop.measures.changes import describe_changes, difference
from retakt.shop.model.factory import Order, Shop
from retakt.shop.model.schedule import Operation, Schedule
from retakt.shop.model.state import OrderState, State


def queue(machine, names, route="1", step="1", first=0):
    starts = {name: first + 600 * place for place, name in enumerate(names)}
    return [Operation(name, route, step, machine, start, start, start + 600) for name, start in starts.items()]


def changes(before, after, **due):
    shop = Shop(name="shop", machines={})
    orders = {
        name: OrderState(
            order=Order(id=name, routes=(), due=due.get(name)), planned=tuple(op for op in before if op.order == name)
        )
        for name in {op.order for op in before + after}
    }
    state = State(shop=shop, now=0, orders=orders, machines={}, version=3, last_event="e-1")
    return describe_changes(state, Schedule(shop="shop", timebase=shop.timebase, now=0, operations=tuple(after)))


def test_one_jump_in_a_queue_is_one_move():
    found = changes(queue("saw", "abcd"), queue("saw", "dabc"), c=1800, d=1800)
    assert found == {
        "event": "e-1",
        "since": 3,
        "counts": {"moved": 1, "retimed": 3, "added": 0},
        "moved": [
            {
                "order": "d",
                "step": "1",
                "kind": "place",
                "from": {"machine": "saw", "start": 30},
                "to": {"machine": "saw", "start": 0},
            }
        ],
        "late": [{"order": "c", "due": 30, "end": 40}],
        "on_time": [{"order": "d", "due": 30, "end": 10}],
        "unscheduled": [],
    }


def test_a_delay_or_a_new_order_moves_nothing():
    assert changes(queue("saw", "abc"), queue("saw", "abc", first=60))["counts"] == {
        "moved": 0,
        "retimed": 3,
        "added": 0,
    }
    assert changes(queue("saw", "ab"), queue("saw", "axb"))["counts"] == {"moved": 0, "retimed": 1, "added": 1}


def test_another_machine_or_route_is_a_move():
    found = changes(queue("saw", "ab"), queue("mill", "a") + queue("saw", "b", route="2", step="rough", first=60))
    assert [(move["order"], move["kind"]) for move in found["moved"]] == [("a", "machine"), ("b", "route")]


@given(st.permutations("abcdef"))
def test_the_moves_are_the_fewest(names):
    moved = {move.new.order for move in difference(queue("saw", "abcdef"), queue("saw", names)).moves}
    rest = [name for name in names if name not in moved]
    subsets = ([name for place, name in enumerate(names) if mask >> place & 1] for mask in range(64))
    assert rest == sorted(rest)
    assert len(rest) == max(len(subset) for subset in subsets if subset == sorted(subset))
