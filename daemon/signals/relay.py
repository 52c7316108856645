"""Submits each change of the machines' signals as an event, exactly once even if the daemon is killed."""

import asyncio
from collections.abc import Collection, Sequence
from copy import deepcopy
from datetime import UTC, datetime
from typing import Any, Self

import msgspec

from retakt.shop.floor import advance
from retakt.shop.model.state import State

from ..plant import Plant
from ..settings.signal_rules.rules import SignalRule
from .counters import Counters, Counts, Progress
from .edge_node import Roster
from .tracker import Change, Memory, SignalReading, Tracker

_NOTE_KEY = "signals/1"  # with the version of its format


class _Note(msgspec.Struct):
    memory: Memory = msgspec.field(default_factory=Memory)
    roster: Roster = {}
    topics: list[str] = []  # on which machines have spoken, where a rule alone cannot tell
    counts: Counts = msgspec.field(default_factory=Counts)


class Relay:
    """Submits changes as events. Each is first noted in the journal, so after a crash it is resent with the same id."""

    def __init__(self, rules: Sequence[SignalRule], plant: Plant, stored: bytes | None) -> None:
        self._note = msgspec.json.decode(stored, type=_Note) if stored else _Note()
        self._stored = stored
        self._turn = asyncio.Lock()
        self.plant = plant
        self.roster = self._note.roster
        self.topics = self._note.topics
        self.tracker = Tracker(rules, self._note.memory)
        self._counters = Counters(rules, deepcopy(self._note.counts))
        self._advanced: tuple[State, State] | None = None  # a floor, and the same at a later instant

    @classmethod
    async def recalled(cls, rules: Sequence[SignalRule], plant: Plant) -> Self:
        """Create a relay that resumes from its notes in the journal."""
        return cls(rules, plant, await plant.recall(_NOTE_KEY))

    async def hear(self, readings: Sequence[SignalReading], now: float, rules: Collection[str]) -> None:
        """Process the readings and the passing of time, and return once the resulting events are in the journal."""
        async with self._turn:
            self.tracker.advance(now, rules)
            self.tracker.hear([reading for reading in readings if reading.count is None], now)
            await self._count(readings, now)
            self._outlast_estimates()
            await self._store()
            memory = self.tracker.memory
            while changes := list(memory.unsent):
                # Together, so that a whole line going down gets one re-solve.
                await asyncio.gather(*(self.plant.submit(self._event(change), "signals") for change in changes))
                memory.unsent.clear()
                for change in changes:
                    self._insist_if_overtaken(change)
                await self._store()

    async def _count(self, readings: Sequence[SignalReading], now: float) -> None:
        counters, unsent = self._counters, self._counters.counts.unsent
        for reading in readings:
            if reading.count is not None:
                counters.hear(reading, reading.count, self._present(), now)
        if counters.due(now) and not unsent:
            counters.report(self._present(), now)
        if counters.must_be_stored:
            counters.must_be_stored, self._note.counts = False, deepcopy(counters.counts)
        if unsent:
            await self._store()
            await asyncio.gather(*(self.plant.submit(self._progress(report), "signals") for report in unsent))
            unsent.clear()
            self._note.counts.unsent.clear()

    def _present(self) -> State:
        """Give the floor as it is now, with what is assumed to have begun and ended since its last event."""
        state, now = self.plant.state, self.plant.now()
        if self._advanced is None or self._advanced[0] is not state or self._advanced[1].now != now:
            self._advanced = state, advance(state, now) if now > state.now else state
        return self._advanced[1]

    def _outlast_estimates(self) -> None:
        """Report a machine as down again if its estimated return has passed and its signal still says down."""
        machines = self.plant.state.machines
        for name in self.tracker.down():
            machine = machines.get(name)
            if machine and machine.outage and not machine.guessed and machine.outage[1] <= self.plant.now():
                self._repeat(name, machine.outage[1])

    def _insist_if_overtaken(self, change: Change) -> None:
        """Report a stop again if it was dated back before a report that the floor takes to have ended it."""
        machine = self.plant.state.machines.get(change.machine)
        if change.down and machine and machine.outage is None and machine.statuses:
            self._repeat(change.machine, machine.statuses[-1].time)

    def _repeat(self, machine: str, instant: int) -> None:
        if self.plant.clock == "wall":
            self.tracker.repeat(machine, instant + (self.plant.state.shop.timebase.epoch or 0))

    async def _store(self) -> None:
        encoded = msgspec.json.encode(self._note)
        if encoded != self._stored:
            await self.plant.remember(_NOTE_KEY, encoded)
            self._stored = encoded

    def _event(self, change: Change) -> dict[str, Any]:
        event = {"id": change.id, "type": "machine_down" if change.down else "machine_up", "machine": change.machine}
        return event | self._timed(change.time) | ({"until": "indefinite"} if change.indefinite else {})

    def _progress(self, report: Progress) -> dict[str, Any]:
        fields = {"order": report.order, "step": report.step, "done": report.done}
        return {"id": report.id, "type": "operation_progress", **fields, **self._timed(report.time)}

    def _timed(self, time: float) -> dict[str, str]:
        """Give an event's `time`, unless the daemon goes by the event clock, where the real time means nothing."""
        return {"time": datetime.fromtimestamp(int(time), UTC).isoformat()} if self.plant.clock == "wall" else {}
