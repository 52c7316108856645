"""Pauses, scrap and rework, reports against inferences, and events that change nothing."""

from itertools import permutations

import pytest

from retakt.shop.floor import advance, apply
from retakt.shop.floor.tracing import settling
from retakt.shop.floor.tracing.transitions import FINISHED, TRANSITIONS
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.model.progress import Trigger
from tests.shop.driver import Floor, line, order, press

in_both_modes = pytest.mark.parametrize("progress", ["assumed", "reported"])


def lot(progress="assumed"):
    """Ten units: 5 minutes and 2 a unit on A, or 4 a unit on B; then 1 a unit on B."""
    steps = {"machines": {"A": 2, "B": 4}, "fixed": 5}, {"B": 1}
    floor = Floor([order("X", *steps, quantity=10)], ["X/1 A 0 25", "X/2 B 25 35"], progress)
    floor.report(0, "started", "X/1", machine="A")
    return floor


def test_only_a_reopening_undoes_a_reported_finish():
    assert TRANSITIONS.keys() == set(Trigger)
    assert [trigger for trigger, moves in TRANSITIONS.items() if FINISHED in moves] == [Trigger.REOPENED]


def test_a_stage_has_its_source_and_time():
    floor = line()
    floor.report(1, "started", "X/1", machine="A")
    floor.send(12, "tick")
    stages = [(one.stage, one.source, one.time / 60) for one in map(floor.state.orders["X"].step_state, "12")]
    assert stages == [("ended", "assumed", 11), ("running", "assumed", 11)]
    floor.report(9, "finished", "X/1")
    first = floor.state.orders["X"].step_state("1")
    assert (first.stage, first.source, first.time / 60) == ("finished", "reported", 9)


@in_both_modes
def test_units_done_give_the_time_that_is_left(progress):
    floor = lot(progress)
    floor.report(20, "progress", "X/1", done=4)
    assert floor["X/1"] == "running A 0 32"


@in_both_modes
@pytest.mark.parametrize(("said", "on_a", "on_b"), [({}, 12, 24), ({"done": 7}, 6, 12), ({"remaining": 2}, 2, 4)])
def test_the_rest_of_a_paused_step_is_planned_on_any_machine(progress, said, on_a, on_b):
    floor = lot(progress)
    floor.report(13, "paused", "X/1", **said)
    floor.send(20, "tick")
    assert floor.planned("X/1") == ("A", 20, 20 + on_a)
    floor.report(21, "started", "X/1", machine="B")
    assert floor["X/1"] == f"running B 21 {21 + on_b}"


@in_both_modes
def test_later_steps_are_for_the_good_units_and_with_none_the_order_ends(progress):
    floor = lot(progress)
    floor.report(25, "finished", "X/1", quantity=6)
    assert floor.planned("X/2") == ("B", 25, 31)
    floor.report(25, "finished", "X/1", quantity=0)
    assert not floor.state.orders


@in_both_modes
@pytest.mark.parametrize(("rework", "end"), [({"quantity": 2}, 49), ({}, 65)])
def test_a_reopened_step_is_planned_again_with_those_after_it(progress, rework, end):
    floor = lot(progress)
    floor.report(35, "finished", "X/2")
    floor.report(40, "reopened", "X/1", **rework)
    assert (floor.planned("X/1"), floor.planned("X/2")) == (("A", 40, end), ("B", end, end + 10))


@pytest.mark.parametrize(("what", "then"), [("paused", "running A 20 25"), ("reopened", "running A 20 45")])
def test_work_that_is_planned_again_at_once_is_assumed_to_begin_then(what, then):
    floor = lot()
    floor.report(20, what, "X/1")
    floor.replan()
    floor.send(21, "tick")
    assert floor["X/1"] == then


def test_lost_work_is_assumed_to_begin_on_another_machine_at_the_instant_of_the_breakdown():
    floor = lot()
    floor.send(20, "machine_down", machine="A", until="indefinite")
    floor.replan()
    floor.send(21, "tick")
    assert floor["X/1"] == "running B 20 65"


