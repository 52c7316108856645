"""From the floor state to a problem, and from its solution to a schedule."""

from dataclasses import dataclass
from itertools import accumulate
from operator import attrgetter, itemgetter

import numpy as np
from msgspec.structs import replace

from retakt.shop.insight.outlook import order_outlooks
from retakt.shop.measures.changes import describe_changes
from retakt.shop.model.account import with_units
from retakt.shop.model.schedule import Operation, Phase, Schedule, Unscheduled
from retakt.shop.model.state import State

from ..problem import Problem, Scored
from .arrays import Encoded, encode
from .decoding import decode
from .figures import Figures
from .live import LivePlan
from .remaining import Lessons, Remaining, find_remaining

_SPAN = attrgetter("start", "end")


@dataclass(frozen=True)
class Backlog:
    """A problem, with all that is needed to turn its solution into a schedule."""

    remaining: Remaining
    encoded: Encoded

    @property
    def state(self) -> State:
        """The floor that it was made from."""
        return self.remaining.state

    @property
    def problem(self) -> Problem:
        """What is left to decide."""
        return self.encoded.problem

    def schedule(self, scored: Scored, phase: Phase, describe: bool = True) -> Schedule:
        """The work that has begun, the frozen work, then the solution's. `describe` adds `changes` and `orders`."""
        state, remaining = self.state, self.remaining
        decoded = decode(remaining, self.encoded, scored.solution)
        figures = Figures(remaining, self.encoded, decoded)
        objective = figures.objective()
        schedule = Schedule(
            shop=state.shop.name,
            timebase=state.shop.timebase,
            now=state.now,
            operations=self._with_units([*self._fixed_rows(figures), *decoded.operations]),
            unscheduled=tuple(Unscheduled(name, reason) for name, reason in remaining.unscheduled.items()),
            violations=figures.violations(scored.score),
            objective=replace(objective, total=_plain(objective.total)),
            version=state.version + 1,
            phase=phase,
            last_event=state.last_event,
            order_meta={name: entry.order.meta for name, entry in state.orders.items() if entry.order.meta is not None},
        )
        if not describe:
            return schedule
        places = dict(zip(state.orders, range(len(state.orders)), strict=True))
        order = np.array([places[name] for name in remaining.to_plan], np.int64)[
            self.problem.tasks["order"][decoded.tasks]
        ]
        outlooks = order_outlooks(state, schedule, decoded.columns | {"order": order})
        changes = figures.changes() if state.withdrawn is None else describe_changes(state, schedule)
        return replace(schedule, changes=changes, orders=outlooks)

    def _with_units(self, rows: list[Operation]) -> tuple[Operation, ...]:
        entries = {name: order.entry for name, order in self.remaining.orders.items() if not order.has_units}
        return tuple([with_units(entries[row.order], row) if row.order in entries else row for row in rows])

    def _fixed_rows(self, figures: Figures) -> list[Operation]:
        """Each names the route that its order ends on, which may have changed since it began."""
        # An earlier step may be known to start later than the next, and must still be listed before it.
        timed = [
            row
            for entry in self.state.orders.values()
            if entry.begun
            for row in zip(accumulate(map(_SPAN, entry.begun), max), entry.begun, strict=True)
        ]
        rows = [operation for _, operation in sorted(timed, key=itemgetter(0))]
        rows += [operation for operation, _ in self.remaining.frozen]
        routes = {name: figures.last_step(name).route for name in {row.order for row in rows}}
        return [row if row.route == routes[row.order] else replace(row, route=routes[row.order]) for row in rows]


def build_problem(state: State) -> Backlog:
    """All work that has not begun, with nothing frozen: enough to tell what kind of problem a shop is."""
    remaining = find_remaining(state, LivePlan(), Lessons())
    return Backlog(remaining, encode(remaining))


def _plain(number: float) -> float:
    rounded = round(float(number), 6)
    return int(rounded) if rounded.is_integer() else rounded
