"""Checks the figures that the papers print for their own examples."""

import numpy as np
import pytest

from retakt.solvers.papers.common.decoder import decode_all
from retakt.solvers.papers.common.dispatching import dispatch, jobs_of
from retakt.solvers.papers.common.encodings import OrderSequence
from retakt.solvers.papers.common.operators import new_population
from retakt.solvers.papers.flowshop.rules import RULES as FLOW_RULES
from retakt.solvers.papers.granite.rules import RULES as GRANITE_RULES
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.timing.evaluation import evaluate
from tests.solvers.papers.shops import case, decoder_of, jobs, problem_of


def decoded(name, sequence):
    """The schedule of a sequence, and its fitness as the methods compute it, in minutes."""
    backlog = build_problem(case(name))
    population = new_population(np.array([sequence]))
    decode_all(decoder_of(backlog.problem), population)
    scored = evaluate(backlog.problem, OrderSequence(backlog.problem).solution(sequence))
    return backlog.schedule(scored, "final"), population.costs[0] / 60


def test_the_granite_sequence_decodes_to_its_machine_lists_and_makespan():
    schedule, fitness = decoded("granite-example", jobs(1, 4, 5, 9, 7, 2, 10, 6, 3, 8))
    queues = {"M1": [], "M2": []}
    for operation in sorted(schedule.operations, key=lambda operation: operation.start):
        queues[operation.machine].append(int(operation.order[1:]))
    assert queues == {"M1": [1, 9, 7, 3], "M2": [4, 5, 2, 10, 6, 8]}
    assert schedule.objective.makespan == fitness == 94


def test_the_flow_shop_sequence_decodes_to_its_completion_times_and_cost():
    # The thesis prints 617, with job 5 on the machine that ends it later, against its own equation 15.
    schedule, fitness = decoded("flowshop-example", jobs(1, 4, 5, 3, 2))
    ends = {operation.order: operation.end / 60 for operation in schedule.operations}
    assert ends == {"J1": 34, "J2": 56, "J3": 55, "J4": 34, "J5": 44}
    assert schedule.objective.total == fitness == 607


@pytest.mark.parametrize(
    ("rule", "sequence"),
    [
        ("spt", [2, 5, 3, 4, 1]),
        ("lpt", [1, 4, 3, 5, 2]),
        ("mst", [1, 4, 5, 3, 2]),
        ("edd", [5, 1, 4, 3, 2]),
        ("erd", [2, 3, 5, 4, 1]),
        ("wspt", [2, 5, 1, 4, 3]),  # by equation 18; the table prints 2 5 3 1 4
        ("wlpt", [2, 4, 1, 3, 5]),
    ],
)
def test_the_rules_give_the_sequences_of_table_2(rule, sequence):
    assert list(dispatch(jobs_of(problem_of(case("flowshop-example"))), FLOW_RULES[rule], None) + 1) == sequence


@pytest.mark.parametrize(("rule", "makespan"), [("sapt", 107), ("lapt", 96)])
def test_the_granite_rules_give_the_first_row_of_table_vi(rule, makespan):
    sequence = dispatch(jobs_of(problem_of(case("granite-example"))), GRANITE_RULES[rule], None)
    assert decoded("granite-example", sequence)[0].objective.makespan == makespan
