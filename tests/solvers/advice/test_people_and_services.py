"""Advice on people, vessels and services, where the best answer can be worked out by hand."""

import retakt
from tests.shop.insight.plans import DATED, floor, order, step
from tests.solvers.advice.test_advice import PAIR, SAW, advice, best

MILLING = {"needs": {"milling": 1}}
ANNA = {"id": "anna", "skills": ["milling"], "calendar": "days"}
FRIDAY = {**DATED, "objective": {"tardiness": 1}}


def test_the_awaited_skill_is_taught_to_the_one_who_has_time():
    people = [{"id": "anna", "skills": ["milling"]}, {"id": "ben", "skills": ["sawing"]}, {"id": "cleo"}]
    orders = [order(name, step(name, 60, **MILLING), due=60) for name in ("saw", "mill")]
    orders.append(order("other", step("bench", 120, needs={"sawing": 1}), due=120))
    state = floor(machines=[*PAIR, {"id": "bench"}], people=people, orders=orders, objective={"tardiness": 1})
    remedy = best(advice(state), "teach")
    assert (remedy["title"], remedy["gain"], remedy["late"], remedy["events"]) == ("Teach milling to cleo", 60, 0, [])
    assert remedy["edits"] == [{"section": "people", "id": "cleo", "value": {"id": "cleo", "skills": ["milling"]}}]


def test_someone_is_asked_to_stay_only_as_long_as_the_work_takes():
    # 9 h of work from Friday 06:00 end on Monday at 07:00, 55 h after Friday's end.
    orders = [order("A", step("mill", 9, **MILLING), due="2027-03-05")]
    remedy = best(advice(floor(**FRIDAY, machines=PAIR, people=[ANNA], orders=orders)), "stay_longer")
    assert (remedy["title"], remedy["hours"], remedy["gain"]) == (
        "Ask anna to stay up to 2 h longer, Fri 05 Mar",
        1,
        55,
    )
    assert remedy["events"] == [
        {"type": "overtime", "person": "anna", "from": "2027-03-05T14:00:00+00:00", "to": "2027-03-05T15:00:00+00:00"}
    ]


def test_the_overtime_of_a_machine_comes_with_someone_who_can_run_it():
    orders = [order("A", step("saw", 11, **MILLING), due="2027-03-05")]
    people = [{**ANNA, "id": "early", "calendar": "mornings"}, ANNA]
    remedy = best(advice(floor(**FRIDAY, machines=[SAW], people=people, orders=orders)), "third_shift")
    assert (remedy["late"], [event.get("person") for event in remedy["events"]]) == (0, [None, "anna"])
    assert remedy["title"].endswith("on saw, Fri 05 Mar, with anna")


def test_an_operation_that_alone_is_over_a_limit_is_split_into_the_fewest_lots_that_fit():
    mould = {"id": "mould", "capacity": 1, "mounted": True, "service": {"units": 100, "duration": 30}}
    moulding = step("saw", 1, needs={"mould": 1}, **{"yield": 0.8})  # 200 good parts take 250 shots
    document = advice(floor(machines=PAIR, resources=[mould], orders=[order("A", moulding, quantity=200, due=None)]))
    first = document["advice"][0]
    assert first["title"] == "Split the 200 units of A into 3 lots that fit between two services of mould"
    assert (document["in_force"]["violations"], first["violations"]) == (1, 0)


def test_a_tank_that_a_held_order_keeps_can_be_emptied():
    orders = [order(name, step("saw", 10, blocks="end"), step("mill", 10), due=None) for name in "AB"]
    state = floor(machines=PAIR, orders=orders)
    for event in (
        {"type": "operation_started", "step": "1", "machine": "saw"},
        {"type": "order_held"},
        {"type": "operation_finished", "step": "1", "time": 10},
    ):
        state = retakt.apply(state, {"order": "A", **event})
    document = advice(state)
    remedy = best(document, "empty")
    assert (remedy["title"], document["in_force"]["unscheduled"], remedy["unscheduled"]) == ("Take A out of saw", 2, 1)


def test_the_late_shift_comes_in_early_when_the_only_other_miller_is_ill():
    calendars = DATED["calendars"] | {"late": {"shifts": [{"from": "14:00", "to": "22:00"}]}}
    people = [ANNA | {"absent": [["2027-03-05", "2027-03-06"]]}, ANNA | {"id": "dieter", "calendar": "late"}]
    orders = [order("A", step("mill", 3, **MILLING), release="2027-03-05T11:00", due="2027-03-05T14:00")]
    state = floor(**FRIDAY | {"calendars": calendars}, machines=PAIR, people=people, orders=orders)
    remedy = best(advice(state), "come_early")
    assert remedy["title"] == "Ask dieter to come in early, at 11:00 on Fri 05 Mar"
    assert (remedy["hours"], remedy["gain"], remedy["late"]) == (3, 3, 0)
