"""Begins the planned work that is due and can begin, in the order of time. Each such start is an assumed fact."""

import heapq
from collections import defaultdict
from typing import NamedTuple

from ...model.options import fits_in, is_stopped, quantity_of
from ...model.progress.facts import Started, WorkBegan
from ...model.rules.tools import must_mount
from ...model.schedule import Operation, Service
from ...model.state import Key, Visit
from ...model.timebase import FOREVER
from ..draft import Draft, key_of
from ..rules import blocking, services
from ..rules.people import follow_plan
from ..rules.tools import tools_free_from
from ..rules.upkeep import assets_of
from ..tracing.history import open_visits
from ..tracing.settling import settle
from ..tracing.starts import batch_name
from ..tracing.transitions import STARTABLE
from .readiness import Readiness

_Run = tuple[Operation, ...]
"""One operation, or the members of a batch."""

_Lane = tuple[str, Key | None] | Service
"""Anything that does one thing at a time: a machine, one operation on an unlimited machine, or a planned service."""


class _Start(NamedTuple):
    run: _Run
    setups: tuple[int, ...] | None  # None: the work begins after a setup that is under way


class _Move(NamedTuple):
    time: int
    starts: tuple[_Start, ...] = ()  # several if orders swap their machines
    service_end: int = 0


def play(draft: Draft, since: int) -> None:
    """Assume that all work which is due from that instant until now has begun, as far as the rules allow."""
    late, draft.since = draft.since, draft.state.now  # nothing that is begun here is a reason to take anything back
    _Playback(draft, since, plan_is_stale=draft.state.stale or late < draft.state.now).run()


