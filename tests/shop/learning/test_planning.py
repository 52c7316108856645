"""A floor that plans with learned times, and at the pace that its counts show."""

from retakt.shop.floor.editing.edits import edit_shop
from retakt.shop.floor.editing.reload import with_learned_times
from retakt.shop.floor.editing.run_times import run_time_edit
from retakt.shop.learning.promises import plans_of
from retakt.shop.model.state import LearnedTimes, Ratios
from retakt.simulator.factory.scenario import Scenario
from retakt.simulator.generators.true_times import Bias
from retakt.simulator.policies.risk import order_risks
from tests.shop.driver import Floor, order, route

SLOW_A = LearnedTimes(machines={"A": Ratios(1.5, 2)})


def at_half_speed(learned):
    floor = Floor([order("X", {"A": 1}, quantity=100, due=150)], ["X/1 A 0 100"], progress="reported")
    floor.state = with_learned_times(floor.state, learned)
    floor.report(0, "started", "X/1", machine="A")
    floor.report(40, "progress", "X/1", done=20)
    return floor, floor.replan()


def test_a_run_at_half_speed_is_late_before_it_is_late():
    assert [(one["end"], one["late"]) for one in at_half_speed(LearnedTimes())[1].orders] == [(200, 50)]


def test_without_learned_times_the_plan_stays_but_promises_and_risk_see_the_pace():
    floor, plan = at_half_speed(None)
    assert plan.orders == [{"order": "X", "end": 120, "due": 150}]
    assert plans_of(floor.state, plan)["X"].end == 200 * 60
    (risk,) = order_risks(floor.state, plan, Scenario(bias=Bias(learned=LearnedTimes())), runs=2)
    assert (risk.on_time, risk.planned, risk.p50) == (0, 120 * 60, 200 * 60)


def test_runs_and_the_setups_of_attributes_take_their_ratios_and_give_them_back():
    floor = Floor(
        [order("X", {"A": 10}, attributes={"colour": "red"})],
        machines=[{"id": "A", "setups": "t"}],
        setups={"t": {"by": {"colour": {"initial": {"red": 5}}}}},
    )
    for learned, end in ((SLOW_A, 25), (None, 15)):
        floor.state = with_learned_times(floor.state, learned)
        assert floor.repair().orders[0]["end"] == end


def test_a_time_that_is_taken_over_is_planned_as_it_is_written():
    products = [{"id": "p", "routes": [route({"A": 10}, {"A": 20})]}]
    floor = Floor([{"id": "X", "product": "p"}], products=products)
    floor.state = with_learned_times(floor.state, SLOW_A)
    floor.state = edit_shop(floor.state, [run_time_edit(floor.state, "p", "1", "1", "A", per_unit=15, fixed=0)])
    assert [one.end // 60 for one in floor.repair().operations] == [15, 45]


def test_a_part_of_an_export_takes_a_time_over_in_its_open_orders():
    floor = Floor([order(name, {"machines": {"A": 10}, "family": "hub"}) for name in "XY"])
    floor.state = edit_shop(floor.state, [run_time_edit(floor.state, "hub", "1", "1", "A", per_unit=15, fixed=0)])
    assert sorted(one.end // 60 for one in floor.repair().operations) == [15, 30]
