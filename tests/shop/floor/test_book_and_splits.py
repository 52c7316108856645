import pytest

from retakt.shop.errors import EventError
from tests.shop.driver import Floor, order

X, Y = order("X", {"A": 1}, {"B": 2}, quantity=10, due=50), order("Y", {"B": 5}, after=["X"])


def works(progress="assumed"):
    return Floor([X, Y], ["X/1 A 0 10", "X/2 B 10 30", "Y/1 B 30 35"], progress)


def test_both_parts_of_a_split_wait_for_the_running_step_and_others_wait_for_both():
    floor = works()
    floor.send(4, "order_split", order="X", quantity=4, new_order="X2")
    floor.report(5, "progress", "X/1", remaining=7)
    parts = sorted(floor.planned(key)[1:] for key in ("X/2", "X2/2"))
    assert parts in ([(12, 24), (24, 32)], [(12, 20), (20, 32)])
    assert (floor.planned("Y/1"), floor.state.orders["X2"].order.due) == (("B", 32, 37), 50 * 60)
    floor.report(12, "finished", "X/1", quantity=9)
    _, start, end = floor.planned("X/2")
    assert end - start == 2 * (9 - 4)


def test_a_split_part_waits_for_a_step_that_is_put_aside():
    floor = works()
    floor.send(4, "order_split", order="X", quantity=4, new_order="X2")
    floor.report(5, "paused", "X/1")
    assert floor.planned("X/1") == ("A", 5, 10)
    assert floor.planned("X2/2")[1] >= 10


def test_a_part_of_a_part_waits_for_the_running_step_too():
    floor = works()
    floor.send(4, "order_split", order="X", quantity=4, new_order="X2")
    floor.send(5, "order_split", order="X2", quantity=1, new_order="X3")
    floor.send(5, "operation_pinned", order="X3", step="2", start=5)
    assert floor.planned("X3/2") == ("B", 10, 12)
    floor.report(6, "progress", "X/1", remaining=14)
    assert floor.planned("X3/2") == ("B", 20, 22)


@pytest.mark.parametrize(
    ("good", "units"),
    [(7, {"X": 1, "X2": 3, "X3": 1, "X4": 2}), (5, {"X2": 3, "X3": 1, "X4": 1}), (2, {"X2": 1, "X3": 1}), (0, {})],
)
@pytest.mark.parametrize("with_the_finish", [True, False])
def test_the_parts_of_a_split_are_for_no_more_than_the_good_units(good, units, with_the_finish):
    floor = works("reported")
    floor.report(0, "started", "X/1", machine="A")
    for name, quantity, new in (("X", 4, "X2"), ("X2", 1, "X3"), ("X", 2, "X4")):
        floor.send(4, "order_split", order=name, quantity=quantity, new_order=new)
    if not with_the_finish:
        floor.report(10, "finished", "X/1")
    floor.report(10, "finished", "X/1", quantity=good)

    def planned():
        return {one.order: (one.end - one.start) / 120 for one in floor.repair().operations if one.step == "2"}

    assert planned() == units
    floor.report(11, "reopened", "X/1")
    assert planned() == {"X": 4, "X2": 3, "X3": 1, "X4": 2}


@pytest.mark.parametrize(
    ("time", "quantity", "name", "reason"),
    [(4, 10, "Z", "less than the 10 units"), (4, 1, "Y", "already open"), (12, 1, "Z", "none is left to split")],
)
def test_a_split_that_cannot_be_made_is_refused(time, quantity, name, reason):
    with pytest.raises(EventError, match=reason):
        works().send(time, "order_split", order="X", quantity=quantity, new_order=name)


def test_new_orders_arrive_known_ones_change_and_the_same_list_again_changes_nothing():
    floor, book = works(), [X | {"due": 20}, order("Z", {"A": 3})]
    assert floor.send(1, "order_book", orders=book).remark is None
    assert (list(floor.state.orders), floor.state.orders["X"].order.due) == (["X", "Y", "Z"], 20 * 60)
    floor.send(2, "order_split", order="X", quantity=4, new_order="X2")
    before = floor.state.orders
    assert floor.send(2, "order_book", orders=book).idle
    assert all(floor.state.orders[name] is entry for name, entry in before.items())
    assert "a later order book" in floor.send(1, "order_book", orders=[], missing="cancel").idle


def test_missing_orders_are_cancelled_but_not_bad_ones_or_split_parts_and_can_come_back():
    floor = works()
    floor.send(0, "order_split", order="X", quantity=4, new_order="X2")
    effect = floor.send(0, "order_book", orders=[X | {"quantity": -1}], missing="cancel")
    assert effect.refusals == (("X", "order 'X': quantity: must be above 0, not -1"),)
    assert list(floor.state.orders) == ["X", "X2"]
    floor.send(0, "order_book", orders=[X, Y], missing="cancel")
    assert {name: entry.order.quantity for name, entry in floor.state.orders.items()} == {"X": 6, "X2": 4, "Y": 1}


def test_a_finished_order_does_not_come_back_even_once_it_is_forgotten():
    floor, book = works(), [order("Z", {"A": 3})]
    floor.send(0, "order_book", orders=book)
    floor.replan()
    for time in (100, 20_000, 20_001):
        assert "finished or cancelled already: 'Z'" in floor.send(time, "order_book", orders=book).remark
    assert not floor.state.orders | floor.state.closed


def test_new_routes_replace_the_steps_that_have_not_begun():
    floor = works()
    rest = {"id": "X", "quantity": 10, "routes": [{"steps": [{"id": "2", "machines": {"A": 3}}]}]}
    floor.send(4, "order_book", orders=[rest], closed=["Y"])
    assert (floor["X/1"], floor.planned("X/2"), list(floor.state.orders)) == ("running A 0 10", ("A", 10, 40), ["X"])


def test_a_book_may_cancel_an_order_and_end_the_wait_for_it_at_once():
    floor = works("reported")
    floor.send(0, "order_book", orders=[Y | {"after": []}], missing="cancel")
    assert floor.planned("Y/1") == ("B", 0, 5)


def test_a_hold_does_not_reach_the_parts_that_were_split_off_before_it():
    floor = Floor([order("X", {"A": 1}, quantity=10)])
    floor.send(0, "order_split", order="X", quantity=2, new_order="P")
    floor.send(1, "order_held", order="X")
    assert floor.unscheduled().keys() == {"X"}
