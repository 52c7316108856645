"""Turns the readings of piece counters into the progress of the operations that are running. No I/O and no clock.

Times here are Unix seconds.
"""

from collections.abc import Collection
from typing import NamedTuple

from msgspec import Struct

from retakt.shop.floor.tracing.history import open_visits
from retakt.shop.model.account import DIGITS
from retakt.shop.model.options import quantity_of, step_of
from retakt.shop.model.state import Key, State

from ..settings.signal_rules.rules import SignalRule
from .tracker import SignalReading


class Progress(Struct, frozen=True):
    """A report that is to be sent."""

    id: str  # the same after a restart, so that the journal takes it once
    order: str
    step: str
    done: float
    time: float


class Tally(Struct):
    """The units that the counters of one machine have given its running operation since the last report."""

    key: Key
    units: float = 0
    time: float = 0  # of the latest of them
    next_report: float = 0
    pause: float = 0  # between two reports


class Counts(Struct):
    """Holds the counters' state that is kept across restarts. It may lag, since a machine's counter is cumulative."""

    values: dict[str, float] = {}  # by signal
    tallies: dict[str, Tally] = {}  # by machine
    reports: int = 0
    unsent: list[Progress] = []


class _Running(NamedTuple):
    key: Key
    quantity: float
    done: float


class Counters:
    """Turns counter readings into progress reports. The caller sends those in `counts.unsent`, and removes them."""

    def __init__(self, rules: Collection[SignalRule], counts: Counts) -> None:
        self._rules = {rule.key: rule for rule in rules}
        self.counts = counts
        self.must_be_stored = False  # the stored copy would now give a wrong count; the caller resets this

    def hear(self, reading: SignalReading, value: float, state: State, now: float) -> None:
        """Give the pieces since the counter's last reading to the operation that is running on its machine."""
        signal, tallies = reading.signal, self.counts.tallies
        rule, name = self._rules[signal.rule], f"{signal.rule} {signal.name}"
        last, self.counts.values[name] = self.counts.values.get(name), value
        if value == last:
            return
        running, units = _running_on(state, signal.machine), _pieces(last, value) * rule.units_per_count
        # More than the whole operation at once is no production: a counter was replaced, or is back from a false 0.
        counts = running is not None and 0 < units <= running.quantity
        self.must_be_stored |= not counts or value < (last or 0)
        if running is None or not counts:
            return
        if signal.machine not in tallies or tallies[signal.machine].key != running.key:
            tallies[signal.machine] = Tally(running.key, pause=rule.report_every)
        tally = tallies[signal.machine]
        tally.units += units
        tally.time = now if reading.stamp is None or not tally.time <= reading.stamp <= now else reading.stamp
        if running.done + tally.units >= running.quantity > running.done:
            tally.next_report = now

    def due(self, now: float) -> list[str]:
        """List the machines whose units have waited long enough to be reported."""
        return [name for name, tally in self.counts.tallies.items() if tally.units and tally.next_report <= now]

    def report(self, state: State, now: float) -> None:
        """Add the units that are due to what the floor knows as done, so that a count by hand corrects the counter."""
        for machine in self.due(now):
            tally, running = self.counts.tallies[machine], _running_on(state, machine)
            if running is not None and running.key == tally.key and running.done < running.quantity:
                self.counts.reports += 1
                done = min(round(running.done + tally.units, DIGITS), running.quantity)
                name = f"signal-{int(tally.time)}-count-{self.counts.reports}-{machine}"
                self.counts.unsent.append(Progress(name, *tally.key, done, tally.time))
            tally.units, tally.next_report, self.must_be_stored = 0, now + tally.pause, True


def _pieces(last: float | None, value: float) -> float:
    """Count the pieces between two readings. A counter that falls by half or more has begun again at 0."""
    if last is None:
        return 0
    return value if value <= last / 2 else max(value - last, 0)


def _running_on(state: State, machine: str) -> _Running | None:
    """Find the one operation whose work is under way on the machine."""
    visits = list(open_visits(state.machines[machine])) if machine in state.machines else []
    if len(visits) != 1 or (entry := state.orders.get(visits[0].key[0])) is None:
        return None
    for operation in entry.begun:
        if operation.step == visits[0].key[1] and operation.state == "running":
            quantity = quantity_of(entry, step_of(entry.order, operation))
            return _Running(visits[0].key, quantity, entry.step_state(operation.step).done or 0)
    return None
