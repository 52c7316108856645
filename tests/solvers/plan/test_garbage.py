"""The daemon seldom collects cycles, so one that holds a problem's arrays makes its memory grow with every event."""

import gc

import pytest

from retakt import Planner
from retakt.shop.insight.columns import Columns
from retakt.shop.model.state import State
from retakt.solvers.problem import Problem
from tests.solvers.test_planner import in_mid_shift, start


@pytest.fixture
def left_in_cycles():
    def after(work):
        gc.collect()
        gc.set_debug(gc.DEBUG_SAVEALL)
        work()
        gc.collect()
        return {type(each) for each in gc.garbage}

    yield after
    gc.set_debug(0)
    gc.garbage.clear()


@pytest.mark.parametrize(
    "name", ["plant-200", "flowshop-20x5", "crews-presses", "crews-assembly", "granite-example", "routes-9x9"]
)
def test_a_replan_leaves_no_floor_or_problem_to_the_garbage_collector(name, left_in_cycles):
    planner = Planner(workers=2)
    states = start(name), in_mid_shift(name, planner)

    def replan():
        for state in states:
            planner.repair(state)
            planner.improve(state, iterations=2000, on_improved=lambda _: None, on_gain=lambda _: None)

    assert not left_in_cycles(replan) & {State, Problem, Columns}