@in_both_modes
def test_reports_give_the_same_floor_in_whatever_order_they_arrive(progress):
    start = line(progress=progress)
    story = [
        {"type": "operation_started", "time": 0, "order": "X", "step": "1", "machine": "A"},
        {"type": "operation_started", "time": 4, "order": "Y", "step": "1", "machine": "A"},
        {"type": "operation_finished", "time": 13, "order": "Y", "step": "1"},
        {"type": "operation_started", "time": 14, "order": "X", "step": "1", "machine": "A"},
        {"type": "machine_down", "time": 15, "machine": "A", "duration": 3},
    ]
    first = start.state
    for events in permutations(parse_event(event, first.shop) for event in story):
        start.state = first
        for event in events:
            start.state = apply(start.state, event)
        assert (start["X/1"], start["Y/1"], start["X/2"]) == ("running A 14 23", "done A 4 13", "planned")


@pytest.mark.parametrize(
    ("time", "kind", "fields"),
    [
        (4, "machine_down", {"machine": "A", "duration": 3}),
        (4, "machine_speed", {"machine": "A", "factor": 0.5}),
        (4, "maintenance", {"machine": "B", "from": 9, "to": 14}),
        (4, "order_held", {"order": "X", "until": 13}),
        (4, "order_changed", {"order": "Y", "quantity": 2}),
        (4, "operation_pinned", {"order": "X", "step": "2", "start": 15}),
        (4, "operation_progress", {"order": "X", "step": "1", "remaining": 9}),
        (2, "operation_started", {"order": "X", "step": "1", "machine": "A"}),
    ],
)
def test_a_late_event_leaves_the_floor_as_if_it_had_come_on_time(time, kind, fields):
    on_time, late = line(), line()
    on_time.send(time, kind, **fields)
    on_time.send(22, "tick")
    late.send(22, "tick")
    late.send(time, kind, **fields)
    assert [late[key] for key in ("X/1", "X/2", "Y/1")] == [on_time[key] for key in ("X/1", "X/2", "Y/1")]
    assert "planned" not in (late["X/2"], late["Y/1"])


@in_both_modes
def test_reports_that_contradict_each_other_are_listed_without_an_overlap(progress):
    floor = line(progress=progress)
    floor.report(0, "started", "X/1", machine="A")
    floor.report(6, "started", "Y/1", machine="A")
    floor.report(8, "finished", "X/1")
    assert (floor["X/1"], floor["Y/1"]) == ("done A 0 8", "running A 8 16")


@pytest.mark.parametrize(("time", "family"), [(4, "old"), (8, "X")])
def test_a_setup_that_a_plan_gives_up_changes_the_family_only_if_it_was_done(time, family):
    floor = press()
    floor.send(time, "tick")
    floor.take(["X/1 A 0 10 running", "X/2 A 10 100"])
    assert (floor["X/2"], floor.state.machines["B"].family) == ("planned", family)


def test_a_reported_setup_stays_when_the_step_before_it_was_planned_on_its_machine():
    machines = [{"id": "A"}, {"id": "B", "setups": "dies", "family": "old"}]
    orders = [order("X", {"A": 30, "B": 10}, {"B": 10})]
    floor = Floor(orders, ["X/1 B 0 5 15", "X/2 B 15 25"], "reported", machines, setups={"dies": {"default": 5}})
    floor.report(0, "started", "X/2", machine="B")
    assert [(op.machine, op.state) for op in floor.repair().operations] == [("A", "planned"), ("B", "setup")]


def test_a_reported_setup_stays_when_an_order_that_it_waits_for_was_planned_on_its_machine():
    machines = [{"id": "A"}, {"id": "B", "setups": "dies", "family": "old"}]
    orders = [order("X", {"A": 30, "B": 10}), order("Y", {"B": 10}, after=["X"])]
    floor = Floor(orders, ["X/1 B 0 5 15", "Y/1 B 15 20 30"], "reported", machines, setups={"dies": {"default": 5}})
    floor.report(0, "started", "Y/1", machine="B")
    found = {op.order: (op.machine, op.state) for op in floor.repair().operations}
    assert found == {"X": ("A", "planned"), "Y": ("B", "setup")}


