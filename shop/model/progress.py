"""What is known of one step of an order: the facts, each with its source and time, and the state they lead to."""

from enum import StrEnum
from typing import Literal

from msgspec import Struct

from .schedule import Attendance
from .timebase import FOREVER, Span

Source = Literal["reported", "assumed"]

StepFact = Literal["started", "progress", "paused", "finished", "work_began", "ran_through", "given_up"]
OrderFact = Literal["arrived", "changed", "quantity", "split", "held", "released", "cancelled", "reopened"]
MachineFact = Literal["down", "up", "speed", "maintenance", "maintenance_cancelled", "overtime", "overtime_cancelled"]
RuleFact = Literal["absent", "absence_cancelled", "machine_released"]
Inference = Literal["implied", "set_up", "passed", "time_up", "starved", "lost"]
FactKind = Literal[StepFact, OrderFact, MachineFact, RuleFact, Inference]


class Fact(Struct, frozen=True, gc=False, omit_defaults=True):
    """Something that the floor has said, or that is assumed for want of a word. Each kind uses few of the fields."""

    kind: FactKind
    time: int
    serial: int = 0  # how many events had arrived by then
    source: Source = "reported"
    sender: str | None = None
    seq: int | None = None
    machine: str | None = None
    order: str | None = None  # the new order of a split; or the member of the same batch that this was said of
    route: str | None = None
    step: str | None = None
    batch: str | None = None
    units: float | None = None  # done, good, to rework or ordered
    remaining: int | None = None
    setup: int | None = None  # its length, where the start is assumed
    planned: Span | None = None  # the `setup_start` and `start` of the plan, if an assumed start came later
    place: int = 0  # among the members of its batch, where the start is assumed
    factor: float | None = None
    begin: int | None = None
    until: int | None = None  # the end of a stretch; of a split: when its units, which are finished, can go ahead
    person: str | None = None  # who reported it
    reason: str | None = None  # of a breakdown

    def precedes(self, other: "Fact") -> bool:
        """By their times; within a second, by one sender's own count, or else by their arrival."""
        if self.time != other.time:
            return self.time < other.time
        if self.sender is not None and self.sender == other.sender and self.seq is not None and other.seq is not None:
            return (self.seq, self.serial) < (other.seq, other.serial)
        if self.serial != other.serial:
            return self.serial < other.serial
        return other.is_assumed_start and not self.is_assumed_start  # which answers the event that came last

    @property
    def is_assumed_start(self) -> bool:
        """Whether it is a start that is taken from the plan."""
        return self.source == "assumed" and self.kind in ("started", "work_began")


def with_fact(facts: tuple[Fact, ...], fact: Fact) -> tuple[Fact, ...]:
    """Facts in the order in which they happened, with one more in its place."""
    place = len(facts)
    if fact.sender is None and not (facts and fact.precedes(facts[-1])):
        return (*facts, fact)
    for index in reversed(range(len(facts))):
        if facts[index].time < fact.time:
            break
        if fact.precedes(facts[index]):
            place = index
    # A sender's count outranks arrival: what it counted earlier stays ahead, though it arrived after an assumption.
    ahead = [other for other in facts[place:] if fact.sender and other.sender == fact.sender and other.precedes(fact)]
    return (*facts[:place], *ahead, fact, *(other for other in facts[place:] if other not in ahead))


class Stage(StrEnum):
    """How far a step has come. `floor.tracing.transitions` says what leads from one to another."""

    WAITING = "waiting"
    SETUP = "setup"
    RUNNING = "running"
    SET_ASIDE = "set_aside"  # it is assumed to have left its machine unfinished
    PAUSED = "paused"  # the floor says so
    ENDED = "ended"  # it is assumed to be done
    FINISHED = "finished"  # the floor says so


