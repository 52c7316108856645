"""Holds a step's state while it is traced, with its visits to machines and the work that it gets done there."""

from collections.abc import Iterator
from typing import Any, Protocol

from msgspec.structs import replace

from ...model.factory import Step
from ...model.progress import Rest, StepRecord, StepState, Trigger
from ...model.progress.facts import Cause, Count, Fact, OwnFact, Progressed, ProgressReport, Started
from ...model.state import BatchShare, Key, MachineState, State, Visit, Wear
from ...model.timebase import FOREVER
from ...model.working_time import WorkingTime, step_time
from ..rules.tools import had_to_mount
from ..rules.upkeep import use_of
from . import history
from .transitions import BEGUN, ON_MACHINE, RUNNING, SETUP, TRANSITIONS

NOTHING_LEFT = Rest(0, 0)


class StepContext(Protocol):
    """Answers what a step needs to know about the rest of its order while it is traced."""

    def units(self, state: StepState, began: Fact | None) -> float:
        """Give the units that are at the step, if its work began with that fact; with None, if it has not."""

    def last_parts(self) -> tuple[int, float] | None:
        """Give when the last transfer from the step before arrives, and its units. None if the two do not overlap."""

    def may_begin(self, fact: OwnFact, *, work: bool) -> bool:
        """Return whether its setup, or its work, can be assumed to have begun with that fact."""

    def ready_by(self, instant: int) -> int:
        """Return the last instant, up to that one, before which the step cannot have begun."""

    def comes_later(self, key: Key) -> bool:
        """Return whether that is a later step of the same order."""


def units_to_work(step: Step, state: StepState, present: float) -> float:
    """Give how many of the units that are at a step it has to work on."""
    return max(present - step.done, 0) if state.rework is None else min(state.rework, present)


