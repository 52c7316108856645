"""Runs a factory through a day under a policy, in this process and in simulated time."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from msgspec.structs import replace

from retakt.shop.floor import adopt, advance, apply, initial_state
from retakt.shop.measures.ranking import is_worth_a_change
from retakt.shop.measures.retiming import close_to_plan, has_drifted
from retakt.shop.measures.stability import least_gain, margin
from retakt.shop.model.events import Event, OperationStarted
from retakt.shop.model.factory import Shop
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import Stability, State
from retakt.solvers.planner import Planner

from ..factory.day import Day
from ..factory.dispatch import RULES
from ..factory.outcome import Outcome, outcome_of
from ..factory.plant import Factory, queues_of
from ..factory.scenario import Scenario

FIRST_PLAN_EFFORT = 10
"""The plan that the day starts with gets this many times the effort of a re-solve."""

_PERIODS_A_DAY = 8


class Policy(NamedTuple):
    """A way of answering events."""

    summary: str
    searches: Literal["never", "periodically", "cold", "warm"] = "never"
    eagerness: float | None = None
    unconstrained: bool = False


POLICIES = {
    "right-shift": Policy("keeps the first plan's queues and delays them; new orders go to the end"),
    "fifo": Policy("dispatching rule: first in, first out"),
    "spt": Policy("dispatching rule: shortest time, setup included"),
    "edd": Policy("dispatching rule: earliest due date"),
    "atcs": Policy("dispatching rule: apparent tardiness cost with setups"),
    "periodic": Policy("repairs after each event, and re-solves at fixed times", "periodically"),
    "cold": Policy("repairs after each event, then solves from nothing and takes the better", "cold"),
    "warm": Policy("retakt: repairs after each event, then re-solves from its population", "warm"),
    "calm": Policy("warm, with eagerness 0", "warm", eagerness=0.0),
    "eager": Policy("warm, with eagerness 1", "warm", eagerness=1.0),
    "unconstrained": Policy("warm, with no weight on stability", "warm", unconstrained=True),
}

Watcher = Callable[[State, Schedule], None]
"""It is called with each schedule that is published, and the state it was made from."""


@dataclass(frozen=True)
class Trial:
    """One day of a scenario, with the plan that every policy starts from."""

    state: State
    plan: Schedule
    scenario: Scenario
    seed: int
    budget: float | None = None  # seconds for each search, as a daemon has, in place of the scenario's count of moves

    def day(self) -> Day:
        """Return the day that draws this trial's disruptions."""
        return Day(self.scenario, self.state, self.seed, length_of(self.plan))


def length_of(plan: Schedule) -> int:
    """Return the time from the plan's now to its last end."""
    return max([plan.now, *(operation.end for operation in plan.operations)]) - plan.now


