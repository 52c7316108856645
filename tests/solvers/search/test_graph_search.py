import json

import numpy as np
import pytest

from retakt import Planner, adopt, apply, check_schedule, initial_state, load_shop, parse_shop
from retakt.simulator.generators.recipes import generate_shop
from retakt.solvers.kernels.random import new_generator
from retakt.solvers.repair.construction import Constructor
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.search.coarse import dispatching
from retakt.solvers.search.graph import method as graph_search
from retakt.solvers.search.graph.annealing import cooling
from retakt.solvers.search.graph.annealing.chain import Chain
from retakt.solvers.search.graph.memetic.crossover import blank_plans, cross
from retakt.solvers.search.graph.memetic.elite import Elite
from retakt.solvers.search.population import Population
from retakt.solvers.timing.evaluation import timetable_of
from tests.solvers.test_planner import in_mid_shift, start
from tests.support import CASES


@pytest.mark.parametrize("name", ["plant-200", "plant-dated", "flowshop-20x5"])
@pytest.mark.parametrize("window", [None, (10, 30, 40)])
@pytest.mark.parametrize("replanned", [False, True])
def test_the_cost_kept_move_by_move_is_that_of_timing_everything(name, window, replanned):
    backlog, repaired = repair(in_mid_shift(name, Planner(workers=1)) if replanned else start(name))
    chain = Chain(backlog.problem, new_generator(1))
    chain.start_from(repaired.solution, repaired.score.makespan)
    chain.set_penalties(0.5)
    chain.open(chain.present(), window)
    chain.cool(0.5, 0.5, 1)
    costs = set()
    for _ in range(10):
        chain.step(300)
        kept = float(chain.control["cost"])
        chain.step(0)
        assert kept == pytest.approx(chain.control["cost"], rel=1e-4)  # idle time up to a pause is only estimated
        costs.add(kept)
    assert len(costs) > 1


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_a_plan_annealed_window_by_window_keeps_the_rules_and_gains(workers, monkeypatch):
    monkeypatch.setattr(cooling, "WIDE_WINDOW", 60)
    monkeypatch.setattr(cooling, "NARROW_WINDOW", 60)
    monkeypatch.setattr(graph_search, "try_dispatching", lambda *_: None)
    state, planner = start("plant-200"), Planner(workers=workers)
    schedule = planner.improve(state, iterations=100_000)
    assert check_schedule(state, schedule) == []
    assert schedule.objective.total < 0.9 * planner.repair(state).objective.total


def test_prices_lead_to_a_better_plan_than_any_rule_that_sees_only_the_queues(monkeypatch):
    state = initial_state(parse_shop(generate_shop("plant", 1, {"orders": 200})))
    monkeypatch.setattr(cooling.Cooling, "run", lambda *_: None)
    priced = Planner(workers=1).improve(state, iterations=200_000).objective.total
    monkeypatch.setattr(dispatching, "PRICED_FROM", 10**9)
    assert priced < 0.95 * Planner(workers=1).improve(state, iterations=200_000).objective.total


def two_parents(problem):
    parents, constructor = blank_plans(2, len(problem.tasks)), Constructor(problem)
    for index in range(2):
        constructor.dispatcher.bias[:] = np.random.default_rng(index).normal(0, 5, len(problem.tasks))
        parents.cost[index], solution = constructor.build()
        parents.start[index], parents.mode[index] = timetable_of(problem, solution).start, solution.mode
    return parents


def test_a_child_takes_each_order_whole_from_one_parent():
    problem = repair(start("flowshop-20x5"))[0].problem
    parents, child = two_parents(problem), blank_plans(1, len(problem.tasks))
    cross(problem, parents, child, 0, np.zeros(len(problem.orders), np.bool_), new_generator(1))
    same = ((parents.start == child.start) & (parents.mode == child.mode)).reshape(2, len(problem.orders), -1).all(2)
    assert same.any(axis=0).all()
    assert not same.all(axis=1).any()


def test_the_pool_keeps_distinct_plans_best_first_and_no_twins():
    problem = repair(start("flowshop-20x5"))[0].problem
    parents, pool = two_parents(problem), Elite(problem)
    for child in (0, 1, 0, 1):
        pool.admit(parents, child, size=5, spacing=0.1)
    assert pool.plans.cost.tolist() == sorted(parents.cost)


def test_the_population_still_applies_after_an_event():
    state, planner = start("flowshop-20x5"), Planner(workers=1)
    state = adopt(state, planner.improve(state, iterations=100_000))
    state = apply(state, {"type": "order_cancelled", "order": next(iter(state.orders)), "time": 30})
    backlog, repaired = repair(state)
    members = planner._population.carried_to(backlog, repaired.solution)
    assert len({member.sequence.tobytes() for member in members}) > 2
    assert {len(member.sequence) for member in members} == {len(backlog.problem.tasks)}
    assert Population().carried_to(backlog, repaired.solution) == []


def with_a_crew(capacity):
    document = json.loads((CASES / "plant-200.json").read_text())
    document["resources"] = [{"id": "crane", "capacity": capacity}]
    for holder in (*document.get("products", ()), *document["orders"]):
        for route in holder.get("routes", ()):
            route["steps"][0]["needs"] = {"crane": 1}
    return initial_state(parse_shop(document))


def test_a_crew_that_never_binds_changes_nothing():
    free, idle = (initial_state(load_shop(CASES / "plant-200.json")), with_a_crew(50))
    totals = [Planner(workers=1).improve(state, iterations=50_000).objective.total for state in (free, idle)]
    assert totals[1] == pytest.approx(totals[0], rel=0.025)


def test_a_crew_that_binds_is_kept_and_searched_with():
    state, planner = with_a_crew(1), Planner(workers=1)
    schedule = planner.improve(state, iterations=400_000)
    assert check_schedule(state, schedule) == []
    assert schedule.objective.total < 0.9 * planner.repair(state).objective.total


def test_after_a_breakdown_one_worker_anneals_the_population_while_the_other_dispatches(monkeypatch):
    state, planner, dispatchers, heats = start("plant-200"), Planner(workers=2), [], {}
    state = adopt(state, planner.improve(state, iterations=50_000))
    state = apply(state, {"type": "machine_down", "machine": next(iter(state.machines)), "time": 30, "duration": 200})
    anneal = cooling.Cooling.run

    def noted(self, solution):
        heats[self._worker.index] = self._hot
        anneal(self, solution)

    monkeypatch.setattr(graph_search, "try_dispatching", lambda worker, _: dispatchers.append(worker.index))
    monkeypatch.setattr(cooling.Cooling, "run", noted)
    schedule = planner.improve(state, iterations=50_000)
    assert dispatchers == [0]
    assert heats[1] < heats[0]
    assert check_schedule(state, schedule) == []
    Planner(workers=2).improve(state, iterations=50_000)
    assert sorted(dispatchers[1:]) == [0, 1]
