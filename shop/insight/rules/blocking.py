"""Finds the time in which a finished step keeps its machine."""

import numpy as np
from numpy.typing import NDArray

from ..columns import Columns, whole
from ..obstacles import MachineUse


def machine_use(columns: Columns) -> MachineUse | None:
    """Give the stretches from each blocking step's end to its release, or to the plan's end if that comes first."""
    rows = [row for row, step in enumerate(columns.steps) if step.blocks]
    if not rows:
        return None
    released = whole([operation.machine_free for operation in columns.operations_at(rows)]) - columns.now
    released = np.minimum(released, max(columns.end.max(), 0))
    return MachineUse("queue", "blocked", columns.machine[rows], columns.end[rows], released, columns.order[rows])


def keeps_machine(columns: Columns) -> NDArray[np.bool_]:
    """Tell for each row whether the step before it blocks the same machine, so that it waits behind nobody."""
    blocks = np.array([step.blocks is not None for step in columns.steps[:-1]], bool)
    same = (np.diff(columns.order) == 0) & (np.diff(columns.machine) == 0)
    return np.append(False, blocks & same)
