"""Tests the floor under batches, overlap, unlimited machines, stock, overtime and crews' shifts."""

import pytest

from retakt.shop.floor.editing.reload import reload_shop
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.formats.documents.shop_document import parse_shop
from tests.shop.driver import Floor, order


def planned(orders, machines, progress="assumed", **shop):
    floor = Floor(orders, (), progress, machines, **shop)
    floor.replan()
    return floor


def furnace(progress="assumed", **shop):
    orders = [order(name, {"F": time}, family="steel") for name, time in (("X", 60), ("Y", 50))]
    floor = Floor(orders, (), progress, [{"id": "F", "batch": 2}], **shop)
    floor.take(["X/1 F 0 60", "Y/1 F 0 60"], batch="load")
    return floor


@pytest.mark.parametrize(("policy", "after"), [("resume", "running F 0 75"), ("restart", "planned")])
def test_a_furnace_fails_with_its_batch_inside(policy, after):
    floor = furnace(on_breakdown=policy)
    floor.send(20, "machine_down", machine="F", duration=15)
    assert (floor["X/1"], floor["Y/1"]) == (after, after)
    assert load_state(dump_state(floor.state)) == floor.state


def test_a_report_on_one_member_is_assumed_of_the_whole_batch():
    floor = furnace()
    floor.report(5, "started", "Y/1", machine="F")
    assert (floor["X/1"], floor["Y/1"]) == ("running F 5 65", "running F 5 65")
    floor.report(30, "progress", "X/1", remaining=40)
    assert floor["Y/1"] == "running F 5 70"
    floor.report(68, "finished", "Y/1")
    assert floor["X/1"] == "done F 5 68"


@pytest.mark.parametrize(("time", "first"), [(2, "running F 0 60"), (30, "planned")])
def test_a_start_joins_a_batch_only_while_that_is_being_loaded(time, first):
    floor = furnace("reported")
    floor.report(0, "started", "Y/1", machine="F")
    floor.report(time, "started", "X/1", machine="F")
    assert (floor["Y/1"], floor["X/1"]) == (first, "running F 0 60" if time == 2 else "running F 30 90")


def overlapping(progress="assumed", **shop):
    steps = {"machines": {"A": 2}, "transfer": 2}, {"B": 3}
    return Floor([order("X", *steps, quantity=10)], ["X/1 A 0 20", "X/2 B 4 34"], progress, **shop)


@pytest.mark.parametrize("progress", ["assumed", "reported"])
def test_a_step_that_passes_parts_on_goes_on_beside_the_next(progress):
    floor = overlapping(progress)
    floor.report(0, "started", "X/1", machine="A")
    floor.report(5, "started", "X/2", machine="B")
    assert (floor["X/1"], floor["X/2"]) == ("running A 0 20", "running B 5 35")
    floor.report(8, "paused", "X/1")
    assert (floor.planned("X/1"), floor.planned("X/2")) == (("A", 8, 20), ("B", 12, 39))


def test_under_a_stale_plan_an_overlapping_step_starts_late_enough_not_to_run_dry():
    floor = overlapping()
    floor.send(2, "machine_speed", machine="A", factor=0.25)
    floor.send(60, "tick")
    assert (floor["X/1"], floor["X/2"]) == ("running A 0 74", "running B 50 80")


def test_an_unlimited_machine_runs_all_at_once_and_a_start_there_displaces_nothing():
    floor = planned([order(name, {"U": 10}) for name in "XY"], [{"id": "U", "unlimited": True}])
    floor.report(2, "started", "Y/1", machine="U")
    floor.send(4, "machine_down", machine="U", duration=5)
    assert (floor["X/1"], floor["Y/1"]) == ("running U 0 15", "running U 2 17")


def stocked():
    step = {"machines": {"A": 10}, "consumes": {"bar": 4}, "produces": {"part": 1}}
    materials = [{"id": "bar", "stock": 5, "receipts": [{"at": 30, "quantity": 6}]}, {"id": "part"}]
    return Floor([order("X", step), order("Y", step)], ["X/1 A 0 10", "Y/1 A 30 40"], materials=materials)


def stock(floor):
    return [material.stock for material in floor.state.materials.values()]


def test_the_stock_follows_starts_ends_receipts_and_counts():
    floor = stocked()
    floor.send(35, "tick")
    assert stock(floor) == [3, 1]
    floor.send(20, "material_changed", material="bar", stock=2)
    assert stock(floor) == [4, 1]
    assert "a later event" in floor.send(15, "material_changed", material="bar", stock=0).idle
    floor.state = reload_shop(floor.state, parse_shop(floor.document), "XY")
    assert stock(floor) == [4, 1]


@pytest.mark.parametrize("heard", [20, 35])
def test_a_receipt_that_slips_holds_back_what_needs_it(heard):
    floor = stocked()
    floor.send(heard, "tick")
    floor.send(20, "material_changed", material="bar", receipts=[{"at": 50, "quantity": 6}])
    floor.send(45, "tick")
    assert (floor["Y/1"], stock(floor), floor.planned("Y/1")) == ("planned", [1, 1], ("A", 50, 60))


def hour(hours):
    return f"1970-01-01T{hours:02}:00"


MORNINGS = {
    "timezone": "UTC",
    "start": hour(0),
    "calendars": {"mornings": {"shifts": [{"from": "00:00", "to": "04:00"}]}},
}


def test_overtime_for_a_centre_is_added_and_its_part_not_yet_past_is_taken_out():
    machines = [{"id": name, "centre": "saws", "calendar": "mornings"} for name in "AB"]
    floor = planned([order("X", {"saws": 420})], machines, **MORNINGS)
    assert floor.send(hour(1), "overtime", machine="saws", **{"from": hour(4), "to": hour(8)}).remark is None
    assert floor["X/1"].endswith(" 0 420")
    floor.send(hour(5), "overtime_cancelled", machine="saws", **{"from": hour(4), "to": hour(8)})
    assert floor["X/1"].endswith(f" 0 {26 * 60}")


def test_running_work_pauses_with_its_crew_unless_that_works_overtime():
    crew = [{"id": "crew", "capacity": 1, "calendar": "mornings"}]
    step = {"machines": {"A": 300}, "needs": {"crew": 1}}
    floor = planned([order("X", step)], [{"id": "A"}], resources=crew, **MORNINGS)
    floor.send(hour(1), "tick")
    assert floor["X/1"] == f"running A 0 {25 * 60}"
    floor.send(hour(2), "overtime", resource="crew", **{"from": hour(4), "to": hour(6)})
    assert floor["X/1"] == "running A 0 300"


def test_the_later_event_on_maintenance_wins_also_against_the_shop_file():
    floor = planned([order("X", {"A": 30})], [{"id": "A", "downtime": [[10, 20]]}])
    floor.send(2, "maintenance_cancelled", machine="A", **{"from": 15, "to": 28})
    floor.send(1, "maintenance", machine="A", **{"from": 25, "to": 30})
    assert floor["X/1"] == "running A 0 37"


def test_a_deadline_that_is_moved_up_is_listed_as_broken():
    floor = planned([order("X", {"A": 30})], [{"id": "A"}])
    floor.send(1, "order_changed", order="X", deadline=20)
    assert [(one.kind, one.by) for one in floor.repair().violations] == [("deadline", 600)]
