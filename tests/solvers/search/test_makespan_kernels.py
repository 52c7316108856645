"""The makespan kernels keep their own times. These must be the timetable's, and pass the rule check."""

import numpy as np
import pytest

from retakt.shop.check import check_schedule
from retakt.solvers.kernels.random import new_generator
from retakt.solvers.plan.prices import without_near_prices
from retakt.solvers.problem import NEVER, Solution
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.search.features import features_of
from retakt.solvers.search.methods import METHODS
from retakt.solvers.search.special.ejection import cooling as parallel
from retakt.solvers.search.special.ejection.chains import anneal_queues, new_chains
from retakt.solvers.search.special.ejection.queues import best_solution, load_queues, new_queues
from retakt.solvers.search.special.tabu.graph import BACKWARD, FORWARD, load_graph, new_graph
from retakt.solvers.search.special.tabu.memory import new_tabu
from retakt.solvers.search.special.tabu.paths import search_paths
from retakt.solvers.timing.evaluation import evaluate, timetable_of
from tests.solvers.search.makespan_shops import makespan_states


def repairs(seed, one_step=False):
    found = [repair(state) for state in makespan_states(seed, one_step)]
    return [(backlog, scored) for backlog, scored in found if len(backlog.problem.tasks)]


def assert_keeps_the_rules(backlog, solution):
    schedule = backlog.schedule(evaluate(backlog.problem, solution), "final")
    assert check_schedule(backlog.state, schedule) == []


@pytest.mark.parametrize("seed", range(25))
def test_heads_and_tails_stay_true_through_tabu_moves(seed):
    for backlog, (_, start) in repairs(seed):
        problem = backlog.problem
        assert features_of(problem) in METHODS[1].handles
        graph, memory = new_graph(problem), new_tabu(problem, np.ones(len(problem.machines)), new_generator(seed))
        load_graph(problem, graph, start.sequence, start.mode)
        memory.run[["best", "shortest", "patience", "tenure", "machine_tenure"]] = NEVER, NEVER, NEVER, 3, 3
        for _ in range(20):
            assert search_paths(problem, graph, memory, 25) == 25
            sequence = graph.order[: len(start.sequence)].astype(np.int32)
            current = Solution.prompt(sequence, graph.mode.copy())
            assert (graph.rank[sequence] == np.arange(len(sequence))).all()
            assert (graph.links["reach"][FORWARD, sequence] == timetable_of(problem, current).end[sequence]).all()
            fresh = new_graph(problem)
            moved_end = load_graph(problem, fresh, sequence, current.mode) - graph.shape[0]["target"]
            if not (moved_end and len(problem.pauses)):
                tails = graph.links["reach"][BACKWARD, sequence] - fresh.links["reach"][BACKWARD, sequence]
                assert (tails == moved_end).all()
        assert_keeps_the_rules(backlog, current)


@pytest.mark.parametrize("seed", range(25))
def test_the_lanes_best_cost_is_the_true_one(seed):
    for backlog, (score, start) in repairs(seed, one_step=True):
        problem = without_near_prices(backlog.problem)  # the queues leave those to the final timing
        problem = problem._replace(header=problem.header.copy(), tasks=problem.tasks.copy())
        prices = np.ones(len(problem.machines))
        assert parallel.fits(problem)
        problem.header["shift"] = problem.tasks["shift"] = 0  # the one term that the queues only estimate
        queues, chains = new_queues(problem, prices), new_chains(problem, prices, new_generator(seed))
        load_queues(problem, queues, start.sequence, start.mode, score.makespan)
        heat = max(3 * problem.header[0]["grain"], problem.modes["duration"].max())  # so that some move is kept
        chains.control[["temperature", "overshoot", "best_cost"]] = heat, 1, np.inf
        anneal_queues(problem, queues, chains, 3000)
        best = best_solution(queues)
        assert sorted(best.sequence) == list(range(len(problem.tasks)))
        cost = evaluate(problem, best).score.cost - problem.header[0]["fixed_cost"]
        assert chains.control[0]["best_cost"] == (pytest.approx(cost) if len(problem.modes) > 1 else np.inf)
        assert_keeps_the_rules(backlog, best)