class _Playback:
    """Finds the next move of each lane, and always makes the earliest of them."""

    def __init__(self, draft: Draft, since: int, *, plan_is_stale: bool) -> None:
        self.draft = draft
        self.now = draft.state.now
        self.assumed = draft.state.progress == "assumed"
        self.readiness = Readiness(draft, since, plan_is_stale=plan_is_stale)
        self.moves: list[tuple[int, int, _Lane, _Move]] = []
        self.pushed = 0
        self.waiting: defaultdict[str, dict[_Lane, None]] = defaultdict(dict)  # by the order that they wait for

    def run(self) -> None:
        shop = self.draft.state.shop
        for name, machine in self.draft.state.machines.items():
            last = machine.visits[-1] if machine.visits else None
            if shop.machines[name].unlimited:
                for operation in self._due(name) if self.assumed else ():
                    self._look_ahead((name, key_of(operation)))
            elif last.end == FOREVER if last and last.open else self.assumed and machine.queue:
                self._look_ahead((name, None))
        for service in self.draft.state.services:
            if service.start < self.now:
                self._look_ahead(service)
        while self.moves:
            self.readiness.clock, _, lane, move = heapq.heappop(self.moves)
            # Another lane may have taken a resource or a material since the move was foreseen.
            if self._next_move(lane) != move or self._make(lane, move):
                self._look_ahead(lane)

    def _look_ahead(self, lane: _Lane) -> None:
        self.readiness.awaited.clear()
        if (move := self._next_move(lane)) is not None:
            self.pushed += 1
            heapq.heappush(self.moves, (move.time, self.pushed, lane, move))
        for name in self.readiness.awaited:
            self.waiting[name][lane] = None

    def _make(self, lane: _Lane, move: _Move) -> bool:
        """Record the move's facts, and return whether any of its operations has changed its state."""
        draft, operations = self.draft, [operation for start in move.starts for operation in start.run]
        if isinstance(lane, Service):
            services.begin_service(draft, lane, (move.time, move.service_end))
        for start in move.starts:
            self._assume(start, move.time)
        settle(draft)
        for name in (*(operation.order for operation in operations), ""):
            for waiting in self.waiting.pop(name, ()):
                self._look_ahead(waiting)
        for start in move.starts[1:]:
            self._look_ahead((start.run[0].machine, None))
        return any((now := draft.find(key_of(one))) is None or now.state != one.state for one in operations)

    def _assume(self, start: _Start, time: int) -> None:
        draft, first, batch = self.draft, start.run[0], None
        if draft.state.shop.machines[first.machine].batch is not None:
            batch = first.batch or batch_name(key_of(first), time)
        has_setup = start.setups is not None and any(start.setups)
        follow_plan(draft, start.run, time, setup=has_setup)
        for place, operation in enumerate(start.run):
            due = operation.start if start.setups is None else operation.setup_start
            planned = None if time == due else (operation.setup_start, operation.start)
            stamp, key = draft.assumed_at(time), key_of(operation)
            if start.setups is None:
                draft.add_fact(key, WorkBegan(*stamp, planned=planned))
            else:
                setup = start.setups[place]
                fact = Started(*stamp, machine=first.machine, batch=batch, setup=setup, planned=planned, place=place)
                draft.add_fact(key, fact)

    def _next_move(self, lane: _Lane) -> _Move | None:
        if isinstance(lane, Service):
            return self._begin_service(lane)
        name, key = lane
        if key is not None:
            operation = self.draft.find(key)
            return self._begin((operation,), -FOREVER) if operation and self._can_be_next(operation, name) else None
        machine = self.draft.state.machines[name]
        if holding := list(open_visits(machine)):
            return self._begin_work(holding)
        run = self._head(name) if self.assumed else ()
        if not run:
            return None
        if not machine.blockers or (released := blocking.free_from(self.draft.state, name)) < FOREVER:
            return self._begin(run, max(self._last_end(name), released if machine.blockers else -FOREVER))
        self.readiness.awaited += blocking.awaited_orders(self.draft.state, name)
        return self._swap(run)

    def _last_end(self, machine: str) -> int:
        visits = self.draft.state.machines[machine].visits
        return (FOREVER if visits[-1].open else visits[-1].end) if visits else -FOREVER

    def _due(self, machine: str) -> list[Operation]:
        due = []
        for key in self.draft.state.machines[machine].queue:
            operation = self.draft.find(key)
            if operation is not None and operation.state == "planned" and operation.machine == machine:
                if operation.setup_start > self.now:
                    break
                due.append(operation)
        return due

    def _head(self, machine: str) -> tuple[Operation, ...]:
        """Return the first operation in the queue that can ever begin, with the rest of its batch, if it is due."""
        capacity, load = self.draft.state.shop.machines[machine].batch, 0.0
        run: list[Operation] = []
        for key in self.draft.state.machines[machine].queue:
            operation = self.draft.find(key)
            if operation is None or operation.state != "planned" or operation.machine != machine:
                continue
            if operation.setup_start > self.now or (
                run and (operation.batch is None or operation.batch != run[0].batch)
            ):
                break
            if not self._can_be_next(operation, machine):
                continue
            if capacity is None:
                return (operation,)
            step = self.draft.step(operation)
            size = step.size * quantity_of(self.draft.entry(operation.order), step)
            if fits_in(capacity, load + size):
                run.append(operation)
                load += size
        return tuple(run)

    def _can_be_next(self, operation: Operation, machine: str) -> bool:
        """Return whether it is planned here, its order is not stopped, and its earlier steps are still planned."""
        state = self.draft.state
        entry = self.draft.entry(operation.order)
        if operation.state != "planned" or operation.machine != machine:
            return False
        if entry.step_state(operation.step).stage not in STARTABLE:
            return False
        if not self.readiness.plan_is_stale:
            return True
        for earlier in entry.planned[: entry.planned.index(operation)]:
            known = state.machines[earlier.machine]
            if known.outage is not None and known.outage[1] >= FOREVER:
                return False
            if earlier.state == "planned" and key_of(earlier) not in known.queue:
                return False
        return not is_stopped(entry)

    def _begin(self, run: _Run, free: int) -> _Move | None:
        """Find when a run begins, with its setup, on a machine that the work before it has left by `free`."""
        state, machine = self.draft.state, run[0].machine
        steps, family = [self.draft.step(operation) for operation in run], state.machines[machine].family
        mounts = [False] * len(run)
        if assets := assets_of(state.shop, machine, steps):
            self.readiness.awaited.append("")
            if services.needs_service_first(self.draft, run, plan_is_stale=self.readiness.plan_is_stale):
                return None
            serviced = (service.end for service in state.machines[machine].upkeep.services)
            earliest = max(free, self.readiness.clock, run[0].setup_start, *serviced)
            free = tools_free_from(state, [asset.resource for asset in assets if asset.resource], earliest)
            mounts = [must_mount(state, state.shop.mounted_tools(step), machine) for step in steps]
        setups = tuple(state.shop.setup_time(machine, family, *pair) for pair in zip(steps, mounts, strict=True))
        time = self.readiness.setup_start(run, free, max(setups)) if any(setups) else self.readiness.start(run, free)
        return None if time is None else _Move(time, (_Start(run, setups),))

    def _swap(self, run: _Run) -> _Move | None:
        """Find the instant at which orders that block each other's next machines all move on at once."""
        state, runs = self.draft.state, {run[0].machine: run}
        todo, leaving = [run[0].machine], set()
        while todo:
            machine = todo.pop()
            for name in blocking.awaited_orders(state, machine):
                following = self.draft.entry(name).planned[:1]
                if not following or not blocking.frees_at_start(state, machine, name):
                    return None
                if (target := following[0].machine) not in runs:
                    runs[target] = self._head(target)
                    todo.append(target)
                if following[0] not in runs[target] or state.shop.machines[target].unlimited:
                    return None
                leaving.add(name)
        if leaving.isdisjoint(operation.order for operation in run):
            return None  # a chain and no cycle: the others move first
        time = max(max(self._last_end(name), blocking.free_from(state, name, leaving)) for name in runs)
        while True:
            moves = [move for each in runs.values() if (move := self._begin(each, time))]
            if len(moves) < len(runs) or any(any(move.starts[0].setups or ()) for move in moves):
                return None
            if all(move.time == time for move in moves):
                return _Move(time, tuple(move.starts[0] for move in moves))
            time = max(move.time for move in moves)

    def _begin_work(self, holding: list[Visit]) -> _Move | None:
        found = (self.draft.find(visit.key) for visit in reversed(holding))
        run = tuple(operation for operation in found if operation and operation.state == "setup")
        time = self.readiness.start(run, -FOREVER) if run else None
        return None if time is None else _Move(time, (_Start(run, None),))

    def _begin_service(self, service: Service) -> _Move | None:
        """Find when a planned service begins: after all the work that the plan has before it."""
        state, asset = self.draft.state, services.asset_of(service)
        if service not in state.services:
            return None
        self.readiness.awaited.append("")
        for machine in [service.machine] if service.machine else state.machines:
            for operation in (one for one in self._due(machine) if services.comes_before(one, service)):
                uses_it = asset in assets_of(state.shop, machine, [self.draft.step(operation)])
                if uses_it and self._can_be_next(operation, machine):
                    return None
        span = services.first_span(state, service, self.readiness.clock)
        return None if span is None or span[0] >= self.now else _Move(span[0], service_end=span[1])
