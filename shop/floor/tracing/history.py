"""What a machine's recent history says: its speed and status at a time, and who else was on it."""

from collections.abc import Iterable, Iterator, Sequence

from ...model.options import fits_in
from ...model.progress.facts import Down, Fact, Finished, OwnFact, Paused, Progressed, Started
from ...model.state import MachineState, Visit
from ...model.state import visits_since as visits_since
from ...model.timebase import FOREVER
from ...model.working_time import WorkingTime

_LOADING_SHARE = 0.1
"""The reports of one load come one by one, so a start joins a batch until this share of its work has passed."""


def place_of(visit: Visit) -> tuple[bool, int, int]:
    """Its place among a machine's visits."""
    return visit.open, visit.end, visit.begin


def rank_of(visit: Visit) -> tuple[bool, int, int, int, int]:
    """Give its place among a machine's visits, with the members of a batch in the order in which they were loaded."""
    first = visit.facts[0] if visit.batch is not None and visit.facts else None
    return *place_of(visit), first.time if first else 0, first.place if isinstance(first, Started) else 0


def is_in_batch(visit: Visit, batch: str | None, begin: int) -> bool:
    """Whether it belongs to the batch that began then. A later plan may give another batch the same id."""
    return batch is not None and visit.batch == batch and visit.begin == begin


def open_visits(machine: MachineState) -> Iterator[Visit]:
    """Those of the work that holds the machine."""
    return visits_since(machine, FOREVER + 1)


def speed_at(machine: MachineState, fact: Fact) -> float:
    """The machine's speed when the fact happened."""
    if not machine.speeds:
        return machine.speed
    return next((word.factor for word in reversed(machine.speeds) if word.precedes(fact)), 1.0)


def _paces(machine: MachineState, since: int) -> Iterator[tuple[float, int]]:
    """Each speed from that instant on, with the instant at which it ends."""
    speed = 1.0 if machine.speeds else machine.speed
    for word in machine.speeds:
        if word.time > since:
            yield speed, word.time
            since = word.time
        speed = word.factor
    yield speed, FOREVER


def end_of_work(machine: MachineState, working: WorkingTime, since: int, work: float) -> int:
    """When work that takes this long at normal speed ends."""
    for speed, until in _paces(machine, since):
        if (end := after_working(working, since, int(work / speed + 0.5))) <= until:
            break
        work -= working.worked(since, until) * speed
        since = until
    return end


def work_done(machine: MachineState, working: WorkingTime, begin: int, end: int) -> float:
    """How much work is done in that span, in seconds at normal speed."""
    done = 0.0
    for speed, until in _paces(machine, begin):
        done += working.worked(begin, min(until, end)) * speed
        begin = until
    return done


def after_working(working: WorkingTime, since: int, seconds: int) -> int:
    """When that much working time has passed. Where the calendar never opens, work that is under way runs as is."""
    span = working.span(since, seconds) if seconds > 0 else (since, since)
    if span is None:
        return FOREVER if working.down_indefinitely else since + seconds
    return span[1]


def breakdown_at(machine: MachineState, fact: Fact) -> Down | None:
    """The breakdown that the machine was in when the fact happened."""
    word = next((word for word in reversed(machine.statuses) if word.precedes(fact)), None)
    return word if isinstance(word, Down) and (word.until is None or word.until >= fact.time) else None


def first_loss(machine: MachineState, claim: Fact, *, restarts: bool) -> Down | None:
    """The first breakdown after the claim that work does not outlast."""
    losses = [word for word in machine.statuses if isinstance(word, Down) and (restarts or word.until == FOREVER)]
    return next((word for word in losses if claim.precedes(word)), None)


def first_claim(others: Iterable[Visit], claim: OwnFact) -> tuple[OwnFact, Visit] | None:
    """The first report after the claim that shows other work on the machine.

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
    """Of visits that come latest first, the one that gave the machine the family it had when the fact happened."""
    for visit in visits:
        at_once = visit.begin == fact.time and (not visit.facts or visit.facts[0].precedes(fact))
        if visit.family is not None and (visit.begin < fact.time or at_once):
            return visit
    return None


def batch_to_join(others: Sequence[Visit], fact: Fact, family: str, size: float, capacity: float) -> Visit | None:
    """The visit that leads the batch which a report is about, if it has room. `others` last until the report."""
    for leader in others:
        share = leader.share
        if share is None or not share.leads or share.family != family or not leader.facts:
            continue
        earlier = [word for word in leader.facts if word.precedes(fact)]
        if isinstance(fact, Started):
            loading = fact.time - leader.begin <= share.setup + _LOADING_SHARE * share.work
            confirmed = any(word.source == "reported" for word in earlier)  # or else this start says when it began
            if not loading or not confirmed or any(isinstance(word, (Finished, Paused)) for word in earlier):
                continue
        members = (visit for visit in others if is_in_batch(visit, leader.batch, leader.begin))
        load = sum(one.share.size for one in members if one.share and one.facts and one.facts[0].precedes(fact))
        if earlier and fits_in(capacity, load + size):
            return leader
    return None
