"""Finds when planned work can begin on the floor as it now is."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

from ...model.options import duration, is_stopped, passed_on, transfer_of, work_to_plan
from ...model.progress.facts import HOLDS_AND_RELEASES, Held
from ...model.resources import Usage, first_slot
from ...model.schedule import Operation
from ...model.state import OrderState
from ...model.timebase import FOREVER, Span
from ...model.working_time import WorkingTime, step_time
from ..draft import Draft, end_of, key_of
from ..rules.people import first_staffed
from ..rules.stock import movements
from ..tracing.history import after_working, visits_since
from ..tracing.order_trace import awaited_ends
from .holders import Holders, most_needed

_Run = tuple[Operation, ...]
_TOLERANCE = 1e-6
_NO_USAGE = Usage()


class Readiness:
    """Finds starts between `clock` and now. None means that there is none, and `awaited` names the orders in the way.

    Unless `plan_is_stale`, the plan is known to be feasible, so its materials and overlaps are not checked again.
    """

    def __init__(self, draft: Draft, clock: int, *, plan_is_stale: bool) -> None:
        self.draft, self.clock, self.plan_is_stale = draft, clock, plan_is_stale
        self.awaited: list[str] = []  # "": any order, for what it may produce
        self._holders = Holders(draft)

    def setup_start(self, run: _Run, free: int, setup: int) -> int | None:
        """Find when the setup of an operation or a batch can begin, on a machine that is free from `free` on."""
        state, machine = self.draft.state, run[0].machine
        earliest = max(self.clock, free, *(operation.setup_start for operation in run))
        if not state.shop.setup_table(machine).anticipatory:
            earliest = max(earliest, *map(self._ready, run))
            earliest = self._after_holds(run, earliest)
        needs = most_needed(self.draft.step(operation).setup_needs for operation in run)
        working, latest = step_time(state, machine, needs), state.now - 1
        while (start := self._slot(working, (earliest, latest), setup, True, needs)) is not None:
            if (staffed := first_staffed(self.draft, run, (start, latest), setup, setup=True)) in (None, start):
                return staffed
            earliest = staffed
        return None

    def start(self, run: _Run, free: int) -> int | None:
        """Find when the work of an operation or a batch can begin, on a machine that is free from `free` on."""
        state, first = self.draft.state, run[0]
        earliest = max(self.clock, free, *(operation.start for operation in run))
        if earliest > state.now or (earliest := max(earliest, *map(self._ready, run))) > state.now:
            return None
        steps = [(self.draft.entry(operation.order), self.draft.step(operation)) for operation in run]
        if first.state == "setup":
            hours = step_time(state, first.machine, most_needed(step.setup_needs for _, step in steps))
            hours = hours.without(self.draft.waits(key_of(first)))
            earliest = max(earliest, after_working(hours, first.setup_start, first.setup))
        pins = (entry.pins[step.id].start for entry, step in steps if step.id in entry.pins)
        earliest = max([earliest, *(start for start in pins if start is not None)])
        needs = most_needed(step.needs for _, step in steps)
        working = step_time(state, first.machine, needs)
        work = max(duration(state, entry.order, step, first.machine) for entry, step in steps)
        if self.plan_is_stale:
            earliest = max(
                earliest,
                self._start_with_enough_stock(run),
                *(self._start_with_enough_parts(one, working, work, earliest) for one in run),
            )
        latest, interruptible = state.now - (work > 0), all(step.interruptible for _, step in steps)
        while (start := self._slot(working, (earliest, latest), work, interruptible, needs)) is not None:
            earliest = self._after_holds(run, start)
            if (staffed := first_staffed(self.draft, run, (earliest, latest), work, setup=False)) in (None, start):
                return staffed
            earliest = staffed
        return None

    def _slot(self, working: WorkingTime, starts: Span, work: int, unbroken: bool, needs: dict[str, int]) -> int | None:
        if starts[0] > starts[1]:
            return None
        usage = self._holders.usage(self.clock) if needs else _NO_USAGE
        span = first_slot(self.draft.state, working, starts, work, unbroken, needs, usage)
        return None if span is None else span[0]

    def _ready(self, operation: Operation) -> int:
        """Return when the order is ready for the operation, apart from any hold. FOREVER means not yet."""
        entry, state = self.draft.entry(operation.order), self.draft.state
        ready = FOREVER
        if is_stopped(entry):
            return FOREVER
        if entry.planned[0].step == operation.step and not entry.begun:
            release = entry.order.release
            ready = max([-FOREVER if release is None else release, *awaited_ends(self.draft, entry)])
        elif entry.planned[0].step == operation.step:
            before = entry.begun[-1]
            step = self.draft.step(before)
            whole = state.shop.machines[operation.machine].batch is not None
            if not whole and transfer_of(state, entry, step, before.machine) is not None:
                ready = passed_on(state, entry, before) + step.lag
            elif not entry.running:
                ready = max(before.end + step.lag, end_of(entry))
        if ready == FOREVER:
            self.awaited += (operation.order, *(() if entry.begun else entry.order.after))
        return ready

    def _after_holds(self, run: _Run, instant: int) -> int:
        for begin, end in sorted(hold for operation in run for hold in _holds(self.draft.entry(operation.order))):
            instant = end if begin <= instant < end else instant
        return instant

    def _start_with_enough_parts(self, operation: Operation, working: WorkingTime, work: int, earliest: int) -> int:
        """Find the first start at which it would not run out of the parts that the step before it passes on."""
        entry, state = self.draft.entry(operation.order), self.draft.state
        if not entry.begun:
            return earliest
        before, machine = entry.begun[-1], operation.machine
        if (units := transfer_of(state, entry, self.draft.step(before), before.machine)) is None:
            return earliest
        last = before.end + self.draft.step(before).lag
        ahead = max(work - self.draft.step(operation).unit_time(machine, units, state.machines[machine].speed), 0)
        starts = range(earliest, max(earliest, last))
        return earliest + bisect_left(starts, True, key=lambda start: working.worked(start, last) <= ahead)

    def _start_with_enough_stock(self, run: _Run) -> int:
        """Find when there is enough stock. The stock is as of now, so what arrived after `clock` is taken off again."""
        state, ready = self.draft.state, self.clock
        wanted: dict[str, float] = {}
        for operation in run:
            if (step := self.draft.step(operation)).consumes:
                work = work_to_plan(state, self.draft.entry(operation.order), step, operation.machine)
                wanted |= {name: wanted.get(name, 0) + amount for name, amount in work.consumes.items()}
        for name, amount in wanted.items():
            spare = state.materials[name].stock - amount + _TOLERANCE
            if spare < 0:
                self.awaited.append("")
                return FOREVER
            for time, quantity in sorted(self._deliveries(name), reverse=True):
                if (spare := spare - quantity) < 0:
                    self.awaited.append("")
                    ready = max(ready, time)
                    break
        return ready

    def _deliveries(self, material: str) -> Iterator[tuple[int, float]]:
        state = self.draft.state
        receipts = state.materials[material].receipts
        yield from ((receipt.at, receipt.quantity) for receipt in receipts if self.clock < receipt.at <= state.now)
        recent = (visit.key[0] for machine in state.machines.values() for visit in visits_since(machine, self.clock))
        for entry in filter(None, map(self.draft.known, dict.fromkeys(recent))):
            given = (one for one in movements(entry) if one.material == material and one.amount > 0)
            yield from ((one.fact.time, one.amount) for one in given if one.fact.time > self.clock)


def _holds(entry: OrderState) -> Iterator[Span]:
    facts = [fact for fact in entry.facts if isinstance(fact, HOLDS_AND_RELEASES)]
    for fact, following in pairwise([*facts, None]):
        if isinstance(fact, Held):
            yield fact.time, fact.until if following is None else min(fact.until, following.time)
