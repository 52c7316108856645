"""A setup that has begun keeps its tool and its batch, whatever the plan had in mind. Times are minutes."""

import pytest

from retakt import apply
from retakt.shop.floor.editing.reload import with_progress
from tests.solvers.plan.rules.test_tiny_shops import ANNA, BEN, MOULD, who
from tests.solvers.plan.test_each_rule import Plant, order, step

OVEN = {"id": "oven", "batch": 10}


def reported(plant):
    """Go on with the plan in force, but assume nothing of it."""
    plant.state = with_progress(plant.state, "reported")
    return plant


def loaded_together(first, second, **fields):
    """Return a plant that has planned X and Y apart, and whose floor then begins to set up for both as one batch."""
    steps = step("oven", 30, setup=10, **first), step("oven", 20, setup=10, **second)
    plant = reported(Plant([OVEN], order("X", steps[0], family="a"), order("Y", steps[1], family="a"), **fields))
    assert plant.row("X").batch != plant.row("Y").batch
    plant.state = apply(plant.state, {"type": "operation_started", "order": "X", "step": "1", "machine": "oven"})
    return plant.meets("operation_started", time=1, order="Y", step="1", machine="oven")


def test_a_mould_that_is_being_mounted_is_not_lent_to_work_that_was_planned_before():
    needs = {"needs": {"mould": 1}, "setup": 10}
    orders = order("X", step("A", 30, **needs), due=40), order("Y", step("B", 30, **needs), due=200)
    plant = reported(Plant("AB", *orders, resources=[MOULD], objective={"tardiness": 1}, freeze=60))
    assert plant.span("X") == (10, 40)
    plant.meets("operation_started", time=5, order="Y", step="1", machine="B")
    assert (plant.row("Y").state, plant.span("Y"), plant.span("X")) == ("setup", (15, 45), (55, 85))


@pytest.mark.parametrize("needs", [{"needs": {"mould": 1}}, {"needs": {"weld": 1}}], ids=["tool", "person"])
def test_orders_that_were_loaded_together_stay_one_batch_although_only_one_has_a_need(needs):
    plant = loaded_together({}, needs, resources=[MOULD], people=[BEN])
    assert (plant.row("X").state, plant.row("Y").state) == ("setup", "setup")
    assert plant.span("X") == plant.span("Y") == (10, 40)


def test_such_a_batch_gets_the_people_of_all_its_members_for_as_long_as_any_needs_them():
    setting, welding = {"needs": {"set": 1}, "attended": 5}, {"needs": {"weld": 1}, "attended": 15}
    plant = loaded_together(setting, welding, people=[ANNA, BEN])
    assert sorted(who(plant, "X") + who(plant, "Y")) == [("anna", 10, 25), ("ben", 10, 25)]


def test_a_deadlock_on_the_floor_does_not_cost_another_machine_its_setup():
    there = order("X", step("A", 10, blocks="end"), step("B", 10))
    back = order("Y", step("B", 10, blocks="end"), step("A", 10))
    plant = reported(Plant("ABC", there, back, order("Z", step("C", 10, setup=30))))
    for name, machine in ("ZC", "XA", "YB"):
        plant.meets("operation_started", time=5, order=name, step="1", machine=machine)
    assert (plant.reasons.keys(), plant.row("Z").state, plant.span("Z")) == ({"X", "Y"}, "setup", (35, 45))


def test_a_setup_that_a_breakdown_prolongs_does_not_take_over_the_people_of_its_work():
    plant = Plant("A", order("X", step("A", 30, setup=10, needs={"weld": 1})), people=[BEN])
    plant.meets("machine_down", time=5, machine="A", duration=20)
    assert (plant.row("X").state, who(plant, "X")) == ("setup", [("ben", 30, 60)])
