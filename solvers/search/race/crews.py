"""Restates people as crews where that changes nothing, so that the methods for crews can plan them."""

import numpy as np

from ...plan.rows.task_rows import copied
from ...problem import LEVEL, NEED, NONE, RESOURCE, SETUP, WHOLE_PERSON, WORK, Array, Problem
from ..features import Feature, has
from .omissions import without


def with_people_as_crews(problem: Problem) -> Problem | None:
    """Return the problem with one crew for each group of people who stand in for each other, or None if it differs.

    It is the same problem if nobody is in two groups, nothing ever pauses, and each role takes one person's whole
    attention for all of the work.
    """
    if not has(problem, Feature.PEOPLE) or has(problem, Feature.PAUSES):
        return None
    rules, tasks = problem.rules, copied(problem.tasks)
    slices, group = np.unique(rules.roles[["first_person", "end_person"]], return_inverse=True)
    groups = [rules.members[first:end] for first, end in slices.tolist()]
    members = np.concatenate(groups)
    is_attended = tasks["attended"] >= np.maximum.reduceat(problem.modes["duration"], tasks["first_mode"])
    is_whole = (rules.roles["units"] == WHOLE_PERSON).all() and (rules.people["absences"] == NONE).all()
    if len(set(members.tolist())) < len(members) or not (is_whole and is_attended.all()):
        return None

    needs: list[tuple[int, ...]] = []
    own: dict[tuple[int, ...], list[tuple[int, int, int]]] = {}
    spans = tasks[["first_need", "end_need", "first_role", "first_setup_role", "end_role"]].tolist()
    for task, (first_need, end_need, first, middle, end) in enumerate(spans):
        if (first, middle, end) not in own:
            own[first, middle, end] = [
                (units, len(problem.resources) + crew, kind)
                for kind, roles in ((WORK, group[first:middle]), (SETUP, group[middle:end]))
                for crew, units in zip(*np.unique(roles, return_counts=True), strict=True)
            ]
        tasks["first_need"][task] = len(needs)
        needs += problem.needs[first_need:end_need].tolist() + own[first, middle, end]
    tasks["end_need"] = np.append(tasks["first_need"][1:], len(needs))
    crews = [_people_free(problem, people) for people in groups]
    ends = len(problem.levels) + np.cumsum([len(levels) for levels in crews])
    resources = np.array([(end - len(levels), end) for end, levels in zip(ends, crews, strict=True)], RESOURCE)
    return without(problem, Feature.PEOPLE)._replace(
        tasks=tasks,
        needs=np.array(needs, NEED),
        resources=np.concatenate([problem.resources, resources], dtype=RESOURCE),
        levels=np.concatenate([problem.levels, *crews], dtype=LEVEL),
    )


def _people_free(problem: Problem, people: Array) -> Array:
    """Return the levels of how many of these people are free."""
    own = [
        problem.levels[first:end] for first, end in problem.resources[problem.rules.people["resource"][people]].tolist()
    ]
    begins = np.unique(np.concatenate([levels["begin"] for levels in own]))
    total = np.zeros(len(begins), LEVEL)
    total["begin"] = begins
    for levels in own:
        total["units"] += (
            np.maximum(levels["units"][np.searchsorted(levels["begin"], begins, "right") - 1], 0) // WHOLE_PERSON
        )
    return total
