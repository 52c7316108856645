"""Traces one order step by step, from its facts to the operations that a schedule lists."""

from collections.abc import Iterator

from msgspec.structs import replace

from ...model.factory import Step
from ...model.options import transfer_of
from ...model.progress import StepState, Trigger
from ...model.progress.facts import (
    HOLDS_AND_RELEASES,
    STARTS,
    Cancelled,
    Fact,
    Held,
    OwnFact,
    Passed,
    Reopened,
    SetupGivenUp,
    Started,
    SupplyStopped,
    TracedFact,
)
from ...model.schedule import Operation
from ...model.state import Key, OrderState, Visit
from ...model.timebase import FOREVER
from ..draft import NO_RECORD, Draft, end_of, key_of, route_of
from ..rules.people import setup_and_planned_people
from ..rules.roster import within
from . import history
from .quantities import Quantities
from .split_parts import share_of, split_wait
from .step_trace import StepTrace
from .trace_state import units_to_work
from .transitions import BEGUN, DONE, RUNNING, SETUP

_AWAITS_A_PLAN = (Trigger.PAUSED, Trigger.PROGRESS, Trigger.PUT_ASIDE, Trigger.REOPENED)


class OrderTrace:
    """Traces an order, and is the `StepContext` of each of its steps.

    `run` leaves the result in `entry` and `visits`.
    """

    def __init__(self, draft: Draft, entry: OrderState) -> None:
        self.draft, self.entry = draft, entry
        self.route = route_of(entry)
        self.visits: dict[Key, list[tuple[str, Visit]]] = {}
        self.earlier_proof: int | None = None  # the time from which the proofs of a step have changed
        self._steps = self.route.steps if self.route else ()
        self._known = max((place for place, step in enumerate(self._steps, 1) if step.id in entry.steps), default=0)
        self._records = dict(entry.steps)
        self._share = None if entry.split_from is None else share_of(draft, entry)
        self._quantities = Quantities(entry, self._share)
        self._listed: list[Operation] = []
        self._index = self._begun = 0
        self._reopened = -FOREVER

    def run(self, first: int) -> None:
        """Trace the steps from that index on."""
        entry = self.entry
        before = entry.begun + entry.planned
        for index, step in enumerate(self._steps[: self._known]):
            self._index = index
            old = before[self._index] if self._index < len(before) else None
            traced = self._index >= first
            state = self._trace(step) if traced else entry.step_state(step.id)
            self._listed.append(self._list(step, state, old) if traced or old is None else old)
            if self._begun == self._index and state.stage in BEGUN:
                self._begun += 1
            self._quantities.add_step(index, step, state)
        self._finish(before)

    # The context of the step that is being traced

    def units(self, state: StepState, began: Fact | None) -> float:
        """Return the units that are at the step, or were when its work began with that fact."""
        return self._quantities.present(self._index, state, began)

    def last_parts(self) -> tuple[int, float] | None:
        """Return when the last transfer lot of the step before arrives, and its units, if the two overlap."""
        if not self._index or self._begun < self._index:
            return None
        before, step = self._listed[-1], self._steps[self._index - 1]
        units = transfer_of(self.draft.state, self.entry, step, before.machine)
        return None if units is None else (before.end + step.lag, units)

    def may_begin(self, fact: OwnFact, *, work: bool) -> bool:
        """Return whether the setup or the work can be assumed to begin then. Holds are left to their own events."""
        floor = self.draft.state
        if fact.time < self._reopened:
            return True
        if not self._quantities.units(self._index, fact):
            return False
        if not work and isinstance(fact, Started) and floor.shop.setup_table(fact.machine).anticipatory:
            return True
        if not self._index:
            return all(end <= fact.time for end in awaited_ends(self.draft, self.entry, fact.time))
        if self._begun < self._index:
            return False
        before, step = self._listed[-1], self._steps[self._index - 1]
        if (units := transfer_of(floor, self.entry, step, before.machine)) is not None:
            count = self._records.get(step.id, NO_RECORD).state.progress
            too_few = count is not None and count.done is not None and count.done < units
            return (count.time + 1 if count and too_few else before.start) + step.lag <= fact.time
        return before.state == "done" and before.end + step.lag <= fact.time

    def ready_by(self, instant: int) -> int:
        """Return the last instant, up to that one, before which the step cannot have begun."""
        known = [self.draft.state.shop.start, self.entry.order.release]
        if self._index and self._begun == self._index:
            known += [self._listed[-1].start, self._listed[-1].end]
        return max((time for time in known if time is not None and time <= instant), default=-FOREVER)

    def comes_later(self, key: Key) -> bool:
        """Return whether that is a later step of the same order."""
        return key[0] == self.entry.order.id and any(step.id == key[1] for step in self._steps[self._index + 1 :])

    # Tracing

    def _trace(self, step: Step) -> StepState:
        draft, key = self.draft, (self.entry.order.id, step.id)
        record, from_order = self._records.get(step.id, NO_RECORD), list(self._from_order(step))
        seal_at = draft.to_seal.pop(key, None)
        trace = StepTrace(draft.state, key, step, record, self)
        trace.run(from_order, seal_at)
        if self._begun < self._index and trace.state.stage == RUNNING and trace.state.claim:
            stopped = self._records.get(self._steps[self._begun].id, NO_RECORD).state.time or -FOREVER
            heard = trace.state.claim.time if trace.state.heard is None else trace.state.heard
            from_order.append(SupplyStopped(max(stopped, heard), FOREVER, "assumed"))
            trace = StepTrace(draft.state, key, step, record, self)
            trace.run(from_order, seal_at)
        if trace.base is not record.base:
            record = replace(record, base=trace.base)
        if trace.refuted:
            draft.taken_back.setdefault(key, []).extend(trace.refuted)
            if len(kept := tuple(fact for fact in record.facts if fact not in trace.refuted)) < len(record.facts):
                record = replace(record, facts=kept)
                draft.retrace_order(key[0], self._index)  # the later facts were read as if these had held for a while
        if trace.sealed is not None and seal_at is not None and seal_at >= record.sealed_at:
            later = tuple(fact for fact in record.facts if fact.time > seal_at)
            record = replace(
                record, facts=later, base=trace.sealed, sealed_at=seal_at, sealed_serial=draft.state.serial
            )
        if changed := set(trace.state.proofs) ^ set(record.state.proofs):
            self.earlier_proof = min([*(proof.time for proof in changed), self.earlier_proof or FOREVER])
        machines = tuple(dict.fromkeys((*record.machines, *(name for name, _ in trace.visits))))
        self._records[step.id] = replace(record, state=trace.state, machines=machines)
        self.visits[key] = trace.visits
        return trace.state

    def _from_order(self, step: Step) -> Iterator[TracedFact]:
        """Yield the facts that reach the step from its order, from the steps before it and from those after it."""
        index, self._reopened = self._index, -FOREVER
        for fact in self.entry.facts:
            if isinstance(fact, Reopened) and any(other.id == fact.step for other in self._steps[: index + 1]):
                self._reopened = fact.time
                yield fact
            elif isinstance(fact, Cancelled) or (isinstance(fact, Held) and fact.until == FOREVER):
                yield SetupGivenUp(*fact.assumed_stamp)
        for earlier in self._steps[:index]:
            yield from self._records.get(earlier.id, NO_RECORD).state.stops
        overlaps = True
        needed: set[str] = set()  # machines that a step from this one on cannot do without
        for between, later in zip(self._steps[index:], self._steps[index + 1 : self._known], strict=False):
            overlaps = overlaps and between.transfer is not None
            needed |= between.machines.keys() if len(between.machines) == 1 else set()
            for proof in self.entry.step_state(later.id).proofs:
                if proof.kind == "reopened" or (proof.kind == "set_up" and proof.machine not in needed):
                    continue
                units = step.transfer if overlaps and proof.kind == "started" else None
                yield Passed(*proof.assumed_stamp, transfer=units)

    # Listing

    def _list(self, step: Step, state: StepState, old: Operation | None) -> Operation:
        assert self.route is not None
        now = self.draft.state.now
        machine = state.machine or (old.machine if old else next(iter(step.machines)))
        listed = Operation(self.entry.order.id, self.route.id, step.id, machine, now, now, now)
        if state.stage in BEGUN and self._begun == self._index:
            listed = self._as_begun(listed, state, old)
        elif state.stage == SETUP:
            listed = self._in_setup(listed, state, old)
        else:
            return self._as_planned(old or listed, state)
        if step.people or step.setup_people or state.batch is not None:
            listed = self._with_people(listed, step, old)
        if state.stage == SETUP and old is not None and old.end == listed.end:
            listed = replace(listed, released=old.released)
        self.draft.taken_back.pop(key_of(listed), None)
        self.draft.returned.pop(key_of(listed), None)
        if old is not None and old.state == "planned":
            self.draft.unqueue(old)
        return old if old == listed else listed

    def _with_people(self, operation: Operation, step: Step, old: Operation | None) -> Operation:
        """Fill in who attends the operation. Until its work begins, the people for the work are those of the plan."""
        staffing = self._records.get(step.id, NO_RECORD).staffing
        if operation.state == "setup":
            # The attendances before `start` are the setup's and those after it the work's, so the setup must fit.
            if staffing and (delay := max((one.end - operation.start for one in staffing.people), default=0)) > 0:
                operation = replace(operation, start=operation.start + delay, end=operation.end + delay)
            planned = old if old and old.start == operation.start else operation
            return replace(operation, people=setup_and_planned_people(staffing, operation, planned))
        people = within(staffing.people, [(operation.setup_start, operation.end)]) if staffing else ()
        return replace(operation, people=tuple(people))

    def _as_begun(self, operation: Operation, state: StepState, old: Operation | None) -> Operation:
        """List a begun step. Where reports overlap on a machine, it is listed from the end of the work before it."""
        begin, end, running = state.setup_start, state.end, state.stage == RUNNING
        floor, key = self.draft.state, key_of(operation)
        is_unchanged = old is not None and old.state == "done" and state == self.entry.step_state(operation.step)
        if old and is_unchanged and begin <= floor.machines[operation.machine].forgotten_until:
            begin, end = old.setup_start, old.end  # the work that it overlapped may be forgotten by now
        if not floor.shop.machines[operation.machine].unlimited:
            for visit in history.visits_since(floor.machines[operation.machine], begin):
                if visit.key == key or history.is_in_batch(visit, state.batch, state.setup_start):
                    continue
                if state.machine is None and visit.begin < end and (visit.open or end < visit.end):
                    # No report says where or when it ran, so it is put before the work that had the machine.
                    begin = end = min(end, max([visit.begin, *(one.end for one in self._listed[-1:])]))
                elif self._stands(visit) and history.place_of(visit) < (running, end, state.setup_start):
                    begin = max(begin, min(visit.end, end))
        start = min(max(begin, state.start or 0) if state.start is not None else begin, end)
        setup = state.setup if begin < start else 0
        stage = "running" if running else "done"
        return replace(operation, setup_start=begin, start=start, end=end, state=stage, setup=setup, batch=state.batch)

    def _stands(self, visit: Visit) -> bool:
        """Return whether a visit stays on its machine even where other work overlaps it."""
        return visit.reported or (not visit.open and self.draft.is_sealed(visit))

    def _in_setup(self, operation: Operation, state: StepState, old: Operation | None) -> Operation:
        """List a step in its setup.

        Its work begins as planned if the plan has this setup, and otherwise right after it.
        """
        known = replace(operation, setup_start=state.setup_start, state="setup", setup=state.setup, batch=state.batch)
        if old is not None and old.machine == state.machine:
            if old.state == "setup" and old.setup_start == state.setup_start:
                return replace(known, start=old.start, end=old.end)
            if state.heard is None or old.setup_start == state.setup_start:
                planned = self._as_in_the_plan(old)
                if planned.start >= state.setup_start + state.setup:
                    return replace(known, start=planned.start, end=planned.end)
        start = state.setup_start + state.setup
        step = self._steps[self._index]
        quantity = units_to_work(step, state, self.units(state, None))
        return replace(known, start=start, end=start + step.duration(known.machine, quantity))

    def _as_planned(self, old: Operation, state: StepState) -> Operation:
        if old.state == "planned":
            if state.cause in _AWAITS_A_PLAN and state.fact and state.fact.serial == self.draft.state.serial:
                self.draft.unqueue(old)
            return old
        staffing = self._records.get(old.step, NO_RECORD).staffing
        planned = replace(self._as_in_the_plan(old), state="planned", people=staffing.planned if staffing else ())
        resumed = any(isinstance(fact, Started) for fact in self.draft.taken_back.pop(key_of(old), ()))
        just_now = state.fact is not None and state.fact.serial == self.draft.state.serial
        if state.stage not in DONE and (state.cause not in _AWAITS_A_PLAN or (resumed and not just_now)):
            self.draft.returned[key_of(old)] = planned
        return planned

    def _as_in_the_plan(self, old: Operation) -> Operation:
        """Give the operation back its planned times, if it had been assumed to begin later than planned."""
        taken_back = self.draft.taken_back.get(key_of(old), ())
        times = [fact.planned for fact in taken_back if isinstance(fact, STARTS) and fact.planned]
        if not times:
            return old
        setup_start, start = min(times)
        return replace(old, setup_start=setup_start, start=start, end=start + max(old.end - old.start, 0))

    def _finish(self, before: tuple[Operation, ...]) -> None:
        entry, quantities, begun = self.entry, self._quantities, self._begun
        listed = [*self._listed, *before[len(self._listed) :]]
        follows_work = begun < len(self._steps) if begun else self._share is not None
        scrapped = follows_work and not quantities.units(begun)
        cancelled = scrapped or any(isinstance(fact, Cancelled) for fact in entry.facts)
        in_setup = max((place for place, one in enumerate(listed, 1) if one.state == "setup"), default=0)
        planned = listed[begun : max(in_setup, 0 if cancelled else len(before))]
        order = entry.order
        if (ordered := quantities.ordered()) != order.quantity:
            order = replace(order, quantity=ordered)
        self.entry = replace(
            entry,
            order=order,
            begun=tuple(listed[:begun]),
            planned=tuple(planned),
            cancelled=cancelled,
            held_until=_held_until(self.draft, entry),
            lots=quantities.lots(order, self.route, self._records, begun),
            steps=self._records,
            route=self.route.id if self.route and self._records else None,
        )


def awaited_ends(draft: Draft, entry: OrderState, instant: int = FOREVER) -> Iterator[int]:
    """Yield the end of everything known by then that the order's first step waits for. FOREVER means not yet."""
    for name in entry.order.after:
        other = draft.known(name)
        arrived = other.last_set.get("arrived") if other else None
        if other is not None and (arrived is None or arrived.time <= instant):
            yield FOREVER if name in draft.state.orders else end_of(other)
    if (end := split_wait(draft, entry)) is not None:
        yield end


def _held_until(draft: Draft, entry: OrderState) -> int | None:
    last = next((fact for fact in reversed(entry.facts) if isinstance(fact, HOLDS_AND_RELEASES)), None)
    wait = None if entry.begun else split_wait(draft, entry)
    hold = last.until if isinstance(last, Held) else None
    return max((until for until in (hold, wait) if until is not None), default=None)
