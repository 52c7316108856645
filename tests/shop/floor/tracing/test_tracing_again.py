"""What the floor lists follows from its facts alone, also once the facts of other work are sealed or forgotten."""

import pytest

from retakt.shop.floor.rules import upkeep
from retakt.shop.floor.tracing import forgetting
from tests.shop.check.rules.by_hand import order, shop, step
from tests.shop.floor.rules.stories import Works
from tests.shop.floor.test_at_random import traced_anew, work_shown


def listed(floor, key):
    """Describe an operation, after seeing that tracing everything again changes nothing."""
    assert work_shown(traced_anew(floor.state)) == work_shown(floor.state)
    return floor[key]


def jobs(machines, names, **keys):
    return shop(machines, *(order(name, step("A", 10), step("B", 100)) for name in names), **keys)


def forget_statuses(floor, since):
    """Report enough short stops of A that a floor which keeps two of them forgets its past."""
    for time in range(since, since + 4):
        floor.send(time, "machine_down", machine="A", duration=0.5)


@pytest.mark.parametrize(("was_unlimited", "expected"), [(True, "done A 10 15"), (False, "done A 5 15")])
def test_reports_that_overlap_are_listed_anew_when_their_machine_changes_its_kind(was_unlimited, expected):
    floor = Works(jobs({"A": {"unlimited": was_unlimited}, "B": {}}, "XY"), progress="reported")
    floor.report(0, "started", "X/1", machine="A")
    floor.report(5, "started", "Y/1", machine="A")
    floor.report(10, "finished", "X/1")
    floor.report(15, "finished", "Y/1")
    floor.reload(machines=[{"id": "A", "unlimited": not was_unlimited}, {"id": "B"}])
    assert listed(floor, "Y/1") == expected


def test_assumed_work_does_not_overlap_on_a_machine_that_is_no_longer_unlimited():
    orders = order("X", step("A", 10), step("B", 50)), order("Y", step("A", 15), step("B", 50))
    plan = "X/1 A 0 10, X/2 B 10 60, Y/1 A 0 15, Y/2 B 60 110"
    floor = Works(shop({"A": {"unlimited": True}, "B": {}}, *orders), plan).tick(20)
    floor.reload(machines=[{"id": "A"}, {"id": "B"}])
    assert (listed(floor, "X/1"), floor["Y/1"]) == ("done A 0 10", "done A 10 15")
    floor.repair()


def test_an_estimated_start_stays_when_the_work_before_it_is_forgotten(monkeypatch):
    monkeypatch.setattr(forgetting, "VISITS_KEPT", 2)
    floor = Works(jobs("A B", "VWXY"), progress="reported")
    for time, name in zip((10, 20, 24, 40), "VWXY", strict=True):
        floor.report(time, "finished", f"{name}/1")
    assert listed(floor, "X/1") == "done A 20 24"


def test_a_late_report_on_a_sealed_step_is_sealed_before_its_machine_forgets(monkeypatch):
    monkeypatch.setattr(forgetting, "VISITS_KEPT", 2)
    floor = Works(jobs("A B", "VWXY"), progress="reported")
    floor.report(10, "finished", "V/1")
    floor.report(1, "started", "W/1", machine="A")
    floor.report(2, "reopened", "W/1")
    floor.tick(20).reload(on_breakdown="restart")
    floor.report(14, "finished", "W/1")
    for time, name in ((30, "X"), (40, "Y")):
        floor.report(time, "finished", f"{name}/1")
        floor.report(time + 1, "reopened", f"{name}/1")
        floor.report(time + 5, "finished", f"{name}/1")
    assert listed(floor, "W/1") == "done A 10 14"


def test_work_stays_put_aside_when_the_start_that_displaced_it_is_sealed(monkeypatch):
    monkeypatch.setattr(forgetting, "FACTS_KEPT", 4)
    floor = Works(jobs("A B", "XY"), progress="reported")
    floor.report(0, "started", "X/1", machine="A")
    floor.report(4, "started", "Y/1", machine="A")
    for time in (12, 13):
        floor.report(time, "progress", "Y/1", remaining=5)
    floor.tick(30)
    assert (listed(floor, "X/1"), floor.planned("X/1")) == ("planned", ("A", 30, 36))


def test_progress_during_an_indefinite_breakdown_stays_ignored_when_that_is_forgotten(monkeypatch):
    monkeypatch.setattr(forgetting, "FACTS_KEPT", 2)
    floor = Works(jobs("A B", "X"), progress="reported")
    floor.send(1, "machine_down", machine="A", until="indefinite")
    floor.report(2, "progress", "X/1", remaining=5)
    forget_statuses(floor, 10)
    assert listed(floor, "X/1") == "planned"


def test_a_finish_gets_an_estimated_start_when_the_assumed_one_proves_false():
    floor = Works(jobs("A B", "XY"), "X/1 A 0 10, X/2 B 10 110, Y/1 A 10 20, Y/2 B 110 210").tick(9)
    floor.report(9, "finished", "X/1")
    floor.report(3, "finished", "Y/1")
    assert listed(floor, "X/1") == "done A 3 9"


def test_a_setup_that_mounted_a_tool_stays_when_the_tool_forgets_where_it_was(monkeypatch):
    monkeypatch.setattr(upkeep, "ENTRIES_KEPT", 1)
    places = zip("VWXY", "BAAA", strict=True)
    orders = (order(name, step(at, 10, setup=5, family="cup", needs={"mould": 1})) for name, at in places)
    mould = {"id": "mould", "capacity": 1, "mounted": True}
    floor = Works(shop({"A": {"family": "cup"}, "B": {}}, *orders, resources=[mould]), progress="reported")
    for time, name, machine in zip((0, 20, 40, 60), "VWXY", "BAAA", strict=True):
        floor.report(time, "started", f"{name}/1", machine=machine)
        floor.report(time + 15, "finished", f"{name}/1")
    assert listed(floor, "W/1") == "done A 25 35"


def test_an_order_that_is_reopened_on_a_longer_route_holds_up_the_one_that_waits_for_it():
    routes = [{"steps": [step("A", 10)]}, {"steps": [step("A", 10), step("A", 10)]}]
    document = shop("A B", {"id": "X", "routes": routes}, order("Y", step("B", 10), after=["X"]))
    floor = Works(document, "X/1 A 0 10, Y/1 B 10 20").tick(12)
    floor.report(12, "reopened", "X/2")
    assert listed(floor, "Y/1") == "planned"


def test_a_late_finish_does_not_block_a_tank_for_work_of_a_forgotten_order(monkeypatch):
    monkeypatch.setattr(forgetting, "CLOSED_ORDERS_KEPT", 0)
    late = order("X", step("T", 5, blocks="end"), step("F", 10), release=100)
    floor = Works(
        shop("T F", late, order("Y", step("T", 10), release=10)), "Y/1 T 10 20, X/1 T 100 105 >115, X/2 F 105 115"
    )
    floor.tick(30).report(8, "finished", "X/1")
    assert (listed(floor, "X/1"), floor.blocked()) == ("done T 3 8", {})


def test_a_start_does_not_carry_over_to_a_route_whose_step_cannot_use_its_machine():
    routes = [{"steps": [step("A", 10, setup=5), step("C", 10)]}, {"steps": [step("B", 10, setup=5), step("D", 10)]}]
    floor = Works(shop("A B C D", {"id": "X", "routes": routes}))
    floor.report(0, "started", "X/1", machine="A")
    floor.replan()
    floor.tick(8).report(8, "started", "X/2", machine="D", route="2")
    assert (listed(floor, "X/1"), floor["X/2"]) == ("done B 8 8", "running D 8 18")
