"""The kinds of fact that the floor keeps. A fact is something that was reported, or is assumed, with its time.

Snapshots store these classes, so their tags and the stored names of their fields must never change.
"""

from typing import Literal, TypeVar

from msgspec import Struct, field

from ..timebase import Span

Source = Literal["reported", "assumed"]

Stamp = tuple[int, int, Source, str | None, int | None]
"""The fields that all facts have, in their order. `Up(*start.stamp)` is a fact with the time and sender of a start."""


class Fact(Struct, frozen=True, gc=False, omit_defaults=True):
    """Says when something happened and who said so. The subclasses add what happened."""

    time: int
    serial: int = 0  # how many events had arrived by then
    source: Source = "reported"
    sender: str | None = None
    seq: int | None = None  # the sender's own count of its events

    @property
    def stamp(self) -> Stamp:
        """Return the time and the sender, for making another fact of the same event."""
        return self.time, self.serial, self.source, self.sender, self.seq

    @property
    def assumed_stamp(self) -> Stamp:
        """Return the time and the sender, for making a fact that is only inferred from this one."""
        return self.time, self.serial, "assumed", self.sender, self.seq

    @property
    def is_assumed_start(self) -> bool:
        """Return whether this is the start of a setup or of work that is taken from the plan."""
        return self.source == "assumed" and isinstance(self, STARTS)

    def precedes(self, other: "Fact") -> bool:
        """Return whether this happened first. Within one second the sender's own count decides, or else arrival."""
        if self.time != other.time:
            return self.time < other.time
        if self.sender is not None and self.sender == other.sender and self.seq is not None and other.seq is not None:
            return (self.seq, self.serial) < (other.seq, other.serial)
        if self.serial != other.serial:
            return self.serial < other.serial
        return other.is_assumed_start and not self.is_assumed_start  # the plan was made after the last event


# Facts of one step


class StepFact(Fact, frozen=True, kw_only=True, tag_field="kind"):
    """Is the base of the facts that a step's record keeps."""

    batch: str | None = None
    member: str | None = field(default=None, name="order")  # if it is borrowed: the order in the batch that it is of
    person: str | None = None  # who reported it


class Started(StepFact, frozen=True, kw_only=True, tag="started"):
    """The step came onto a machine, and its setup began if one was due."""

    machine: str
    route: str | None = None
    step: str | None = None  # only in `OrderState.left`
    setup: int | None = None  # its length, if the start is assumed
    planned: Span | None = None  # the plan's `setup_start` and `start`, if an assumed start came later
    place: int = 0  # among the members of its batch, if the start is assumed


class WorkBegan(StepFact, frozen=True, kw_only=True, tag="work_began"):
    """The work is assumed to have begun after its setup."""

    planned: Span | None = None  # as in `Started`


class SetupCountedAsWork(StepFact, frozen=True, tag="ran_through"):
    """A reported setup is taken to be a part of the work, because no plan could follow it as a setup."""


class SetupGivenUp(StepFact, frozen=True, kw_only=True, tag="given_up"):
    """The setup is assumed to have been abandoned, so the step is planned again."""

    route: str | None = None  # these two only in `OrderState.left`
    step: str | None = None


class ProgressReport(StepFact, frozen=True, kw_only=True):
    """Is the base of the reports that say how far a step has come."""

    machine: str | None = None  # where it most likely runs, if no start says so
    done: float | None = field(default=None, name="units")
    remaining: int | None = None  # working time


class Progressed(ProgressReport, frozen=True, tag="progress"):
    """The step is running."""


class Paused(ProgressReport, frozen=True, tag="paused"):
    """The step was put aside, and its machine is free."""


class Finished(StepFact, frozen=True, kw_only=True, tag="finished"):
    """The step is done."""

    machine: str | None = None  # where it most likely ran, if no start says so
    good: float | None = field(default=None, name="units")  # None: they were not counted


# What is inferred of a step from the clock, its machine or the other steps of its order


class Implied(Fact, frozen=True, tag_field="kind", tag="implied"):
    """A fact of another step has changed this step's stage."""


class TimeUp(Fact, frozen=True, tag_field="kind", tag="time_up"):
    """The step's working time has run out."""


class Passed(Fact, frozen=True, kw_only=True, tag_field="kind", tag="passed"):
    """A later step of the order has begun."""

    transfer: float | None = field(default=None, name="units")  # if the steps overlap: the units passed on at a time


class SupplyStopped(Fact, frozen=True, tag_field="kind", tag="starved"):
    """An earlier step, which this one overlaps, has stopped passing parts on."""


