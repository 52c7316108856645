"""Reduces the signals' repeated readings to the moments at which a machine goes down or comes up.

A machine is down while any of its signals has said so for long enough. Times here are Unix seconds. This does no I/O
and reads no clock.
"""

from collections.abc import Collection

from msgspec import Struct

from ..settings.signal_rules.rules import Signal, SignalRule

OLDEST_BELIEVED_STAMP = 86400  # anything older is more likely a controller's unset clock
CATCH_UP_SECONDS = 5  # after connecting, for the end of a short stop to arrive from the broker's queue


class SignalReading(Struct, frozen=True):
    """What one signal says now."""

    signal: Signal
    down: bool
    stamp: float | None = None  # by the sender's clock
    retained: bool = False
    count: float | None = None  # the value of a piece counter, which is never down


class Change(Struct, frozen=True):
    """A machine goes down or comes up."""

    id: str  # the same after a restart, so that the journal takes it once
    machine: str
    down: bool
    time: float
    indefinite: bool = False


class Stop(Struct):
    """One signal has said down, and not yet up."""

    signal: Signal
    began: float
    stamp: float | None
    counts_at: float | None  # None: it has lasted long enough


class MachineMemory(Struct):
    """What the signals of one machine have said."""

    stops: list[Stop] = []
    down: bool = False  # as last reported
    changed: float = 0
    changes: int = 0
    stamps: dict[str, float] = {}  # of each rule's latest change


class Memory(Struct):
    """Holds the tracker's state that is kept across restarts."""

    machines: dict[str, MachineMemory] = {}
    unsent: list[Change] = []


class Tracker:
    """Turns readings into changes. The caller sends those in `memory.unsent`, and removes them."""

    def __init__(self, rules: Collection[SignalRule], memory: Memory) -> None:
        self._rules = {rule.key: rule for rule in rules}
        self.memory = memory
        for machine in memory.machines.values():
            machine.stops = [stop for stop in machine.stops if stop.signal.rule in self._rules]

    def hear(self, readings: Collection[SignalReading], now: float) -> None:
        """Process all the readings of one message."""
        if len({reading.signal for reading in readings}) == len(readings):
            # Downs first, or a message that clears one fault and raises another would bring the machine up.
            readings = sorted(readings, key=lambda reading: not reading.down)
        for reading in readings:
            self._hear(reading, now)

    def _hear(self, reading: SignalReading, now: float) -> None:
        signal = reading.signal
        machine = self.memory.machines.setdefault(signal.machine, MachineMemory())
        if reading.retained and reading.stamp is not None and reading.stamp < machine.stamps.get(signal.rule, 0):
            return
        stop = next((stop for stop in machine.stops if stop.signal == signal), None)
        if reading.stamp is not None and reading.down == (stop is None):
            machine.stamps[signal.rule] = reading.stamp
        if not reading.down:
            self._end(machine, stop, reading, now)
        elif stop is None:
            # The wait is by our clock: a sender's that runs behind would make every stop look long.
            wait = self._rules[signal.rule].ignore_shorter_than
            machine.stops.append(stop := Stop(signal, _believed(reading.stamp, now), reading.stamp, now + wait))
            if not wait:
                self._count(machine, stop)

    def advance(self, now: float, rules: Collection[str]) -> None:
        """Count the stops that have lasted long enough, of the rules whose messages are getting through."""
        for machine, stop in self._waiting(rules):
            if stop.counts_at is not None and stop.counts_at <= now:
                self._count(machine, stop)

    def reconnected(self, now: float, rules: Collection[str]) -> None:
        """After a reconnection, make each stop of these rules that does not count yet wait a little longer.

        The message that ended the stop may still be on its way.
        """
        for _, stop in self._waiting(rules):
            wait = min(CATCH_UP_SECONDS, self._rules[stop.signal.rule].ignore_shorter_than)
            stop.counts_at = max(stop.counts_at or 0, now + wait)

    def down(self) -> list[str]:
        """Return the machines that were last reported as down."""
        return [name for name, machine in self.memory.machines.items() if machine.down]

    def repeat(self, machine_id: str, time: float) -> None:
        """Say that a machine is still down at this later time, if it is."""
        machine = self.memory.machines[machine_id]
        counted = [stop for stop in machine.stops if stop.counts_at is None]
        if counted and time > machine.changed:
            self._report(machine, counted[0].signal, down=True, time=time)

    def _waiting(self, rules: Collection[str]) -> list[tuple[MachineMemory, Stop]]:
        return [
            (machine, stop)
            for machine in self.memory.machines.values()
            for stop in machine.stops
            if stop.counts_at is not None and stop.signal.rule in rules
        ]

    def _end(self, machine: MachineMemory, stop: Stop | None, reading: SignalReading, now: float) -> None:
        if stop is not None:
            if stop.counts_at is not None and self._long_by_its_stamps(stop, reading):
                self._count(machine, stop)
            machine.stops.remove(stop)
        # A stop that is still being timed keeps a machine down, though it would not take it down.
        if machine.down and not machine.stops:
            self._report(machine, reading.signal, down=False, time=_believed(reading.stamp, now))

    def _long_by_its_stamps(self, stop: Stop, end: SignalReading) -> bool:
        """Return whether a stop was long enough by its own timestamps, as when both its messages were queued."""
        if stop.stamp is None or end.stamp is None or stop.began != stop.stamp:
            return False
        return end.stamp - stop.stamp >= self._rules[stop.signal.rule].ignore_shorter_than

    def _count(self, machine: MachineMemory, stop: Stop) -> None:
        stop.counts_at = None
        if not machine.down:
            self._report(machine, stop.signal, down=True, time=stop.began)

    def _report(self, machine: MachineMemory, signal: Signal, *, down: bool, time: float) -> None:
        machine.down, machine.changed = down, max(time, machine.changed)
        machine.changes += 1
        change_id = f"signal-{int(machine.changed)}-{machine.changes}-{signal.machine}"
        indefinite = down and self._rules[signal.rule].indefinite
        self.memory.unsent.append(Change(change_id, signal.machine, down, machine.changed, indefinite))


def _believed(stamp: float | None, now: float) -> float:
    return stamp if stamp is not None and now - OLDEST_BELIEVED_STAMP <= stamp <= now else now
