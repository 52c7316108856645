"""Waits and load under the rules for people, vessels and tools, on schedules written by hand."""

import pytest
from msgspec.structs import replace

from retakt.shop.insight import outlook
from retakt.shop.insight.load import load_document, load_of
from retakt.shop.insight.sentences import why_sentence
from tests.shop.insight.plans import DATED, floor, order, plan, step, with_services
from tests.shop.insight.test_outlook import TWO, why

ANNA = {"id": "anna", "skills": ["milling"]}
MILLING = {"needs": {"milling": 1}}


def by_anna(*stretches, share=1):
    return {"people": [("anna", "milling", share, begin, end) for begin, end in stretches]}


def loads(state, schedule):
    rows = load_document(load_of(state, schedule, "day"), schedule.timebase)["rows"]
    return {row.pop("id"): row for row in rows}


def test_a_wait_for_someone_who_is_busy_names_the_skill_and_their_work():
    orders = [order("A", step("saw", 10, **MILLING)), order("B", step("mill", 5, **MILLING))]
    state = floor(machines=TWO, people=[ANNA], orders=orders)
    schedule = plan(state, ("A", 1, "saw", 0, 10, by_anna((0, 10))), ("B", 1, "mill", 13, 18, by_anna((13, 18))))
    assert why(state, schedule, "B") == [
        {"cause": "idle", "time": 3},  # she is free by then
        {"cause": "resource", "time": 10, "skill": "milling", "orders": ["A"]},
        {"cause": "work", "time": 5},
    ]


def test_half_a_person_is_no_obstacle_to_the_other_half():
    half = {"needs": {"milling": 0.5}}
    orders = [order("A", step("saw", 10, **half)), order("B", step("mill", 5, **half))]
    state = floor(machines=TWO, people=[ANNA], orders=orders)
    rows = ("A", 1, "saw", 0, 10, by_anna((0, 10), share=0.5)), ("B", 1, "mill", 10, 15, by_anna((10, 15), share=0.5))
    assert why(state, plan(state, *rows), "B") == [{"cause": "idle", "time": 10}, {"cause": "work", "time": 5}]


def test_a_pause_is_divided_among_the_closed_machine_the_time_off_and_the_absence():
    anna = ANNA | {"calendar": "mornings", "absent": [["2027-03-08T00:00", "2027-03-09T00:00"]]}
    orders = [order("A", step("saw", 6, **MILLING), due="2027-03-05")]
    state = floor(**DATED, machines=[{"id": "saw", "calendar": "days"}], people=[anna], orders=orders)
    parts = why(state, plan(state, ("A", 1, "saw", 0, 98, by_anna((0, 4), (96, 98)))), "A")
    assert parts == [
        {"cause": "closed", "time": 4, "skill": "milling", "absent": ["anna"]},  # Monday morning
        {"cause": "closed", "time": 8, "skill": "milling"},  # two afternoons
        {"cause": "closed", "time": 64 + 16, "machine": "saw"},
        {"cause": "work", "time": 6},
    ]
    assert "4 h without milling while anna is away" in why_sentence(parts, state.shop.timebase)


def test_work_that_runs_on_unattended_is_work_and_a_setup_pauses_for_its_setter():
    setter = {"setup": 6, "setup_needs": {"milling": 1}}
    orders = [order("A", step("saw", 30, attended=5, **MILLING, **setter)), order("B", step("mill", 10, **MILLING))]
    state = floor(machines=TWO, people=[ANNA], orders=orders)
    first = "A", 1, "saw", 16, 46, {"setup_start": 0, "setup": 6, **by_anna((0, 2), (12, 16), (16, 21))}
    assert why(state, plan(state, first, ("B", 1, "mill", 2, 12, by_anna((2, 12)))), "A") == [
        {"cause": "resource", "time": 10, "skill": "milling", "orders": ["B"]},
        {"cause": "setup", "time": 6},
        {"cause": "work", "time": 30},
    ]


def test_a_queue_behind_work_that_has_the_person_is_a_queue_and_a_batch_shares_its_pauses():
    orders = [*(order(name, step("kiln", 10, **MILLING)) for name in "AB"), order("C", step("saw", 4, **MILLING))]
    orders.append(order("D", step("saw", 1, **MILLING)))
    state = floor(machines=[{"id": "kiln", "batch": 2}, {"id": "saw"}], people=[ANNA], orders=orders)
    rows = [
        ("A", 1, "kiln", 0, 15, {"batch": "1", **by_anna((0, 3), (8, 15))}),
        ("B", 1, "kiln", 0, 15, {"batch": "1"}),
    ]
    schedule = plan(state, *rows, ("C", 1, "saw", 3, 7, by_anna((3, 7))), ("D", 1, "saw", 7, 8, by_anna((7, 8))))
    assert why(state, schedule, "B") == [
        {"cause": "resource", "time": 5, "skill": "milling", "orders": ["C", "D"]},
        {"cause": "work", "time": 10},
    ]
    assert [(part["cause"], part["time"]) for part in why(state, schedule, "D")] == [
        ("queue", 4),
        ("resource", 3),
        ("work", 1),
    ]


