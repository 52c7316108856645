"""Publishes a schedule: into the journal first, then to the broker, the console, the metrics and the log."""

import time
from collections.abc import Iterable
from typing import Protocol

import msgspec
from msgspec.structs import replace

from retakt.daemon import logs
from retakt.daemon.intake import Batch
from retakt.daemon.ledger import Ledger, moved_by
from retakt.daemon.metrics import Metrics
from retakt.shop.changes import describe_changes
from retakt.shop.formats.schedule_document import operation_document
from retakt.shop.schedule import Operation, Phase, Schedule
from retakt.shop.state import State

_SENDING_SECONDS = 0.002
"""For this long the event loop has the GIL to itself, to send a schedule."""


class Outlet(Protocol):
    """The way out of the dispatcher's thread. None of these blocks."""

    def committed(self, batch: Batch) -> None: ...

    def published(self, state: State, schedule: Schedule, payload: bytes, previous: Schedule | None) -> None: ...

    def queues_changed(self, payloads: dict[str, bytes]) -> None:
        """By machine. An empty payload withdraws the queue of a machine that is gone."""


class Publisher:
    def __init__(self, ledger: Ledger, outlet: Outlet, metrics: Metrics) -> None:
        self.latest: Schedule | None = None
        self._ledger = ledger
        self._outlet = outlet
        self._metrics = metrics
        self._queues: dict[str, list[Operation] | None] = {}
        self._last_final: Schedule | None = None
        self._previous: Schedule | None = None
        self._origin = ledger.state
        self._moved = 0

    def begin(self, origin: State, *, retiming: bool = False) -> None:
        """A re-solve begins. All its schedules say how they differ from the plan in force in `origin`."""
        self._origin, self._moved = origin, 0
        if not retiming:
            self._previous = self._last_final

    def publish(self, schedule: Schedule, phase: Phase, since: float | None = None) -> None:
        """`since`: when the event that it answers arrived, by `time.monotonic`."""
        state = self._ledger.state
        changes = schedule.changes
        if not changes or changes["since"] != self._origin.version:
            changes = describe_changes(self._origin, schedule)
        schedule = replace(
            schedule, version=state.version + 1, phase=phase, last_event=state.last_event, changes=changes
        )
        payload = self._ledger.commit_schedule(schedule)
        self._outlet.published(self._ledger.state, schedule, payload, self._previous)
        seconds = None if since is None else round(time.monotonic() - since, 3)
        time.sleep(_SENDING_SECONDS)
        self._outlet.queues_changed(self._changed_queues(schedule))
        self.latest = schedule
        if phase == "final":
            self._last_final = schedule
        self._report(schedule, seconds)

    def resend_queues(self, former_machines: Iterable[str]) -> None:
        """With the next schedule every queue is sent, and those of machines that are gone are withdrawn."""
        self._queues = dict.fromkeys((*self._queues, *former_machines))

    def _changed_queues(self, schedule: Schedule) -> dict[str, bytes]:
        queues: dict[str, list[Operation]] = {machine: [] for machine in self._ledger.state.shop.machines}
        for operation in schedule.operations:
            if operation.state != "done":
                queues[operation.machine].append(operation)
        payloads = dict.fromkeys(self._queues.keys() - queues.keys(), b"")
        for machine, queue in queues.items():
            if queue != self._queues.get(machine):
                operations = [operation_document(operation, schedule.timebase) for operation in queue]
                document = {"version": schedule.version, "machine": machine, "operations": operations}
                payloads[machine] = msgspec.json.encode(document)
        self._queues = dict(queues)
        return payloads

    def _report(self, schedule: Schedule, seconds: float | None) -> None:
        moved = moved_by(schedule)
        self._metrics.operations_moved.inc(max(0, moved - self._moved))
        self._moved = max(moved, self._moved)
        self._metrics.schedules.labels(schedule.phase).inc()
        self._metrics.show_schedule(self._ledger.state, schedule)
        if schedule.phase == "final":
            logs.info(
                "schedule",
                version=schedule.version,
                last_event=schedule.last_event,
                total=schedule.objective.total,
                moved=moved,
                unscheduled=len(schedule.unscheduled),
                seconds=seconds,
            )
