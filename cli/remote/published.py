"""Decodes the daemon's messages without its shop file."""

import contextlib
from datetime import datetime, timedelta

import msgspec

from retakt.shop.model.timebase import UNIT_SECONDS

from ..views.terminal import figure

Instant = int | float | str


class ListedOperation(msgspec.Struct):
    """Holds one operation of a published schedule or machine queue."""

    order: str
    step: str
    machine: str
    setup_start: Instant
    start: Instant
    end: Instant
    state: str


class LatenessChange(msgspec.Struct):
    """Describes an order that has become late, or is on time again."""

    order: str
    due: Instant
    end: Instant


class Place(msgspec.Struct):
    """Says on which machine and when an operation is planned."""

    machine: str
    start: Instant


class Moved(msgspec.Struct):
    """Describes an operation whose machine, position in the queue or route has changed."""

    order: str
    step: str
    before: Place | None = msgspec.field(name="from")
    to: Place


class Changes(msgspec.Struct):
    """Lists how a schedule differs from the plan before the event."""

    counts: dict[str, int] = {}
    moved: list[Moved] = []
    late: list[LatenessChange] = []
    on_time: list[LatenessChange] = []


class UnscheduledOrder(msgspec.Struct):
    """Names an order that cannot be finished, and the reason."""

    order: str
    reason: str


class Published(msgspec.Struct):
    """Holds a schedule or its summary as it comes from the broker. Instants stay as the daemon wrote them."""

    shop: str
    version: int
    now: Instant
    phase: str
    last_event: str | None
    unscheduled: list[UnscheduledOrder]
    objective: dict[str, float]
    operations: list[ListedOperation] | None = None  # None in a summary
    changes: Changes | None = None
    omitted: dict[str, int] = {}
    time_unit: str = "minutes"
    epoch: datetime | None = None

    def when(self, instant: Instant) -> str:
        """Format an instant as a time of day, with its date unless that is today's.

        An undated shop may get a number.
        """
        written = self._written(instant)
        day, space, time = written.partition(" ")
        return time if space and self._written(self.now).startswith(day) else written

    def _written(self, instant: Instant) -> str:
        if isinstance(instant, str):
            return instant[:16].replace("T", " ")
        if self.epoch is not None:
            with contextlib.suppress(KeyError, OverflowError, ValueError):
                moment = self.epoch + timedelta(seconds=round(instant * UNIT_SECONDS[self.time_unit]))
                return f"{moment.astimezone():%Y-%m-%d %H:%M}"
        return figure(instant)

    def summary(self) -> str:
        """Return the schedule's version, costs and counts of changes in one line."""
        terms = [f"{term} {figure(self.objective.get(term, 0))}" for term in ("total", "makespan", "tardiness")]
        counts = [f"{count} {what}" for what, count in (self.changes or Changes()).counts.items() if count]
        unscheduled = len(self.unscheduled) + self.omitted.get("unscheduled", 0)
        left_out = [f"{unscheduled} unscheduled"] if unscheduled else []
        return f"version {self.version} ({self.phase}): {'; '.join(terms + counts + left_out)}"


class MachineQueue(msgspec.Struct):
    """Lists the operations that one machine has yet to finish."""

    machine: str
    operations: list[ListedOperation]


def read_published(payload: bytes) -> Published | None:
    """Decode a schedule or a summary. Return None if the payload is neither."""
    try:
        return msgspec.json.decode(payload, type=Published)
    except (ValueError, RecursionError):
        return None


def read_queue(payload: bytes) -> MachineQueue | None:
    """Decode a machine's queue. Return None if the payload is not one."""
    try:
        return msgspec.json.decode(payload, type=MachineQueue)
    except (ValueError, RecursionError):
        return None


def text_field(payload: bytes, name: str) -> str | None:
    """Return the named text member of a JSON object, or None if the payload has no such member."""
    try:
        value = msgspec.json.decode(payload, type=dict).get(name)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, str) else None
