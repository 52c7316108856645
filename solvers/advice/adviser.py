"""Tries levers, and keeps those that beat the same search without them.

A search that goes on finds gains of its own, and two seeds differ. So a lever is measured against the best of several
solves with the same effort and no lever, and against its own sequence with the lever taken away. What is left must be
more than those solves differ among themselves.
"""

import threading
from collections.abc import Callable, Collection
from itertools import groupby
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor import apply
from retakt.shop.floor.editing.edits import edit_shop
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.insight.outlook import order_ends
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..planner import Planner
from .lever import Lever
from .levers import KINDS, likely_levers
from .lost_time import LostTime
from .overtime import as_used
from .score import Score, score_of
from .shortfalls import shortfall_levers

CONTROLS = 3
_LEAST_GAIN = 0.005
_LEVERS_PER_PLACE = 4
_NEAR_THE_END = 0.1

WhenIdle = Callable[[Callable[[threading.Event], Any]], Any]
"""Runs a piece of work to its end, and may begin it again after stopping it through its argument."""


class Remedy(Struct, frozen=True, kw_only=True):
    """A lever that helps, with the floor and the plan that it leads to."""

    lever: Lever
    state: State
    schedule: Schedule
    score: Score
    gain: float  # in the terms of `Score.value`


class Advice(Struct, frozen=True, kw_only=True):
    """The levers that help, with the most gain for the effort first, and what they were measured against."""

    state: State
    order: str | None
    in_force: Score
    control: Score  # the best solve with no lever
    noise: float = 0  # by how much those solves differ
    remedies: list[Remedy] = []
    useless: list[Lever] = []  # solved, and no better than no lever


