"""Prepares the data of the Load view, with the material that is missing for the open orders."""

from typing import Any

from msgspec.structs import asdict

from retakt.shop.insight.load import Period, load_of
from retakt.shop.model.options import routes_left, work_to_plan
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State


def shown_load(state: State, schedule: Schedule, period: Period) -> dict[str, Any]:
    """Return the load, and how much of each material the unscheduled orders need beyond what the plan leaves over."""
    load = load_of(state, schedule, period)
    left = {name: levels[-1][1] for name, levels in load.stock.items()}
    for entry in (state.orders[one.order] for one in schedule.unscheduled if left and one.order in state.orders):
        for step in routes_left(entry)[0].steps[len(entry.begun) :]:
            work = work_to_plan(state, entry, step, next(iter(step.machines)))
            for name in work.consumes.keys() | work.produces.keys():
                left[name] += work.produces.get(name, 0) - work.consumes.get(name, 0)
    return asdict(load) | {
        "short": [(name, -amount) for name, level in left.items() if (amount := round(level, 6)) < 0]
    }
