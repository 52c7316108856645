"""The problem behind the frozen work is held to the whole one."""

import numpy as np
import pytest
from msgspec.structs import replace

from retakt.shop.check import check_schedule
from retakt.shop.floor import adopt
from retakt.solvers.plan.builder import backlog_of
from retakt.solvers.plan.figures import schedule_of
from retakt.solvers.plan.live import LivePlan
from retakt.solvers.plan.prices import without_near_prices
from retakt.solvers.repair.construction import Constructor
from retakt.solvers.repair.first_answer import repaired_plan
from retakt.solvers.timing.evaluation import evaluate, timetable_of
from tests.solvers.plan.test_each_rule import Plant, order, step
from tests.solvers.plan.test_rules_at_random import begin, some_events
from tests.solvers.test_properties import SEEDS


def plans_with_holds(seed):
    draw, source, state, _ = begin(seed, ("assumed", "reported")[seed % 2])
    clock = 0
    for _ in range(6):
        plan = repaired_plan(state, LivePlan())
        yield plan, draw.choice((0, 1, 5, 20)) * state.shop.timebase.unit
        state, clock = some_events(draw, source, adopt(state, schedule_of(plan, "final")), clock)


def times(operations):
    return {(row.order, row.step): replace(row, batch=None, route="") for row in operations}


@pytest.mark.parametrize("seed", SEEDS)
def test_cutting_the_frozen_work_off_and_putting_it_back_changes_no_time(seed):
    for plan, hold in plans_with_holds(seed):
        backlog, repaired = backlog_of(plan, hold)
        assert times(backlog.schedule(repaired, "repair").operations) == times((*plan.begun, *plan.operations))


@pytest.mark.parametrize("seed", SEEDS)
def test_another_solution_keeps_the_frozen_work_and_costs_what_its_schedule_does(seed):
    for plan, hold in plans_with_holds(seed):
        backlog, state = backlog_of(plan, hold)[0], plan.remaining.state
        if not len(backlog.problem.tasks):
            continue
        other = evaluate(without_near_prices(backlog.problem), Constructor(backlog.problem).build()[1])
        if not np.isfinite(other.score.cost):
            continue
        schedule = backlog.schedule(other, "final")
        assert check_schedule(state, schedule) == []
        assert other.score.cost / state.shop.timebase.unit == pytest.approx(schedule.objective.total, abs=1e-3)
        rows, starts = times(schedule.operations), timetable_of(backlog.problem, other.solution).start + state.now
        keys = plan.encoded.keys(backlog.unfrozen.tasks) if backlog.unfrozen else plan.encoded.keys()
        assert all(rows[keys[task][::2]].start == starts[task] for task in other.solution.sequence)
        due = [row for row in plan.operations if row.state == "setup" or row.setup_start < state.now + hold > state.now]
        assert times(due).items() <= rows.items()


def test_a_machines_queue_is_its_part_of_the_schedule():
    for plan, _ in (each for seed in range(6) for each in plans_with_holds(seed)):
        listed = [row for row in schedule_of(plan, "repair").operations if row.state != "done"]
        for machine in plan.remaining.state.machines:
            assert plan.queue(machine) == [row for row in listed if row.machine == machine]


def test_work_behind_frozen_work_that_is_held_up_changes_machine():
    first, second = order("X", step("A", 100), release=1), order("Y", {"machines": {"A": 10, "B": 150}}, release=90)
    plant = Plant("AB", first, second, freeze=30)
    assert plant.row("Y").machine == "A"
    plant.meets("machine_speed", machine="A", factor=0.25)
    assert {row.order: row.machine for row in plant.repair.operations} == {"X": "A", "Y": "B"}
