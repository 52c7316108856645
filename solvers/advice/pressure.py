"""Where the orders that need help lose their time."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from retakt.shop.insight.columns import Columns
from retakt.shop.insight.waits import Waits
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

_AT_A_MACHINE = ("queue", "work", "setup", "closed", "breakdown", "maintenance")


class Pressure:
    """Seconds that the orders spend, each times its order's weight, counted by where they are spent."""

    def __init__(self, state: State, schedule: Schedule, orders: Collection[str]) -> None:
        self.state = state
        self.machines: Counter[str] = Counter()
        self.stages: Counter[tuple[str, ...]] = Counter()  # by the machines that could do the step
        self.crews: Counter[str] = Counter()
        self.off_duty: Counter[str] = Counter()
        self.materials: Counter[str] = Counter()
        self.work: Counter[str] = Counter()  # by order
        self.last_use: dict[str, int] = {}  # when the orders are done with each machine
        self.needs: dict[str, set[str]] = {}  # the resources that work on each machine needs
        columns = Columns(state, schedule.operations, schedule.now)
        weights = [(entry.order.tardiness_weight or 1) * (entry.order.id in orders) for entry in columns.entries]
        self._count(columns, np.array(weights, float)[columns.order])
        for operation, step in zip(columns.operations, columns.steps, strict=True):
            self.needs.setdefault(operation.machine, set()).update(step.needs, step.setup_needs)
            if operation.order in orders:
                self.last_use[operation.machine] = max(operation.end, self.last_use.get(operation.machine, state.now))

    @property
    def end(self) -> int:
        """When the last of the orders ends."""
        return max(self.last_use.values(), default=self.state.now)

    def _count(self, columns: Columns, weight: np.ndarray) -> None:
        for share in Waits(columns).shares():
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
                    elif "resource" in details:
                        short = details.get("cause") == "resource"
                        (self.crews if short else self.off_duty)[details["resource"]] += seconds
