"""Turns the numbers in a report into the work that is left and the units that are good."""

from ...model.account import DIGITS
from ...model.factory import Step
from ...model.progress import Rest, Stage, StepState
from ...model.progress.facts import Count, Finished, ProgressReport, Reopened
from ...model.rules.yields import good_expected
from . import history
from .trace_state import NOTHING_LEFT, TraceState

_LOSSES_KEPT = 8
_SHARE_THAT_SHOWS_THE_PACE = 0.1
_MOST_PACE = 5


class Counting(TraceState):
    """Is the part of `StepTrace` that reads a report's `done` and `remaining`, and the good units of a finish."""

    def machine_for(self, fact: ProgressReport | Finished) -> str:
        """Give the machine that a report is taken to be about."""
        known = (name for name in (self.state.machine, fact.machine) if name in self.step.machines)
        return next(known, None) or next(iter(self.step.machines))

    def done_by(self, report: ProgressReport) -> float | None:
        """Give the units that are done. A report of the time that remains leaves the last count standing."""
        return self.state.done if report.done is None else min(report.done, self.quantity())

    def rest_reported(self, report: ProgressReport) -> Rest:
        """Give the work that a report of progress or of a pause leaves."""
        quantity, machine = self.quantity(), self.machine_for(report)
        if report.remaining is None:
            unworked = 0 if report.done else self.step.fixed
            fixed = unworked if self.state.rest is None else self.state.rest.fixed
            return rest_after_count(self.step, machine, quantity, report.done or 0, fixed)
        seconds = report.remaining * history.speed_at(self.floor.machines[machine], report)
        per_unit = self.step.machines[machine]
        units = min(quantity, seconds / per_unit) if per_unit else quantity * (seconds > 0)
        return Rest(max(seconds - units * per_unit, 0), units)

    def pace_seen(self, report: ProgressReport, rest: Rest) -> float:
        """Return the time that the units counted in this visit took, divided by their planned time.

        `rest` is what the count leaves. The first few units say little, so they count only in part.
        """
        state, units = self.state, self.quantity() if self.state.rest_before is None else self.state.rest_before.units
        planned = self.seconds(Rest(0, units - rest.units))
        if report.remaining is not None or state.start is None or planned <= 0:
            return 1
        fixed = (state.rest_before or self.step).fixed
        worked = history.work_done(self.machine, self.hours(), state.start, report.time) - fixed
        if worked <= 0 or state.batch is not None:
            return 1
        trust = min(max(worked, planned) / self.seconds(Rest(0, units)) / _SHARE_THAT_SHOWS_THE_PACE, 1)
        return min(max(worked / planned, 1 / _MOST_PACE), _MOST_PACE) ** trust

    def count(self, finish: Finished) -> None:
        """Record the good units of the whole lot. The finish counts only those that were worked on this time."""
        state, units, worked = self.state, finish.good or 0, self.quantity()
        if state.rework is None:
            present, good = worked + self.step.done, units + self.step.done
        else:
            present = self.context.units(state, finish)
            good = units if units > worked else max(round(present - worked + units, DIGITS), 0)
        losses = self.earlier_losses()
        if state.earlier_count or state.rework is not None:
            losses = (*losses[-_LOSSES_KEPT:], Count(*finish.stamp, units=max(present - good, 0)))
        scrapped = round(state.scrapped_earlier + present - good, DIGITS)
        self.edit(scrap=Count(*finish.stamp, units=good), scrapped=scrapped, rework_losses=losses)

    def reopened_state(self, reopening: Reopened) -> StepState:
        """Return the state after a reopening. Counts are kept, except that of a finish which was a mistake."""
        state, own = self.state, reopening.step == self.step.id
        count, scrapped, losses = state.earlier_count, state.scrapped_earlier, self.earlier_losses()
        if state.scrap is not None and (reopening.units is not None or not own):
            count, scrapped, losses = state.scrap, state.scrapped, state.rework_losses
        elif count is None and reopening.units is not None and state.stage == Stage.FINISHED and state.fact:
            whole = self.quantity() + self.step.done if state.rework is None else self.context.units(state, state.fact)
            count = Count(*state.fact.stamp, units=(good := good_expected(self.step, whole)))
            scrapped += whole - good
        return StepState(
            stage=state.stage,
            rework=reopening.units if own else None,
            earlier_count=count,
            scrapped=scrapped,
            scrapped_earlier=scrapped,
            rework_losses=losses,
            supplied=state.supplied,
            proofs=state.proofs,
            stops=state.stops,
            first_start=state.start if state.first_start is None else state.first_start,
            first_end=self._first_end(is_rework=reopening.units is not None or not own),
        )

    def _first_end(self, *, is_rework: bool) -> int | None:
        state = self.state
        if state.first_end is None and is_rework and state.stage in (Stage.ENDED, Stage.FINISHED):
            return state.end
        return state.first_end

    def earlier_losses(self) -> tuple[Count, ...]:
        """Give `rework_losses` without that of the present count, which a correction replaces."""
        count = self.state.scrap
        return tuple(loss for loss in self.state.rework_losses if count is None or loss.serial != count.serial)


def rest_after_count(step: Step, machine: str, quantity: float, done: float, fixed: float) -> Rest:
    """Give the work that is left when so many units are done, and the clock has left so much of the fixed time.

    A count below the quantity never ends a step: if no time is left, the missing units get their share of `fixed`.
    """
    units = quantity - done
    if units <= 0:
        return NOTHING_LEFT
    if fixed < 1 and not step.machines[machine]:
        fixed = max(step.fixed * units / quantity, 1)
    return Rest(fixed, units)
