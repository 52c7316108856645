"""Tracks the resources that begun work holds while the plan is played forward."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator

from ...model.resources import Usage, Use
from ...model.schedule import Operation
from ...model.state import Visit
from ...model.working_time import step_time
from ..draft import Draft, key_of
from ..tracing.history import after_working, visits_since


class Holders:
    """Keeps the usage up to date by reading again only the machines whose work has changed or ended."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._usage = draft, Usage()
        self._uses: dict[str, list[Use]] = {}  # by machine
        self._machines_of: defaultdict[str, set[str]] = defaultdict(set)  # by order: those that it was seen on
        self._endings: list[tuple[int, str]] = []  # a heap of the ends of visits that were counted, with their machines

    def usage(self, clock: int) -> Usage:
        """Return what begun work holds at that instant or later. The instant may never go back between calls."""
        draft = self._draft
        changed = set(draft.edited_machines if self._uses else draft.state.machines)
        changed.update(*(self._machines_of.pop(order, ()) for order in draft.edited_orders))
        while self._endings and self._endings[0][0] <= clock:
            changed.add(heapq.heappop(self._endings)[1])
        draft.edited_machines.clear()
        draft.edited_orders.clear()
        for machine in changed:
            self._read(machine, clock)
        return self._usage

    def _read(self, machine: str, clock: int) -> None:
        visits = list(visits_since(self._draft.state.machines[machine], clock + 1))
        for visit in visits:
            self._machines_of[visit.key[0]].add(machine)
        if ends := [visit.end for visit in visits if not visit.open]:
            heapq.heappush(self._endings, (min(ends), machine))
        for use in self._uses.get(machine, ()):
            self._usage.remove(use)
        self._uses[machine] = list(_uses(self._draft, machine, visits))
        for use in self._uses[machine]:
            self._usage.add(use)


def _uses(draft: Draft, machine: str, visits: list[Visit]) -> Iterator[Use]:
    runs: dict[object, list[Operation]] = {}
    for visit in visits:
        if (operation := draft.find(visit.key)) and operation.state != "planned":
            runs.setdefault((visit.batch, visit.begin) if visit.batch else visit.key, []).append(operation)
    for run in runs.values():
        first, steps = run[0], [draft.step(operation) for operation in run]
        needs = most_needed(step.setup_needs if first.state == "setup" else step.needs for step in steps)
        end = first.end + (first.state == "running" and first.end == draft.state.now)
        if first.state == "setup" and needs:
            hours = step_time(draft.state, machine, needs).without(draft.waits(key_of(first)))
            end = after_working(hours, first.setup_start, first.setup)
        yield from (Use(resource, units, end) for resource, units in needs.items())


def most_needed(needs: Iterable[dict[str, int]]) -> dict[str, int]:
    """Find, for each resource, the most that any member of a batch needs."""
    most: dict[str, int] = {}
    for each in needs:
        most |= {name: max(units, most.get(name, 0)) for name, units in each.items()}
    return most
