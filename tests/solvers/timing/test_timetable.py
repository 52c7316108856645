import random

import pytest

from retakt import initial_state, parse_shop
from retakt.solvers.kernels.compiler import kernel
from retakt.solvers.repair.first_answer import repair
from retakt.solvers.timing.advancing import advance, retract
from retakt.solvers.timing.evaluation import evaluate, timetable_of
from tests.solvers.plan.random_plants import RandomPlant


@kernel
def place_again(problem, timetable, solution, position):
    retract(problem, timetable, solution, len(solution.sequence), position)
    while position < len(solution.sequence):
        position = advance(problem, timetable, solution, position, len(solution.sequence))


@pytest.mark.parametrize("seed", range(30))
def test_tasks_that_are_taken_back_and_placed_again_get_the_same_times(seed):
    draw = random.Random(seed)
    backlog, (_, solution) = repair(initial_state(parse_shop(RandomPlant(draw).document)))
    problem, sequence = backlog.problem, solution.sequence
    timetable = timetable_of(problem, solution)
    starts, totals = timetable.start[sequence].tolist(), timetable.totals[len(sequence)].tolist()
    for task in draw.sample(list(sequence), min(3, len(sequence))):
        place_again(problem, timetable, solution, int(timetable.trail[task]["first"]))
    assert timetable.start[sequence].tolist() == starts
    assert timetable.totals[len(sequence)].tolist() == pytest.approx(totals)


def test_an_early_order_waits_for_its_date_only_as_far_as_the_next_lets_it():
    orders = [
        {"id": name, "due": due, "earliness_weight": 1, "routes": [{"steps": [{"machines": {"A": 5}}]}]}
        for name, due in (("first", 19), ("second", 20))
    ]
    weights = {"tardiness": 1, "earliness": 1}
    state = initial_state(parse_shop({"machines": [{"id": "A"}], "orders": orders, "objective": weights}))
    backlog, (_, solution) = repair(state)
    solution.sequence[:], solution.hold[:] = (0, 1), 0
    assert evaluate(backlog.problem, solution).score.cost == (14 + 10) * 60
    assert evaluate(backlog.problem, solution, until_due=True).score.cost == 4 * 60
