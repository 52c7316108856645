"""Reads a machine's recent history: its speed and status at a time, and the other work that was on it."""

from collections.abc import Iterable, Iterator, Sequence

from ...model.options import fits_in
from ...model.progress.facts import Down, Fact, Finished, OwnFact, Paused, Progressed, Started
from ...model.state import Key, MachineState, State, Visit
from ...model.state import visits_since as visits_since
from ...model.timebase import FOREVER
from ...model.working_time import WorkingTime

_LOADING_SHARE = 0.1
"""The reports of one load come one by one, so a start joins a batch until this share of its work has passed."""


def place_of(visit: Visit) -> tuple[bool, int, int]:
    """Return the key by which a machine's visits are sorted."""
    return visit.open, visit.end, visit.begin


def rank_of(visit: Visit) -> tuple[bool, int, int, int, int]:
    """Return the key by which a batch machine's visits are sorted, with members in the order of their loading."""
    first = visit.facts[0] if visit.batch is not None and visit.facts else None
    return *place_of(visit), first.time if first else 0, first.place if isinstance(first, Started) else 0


def is_in_batch(visit: Visit, batch: str | None, begin: int) -> bool:
    """Return whether the visit belongs to the batch that began then. A later plan may use the same id again."""
    return batch is not None and visit.batch == batch and visit.begin == begin


def open_visits(machine: MachineState) -> Iterator[Visit]:
    """Yield the visits of the work that is on the machine now."""
    return visits_since(machine, FOREVER + 1)


def progress_reports(state: State, machine: str) -> Iterator[tuple[Key, Progressed]]:
    """Yield the reports of progress that may be about the machine, each with its step."""
    for entry in (*state.orders.values(), *state.closed.values()):
        for step, record in entry.steps.items():
            for fact in record.facts:
                if isinstance(fact, Progressed) and machine in (fact.machine, record.state.machine):
                    yield (entry.order.id, step), fact


def speed_at(machine: MachineState, fact: Fact) -> float:
    """Return the machine's speed when the fact happened."""
    if not machine.speeds:
        return machine.speed
    return next((known.factor for known in reversed(machine.speeds) if known.precedes(fact)), 1.0)


def _speeds_since(machine: MachineState, since: int) -> Iterator[tuple[float, int]]:
    """Yield each speed from that instant on, with the instant at which it ends."""
    speed = 1.0 if machine.speeds else machine.speed
    for known in machine.speeds:
        if known.time > since:
            yield speed, known.time
            since = known.time
        speed = known.factor
    yield speed, FOREVER


def end_of_work(machine: MachineState, working: WorkingTime, since: int, work: float) -> int:
    """Return when work that takes this many seconds at normal speed ends."""
    for speed, until in _speeds_since(machine, since):
        if (end := after_working(working, since, int(work / speed + 0.5))) <= until:
            break
        work -= working.worked(since, until) * speed
        since = until
    return end


def work_done(machine: MachineState, working: WorkingTime, begin: int, end: int) -> float:
    """Return how much work is done in that span, in seconds at normal speed."""
    done = 0.0
    for speed, until in _speeds_since(machine, begin):
        done += working.worked(begin, min(until, end)) * speed
        begin = until
    return done


def after_working(working: WorkingTime, since: int, seconds: int) -> int:
    """Return when that much working time has passed. If the calendar never opens, elapsed time counts instead."""
    span = working.span(since, seconds) if seconds > 0 else (since, since)
    if span is None:
        return FOREVER if working.down_indefinitely else since + seconds
    return span[1]


def breakdown_at(machine: MachineState, fact: Fact) -> Down | None:
    """Find the breakdown that the machine was in when the fact happened."""
    known = next((known for known in reversed(machine.statuses) if known.precedes(fact)), None)
    return known if isinstance(known, Down) and (known.until is None or known.until >= fact.time) else None


def first_loss(machine: MachineState, claim: Fact, *, restarts: bool) -> Down | None:
    """Find the first breakdown after a step took the machine in which its work is lost."""
    losses = [known for known in machine.statuses if isinstance(known, Down) and (restarts or known.until == FOREVER)]
    return next((known for known in losses if claim.precedes(known)), None)


def first_claim(others: Iterable[Visit], claim: OwnFact) -> tuple[OwnFact, Visit] | None:
    """Find the first report, after a step took the machine, that shows other work on it.

    A batch that is only assumed to begin also yields to a start that is reported for the same second.
    """
    first, is_assumed_batch = None, claim.source == "assumed" and claim.batch is not None
    for visit in others:
        for fact in visit.facts:
            shows_work = fact.source == "reported" and isinstance(fact, (Started, Progressed))
            outranks = is_assumed_batch and isinstance(fact, Started) and fact.time == claim.time
            if shows_work and (outranks or claim.precedes(fact)) and (first is None or fact.precedes(first[0])):
                first = fact, visit
    return first


def last_before(visits: Iterable[Visit], fact: Fact) -> Visit | None:
    """Find the visit that gave the machine the family that it had at the fact. The visits must come latest first."""
    for visit in visits:
        at_once = visit.begin == fact.time and (not visit.facts or visit.facts[0].precedes(fact))
        if visit.family is not None and (visit.begin < fact.time or at_once):
            return visit
    return None


def batch_to_join(others: Sequence[Visit], fact: Fact, family: str, size: float, capacity: float) -> Visit | None:
    """Find the first member of the batch that a report is about, if that batch has room.

    `others` are the machine's visits that lasted until the report at least.
    """
    for leader in others:
        share = leader.share
        if share is None or not share.leads or share.family != family or not leader.facts:
            continue
        earlier = [known for known in leader.facts if known.precedes(fact)]
        if isinstance(fact, Started):
            loading = fact.time - leader.begin <= share.setup + _LOADING_SHARE * share.work
            confirmed = any(known.source == "reported" for known in earlier)  # or else this start says when it began
            if not loading or not confirmed or any(isinstance(known, (Finished, Paused)) for known in earlier):
                continue
        members = (visit for visit in others if is_in_batch(visit, leader.batch, leader.begin))
        load = sum(one.share.size for one in members if one.share and one.facts and one.facts[0].precedes(fact))
        if earlier and fits_in(capacity, load + size):
            return leader
    return None
