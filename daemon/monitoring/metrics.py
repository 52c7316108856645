"""Defines the metrics for Prometheus. Labels come from fixed sets, never from an id or other text of a sender."""

from importlib.metadata import version
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, disable_created_metrics

from retakt.shop.model.events import Event
from retakt.shop.model.schedule import LimitKind, Objective, OperationTable, Phase, Schedule
from retakt.shop.model.state import State

from ..plant import Outcome

LinkTrouble = Literal["deaf", "mute", "unproven", "denied", "too_large", "quota", "slowed"]

EVENT_TYPES = frozenset(str(kind.__struct_config__.tag) for kind in Event.__subclasses__())

_REPAIR_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)
_FINAL_BUCKETS = (0.05, 0.1, 0.25, 0.5, 1, 1.25, 2.5, 5, 10, 30, 60, 300)


class Metrics:
    """Holds the daemon's metrics, in a registry of their own."""

    def __init__(self, shop: str = "") -> None:
        disable_created_metrics()
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        counter, gauge, histogram = self._counter, self._gauge, self._histogram

        gauge("info", "The shop's name and retakt's version.", "shop", "version").labels(shop, version("retakt")).set(1)
        self.healthy = gauge("healthy", "1 while /healthz answers 200.")
        self.broker_connected = gauge("broker_connected", "1 while connected to the broker and subscribed.")
        self.broker_connections = counter("broker_connections", "Connections made to the broker.")
        self.sessions_lost = counter("broker_sessions_lost", "Times the broker had forgotten the session.")
        self.unconfirmed = counter("broker_unconfirmed", "Times the broker did not confirm a publication in time.")
        self.broker_trouble = gauge("broker_trouble", "1 while connected to a broker that does not carry all.", "cause")
        self.round_trip = gauge("broker_round_trip_seconds", "The time that the latest probe took to come back.")
        self.withheld_bytes = gauge("broker_withheld_bytes", "The largest payload that is too large for the broker.")

        self.events = counter("events", "Events taken in.", "type", "outcome")
        self.event_gaps = counter("event_gaps", "Gaps in a sender's `seq`.")
        self.events_missed = counter("events_missed", "Numbers skipped in those gaps.")
        self.backlog = gauge("backlog_messages", "Messages received and not yet in the journal.")
        self.clock_behind = gauge("clock_behind_seconds", "How far the system clock is behind the shop's.")
        self.clock_ahead = gauge("clock_ahead_seconds", "A jump of the system clock that is not believed yet.")

        self.repair_seconds = histogram("repair", "From receiving an event to its first answer.", _REPAIR_BUCKETS)
        self.final_seconds = histogram("final", "From receiving an event to the next final schedule.", _FINAL_BUCKETS)
        self.schedules = counter("schedules", "Schedules published.", "phase")
        self.operations_moved = counter("operations_moved", "Operations given another machine, place or route.")
        self.search_moves = counter("search_moves", "Moves that the search has tried.")
        self.solver_errors = counter("solver_errors", "Repairs and searches that failed.")
        self.reloads = counter("shop_reloads", "Reloads of the shop file.", "outcome")

        self.version = gauge("schedule_version", "The version of the schedule in force.")
        self.published = gauge("schedule_timestamp_seconds", "When the schedule in force was published.")
        self.schedule_bytes = gauge("schedule_size_bytes", "The JSON of the schedule in force.")
        self.objective = gauge("objective", "Terms of the schedule in force, in the shop's time unit.", "term")
        self.open_orders = gauge("open_orders", "Orders not yet finished.")
        self.late_orders = gauge("late_orders", "Open orders planned to end after they are due.")
        self.unscheduled_orders = gauge("unscheduled_orders", "Open orders that cannot be finished.")
        self.broken_limits = gauge("broken_limits", "Limits that the schedule in force breaks.", "kind")
        self.overrun = gauge("limit_overrun_seconds", "The time by which it breaks them, added up.", "kind")
        self.open_operations = gauge("open_operations", "Operations planned or under way.")
        self.machines_down = gauge("machines_down", "Machines broken down or under maintenance.")
        self.dates_judged = gauge("promises_judged", "The latest `p90` dates given at arrival whose outcome is known.")
        self.dates_held = gauge("promises_held", "Those of them that held.")

        self.journal_writable = gauge("journal_writable", "0 while the journal cannot be written.")
        self.journal_errors = counter("journal_errors", "Writes to the journal that failed.")
        self.versions_missing = gauge("journal_versions_missing", "How far the broker was ahead at the start.")
        self.journal_size = gauge("journal_size_bytes", "The part of the database that is in use.")
        self._start_series_at_zero()

    def count_events(self, event_type: str | None, outcome: Outcome, count: int) -> None:
        """Count events by type and outcome. A type that retakt does not know is counted as `unknown`."""
        self.events.labels(event_type if event_type in EVENT_TYPES else "unknown", outcome).inc(count)

    def show_schedule(self, schedule: Schedule) -> None:
        """Set the gauges of the schedule in force."""
        self.version.set(schedule.version)
        self.published.set_to_current_time()
        for term in Objective.__struct_fields__:
            self.objective.labels(term).set(getattr(schedule.objective, term))
        self.open_orders.set(len(schedule.orders))
        self.late_orders.set(sum("late" in entry for entry in schedule.orders))
        self.unscheduled_orders.set(len(schedule.unscheduled))
        for kind in get_args(LimitKind):
            broken = [violation.by or 0 for violation in schedule.violations if violation.kind == kind]
            self.broken_limits.labels(kind).set(len(broken))
            self.overrun.labels(kind).set(sum(broken))
        states = OperationTable.of(schedule.operations).column("state")
        self.open_operations.set(len(states) - states.count("done"))

    def _start_series_at_zero(self) -> None:
        """Create every labelled series at 0, since Prometheus's `increase` misses the first count of a new series."""
        for event_type in sorted({*EVENT_TYPES, "unknown"}):
            for outcome in get_args(Outcome):
                self.events.labels(event_type, outcome)
        for phase in get_args(Phase):
            self.schedules.labels(phase)
        for outcome in ("accepted", "rejected"):
            self.reloads.labels(outcome)
        for term in Objective.__struct_fields__:
            self.objective.labels(term)
        for cause in get_args(LinkTrouble):
            self.broker_trouble.labels(cause)
        self.journal_writable.set(1)

    def _counter(self, name: str, text: str, *labels: str) -> Counter:
        return Counter(f"retakt_{name}_total", text, labels, registry=self.registry)

    def _gauge(self, name: str, text: str, *labels: str) -> Gauge:
        return Gauge(f"retakt_{name}", text, labels, registry=self.registry)

    def _histogram(self, name: str, text: str, buckets: tuple[float, ...]) -> Histogram:
        return Histogram(f"retakt_{name}_seconds", text, buckets=buckets, registry=self.registry)


def machines_down(state: State, now: int) -> int:
    """Count the machines that are broken down or under maintenance."""
    return sum(any(begin <= now < end for begin, end in state.downtime(name)) for name in state.machines)
