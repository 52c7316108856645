"""Shops and situations at the edges, where schedulers tend to break."""

import pytest

from retakt.shop.check import check_schedule
from retakt.shop.errors import InputError
from retakt.solvers.planner import Planner
from tests.shop.driver import Floor, line, order

A_LONG_TIME = 3600  # a search that used this budget would run into the tests' time-out


def solved(floor, **limit):
    schedule = Planner(workers=1).improve(floor.state, **(limit or {"iterations": 2000}))
    assert check_schedule(floor.state, schedule) == []
    return schedule


def spans(schedule):
    return {f"{op.order}/{op.step}": (op.machine, op.start / 60, op.end / 60) for op in schedule.operations}


def on_shifts(shifts, *orders):
    dates = {"timezone": "UTC", "start": "1970-01-01T00:00", "calendars": {"week": {"shifts": shifts}}}
    return Floor(list(orders), machines=[{"id": "A", "calendar": "week"}], **dates)


def test_a_shop_with_no_orders():
    schedule = solved(Floor([]), budget=A_LONG_TIME)
    assert (schedule.operations, schedule.objective.total) == ((), 0)


def test_with_everything_running_the_search_returns_at_once():
    floor = line()
    floor.send(15, "tick")
    assert {op.state for op in solved(floor, budget=A_LONG_TIME).operations} == {"done", "running"}


def test_with_everything_frozen_the_search_returns_at_once():
    floor = line(freeze=100)
    assert spans(solved(floor, budget=A_LONG_TIME)) == spans(floor.repair())


@pytest.mark.timeout(120)
def test_with_everything_pinned_the_search_returns_at_once():
    floor = line()
    pins = {"X/1": ("A", 20, 30), "X/2": ("B", 50, 60), "Y/1": ("B", 5, 35)}
    for key, (machine, start, _) in pins.items():
        floor.report(0, "pinned", key, machine=machine, start=start)
    assert spans(solved(floor, budget=A_LONG_TIME)) == pins


@pytest.mark.parametrize("steps", [[], [{"machines": {}}]])
def test_a_route_with_no_steps_or_a_step_with_no_machine_is_refused(steps):
    with pytest.raises(InputError, match="steps"):
        Floor([{"id": "X", "routes": [{"steps": steps}]}])


@pytest.mark.parametrize("time", [0, 1])
def test_durations_of_nothing_and_of_one_second(time):
    orders = [order(name, {"A": time}, {"B": time}, {"A": time, "B": time}) for name in "XY"]
    assert solved(Floor(orders, time_unit="seconds")).objective.makespan == 4 * time


def test_one_machine_twice_in_a_route():
    orders = [order("X", {"A": 2}, {"B": 3}, {"A": 2}), order("Y", {"A": 1}, {"A": 2})]
    assert solved(Floor(orders)).objective.makespan == 7


def test_an_operation_longer_than_any_shift():
    unbroken = {"machines": {"A": 600}, "interruptible": False}
    schedule = solved(on_shifts([{"from": "00:00", "to": "08:00"}], order("X", {"A": 600}), order("Y", unbroken)))
    assert spans(schedule) == {"X/1": ("A", 0, 24 * 60 + 120)}
    assert [(entry.order, "without a pause" in entry.reason) for entry in schedule.unscheduled] == [("Y", True)]


def test_a_calendar_that_is_always_open():
    floor = on_shifts(
        [{"from": "00:00", "to": "00:00"}], order("X", {"machines": {"A": 10**5}, "interruptible": False})
    )
    assert spans(solved(floor)) == {"X/1": ("A", 0, 10**5)}


def test_a_calendar_that_is_never_open():
    (entry,) = solved(on_shifts([], order("X", {"A": 1}))).unscheduled
    assert "never open" in entry.reason


def test_a_step_that_is_done_is_not_planned_again():
    floor = line()
    floor.send(10, "machine_down", machine="A", until="indefinite")
    schedule = solved(floor)
    assert [(op.step, op.state) for op in schedule.operations if op.order == "X"] == [("1", "done"), ("2", "planned")]
    assert schedule.unscheduled == ()


def test_an_order_waits_for_a_setter_no_longer_than_it_must():
    orders = [order(name, {"machines": {machine: 10}, "setup_needs": {"setter": 1}}) for name, machine in ("XA", "YB")]
    machines = [{"id": name, "setups": "dies", "family": "old"} for name in "AB"]
    floor = Floor(
        orders, machines=machines, setups={"dies": {"default": 5}}, resources=[{"id": "setter", "capacity": 1}]
    )
    assert sorted(start for _, start, _ in spans(solved(floor)).values()) == [5, 10]


def test_no_order_is_late_while_a_machine_for_it_stands_free():
    floor = Floor([order(name, {"A": 10, "B": 12}, due=15) for name in "XY"], ["X/1 A 0 10", "Y/1 A 10 20"])
    assert solved(floor).objective.tardiness == 0