def advise(
    state: State,
    budget: float = 3.0,
    *,
    order: str | None = None,
    kinds: Collection[str] = KINDS,
    most: int = 8,
    iterations: int | None = None,
    when_idle: WhenIdle = lambda work: work(threading.Event()),
) -> Advice:
    """Find what would help the plan in force, or one order.

    The `most` promising levers of these `kinds` are solved. All solves share `budget` seconds evenly, or have
    `iterations` moves each.
    """
    if order is not None and order not in state.orders:
        raise InputError(f"order {order!r} is not open")
    trials = _Trials(state, order, when_idle)
    plan = trials.repaired(state)
    in_force = trials.score(plan)
    lost_time = when_idle(lambda _: LostTime(state, plan, [order] if order else _orders_to_help(state, plan)))
    likely = likely_levers(lost_time, order, places=max(2, most // _LEVERS_PER_PLACE))
    for_shortfalls = [
        lever for lever in when_idle(lambda _: shortfall_levers(state, plan, order)) if lever.kind in kinds
    ]
    if not for_shortfalls and (
        reason := next((entry.reason for entry in plan.unscheduled if entry.order == order), None)
    ):
        raise InputError(f"order {order!r} has no plan: {reason}")
    chosen = _with_floors(trials, for_shortfalls[: _LEVERS_PER_PLACE * most])[: max(most // 2, 1) if likely else most]
    chosen += _promising(trials, [lever for lever in likely if lever.kind in kinds], in_force, most - len(chosen))
    if not chosen:
        return Advice(state=state, order=order, in_force=in_force, control=in_force)
    effort = budget / (most + CONTROLS), iterations
    controls = [trials.score(trials.solved(state, seed, *effort)) for seed in range(CONTROLS)]
    control = min(controls, key=lambda score: score.rank)
    noise = max(score.value for score in controls) - control.value
    remedies, useless = [], []
    for lever, after in chosen:
        remedy = _judged(trials, lever, after, trials.solved(after, 0, *effort), control)
        if remedy and (
            remedy.score.troubles < control.troubles or remedy.gain > max(noise, _LEAST_GAIN * control.value)
        ):
            remedies.append(remedy)
        else:
            useless.append(lever)
    remedies.sort(key=lambda remedy: (remedy.score.troubles, -remedy.gain / max(remedy.lever.effort, 1)))
    distinct = list({repr((remedy.lever.events, remedy.lever.edits)): remedy for remedy in remedies[::-1]}.values())
    distinct.sort(key=remedies.index)
    return Advice(
        state=state, order=order, in_force=in_force, control=control, noise=noise, remedies=distinct, useless=useless
    )


class _Trials:
    """Repairs and solves floors for the adviser. Every solve has a new planner, so that none learns from another."""

    def __init__(self, state: State, order: str | None, when_idle: WhenIdle) -> None:
        self.state = state
        self._order = order
        self._when_idle = when_idle
        self._repairer = Planner(workers=1)

    def applied(self, lever: Lever) -> State | None:
        state = self.state
        try:
            for event in lever.events:
                state = apply(state, parse_event(event, state.shop))
            return edit_shop(state, lever.edits) if lever.edits else state
        except InputError:
            return None

    def repaired(self, state: State, following: Schedule | None = None) -> Schedule:
        return self._when_idle(lambda _: self._repairer.repair(state, following))

    def solved(self, state: State, seed: int, seconds: float, iterations: int | None) -> Schedule:
        if not (seconds or iterations):
            return self.repaired(state)
        eager = replace(state, stability=replace(state.stability, least_gain=0, margin=0))
        return self._when_idle(
            lambda stop: Planner(workers=1, seed=seed).improve(eager, seconds, iterations=iterations, stop=stop)
        )

    def score(self, schedule: Schedule, lever: Lever | None = None, after: State | None = None) -> Score:
        return score_of(self.state, after or self.state, schedule, self._order, lever.parts if lever else ())


def _orders_to_help(state: State, plan: Schedule) -> set[str]:
    """Name the orders that are late or break a limit. With none, name those that end last if the makespan counts."""
    troubled = {outlook["order"] for outlook in plan.orders if "late" in outlook} | {
        one.order for one in plan.violations
    }
    if troubled or not state.shop.objective.makespan:
        return troubled
    ends = {name: end - state.now for name, end in order_ends(plan).items() if end is not None}
    last = max(ends.values(), default=0)
    return {name for name, end in ends.items() if end >= (1 - _NEAR_THE_END) * last}


def _promising(trials: _Trials, levers: list[Lever], in_force: Score, most: int) -> list[tuple[Lever, State]]:
    """Choose levers by what a repair gains with them: the best, then the best of each kind, then the next best."""
    applied = _with_floors(trials, levers) if most else []
    if len(applied) <= most:
        return applied
    gains = [in_force.value - trials.score(trials.repaired(after), lever, after).value for lever, after in applied]
    ranked = sorted(range(len(applied)), key=lambda place: -gains[place] / max(applied[place][0].effort, 1))
    best_of_kind = {applied[place][0].kind: place for place in reversed(ranked)}.values()
    places = dict.fromkeys([gains.index(max(gains)), *sorted(best_of_kind, key=ranked.index), *ranked])
    return [applied[place] for place in list(places)[:most]]


def _with_floors(trials: _Trials, levers: list[Lever]) -> list[tuple[Lever, State]]:
    """Give each lever its floor. Of an order's splits, keep that with the fewest parts that is about as good as any."""
    applied = [(lever, after) for lever in levers if (after := trials.applied(lever))]
    kept = [(lever, after) for lever, after in applied if lever.kind != "split"]
    for _, group in groupby((one for one in applied if one[0].kind == "split"), key=lambda one: one[0].parts[0]):
        splits = [(trials.score(trials.repaired(after), lever, after), lever, after) for lever, after in group]
        best = min((score for score, _, _ in splits), key=lambda score: score.rank)
        enough = best.faults, best.missing, best.value * (1 + _LEAST_GAIN)
        kept.append(next((lever, after) for score, lever, after in splits if score.rank[:3] <= enough))
    return kept


def _judged(trials: _Trials, lever: Lever, after: State, schedule: Schedule, control: Score) -> Remedy | None:
    score = trials.score(schedule, lever, after)
    if lever.stretches:
        if (used := as_used(trials.state, lever, schedule)) is None:
            return None
        if used.effort < lever.effort and (leaner := trials.applied(used)):
            retimed = trials.repaired(leaner, schedule)
            if trials.score(retimed).rank <= score.rank:
                lever, after, schedule, score = used, leaner, retimed, trials.score(retimed)
    if lever.kind != "priority":  # that one is nothing but another sequence
        control = min(control, trials.score(trials.repaired(trials.state, schedule)), key=lambda one: one.rank)
    if score.rank >= control.rank:
        return None
    return Remedy(lever=lever, state=after, schedule=schedule, score=score, gain=control.value - score.value)
