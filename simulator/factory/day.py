"""Draws what happens on one seeded day of a scenario.

Every draw is keyed by the machine, order or step that it concerns, never by the order in which things happen. So the
same seed gives the same breakdowns, arrivals and true durations under every policy: common random numbers.
"""

import math
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.model.factory import Order, Route
from retakt.shop.model.state import State
from retakt.shop.model.timebase import Span

from ..generators.true_times import TrueTimes
from .scenario import Absences, Arrivals, Scenario

MOST_DISRUPTIONS = 20_000
"""A scenario whose rates give more disruptions than this in one day is refused."""

OVERTIME = 10
"""Machines go on failing until the work is done, but for no more than this many lengths of the day."""


class Outage(NamedTuple):
    """A breakdown as it really is, and as it is announced."""

    begin: int
    end: int
    estimates: list[int | None]  # the ends announced one after another, each when the one before has passed


class Day:
    """Draws the day's disruptions. `usual_length` is the length in seconds of a day whose scenario gives none."""

    def __init__(self, scenario: Scenario, state: State, seed: int, usual_length: int = 0) -> None:
        self._scenario = scenario
        self._shop = state.shop
        self._seed = seed
        self.begin = state.now
        self.length = scenario.length or usual_length
        self.true_times = TrueTimes(scenario.bias, state)
        self.has_jumps = scenario.out_of_sequence.share > 0
        self._refuse_too_many_disruptions()
        patterns = [entry.order for entry in state.orders.values()] or [
            Order(id=name, routes=product.routes, product=name) for name, product in state.shop.products.items()
        ]
        arrivals = [arrival for stream in scenario.arrivals for arrival in self._arrivals(stream, patterns)]
        self.arrivals = sorted((entry for entry in arrivals if entry[1].id not in state.orders), key=lambda e: e[0])

    def pace(self, order: str, step: str) -> float:
        """Return the step's true duration over its usual one, on whichever machine it runs."""
        noise = self._scenario.noise
        return _varied(self._random("pace", order, step), noise) if noise else 1.0

    def pause(self, order: str, step: str) -> tuple[float, int] | None:
        """Return after which share of its work the step is put aside, and for how long."""
        spec = self._scenario.pauses
        if spec is None or (random := self._hit("pause", spec.share, order, step)) is None:
            return None
        return random.uniform(0.1, 0.9), _wait(random, spec.duration)

    def scrap(self, order: str, step: str) -> float | None:
        """Return the share of its units that the step spoils, or None if it spoils none."""
        spec = self._scenario.scrap
        random = self._hit("scrap", spec.share, order, step)
        return None if random is None else spec.loss + random.uniform(-1, 1) * min(spec.loss, 1 - spec.loss)

    def rework(self, order: str, step: str) -> tuple[float, bool] | None:
        """Return the share of its units that are done again, and whether the fault lies with the step before."""
        random = self._hit("rework", self._scenario.rework.share, order, step)
        return None if random is None else (random.uniform(0.1, 1), random.random() < 0.5)

    def jumps(self, order: str, step: str) -> bool:
        """Tell whether the step is done as soon as it can be, whatever is ahead of it."""
        return self._hit("jump", self._scenario.out_of_sequence.share, order, step) is not None

    def slip(self, material: str, number: int, due: int) -> Span | None:
        """Return when it becomes known that a receipt is late, and when it comes."""
        spec = self._scenario.late_receipts
        if spec is None or (random := self._hit("slip", spec.share, material, number)) is None:
            return None
        return self.begin + int(random.random() * (due - self.begin)), due + _wait(random, spec.duration)

    def outages(self, machine: str) -> Iterator[Outage]:
        """Yield the failures that the machine would have if it were always at work."""
        spec = self._scenario.breakdowns
        every, repair = self._failure_rates(machine)
        random, now = self._random("breakdown", machine), self.begin
        while every and (now := now + _wait(random, every)) < self.begin + OVERTIME * self.length:
            length = max(1, round(repair * _varied(random, spec.spread)))
            guesses, estimates = self._random("estimate", machine, now), [now]
            while estimates[-1] < now + length:
                left = now + length - estimates[-1]
                estimates.append(
                    estimates[-1] + max(1, length // 4, round(left * _varied(guesses, spec.estimate_error)))
                )
            yield Outage(now, now + length, [*estimates[1:]] if spec.announced else [None])
            now += length

    def absences(self, resource: str) -> Iterator[Span]:
        """Yield the stretches in which one unit of the resource is away."""
        return self._stretches(self._scenario.absences, self._random("absence", resource))

    def illnesses(self, person: str, member: int) -> Iterator[Span]:
        """Yield the stretches in which a person is ill. `member` tells apart the people of one entry."""
        return self._stretches(self._scenario.illnesses, self._random("illness", person, member))

    def cancellation(self, order: Order, arrival: int) -> int | None:
        """Return when the order is withdrawn, or None if it is not."""
        return self._mishap(self._random("cancellation", order.id), self._scenario.cancellations.share, order, arrival)

    def delay(self, order: Order, arrival: int) -> Span | None:
        """Return when the order's material is found missing, and when it comes."""
        spec = self._scenario.delays
        random = self._random("delay", order.id)
        if spec is None or (begin := self._mishap(random, spec.share, order, arrival)) is None:
            return None
        return begin, begin + _wait(random, spec.duration)

    def _stretches(self, spec: Absences | None, random: Random) -> Iterator[Span]:
        now = self.begin
        while spec and (now := now + _wait(random, spec.every)) < self.begin + self.length:
            end = now + _wait(random, spec.duration)
            yield now, end
            now = end

    def _hit(self, kind: str, share: float, *key: object) -> Random | None:
        """Return the generator for the details of a disruption if it occurs, and else None."""
        if not share:
            return None
        random = self._random(kind, *key)
        return random if random.random() < share else None

    def _mishap(self, random: Random, share: float, order: Order, arrival: int) -> int | None:
        """Draw an instant in the first half of the time that the order has, so that it is mostly still open."""
        if random.random() >= share:
            return None
        time = self.length if order.due is None else min(max(order.due - arrival, 0), self.length)
        return arrival + 1 + int(random.random() * time / 2)

    def _arrivals(self, stream: Arrivals, patterns: list[Order]) -> Iterator[tuple[int, Order]]:
        patterns = [order for order in patterns if order.routes and all(route.steps for route in order.routes)]
        if not patterns:
            raise InputError("the scenario's arrivals copy the shop's orders or products, and it has none")
        random, now, number = self._random("arrival", stream.name), self.begin, 0
        while (now := now + _wait(random, stream.every)) < self.begin + self.length:
            pattern, number = random.choice(patterns), number + 1
            work = min(_work_content(route, pattern.quantity) for route in pattern.routes)
            due = None if stream.lead_time is None else now + round(work * random.uniform(*stream.lead_time))
            weight = pattern.tardiness_weight if stream.tardiness_weight is None else stream.tardiness_weight
            order = replace(pattern, id=f"{stream.name}-{number}", release=None, due=due, deadline=None, after=())
            yield now, replace(order, tardiness_weight=weight)

    def _failure_rates(self, machine: str) -> tuple[int | None, int]:
        """Return the mean time between its failures, if it has any, and the mean repair."""
        spec, written = self._scenario.breakdowns, self._shop.machines[machine]
        own = spec.machines.get(machine, spec)
        return own.every or spec.every or written.mtbf, own.repair or spec.repair or written.repair_time

    def _refuse_too_many_disruptions(self) -> None:
        scenario = self._scenario
        gaps = [every + repair for every, repair in map(self._failure_rates, self._shop.machines) if every]
        gaps += [stream.every for stream in scenario.arrivals]
        gaps += [scenario.absences.every] * len(self._shop.resources) if scenario.absences else []
        people = sum(person.count for person in self._shop.people.values())
        gaps += [scenario.illnesses.every] * people if scenario.illnesses else []
        if (expected := sum(self.length / gap for gap in gaps)) > MOST_DISRUPTIONS:
            raise InputError(
                f"the scenario gives about {expected:,.0f} disruptions a day, and the limit is {MOST_DISRUPTIONS:,}"
            )

    def _random(self, *key: object) -> Random:
        return Random(repr((self._seed, *key)))


def _wait(random: Random, mean: int) -> int:
    return max(1, round(random.expovariate(1 / mean)))


def _varied(random: Random, spread: float) -> float:
    """Draw a log-normal factor with mean 1 and that standard deviation."""
    variance = math.log1p(spread**2)
    return random.lognormvariate(-variance / 2, math.sqrt(variance))


def _work_content(route: Route, quantity: float) -> float:
    return sum(step.lag + step.fixed + min(step.machines.values(), default=0) * quantity for step in route.steps)
