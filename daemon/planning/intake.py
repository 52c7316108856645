"""Decides which events of a message are accepted, and computes the floor after them. It writes nothing."""

from collections.abc import Callable
from itertools import chain
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.floor import Effect
from retakt.shop.floor.retracting.selection import never_accepted
from retakt.shop.formats.documents.event_document import parse_event, split_payload
from retakt.shop.formats.documents.values import name_of
from retakt.shop.history.recorder import must_be_seen
from retakt.shop.measures.retiming import close_to_plan
from retakt.shop.model.event_times import on_one_reading
from retakt.shop.model.events import Event, EventRetracted, OrderBook
from retakt.shop.model.limits import MAX_SEQUENCE
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..journal.records import EventRecord
from ..journal.recovery import effect_at
from ..journal.retracting import retraction_at
from ..journal.store import JournalReader
from ..monitoring import logs
from ..monitoring.metrics import EVENT_TYPES
from ..plant import Outcome
from .clock import ShopClock
from .sequences import Sequences

SeenBefore = Literal["no", "if it has no id", "yes"]

KEPT_OF_REFUSED = 2000
_LONGEST_NAME = 1000
_MOST_REFUSALS = 1000  # of one order book; its own entry says how many there are


class Delivery(Struct, frozen=True):
    """One message, from the broker or from inside the daemon."""

    topic: str
    payload: bytes
    arrived: float  # by `time.monotonic`
    on_committed: Callable[[list[EventRecord]], None]  # called in the event loop
    seen_before: SeenBefore = "no"  # for a retained message that is delivered again
    role: str | None = None  # who acted, if it came through the console
    plan: Schedule | None = None  # previewed for these events, and to be put in force with them


class Accepted(NamedTuple):
    """An event that the next schedule must answer."""

    event: Event
    arrived: float
    close_to_plan: bool


