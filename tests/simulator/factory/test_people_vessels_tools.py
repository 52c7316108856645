"""The factory keeps the rules on people, vessels and tools by itself, whatever its queues say."""

import pytest

from retakt.shop.model import events as kinds
from retakt.shop.model.schedule import Service, Violation
from retakt.simulator.factory.dispatch import RULES
from retakt.simulator.factory.works import Deadlock
from tests.shop.check.test_plant_rules import shop, step
from tests.shop.driver import order
from tests.simulator.factory.test_plant_rules import Played
from tests.simulator.hindsight import rule_faults
from tests.simulator.random_shops import random_shop

ABC = {"A": {}, "B": {}, "C": {}}
ANNA = {"id": "anna", "skills": ["turning"]}
DIE = {"id": "die", "capacity": 1, "mounted": True}


def turned(name, machine, minutes, share=1, **keys):
    return order(name, step(machine, minutes, needs={"turning": share}, **keys))


def crossing(blocks="start", **keys):
    """X goes from A to B, and Y from B to A."""
    orders = (("X", "A", "B", 10), ("Y", "B", "A", 20))
    routes = (order(name, step(a, time, blocks=blocks), step(b, 5, **keys)) for name, a, b, time in orders)
    return shop(ABC, *routes)


def checked(*arguments, **keys):
    day = Played(*arguments, **keys)
    assert day.outcome.unfinished == ()
    assert rule_faults(day.shop, day.factory.day, day.outcome) == []
    return day


