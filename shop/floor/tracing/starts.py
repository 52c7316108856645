"""Takes a step onto a machine, by a start that is reported or assumed, alone or in a batch."""

from msgspec.structs import replace

from ...model.factory import Step
from ...model.progress import Rest, StepRecord, Trigger
from ...model.progress.facts import (
    Cause,
    Fact,
    Implied,
    OwnFact,
    PartsLost,
    Passed,
    Proof,
    ProofKind,
    SetupCountedAsWork,
    SetupGivenUp,
    Started,
    Stop,
    TracedFact,
    WorkBegan,
    with_fact,
)
from ...model.state import Key, State
from ...model.timebase import FOREVER
from . import history
from .trace_state import NOTHING_LEFT, StepContext, TraceState
from .transitions import FINISHED, ON_MACHINE, RUNNING, SETUP, STARTABLE

_PROOFS_KEPT = 8


class Starts(TraceState):
    """Is the part of `StepTrace` that takes a step onto a machine, and off it before its work is done."""

    def __init__(self, floor: State, key: Key, step: Step, record: StepRecord, context: StepContext) -> None:
        super().__init__(floor, key, step, record, context)
        self.refuted: list[OwnFact] = []  # assumed facts that proved false
        self.base = record.base  # it changes if it holds an assumed start that is taken back
        self._pending: tuple[TracedFact, ...] = record.facts

    def _started(self, fact: Started) -> None:
        here = self.state.machine == fact.machine
        breakdown = history.breakdown_at(self.machine, fact) if here else None
        resumes = breakdown is not None and (self.state.heard is not None or self.state.setup_start < breakdown.time)
        if self.state.heard is None and self._is_undisturbed() and not resumes:
            self._take_back(fact)
        if here and self._is_undisturbed() and self._started_again(fact, resumes=resumes):
            return
        if self.state.stage in ON_MACHINE:
            self._leave_machine(Trigger.MOVED, fact)
        elif self.state.cause == Trigger.TIME_UP:
            self._lose_unfinished_work(fact)
        if self.state.stage != FINISHED:
            self._take_machine(fact)

    def _lose_unfinished_work(self, start: Fact) -> None:
        """Drop the work of a step that was assumed to have ended but is started anew, and note any loss of parts."""
        claim, restarts = self.state.claim, self.floor.shop.on_breakdown == "restart"
        if claim and self.state.machine is not None:
            loss = history.first_loss(self.machine, claim, restarts=restarts)
            if loss and loss.precedes(start):
                self._note_stop(loss, PartsLost)
        self.lose_work()

    def _is_undisturbed(self) -> bool:
        return self.state.stage in ON_MACHINE or self.state.cause == Trigger.TIME_UP

    def _started_again(self, fact: Started, *, resumes: bool = False) -> bool:
        """Return whether a start belongs to the present visit. After the setup, such a start begins the work."""
        state = self.state
        begins_work = state.setup > 0 and not state.start_reported and fact.time >= self.setup_end()
        if begins_work and (state.stage == SETUP or not resumes):
            self.continue_visit()
            if state.stage != SETUP:
                self.undo_work()
            self._begin_work(fact, fact.time)
        elif state.stage not in ON_MACHINE:
            return False
        elif state.stage == RUNNING and resumes:
            self.go(Trigger.PROGRESS, fact, start_reported=True)
        self.note(fact)
        return True

    def _take_machine(self, fact: Started) -> None:
        machine = fact.machine
        if not self._join_batch(machine, fact):
            batch = None
            if self.floor.shop.machines[machine].batch is not None:
                batch = fact.batch or batch_name(self.key, fact.time)
            self.arrive(machine, fact, fact.time, batch, leads=True)
            self._set_up_or_work(fact, fact)

    def _set_up_or_work(self, fact: OwnFact, first: Fact) -> None:
        """Begin the setup if one is due, or else the work. `first` is the fact that began the visit or its batch."""
        if setup := self.setup_due(first, fact.setup if isinstance(fact, Started) else None):
            self.go(Trigger.SETUP_BEGAN, fact, setup=setup)
            if fact.source == "reported":
                anticipatory = self.floor.shop.setup_table(self.name).anticipatory
                self._prove(fact, "set_up" if anticipatory else "started")
        else:
            self._begin_work(fact, self.state.setup_start)
        if self.state.batch is not None:
            self._listen_to_batch()

    def _begin_work(self, fact: OwnFact | Passed, start: int) -> None:
        self.begin_work(fact, start)
        trigger = Trigger.PROGRESS if self.state.stage == RUNNING else Trigger.WORK_BEGAN
        is_own = isinstance(fact, Passed) or fact.member is None
        self.go(trigger, fact if is_own else inferred(fact), start_reported=fact.source == "reported")
        if fact.source == "reported" and is_own:
            self._prove(fact, "started")

    def _prove(self, fact: Fact, kind: ProofKind) -> None:
        """Record what a report shows of earlier steps.

        Only the first of a kind counts, so those can be reported on later.
        """
        proofs = self.state.proofs
        if next((proof.kind for proof in reversed(proofs) if proof.kind in (kind, "reopened")), None) != kind:
            proof = Proof(
                fact.time, fact.serial, "reported", fact.sender, fact.seq, kind=kind, machine=self.state.machine
            )
            self.edit(proofs=(*proofs[-_PROOFS_KEPT:], proof))

    def _assumption(self, fact: OwnFact) -> bool:
        """Apply an assumed fact, and return False if it cannot be true."""
        state = self.state
        if isinstance(fact, Started):
            if state.stage not in STARTABLE or not self.context.may_begin(fact, work=fact.setup == 0):
                return False
            self._take_machine(fact)
        elif state.stage != SETUP:
            return state.batch is not None and isinstance(fact, WorkBegan) and fact.time == state.start
        elif isinstance(fact, SetupGivenUp):
            self._leave_machine(Trigger.GIVEN_UP, fact)
        elif isinstance(fact, SetupCountedAsWork):
            self._count_setup_as_work(fact)
        elif fact.time >= self.setup_end() and self.context.may_begin(fact, work=True):
            self.note(fact)
            self._begin_work(fact, fact.time)
        else:
            return False
        return True

    def _count_setup_as_work(self, fact: OwnFact) -> None:
        """Count a reported setup as a part of the work, because no plan could follow it as a setup."""
        self.note(fact)
        self._begin_work(fact, self.state.setup_start)
        rest = self.state.rest or NOTHING_LEFT
        self.edit(rest=Rest(rest.fixed + self.state.setup * history.speed_at(self.machine, fact), rest.units))
        self._prove(fact, "started")

    def _leave_machine(self, trigger: Trigger, fact: Cause) -> None:
        state = self.state
        if trigger == Trigger.DISPLACED and self.floor.progress == "reported" and state.rest != NOTHING_LEFT:
            trigger = Trigger.PUT_ASIDE
        self.go(trigger, fact, end=max(fact.time, state.setup_start))
        if trigger in (Trigger.LOST, Trigger.MOVED):
            self.lose_work()
        if trigger == Trigger.LOST and not state.start_reported:
            self.return_materials()
        if trigger == Trigger.LOST and state.start is not None:
            self._note_stop(fact, PartsLost)

    def _note_stop(self, fact: Fact, kind: type[Stop]) -> None:
        if self.step.transfer is not None:
            self.edit(stops=(*self.state.stops[-_PROOFS_KEPT:], kind(*fact.assumed_stamp)))

    def _take_back(self, fact: Fact) -> None:
        was_sealed = self.record.base is not None and self.record.base.claim is self.state.claim
        self.undo_work()
        self.facts = None
        self.go(Trigger.TAKEN_BACK, inferred(fact), machine=None, batch=None, claim=None, heard=None, end=0)
        if was_sealed:
            self.base = self.state

    def _join_batch(self, machine: str, fact: OwnFact) -> bool:
        capacity = self.floor.shop.machines[machine].batch
        if capacity is None or fact.source == "assumed":
            return False
        size = self.step.size * self.quantity(fact)
        leader = history.batch_to_join(self.others(machine, fact.time), fact, self.step.family, size, capacity)
        if leader is None:
            return False
        self.arrive(machine, fact, leader.begin, leader.batch)
        self._set_up_or_work(fact, replace(leader.facts[0], time=leader.begin))
        # It lives through the batch's time so far like every member, and then meets its own fact again.
        own = replace(fact, member=self.key[0], batch=leader.batch) if isinstance(fact, Started) else fact
        self._pending = with_fact(self._pending, own)
        return True

    def _listen_to_batch(self, after: int = -FOREVER) -> None:
        for mate in self.mates():
            for fact in mate.facts:
                if fact.time > after:
                    self._pending = with_fact(self._pending, replace(fact, member=mate.key[0], batch=mate.batch))


def batch_name(key: Key, begin: int) -> str:
    """Make an id for a batch that no plan has named, from its first member."""
    return f"{key[0]}/{key[1]}@{begin}"


def inferred(fact: Fact) -> Implied:
    """Return the fact that another step's fact implies for this one, with the same time."""
    return Implied(*fact.assumed_stamp)
