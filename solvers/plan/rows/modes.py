"""Works out a step's modes for all its machines at once. A plant with large work centres has half a million."""

from collections.abc import Hashable

import numpy as np

from retakt.shop.model.factory import Step
from retakt.shop.model.options import can_do, transfer_of, work_to_plan
from retakt.shop.model.state import OrderState, State
from retakt.shop.model.working_time import step_time

from ...problem import MODE, NONE, Array
from .rules.people import Coverage
from .task_rows import Numbering, StepWork


class _MachineGroup:
    """The machines that steps with the same needs choose from, as arrays."""

    def __init__(self, state: State, numbering: Numbering, step: Step) -> None:
        self.names = list(step.machines)
        self.modes = np.zeros(len(self.names), MODE)
        self.modes["machine"] = [numbering.machines[name] for name in self.names]
        self.modes["calendar"] = [numbering.calendar(name, step.needs) for name in self.names]
        self.modes["setup_calendar"] = [numbering.calendar(name, step.setup_needs) for name in self.names]
        self.modes["first_lot"] = NONE
        self.speed = np.array([state.machines[name].speed for name in self.names])
        self.room = np.array([state.shop.machines[name].batch or np.inf for name in self.names])
        self.longest = np.full(len(self.names), -1)  # of the work that each is known to have time for; less fits too


class ModeMaker:
    """Remembers what groups of machines can do, for as long as no machine or resource changes its condition."""

    def __init__(self, numbering: Numbering) -> None:
        self._numbering = numbering
        self.coverage = Coverage(numbering.shop)
        self._groups: dict[Hashable, _MachineGroup] = {}

    def work(
        self, state: State, entry: OrderState, before: Step | None, step: Step, overtime: bool
    ) -> tuple[StepWork, bool]:
        """Return the step's work on the machines that can do it, and whether one of them can only in overtime.

        Without `overtime` such machines are left out. `before` is the step before it on its route.
        """
        key = tuple(step.machines), tuple(step.needs.items()), tuple(step.setup_needs.items()), step.interruptible
        if (group := self._groups.get(key)) is None:
            group = self._groups[key] = _MachineGroup(state, self._numbering, step)
        per_unit, modes = np.fromiter(step.machines.values(), float), group.modes.copy()

        def seconds(fixed: float, units: float) -> Array:
            return ((fixed + per_unit * units) / group.speed + 0.5).astype(np.int64)

        lot, known = work_to_plan(state, entry, step, group.names[0]), entry.lots.get(step.id)
        rest = known.rest if known else None
        modes["duration"] = duration = seconds(rest.fixed, rest.units) if rest else seconds(step.fixed, lot.quantity)
        if (units := transfer_of(state, entry, step, group.names[group.room.argmax()])) is not None:
            modes["first_lot"] = np.where(group.room < np.inf, NONE, np.minimum(duration, seconds(step.fixed, units)))
        if before is not None and before.transfer is not None:
            modes["last_lot"] = np.minimum(duration, seconds(0, before.transfer))
        unable, in_overtime = [], False
        for at in ((duration > group.longest) | (step.size * lot.quantity > group.room)).nonzero()[0].tolist():
            machine = group.names[at]
            if not can_do(state, entry.order, step, machine):
                unable.append(at)
            elif _has_time(state, step, machine, int(duration[at])):
                # Asking for much more at once spares most later steps the question.
                ample = 4 * int(duration[at])
                group.longest[at] = ample if _has_time(state, step, machine, ample) else duration[at]
            elif overtime:
                in_overtime = True
            else:
                unable.append(at)
        for at, machine in enumerate(group.names if step.people or step.setup_people else ()):
            if at not in unable and (staffing := self.coverage.of(state, step, machine, int(duration[at]))) != "usual":
                if staffing == "in overtime" and overtime:
                    in_overtime = True
                else:
                    unable.append(at)
        return StepWork(lot, np.delete(modes, unable) if unable else modes), in_overtime


def _has_time(state: State, step: Step, machine: str, seconds: int) -> bool:
    return not state.shop.calendars or step_time(state, machine, step.needs).fits(seconds, step.interruptible)
