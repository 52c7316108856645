"""People are planned as crews only where that is the same problem. Times are minutes."""

import pytest

from retakt import Planner
from retakt.solvers.plan.builder import build_problem
from retakt.solvers.repair.construction import Constructor
from retakt.solvers.search.features import Feature, has
from retakt.solvers.search.race.crews import with_people_as_crews
from retakt.solvers.timing.evaluation import evaluate
from tests.shop.check.rules.by_hand import floor_of, order, shop, step

WELDERS = [{"id": "anna", "skills": ["weld"]}, {"id": "crew", "skills": ["weld"], "count": 2}]
SETTER = {"id": "sam", "skills": ["set"]}


def welding(people=(*WELDERS, SETTER), **keys):
    """Return four jobs of 30 minutes on four machines, each with a setup of 10."""
    keys = {"needs": {"weld": 1}, "setup": 10, "setup_needs": {"set": 1}, "interruptible": False} | keys
    return floor_of(shop("A B C D", *(order(name, step(name, 30, **keys)) for name in "ABCD"), people=list(people)))


def test_each_group_becomes_a_crew_of_its_size_and_a_plan_costs_the_same_either_way():
    problem = build_problem(welding(needs={"weld": 2})).problem
    crews = with_people_as_crews(problem)
    assert not has(crews, Feature.PEOPLE)
    assert sorted(crews.levels["units"][len(problem.levels) :]) == [1, 3]
    solution = Constructor(crews).build()[1]
    assert evaluate(crews, solution).score == evaluate(problem, solution).score
    assert evaluate(crews, solution).score.makespan == (10 + 4 * 30) * 60  # three welders make one pair


def test_the_plan_that_is_found_for_crews_names_its_people():
    final = Planner(workers=1).improve(welding(), iterations=2000)
    assert final.objective.makespan == 4 * 10 + 30
    assert all({one.need for one in operation.people} == {"set", "weld"} for operation in final.operations)


@pytest.mark.parametrize(
    "change",
    [
        {"people": [*WELDERS, SETTER | {"skills": ["set", "weld"]}]},
        {"people": [*WELDERS, SETTER | {"absent": [[20, 40]]}]},
        {"needs": {"weld": 0.5}},
        {"attended": 10},
    ],
    ids=["two skills", "an absence", "a share", "partly attended"],
)
def test_people_stay_people_where_a_crew_would_differ(change):
    assert with_people_as_crews(build_problem(welding(**change)).problem) is None
