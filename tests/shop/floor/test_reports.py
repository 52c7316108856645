"""What the floor reports wins, also when it comes late, twice or out of order."""

from contextlib import nullcontext
from itertools import permutations

import pytest

from retakt.shop.errors import EventError
from tests.shop.driver import Floor, line, order, press, route

in_both_modes = pytest.mark.parametrize("progress", ["assumed", "reported"])


def test_under_reported_progress_overdue_starts_and_ends_move_with_the_clock():
    floor = line(progress="reported")
    floor.send(5, "tick")
    assert floor.planned("X/1") == ("A", 5, 15)
    floor.report(6, "started", "X/1", machine="A")
    floor.send(50, "tick")
    assert (floor["X/1"], floor["X/2"]) == ("running A 6 50", "planned")
    floor.report(45, "finished", "X/1")
    assert floor["X/1"] == "done A 6 45"


@in_both_modes
def test_a_start_overrules_the_plan_and_a_second_one_changes_nothing(progress):
    floor = line(progress=progress)
    floor.report(3, "started", "X/1", machine="A")
    floor.report(5, "started", "X/1", machine="A")
    assert floor["X/1"] == "running A 3 13"
    floor.report(6, "progress", "X/1", remaining=20)
    floor.report(4, "progress", "X/1", remaining=2)
    assert floor["X/1"] == "running A 3 26"
    floor.report(8, "finished", "X/1")
    floor.report(9, "finished", "X/1")
    floor.report(9, "progress", "X/1", remaining=20)
    assert floor["X/1"] == "done A 3 8"


def test_a_finish_after_the_assumed_end_takes_back_what_followed():
    floor = line()
    floor.report(13, "finished", "X/1")
    assert (floor["X/1"], floor["X/2"], floor["Y/1"]) == ("done A 0 13", "planned", "planned")


@in_both_modes
def test_a_finish_with_no_start_and_then_the_start(progress):
    floor = Floor([order("X", {"A": 10, "B": 20}, {"B": 5})], ["X/1 A 50 60", "X/2 B 60 65"], progress)
    floor.report(30, "finished", "X/1")
    assert floor["X/1"] == "done A 20 30"
    floor.report(12, "started", "X/1", machine="B")
    assert floor["X/1"] == "done B 12 30"
    floor.report(35, "started", "X/1", machine="A")
    assert floor["X/1"] == "done B 12 30"


def test_a_start_after_the_finish_of_a_whole_order_does_not_reopen_it():
    floor = line(progress="reported")
    floor.report(30, "finished", "Y/1")
    floor.report(31, "started", "Y/1", machine="A")
    assert list(floor.state.orders) == ["X"]


def test_progress_with_no_start():
    floor = line(progress="reported")
    floor.report(20, "progress", "Y/1", remaining=4)
    assert floor["Y/1"] == "running A 14 24"


def test_a_start_displaces_work_that_was_only_assumed():
    floor = line()
    floor.report(2, "started", "Y/1", machine="A")
    assert (floor["X/1"], floor["Y/1"]) == ("planned", "running A 2 12")


@pytest.mark.parametrize(("progress", "meanwhile"), [("assumed", "done A 0 8"), ("reported", "planned")])
def test_a_start_on_a_machine_that_has_reported_work(progress, meanwhile):
    floor = line(progress=progress)
    floor.report(0, "started", "X/1", machine="A")
    floor.report(8, "started", "Y/1", machine="A")
    assert (floor["X/1"], floor["Y/1"]) == (meanwhile, "running A 8 18")
    floor.replan()
    floor.report(7, "finished", "X/1")
    assert (floor["X/1"], floor["Y/1"]) == ("done A 0 7", "running A 8 18")


@in_both_modes
def test_a_start_that_is_older_than_the_machines_present_work_does_not_displace_it(progress):
    floor = line(progress=progress)
    floor.report(8, "started", "Y/1", machine="A")
    floor.report(1, "started", "X/1", machine="A")
    floor.report(7, "finished", "X/1")
    assert (floor["X/1"], floor["Y/1"]) == ("done A 1 7", "running A 8 18")


