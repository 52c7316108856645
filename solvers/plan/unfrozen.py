"""Cuts the frozen beginning off a plan's sequence, so that no solver needs to know of freezing.

In the problem that is left, frozen work looks like work that has begun: machines are free later, orders are ready
later, and less of each resource and material is available.
"""

import numpy as np

from ..problem import NEVER, NO_TIME, NONE, RESOURCE, Array, LevelRecord, Problem, Record, Records, Solution, TaskRecord
from ..timing.evaluation import timetable_of
from ..timing.kept_people import AS_PLANNED
from ..timing.supplies import END, FIRST
from ..timing.timetable import Timetable
from .arrays import set_links, set_slices, tie_together
from .decoding import Plan
from .freezing import with_all_they_wait_for
from .prices import without_near_prices


def frozen_until(plan: Plan, hold: int) -> tuple[Solution, int]:
    """Return the plan's solution with all that begins within `hold` seconds in front, and how many tasks are frozen."""
    solution, remaining, timetable = plan.solution, plan.remaining, plan.timetable
    due = plan.columns["setup_start"] < (remaining.state.now + hold if hold else NO_TIME)
    due[: len(remaining.frozen)] = True
    if not due[len(remaining.frozen) :].any():
        return solution, len(remaining.frozen)
    sooner = np.flatnonzero(due | (plan.columns["start"] <= plan.columns["start"][due].max()))
    held = np.zeros(len(due), np.bool_)
    held[sooner] = with_all_they_wait_for(remaining, plan.operations_at(sooner), due[sooner].tolist())
    tasks = plan.tasks[held]
    solution = solution.copy()._replace(sequence=np.append(tasks, plan.tasks[~held]).astype(np.int32))
    # Work that held a crew before the frozen tasks now comes after them, so hold them to their times.
    solution.hold[tasks], solution.setup_hold[tasks] = timetable.start[tasks], timetable.setup_start[tasks]
    people = timetable.trail["people"][timetable.batch[tasks]]
    is_kept = people == plan.encoded.problem.tasks["kept_people"][timetable.batch[tasks]]
    solution.people[tasks] = np.where(is_kept, AS_PLANNED, people)
    solution.joins[plan.tasks] = plan.first_member != plan.tasks
    return solution, len(tasks)