def opening_state(shop: Shop) -> State:
    """Return the floor at the start of a day on which it reports every start and finish."""
    return initial_state(shop, int(time.time()) // 60 * 60 if shop.start is None else shop.start, "reported")


def first_plan(state: State, scenario: Scenario) -> Schedule:
    """Return the plan that the day starts with, which is the same on every run."""
    return Planner(workers=1).improve(state, 0, iterations=FIRST_PLAN_EFFORT * scenario.scheduler.iterations)


def play(trial: Trial, policy: str, watcher: Watcher | None = None) -> Outcome:
    """Run the day under a policy. The same trial always gives the same outcome, unless it has a `budget`."""
    factory = Factory(trial.state, trial.day(), rule=policy if policy in RULES else None)
    if policy in RULES:
        while factory.advance():
            pass
        return outcome_of(factory)
    machines, latency = trial.state.shop.machines, trial.scenario.scheduler.latency
    scheduler = Rescheduler(trial, POLICIES[policy], factory.day.length, watcher)
    factory.receive(queues_of(trial.plan, machines), 0, trial.plan.services)
    while True:
        alarm = scheduler.alarm
        events = factory.advance(alarm)
        if factory.over or (not events and alarm is None):
            return outcome_of(factory)
        if schedule := scheduler.answer(events) if events else scheduler.wake(factory.now):
            factory.receive(queues_of(schedule, machines), latency, schedule.services)


class Rescheduler:
    """Answers events as the daemon does: with a repair at once, and a search whose result comes later."""

    def __init__(self, trial: Trial, policy: Policy, length: int, watcher: Watcher | None) -> None:
        self.state = _with_stability_of(policy, adopt(trial.state, trial.plan))
        self.alarm: int | None = None  # when `wake` is due
        self._policy = policy
        self._watcher = watcher
        self._seed = trial.seed
        self._planner = Planner(workers=1, seed=trial.seed)
        self._budget = trial.budget or 0
        self._iterations = None if trial.budget else trial.scenario.scheduler.iterations
        self._solve_time = trial.scenario.scheduler.solve_time
        self._period = trial.scenario.scheduler.period or max(1, length // _PERIODS_A_DAY)
        self._begin = trial.state.now
        self._searched = trial.plan
        self._searching: State | None = None  # the floor as it was when the search under way began

    def answer(self, events: Sequence[Event]) -> Schedule | None:
        """Return the answer to events that came together, unless the plan in force foresaw them to the second."""
        foreseen = close = True
        for event in events:
            foreseen = foreseen and self._foresaw(event)
            close = close and (foreseen or close_to_plan(self.state, event))
            self.state = apply(self.state, event)
        if foreseen:
            return None
        if self._policy.searches == "never":
            return self._publish(replace(self._planner.right_shift(self.state), phase="final"))
        repair, now = self._planner.repair(self.state), self.state.now
        if self._policy.searches == "periodically":
            if self.alarm is None:
                self.alarm = now + self._period - (now - self._begin) % self._period
        elif not close or (self._searching is None and has_drifted(self.state, self._searched, repair)):
            self._publish(repair)
            self._begin_search()
            return repair
        return self._publish(repair if self._searching else replace(repair, phase="final"))

    def wake(self, now: int) -> Schedule | None:
        """Begin a periodic search, or end the one under way."""
        if self._searching is None:
            self.state = advance(self.state, now)
            self._begin_search()
            return None
        began, self._searching, self.alarm = self._searching, None, None
        # Only now is it certain that no newer event cuts the search short, so only now is it run.
        found = self._search(began)
        if began is not self.state:
            self.state = advance(self.state, now)
            found = replace(self._planner.repair(self.state, following=found), phase="final")
        self._searched = found
        return self._publish(found)

    def _begin_search(self) -> None:
        self._searching, self.alarm = self.state, self.state.now + self._solve_time

    def _search(self, state: State) -> Schedule:
        if self._policy.searches != "cold":
            return self._planner.improve(state, self._budget, iterations=self._iterations, hold=self._solve_time)
        planner = Planner(workers=1, seed=self._seed + state.version)
        found = planner.improve(without_plan(state, self._solve_time), self._budget, iterations=self._iterations)
        repair = self._planner.repair(state)
        return found if is_worth_a_change(found, repair, least_gain(state)) else replace(repair, phase="final")

    def _publish(self, schedule: Schedule) -> Schedule:
        if self._watcher:
            self._watcher(self.state, schedule)
        self.state = adopt(self.state, schedule)
        return schedule

    def _foresaw(self, event: Event) -> bool:
        if not isinstance(event, OperationStarted) or (entry := self.state.orders.get(event.order)) is None:
            return False
        return any(
            (operation.step, operation.machine, operation.route) == (event.step, event.machine, event.route)
            and event.time == (operation.setup_start if operation.state == "planned" else operation.start)
            for operation in entry.planned
        )


def without_plan(state: State, hold: int = 0) -> State:
    """Return the floor with only those parts of its plan that a search may not change."""
    fixed = state.now + max(hold, state.shop.freeze)
    orders = {}
    for name, entry in state.orders.items():
        kept = [place for place, op in enumerate(entry.planned, 1) if op.state == "setup" or op.setup_start < fixed]
        orders[name] = replace(entry, planned=entry.planned[: max(kept, default=0)])
    return replace(state, orders=orders)


def _with_stability_of(policy: Policy, state: State) -> State:
    if policy.unconstrained:
        shop = replace(state.shop, objective=replace(state.shop.objective, shift=0, reassign=0))
        return replace(state, shop=shop, stability=replace(state.stability, least_gain=0, margin=margin(state)))
    return state if policy.eagerness is None else replace(state, stability=Stability(eagerness=policy.eagerness))
