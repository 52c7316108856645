"""What the console and the machine signals see of the running daemon."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from msgspec import Struct

from retakt.shop.floor.editing.edits import ShopEdit
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

if TYPE_CHECKING:
    from retakt.shop.learning.promises import Forecast
    from retakt.solvers.planner import Planner

Clock = Literal["wall", "events"]
Learning = Literal["off", "advise", "apply"]
Outcome = Literal["accepted", "duplicate", "rejected"]

PLAN_CHANGED = "plan_changed"
"""The type of a feed entry for a change of plan that no event called for."""


class EventReceipt(Struct, frozen=True):
    """What became of a submitted event."""

    id: str | None
    outcome: Outcome
    reason: str | None = None  # why it was rejected; or, if accepted, why it changed nothing, or a warning


class PlanEffect(Struct, frozen=True, rename="camel"):
    """How a schedule differs from the plan before it. Each pair is a number of orders, and the first few of them."""

    moved: int = 0
    retimed: int = 0
    added: int = 0
    late: tuple[int, Sequence[str]] = (0, ())
    on_time: tuple[int, Sequence[str]] = (0, ())
    unscheduled: tuple[int, Sequence[str]] = (0, ())

    @property
    def matters(self) -> bool:
        """Return whether the plan changed by more than a shift of start times."""
        return bool(self.moved or self.added or self.late[0] or self.on_time[0] or self.unscheduled[0])


class FeedEntry(Struct, frozen=True, kw_only=True):
    """One event, or one change of plan that no event called for, as the console lists it."""

    number: int  # its place in the journal, or that of the event before it; never falls
    time: int  # when it happened, on the shop's clock
    origin: str = ""  # the topic it came on, or the name given to `submit`
    id: str | None = None
    type: str | None  # None: not one of the event types
    outcome: Outcome
    reason: str | None = None
    document: Any = None  # the event as it was sent; None if it was not a JSON object or is very large
    role: str | None = None  # who acted, if it came through the console
    effect: PlanEffect | None = None  # of the latest schedule that answered it

    @property
    def is_routine(self) -> bool:
        """Return whether the event is of a kind that a floor sends all day."""
        return self.type in ("operation_started", "operation_progress", "operation_finished", "tick")


class Plant(Protocol):
    """Gives the console and the machine signals access to the running daemon.

    Use it from the event loop. The values that it returns are never changed in place, so they may be passed to threads.
    """

    @property
    def clock(self) -> Clock:
        """Say whether the present is the real time or the time of the latest event."""

    @property
    def state(self) -> State:
        """Return the floor as of the last event or schedule, with the plan in force."""

    @property
    def schedule(self) -> Schedule | None:
        """Return the schedule that was published last."""

    @property
    def previous(self) -> Schedule | None:
        """Return the last final schedule from before the latest replan began."""

    @property
    def busy(self) -> bool:
        """Return whether an event is being answered."""

    @property
    def problems(self) -> list[str]:
        """List what keeps the daemon from being healthy, in a few words each."""

    @property
    def warnings(self) -> list[str]:
        """List the troubles that the daemon works around, such as a schedule that is too large for the broker."""

    @property
    def feed(self) -> Sequence[FeedEntry]:
        """List the latest events, oldest first."""

    @property
    def mapping(self) -> Path | None:
        """Return the mapping with which the shop's own sheets are read, if there is one."""

    @property
    def journal_path(self) -> Path:
        """Return the journal's path, so that another thread or process can read the records of the past."""

    @property
    def stop_reasons(self) -> Sequence[str]:
        """List the reasons for a stop that the operator's page offers."""

    @property
    def learning(self) -> Learning:
        """Whether true times are estimated, and planned with."""

    @property
    def forecast(self) -> "Forecast":
        """What the dates of past schedules say about those of a new one."""

    async def bring_records_up_to_date(self) -> None:
        """Return once the journal's records reflect every event that has been accepted."""

    def now(self) -> int:
        """Return the present instant on the shop's clock."""

    async def submit(self, document: dict[str, Any], origin: str, role: str | None = None) -> EventReceipt:
        """Take in one event like any other. Returns once it is in the journal."""

    async def submit_all(
        self, documents: Sequence[Any], origin: str, role: str | None = None, plan: Schedule | None = None
    ) -> list[EventReceipt]:
        """Take in events in one commit. If all are accepted, `plan` is put in force as far as the floor allows."""

    async def edit_shop(
        self,
        edits: Sequence[ShopEdit],
        origin: str,
        role: str | None = None,
        *,
        book: dict[str, Any] | None = None,
        check: Callable[[State], None] | None = None,
        plan: Schedule | None = None,
    ) -> list[EventReceipt]:
        """Make all these edits of the shop and then take in the order book, in one commit of the journal.

        `check` is given the floor just before, with no event in between, and may raise to leave it as it is.
        `plan` was previewed for these edits, and is put in force in place of a search.
        """

    async def accepted_event(self, event_id: str) -> FeedEntry | None:
        """Find the event that was accepted under this id, if the journal still has it."""

    async def changed(self) -> None:
        """Wait for the next publication or rejection."""

    async def recall(self, key: str) -> bytes | None:
        """Return what `remember` last stored under `key`, in this run or an earlier one."""

    async def remember(self, key: str, value: bytes) -> None:
        """Store a value under `key`, and return once it is in the journal."""

    def what_if_planner(self) -> "Planner":
        """Create a planner with one worker, whose searches do not affect the daemon's own."""
