"""Sums up what really happened on a simulated day."""

from collections.abc import Iterable, Iterator

from msgspec import Struct

from retakt.shop.model.factory import Order
from retakt.shop.model.schedule import Operation, Service, Violation
from retakt.shop.model.timebase import Span

from .jobs import Job
from .plant import Factory
from .works import Deadlock


class DayFigures(Struct, frozen=True, kw_only=True):
    """The figures of one simulated day. Times are in the shop's `time_unit`."""

    cost: float  # the shop's objective, without `shift` and `reassign`
    makespan: float
    tardiness: float  # weighted; an unfinished order is late until the day's end
    earliness: float
    setup: float
    on_time: float | None  # the share of the orders with a due date that met it
    utilisation: float  # the share of the machines' working time spent on setups, work and services
    moved: int  # operations that changed machine or place in their queue, over all schedules
    limits_broken: int = 0  # of `max_wait`, `deadline` and `service`, and forbidden changeovers
    over_limits: float = 0  # the time by which the first three were passed
    deadlocks: int = 0  # how often blocked machines waited for each other
    disruptions: int
    finished: int
    cancelled: int  # or scrapped to the last unit
    unfinished: int


class Outcome(Struct, frozen=True, kw_only=True):
    """A day's figures, and the work behind them."""

    figures: DayFigures
    operations: tuple[Operation, ...]  # a reworked step is in it again
    broken_off: tuple[Operation, ...] = ()  # work that was put aside or lost, up to that moment
    violations: tuple[Violation, ...] = ()
    services: tuple[Service, ...] = ()
    deadlocks: tuple[Deadlock, ...] = ()
    outages: dict[str, list[Span]]
    orders: tuple[Order, ...]  # all but the cancelled
    unfinished: tuple[str, ...]


def outcome_of(factory: Factory) -> Outcome:
    """Sum up what has happened in the factory so far."""
    shop, begin = factory.start.shop, factory.start.now
    unit, weights, stations = shop.timebase.unit, shop.objective, factory.stations.values()
    end = max((operation.end for operation in factory.operations), default=begin)
    jobs = [job for job in factory.jobs.values() if not job.cancelled and not job.scrapped]
    tardiness = earliness = 0.0
    punctual = []
    for job in jobs:
        if job.order.due is not None:
            lateness = (max(end, job.order.due) if job.finished is None else job.finished) - job.order.due
            tardiness += job.order.tardiness_weight * max(lateness, 0) / unit
            earliness += job.order.earliness_weight * max(-lateness, 0) / unit
            punctual.append(job.finished is not None and lateness <= 0)
    makespan, setup = (end - begin) / unit, sum(station.setup_time for station in stations) / unit
    cost = weights.makespan * makespan + weights.tardiness * tardiness + weights.earliness * earliness
    limited = [station for station in stations if not station.spec.unlimited]
    open_time = sum(station.hours().worked(begin, end) for station in limited)
    violations = (*factory.violations, *_missed_deadlines(jobs, end))
    unfinished = tuple(job.order.id for job in jobs if job.finished is None)
    figures = DayFigures(
        cost=cost + weights.setup * setup,
        makespan=makespan,
        tardiness=tardiness,
        earliness=earliness,
        setup=setup,
        on_time=sum(punctual) / len(punctual) if punctual else None,
        utilisation=sum(station.busy_time for station in limited) / open_time if open_time else 0.0,
        moved=factory.moved,
        limits_broken=len(violations),
        over_limits=sum(violation.by or 0 for violation in violations) / unit,
        deadlocks=len(factory.deadlocks),
        disruptions=factory.disruptions,
        finished=len(jobs) - len(unfinished),
        cancelled=len(factory.jobs) - len(jobs),
        unfinished=len(unfinished),
    )
    return Outcome(
        figures=figures,
        operations=tuple(factory.operations),
        broken_off=tuple(factory.broken_off),
        violations=violations,
        services=tuple(sorted(factory.services, key=lambda service: service.start)),
        deadlocks=tuple(factory.deadlocks),
        outages={station.id: station.outages for station in stations},
        orders=tuple(job.order for job in jobs),
        unfinished=unfinished,
    )


def _missed_deadlines(jobs: Iterable[Job], end: int) -> Iterator[Violation]:
    """Yield each deadline that was missed. An unfinished order is taken to end with the day."""
    for job in jobs:
        deadline, finished = job.order.deadline, end if job.finished is None else job.finished
        if deadline is not None and finished > deadline:
            route = job.begun[-1].route if job.begun else job.routes[0]
            yield Violation("deadline", job.order.id, route.steps[-1].id, finished - deadline)
