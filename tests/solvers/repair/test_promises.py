"""A repair gives up no more of the setups under way, the freeze and the pins than it must. `repair` checks each."""

from retakt.shop.floor import adopt
from retakt.solvers.plan.live import LivePlan
from retakt.solvers.repair.first_answer import repaired_plan
from tests.shop.check.rules.by_hand import order, shop, step, written
from tests.shop.floor.rules.stories import Works


def states(floor):
    return {f"{op.order}/{op.step}": f"{op.state} {op.machine}" for op in floor.repair().operations}


def either(name, *routes):
    return {"id": name, "routes": [{"steps": list(steps)} for steps in routes]}


def test_a_setup_is_kept_when_a_new_order_would_deadlock_on_its_quickest_machine():
    machines = {"A": {}, "B": {"service": {"operations": 1, "duration": 5}}}
    floor = Works(shop(machines, order("X", step("A", 100, setup=5))), "X/1 A 0 5 105").tick(2)
    vessel = {"machines": {"A": 1, "B": 2}, "blocks": "start"}
    floor.send(2, "order_arrived", order=order("Y", vessel, step("B", 10), due=20))
    assert states(floor) == {"X/1": "setup A", "Y/1": "planned A", "Y/2": "planned B"}


def test_a_setup_that_must_wait_for_a_service_does_not_cost_the_others_theirs():
    machines = {"A": {"service": {"operations": 1, "duration": 5, "used": 1}}, "B": {}}
    orders = order("X", step("A", 10, setup=5)), order("Y", step("B", 10, setup=5))
    floor = Works(shop(machines, *orders), "service A 0 5, X/1 A 5 10 20, Y/1 B 0 5 15")
    floor.report(1, "started", "X/1", machine="A")
    assert states(floor) == {"X/1": "planned A", "Y/1": "setup B"}


def test_an_overdrawn_stock_that_nothing_takes_from_changes_no_route():
    x = either("X", [step("B", 10, produces={"bar": 1})], [step("A", 10, setup=5)])
    others = order("Y", step("B", 1, consumes={"bar": 2})), order("Z", step("B", 1, consumes={"oil": 1}))
    floor = Works(shop("A B", x, *others, materials=[{"id": "bar"}, {"id": "oil", "stock": 5}]))
    floor.report(0, "started", "X/1", machine="A", route="2")
    floor.report(1, "finished", "Y/1")
    assert floor.state.materials["bar"].stock == -2
    assert states(floor) == {"X/1": "setup A", "Z/1": "planned B"}
    assert repaired_plan(floor.state, LivePlan()).encoded.remaining.whole


def test_a_frozen_order_keeps_its_route_when_the_plan_to_follow_lacks_material_for_another():
    cut = step("A", 10, setup=5)
    x = either("X", [cut, step("B", 30)], [cut, step("B", 1, consumes={"bar": 1})])
    floor = Works(shop("A B", x, materials=[{"id": "bar", "stock": 1}]))
    searched = floor.repair()
    floor.state = adopt(floor.state, written(floor.state, "X/1 A 0 5 15, X/2 B 15 45"))
    floor.send(2, "material_changed", material="bar", stock=0)
    plan = repaired_plan(floor.state, LivePlan(), searched)
    assert [op.route for op in searched.operations] == ["2", "2"]
    assert plan.encoded.keys(plan.solution.sequence) == [("X", "1", "1"), ("X", "1", "2")]
    assert [work.operation.state for work in plan.encoded.remaining.frozen] == ["setup"]


def test_an_order_leaves_the_route_of_its_pin_if_that_lacks_material():
    x = either("X", [step("A", 10, consumes={"bar": 1})], [step("B", 20)])
    floor = Works(shop("A B", x, materials=[{"id": "bar", "stock": 1}]), "X/1 A 0 10", "reported")
    floor.report(0, "pinned", "X/1", machine="A")
    assert states(floor) == {"X/1": "planned A"}
    floor.send(0, "material_changed", material="bar", stock=0)
    assert states(floor) == {"X/1": "planned B"}


def test_a_pin_to_the_tank_that_the_order_is_in_is_missed():
    floor = Works(shop("T F", order("X", step("T", 10, blocks="end"), step("T F", 10))))
    floor.report(0, "started", "X/1", machine="T")
    floor.report(1, "pinned", "X/2", machine="T")
    assert states(floor) == {"X/1": "running T", "X/2": "planned F"}