class TraceState:
    """Holds the state of one step, with the methods that change it. `StepTrace` decides which fact calls for which."""

    def __init__(self, floor: State, key: Key, step: Step, record: StepRecord, context: StepContext) -> None:
        self.floor, self.key, self.step, self.record, self.context = floor, key, step, record, context
        self.state = record.base or StepState()
        self.visits: list[tuple[str, Visit]] = []
        # The present visit's own facts. None: it has no visit to show, or one that is sealed.
        self.facts: list[OwnFact] | None = None
        self.leads = False
        self.own_setup = self.state.setup
        self.units_lost = 0.0  # those that the present visit had worked on when its work was lost
        if self.state.stage in ON_MACHINE:
            self.continue_visit()

    @property
    def name(self) -> str:
        """Return the id of the machine that the step is on, or was on last."""
        return str(self.state.machine)

    @property
    def machine(self) -> MachineState:
        """Return the state of the machine that the step is on, or was on last."""
        return self.floor.machines[self.name]

    @property
    def pace(self) -> float:
        """The time that its work takes over the planned time. Only a floor with learned times goes by the one seen."""
        return 1 if self.floor.learned is None else self.state.pace

    def edit(self, **changes: Any) -> None:
        """Replace fields of the state, but never its stage."""
        self.state = replace(self.state, **changes)

    def go(self, trigger: Trigger, fact: Cause, **changes: Any) -> None:
        """Move to the stage that `TRANSITIONS` gives for the trigger, and replace these fields of the state."""
        stage = TRANSITIONS[trigger][self.state.stage]
        self.state = replace(self.state, stage=stage, cause=trigger, fact=fact, **changes)

    def others(self, machine: str, since: int) -> list[Visit]:
        """List the machine's visits of other steps that lasted until that instant at least, the latest first."""
        return [visit for visit in history.visits_since(self.floor.machines[machine], since) if visit.key != self.key]

    def competing_visits(self) -> list[Visit]:
        """List the visits that cannot share the machine with the present one."""
        state = self.state
        if self.floor.shop.machines[self.name].unlimited:
            return []
        others = self.others(self.name, state.setup_start)
        return others if state.batch is None else [visit for visit in others if not self._is_mate(visit)]

    def mates(self) -> list[Visit]:
        """List the visits of the other members of the step's batch."""
        if self.state.batch is None or self.state.machine is None:  # a reload may have taken its machine away
            return []
        return [visit for visit in self.others(self.name, self.state.setup_start) if self._is_mate(visit)]

    def hours(self, *, setup: bool = False) -> WorkingTime:
        """Return the time in which the step's work, or its setup, can advance."""
        needs = list(self.step.setup_needs if setup else self.step.needs)
        for share in self._shares():
            needs += (name for name in (share.setup_needs if setup else share.needs) if name in self.floor.resources)
        hours, staffing = step_time(self.floor, self.name, dict.fromkeys(needs)), self.record.staffing
        return hours.without(staffing.waits) if staffing and staffing.waits else hours

    def setup_end(self) -> int:
        """Return when the setup of the present visit is done."""
        state = self.state
        return history.after_working(self.hours(setup=True), state.setup_start, state.setup)

    def quantity(self, began: Fact | None = None) -> float:
        """Return the units that the traced step is for: those recorded for it, or else those that have reached it.

        With `began`, the fact that started its work, only the units that had reached it by then count.
        """
        return self.state.quantity or units_to_work(self.step, self.state, self.context.units(self.state, began))

    def seconds(self, rest: Rest | None, machine: str | None = None) -> float:
        """Return how long that part of the work takes at normal speed. None stands for all of the work."""
        fixed, units = (self.step.fixed, self.quantity()) if rest is None else (rest.fixed, rest.units)
        return fixed + units * self.step.machines.get(machine or self.name, 0)

    def arrive(self, machine: str, fact: OwnFact, begin: int, batch: str | None = None, *, leads: bool = False) -> None:
        """End the present visit and begin a new one, which has no setup so far."""
        self.leave()
        self.facts, self.leads, self.own_setup, self.units_lost = [], leads, 0, 0
        self.edit(
            first_start=self.state.start if self.state.first_start is None else self.state.first_start,
            machine=machine,
            batch=batch,
            setup_start=begin,
            setup=0,
            start=None,
            end=FOREVER,
            claim=fact,
            heard=None,
            start_reported=False,
            progress=None,
            pace=1,
            rest_before=self.state.rest,
        )
        self.note(fact)

    def note(self, fact: OwnFact) -> None:
        """Record that a fact of the step, or of its batch, belongs to the present visit."""
        if self.facts is not None and fact.member is None and not any(fact is known for known in self.facts):
            self.facts.append(fact)
        if fact.source == "reported":
            claims = isinstance(fact, (Started, Progressed)) and fact.member is None
            self.edit(heard=fact.time, claim=fact if claims else self.state.claim)

    def continue_visit(self) -> None:
        """Continue the visit that the sealed state ends in, unless a visit is being traced already."""
        if self.facts is None:
            sealed = next((visit for visit in self._stored_visits() if visit.begin == self.state.setup_start), None)
            self.facts = [self.state.claim] if self.state.claim and self.state.claim.member is None else []
            if sealed:
                self.facts[:0] = [fact for fact in self._claims_against_others(sealed) if fact not in self.facts]
            if sealed and sealed.share:
                self.leads, self.own_setup = sealed.share.leads, sealed.share.setup

    def _claims_against_others(self, visit: Visit) -> list[OwnFact]:
        """List the visit's sealed reports that took the machine from other work, whose tracing still reads them."""
        rivals = (fact for other in self.competing_visits() for fact in other.facts)
        claims = [found[0] for rival in rivals if (found := history.first_claim([visit], rival))]
        return [fact for fact in visit.facts if fact in claims and fact not in self.record.facts]

    def setup_due(self, fact: Fact, assumed: int | None) -> int:
        """Return the setup of a visit that has just begun, which is the longest of its batch.

        `assumed` is the plan's.
        """
        self.own_setup = self._setup_after_family(fact) if assumed is None else assumed
        return max([self.own_setup, *(share.setup for share in self._shares())])

    def begin_work(self, fact: Fact, start: int) -> None:
        """Begin the work of the present visit at `start`, and take its materials. The caller changes the stage."""
        quantity = self.quantity(fact)
        self.edit(quantity=quantity)
        rest = self.state.rest or Rest(self.step.fixed, quantity)
        if (wait := max((share.work for share in self._shares()), default=0) - self.seconds(rest)) > 0:
            rest = Rest(rest.fixed + wait, rest.units)
        supplied = self.state.supplied
        if supplied is None and self.step.consumes:
            supplied = Count(start, fact.serial, fact.source, fact.sender, fact.seq, units=quantity)
        self.edit(start=start, clock=start, rest=rest, supplied=supplied)

    def undo_work(self) -> None:
        """Undo `begin_work`, because the work of the present visit has not begun after all."""
        self.edit(start=None, end=FOREVER)
        self.return_materials()
        self.lose_work()

    def return_materials(self) -> None:
        """Put the materials that the present visit took back into stock."""
        if self.state.supplied and self.state.supplied.time >= self.state.setup_start:
            self.edit(supplied=None)

    def lose_work(self) -> None:
        """Drop the work of the present visit, so that it must be done again."""
        self.units_lost = self._units_worked()
        rest = self.state.rest_before
        if rest is None:
            self.edit(rest=None, quantity=None, done=None, progress=None)
        else:
            self.edit(rest=rest, done=self.state.done and min(self.state.done, self.quantity() - rest.units))

    def estimate(self) -> int:
        """Give when running work would end. It cannot before it has worked on the last parts of the step before it."""
        hours = self.hours()
        end = history.end_of_work(self.machine, hours, self.state.clock, self.seconds(self.state.rest) * self.pace)
        if (awaited := self._awaited_parts()) is None:
            return end
        return max(end, history.end_of_work(self.machine, hours, awaited[0], self.seconds(Rest(0, awaited[1]))))

    def _awaited_parts(self) -> tuple[int, float] | None:
        """Give the context's `last_parts`, unless a report shows that they are there."""
        state, last_parts = self.state, self.context.last_parts()
        if last_parts is None or state.batch is not None or last_parts[0] <= (state.start or 0):
            return None
        if (report := state.progress) and (report.time >= last_parts[0] or self.says_all_done(report)):
            return None
        rest = state.rest_before
        return last_parts[0], min(last_parts[1], self.quantity() if rest is None else rest.units)

    def says_all_done(self, report: ProgressReport) -> bool:
        """Say whether a report of progress leaves no work."""
        return report.remaining == 0 or (report.remaining is None and (report.done or 0) >= self.quantity())

    def work_off(self, until: int) -> None:
        """Take the work that is done by that instant off the rest: first the fixed time, then the units."""
        state = self.state
        if state.rest is None or until <= state.clock:
            return
        done = history.work_done(self.machine, self.hours(), state.clock, until) / self.pace
        if done >= self.seconds(state.rest):
            rest = NOTHING_LEFT
        elif done <= state.rest.fixed:
            rest = Rest(state.rest.fixed - done, state.rest.units)
        else:
            rest = Rest(0, state.rest.units - (done - state.rest.fixed) / self.step.machines[self.name])
        if (awaited := self._awaited_parts()) and until < awaited[0]:
            rest = Rest(rest.fixed, max(rest.units, min(awaited[1], state.rest.units)))
        self.edit(rest=rest, clock=until)

    def leave(self) -> None:
        """Add the present visit to `visits`."""
        state = self.state
        if self.facts is None or state.machine is None:
            return
        set_up = state.start is not None or (state.stage != SETUP and self.setup_end() <= state.end)
        visit = Visit(
            key=self.key,
            begin=state.setup_start,
            end=state.end,
            open=state.stage in (SETUP, RUNNING),
            reported=state.heard is not None,
            family=self.step.set_up_for if set_up else None,
            facts=tuple(self.facts),
            batch=state.batch,
            share=None if state.batch is None else self._share(),
            setup=state.setup,
            start=state.start,
            wear=self._wear(mounted=set_up),
        )
        self.visits.append((state.machine, visit))
        self.facts = None

    def _wear(self, *, mounted: bool) -> Wear | None:
        state, shop = self.state, self.floor.shop
        tools = tuple(shop.mounted_tools(self.step)) if self.step.needs or self.step.setup_needs else ()
        if not tools and shop.machines[self.name].service is None:
            return None
        if state.start is None:
            return Wear(tools=tools, mounted=mounted)
        units = self.units_lost or self._units_worked() + max(state.scrapped_earlier - state.scrapped, 0)
        seconds = self.hours().worked(state.start, state.end)
        return Wear(tools=tools, mounted=True, start=state.start, units=units, seconds=seconds)

    def _units_worked(self) -> float:
        """Count the units that this visit works on: all that were left, unless it was broken off."""
        state = self.state
        if state.start is None or state.rest is None:
            return 0
        before = self.quantity() if state.rest_before is None else state.rest_before.units
        return before if state.stage in BEGUN else max(before - state.rest.units, 0)

    def _is_mate(self, visit: Visit) -> bool:
        return history.is_in_batch(visit, self.state.batch, self.state.setup_start)

    def _share(self) -> BatchShare:
        return BatchShare(
            leads=self.leads,
            family=self.step.family,
            size=self.step.size * self.quantity(),
            setup=self.own_setup,
            work=self.seconds(self.state.rest_before),
            needs=tuple(self.step.needs),
            setup_needs=tuple(self.step.setup_needs),
        )

    def _shares(self) -> list[BatchShare]:
        return [visit.share for visit in self.mates() if visit.share]

    def _stored_visits(self) -> Iterator[Visit]:
        return (visit for visit in self.machine.visits if visit.key == self.key)

    def _setup_after_family(self, fact: Fact) -> int:
        machine, sealed_at, tools = self.machine, self.record.sealed_at, self.floor.shop.mounted_tools(self.step)
        if any(fact.time < self.floor.resources[tool].upkeep.forgotten_until for tool in tools):
            # The log no longer says where the tool was, so the setup stays as it was first worked out.
            for known in self._stored_visits():
                if known.begin == self.state.setup_start:
                    return known.share.setup if known.share else known.setup
        others = (
            visit
            for visit in reversed(machine.visits)
            if (visit.key != self.key or (not visit.open and visit.end <= sealed_at)) and not self._is_mate(visit)
        )
        own = (visit for name, visit in reversed(self.visits) if name == self.name)
        found = [visit for visits in (others, own) if (visit := history.last_before(visits, fact))]
        first = machine.first_family if machine.visits else machine.family
        family = max(found, key=history.place_of).family if found else first
        uses, stay = [use_of(*pair) for pair in self.visits if pair[1].wear], (self.key, self.name, fact.time)
        mounts = any(had_to_mount(self.floor, tool, stay, uses, sealed_at) for tool in tools)
        return self.floor.shop.setup_time(self.name, family, self.step, mounts)
