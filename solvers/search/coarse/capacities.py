"""What machines, crews and people can give in each period of the Lagrangian relaxation, and what each mode takes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...problem import NONE, WHOLE_PERSON, WORK, Array, Problem, task_of_modes

MOST_PAUSES_WITHOUT_SHIFTS = 2
"""A machine or a crew with more pauses than this is taken to work shifts."""


class Capacity(NamedTuple):
    """One row of the relaxation."""

    supply: Array  # by period
    modes: Array  # those that use it
    demand: Array  # beside `modes`: the seconds that each takes of one unit of the supply


def works_shifts(problem: Problem) -> Array:
    """Tell, by machine, whether it pauses again and again."""
    return problem.machines["end_pause"] - problem.machines["first_pause"] > MOST_PAUSES_WITHOUT_SHIFTS


def machine_time(problem: Problem, edges: Array) -> Array:
    """Return the share of each period that each machine works. `edges` are the bounds of the periods."""
    spans = problem.machines[["first_pause", "end_pause"]].tolist()
    shares = np.array([_open_shares(problem, first, end, edges) for first, end in spans])
    return shares * np.clip((edges[1:] - problem.machines["free"][:, None]) / edges[1], 0, 1)


def _open_shares(problem: Problem, first_pause: int, end_pause: int, edges: Array) -> Array:
    """Return the share of each period that is not in those pauses. Shifts are spread evenly over the periods."""
    pauses, shares = problem.pauses[first_pause:end_pause], np.ones(len(edges) - 1)
    if len(pauses):
        begin, end = np.minimum(pauses["begin"], edges[-1]), np.minimum(pauses["end"], edges[-1])
        closed = np.cumsum(end - begin)
        corners = np.column_stack([begin, end]).ravel(), np.column_stack([closed - (end - begin), closed]).ravel()
        shares -= np.diff(np.interp(edges, *corners)) / edges[1]
    return np.full_like(shares, shares.mean()) if len(pauses) > MOST_PAUSES_WITHOUT_SHIFTS else shares


def _levels(problem: Problem, resource: int, edges: Array) -> Array:
    """Return the units that the resource has to spare in the middle of each period."""
    first, end = problem.resources[resource : resource + 1].tolist()[0]
    levels = problem.levels[first:end]
    return np.maximum(levels["units"][np.searchsorted(levels["begin"], edges[1:] - edges[1] / 2) - 1], 0)


def crews(problem: Problem, edges: Array) -> Iterator[Capacity]:
    """Yield a row for each crew that some work needs."""
    tasks, task_of = problem.tasks, task_of_modes(problem)
    counts = (tasks["end_need"] - tasks["first_need"])[task_of]
    modes = np.repeat(np.arange(len(task_of)), counts)
    firsts = np.repeat(tasks["first_need"][task_of] - np.cumsum(counts) + counts, counts)
    needs = problem.needs[firsts + np.arange(len(modes))]
    modes, needs = modes[needs["kind"] == WORK], needs[needs["kind"] == WORK]
    demand = problem.modes["duration"][modes] * needs["units"]
    for crew in np.unique(needs["resource"]).tolist():
        using, supply = needs["resource"] == crew, _levels(problem, crew, edges)
        size = max(supply.max(), 1)
        yield Capacity(supply / size, modes[using], demand[using] / size)


def people(problem: Problem, edges: Array, setup: float) -> Iterator[Capacity]:
    """Yield a row for those who can fill each role, and one for everyone, since a person can count in several rows.

    A role draws on every row that holds all of its people. `setup` is the setup that a task can expect.
    """
    if not len(problem.rules.roles):
        return
    rules, tasks = problem.rules, problem.tasks[task_of_modes(problem)]
    groups = [frozenset(rules.members[first:end].tolist()) for _, first, end in rules.roles.tolist()]
    attended = np.minimum(problem.modes["duration"], tasks["attended"])
    setups = np.where(tasks["setup"] == NONE, setup, tasks["setup"])
    on_duty = [_time_on_duty(problem, person, edges) for person in range(len(rules.people))]
    for pool in dict.fromkeys([*groups, frozenset[int]().union(*groups)]):
        units = np.append(0, np.cumsum(rules.roles["units"] * [group <= pool for group in groups])) / WHOLE_PERSON
        demand = attended * (units[tasks["first_setup_role"]] - units[tasks["first_role"]])
        demand += setups * (units[tasks["end_role"]] - units[tasks["first_setup_role"]])
        supply, modes = np.sum([on_duty[person] for person in pool], axis=0), np.flatnonzero(demand)
        # In this scale the price of a person's time rises as fast as that of a machine which is as overloaded.
        size = np.sqrt(max(supply.max(), 1))
        yield Capacity(supply / size, modes, demand[modes] / size)


def _time_on_duty(problem: Problem, person: int, edges: Array) -> Array:
    """Return the share of each period that the person can work, times the number of people that they stand for."""
    spec = problem.rules.people[person]
    present = _levels(problem, spec["resource"], edges) / WHOLE_PERSON
    if spec["calendar"] == NONE:
        return present
    calendar = problem.calendars[spec["calendar"]]
    return present * _open_shares(problem, calendar["first_pause"], calendar["end_pause"], edges)