@in_both_modes
def test_a_start_on_another_machine_moves_the_operation(progress):
    floor = line(progress=progress)
    floor.report(1, "started", "Y/1", machine="A")
    floor.report(2, "started", "Y/1", machine="B")
    assert (floor["Y/1"], floor.planned("X/1")) == ("running B 2 32", ("A", 2, 12))


@in_both_modes
def test_the_start_of_a_later_step_finishes_those_before_it(progress):
    floor = line(progress=progress)
    floor.report(0, "started", "X/1", machine="A")
    floor.report(7, "started", "X/2", machine="B")
    assert (floor["X/1"], floor["X/2"]) == ("done A 0 7", "running B 7 17")
    floor.report(6, "finished", "X/1")
    assert floor["X/1"] == "done A 0 6"


def test_an_anticipatory_setup_finishes_nothing_and_its_work_follows_when_the_order_is_ready():
    floor = press(progress="reported")
    floor.report(0, "started", "X/1", machine="A")
    floor.report(1, "started", "X/2", machine="B")
    floor.report(2, "started", "X/2", machine="B")
    floor.send(14, "tick")
    assert (floor["X/1"], floor["X/2"]) == ("running A 0 14", "setup B 1")
    floor.report(15, "finished", "X/1")
    floor.send(16, "tick")
    assert floor["X/2"] == "running B 15 25"
    floor.report(17, "started", "X/2", machine="B")
    assert floor["X/2"] == "running B 17 27"


def test_a_reported_setup_is_kept_although_the_step_before_it_is_planned_later():
    floor = press(progress="reported")
    floor.send(20, "tick")
    floor.replan()
    floor.report(3, "started", "X/2", machine="B")
    assert [op.state for op in floor.repair().operations] == ["planned", "setup"]


def test_a_setup_that_needs_its_order_finishes_the_step_before():
    floor = press(anticipatory=False)
    floor.report(8, "started", "X/2", machine="B")
    assert (floor["X/1"], floor["X/2"]) == ("done A 0 8", "setup B 8")
    assert floor.planned("X/2") == ("B", 13, 23)


def test_a_start_shows_that_a_machine_is_up():
    floor = line(progress="reported")
    floor.send(0, "machine_down", machine="A", until="indefinite")
    floor.report(5, "started", "X/1", machine="A")
    assert (floor["X/1"], floor.unscheduled()) == ("running A 5 15", {})


@pytest.mark.parametrize("late", [*permutations([(2, "machine_down", {"duration": 9}), (5, "machine_up", {})])])
def test_a_start_right_after_a_breakdown_resumes_nothing_that_was_assumed(late):
    floor = line()
    floor.report(5, "started", "X/1", machine="A", source="mes", seq=9)
    for seq, (time, kind, fields) in enumerate(late):
        floor.send(time, kind, machine="A", source="mes", seq=seq, **fields)
    assert floor["X/1"] == "running A 5 15"


def test_a_start_that_ends_a_breakdown_resumes_nothing_that_was_assumed_to_begin_in_it():
    floor = Floor([order("X", {"A": 10})], ["X/1 A 3 13"])
    floor.report(5, "started", "X/1", machine="A")
    floor.send(2, "machine_down", machine="A", duration=9)
    assert floor["X/1"] == "running A 5 15"


@in_both_modes
def test_rework_leaves_the_reported_setup_for_a_later_step_standing(progress):
    floor = press(progress=progress)
    floor.report(0, "started", "X/1", machine="A")
    floor.report(7, "started", "X/2", machine="B")
    floor.report(9, "finished", "X/1")
    floor.report(9, "reopened", "X/1", quantity=1)
    assert floor["X/2"] == "setup B 7"


def test_a_start_of_a_held_or_cancelled_order_takes_its_machine():
    floor = line(progress="reported")
    floor.send(0, "order_held", order="X")
    floor.send(0, "order_cancelled", order="Y")
    floor.report(1, "started", "X/1", machine="A")
    floor.report(1, "started", "Y/1", machine="B")
    assert (floor["X/1"], floor["Y/1"], list(floor.unscheduled())) == ("running A 1 11", "running B 1 31", ["X"])


