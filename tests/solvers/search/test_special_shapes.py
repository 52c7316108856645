"""The searches for one machine and for projects, against every sequence there is."""

import random
from itertools import permutations

import pytest

from retakt import Planner, check_schedule, initial_state, parse_shop
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.search.special.one_machine import rounds
from retakt.solvers.search.special.projects import method as projects


def solved(document, search):
    state = initial_state(parse_shop(document))
    assert search.fits(build_problem(state).problem)
    schedule = Planner(workers=1).improve(state, iterations=200_000)
    assert check_schedule(state, schedule) == []
    return schedule.objective


@pytest.mark.parametrize("seed", range(12))
def test_one_machine_with_setups_gets_its_best_queue(seed):
    draw, names = random.Random(seed), "abcdefg"
    jobs = {name: (draw.randint(1, 9), draw.randint(5, 40), draw.randint(1, 5)) for name in names}
    setups = {one: {other: draw.randint(0, 6) for other in names if other != one} for one in names}

    def tardiness(queue):
        end = total = 0
        for before, name in zip((None, *queue), queue, strict=False):
            time, due, weight = jobs[name]
            end += time + (setups[before][name] if before else 0)
            total += weight * max(0, end - due)
        return total

    orders = [
        {
            "id": name,
            "due": due,
            "tardiness_weight": weight,
            "routes": [{"steps": [{"machines": {"M": time}, "family": name}]}],
        }
        for name, (time, due, weight) in jobs.items()
    ]
    shop = {"machines": [{"id": "M", "setups": "all"}], "setups": {"all": {"between": setups}}, "orders": orders}
    assert solved(shop | {"objective": {"tardiness": 1}}, rounds).total == min(map(tardiness, permutations(names)))


@pytest.mark.parametrize("seed", range(12))
def test_a_project_with_a_scarce_crew_gets_its_least_makespan(seed):
    draw, crew = random.Random(seed), 5
    jobs = [(draw.randint(1, 6), draw.randint(1, 4)) for _ in range(6)]

    def makespan(turns):
        used, last = [0] * 40, 0
        for time, units in turns:
            begin = next(at for at in range(40) if max(used[at : at + time]) + units <= crew)
            used[begin : begin + time], last = (
                [each + units for each in used[begin : begin + time]],
                max(last, begin + time),
            )
        return last

    steps = [{"machines": {f"M{at}": time}, "needs": {"crew": units}} for at, (time, units) in enumerate(jobs)]
    shop = {
        "machines": [{"id": f"M{at}"} for at in range(len(jobs))],
        "resources": [{"id": "crew", "capacity": crew}],
        "orders": [{"id": str(at), "routes": [{"steps": [step]}]} for at, step in enumerate(steps)],
    }
    assert solved(shop | {"objective": {"makespan": 1}}, projects).makespan == min(map(makespan, permutations(jobs)))