class Trigger(StrEnum):
    """What takes a step from one stage to another."""

    SETUP_BEGAN = "setup_began"
    WORK_BEGAN = "work_began"
    PROGRESS = "progress"
    PAUSED = "paused"
    FINISHED = "finished"
    REOPENED = "reopened"
    MOVED = "moved"  # it was started on another machine
    TIME_UP = "time_up"
    DISPLACED = "displaced"  # other work began on its machine, and its own is taken to be over
    PUT_ASIDE = "put_aside"  # the same with work left, or the step that it overlaps has stopped
    PASSED = "passed"  # a later step began
    UNLOADED = "unloaded"  # another member of its batch was finished
    LOST = "lost"  # in a breakdown
    GIVEN_UP = "given_up"  # its setup
    TAKEN_BACK = "taken_back"  # its start was only assumed, and did not happen


class Rest(Struct, frozen=True, gc=False):
    """The part of a step's work that is still to do."""

    fixed: float  # seconds at normal speed, on whichever machine
    units: float  # each takes the machine's time per unit


class StepState(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """Where a step's facts have led. The machine and times are those of its latest stay on a machine."""

    stage: Stage = Stage.WAITING
    cause: Trigger | None = None
    fact: Fact | None = None  # that of the `cause`
    machine: str | None = None
    batch: str | None = None
    setup_start: int = 0
    setup: int = 0
    start: int | None = None  # None: the work has not begun
    end: int = 0  # while it runs, the estimate
    claim: Fact | None = None  # the latest that put or kept it on the machine
    heard: int | None = None  # the time of the latest report on this stay; None: it is all assumed
    start_reported: bool = False  # a report shows the work under way, and not only the setup
    clock: int = -FOREVER  # the instant that `rest` is for
    rest: Rest | None = None  # None: all of the work
    pace: float = 1  # the time that its work is seen to take in this stay, over the planned time
    rest_before: Rest | None = None  # when this stay began
    quantity: float | None = None  # fixed when its work first begins
    rework: float | None = None
    done: float | None = None  # units, as last reported
    progress: Fact | None = None  # the latest report of progress on this stay
    scrap: Fact | None = None  # the count at its finish, with the good units of the whole lot
    earlier_count: Fact | None = None  # the same from before it was reopened
    scrapped: float = 0  # the units that came to it less the good ones; negative if more were counted
    scrapped_earlier: float = 0  # the same as at `earlier_count`
    rework_losses: tuple[Fact, ...] = ()  # the finishes of its latest reworks, each with the units that it scrapped
    supplied: Fact | None = None  # when it took its materials, and for how many units
    proofs: tuple[Fact, ...] = ()  # the reports that say something of the steps before it
    stops: tuple[Fact, ...] = ()  # when its work was paused or lost, which stops a step that overlaps it
    first_start: int | None = None  # when its work began in an earlier stay, which emptied a blocked machine
    first_end: int | None = None  # when it ended before it was reopened for rework

    @property
    def source(self) -> Source:
        """Whether the stage was reported, or is assumed."""
        return "assumed" if self.fact is None else self.fact.source

    @property
    def time(self) -> int | None:
        """When the fact behind the stage happened."""
        return None if self.fact is None else self.fact.time


class Staffing(Struct, frozen=True, gc=False, omit_defaults=True):
    """Who has attended a step and its setup, and who will until its end."""

    people: tuple[Attendance, ...] = ()  # in the order of time. Of a batch, one member has them
    waits: tuple[Span, ...] = ()  # the stretches in which it stands still for want of people
    planned: tuple[Attendance, ...] = ()  # what the plan had for it when it began


class StepRecord(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """A step's facts. Old ones are sealed: replaced by the state that they led to, which is then taken as given."""

    state: StepState = StepState()
    facts: tuple[Fact, ...] = ()
    base: StepState | None = None  # as at `sealed_at`
    sealed_at: int = -FOREVER
    sealed_serial: int = 0
    machines: tuple[str, ...] = ()  # those that may have a visit of it
    staffing: Staffing | None = None
