"""Finds where the orders that need help lose their time."""

from collections import Counter
from collections.abc import Collection
from functools import cached_property

import numpy as np

from retakt.shop.insight.columns import Columns
from retakt.shop.insight.waits import shares_of
from retakt.shop.model.rules.people import duty_of
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

_AT_A_MACHINE = ("queue", "work", "setup", "closed", "breakdown", "maintenance")


class LostTime:
    """Counts the seconds that some orders spend at each place, each multiplied by its order's weight."""

    def __init__(self, state: State, schedule: Schedule, orders: Collection[str]) -> None:
        self.state, self._schedule = state, schedule
        self.machines: Counter[str] = Counter()
        self.stages: Counter[tuple[str, ...]] = Counter()  # by the machines that could do the step
        self.crews: Counter[str] = Counter()
        self.off_duty: Counter[str] = Counter()
        self.skills: Counter[str] = Counter()  # by the skill or the person that steps wait for
        self.materials: Counter[str] = Counter()
        self.work: Counter[str] = Counter()  # by order
        self.last_use: dict[str, int] = {}  # when the orders are done with each machine
        self.needs: dict[str, set[str]] = {}  # the resources that work on each machine needs
        self.people_needs: dict[str, set[str]] = {}  # and the skills and people
        columns = Columns(state, schedule.operations, schedule.now)
        weights = [(entry.order.tardiness_weight or 1) * (entry.order.id in orders) for entry in columns.entries]
        self._count(columns, np.array(weights, float)[columns.order])
        for operation, step in zip(columns.operations, columns.steps, strict=True):
            self.needs.setdefault(operation.machine, set()).update(step.needs, step.setup_needs)
            self.people_needs.setdefault(operation.machine, set()).update(step.people, step.setup_people)
            if operation.order in orders:
                self.last_use[operation.machine] = max(operation.end, self.last_use.get(operation.machine, state.now))

    @property
    def end(self) -> int:
        """The instant at which the last of the orders ends."""
        return max(self.last_use.values(), default=self.state.now)

    @cached_property
    def spare_time(self) -> Counter[str]:
        """The seconds for which each person is on duty with nothing to do, until the last of the orders ends."""
        state, end = self.state, self.end
        people = state.shop.people.items()
        spare = Counter({name: person.count * duty_of(state, name).worked(state.now, end) for name, person in people})
        for one in (one for operation in self._schedule.operations for one in operation.people):
            spare[one.person] -= round(one.share * max(min(one.end, end) - max(one.begin, state.now), 0))
        return spare

    def _count(self, columns: Columns, weight: np.ndarray) -> None:
        for share in shares_of(columns, self._schedule.services, weight > 0):
            lost = share.seconds * weight
            rows = np.flatnonzero(lost)
            if share.cause in _AT_A_MACHINE:
                for row, seconds in zip(rows.tolist(), lost[rows].tolist(), strict=True):
                    operation = columns.operations[row]
                    self.machines[operation.machine] += seconds
                    self.stages[tuple(columns.steps[row].machines)] += seconds
                    self.work[operation.order] += seconds * (share.cause == "work")
            if share.details and len(rows) and share.cause != "queue":
                for details, seconds in zip(share.details(rows), lost[rows].tolist(), strict=True):
                    if "material" in details:
                        self.materials[details["material"]] += seconds
                    elif "skill" in details:
                        self.skills[details["skill"]] += seconds
                    elif "resource" in details:
                        resource, cause = (
                            self.state.shop.resources[details["resource"]],
                            details.get("cause", share.cause),
                        )
                        if cause == "closed" and resource.calendar:
                            self.off_duty[resource.id] += seconds
                        elif cause == "resource" and not resource.mounted:  # there is only one of a mounted tool
                            self.crews[resource.id] += seconds
