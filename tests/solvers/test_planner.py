import gc
import threading
from concurrent.futures import CancelledError
from functools import reduce

import pytest
from numba.core.dispatcher import Dispatcher

from retakt import Planner, adopt, apply, check_schedule, initial_state, load_shop, parse_shop
from retakt.shop.floor import advance
from retakt.shop.measures.changes import difference
from retakt.solvers.kernels.random import new_generator
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.search.graph.annealing.chain import Chain
from tests.support import CASES

SHOPS = sorted(path.stem for path in CASES.glob("*.json"))


def start(name):
    return initial_state(load_shop(CASES / f"{name}.json"))


def in_mid_shift(name, planner, iterations=2_000):
    state = start(name)
    plan = planner.improve(state, iterations=iterations)
    state = advance(adopt(state, plan), state.now + int(plan.objective.makespan * state.shop.timebase.unit / 5))
    busiest = max(state.shop.machines, key=lambda machine: sum(op.machine == machine for op in plan.operations))
    return apply(state, {"type": "machine_down", "machine": busiest, "duration": plan.objective.makespan / 10})


def loaded_kernels():
    gc.unfreeze()  # a `retakt solve` in this process hides them from `get_objects`
    return sum(len(kernel.overloads) for kernel in gc.get_objects() if type(kernel) in Dispatcher.__subclasses__())


def test_no_event_needs_a_kernel_that_warming_up_missed():
    planner = Planner(workers=1)
    planner.warm_up()
    loaded = loaded_kernels()
    for name in SHOPS:
        state = in_mid_shift(name, planner)
        planner.right_shift(state)
        planner.improve(adopt(state, planner.repair(state)), iterations=2_000)
    assert loaded_kernels() == loaded > 0


@pytest.mark.parametrize("name", ["plant-200", "flowshop-20x5", "crews-presses", "routes-9x9"])
def test_one_worker_repeats_exactly(name):
    first, again = (Planner(workers=1, seed=7).improve(start(name), iterations=20_000) for _ in range(2))
    assert first.operations == again.operations


@pytest.mark.parametrize("name", ["plant-200", "plant-dated", "flowshop-20x5"])
@pytest.mark.parametrize("heat", [0.01, 2.0])
def test_the_annealers_own_times_are_the_timetables(name, heat):
    backlog, repaired = repair(start(name))
    chain = Chain(backlog.problem, new_generator(1))
    chain.start_from(repaired.solution, repaired.score.makespan)
    chain.control["temperature"], chain.control["soft_due_price"] = heat * chain.scale, 0
    chain.step(5_000)
    chain.open(chain.present())
    cost = chain.timed(chain.present()).score.cost
    assert chain.control["cost"] == pytest.approx(cost, rel=1e-9)
    assert cost != repaired.score.cost


@pytest.mark.parametrize(
    ("name", "best_known"), [("flowshop-example", 237), ("plant-200", 5_850), ("crews-presses", 6_286)]
)
def test_a_short_search_comes_near_the_best_known(name, best_known):
    assert Planner(workers=1).improve(start(name), iterations=400_000).objective.total <= 1.2 * best_known


@pytest.mark.parametrize("name", SHOPS)
def test_with_nothing_new_the_repair_is_no_worse_than_the_plan(name):
    planner, state = Planner(workers=1), start(name)
    plan = planner.improve(state, iterations=5_000)
    assert planner.repair(adopt(state, plan)).objective.total <= plan.objective.total + 1e-6


def test_the_repair_beats_shifting_right_and_the_search_beats_the_repair():
    planner = Planner(workers=1)
    state = in_mid_shift("plant-200", planner, 100_000)
    shifted, repaired = planner.right_shift(state), planner.repair(state)
    final = planner.improve(adopt(state, repaired), iterations=50_000)
    assert final.objective.total < repaired.objective.total <= shifted.objective.total
    planned = [operation for entry in state.orders.values() for operation in entry.planned]
    assert not difference(planned, shifted.operations).moves


def test_a_search_that_was_cut_short_is_not_lost():
    planner, state = Planner(workers=1), start("plant-200")
    state = adopt(state, planner.repair(state))
    unpublished = planner.improve(state, iterations=200_000)
    warm, cold = planner.improve(state, iterations=10), Planner(workers=1).improve(state, iterations=10)
    assert warm.objective.total <= unpublished.objective.total < cold.objective.total


def test_a_cancelled_search_makes_no_schedule_but_leaves_its_plans_to_the_next():
    planner, state, stop = Planner(workers=1), start("plant-200"), threading.Event()
    state = adopt(state, planner.repair(state))
    cold = Planner(workers=1).improve(state, iterations=10).objective.total

    def stop_when_well_ahead(total):
        if total < 0.9 * cold:
            stop.set()

    for _ in ("while it searches", "before it begins"):
        with pytest.raises(CancelledError):
            planner.improve(state, iterations=200_000, stop=stop, on_gain=stop_when_well_ahead, cancel=True)
    assert planner.improve(state, iterations=10).objective.total < cold


def test_a_stopped_search_answers_with_a_valid_schedule():
    state, stop = start("plant-200"), threading.Event()
    schedule = Planner(workers=2).improve(state, 3_600, stop=stop, on_improved=lambda _: stop.set())
    assert stop.is_set()
    assert check_schedule(state, schedule) == []


def test_an_order_beyond_two_centuries_is_unscheduled_and_the_rest_is_planned():
    def order(name, days):
        return {"id": name, "routes": [{"steps": [{"machines": {"kiln": days}}]}]}

    orders = [order(f"slow-{number}", 10_000) for number in range(8)]
    state = initial_state(parse_shop({"time_unit": "days", "machines": [{"id": "kiln"}], "orders": orders}))
    schedule = Planner(workers=1).improve(state, iterations=100)
    assert len(schedule.operations) == 7
    assert [left.reason for left in schedule.unscheduled] == ["it would end more than 200 years from now"]


def test_a_repair_keeps_the_times_of_a_schedule_only_while_they_can_be_kept():
    steps = [{"machines": {"saw": 10}}]
    state = initial_state(
        parse_shop({"machines": [{"id": "saw"}], "orders": [{"id": "A", "routes": [{"steps": steps}]}]})
    )
    planner = Planner(workers=1)
    waiting = planner.repair(apply(state, {"type": "machine_down", "machine": "saw", "duration": 30}))

    def minute_of_start(*events, keep_times=True):
        return planner.repair(reduce(apply, events, state), waiting, keep_times=keep_times).operations[0].start / 60

    assert (minute_of_start(), minute_of_start(keep_times=False)) == (30, 0)
    assert minute_of_start({"type": "machine_down", "machine": "saw", "duration": 40}) == 40
    assert minute_of_start({"type": "order_changed", "order": "A", "deadline": 20}) == 0