def two_routes(**shop):
    routes = [route({"A": 10}, {"A": 10}), route({"B": 15}, {"A": 3}), route({"A": 10}, {"B": 4}, {"B": 4})]
    return Floor([{"id": "X", "routes": routes}], ["X/1 A 0 10", "X/2 A 10 20"], **shop)


@pytest.mark.parametrize(("on_breakdown", "believed"), [("restart", True), ("resume", False)])
def test_a_start_on_another_route_shows_that_work_assumed_done_was_lost(on_breakdown, believed):
    floor = two_routes(on_breakdown=on_breakdown)
    floor.report(0, "started", "X/1", machine="A")
    floor.send(12, "machine_down", machine="A", duration=5)
    with nullcontext() if believed else pytest.raises(EventError, match="opens differently"):
        floor.report(13, "started", "X/1", machine="B", route="2")
    assert floor["X/1"] == ("running B 13 28" if believed else "done A 0 10")


def test_a_pause_says_how_long_a_setup_went_on_that_a_plan_had_given_up():
    floor = press(progress="reported")
    floor.report(0, "started", "X/1", machine="A")
    floor.report(1, "started", "X/2", machine="B")
    floor.send(3, "tick")
    floor.take(["X/1 A 0 10 running", "X/2 A 10 100"])
    assert floor.state.machines["B"].family == "old"
    floor.report(6, "paused", "X/2", done=0)
    assert floor.state.machines["B"].family == "X"


@in_both_modes
def test_a_reported_setup_stands_if_a_plan_would_only_begin_it_again(progress):
    floor = press(progress=progress)
    floor.report(0, "started", "X/1", machine="A")
    floor.report(1, "started", "X/2", machine="B")
    floor.send(3, "tick")
    floor.take(["X/1 A 0 10 running", "X/2 B 5 10 20"])
    assert (floor["X/2"], floor.planned("X/2")) == ("setup B 1", ("B", 10, 20))


@pytest.mark.parametrize(("between", "setup_start"), [(False, 1), (True, 20)])
def test_a_second_start_bears_out_a_setup_that_a_plan_had_given_up(between, setup_start):
    floor = press(progress="reported")
    floor.send(0, "order_arrived", order=order("Y", {"B": 2}))
    floor.report(0, "started", "X/1", machine="A")
    floor.report(1, "started", "X/2", machine="B")
    floor.send(3, "tick")
    floor.take(["X/1 A 0 10 running", "X/2 A 10 100"])
    if between:
        floor.report(4, "started", "Y/1", machine="B")
    floor.report(20, "started", "X/2", machine="B")
    assert floor.state.orders["X"].step_state("2").setup_start == setup_start * 60


def test_a_second_start_bears_out_a_setup_that_was_assumed_to_be_given_up_and_begun_again():
    floor = press()
    floor.report(1, "started", "X/2", machine="B")
    floor.send(3, "tick")
    floor.take(["X/1 A 0 10 running", "X/2 A 10 100"])
    floor.take(["X/1 A 0 10 running", "X/2 B 9 14 24"])
    floor.send(11, "tick")
    assert floor["X/2"] == "setup B 9"
    floor.report(12, "started", "X/2", machine="B")
    assert floor["X/2"] == "running B 12 22"


def test_reports_of_one_second_follow_their_senders_count_around_an_assumed_start():
    told = [(9, "finished", {}), (9, "reopened", {}), (9, "started", {"machine": "A"}), (20, "finished", {})]
    for reports in permutations(enumerate(told)):
        floor = line()
        floor.report(0, "started", "X/1", machine="A")
        for seq, (time, what, fields) in reports:
            floor.report(time, what, "X/1", source="mes", seq=seq, **fields)
            floor.replan()
        assert floor["X/1"] == "done A 9 20", reports


