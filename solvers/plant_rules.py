"""Which of a plant's rules a problem has, so that a solver can refuse by name those it cannot take.

Work centres, `fixed`, a step's `setup`, calendars of machines and `overtime` are not here: they reach a solver as
modes, setups and pauses, and every solver takes those.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from .problem import CONSUMES, FORBIDDEN, NEVER, NO_TIME, NONE, Array, Problem


class PlantRule(NamedTuple):
    """A rule that not every solver can take."""

    meaning: str
    binds: Callable[[Problem], Array]  # true wherever the problem has it


def _machines_in_use(problem: Problem) -> Array:
    return problem.machines[problem.modes["machine"]]


def _tasks_if(problem: Problem, rules: Array) -> Array:
    """Return the tasks, or none if the rules that they refer to are left out of the problem."""
    return problem.tasks if len(rules) else problem.tasks[:0]


PLANT_RULES = {
    "needs": PlantRule("steps that need resources", lambda problem: problem.needs["kind"] < CONSUMES),
    "after": PlantRule(
        "orders that wait for others", lambda problem: problem.orders["end_before"] > problem.orders["first_before"]
    ),
    "resource.calendar": PlantRule(
        "calendars for crews",
        lambda problem: (problem.modes["calendar"] != NONE) | (problem.modes["setup_calendar"] != NONE),
    ),
    "unlimited": PlantRule("machines with no queue", lambda problem: _machines_in_use(problem)["unlimited"]),
    "batch": PlantRule("machines that run batches", lambda problem: _machines_in_use(problem)["batch"] > 0),
    "transfer": PlantRule(
        "steps that overlap",
        lambda problem: (problem.modes["first_lot"] != NONE).any() | (problem.tasks["last_parts"] != NO_TIME),
    ),
    "materials": PlantRule("steps that consume stock", lambda problem: problem.needs["kind"] >= CONSUMES),
    "max_wait": PlantRule(
        "limits on a wait", lambda problem: (problem.tasks["max_wait"] < NEVER) | (problem.tasks["latest"] < NEVER)
    ),
    "deadline": PlantRule("limits on an order's end", lambda problem: problem.orders["deadline"] < NEVER),
    "forbidden": PlantRule("changeovers that must not happen", lambda problem: problem.setup_flags & FORBIDDEN),
    "people": PlantRule("steps that need people", lambda problem: _tasks_if(problem, problem.rules.roles)["end_role"]),
    "blocks": PlantRule(
        "steps that keep their machine", lambda problem: _tasks_if(problem, problem.rules.equipment)["previous_blocks"]
    ),
    "feeds": PlantRule("machines that feed only some others", lambda problem: problem.rules.equipment["feeds"] != NONE),
    "mounted": PlantRule(
        "tools that stay on a machine", lambda problem: _tasks_if(problem, problem.rules.equipment)["end_tool"]
    ),
    "service": PlantRule("upkeep by a counter", lambda problem: problem.rules.equipment["limit"] < NEVER),
}
"""By their keys in the shop file."""


def has_rule(problem: Problem, name: str) -> bool:
    """Tell whether the rule binds anywhere in what is left to plan."""
    return bool(PLANT_RULES[name].binds(problem).any())


def refusal(problem: Problem, taken: Collection[str] = ()) -> str | None:
    """Name each rule of the problem that is not among those taken, so that a new rule is refused at first."""
    refused = [name for name in PLANT_RULES if name not in taken and has_rule(problem, name)]
    named = (f"`{name}` ({PLANT_RULES[name].meaning})" for name in refused)
    return f"it cannot take {' or '.join(named)}" if refused else None


def rules_left_out(taken: Collection[str] = ()) -> str:
    """List the rules that are not among those taken, for a solver's description."""
    return "no " + ", ".join(f"`{name}`" for name in PLANT_RULES if name not in taken)