class Batch:
    """Collects the events that go into one commit, and the state that they lead to."""

    def __init__(self, state: State, first_number: int, journal: JournalReader, clock: ShopClock) -> None:
        self.state = state
        self.records: list[EventRecord] = []
        self.accepted: list[Accepted] = []
        self.books: list[tuple[OrderBook, State, Effect]] = []  # each with the floor before it
        self.passed: list[State] = []  # floors on the way, which the records must be made from too
        self.deliveries: list[tuple[Delivery, list[EventRecord]]] = []
        self.sequences = Sequences(journal.last_seq)
        self._first_number = first_number
        self._journal = journal
        self._clock = clock
        self._ids: set[str] = set()  # of those that have come, the accepted ones

    def add(self, *deliveries: Delivery) -> None:
        """Accept or reject each event of these messages, in their order."""
        contents = [_contents(delivery.payload) for delivery in deliveries]
        documents = (document for content in contents if isinstance(content, list) for document in content)
        ids = [name for document in documents if (name := _name(_fields(document).get("id"))) is not None]
        self._ids |= self._journal.accepted_among(ids)
        for delivery, content in zip(deliveries, contents, strict=True):
            first = len(self.records)
            if isinstance(content, InputError):
                outcome: Outcome = "rejected" if delivery.seen_before == "no" else "duplicate"
                text = delivery.payload[:KEPT_OF_REFUSED].decode(errors="replace")
                self._record(delivery, {}, text, self._clock.now(self.state), outcome, reason=str(content))
            else:
                for document in content:
                    self._judge(delivery, document)
            self.deliveries.append((delivery, self.records[first:]))

    def _judge(self, delivery: Delivery, document: Any) -> None:
        fields = _fields(document)
        text = msgspec.json.encode(document).decode()
        now = self._clock.now(self.state)
        repeated = self._is_repeated(delivery, _name(fields.get("id")))
        if delivery.seen_before == "no":
            self._count(fields, repeated)
        if repeated:
            self._record(delivery, fields, text, now, "duplicate")
            return
        try:
            event, effect = self._accept(delivery, document, now)
        except InputError as error:
            self._record(delivery, fields, text, now, "rejected", reason=str(error))
        except Exception as error:
            # Left unacknowledged it would come back after every restart, and stop the plant each time.
            logs.error("an event could not be applied", error, topic=delivery.topic)
            self._record(delivery, fields, text, now, "rejected", reason=f"internal error ({type(error).__name__})")
        else:
            self._record(delivery, fields, text, now, "accepted", reason=effect.remark, time=event.time)
            for order, reason in effect.refusals[:_MOST_REFUSALS]:
                self._record(delivery, fields, msgspec.json.encode({"order": order}).decode(), now, "rejected", reason)

    def _is_repeated(self, delivery: Delivery, event_id: str | None) -> bool:
        if event_id is None:
            return delivery.seen_before != "no"
        return delivery.seen_before == "yes" or event_id in self._ids

    def _count(self, fields: dict[str, Any], repeated: bool) -> None:
        """Record an event's `seq`, even if the event is rejected, since it has still arrived."""
        source, seq = _name(fields.get("source")), fields.get("seq")
        if source is not None and isinstance(seq, int | float) and 0 <= seq <= MAX_SEQUENCE:
            self.sequences.see(source, int(seq), repeated=repeated)

    def _accept(self, delivery: Delivery, document: Any, now: int) -> tuple[Event, Effect]:
        before = self.state
        event = parse_event(document, before.shop)
        event, warnings = on_one_reading(event, now, before.shop.timebase, wall=self._clock.kind == "wall")
        by_a_person = delivery.role is not None or delivery.topic.endswith("/events/send")
        confirming = by_a_person and document["type"] == "tick"
        event = replace(event, time=self._clock.time_of(event.time, before, now, confirming=confirming))
        effect = self._retract(event, now) if isinstance(event, EventRetracted) else effect_at(before, event, now)
        self.accepted.append(Accepted(event, delivery.arrived, close_to_plan(before, event)))
        if must_be_seen(before, event):
            self.passed.append(before)
        self.state = effect.state
        if isinstance(event, OrderBook):
            self.books.append((event, before, effect))
        if event.id is not None:
            self._ids.add(event.id)
        return event, effect._replace(warnings=(*warnings, *effect.warnings)) if warnings else effect

    def _retract(self, event: EventRetracted, now: int) -> Effect:
        if event.event not in self._ids and not self._journal.accepted_among([event.event]):
            raise never_accepted(event.event)
        past = chain(reversed(self.records), self._journal.newest_first(before=self._first_number))
        return retraction_at(self.state, event, now, past)

    def _record(
        self,
        delivery: Delivery,
        fields: dict[str, Any],
        text: str,
        now: int,
        outcome: Outcome,
        reason: str | None = None,
        time: int | None = None,
    ) -> None:
        kind = fields.get("type")
        record = EventRecord(
            number=self._first_number + len(self.records),
            written=self._clock.unix_time(),
            now=now,
            time=now if time is None else time,
            topic=delivery.topic,
            id=_name(fields.get("id")),
            type=kind if isinstance(kind, str) and kind in EVENT_TYPES else None,
            outcome=outcome,
            reason=reason[:KEPT_OF_REFUSED] if reason and outcome != "duplicate" else None,
            document=text if outcome == "accepted" else text[:KEPT_OF_REFUSED],
            role=delivery.role,
        )
        self.records.append(record)


def _contents(payload: bytes) -> list[Any] | InputError:
    try:
        return split_payload(payload)
    except InputError as error:
        return error


def _fields(document: Any) -> dict[str, Any]:
    return document if isinstance(document, dict) else {}


def _name(value: Any) -> str | None:
    """Read the id or the source of an event that may otherwise be invalid."""
    name = value if type(value) is str else name_of(value)
    return name and name[:_LONGEST_NAME]
