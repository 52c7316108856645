"""Finds the planned operations that are frozen: those that are due and can keep their place, and all they wait for."""

from collections import Counter, defaultdict
from collections.abc import Sequence, Set
from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import compress

from retakt.shop.model.factory import Step
from retakt.shop.model.options import Work, step_of
from retakt.shop.model.schedule import Operation

from ..problem import NONE
from .remaining import Lessons, Remaining
from .rows.open_order import FixedWork, OpenOrder, Turn, turn_of
from .shortage import freeze_edge, supply

_ROUNDING = 1e-9


def with_frozen_work(remaining: Remaining, lessons: Lessons) -> Remaining:
    """Return the remaining work with `frozen` filled in: the setups under way, and the work in the freeze window.

    Of the work that takes a `thawed` material, only setups under way are frozen. Of the `unfrozen` orders, nothing is.
    """
    edge = freeze_edge(remaining.state)
    last_due = {
        name: max(index for index, operation in enumerate(order.entry.planned) if _is_due(operation, edge))
        for name, order in remaining.to_plan.items()
        if order.first_setup < edge
    }
    if not last_due:
        return remaining
    kept = _Walk(remaining, last_due, lessons).kept()
    operations = [operation for operation, _ in kept]
    frozen = with_all_they_wait_for(remaining, operations, [_is_due(operation, edge) for operation in operations])
    return replace(remaining, frozen=list(compress(kept, frozen)))


def unfreeze(remaining: Remaining, culprits: Set[str], lessons: Lessons) -> None:
    """Freeze less in the next attempt: not the `culprits`, or else only orders in setup, or else nothing."""
    frozen = {operation.order for operation, _ in remaining.frozen} - lessons.unfrozen
    in_setup = {operation.order for operation, _ in remaining.frozen if operation.state == "setup"}
    names = (frozen & culprits) or frozen - in_setup
    lessons.unfrozen |= names
    lessons.freezing = bool(names)


def _is_due(operation: Operation, edge: int) -> bool:
    return operation.state == "setup" or operation.setup_start < edge


def run_together(one: Operation, other: Operation) -> bool:
    """Tell whether two planned operations are in one batch. All that are in setup on one machine are."""
    if one.machine != other.machine or one.state != other.state:
        return False
    return one.state == "setup" or (one.batch is not None and one.batch == other.batch)


class _Walk:
    """Visits the plan's operations in order of time. Times may be stale, so none comes before what it waits for."""

    def __init__(self, remaining: Remaining, last_due: dict[str, int], lessons: Lessons) -> None:
        self.state, self.orders, self.last_due = remaining.state, remaining.to_plan, last_due
        self.machines, self.thawed, self.unfrozen = remaining.live.numbering.machines, lessons.thawed, lessons.unfrozen
        setups = [op for name in last_due for op in self.orders[name].entry.planned if op.state == "setup"]
        self.preparing = Counter(op.machine for op in setups)  # the members of each setup
        self.mounted_on = {tool: op.machine for op in setups for tool in self._tools(op)}
        self.gathered: defaultdict[str, list[Turn]] = defaultdict(list)  # by machine: those that have been reached
        self.behind_setup: defaultdict[str, list[Turn]] = defaultdict(list)  # by machine
        self.awaited = {
            name: awaited
            for name, order in self.orders.items()
            if order.waits_for and (awaited := self.orders.keys() & order.waits_for)
        }
        self.dependants: defaultdict[str, list[str]] = defaultdict(list)
        for name, others in self.awaited.items():
            for other in others:
                self.dependants[other].append(name)
        self.reached = [order.front for name, order in self.orders.items() if order.front and name not in self.awaited]
        heapify(self.reached)
        self.stock = supply(self.state, remaining.running) if self.state.materials else {}

    def kept(self) -> list[FixedWork]:
        """Return the operations that can keep their machine and place, up to the last one that is due."""
        kept: list[FixedWork] = []
        while self.last_due and (self.reached or self.preparing):
            run = self._next_run() if self.reached else self._break_a_deadlock()
            for turn in run:
                *_, name, index = turn
                work = self._if_keepable(self._operation(turn), index)
                if work is None or index >= self.last_due.get(name, index + 1):
                    self.last_due.pop(name, None)
                if work is not None:
                    kept.append(work)
                    self._reach(name, index + 1)
        return kept

    def _operation(self, turn: Turn) -> Operation:
        return self.orders[turn[-2]].entry.planned[turn[-1]]

    def _step(self, operation: Operation) -> Step:
        return step_of(self.orders[operation.order].entry.order, operation)

    def _tools(self, operation: Operation) -> list[str]:
        return self.state.shop.mounted_tools(self._step(operation))

    def _setup_ahead(self, operation: Operation) -> str | None:
        """Return the machine of a setup under way that has the operation's machine, or else one of its tools."""
        tools = self._tools(operation) if self.mounted_on and operation.state != "setup" else ()
        machines = operation.machine, *(self.mounted_on[tool] for tool in tools if tool in self.mounted_on)
        return next((machine for machine in machines if machine in self.preparing), None)

    def _next_run(self) -> list[Turn]:
        """Return the next operation or batch, or an empty list if it must wait or its setup has been given up."""
        operation = self._operation(turn := heappop(self.reached))
        if (machine := self._setup_ahead(operation)) is not None:
            (self.gathered if operation.state == "setup" else self.behind_setup)[machine].append(turn)
            if operation.state != "setup":
                self._gather_ready(machine)
            return self._end_setup(machine) if len(self.gathered[machine]) == self.preparing[machine] else []
        if operation.state == "setup":
            self.last_due.pop(operation.order, None)
            return []
        run = [turn]
        while self.reached and run_together(operation, self._operation(self.reached[0])):
            run.append(heappop(self.reached))
        return run

    def _gather_ready(self, machine: str) -> None:
        """Visit early a setup that waits for nothing, so that the work behind it keeps its place elsewhere."""
        for turn in list(self.reached):
            operation = self._operation(turn)
            if operation.machine != machine or operation.state != "setup":
                continue
            if not self._step(operation).consumes:
                self.reached.remove(turn)
                self.gathered[machine].append(turn)
        heapify(self.reached)

    def _break_a_deadlock(self) -> list[Turn]:
        """End one setup with the members reached so far.

        It is needed when all setups wait for work that lost its place.
        """
        stuck = sorted(self.preparing)
        return self._end_setup(max(stuck, key=lambda name: (bool(self.gathered[name]), name in self.behind_setup)))

    def _end_setup(self, machine: str) -> list[Turn]:
        del self.preparing[machine]
        for turn in self.behind_setup.pop(machine, ()):
            heappush(self.reached, turn)
        return self.gathered.pop(machine, [])

    def _if_keepable(self, operation: Operation, index: int) -> FixedWork | None:
        order = self.orders[operation.order]
        candidate = next((each for each in order.choices.candidates if each.route.id == operation.route), None)
        if candidate is None or index >= len(candidate.steps) or candidate.steps[index].id != operation.step:
            return None
        if operation.order in self.unfrozen or order.choices.scope.first not in (None, operation.route):
            return None
        if (work := candidate.work[index]).option(self.machines.get(operation.machine, NONE)) is None:
            return None
        stays = operation.state == "setup" or (
            self.thawed.isdisjoint(work.lot.consumes) and not _was_put_off(order, operation)
        )
        return (
            FixedWork(operation, candidate.steps[index]) if stays and self._takes_stock(operation, work.lot) else None
        )

    def _takes_stock(self, operation: Operation, work: Work) -> bool:
        """Take the work's materials from the stock, or return False if one is missing.

        A setup under way may count on any receipt, and other work only on those that arrive by its start.
        """
        for name, amount in work.consumes.items():
            later = sum(each.quantity for each in self.state.receipts(name) if each.at > operation.start)
            if amount * (1 - _ROUNDING) > self.stock[name] - later * (operation.state != "setup"):
                return False
        for sign, amounts in ((-1, work.consumes), (1, work.produces)):
            for name, amount in amounts.items():
                self.stock[name] += sign * amount
        return True

    def _reach(self, name: str, index: int) -> None:
        order = self.orders[name]
        planned = order.entry.planned
        if index < len(planned):
            heappush(self.reached, turn_of(planned[index], index))
        elif planned and len(order.begun) + index == len(order.entry.order.route(planned[0].route).steps):
            for other in self.dependants[name]:
                self.awaited[other].remove(name)
                if not self.awaited[other]:
                    self._reach(other, 0)