@in_both_modes
@pytest.mark.parametrize(
    ("stop", "family"),
    [
        ((8, "operation_paused", {"order": "X", "step": "press", "done": 0}), "X"),
        ((3, "operation_paused", {"order": "X", "step": "press", "done": 0}), "old"),
        ((8, "machine_down", {"machine": "B", "duration": 30}), "X"),
        ((3, "machine_down", {"machine": "B", "duration": 30}), "old"),
    ],
)
def test_a_setup_on_a_route_that_is_left_counts_for_its_machine_in_any_order_of_arrival(progress, stop, family):
    routes = [route({"id": "press", "machines": {"B": 10}}), route({"id": "form", "machines": {"A": 30}})]
    start = (1, "operation_started", {"order": "X", "step": "press", "machine": "B"})
    other_route = (9, "operation_started", {"order": "X", "step": "form", "machine": "A"})
    for events in permutations([start, stop, other_route]):
        floor = Floor(
            [{"id": "X", "routes": routes}],
            progress=progress,
            machines=[{"id": "A"}, {"id": "B", "setups": "dies", "family": "old"}],
            setups={"dies": {"default": 5}},
            on_breakdown="restart",
        )
        for time, kind, fields in events:
            floor.send(time, kind, **fields)
        assert (floor["X/form"], floor.state.machines["B"].family) == ("running A 9 39", family), events


def left_by_the_plan(*events):
    """X was started on B, the events undid that work, and the plan has since put X on its other route."""
    pressed = route({"id": "press", "machines": {"B": 10}}, {"id": "bake", "machines": {"C": 10}})
    routes = [pressed, route({"id": "form", "machines": {"A": 30}})]
    machines = [{"id": name} for name in "ABC"]
    floor = Floor([{"id": "X", "routes": routes}], progress="reported", machines=machines, on_breakdown="restart")
    floor.report(1, "started", "X/press", machine="B")
    for time, kind, fields in events:
        floor.send(time, kind, **fields)
    assert [operation.step for operation in floor.replan().operations] == ["form"]
    return floor


@pytest.mark.parametrize("next_step_first", [False, True])
def test_a_late_finish_finds_its_start_on_a_route_that_the_plan_left_after_a_breakdown(next_step_first):
    floor = left_by_the_plan((20, "machine_down", {"machine": "B", "until": "indefinite"}))
    if next_step_first:
        floor.report(25, "started", "X/bake", machine="C")
    floor.report(14, "finished", "X/press")
    assert floor["X/press"] == "done B 1 14"
    assert len(floor.state.machines["B"].visits) == 1


def test_a_late_finish_does_not_end_the_rework_on_a_route_that_the_plan_left():
    floor = left_by_the_plan(
        (15, "operation_reopened", {"order": "X", "step": "press"}),
        (16, "machine_down", {"machine": "B", "until": "indefinite"}),
    )
    floor.report(14, "finished", "X/press")
    floor.report(30, "started", "X/press", machine="B")
    assert floor["X/press"] == "running B 30 40"


def test_a_start_on_another_route_overrules_an_assumed_one():
    floor = two_routes()
    floor.report(2, "started", "X/1", machine="B")
    assert floor.planned("X/2") == ("A", 17, 20)
    assert {op.route for op in floor.repair().operations} == {"2"}


def test_reported_work_leaves_only_routes_that_open_alike():
    floor = two_routes()
    floor.report(10, "finished", "X/1")
    with pytest.raises(EventError, match="opens differently"):
        floor.report(11, "started", "X/2", machine="A", route="2")
    floor.report(11, "started", "X/2", machine="B")
    assert [(op.route, op.state) for op in floor.repair().operations] == [
        ("3", "done"),
        ("3", "running"),
        ("3", "planned"),
    ]


def test_an_order_only_assumed_finished_is_reopened_and_what_waits_for_it_waits_again():
    floor = Floor([order("X", {"A": 10}), order("Y", {"B": 10}, after=["X"])], ["X/1 A 0 10", "Y/1 B 10 20"])
    floor.report(30, "progress", "X/1", remaining=5)
    assert (floor["X/1"], floor.planned("Y/1")) == ("running A 0 35", ("B", 35, 45))


def test_a_finished_order_is_forgotten_after_a_week():
    floor = line()
    floor.send(30, "tick")
    floor.send(31 + 7 * 24 * 60, "tick")
    with pytest.raises(EventError, match="no open order 'X'"):
        floor.report(31 + 7 * 24 * 60, "progress", "X/2", remaining=5)