def test_a_start_outside_the_machines_working_time_says_from_when_it_counts():
    floor = line(progress="reported")
    floor.send(0, "maintenance", machine="A", **{"from": 0, "to": 100})
    assert "planned downtime, so the work counts from 100" in floor.report(5, "started", "X/1", machine="A").remark
    assert floor.report(100, "started", "Y/1", machine="A").remark is None

    days = {"calendars": {"days": {"shifts": [{"from": "06:00", "to": "14:00"}]}}, "timezone": "UTC"}
    floor = Floor([order("X", {"A": 10})], machines=[{"id": "A", "calendar": "days"}], start="2027-03-01", **days)
    remark = floor.report("2027-03-01T05:00", "started", "X/1", machine="A").remark
    assert "is closed, so the work counts from 2027-03-01T06:00:00+00:00; overtime" in remark


@pytest.mark.parametrize(
    ("kind", "fields", "remark"),
    [
        ("operation_started", {"order": "Y", "step": "1", "machine": "A"}, "is running, by a report of 10"),
        ("operation_progress", {"order": "X", "step": "1", "remaining": 3}, "operation_reopened would take that back"),
        ("operation_finished", {"order": "X", "step": "1"}, "was reported finished at 10"),
        ("operation_paused", {"order": "X", "step": "2"}, "has not begun"),
        ("operation_reopened", {"order": "X", "step": "2"}, "has not begun"),
        ("operation_unpinned", {"order": "X", "step": "2"}, "is not pinned"),
        ("machine_up", {"machine": "A"}, "was not down"),
        ("machine_speed", {"machine": "A", "factor": 1}, "that speed already"),
        ("maintenance_cancelled", {"machine": "A", "from": 20, "to": 30}, "has no planned downtime"),
        ("overtime", {"machine": "A", "from": 20, "to": 30}, "has no calendar"),
        ("order_changed", {"order": "X", "quantity": 1}, "like that already"),
        ("order_released", {"order": "X"}, "is not held"),
    ],
)
def test_an_event_that_changes_nothing_says_why(kind, fields, remark):
    floor = line(progress="reported")
    assert floor.report(10, "finished", "X/1").remark is None
    assert floor.report(10, "started", "Y/1", machine="A").remark is None
    assert remark in floor.send(12, kind, **fields).idle


def test_an_unknown_order_in_after_is_warned_of_and_waited_for_once_it_arrives():
    floor = line()
    assert "'W', which is not known" in floor.send(0, "order_arrived", order=order("Z", {"B": 1}, after=["W"])).remark
    floor.send(0, "order_arrived", order=order("W", {"A": 5}, release=50))
    assert floor.planned("Z/1") == ("B", 55, 56)


def test_an_event_leaves_the_entries_that_it_does_not_change_as_they_are():
    floor = line()
    floor.send(3, "tick")
    before = floor.state
    floor.send(4, "machine_down", machine="A", duration=5)
    assert floor.state.orders["Y"] is before.orders["Y"]
    assert floor.state.machines["B"] is before.machines["B"]
    floor.replan()
    before = floor.state
    floor.replan()
    assert all(floor.state.orders[name] is entry for name, entry in before.orders.items())
    assert all(floor.state.machines[name] is entry for name, entry in before.machines.items())


def test_an_order_whose_tracing_comes_to_no_end_is_named_in_the_next_warning(monkeypatch):
    floor = line()
    with monkeypatch.context() as patch:
        patch.setattr(settling, "MOST_TRACES", 0)
        floor.state = advance(floor.state, 60)
    assert floor.state.unsettled == ("X",)
    assert "the reports on 'X' keep overruling each other" in floor.send(1, "tick").remark
    assert floor.send(2, "tick").remark is None


def test_a_late_end_of_an_indefinite_breakdown_lets_an_ignored_report_of_progress_count():
    floor = line(progress="reported")
    floor.send(1, "machine_down", machine="A", until="indefinite")
    assert "down indefinitely" in floor.report(6, "progress", "X/1", remaining=8).idle
    floor.send(3, "machine_up", machine="A")
    assert floor["X/1"] == "running A 4 14"
