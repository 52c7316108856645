import pytest

from retakt.shop.errors import EventError
from retakt.shop.model.account import account_of
from tests.shop.check.rules.by_hand import order, shop, step
from tests.shop.floor.rules.stories import Works


def casting(quantity=100):
    steps = step("A", 1, **{"yield": 0.8}), step("B", 1, **{"yield": 0.5}, produces={"part": 1}), step("C", 1)
    return Works(shop("A B C", order("X", *steps, quantity=quantity), materials=[{"id": "part"}]), progress="reported")


def units(floor, name="X"):
    account = account_of(floor.state.known(name))
    return [one.quantity for one in account.steps], account.short


@pytest.mark.parametrize(
    ("count", "expected"),
    [({}, ([250, 200, 100], 0)), ({"quantity": 151}, ([250, 151, 75], 25)), ({"quantity": 220}, ([250, 220, 110], 0))],
)
def test_a_reported_count_replaces_the_expected_one(count, expected):
    floor = casting()
    assert units(floor) == ([250, 200, 100], 0)
    assert floor.report(250, "finished", "X/1", **count) is None
    assert units(floor) == expected
    floor.report(500, "finished", "X/2")
    assert (units(floor), floor.state.materials["part"].stock) == (expected, expected[0][2])


def test_a_good_run_makes_up_for_a_bad_one():
    floor = casting()
    floor.report(250, "finished", "X/1", quantity=150)
    floor.report(500, "finished", "X/2", quantity=100)
    assert units(floor) == ([250, 150, 100], 0)
    assert [one.scrapped for one in account_of(floor.state.orders["X"]).steps] == [100, 50, 0]


def test_the_last_unit_is_never_expected_to_be_scrapped():
    floor = casting(1)
    floor.report(3, "finished", "X/1", quantity=1)
    floor.report(3, "started", "X/2", machine="B")
    assert units(floor) == ([3, 1, 1], 0)


def test_a_part_takes_the_units_that_it_needs_to_end_with_its_quantity():
    floor = casting()
    floor.report(250, "finished", "X/1", quantity=180)
    with pytest.raises(EventError, match="less than the 90 units"):
        floor.send(250, "order_split", order="X", quantity=95, new_order="P")
    floor.send(250, "order_split", order="X", quantity=30, new_order="P")
    assert (units(floor), units(floor, "P")) == (([250, 120, 60], 10), ([60, 30], 0))


def test_rework_does_not_bring_the_expected_scrap_back():
    floor = casting()
    floor.report(250, "finished", "X/1")
    floor.report(251, "reopened", "X/1", quantity=20)
    assert units(floor) == ([20, 200, 100], 0)
    floor.report(280, "finished", "X/1", quantity=10)
    assert units(floor) == ([20, 190, 95], 5)
