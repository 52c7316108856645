"""Traces one step through its own facts, and through what happened to its machines and its order meanwhile."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from ...model.progress import StepState, Trigger
from ...model.progress.facts import (
    Count,
    Down,
    Fact,
    Finished,
    Implied,
    OwnFact,
    PartsLost,
    Passed,
    Paused,
    Progressed,
    Reopened,
    SetupCountedAsWork,
    Started,
    StepFact,
    Stop,
    SupplyStopped,
    TimeUp,
    TracedFact,
    WorkBegan,
    with_fact,
)
from ...model.timebase import FOREVER
from . import history
from .counting import Counting
from .starts import Starts, batch_name, inferred
from .trace_state import NOTHING_LEFT
from .transitions import ENDED, FINISHED, ON_MACHINE, PAUSED, RUNNING, SET_ASIDE, SETUP, WAITING

_LAST_OF_ITS_SECOND = 2**62


class StepTrace(Starts, Counting):
    """Traces a step.

    `run` leaves the result in `state` and `visits`, and the assumptions that were false in `refuted`.
    """

    def run(self, from_order: list[TracedFact], seal_at: int | None = None) -> None:
        """Go through the step's facts and those from its order.

        With `seal_at`, keep the state of that time in `sealed`.
        """
        record = self.record
        self.sealed: StepState | None = None
        for other in from_order:
            if other.time > record.sealed_at or other.serial > record.sealed_serial:
                self._pending = with_fact(self._pending, other)
        if self.state.batch is not None:
            self._listen_to_batch(after=record.sealed_at)
        while True:
            fact = self._pending[0] if self._pending else None
            if seal_at is not None and self.sealed is None and (fact is None or fact.time > seal_at):
                self._wait_for(TimeUp(seal_at, _LAST_OF_ITS_SECOND))
                self.sealed = self.state
            if fact is None:
                break
            self._pending = self._pending[1:]
            self._take(fact)
        self._wait_for(TimeUp(self.floor.now, _LAST_OF_ITS_SECOND), last=True)
        self.leave()

    def _take(self, fact: TracedFact) -> None:
        heard = self.record.base.heard if self.record.base else None
        if heard is not None and fact.time < heard and not isinstance(fact, Finished):
            return  # older than a report that is sealed
        self._wait_for(fact)
        if isinstance(fact, StepFact):
            if fact.member is not None:
                self._batch_fact(fact)
                return
            if fact.source == "assumed":
                if not self._assumption(fact):
                    self.refuted.append(fact)
                return
        _HANDLERS[type(fact)](self, fact)

    # Between facts

    def _wait_for(self, fact: Fact, *, last: bool = False) -> None:
        """Let the time pass until the fact. The step may end meanwhile, or lose its machine."""
        if self.state.stage not in ON_MACHINE:
            return
        interruption = self._first_interruption()
        if interruption and not interruption[1].precedes(fact):
            interruption = None
        until = interruption[1].time if interruption else fact.time
        if self.state.stage == RUNNING:
            end = self.estimate()
            if end <= until and self.floor.progress == "assumed":
                self.go(Trigger.TIME_UP, TimeUp(end, -1, "assumed"), end=end, clock=end, rest=NOTHING_LEFT)
            elif last and not interruption:
                self.edit(end=max(end, until) if end < FOREVER else until + 1)
            else:
                self.work_off(until)
        if self.state.heard is None:
            left = self.state.end if self.state.stage == ENDED else FOREVER if last and not interruption else until
            if self._is_crowded_out(left):
                self.refuted += self.facts or ()
                self._take_back(fact)
        if interruption and self.state.stage in ON_MACHINE:
            if interruption[0] == Trigger.PASSED:
                self._passed(interruption[1])
            else:
                self._leave_machine(*interruption)

    def _first_interruption(self) -> tuple[Trigger, Down | Implied] | None:
        """Find the first breakdown or report of other work that takes the machine away from the step."""
        state = self.state
        assert state.claim is not None
        loss = history.first_loss(self.machine, state.claim, restarts=self.floor.shop.on_breakdown == "restart")
        taken = None if state.heard is None else history.first_claim(self.competing_visits(), state.claim)
        if taken is None or (loss and loss.precedes(taken[0])):
            return None if loss is None else (Trigger.LOST, replace(loss, source="assumed"))
        return Trigger.PASSED if self.context.comes_later(taken[1].key) else Trigger.DISPLACED, inferred(taken[0])

    def _is_crowded_out(self, end: int) -> bool:
        """Return whether work that is reported, or began earlier, had the machine during this assumed visit."""
        begin = self.state.setup_start
        overlapping = (one for one in self.competing_visits() if one.begin < end and (one.open or one.end > begin))
        return any(one.reported or one.begin < begin for one in overlapping)

    def _batch_fact(self, fact: OwnFact) -> None:
        """Apply a fact of another member of the batch, since what is said of one member is assumed of all."""
        if fact.batch != self.state.batch or not self._is_undisturbed():
            return
        if isinstance(fact, Started) and fact.source == "reported":
            self._started_again(fact, resumes=history.breakdown_at(self.machine, fact) is not None)
        elif isinstance(fact, (WorkBegan, SetupCountedAsWork)) and self.state.stage == SETUP:
            if self.state.heard is None and not self.context.may_begin(fact, work=True):
                self.refuted += self.facts or ()
                self._take_back(fact)
            elif isinstance(fact, SetupCountedAsWork):
                self._count_setup_as_work(fact)
            elif fact.time >= self.setup_end():
                self._begin_work(fact, fact.time)
        elif isinstance(fact, Progressed) and fact.remaining is not None:
            self._continue_work(fact)
            self.go(Trigger.PROGRESS, inferred(fact), rest=self.rest_reported(fact), pace=1, clock=fact.time)
        elif isinstance(fact, Finished):
            self._continue_work(fact)
            self.go(Trigger.UNLOADED, inferred(fact), end=max(fact.time, self.state.start or -FOREVER))

    # Reports on work under way

    def _progress(self, fact: Progressed) -> None:
        state = self.state
        if state.stage == FINISHED:
            return
        if state.stage == PAUSED:
            self.go(Trigger.PROGRESS, fact, rest=self.rest_reported(fact), done=self.done_by(fact))
            return
        breakdown = history.breakdown_at(self.floor.machines[self.machine_for(fact)], fact)
        if breakdown and breakdown.until == FOREVER:
            return
        all_done = self.says_all_done(fact)
        if all_done and state.cause in (Trigger.DISPLACED, Trigger.PUT_ASIDE) and state.start is not None:
            self.edit(rest=NOTHING_LEFT, done=self.done_by(fact))  # no reason to take the machine from other work
        elif self._show_at_work(fact, anew=state.stage == WAITING):
            self.work_off(fact.time)
            rest, done = self.rest_reported(fact), self.done_by(fact)
            pace = 1 if state.heard is None else self.pace_seen(fact, rest)
            self.go(Trigger.PROGRESS, fact, rest=rest, pace=pace, clock=fact.time, done=done, progress=fact)

    def _paused(self, fact: Paused) -> None:
        state, says_rest = self.state, fact.remaining is not None or fact.done is not None
        if state.stage == FINISHED or (state.stage in (WAITING, PAUSED) and not fact.done and fact.remaining is None):
            return
        if state.stage in (WAITING, PAUSED):
            self.edit(quantity=self.quantity(fact))
        elif self._is_undisturbed() and not state.start_reported and _says_no_work(state, fact):
            self._give_up_setup(fact)
            if fact.remaining is not None:
                self.edit(rest=self.rest_reported(fact))
            return
        elif not self._show_at_work(fact):
            return
        else:
            if state.cause == Trigger.PASSED:
                self.work_off(fact.time)
            self.edit(end=max(fact.time, self.state.start or -FOREVER))
        self.go(Trigger.PAUSED, fact)
        self._note_stop(fact, SupplyStopped)
        if says_rest:
            self.edit(rest=self.rest_reported(fact), done=self.done_by(fact))

    def _give_up_setup(self, fact: Paused) -> None:
        """Pause a step before any of its work is done."""
        self.continue_visit()
        self.note(fact)
        self.undo_work()
        self.go(Trigger.PAUSED, fact, end=fact.time)

    def _finished(self, fact: Finished) -> None:
        state = self.state
        if state.stage != FINISHED:
            if not self._show_at_work(fact, anew=state.stage == PAUSED):
                return
            end = state.end if state.cause == Trigger.UNLOADED else fact.time
            start = min(self.state.start or 0, end)
            self.go(Trigger.FINISHED, fact, end=end, start=start, setup_start=min(self.state.setup_start, start))
            self.edit(rest=NOTHING_LEFT)
            self._prove(fact, "finished")
        if fact.good is not None:
            self.count(fact)

    def _show_at_work(self, fact: Progressed | Paused | Finished, *, anew: bool = False) -> bool:
        """Put the step to work in its last visit, or in a new one whose start is estimated.

        Returns False if it has joined a batch instead. The fact then comes again, after the batch's earlier facts.
        """
        state = self.state
        if state.machine is None or anew:
            machine = self.machine_for(fact)
            if self._join_batch(machine, fact):
                return False
            worked = self.seconds(state.rest, machine) / history.speed_at(self.floor.machines[machine], fact)
            if not isinstance(fact, Finished):
                per_unit = self.step.machines.get(machine, 0)
                counted = fact.done * per_unit + self.step.fixed if fact.done else 0
                worked = counted if fact.remaining is None else max(0, worked - fact.remaining)
            begin = max(fact.time - int(worked + 0.5), self.context.ready_by(fact.time), self._free_by(machine, fact))
            batch = None if self.floor.shop.machines[machine].batch is None else batch_name(self.key, begin)
            self.arrive(machine, fact, min(begin, fact.time), batch, leads=True)
            self.begin_work(fact, self.state.setup_start)
        self._continue_work(fact)
        self._prove(fact, "started")
        return True

    def _continue_work(self, fact: OwnFact) -> None:
        self.continue_visit()
        if self.state.start is None:
            self.begin_work(fact, min(max(self.setup_end(), self.context.ready_by(fact.time)), fact.time))
        self.note(fact)
        self.edit(start_reported=True)

    def _free_by(self, machine: str, fact: Fact) -> int:
        """Return when the machine's earlier work ended or the step's stage last changed, whichever is later."""
        unlimited = self.floor.shop.machines[machine].unlimited
        visits = () if unlimited else reversed(self.floor.machines[machine].visits)
        ends = (one.end for one in visits if not one.open and one.end <= fact.time and one.key != self.key)
        return max(next(ends, -FOREVER), -FOREVER if self.state.fact is None else self.state.fact.time)

    # What the other steps of its order say

    def _passed(self, fact: Fact) -> None:
        state = self.state
        if state.stage in (ENDED, FINISHED):
            return
        if (state.stage == WAITING and state.cause != Trigger.LOST) or (state.start is None and state.stage != SETUP):
            self.leave()
            self.edit(machine=None, batch=None, heard=None, setup=0, setup_start=fact.time, end=fact.time)
            quantity = self.quantity(fact)
            supplied = state.supplied or (Count(*fact.stamp, units=quantity) if self.step.consumes else None)
            self.edit(start=fact.time, quantity=quantity, supplied=supplied)
        elif state.stage in ON_MACHINE:
            if state.start is None:
                self.begin_work(fact, min(self.setup_end(), fact.time))
            self.edit(end=max(fact.time, self.state.start or -FOREVER))
        self.go(Trigger.PASSED, fact if isinstance(fact, Passed) else Passed(*fact.stamp))

    def _overlapped(self, fact: Passed) -> None:
        """Apply the start of a later step that overlaps this one.

        It shows that this one has begun, not that it is done.
        """
        if self.state.stage == SETUP:
            self._begin_work(fact, min(self.setup_end(), fact.time))
        if (
            self.state.stage not in (RUNNING, PAUSED, SET_ASIDE)
            or self.state.machine is None
            or self.floor.shop.machines[self.name].batch is not None
            or (fact.transfer or 0) >= self.quantity()
        ):
            self._passed(fact)

    def _supply_stopped(self, fact: Stop) -> None:
        """Stop the step because one that it overlaps has stopped.

        If that one's parts are lost, its own work is lost too.
        """
        if isinstance(fact, PartsLost) and self.state.cause == Trigger.TIME_UP:
            self._leave_machine(Trigger.LOST, replace(fact, time=self.state.end))
        elif self.state.stage == RUNNING:
            self._leave_machine(Trigger.LOST if isinstance(fact, PartsLost) else Trigger.PUT_ASIDE, fact)

    def _is_setting_up_ahead(self) -> bool:
        """Return whether the step is in a reported setup that needs none of its parts."""
        reported = self.state.stage == SETUP and self.state.heard is not None
        return reported and self.floor.shop.setup_table(self.name).anticipatory

    def _reopened(self, fact: Reopened) -> None:
        state, own = self.state, fact.step == self.step.id
        untouched = state.rest is None and state.rework is None
        if untouched and (state.stage == WAITING or (not own and self._is_setting_up_ahead())):
            return
        if state.stage in ON_MACHINE:
            self.go(Trigger.MOVED, fact, end=fact.time)
        self.leave()
        self.state = self.reopened_state(fact)
        self._prove(fact, "reopened")
        self.go(Trigger.REOPENED, fact)


def _says_no_work(state: StepState, pause: Paused) -> bool:
    return pause.done == 0 or (state.start is None and pause.done is None)


_HANDLERS: dict[type[Fact], Callable[[StepTrace, Any], None]] = {
    Started: StepTrace._started,
    Progressed: StepTrace._progress,
    Paused: StepTrace._paused,
    Finished: StepTrace._finished,
    Reopened: StepTrace._reopened,
    Passed: lambda trace, fact: trace._passed(fact) if fact.transfer is None else trace._overlapped(fact),
    SupplyStopped: StepTrace._supply_stopped,
    PartsLost: StepTrace._supply_stopped,
}
