"""Divides each operation's time, from being ready to its end, into queue, pauses, setup and work."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from ..model.schedule import Service
from ..model.working_time import duty_time, working_time
from .columns import LANE, Columns, Cover, Whole
from .holds import resource_holds
from .hours import Hours, cover_of, occupancy, unlimited
from .obstacles import MOST_NAMED, Delays, Details, MachineUse, ObstaclesOf, Share, Stage, blamed
from .rules import machine_uses
from .rules.blocking import keeps_machine
from .rules.people import Attendances, PeopleObstacles
from .rules.tools import ToolObstacles


class AtMachine:
    """The shares of the time from `ready` to each row's end. `begin` is when its work starts, or `ready` if later.

    With `rough`, a step that needs people or a resource and waits at a free machine is taken to wait for them.
    """

    def __init__(self, columns: Columns, services: Sequence[Service], ready: Whole, begin: Whole, rough: bool) -> None:
        self._columns, self._services, self._rough = columns, services, rough
        self._ready, self._begin = ready, begin
        self._machines = list(columns.state.shop.machines)
        self._hours = Hours(columns)
        self._attendances = Attendances(columns) if columns.state.shop.people else None

    def shares(self, wanted: NDArray[np.bool_]) -> Iterator[Share]:
        """Yield the shares. People and tools are looked into only for the `wanted` rows."""
        columns, hours, machine = self._columns, self._hours, self._columns.machine
        # These names without an underscore are instants on the machine's working clock.
        ready, begin, reach = (hours.worked(machine, at) for at in (self._ready, self._begin, columns.reach))
        taken, left = occupancy(columns, hours)
        pauses, set_up, attended_until = self._attended(taken + columns.setup)
        in_setup, in_work = (self._time_in(pauses, stage) for stage in (Stage.IN_SETUP, Stage.IN_WORK))
        absent = self._crew_absent(attended_until, reach)
        yield Share("work", reach - begin - in_work - absent)
        turn, set_up = np.clip(taken, ready, begin), np.clip(set_up, ready, begin)
        yield Share("setup", set_up - turn - in_setup)
        idle = begin - set_up + turn - ready + in_setup + in_work
        uses = machine_uses(columns, self._services)
        if any(use.order is not None for use in uses):
            turn, set_up = (np.where(keeps_machine(columns), ready, at) for at in (turn, set_up))
        spans, in_the_way = [(machine, taken, left)], np.zeros_like(idle)
        for use in (None, *uses):
            if use:
                spans.append((use.machine, hours.worked(use.machine, use.begin), hours.worked(use.machine, use.end)))
            busy = cover_of(spans)
            more = self._within(busy, ready, turn) - in_the_way
            in_the_way += more
            yield Share(use.cause if use else "queue", more, partial(self._ahead, use, spans[-1], ready, turn))
        idle -= in_the_way
        paused = columns.reach - self._ready - (reach - ready)
        for cause, seconds in hours.pauses(machine, self._ready, columns.reach, paused).items():
            yield Share(cause, seconds, self._on_machine)
        yield Share("closed", absent, self._off_duty)
        for share in () if self._rough else self._obstacles(wanted & (idle > 0), pauses, set_up, busy):
            idle = idle - share.seconds
            yield share
        bound = np.zeros_like(idle)
        rows = self._maybe_bound(np.flatnonzero(idle).tolist())
        bound[rows] = idle[rows]
        yield Share("resource", bound) if self._rough else Share("idle", bound, self._why_idle)
        yield Share("idle", idle - bound)

    def _attended(self, set_up: Whole) -> tuple[Delays, Whole, Whole]:
        """Give the pauses for want of people, when each setup is done, and until when each row's work is attended."""
        columns = self._columns
        if self._attendances is None:
            return Delays(*np.zeros((4, 0), np.int64)), set_up, self._begin
        (row, stage, begin, end), attendance_end = self._attendances.before_each()
        in_setup, setup_end, until = stage == Stage.IN_SETUP, columns.setup_start.copy(), self._begin.copy()
        np.maximum.at(setup_end, row[in_setup], attendance_end[in_setup])
        np.maximum.at(until, row, attendance_end)
        set_up = np.where(setup_end > columns.setup_start, self._hours.worked(columns.machine, setup_end), set_up)
        begin = np.maximum(begin, self._ready[row])
        return (
            Delays(*(each[begin < end] for each in (row, stage, begin, end))),
            set_up,
            np.minimum(until, columns.reach),
        )

    def _time_in(self, pauses: Delays, stage: Stage) -> Whole:
        """Add up for each row its machine's working time within its pauses at one stage."""
        machine, worked = self._columns.machine[pauses.row], self._hours.worked
        seconds = (worked(machine, pauses.end) - worked(machine, pauses.begin)) * (pauses.stage == stage)
        return np.bincount(pauses.row, seconds, len(self._columns)).astype(np.int64)

    def _crew_absent(self, since: Whole, reach: Whole) -> Whole:
        """Give the machine's working time from `since` to each row's end in which a resource that it needs is out."""
        columns, state, absent = self._columns, self._columns.state, np.zeros_like(reach)
        if out := {
            name for name, one in state.shop.resources.items() if one.calendar or state.resources[name].downtime
        }:
            rows = [row for row, step in enumerate(columns.steps) if step.needs and not out.isdisjoint(step.needs)]
            if rows:
                working = reach[rows] - self._hours.worked(columns.machine[rows], since[rows])
                absent[rows] = working - self._hours.crewed(rows, since[rows], columns.reach[rows])
        return absent

    def _within(self, busy: Cover, ready: Whole, turn: Whole) -> Whole:
        machine = self._columns.machine
        in_turn, seconds = np.argsort(machine * LANE + turn, kind="stable"), np.empty_like(ready)
        seconds[in_turn] = busy.within(machine[in_turn], ready[in_turn], turn[in_turn])  # sorted is faster
        return seconds * (1 - unlimited(self._columns)[machine])

    def _ahead(
        self, use: MachineUse | None, spans: tuple[Whole, Whole, Whole], ready: Whole, turn: Whole, rows: Whole
    ) -> list[Details]:
        """Name the machine of each row, and the orders that have it while the row waits. No `use` means their work."""
        columns, (machine, begin, end) = self._columns, spans
        order, mark = (use.order, {use.name: True}) if use else (columns.order, {})
        if order is None:
            return [details | mark for details in self._on_machine(rows)]
        in_turn, lanes = np.argsort(machine * LANE + begin, kind="stable"), columns.machine[rows] * LANE
        in_turn = in_turn[(begin < end)[in_turn]] if use else in_turn
        first = np.maximum.accumulate((machine * LANE + end)[in_turn]).searchsorted(lanes + ready[rows], "right")
        own = (machine * LANE + begin)[in_turn].searchsorted(lanes + turn[rows])
        names = np.array(list(columns.state.orders), object)[order[in_turn]].tolist()
        parts = (
            part.tolist() for part in (columns.machine[rows], np.maximum(first, own - MOST_NAMED), own, own - first)
        )
        return [
            {"machine": self._machines[place], "orders": names[low:high], "ahead": count, **mark}
            for place, low, high, count in zip(*parts, strict=True)
        ]

    def _obstacles(self, waiting: NDArray[np.bool_], pauses: Delays, set_up: Whole, busy: Cover) -> Iterator[Share]:
        """Yield the time for which these rows wait for people or tools, and not for a busy machine."""
        columns, has_tools = self._columns, ToolObstacles.apply_to(self._columns)
        if not ((self._attendances or has_tools) and waiting.any()):
            return
        turn = np.where(keeps_machine(columns), self._ready, np.clip(columns.setup_start, self._ready, self._begin))
        before = np.flatnonzero(waiting & (self._ready < turn))
        after = np.flatnonzero(waiting & (set_up < self._hours.worked(columns.machine, self._begin)))
        delays = Delays(
            *np.concatenate(
                (
                    (before, np.full_like(before, Stage.BEFORE_SETUP), self._ready[before], turn[before]),
                    (after, np.full_like(after, Stage.BEFORE_WORK), turn[after], self._begin[after]),
                    np.array(pauses)[:, waiting[pauses.row]],
                ),
                axis=1,
            )
        )
        limited, earliest = 1 - unlimited(columns), np.where(delays.stage == Stage.BEFORE_WORK, set_up[delays.row], 0)

        def clock(machine: Whole, stage: Whole, instant: Whole) -> Whole:
            worked = self._hours.worked(machine, instant)
            queued = busy.within(machine, 0 * worked, worked) * limited[machine]
            return worked - queued * (stage == Stage.BEFORE_SETUP)

        rules: list[ObstaclesOf] = [ToolObstacles(columns, self._services)] if has_tools else []
        if self._attendances:
            rules.append(PeopleObstacles(columns, self._attendances, delays))
        yield from blamed(columns, delays, rules, clock, earliest)

    def _maybe_bound(self, rows: list[int]) -> list[int]:
        """Keep the rows that a rule could keep from a free machine. The others wait because that is cheaper."""
        columns, steps = self._columns, self._columns.steps
        if self._rough:
            needs = attrgetter("needs", "setup_needs", "people", "setup_people")
            shop = columns.state.shop
            return [row for row in rows if any(needs(steps[row]))] if shop.resources or shop.people else []
        if any(machine.batch for machine in columns.state.shop.machines.values()):
            return rows
        return [row for row in rows if steps[row].needs or steps[row].setup_needs or not steps[row].interruptible]

    def _on_machine(self, rows: Whole) -> list[Details]:
        return [{"machine": self._machines[machine]} for machine in self._columns.machine[rows].tolist()]

    def _off_duty(self, rows: Whole) -> list[Details]:
        """Name the resource for which each row's work pauses: one in maintenance meanwhile, else one on shifts."""
        columns, state = self._columns, self._columns.state

        def cause(row: int) -> Details:
            needs, operation = columns.steps[row].needs, columns.operation(row)
            for name in (name for name in needs if state.shop.resources[name].calendar is None):
                if duty_time(state, name).pauses(operation.start, operation.end):
                    return {"cause": "maintenance", "resource": name}
            return {"resource": next(name for name in needs if state.shop.resources[name].calendar)}

        return [cause(row) for row in rows.tolist()]

    def _why_idle(self, rows: Whole) -> list[Details]:
        """Explain waits at a free machine by what changes at the instant when each ends."""
        columns, state = self._columns, self._columns.state
        duty, hours = cache(partial(duty_time, state)), cache(partial(working_time, state))
        comes_on = cache(lambda name, at: bool(duty(name).pauses(at - 1, at)))

        def cause(row: int) -> Details:
            operation, step = columns.operation(row), columns.steps[row]
            for needs, at in ((step.needs, operation.start), (step.setup_needs, operation.setup_start)):
                for name in needs:
                    if state.shop.resources[name].mounted:
                        continue  # the time in which it is lacking has been counted already
                    if holder := self._releases.get((name, at)):
                        return {"cause": "resource", "resource": name, "orders": [holder]}
                    if state.resources[name].until == at:
                        return {"cause": "resource", "resource": name}
                    if comes_on(name, at):
                        on_shifts = state.shop.resources[name].calendar
                        return {"cause": "closed" if on_shifts else "maintenance", "resource": name}
            place = {"machine": operation.machine}
            if operation.batch is not None and len(members := self._batches[operation.machine, operation.batch]) > 1:
                return place | {"orders": [name for name in members if name != operation.order][:MOST_NAMED]}
            if not step.interruptible and hours(operation.machine).pauses(operation.start - 1, operation.start):
                return place | {"cause": "closed" if state.shop.machines[operation.machine].calendar else "maintenance"}
            if not step.interruptible and step.people:  # those who were free could not have stayed until its end
                return {"cause": "resource", "skill": next(iter(step.people))}
            return place

        return [cause(row) for row in rows.tolist()]

    @cached_property
    def _releases(self) -> dict[tuple[str, int], str]:
        """Find the order that gives each resource back at each instant."""
        columns = self._columns
        holds = resource_holds(columns.state, zip(columns.operations, columns.steps, strict=True))
        return {(name, hold.end): hold.order for name, held in holds.items() for hold in held}

    @cached_property
    def _batches(self) -> dict[tuple[str, str], list[str]]:
        members: dict[tuple[str, str], list[str]] = {}
        for operation in self._columns.operations:
            if operation.batch is not None:
                members.setdefault((operation.machine, operation.batch), []).append(operation.order)
        return members