def test_an_order_takes_another_route_out_of_the_tank_that_it_is_in():
    mix = step("T U", 10, blocks="end")
    floor = Works(shop("T U F", either("X", [mix, step("T", 1)], [mix, step("F", 30)])))
    floor.report(0, "started", "X/1", machine="T")
    assert states(floor) == {"X/1": "running T", "X/2": "planned F"}


def test_a_setup_is_given_up_on_the_tank_that_the_next_step_needs():
    floor = Works(shop("T U", order("X", step("T U", 10, setup=5, blocks="end"), step("T", 10))))
    floor.replan()
    floor.report(0, "started", "X/1", machine="T")
    assert states(floor) == {"X/1": "planned U", "X/2": "planned T"}


def test_a_setup_is_given_up_and_a_pin_missed_where_nobody_can_ever_attend():
    def shift(begin, end):
        return {"shifts": [{"days": ["mon"], "from": begin, "to": end}]}

    document = shop(
        {"A": {"calendar": "early"}, "B": {}},
        order("X", step("A B", 10, setup=5, needs={"anna": 1})),
        people=[{"id": "anna", "skills": ["welding"], "calendar": "late"}],
        calendars={"early": shift("06:00", "14:00"), "late": shift("14:00", "22:00")},
        timezone="UTC",
        start="2027-03-01T06:00",
    )
    floor = Works(document)
    floor.report("2027-03-01T06:00", "started", "X/1", machine="A")
    assert (floor["X/1"][:7], states(floor)) == ("setup A", {"X/1": "planned B"})
    floor.report("2027-03-01T06:00", "pinned", "X/1", machine="A")
    assert states(floor) == {"X/1": "planned B"}


def test_a_repair_ends_when_frozen_work_waits_for_an_order_that_cannot_leave_its_tank():
    x = order("X", step("T U", 10, blocks="end"), step("T", 10))
    floor = Works(shop("T U", x, order("Y", step("T", 10), release=30), freeze=60))
    floor.replan()
    floor.report(0, "started", "X/1", machine="T")
    assert "deadlock" in floor.unscheduled()["X"]


def test_a_part_is_unscheduled_if_the_machine_that_it_was_split_off_at_feeds_none_of_its_own():
    machines = {"A": {}, "B": {"feeds": ["A"]}, "C": {}}
    floor = Works(shop(machines, order("X", step("A B", 5), step("C", 5), quantity=4)))
    floor.report(0, "started", "X/1", machine="B")
    floor.send(1, "order_split", order="X", quantity=1, new_order="Y")
    assert "cannot take over from B" in floor.unscheduled()["Y"]


def test_an_order_that_leaves_a_tank_for_frozen_work_does_not_take_the_tool_of_a_setup():
    orders = (
        order("X", step("B", 10, setup=10, needs={"mould": 1})),
        order("Y", step("T", 10), release=5),
        order("Z", step("T", 10, blocks="start"), step("F", 10, needs={"mould": 1}), release=100),
    )
    document = shop("T F B", *orders, resources=[{"id": "mould", "capacity": 1, "mounted": True}], freeze=20)
    floor = Works(document, "X/1 B 0 10 20, Y/1 T 5 15, Z/1 T 100 110 >110, Z/2 F 110 120")
    floor.report(2, "started", "Z/1", machine="T")
    assert (states(floor)["X/1"], floor.planned("Z/2")) == ("setup B", ("F", 20, 30))


def test_a_setup_is_given_up_on_a_route_with_a_step_for_which_there_are_too_few_people():
    x = either("X", [step("B", 10)], [step("A", 10, setup=5), step("A", 10, needs={"welding": 2})])
    floor = Works(shop("A B", x, people=[{"id": "anna", "skills": ["welding"]}]))
    floor.report(0, "started", "X/1", machine="A", route="2")
    assert states(floor) == {"X/1": "planned B"}


def test_no_service_is_planned_in_a_machine_that_the_order_has_not_left():
    machines = {"T": {"service": {"operations": 2, "duration": 5}}, "U": {}}
    second = {"machines": {"T": 10, "U": 90}, "blocks": "start"}
    floor = Works(shop(machines, order("X", step("T", 10, blocks="start"), second, step("T", 10))))
    assert states(floor) == {"X/1": "planned T", "X/2": "planned U", "X/3": "planned T"}