class PartsLost(Fact, frozen=True, tag_field="kind", tag="lost"):
    """The parts of an earlier step, which this one overlaps, were lost in a breakdown."""


ProofKind = Literal["set_up", "started", "finished", "reopened"]


class Proof(Fact, frozen=True, kw_only=True):
    """Records a report on a step that also shows how far the steps before it have come."""

    kind: ProofKind
    machine: str | None = None


class Count(Fact, frozen=True, kw_only=True):
    """Records a number of units that follows from a report or an assumption, with the time of that."""

    units: float = 0


# Facts of a whole order


class QuantitySet(Fact, frozen=True, kw_only=True, tag_field="kind", tag="quantity"):
    """The order got this quantity."""

    units: float


class Split(Fact, frozen=True, kw_only=True, tag_field="kind", tag="split"):
    """Some of the order's units became an order of their own."""

    new_order: str = field(name="order")
    units: float
    first_step: int = field(default=0, name="begin")  # the place in the route from which the new order has the steps
    ready: int | None = field(default=None, name="until")  # if the units were finished: when they can go ahead


class Held(Fact, frozen=True, kw_only=True, tag_field="kind", tag="held"):
    """No further step of the order may start for a time."""

    until: int  # FOREVER: until it is released


class Released(Fact, frozen=True, tag_field="kind", tag="released"):
    """The order's hold is over."""


class Cancelled(Fact, frozen=True, tag_field="kind", tag="cancelled"):
    """The order is no longer wanted. This is only assumed if an order book has closed it or left it out."""


class Reopened(Fact, frozen=True, kw_only=True, tag_field="kind", tag="reopened"):
    """A step and the steps after it are to be done again."""

    step: str
    units: float | None = None  # to rework; None: the finish was reported by mistake
    person: str | None = None  # who reported it


# Facts of a machine, a resource or a person


class Down(Fact, frozen=True, kw_only=True, tag_field="kind", tag="down"):
    """The machine broke down, or the estimate of its repair changed."""

    until: int | None = None  # None: no estimate was given; FOREVER: indefinitely
    reason: str | None = None
    person: str | None = None  # who reported it


class Up(Fact, frozen=True, kw_only=True, tag_field="kind", tag="up"):
    """The machine works again."""

    person: str | None = None  # who reported it


class SpeedSet(Fact, frozen=True, kw_only=True, tag_field="kind", tag="speed"):
    """The machine works at this share of its normal speed from now on."""

    factor: float


class TimeBooked(Fact, frozen=True, kw_only=True, tag_field="kind"):
    """Is the base of the facts that change working hours for a stretch of time."""

    begin: int
    until: int


class MaintenanceAdded(TimeBooked, frozen=True, tag="maintenance"):
    """The stretch is planned downtime."""


class MaintenanceRemoved(TimeBooked, frozen=True, tag="maintenance_cancelled"):
    """The stretch is no longer planned downtime."""


class OvertimeAdded(TimeBooked, frozen=True, tag="overtime"):
    """The stretch is overtime."""


class OvertimeRemoved(TimeBooked, frozen=True, tag="overtime_cancelled"):
    """The stretch is no longer overtime."""


class AbsenceAdded(TimeBooked, frozen=True, kw_only=True, tag="absent"):
    """The person, or some of a crew, are away for the stretch."""

    count: float | None = field(default=None, name="units")  # None: all of the crew


class AbsenceRemoved(TimeBooked, frozen=True, kw_only=True, tag="absence_cancelled"):
    """The person, or some of a crew, can work in the stretch after all."""

    count: float | None = field(default=None, name="units")  # None: all of the crew


STARTS = (Started, WorkBegan)
HOLDS_AND_RELEASES = (Held, Released)

OwnFact = Started | WorkBegan | SetupCountedAsWork | SetupGivenUp | Progressed | Paused | Finished
"""Any fact in the record of a step."""
Stop = SupplyStopped | PartsLost
TracedFact = OwnFact | Passed | Stop | Reopened
"""Any fact that a step is traced through."""
Cause = TracedFact | Implied | TimeUp | Down
"""Any fact that can change the stage of a step."""
OrderFact = QuantitySet | Split | Held | Released | Cancelled | Reopened
Status = Down | Up
Booking = MaintenanceAdded | MaintenanceRemoved | OvertimeAdded | OvertimeRemoved | AbsenceAdded | AbsenceRemoved

_Kind = TypeVar("_Kind", bound=Fact)


def with_fact(facts: tuple[_Kind, ...], fact: _Kind) -> tuple[_Kind, ...]:
    """Insert a fact among facts that are in the order in which they happened."""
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