class Unfrozen:
    """The `problem` that is left after a solution's first `frozen` tasks, and the rest of that `solution`."""

    def __init__(self, plan: Plan, solution: Solution, frozen: int) -> None:
        whole = self._whole = plan.encoded.problem
        self._front = solution._replace(sequence=solution.sequence[:frozen])
        self._steps_frozen = np.bincount(whole.tasks["order"][self._front.sequence], minlength=len(whole.orders))
        followed = np.flatnonzero(solution.mode[whole.routes["first_task"]] != NONE)
        routes = whole.routes[_open_routes(plan, followed, self._steps_frozen)]
        routes["first_task"] += self._steps_frozen[routes["order"]]
        orders, route_counts = np.unique(routes["order"], return_counts=True)
        self.tasks = _members(routes, "task")
        tasks, order_rows = whole.tasks.take(self.tasks), whole.orders[orders]
        self._modes, needs = _members(tasks, "mode"), whole.needs.take(_members(tasks, "need"))
        timetable = timetable_of(without_near_prices(whole), self._front)
        self._set_readiness(tasks, timetable)
        new_task, new_order = _inverse(self.tasks, len(whole.tasks)), _inverse(orders, len(whole.orders))
        tasks["old_before"] = new_task[tasks["old_before"]]
        tasks["end_mode"] -= tasks["first_mode"]
        tasks["end_need"] -= tasks["first_need"]
        routes = tie_together(order_rows, route_counts, routes["end_task"] - routes["first_task"], tasks)

        later = np.repeat(np.arange(len(orders)), order_rows["end_before"] - order_rows["first_before"])
        sooner = whole.links[_members(order_rows, "before")]
        is_over, ready = new_order[sooner] == NONE, np.zeros(len(orders), np.int64)
        np.maximum.at(ready, later[is_over], timetable.end[timetable.last_task[sooner[is_over]]])
        first = routes["first_task"]
        tasks["earliest"][first] = np.maximum(tasks["earliest"][first], ready[routes["order"]])

        header, machines, total = whole.header.copy(), whole.machines.copy(), timetable.totals[frozen]
        begun_cost = plan.remaining.weights.cost * plan.running_costs[plan.in_setup].sum()
        header["fixed_cost"], header["fixed_end"] = total["cost"] - begun_cost, total["makespan"]
        machines["free"], machines["family"] = timetable.queues["free"], timetable.queues["family"]
        resources, levels = _supplies(timetable)
        self.problem: Problem = whole._replace(
            header=header,
            orders=order_rows,
            routes=routes,
            tasks=tasks,
            modes=whole.modes.take(self._modes),
            machines=machines,
            links=set_links(order_rows, later[~is_over], new_order[sooner[~is_over]]),
            needs=needs,
            resources=resources,
            levels=levels,
            rules=whole.rules._replace(conditions=timetable.equipment.conditions),
        )
        mode = solution.mode[self.tasks]
        mode = np.where(mode == NONE, NONE, mode - whole.tasks["first_mode"][self.tasks] + tasks["first_mode"])
        self.solution = Solution._make(
            (new_task[solution.sequence[frozen:]], mode, *(part[self.tasks] for part in solution[2:]))
        )

    def whole(self, solution: Solution) -> Solution:
        """Return the solution of the whole problem that is the frozen work followed by this one."""
        tasks, front, chosen = self._whole.tasks, self._front, self.tasks[solution.sequence]
        # An order may have changed to a route that begins with the same steps, which are other tasks.
        route = np.zeros(len(self._whole.orders), np.int64)
        for sequence in (front.sequence, chosen):
            route[tasks["order"][sequence]] = tasks["route"][sequence]
        first, old = self._whole.routes["first_task"], front.sequence
        new = old - first[tasks["route"][old]] + first[route[tasks["order"][old]]]
        merged = Solution.prompt(np.append(new, chosen).astype(np.int32), np.full(len(tasks), NONE, np.int32))
        merged.mode[new] = front.mode[old] - tasks["first_mode"][old] + tasks["first_mode"][new]
        merged.mode[chosen] = self._modes[solution.mode[solution.sequence]]
        for field in range(2, len(merged)):
            merged[field][new], merged[field][chosen] = front[field][old], solution[field][solution.sequence]
        merged.joins[chosen[:1]] = False
        return merged

    def _set_readiness(self, tasks: Records[TaskRecord], timetable: Timetable) -> None:
        """Tell each task that follows a frozen step when that step passes its units on."""
        place = self.tasks - self._whole.routes["first_task"][tasks["route"]]
        at = np.flatnonzero((place > 0) & (place == self._steps_frozen[tasks["order"]]))
        last = timetable.last_task[tasks["order"][at]]
        end, before, ready = timetable.end[last], self._whole.tasks[last], timetable.trail["first_parts"][last]
        tasks["earliest"][at], tasks["previous_machine"][at] = (
            ready,
            self._whole.modes["machine"][self._front.mode[last]],
        )
        tasks["latest"][at] = np.minimum(end + before["max_wait"], NEVER)
        tasks["last_parts"][at] = np.where(end + before["lag"] > ready, end + before["lag"], NO_TIME)


def _open_routes(plan: Plan, followed: Array, steps_frozen: Array) -> Array:
    """Return the routes that begin with their order's frozen steps.

    An order's present route comes first, since the materials are known to cover it.
    """
    problem = plan.encoded.problem
    order = problem.routes["order"]
    is_open = problem.routes["end_task"] - problem.routes["first_task"] > steps_frozen[order]
    is_open &= is_open[followed][order]
    first, end = problem.orders["first_route"], problem.orders["end_route"]
    for index in np.flatnonzero((steps_frozen > 0) & (end - first > 1)).tolist():
        openings = [way.opening(steps_frozen[index]) for way in plan.encoded.orders[index].choices.candidates]
        is_open[first[index] : end[index]] &= [each == openings[followed[index] - first[index]] for each in openings]
    routes = np.lexsort((np.arange(len(order)) != followed[order], order))
    return routes[is_open[routes]]


def _members(rows: Records[Record], name: str) -> Array:
    """Return the indices from `first_<name>` to `end_<name>` of one row after the other."""
    first, counts = rows[f"first_{name}"], rows[f"end_{name}"] - rows[f"first_{name}"]
    return np.repeat(first - np.cumsum(counts, dtype=np.int32) + counts, counts) + np.arange(
        counts.sum(), dtype=np.int32
    )


def _inverse(indices: Array, size: int) -> Array:
    """Return each index's place among these, or NONE. One more entry at the end maps NONE to itself."""
    places = np.full(size + 1, NONE, np.int32)
    places[indices] = np.arange(len(indices))
    return places


def _supplies(timetable: Timetable) -> tuple[Array, Records[LevelRecord]]:
    spare = timetable.spare
    resources = np.zeros(len(spare.bounds), RESOURCE)
    resources["first_level"], resources["end_level"] = spare.bounds[:, FIRST], spare.bounds[:, END]
    levels = spare.levels[_members(resources, "level")]
    set_slices(resources, "level", resources["end_level"] - resources["first_level"])
    return resources, levels
