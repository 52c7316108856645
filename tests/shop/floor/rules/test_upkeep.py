"""Mounted tools, services, and the setups that attributes call for."""

import pytest

from retakt.shop.floor.rules import upkeep
from retakt.shop.model.rules.services import services_under_way
from retakt.shop.model.rules.tools import last_machine
from tests.shop.check.rules.by_hand import order, shop, step
from tests.shop.floor.rules.stories import Works

MOULD = {"id": "mould", "capacity": 1, "mounted": True, "service": {"units": 25, "duration": 30, "used": 2}}


def moulding(plan=None, progress="reported", names="XY"):
    moulded = step("A B", 1, needs={"mould": 1}, setup=5, family="cap")
    machines = {name: {"family": "cap"} for name in "AB"}
    return Works(
        shop(machines, *(order(name, moulded, quantity=10) for name in names), resources=[MOULD]), plan, progress
    )


def cleaning(progress="assumed"):
    document = shop(
        {"T": {"service": {"operations": 1, "duration": 10}}}, *(order(name, step("T", 10)) for name in "XY")
    )
    return Works(document, "X/1 T 0 10, service T 10 20, Y/1 T 20 30", progress)


def under_way(floor):
    return [(service.start / 60, service.end / 60) for service in services_under_way(floor.state)]


@pytest.mark.parametrize(
    ("machine", "serviced", "second"),
    [("A", False, "running A 12 22"), ("B", False, "setup B 12"), ("A", True, "setup A 12")],
)
def test_a_reported_start_mounts_a_tool_that_was_elsewhere_or_serviced(machine, serviced, second):
    floor = moulding()
    floor.report(0, "started", "X/1", machine="A")
    floor.report(10, "finished", "X/1")
    floor.report(12, "started", "Y/1", machine=machine)
    if serviced:
        floor.send(11, "serviced", resource="mould")
    assert (floor["Y/1"], last_machine(floor.state, "mould")) == (second, machine)


def test_a_tool_is_not_assumed_to_move_while_it_is_in_use_and_its_maintenance_pauses_the_work():
    floor = moulding("X/1 A 0 10, Y/1 B 10 15 25", "assumed").tick(12)
    floor.send(4, "maintenance", resource="mould", from_=4, to=20)
    assert (floor["X/1"], floor["Y/1"]) == ("running A 0 26", "planned")
    floor.send(14, "maintenance_cancelled", resource="mould", from_=4, to=20)
    assert (floor.tick(26)["X/1"], floor["Y/1"]) == ("done A 0 20", "running B 25 35")


def test_a_counter_follows_reported_units_and_survives_a_restart():
    floor = moulding()
    floor.report(0, "started", "X/1", machine="A")
    counters = [floor.counter("mould")]
    floor.report(7, "paused", "X/1", done=4)
    counters.append(floor.counter("mould"))
    floor.report(8, "started", "X/1", machine="A")
    floor.report(15, "finished", "X/1", quantity=13)
    floor.restart()
    counters.append(floor.counter("mould"))
    floor.send(16, "serviced", resource="mould")
    assert [*counters, floor.counter("mould")] == [12, 6, 15, 0]
    assert "known to have been serviced" in floor.send(16, "serviced", resource="mould")


def test_a_counter_outlasts_the_log_of_uses(monkeypatch):
    monkeypatch.setattr(upkeep, "ENTRIES_KEPT", 2)
    floor = moulding(names="PQRSTUVW")
    for number, name in enumerate("PQRSTUVW"):
        floor.report(20 * number, "started", f"{name}/1", machine="A")
        floor.report(20 * number + 16, "finished", f"{name}/1")
        if number == 1:
            floor.send(37, "serviced", resource="mould")
    assert (floor.counter("mould"), len(floor.state.resources["mould"].upkeep.uses) <= 4) == (60, True)


def test_a_planned_service_follows_the_work_before_it():
    floor = cleaning()
    assert (under_way(floor.tick(12)), floor.counter("T")) == ([(10, 20)], 0)
    floor.report(12, "progress", "X/1", remaining=3)
    assert (under_way(floor), floor.counter("T")) == ([], 1)
    floor.send(16, "machine_down", machine="T", until=18)
    assert (under_way(floor.tick(22)), floor["Y/1"]) == ([(15, 27)], "planned")
    assert (floor.tick(28)["Y/1"], floor.counter("T")) == ("running T 27 37", 1)


@pytest.mark.parametrize(("time", "following"), [(15, "running T 20 30"), (23, "running T 23 33")])
def test_a_report_gives_an_assumed_service_its_end(time, following):
    floor = cleaning()
    assert floor.send(time, "serviced", machine="T") is None
    assert (under_way(floor), floor.tick(24)["Y/1"], floor.counter("T")) == ([], following, 1)


@pytest.mark.parametrize(("time", "remark", "counter"), [(12, "left out", 2), (18, "ended early", 1)])
def test_work_that_is_reported_during_an_assumed_service_ends_it(time, remark, counter):
    floor = cleaning("reported")
    floor.report(0, "started", "X/1", machine="T")
    floor.report(10, "finished", "X/1")
    assert remark in floor.report(time, "started", "Y/1", machine="T")
    assert floor.counter("T") == counter


def test_a_reload_keeps_a_counter_unless_its_count_is_edited():
    floor = moulding()
    floor.report(0, "started", "X/1", machine="A")
    floor.report(10, "finished", "X/1")
    counters = []
    for edit in ({"units": 50}, {"used": 7}):
        floor.reload(resources=[MOULD | {"service": MOULD["service"] | edit}])
        counters.append((floor.counter("mould"), last_machine(floor.state, "mould")))
    assert counters == [(12, "A"), (7, "A")]


def test_a_reported_start_takes_the_setup_that_the_attributes_call_for():
    table = {"by": {"allergen": {"between": {"egg": {"none": 9}}}}}
    orders = (order(name, step("F", 10, family="sauce", attributes={"allergen": name})) for name in ("egg", "none"))
    floor = Works(shop({"F": {"setups": "clean"}}, *orders, setups={"clean": table}))
    floor.report(0, "started", "egg/1", machine="F")
    floor.restart()
    floor.report(10, "started", "none/1", machine="F")
    assert floor.tick(20)["none/1"] == "running F 19 29"