def _was_put_off(order: OpenOrder, operation: Operation) -> bool:
    """Tell whether a hold, a later release or a pin has moved the operation away from its planned start."""
    entry, pin = order.entry, order.entry.pins.get(operation.step)
    if pin is not None and pin.start is not None and pin.start != operation.start:
        return True
    waits = (entry.held_until, None if order.begun else entry.order.release)
    return any(until is not None and until > operation.start for until in waits)


def with_all_they_wait_for(remaining: Remaining, operations: Sequence[Operation], wanted: list[bool]) -> list[bool]:
    """Return, for each operation, whether it is wanted, shares a batch with a wanted one, or must come before one.

    That is the earlier work of their orders, machines and mounted tools, that which makes their materials, and that
    which releases their machines. Each operation is listed after those that it waits for.
    """
    orders, machines, materials, tools = set[str](), set[str](), set[str](), set[str]()
    shop, releases, runs = remaining.state.shop, _released_machines(remaining, operations), list[list[int]]()
    for index, operation in enumerate(operations):
        may_swap = index in releases and index - 1 in releases and operation.start == operations[index - 1].start
        if may_swap or (runs and run_together(operation, operations[index - 1])):
            runs[-1].append(index)
        else:
            runs.append([index])
    marked = [False] * len(operations)
    for run in reversed(runs):
        members = [remaining.orders[operations[at].order] for at in run]
        steps = [step_of(order.entry.order, operations[at]) for order, at in zip(members, run, strict=True)]
        is_awaited = any(operations[at].machine in machines or releases.get(at) in machines for at in run) or any(
            not (materials.isdisjoint(step.produces) and tools.isdisjoint(step.needs | step.setup_needs))
            for step in steps
        )
        if is_awaited or any(wanted[at] or operations[at].order in orders for at in run):
            for at, order, step in zip(run, members, steps, strict=True):
                marked[at] = True
                orders.update((operations[at].order, *order.waits_for))
                materials.update(step.consumes)
                tools.update(shop.mounted_tools(step))
                if not shop.machines[operations[at].machine].unlimited:
                    machines.add(operations[at].machine)
    return marked


def _released_machines(remaining: Remaining, operations: Sequence[Operation]) -> dict[int, str]:
    """Return the machine that each operation releases, by its place in the list."""
    held = {name: occupant.operation.machine for occupant in remaining.occupants for name in occupant.releasers}
    releases = {}
    for index, operation in enumerate(operations):
        if operation.order in held:
            releases[index] = held.pop(operation.order)
        if step_of(remaining.orders[operation.order].entry.order, operation).blocks:
            held[operation.order] = operation.machine
    return releases
