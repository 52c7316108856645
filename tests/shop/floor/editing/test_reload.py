import pytest

from retakt.shop.errors import InputError
from retakt.shop.floor.editing.reload import reload_shop
from retakt.shop.formats.documents.shop_document import parse_shop
from tests.shop.driver import Floor, order, route
from tests.shop.invariants import assert_sound

A, B, C = ({"id": name} for name in "ABC")


def slab(*steps):
    return [{"id": "slab", "routes": [route(*steps)]}]


def mid_shift():
    """W is finished, X runs its first step on A, and Y, whose route is its own, waits."""
    crewed = {"machines": {"B": 10, "C": 20}, "needs": {"crew": 1}}
    floor = Floor(
        [order("W", {"B": 1}), {"id": "X", "product": "slab"}, order("Y", crewed)],
        ["W/1 B 0 1", "X/1 A 0 10", "X/2 B 10 20", "Y/1 B 20 30"],
        machines=[A, B, C],
        products=slab({"A": 10}, {"B": 10}),
        resources=[{"id": "crew", "capacity": 1}],
    )
    floor.send(5, "tick")
    return floor


def edit(floor, **changes):
    floor.state = reload_shop(floor.state, parse_shop(floor.document | {"orders": []} | changes), "WXY")
    assert_sound(floor.state)


def test_the_same_file_changes_nothing():
    floor = mid_shift()
    assert reload_shop(floor.state, parse_shop(floor.document), "WXY") == floor.state


def test_the_files_orders_are_taken_in_once_each():
    floor = mid_shift()
    floor.send(5, "order_changed", order="X", quantity=2)
    floor.send(5, "order_cancelled", order="Y")
    edit(floor, orders=[*floor.document["orders"], order("Z", {"C": 3}, after=["W", "X"])])
    assert list(floor.state.orders) == ["X", "Z"]
    assert floor.planned("Z/1") == ("C", 30, 33)


def test_new_times_apply_to_what_has_not_begun_and_new_downtime_to_all():
    floor = mid_shift()
    edit(floor, machines=[A | {"downtime": [[6, 8]]}, B, C], products=slab({"A": 99}, {"B": 4}, {"C": 1}))
    assert floor["X/1"] == "running A 0 12"
    assert (floor.planned("X/2"), floor.planned("X/3")) == (("B", 12, 16), ("C", 16, 17))


def test_work_moves_off_a_machine_that_has_gone():
    floor = mid_shift()
    edit(floor, machines=[A, C, {"id": "D"}], products=slab({"A": 10}, {"D": 5}))
    assert (floor.planned("X/2"), floor.planned("Y/1")[0]) == (("D", 10, 15), "C")
    floor.replan()
    floor.send(100, "tick")
    assert not floor.state.orders


def test_a_reported_capacity_stands_unless_the_file_changes_it():
    floor = mid_shift()
    floor.send(5, "resource_changed", resource="crew", capacity=3)
    edit(floor)
    assert floor.state.resources["crew"].capacity == 3
    edit(floor, resources=[{"id": "crew", "capacity": 2}])
    assert floor.state.resources["crew"].capacity == 2


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"products": []}, "order X is for product slab, which has gone"),
        ({"products": slab({"C": 10}, {"B": 10})}, "order X has begun step 1 of route 1 on A"),
        ({"machines": [A], "products": slab({"A": 10})}, "every route of order Y needs a machine that has gone: B, C"),
        ({"resources": []}, "order Y needs resource crew"),
        ({"resources": [{"id": "crew", "capacity": 0}]}, "order Y would have no route"),
        ({"timezone": "UTC"}, "between dated and undated"),
    ],
)
def test_an_edit_that_would_strand_an_order_is_refused(changes, reason):
    floor = mid_shift()
    with pytest.raises(InputError, match=reason):
        edit(floor, **changes)
    assert floor.state == mid_shift().state


def test_a_finished_order_stays_finished_when_its_route_gains_the_steps_of_another():
    routes = [route({"A": 1}), route({"B": 1}, {"B": 1})]
    floor = Floor([{"id": "X", "product": "slab"}], ["X/1 A 0 1"], products=[{"id": "slab", "routes": routes}])
    floor.send(5, "tick")
    edit(floor, products=slab({"A": 1}, {"B": 1}, {"B": 1}))
    assert not floor.state.orders


def test_a_new_yield_may_leave_units_to_an_order_that_had_closed_for_want_of_them():
    def products(share):
        return slab({"A": 10}, {"machines": {"B": 10}, "yield": share})

    floor = Floor([{"id": "X", "product": "slab", "quantity": 2}], products=products(1))
    floor.report(20, "finished", "X/1", quantity=2)
    floor.send(21, "order_split", order="X", quantity=1, new_order="Y")
    edit(floor, products=products(0.5))
    assert list(floor.state.orders) == ["Y"]
    edit(floor, products=products(1))
    assert sorted(floor.state.orders) == ["X", "Y"]
