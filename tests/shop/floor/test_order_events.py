import pytest

from retakt.shop.errors import EventError
from retakt.shop.floor.handlers import orders as order_events
from tests.shop.driver import Floor, line, order, press


def assembly():
    return Floor([order("X", {"A": 10}), order("Y", {"B": 10}, after=["X"])], ["X/1 A 5 15", "Y/1 B 15 25"])


@pytest.mark.parametrize(
    ("kind", "fields", "reason"),
    [
        ("order_arrived", {"order": order("X", {"A": 1})}, "'X' is already open"),
        ("order_changed", {"order": "Z", "due": 5}, "no open order 'Z'"),
        ("order_changed", {"order": "X", "quantity": 10**9}, "past the limit"),
        ("order_cancelled", {"order": "Z"}, "no open order 'Z'"),
        ("operation_started", {"order": "X", "step": "2", "machine": "A"}, "'A' is not eligible"),
        ("operation_started", {"order": "X", "step": "1", "machine": "A", "route": "9"}, "no route '9'"),
        ("operation_finished", {"order": "X", "step": "9"}, "no step '9'"),
        ("operation_pinned", {"order": "X", "step": "1", "start": 50}, "has already begun"),
        ("operation_pinned", {"order": "X", "step": "2", "machine": "A"}, "'A' is not eligible"),
        ("operation_unpinned", {"order": "X", "step": "9"}, "no step '9'"),
    ],
)
def test_a_refused_event_says_why_and_does_not_move_the_clock(kind, fields, reason):
    floor = line()
    with pytest.raises(EventError, match=reason):
        floor.send(5, kind, **fields)
    assert floor.state == line().state


def test_an_arrival_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(order_events, "MAX_OPEN_OPERATIONS", 4)
    floor = line()
    floor.send(1, "order_arrived", order=order("Z", {"A": 1}))
    with pytest.raises(EventError, match="limit of 4"):
        floor.send(1, "order_arrived", order=order("W", {"A": 1}))
    floor.send(30, "order_arrived", order=order("W", {"A": 1}))


def test_the_id_of_a_finished_order_may_be_used_again():
    floor = line()
    floor.send(30, "order_arrived", order=order("X", {"A": 7}))
    assert floor.planned("X/1") == ("A", 30, 37)
    assert floor.repair().objective.shift == 0


def test_a_new_quantity_applies_to_steps_that_have_not_begun():
    floor = line()
    floor.send(5, "order_changed", order="X", quantity=2, due=25)
    assert floor["X/1"] == "running A 0 10"
    assert floor.planned("X/2") == ("B", 10, 30)
    assert floor.repair().objective.tardiness == 5


def test_a_cancelled_order_stays_until_its_running_step_ends():
    floor = line()
    floor.send(1, "order_changed", order="X", due=2)
    floor.send(5, "order_cancelled", order="X")
    floor.send(6, "order_cancelled", order="X")
    assert (floor["X/1"], floor["X/2"]) == ("running A 0 10", None)
    assert floor.repair().objective.tardiness == 0
    floor.send(10, "tick")
    assert list(floor.state.orders) == ["Y"]


def test_a_finished_order_cannot_be_cancelled_unless_the_event_is_late():
    floor = line()
    with pytest.raises(EventError, match="already finished"):
        floor.send(30, "order_cancelled", order="X")
    floor.send(15, "tick")
    floor.send(5, "order_cancelled", order="X")
    assert (floor["X/1"], floor["X/2"], floor.state.machines["B"].visits) == ("done A 0 10", None, ())


def test_what_waits_for_a_cancelled_order_is_unscheduled_until_it_comes_again():
    floor = assembly()
    floor.send(1, "order_cancelled", order="X")
    floor.send(50, "order_arrived", order=order("Z", {"A": 1}, after=["X"]))
    assert floor.unscheduled() == dict.fromkeys("YZ", "it waits for X, which is cancelled")
    floor.send(60, "order_arrived", order=order("X", {"A": 10}))
    assert floor.planned("Y/1") == ("B", 70, 80)


def test_an_arrival_that_closes_a_cycle_is_refused():
    floor = assembly()
    floor.send(1, "order_cancelled", order="X")
    with pytest.raises(EventError, match="X -> Y -> X"):
        floor.send(2, "order_arrived", order=order("X", {"A": 10}, after=["Y"]))


def test_a_hold_lets_running_work_end_and_starts_nothing():
    floor = line()
    floor.send(5, "order_held", order="X", until=25)
    floor.send(30, "tick")
    assert (floor["X/1"], floor["X/2"]) == ("done A 0 10", "running B 25 35")


def test_a_hold_with_no_end_unschedules_and_gives_up_the_setup():
    floor = press()
    floor.send(4, "order_held", order="X")
    assert (floor["X/2"], list(floor.unscheduled())) == ("planned", ["X"])
    floor.send(40, "order_released", order="X")
    assert floor.planned("X/2") == ("B", 45, 55)


def test_a_late_hold_takes_back_an_assumed_start():
    floor = line()
    floor.send(12, "tick")
    floor.send(9, "order_held", order="X", until=40)
    assert floor.planned("X/2") == ("B", 40, 50)


def test_a_release_that_arrives_before_its_hold_still_ends_it():
    floor = line()
    floor.send(8, "order_released", order="X")
    floor.send(5, "order_held", order="X")
    assert floor.unscheduled() == {}


def test_a_pin_holds_until_it_is_lifted():
    floor = line()
    floor.report(1, "pinned", "Y/1", machine="B", start=45)
    assert floor.planned("Y/1") == ("B", 45, 75)
    floor.send(15, "tick")
    assert floor["Y/1"] == "planned"
    floor.report(15, "unpinned", "Y/1")
    assert floor.planned("Y/1") == ("A", 15, 25)


def test_a_bare_pin_fixes_the_operation_where_it_is():
    floor = line()
    floor.report(1, "pinned", "Y/1")
    floor.report(2, "finished", "X/1")
    assert floor.planned("Y/1") == ("A", 10, 20)


def test_a_pin_to_another_machine_gives_up_the_setup():
    floor = press()
    floor.report(4, "pinned", "X/2", machine="A")
    assert floor.planned("X/2") == ("A", 10, 100)
