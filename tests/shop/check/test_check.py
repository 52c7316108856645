"""The check catches each kind of broken rule."""

import pytest
from msgspec.structs import replace

from retakt.shop.check import check_schedule
from retakt.shop.floor import floor_shown, initial_state
from retakt.shop.model.schedule import Objective
from tests.shop.driver import Floor, line, order, press, route, schedule_of

GOOD = {"X1": "X/1 A 5 15", "X2": "X/2 B 15 20 30", "Y": "Y/1 A 40 45", "Z": "Z/1 C 20 30", "W": "W/1 B 50 52 62"}


def workshop():
    crew, setter = {"needs": {"crew": 1}}, {"setup_needs": {"crew": 1}}
    routes = [route({"machines": {"A": 10}, "lag": 5}, {"machines": {"B": 10}, **setter}), route({"C": 1}, {"C": 1})]
    orders = [
        {"id": "X", "routes": routes, "release": 5, "due": 25, "tardiness_weight": 2},
        order("Y", {"A": 5}, after=["X"], due=50, earliness_weight=1),
        order("Z", {"machines": {"C": 10, "A": 10}, "interruptible": False, **crew}),
        order("W", {"machines": {"B": 10}, **crew}),
    ]
    machines = [{"id": "A"}, {"id": "B", "setups": "dies"}, {"id": "C", "downtime": [[70, 80]]}]
    setups = {"dies": {"initial": {"X": 5}, "default": 2}}
    return Floor(orders, machines=machines, setups=setups, resources=[{"id": "crew", "capacity": 1}]).state


def faults(state, rows, unscheduled=()):
    return "\n".join(check_schedule(state, schedule_of(state, filter(None, rows), unscheduled)))


def test_a_good_schedule_and_its_objective():
    assert faults(workshop(), GOOD.values()) == ""
    objective = schedule_of(workshop(), GOOD.values()).objective
    assert objective == Objective(total=77, makespan=62, tardiness=10, earliness=5, setup=7, late=2, flow=162)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"Z": None}, "order Z is missing"),
        ({"X2": None}, "order X does not follow one whole route"),
        ({"X2": "X/2/2 C 30 31"}, "order X does not follow one whole route"),
        ({"twice": "Z/1 C 90 100"}, "order Z does not follow one whole route"),
        ({"X1": "X/1 A 4 14"}, "begins at 4, but its release is at 5"),
        ({"X1": "X/1 A 6 16"}, "begins at 20, but the lag after step 1 ends at 21"),
        ({"Y": "Y/1 A 29 34"}, "begins at 29, but order X ends at 30"),
        ({"Z": "Z/1 A 35 45"}, "A: order Z, step 1 overlaps order Y, step 1"),
        ({"Z": "Z/1 C -5 5"}, "begins before now"),
        ({"Y": "Y/1 A 40 44"}, "gets 4 of working time, but needs 5"),
        ({"Y": "Y/1 A 45 40"}, "times out of order"),
        ({"Z": "Z/1 C 75 90"}, "starts or ends inside a pause"),
        ({"Z": "Z/1 C 65 85"}, "is interrupted"),
        ({"W": "W/1 B 51 52 62"}, "no room for its setup of 2"),
        ({"Y": "Y/1 A 35 40 45"}, "has no setup due"),
        ({"Z": "Z/1 C 55 65"}, "crew: 2 in use at 55, but the capacity is 1"),
        ({"Z": "Z/1 C 9 19"}, "crew: 2 in use at 15"),
        ({"Z": "Z/1 C 20 30 running"}, "listed as running, but has not come that far"),
    ],
)
def test_a_broken_rule_is_named(change, fault):
    assert fault in faults(workshop(), (GOOD | change).values())


@pytest.mark.parametrize(
    ("change", "fault"),
    [({"order": "Q"}, "Q is not an open order"), ({"step": "9"}, "no step 9"), ({"machine": "B"}, "B is not eligible")],
)
def test_unknown_names(change, fault):
    schedule = schedule_of(workshop(), GOOD.values())
    operations = (replace(schedule.operations[0], **change), *schedule.operations[1:])
    assert fault in check_schedule(workshop(), replace(schedule, operations=operations))[0]


@pytest.mark.parametrize("term", Objective.__struct_fields__)
def test_a_wrong_objective(term):
    schedule = schedule_of(workshop(), GOOD.values())
    (fault,) = check_schedule(workshop(), replace(schedule, objective=replace(schedule.objective, **{term: 999})))
    assert fault.startswith(f"objective.{term} is 999")


def test_a_schedule_of_another_instant():
    assert "is for 1, but now is 0" in check_schedule(workshop(), replace(schedule_of(workshop(), []), now=60))[0]


