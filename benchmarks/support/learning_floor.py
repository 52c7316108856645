"""Plays simulated weeks or months under a scheduler that learns, with the daemon's own estimators and calibration.

To save time, the machines follow their queues without waiting for the listed times, and the plan is repaired only after
a breakdown or the mean time between two arrivals. Each arrival gets a search.
"""

from random import Random

from msgspec.structs import replace

from benchmarks.support.biased_shops import MOVES, with_few_orders
from retakt.shop.floor import adopt, advance, apply
from retakt.shop.floor.editing.reload import with_learned_times
from retakt.shop.history.measurements import timings_of
from retakt.shop.history.recorder import History
from retakt.shop.history.records import OperationRecord
from retakt.shop.learning.promises import DateKeeper, Dates, plans_of
from retakt.shop.learning.standards import estimate_standards, times_to_plan_with
from retakt.shop.model.events import MachineDown, MachineUp, OrderArrived
from retakt.shop.model.state import LearnedTimes, Ratios
from retakt.simulator.factory.day import Day
from retakt.simulator.factory.outcome import outcome_of
from retakt.simulator.factory.plant import Factory, queues_of
from retakt.simulator.policies.local import opening_state
from retakt.solvers.planner import Planner

FORGOTTEN_SHARE, FORGOTTEN_HOURS = 0.05, (2, 8)
_ARRIVALS_PER_ESTIMATE = 10


class Run:
    """Runs the floor under one way of planning.

    `times` is "standard", "learned" or "true". `remembered` holds the timings of earlier weeks.
    """

    def __init__(self, shop, scenario, seed, times="standard", remembered=(), promises=False):
        self.day = Day(scenario, opening_state(shop), seed)
        self.state = with_few_orders(opening_state(shop))
        self.factory = Factory(self.state, self.day, keep_times=False)
        self.first_dates = {}  # by order, as they arrived: when, the planned end, and the promise
        self.corrected = False
        self._seed, self._times, self._remembered = seed, times, list(remembered)
        self._history, self._keeper = History(), DateKeeper(Dates()) if promises else None
        self._planner, self._arrivals = Planner(workers=1, seed=seed), 0
        self._period = self.day.length // len(self.day.arrivals)
        if times == "true":
            self.state = with_learned_times(self.state, self._true_means())

    def play(self):
        factory, alarm = self.factory, self._replan(search=True)
        while True:
            events = factory.advance(alarm)
            for event in events:
                self.state = apply(self.state, event)
            if factory.over:
                self._history.observe(self.state)
                self.tardiness = outcome_of(factory).figures.tardiness
                return self
            if factory.now >= alarm or any(isinstance(one, OrderArrived | MachineDown | MachineUp) for one in events):
                self.state = advance(self.state, factory.now)
                alarm = self._replan(search=any(isinstance(event, OrderArrived) for event in events))

    def timings(self):
        """Return this run's timings, with one finish in twenty booked hours late."""
        found = []
        for timing in timings_of(self._history.all(OperationRecord)):
            random = Random(repr((self._seed, timing.order, timing.step)))
            forgotten = timing.run > 0 and random.random() < FORGOTTEN_SHARE
            found.append(replace(timing, worked=timing.worked + forgotten * 3600 * random.uniform(*FORGOTTEN_HOURS)))
        return found

    def _replan(self, search):
        self._history.observe(self.state)
        if search and self._times == "learned" and self._arrivals % _ARRIVALS_PER_ESTIMATE == 0:
            learned = times_to_plan_with(estimate_standards(self._remembered + self.timings()), self.state.learned)
            self.corrected |= learned != LearnedTimes()
            if self.corrected:
                self.state = with_learned_times(self.state, learned)
        self._arrivals += search
        state, planner = self.state, self._planner
        if search:
            schedule = planner.improve(state, 0, iterations=MOVES, describe=False)
        else:
            schedule = replace(planner.repair(state, describe=False), phase="final")
        if self._keeper:
            promises = self._keeper.follow(state, schedule)
            for name, plan in plans_of(state, schedule).items():
                self.first_dates.setdefault(name, (state.now, plan, promises.get(name)))
        self.state = adopt(state, schedule)
        self.factory.receive(queues_of(schedule, state.shop.machines))
        return state.now + self._period

    def _true_means(self):
        shop, truth, now = self.state.shop, self.day.true_times, self.state.now
        known = LearnedTimes({}, {name: Ratios(1, truth.setup_ratio(name)) for name in shop.machines})
        for name, product in shop.products.items():
            for step in (step for route in product.routes for step in route.steps):
                known.standards.setdefault(name, {}).setdefault(step.id, {}).update(
                    {on: Ratios(truth.run_ratio(name, step.id, on, now), truth.setup_ratio(on)) for on in step.machines}
                )
        return known
