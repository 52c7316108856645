"""Defines the record of one step of an order: its facts, and the state that they lead to."""

from enum import StrEnum

from msgspec import Struct

from ..schedule import Attendance
from ..timebase import FOREVER, Span
from .facts import Cause, Count, OwnFact, Progressed, Proof, Source, Stop


class Stage(StrEnum):
    """How far a step has come. `floor.tracing.transitions` says what leads from one to another."""

    WAITING = "waiting"
    SETUP = "setup"
    RUNNING = "running"
    SET_ASIDE = "set_aside"  # it is assumed to have left its machine unfinished
    PAUSED = "paused"  # it is reported to be paused
    ENDED = "ended"  # it is assumed to be done
    FINISHED = "finished"  # it is reported to be done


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
    PUT_ASIDE = "put_aside"  # other work began while its own had some left, or the step that it overlaps has stopped
    PASSED = "passed"  # a later step began
    UNLOADED = "unloaded"  # another member of its batch was finished
    LOST = "lost"  # its work was lost in a breakdown
    GIVEN_UP = "given_up"  # its setup was abandoned
    TAKEN_BACK = "taken_back"  # its start was only assumed, and did not happen


class Rest(Struct, frozen=True, gc=False):
    """Holds the part of a step's work that is still to do."""

    fixed: float  # seconds at normal speed, on whichever machine
    units: float  # each takes the machine's time per unit


class StepState(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """Holds the state that a step's facts lead to. The machine and the times are those of its latest visit."""

    stage: Stage = Stage.WAITING
    cause: Trigger | None = None
    fact: Cause | None = None  # the fact that brought the `cause` about
    machine: str | None = None
    batch: str | None = None
    setup_start: int = 0
    setup: int = 0
    start: int | None = None  # None: the work has not begun
    end: int = 0  # while it runs, the estimate
    claim: OwnFact | None = None  # the latest fact that put or kept it on the machine
    heard: int | None = None  # the time of the latest report on this visit; None: it is all assumed
    start_reported: bool = False  # a report shows the work under way, and not only the setup
    clock: int = -FOREVER  # the instant that `rest` is for
    rest: Rest | None = None  # None: all of the work
    pace: float = 1  # the time that its work is seen to take in this visit, over the planned time
    rest_before: Rest | None = None  # when this visit began
    quantity: float | None = None  # fixed when its work first begins
    rework: float | None = None
    done: float | None = None  # units, as last reported
    progress: Progressed | None = None  # the latest report of progress on this visit
    scrap: Count | None = None  # the count at its finish, with the good units of the whole lot
    earlier_count: Count | None = None  # its last count from before it was reopened
    scrapped: float = 0  # the units that came to it less the good ones; negative if more were counted
    scrapped_earlier: float = 0  # what `scrapped` was at `earlier_count`
    rework_losses: tuple[Count, ...] = ()  # the finishes of its latest reworks, each with the units that it scrapped
    supplied: Count | None = None  # when it took its materials, and for how many units
    proofs: tuple[Proof, ...] = ()  # the reports that say something of the steps before it
    stops: tuple[Stop, ...] = ()  # when its work was paused or lost, which stops a step that overlaps it
    first_start: int | None = None  # when its work began in an earlier visit, which emptied a blocked machine
    first_end: int | None = None  # when it ended before it was reopened for rework

    @property
    def source(self) -> Source:
        """Return whether the stage was reported or is assumed."""
        return "assumed" if self.fact is None else self.fact.source

    @property
    def time(self) -> int | None:
        """Return the time of the fact that led to the stage."""
        return None if self.fact is None else self.fact.time


class Staffing(Struct, frozen=True, gc=False, omit_defaults=True):
    """Who has attended a step and its setup, and who will until its end."""

    people: tuple[Attendance, ...] = ()  # in the order of time. Of a batch, one member has them
    waits: tuple[Span, ...] = ()  # the stretches in which it stands still for want of people
    planned: tuple[Attendance, ...] = ()  # what the plan had for it when it began


class StepRecord(Struct, frozen=True, kw_only=True, gc=False, omit_defaults=True):
    """Holds a step's facts. Old ones are sealed, which means that they are replaced by the state that they led to."""

    state: StepState = StepState()
    facts: tuple[OwnFact, ...] = ()
    base: StepState | None = None  # the state at `sealed_at`, from which `facts` go on
    sealed_at: int = -FOREVER
    sealed_serial: int = 0
    machines: tuple[str, ...] = ()  # those that may have a visit of it
    staffing: Staffing | None = None
