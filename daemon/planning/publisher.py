"""Publishes a schedule: into the journal first, then to the broker, the console, the metrics and the log."""

import time
from collections.abc import Iterable
from typing import Protocol

from msgspec.structs import replace

from retakt.shop.measures.changes import describe_changes
from retakt.shop.model.schedule import Phase, Schedule
from retakt.shop.model.state import State
from retakt.solvers.plan.decoding import Plan

from ..journal.records import ScheduleRecord
from ..monitoring import logs
from ..monitoring.metrics import Metrics
from ..publishing.rows import RowCache, WrittenSchedule
from ..publishing.small_topics import SmallTopics, Subscribers
from .intake import Batch
from .ledger import Ledger, moved_by
from .order_dates import OrderDates
from .reserved_version import reserve_version


class Output(Protocol):
    """Receives what the coordinator's thread has to send to the broker and the console."""

    def committed(self, batch: Batch) -> None:
        """Report that these events are in the journal."""

    def queues_ready(self, queues: dict[str, bytes]) -> None:
        """Send these machines' queues ahead of their schedule, whose version is already reserved in the journal."""

    def published(self, schedule: Schedule, payload: bytes, previous: Schedule | None) -> None:
        """Send the schedule, which is now in the journal."""

    def adopted(self, state: State, small: SmallTopics) -> None:
        """Report that the schedule is now the plan in force in this state."""


class Publisher:
    """Numbers the schedules, and knows which events each of them answers."""

    def __init__(self, ledger: Ledger, output: Output, metrics: Metrics, dates: OrderDates) -> None:
        self.latest: Schedule | None = None
        self._ledger = ledger
        self._output = output
        self._metrics = metrics
        self._dates = dates
        self._rows = RowCache(ledger.clock.kind)
        self._subscribers = Subscribers(next((each.payload for each in ledger.journal.latest(ScheduleRecord)), None))
        self._last_final: Schedule | None = None
        self._previous: Schedule | None = None
        self._origin = ledger.state
        self._outdated: tuple[State, Schedule | None] | None = None
        self._moved = self._reserved = 0
        self._awaiting_answer: list[float] = []
        self._awaiting_final: list[float] = []

    def note_arrival(self, arrived: float) -> None:
        """Note that the next schedule answers an event that arrived at this `time.monotonic`."""
        self._awaiting_answer.append(arrived)

    def begin(self, origin: State, *, retiming: bool = False) -> None:
        """Start a replan. Each of its schedules will list its changes against the plan in force in `origin`."""
        self._outdated = self._origin, self._previous  # Freeing a large plan is slow, so it waits for `publish`.
        self._origin, self._moved = origin, 0
        if not retiming:
            self._previous = self._last_final

    def publish_queues(self, plan: Plan, machines: Iterable[str]) -> None:
        """Send those of these machines' queues that have changed, ahead of the repair that they are part of."""
        state = plan.remaining.state
        rows = {machine: self._rows.rows(plan.queue_table(machine), state.shop.timebase) for machine in machines}
        if changed := self._subscribers.changed_queues(rows):
            self._reserved = state.version + 1
            reserve_version(self._ledger.journal, state)
            self._output.queues_ready(self._subscribers.queue_updates(changed, self._reserved))

    def skip_reserved_version(self) -> None:
        """If a repair has failed after its first queues went out, see that no other schedule gets its version."""
        if self._reserved > self._ledger.state.version:
            self._ledger.skip_version(self._reserved)
            self.resend_queues(())

    def publish(self, schedule: Schedule, phase: Phase) -> None:
        """Commit and send the schedule, and then the smaller topics that are made from it."""
        state = self._ledger.state
        changes = schedule.changes
        if not changes or changes["since"] != self._origin.version:
            changes = describe_changes(self._origin, schedule)
        schedule = replace(
            schedule, version=state.version + 1, phase=phase, last_event=state.last_event, changes=changes
        )
        if phase == "final":
            schedule = self._dates.added_to(state, schedule)
        written = self._rows.write(schedule)
        self._ledger.commit_schedule(schedule, written.payload, lambda: self._send(written))
        self._output.adopted(self._ledger.state, self._subscribers.updates(written, state.shop.machines))
        self.latest, self._outdated = schedule, None
        if phase == "final":
            self._last_final = schedule

    def resend_queues(self, former_machines: Iterable[str]) -> None:
        """Have the next schedule send every queue, and withdraw those of machines that no longer exist."""
        self._subscribers.resend_queues(former_machines)

    def _send(self, written: WrittenSchedule) -> None:
        now = time.monotonic()
        self._output.published(written.schedule, written.payload, self._previous)
        self._metrics.schedule_bytes.set(len(written.payload))
        self._measure(written.schedule, now)

    def _measure(self, schedule: Schedule, now: float) -> None:
        moved, metrics = moved_by(schedule), self._metrics
        metrics.operations_moved.inc(max(0, moved - self._moved))
        self._moved = max(moved, self._moved)
        metrics.schedules.labels(schedule.phase).inc()
        metrics.show_schedule(schedule)
        for arrived in self._awaiting_answer:
            metrics.repair_seconds.observe(now - arrived)
        self._awaiting_final += self._awaiting_answer
        self._awaiting_answer = []
        if schedule.phase != "final":
            return
        arrivals, self._awaiting_final = self._awaiting_final, []
        for arrived in arrivals:
            metrics.final_seconds.observe(now - arrived)
        logs.info(
            "schedule",
            version=schedule.version,
            last_event=schedule.last_event,
            total=schedule.objective.total,
            moved=moved,
            unscheduled=len(schedule.unscheduled),
            seconds=round(now - arrivals[-1], 3) if arrivals else None,
        )