def test_orders_given_up_wrongly():
    assert "Z is unscheduled, but nothing stands in its way" in faults(workshop(), (GOOD | {"Z": None}).values(), "Z")
    assert "Z is unscheduled, yet has planned steps" in faults(workshop(), GOOD.values(), "Z")
    assert "Y is planned although X" in faults(workshop(), [GOOD[key] for key in "YZW"], "X")


def test_a_setup_that_must_wait_for_its_order():
    assert "begins at 5, but step 1 ends at 10" in faults(press(False).state, ["X/1 A 0 10", "X/2 B 5 10 20"])


def test_a_crew_that_is_off_duty():
    floor = Floor(
        [order("X", {"machines": {"A": 60}, "needs": {"crew": 1}})],
        timezone="UTC",
        start="1970-01-01T00:00",
        calendars={"early": {"shifts": [{"from": "01:00", "to": "03:00"}]}},
        resources=[{"id": "crew", "capacity": 1, "calendar": "early"}],
    )
    assert faults(floor.state, ["X/1 A 120 180"]) == ""
    assert "gets 59 of working time with crew on duty" in faults(floor.state, ["X/1 A 121 181"])
    assert faults(floor.state, ["X/1 A 121 1501"]) == "", "it pauses until the crew is back"


@pytest.mark.parametrize(
    ("event", "rows", "fault"),
    [
        ({}, ["X/1 A 5 15", "X/2 B 15 25", "Y/1 A 15 25"], "is running on A from 0 to 10, yet is listed otherwise"),
        ({}, ["X/2 B 10 20", "Y/1 A 10 20"], "has begun, yet is not listed"),
        ({"kind": "order_held", "order": "Y", "until": 11}, None, "begins at 10, but its hold ends at 11"),
        ({"kind": "order_held", "order": "Y"}, None, "is held with no end, yet has planned steps"),
        ({"kind": "order_cancelled", "order": "X"}, None, "is cancelled, yet has planned steps"),
        ({"kind": "machine_down", "machine": "B", "until": "indefinite"}, None, "gets 0 of working time"),
        ({"kind": "machine_speed", "machine": "B", "factor": 2}, None, "gets 10 of working time, but needs 5"),
        ({"kind": "operation_pinned", "order": "Y", "step": "1", "machine": "B"}, None, "is pinned to B"),
        ({"kind": "operation_pinned", "order": "Y", "step": "1", "start": 11}, None, "before 11, where it is pinned"),
    ],
)
def test_a_replan_that_ignores_the_floor(event, rows, fault):
    floor, unchanged = line(), ["X/1 A 0 10 running", "X/2 B 10 20", "Y/1 A 10 20"]
    floor.send(5, "tick")
    assert faults(floor.state, unchanged) == ""
    floor.send(5, **{"kind": "tick", **event})
    assert fault in faults(floor.state, rows or unchanged)


def test_a_setup_under_way_must_be_kept():
    floor = press()
    floor.send(4, "tick")
    assert faults(floor.state, ["X/1 A 0 10 running", "X/2 B 2 12 22 setup"]) == ""
    assert "has been in setup on B since 2" in faults(floor.state, ["X/1 A 0 10 running", "X/2 B 5 10 20"])


def test_frozen_work_keeps_its_machine_and_its_place():
    state = line(freeze=11).state
    assert "Y, step 1 is frozen on A, yet has moved" in faults(state, ["X/1 A 0 10", "X/2 B 10 20", "Y/1 B 20 50"])
    assert "has moved ahead of it" in faults(state, ["Y/1 A 0 10", "X/1 A 10 20", "X/2 B 20 30"])
    assert faults(line(freeze=10).state, ["X/1 A 0 10", "X/2 B 10 20", "Y/1 B 20 50"]) == ""


def test_shift_and_reassign_count_against_the_last_final():
    objective = schedule_of(line().state, ["X/1 A 2 12", "X/2 B 12 22", "Y/1 B 22 52"]).objective
    assert (objective.shift, objective.reassign) == (16, 1)


def test_begun_work_is_checked_too_when_only_the_schedule_tells_of_it():
    floor = line()
    floor.send(15, "tick")

    def alone(*rows):
        schedule = schedule_of(floor.state, rows)
        return "\n".join(check_schedule(floor_shown(initial_state(floor.state.shop), schedule), schedule))

    assert alone("X/1 A 0 10 done", "X/2 B 10 20 running") == ""
    assert "overlaps" in alone("X/1 A 0 10 done", "X/2 B 10 20 running", "Y/1 A 9 19 running")
    assert "begins at 9, but step 1 ends at 10" in alone("X/1 A 0 10 done", "X/2 B 9 19 running")
    assert "cannot be done at 15" in alone("X/1 A 0 10 done", "X/2 B 10 20 done")