def tank_and_filler():
    machines = [{"id": "tank", "service": {"operations": 1, "duration": 7}}, {"id": "filler"}]
    state = floor(
        machines=machines, orders=[order(name, step("tank", 10, blocks="end"), step("filler", 20)) for name in "AB"]
    )
    rows = [("A", 1, "tank", 0, 10, {"released": 30}), ("A", 2, "filler", 10, 30)]
    rows += [("B", 1, "tank", 37, 47, {"released": 67}), ("B", 2, "filler", 47, 67)]
    return state, with_services(plan(state, *rows), ("machine", "tank", 30, 37))


def test_a_wait_for_a_tank_tells_work_blocking_and_cleaning_apart():
    parts = why(*tank_and_filler(), "B")
    assert parts == [
        {"cause": "maintenance", "time": 7, "machine": "tank", "service": True},
        {"cause": "queue", "time": 10, "machine": "tank", "orders": ["A"], "ahead": 1},
        {"cause": "queue", "time": 20, "machine": "tank", "orders": ["A"], "ahead": 1, "blocked": True},
        {"cause": "work", "time": 30},
    ]
    sentence = why_sentence(parts, tank_and_filler()[1].timebase)
    assert "waits 20 min while tank still holds A" in sentence
    assert "7 min for the service of tank" in sentence


def test_an_order_does_not_queue_behind_itself_on_a_machine_that_it_blocks():
    state = floor(machines=TWO, orders=[order("A", step("saw", 10, blocks="start"), step("saw", 5))])
    schedule = plan(state, ("A", 1, "saw", 0, 10, {"released": 14}), ("A", 2, "saw", 14, 19))
    assert why(state, schedule, "A") == [{"cause": "idle", "time": 4}, {"cause": "work", "time": 15}]


def test_a_wait_for_a_mould_is_divided_between_the_other_press_and_its_service():
    mould = {"id": "mould", "capacity": 1, "mounted": True, "service": {"operations": 1, "duration": 8}}
    orders = [
        order(name, step(press, 10, setup=3, needs={"mould": 1})) for name, press in (("A", "saw"), ("B", "mill"))
    ]
    state = floor(machines=TWO, resources=[mould], orders=orders)
    rows = (
        ("A", 1, "saw", 3, 13, {"setup_start": 0, "setup": 3}),
        ("B", 1, "mill", 24, 34, {"setup_start": 21, "setup": 3}),
    )
    schedule = with_services(plan(state, *rows), ("resource", "mould", 13, 21))
    assert why(state, schedule, "B") == [
        {"cause": "maintenance", "time": 8, "resource": "mould", "service": True},
        {"cause": "resource", "time": 13, "resource": "mould", "orders": ["A"]},
        {"cause": "setup", "time": 3},
        {"cause": "work", "time": 10},
    ]
    row = loads(state, schedule)["mould"]
    assert (row["work"], row["service"], row["share"]) == ([26], [8], 1)


def test_a_large_repair_counts_all_waits_at_a_free_machine_as_waits_for_people(monkeypatch):
    monkeypatch.setattr(outlook, "MOST_ITEMISED", 0)
    state = floor(machines=TWO, people=[ANNA], orders=[order("A", step("saw", 10, **MILLING))])
    schedule = replace(plan(state, ("A", 1, "saw", 2, 15, by_anna((2, 5), (8, 15)))), phase="repair")
    assert why(state, schedule, "A") == [{"cause": "resource", "time": 5}, {"cause": "work", "time": 10}]


def test_the_load_counts_blocked_time_and_services_towards_the_bottleneck():
    rows = loads(*tank_and_filler())
    assert [rows["tank"][key] for key in ("work", "blocked", "service", "share", "bottleneck")] == [
        [20],
        [40],
        [7],
        1,
        True,
    ]
    assert rows["filler"].keys() == {"kind", "work", "capacity", "share", "bottleneck"}


def test_a_skill_has_the_time_that_its_people_do_not_give_to_others():
    ben = {"id": "ben", "count": 2, "skills": ["sawing"], "calendar": "mornings"}
    anna = {
        "id": "anna",
        "skills": ["milling", "sawing"],
        "calendar": "days",
        "absent": [["2027-03-05T12:00", "2027-03-06"]],
    }
    orders = [
        order("A", step("mill", 4, **MILLING), due=None),
        order("B", step("saw", 2, needs={"sawing": 0.5}), due=None),
    ]
    state = floor(**DATED, machines=TWO, people=[anna, ben], orders=orders)
    sawn = {"people": [("anna", "sawing", 0.5, 4, 6)]}
    rows = loads(state, plan(state, ("A", 1, "mill", 0, 4, by_anna((0, 4))), ("B", 1, "saw", 4, 6, sawn)))
    assert {name: (row["work"], row["capacity"]) for name, row in rows.items() if row["kind"] != "machine"} == {
        "milling": ([4], [6 - 1]),
        "sawing": ([1], [6 - 4 + 2 * 4]),
        "anna": ([5], [6]),
        "ben": ([0], [2 * 4]),
    }
    assert rows["milling"]["share"] == pytest.approx(0.8)
    assert rows["milling"]["bottleneck"]
