import pytest

from retakt.shop.errors import EventError
from retakt.shop.model.account import account_of, whole_account
from tests.shop.driver import Floor, order

STEPS = ({"A": 1}, {"B": 2}, {"A": 1})
X = order("X", *STEPS, quantity=10)


def works(*orders, progress="reported", **shop):
    floor = Floor(list(orders or [X]), progress=progress, **shop)
    floor.replan()
    return floor


def units(floor):
    """By order, what each of its steps in the repair is for."""
    found = {}
    for operation in floor.repair().operations:
        found.setdefault(operation.order, []).append(operation.quantity)
    return found


def test_a_finish_counts_the_units_even_without_a_quantity():
    floor = works()
    floor.report(0, "started", "X/1", machine="A")
    assert "has begun for 10 units" in floor.send(1, "order_changed", order="X", quantity=15).remark
    assert units(floor) == {"X": [10, 15, 15]}
    floor.report(10, "finished", "X/1")
    assert (units(floor), floor.repair().orders[0]["short"]) == ({"X": [10, 10, 10]}, 5)
    floor.report(10, "finished", "X/1", quantity=15)
    assert (units(floor), account_of(floor.state.orders["X"]).short) == ({"X": [10, 15, 15]}, 0)


def test_scrap_never_raises_an_order_that_was_lowered():
    floor = works()
    floor.report(0, "started", "X/1", machine="A")
    floor.send(1, "order_changed", order="X", quantity=5)
    floor.report(10, "finished", "X/1", quantity=9)
    assert units(floor) == {"X": [10, 5, 5]}
    assert "will be 3 short" in floor.send(11, "order_changed", order="X", quantity=12).remark
    assert units(floor) == {"X": [10, 9, 9]}


def test_units_beyond_the_order_go_on_with_it():
    floor = works()
    assert "2 more than" in floor.report(10, "finished", "X/1", quantity=12).remark
    floor.report(40, "finished", "X/2", quantity=11)
    assert units(floor) == {"X": [10, 12, 11]}


def test_scrap_does_not_come_back_with_rework_and_a_count_sent_twice_counts_once():
    floor = works()
    floor.report(10, "finished", "X/1", quantity=8)
    floor.report(30, "finished", "X/2", quantity=7)
    floor.report(31, "reopened", "X/1", quantity=3)
    assert units(floor) == {"X": [3, 7, 7]}
    for good, left in ((2, 6), (2, 6), (3, 7)):
        floor.report(35, "finished", "X/1", quantity=good)
        assert units(floor) == {"X": [3, left, left]}
    assert "only 8 units are there" in floor.report(36, "reopened", "X/1", quantity=20).remark


def test_a_step_that_some_units_had_passed_is_for_the_others():
    floor = works(order("X", {"machines": {"A": 2}, "done": 14}, {"B": 1}, quantity=34), progress="assumed")
    floor.report(12, "progress", "X/1", done=6)
    assert (floor["X/1"], units(floor)) == ("running A 0 40", {"X": [20, 34]})
    floor.report(40, "finished", "X/1", quantity=19)
    assert units(floor) == {"X": [20, 33]}


def test_a_count_below_the_quantity_does_not_end_a_step_whose_fixed_time_is_up():
    floor = works(order("X", {"machines": {"A": 0}, "fixed": 100}, {"B": 1}, quantity=10), progress="assumed")
    floor.report(120, "progress", "X/1", done=4)
    assert floor["X/1"] == "running A 0 180"
    floor.report(130, "progress", "X/1", done=10)
    assert floor["X/1"] == "done A 0 130"


def test_a_count_shows_that_an_overlapping_step_cannot_have_begun():
    floor = works(order("X", {"machines": {"A": 1}, "transfer": 10}, {"B": 2}, quantity=100), progress="assumed")
    floor.report(12, "progress", "X/1", done=2)
    assert (floor["X/2"], floor.planned("X/2")[1]) == ("planned", 20)


def test_finished_units_go_ahead_at_once_and_scrap_is_borne_by_the_rest():
    floor = works(progress="assumed")
    with pytest.raises(EventError, match="only 4 units are known to be waiting"):
        floor.send(4, "order_split", order="X", quantity=5, new_order="X2", finished=True)
    floor.send(4, "order_split", order="X", quantity=4, new_order="X3")
    floor.send(4, "order_split", order="X", quantity=4, new_order="X2", finished=True)
    floor.send(4, "operation_pinned", order="X2", step="2", start=4)
    assert (floor.planned("X2/2"), floor.planned("X3/2")[1] >= 10) == (("B", 4, 12), True)
    floor.report(10, "finished", "X/1", quantity=7)
    assert units(floor) == {"X2": [4, 4], "X3": [3, 3]}
    assert whole_account(floor.state, "X").short == 3


@pytest.mark.parametrize(
    ("listed", "parts"),
    [
        ([12], {"X": 9, "X2": 3}),
        ([4], {"X": 1, "X2": 3}),
        ([2], {"X": 2}),
        ([2, 10], {"X": 10}),
    ],
)
def test_the_parts_add_up_to_the_listed_quantity(listed, parts):
    floor = works(X, order("Y", {"B": 1}, after=["X"]))
    floor.send(0, "order_split", order="X", quantity=3, new_order="X2")
    for quantity in listed:
        floor.send(1, "order_book", orders=[X | {"quantity": quantity}])
    assert {name: steps[0] for name, steps in units(floor).items()} == parts | {"Y": 1}


def test_the_book_reaches_a_part_whose_order_is_finished_and_brings_back_all_parts():
    floor = works()
    floor.send(0, "order_book", orders=[X])
    floor.send(0, "order_split", order="X", quantity=4, new_order="X2")
    floor.send(1, "order_book", orders=[], missing="cancel")
    floor.send(2, "order_book", orders=[X])
    assert units(floor) == {"X": [6] * 3, "X2": [4] * 3}
    floor.report(50, "finished", "X/3")
    floor.send(20_000, "tick")
    slower = order("X", {"A": 5}, *STEPS[1:], quantity=8, due=30_000)
    floor.send(20_001, "order_book", orders=[slower])
    assert (floor.planned("X2/1"), floor.state.orders["X2"].order.due) == (("A", 20_001, 20_011), 30_000 * 60)


def test_a_part_that_the_erp_lists_by_itself_is_an_order_of_its_own():
    floor = works()
    floor.send(0, "order_split", order="X", quantity=4, new_order="X2")
    floor.send(1, "order_book", orders=[X | {"quantity": 5}, X | {"id": "X2", "quantity": 2}])
    assert units(floor) == {"X": [5] * 3, "X2": [2] * 3}


def test_a_setup_goes_on_when_the_book_changes_its_steps_time():
    floor = works(order("X", {"machines": {"A": 1}, "setup": 10}, quantity=10))
    floor.report(0, "started", "X/1", machine="A")
    floor.send(4, "order_book", orders=[order("X", {"machines": {"A": 3}, "setup": 10}, quantity=10)])
    assert (floor["X/1"], floor.planned("X/1")) == ("setup A 0", ("A", 10, 40))


def test_an_operation_carries_the_meta_of_its_step():
    floor = works(order("X", {"machines": {"A": 1}, "meta": {"id": 7}}, {"B": 1}))
    assert [operation.meta for operation in floor.repair().operations] == [{"id": 7}, None]
