from msgspec.structs import replace

from retakt.daemon.console.views.board import board
from retakt.daemon.plant import FeedEntry
from retakt.shop.floor import initial_state
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.schedule import Operation, Schedule

STEP = {"machines": {"press-1": 50, "press-2": 50}, "needs": {"mould": 1}, "setup_needs": {"setter": 1}}
SHOP = parse_shop(
    {
        "time_unit": "seconds",
        "machines": [{"id": "press-1"}, {"id": "press-2", "downtime": [[5, 15]]}],
        "resources": [{"id": "mould", "capacity": 2}, {"id": "setter", "capacity": 2}],
        "orders": [{"id": name, "routes": [{"steps": [STEP]}]} for name in "AB"],
    }
)
A = Operation("A", "1", "1", "press-1", 0, 10, 60, setup=10)
B = Operation("B", "1", "1", "press-2", 0, 30, 80, setup=10)


def schedule(*operations):
    return Schedule(shop="shop", timebase=SHOP.timebase, now=0, operations=operations)


def test_a_setter_is_held_until_the_setup_is_done_and_a_mould_while_the_work_runs():
    loads = {resource["id"]: resource["load"] for resource in board(initial_state(SHOP), schedule(A, B))["resources"]}
    assert loads == {"setter": [(0, 2), (10, 1), (20, 0)], "mould": [(10, 1), (30, 2), (60, 1), (80, 0)]}


def test_a_setup_is_told_from_the_wait_after_it():
    assert [row[3:6] for row in board(initial_state(SHOP), schedule(A, B))["operations"]] == [(0, 10, 10), (0, 20, 30)]


def test_a_move_says_where_it_came_from_and_a_slide_is_only_counted():
    earlier = schedule(replace(A, start=12, end=62), replace(B, machine="press-1", start=70, end=120))
    shown = board(initial_state(SHOP), schedule(A, B), previous=earlier)
    assert (shown["moves"], shown["retimed"]) == ([(1, ("press-1", 70, 120))], 1)


def test_an_order_that_left_the_floor_after_the_schedule_was_made_is_left_out():
    state = initial_state(SHOP)
    shown = board(replace(state, orders={"B": state.orders["B"]}), schedule(A, B))
    assert ([order["id"] for order in shown["orders"]], len(shown["operations"])) == (["B"], 1)


def test_routine_reports_do_not_bury_a_breakdown():
    kinds = [("machine_down", "accepted"), ("tick", "rejected"), *[("operation_finished", "accepted")] * 100]
    feed = [
        FeedEntry(number=number, time=0, origin="mes", id=None, type=kind, outcome=outcome)
        for number, (kind, outcome) in enumerate(kinds)
    ]
    shown = board(initial_state(SHOP), schedule(A, B), feed=feed)["feed"]
    assert [entry["number"] for entry in shown] == [101, 100, 99, 98, 97, 1, 0]


def test_work_that_overtakes_other_work_on_an_unlimited_machine_has_not_moved():
    orders = [{"id": name, "routes": [{"steps": [{"machines": {"plater": 1}}]}]} for name in "AB"]
    state = initial_state(parse_shop({"machines": [{"id": "plater", "unlimited": True}], "orders": orders}))

    def at(order, start):
        return Operation(order, "1", "1", "plater", start, start, start + 60)

    shown = board(state, schedule(at("B", 10), at("A", 20)), previous=schedule(at("A", 0), at("B", 10)))
    assert (shown["moves"], shown["retimed"]) == ([], 1)