CASES = {
    "one person tends two machines, but not three": (
        shop(ABC, *(turned(name, at, 10, 0.5) for name, at in zip("XYZ", "ABC", strict=True)), people=[ANNA]),
        {"A": "X/1", "B": "Y/1", "C": "Z/1"},
        "X/1 0 10, Y/1 0 10, Z/1 10 20",
    ),
    "work runs on alone after it is loaded": (
        shop(ABC, turned("X", "A", 30, attended=4), turned("Y", "B", 10), people=[ANNA]),
        {"A": "X/1", "B": "Y/1"},
        "Y/1 4 14, X/1 0 30",
    ),
    "work pauses while nobody is there": (
        shop(ABC, turned("X", "A", 30), people=[ANNA | {"absent": [[10, 50]]}]),
        {"A": "X/1"},
        "X/1 0 70",
    ),
    "work that may not pause waits for a long enough stretch": (
        shop(ABC, turned("X", "A", 30, interruptible=False), people=[ANNA | {"absent": [[10, 50]]}]),
        {"A": "X/1"},
        "X/1 50 80",
    ),
    "a machine that stands still frees its operator": (
        shop(ABC | {"A": {"downtime": [[5, 40]]}}, turned("X", "A", 10), turned("Y", "B", 10), people=[ANNA]),
        {"A": "X/1", "B": "Y/1"},
        "Y/1 5 15, X/1 0 45",
    ),
    "one person hands over so as to do what nobody else can": (
        shop(
            ABC,
            turned("X", "A", 10),
            order("Y", step("B", 3, needs={"anna": 1}), release=2),
            people=[ANNA, {"id": "ben", "skills": ["turning"]}],
        ),
        {"A": "X/1", "B": "Y/1"},
        "Y/1 2 5, X/1 0 10",
    ),
    "a setup waits for its setter": (
        shop(ABC, turned("X", "A", 10), order("Y", step("B", 1, setup=5, setup_needs={"anna": 1})), people=[ANNA]),
        {"A": "X/1", "B": "Y/1"},
        "X/1 0 10, Y/1 15 16",
    ),
    "a tank is full until it has been emptied": (
        shop(ABC, order("X", step("A", 5, blocks="end"), step("B", 20)), order("Y", step("A", 1))),
        {"A": "X/1 Y/1", "B": "X/2"},
        "X/1 0 5, X/2 5 25, Y/1 25 26",
    ),
    "two orders swap machines": (
        crossing(),
        {"A": "X/1 Y/2", "B": "Y/1 X/2"},
        "X/1 0 10, Y/1 0 20, X/2 20 25, Y/2 20 25",
    ),
    "an order stays on the machine that it blocks": (
        shop(ABC, order("X", step("A", 5, blocks="start"), step("A", 2))),
        {"A": "X/1 X/2"},
        "X/1 0 5, X/2 5 7",
    ),
    "a step goes only where it is fed": (
        shop(ABC | {"A": {"feeds": ["C"]}}, order("X", step("A", 5), {"B": 1, "C": 9})),
        {"A": "X/1", "B": "X/2", "C": "X/2"},
        "X/1 0 5, X/2 5 14",
    ),
    "a tool that comes back is mounted again": (
        shop(
            ABC,
            order("X", *(step(machine, 10, setup=3, needs={"die": 1}) for machine in "ABAA")),
            resources=[DIE],
        ),
        {"A": "X/1 X/3 X/4", "B": "X/2"},
        "X/1 3 13, X/2 16 26, X/3 29 39, X/4 39 49",
    ),
    "a tool is mounted again after its service": (
        shop(
            ABC,
            order("X", *[step("A", 10, setup=3, needs={"die": 1})] * 2),
            resources=[DIE | {"service": {"time": 15, "duration": 20}}],
        ),
        {"A": "X/1 X/2"},
        "X/1 3 13, X/2 36 46",
    ),
    "a changeover goes by attributes": (
        shop(
            {"A": {"setups": "wash"}},
            order("X", *(step("A", 1, attributes={"allergen": value}) for value in ("none", "egg", "none"))),
            setups={"wash": {"by": {"allergen": {"between": {"egg": {"none": 30}}}}}},
        ),
        {"A": "X/1 X/2 X/3"},
        "X/1 0 1, X/2 1 2, X/3 32 33",
    ),
    "more is made where some is lost": (
        shop(ABC, order("X", step("A", 1), step("B", 1, **{"yield": 0.8}), step("C", 1), quantity=10)),
        {"A": "X/1", "B": "X/2", "C": "X/3"},
        "X/1 0 13, X/2 13 26, X/3 26 36",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_a_rule_holds_although_the_queues_ask_for_everything_at_once(case):
    document, queues, expected = CASES[case]
    assert sorted(checked(document, **queues).ran) == sorted(expected.split(", "))


def test_a_machine_is_serviced_when_it_is_due_and_says_so():
    orders = (order(name, step("A", 1), quantity=units) for name, units in (("X", 4), ("Y", 4), ("Z", 12)))
    document = shop({"A": {"service": {"units": 10, "duration": 7, "used": 5}}}, *orders)
    day = checked(document, A="X/1 Y/1 Z/1")
    assert day.outcome.services == (Service(4 * 60, 11 * 60, "A"), Service(15 * 60, 22 * 60, "A"))
    assert [(event.machine, event.time / 60) for event in day.told(kinds.Serviced)] == [("A", 11), ("A", 22)]
    assert day.outcome.violations == (Violation("service", "Z", "1", 2 * 60),)


def test_work_stands_still_for_as_long_as_its_operator_is_ill():
    document = shop(ABC, turned("X", "A", 100), people=[ANNA])
    day = checked(document, {"length": 100, "illnesses": {"every": 30, "duration": 10}}, A="X/1")
    away = [event.end - event.time for event in day.told(kinds.Absent)]
    assert away and day.outcome.operations[0].end == 100 * 60 + sum(away)


@pytest.mark.parametrize("document", [crossing("end"), crossing(setup=2)], ids=["emptying", "setup"])
def test_a_deadlock_is_named_and_ended_by_emptying_a_machine(document):
    day = Played(document, A="X/1 Y/2", B="Y/1 X/2")
    assert day.outcome.deadlocks == (Deadlock(20 * 60, ("A", "B")),)
    assert [(event.machine, event.time / 60) for event in day.told(kinds.MachineReleased)] == [("A", 80)]
    assert (day.outcome.figures.deadlocks, day.outcome.unfinished) == (1, ())


@pytest.mark.parametrize("rule", RULES)
def test_a_dispatching_rule_keeps_out_of_that_deadlock(rule):
    assert checked(crossing("end"), rule=rule).outcome.deadlocks == ()


def test_scrap_frees_the_tank():
    document = shop(ABC, order("X", step("A", 5, blocks="end"), step("B", 20)), order("Y", step("A", 1)))
    assert Played(document, {"scrap": {"share": 1, "loss": 1}}, A="X/1 Y/1", B="X/2").ran == ["X/1 0 5", "Y/1 5 6"]


@pytest.mark.parametrize("seed", range(12))
def test_all_rules_hold_together_under_a_dispatching_rule(seed):
    scenario = {"length": 200, "arrivals": [{"every": 60}]}
    assert checked(random_shop(seed), scenario, seed, rule=list(RULES)[seed % 4]).outcome.deadlocks == ()
