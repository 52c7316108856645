"""Keeps the console's list of the latest events, each with what it did to the plan."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import filterfalse
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from retakt.shop.model.schedule import Schedule

from ..journal.records import SHOP_EDIT, EventRecord
from ..plant import PLAN_CHANGED, FeedEntry, PlanEffect

FEED_LENGTH = 200
FEED_NOTE = "feed"
_LARGEST_DOCUMENT = 8192
_ORDERS_NAMED = 4


class _FeedNote(Struct):
    """Holds the parts of the feed that cannot be rebuilt from the journal's events."""

    effects: dict[int, PlanEffect] = {}  # by the event's number
    plan_changes: list[FeedEntry] = []


class Feed:
    """Pairs events with the schedules that answer them. A schedule that answers none is an entry of its own."""

    def __init__(self, records: Iterable[EventRecord], note: bytes | None) -> None:
        """Rebuild the feed from the journal's latest events and from `note`, the last result of `stored`."""
        stored = msgspec.json.decode(note, type=_FeedNote) if note else _FeedNote()
        events = [replace(entry_of(record), effect=stored.effects.get(record.number)) for record in records]
        self._entries = deque(sorted(events + stored.plan_changes, key=lambda entry: entry.number), FEED_LENGTH)
        self._first_awaiting: int | None = None  # the number of the first event that the next schedule answers
        self._answered = True

    def __iter__(self) -> Iterator[FeedEntry]:
        return iter(self._entries)

    def add_events(self, records: list[EventRecord]) -> None:
        """List these events, which have been committed together."""
        self._entries.extend(map(entry_of, records[-FEED_LENGTH:]))
        if self._answered and any(map(_gets_an_answer, records)):
            self._first_awaiting, self._answered = records[0].number, False

    def add_schedule(self, schedule: Schedule) -> bool:
        """Note what a schedule has changed, and return whether `stored` should be saved again."""
        effect, first, is_final = _effect(schedule.changes), self._first_awaiting, schedule.phase == "final"
        self._first_awaiting, self._answered = None if is_final else first, True
        if first is None:
            if listed := is_final and (effect.matters or effect.retimed > 0) and schedule.version > 1:
                self._add_plan_change(schedule.now, effect)
            return listed
        noted = False
        for place in reversed(range(len(self._entries))):
            entry = self._entries[place]
            if entry.number < first:
                break
            if entry.outcome == "accepted":
                shown = effect if effect.matters or not entry.is_routine else None
                self._entries[place], noted = replace(entry, effect=shown), noted or shown is not None
        return noted and is_final

    def stored(self) -> bytes:
        """Write what is needed, beside the journal's events, to show the same feed after a restart."""
        plan_changes = [entry for entry in self._entries if entry.type == PLAN_CHANGED]
        effects = {entry.number: entry.effect for entry in self if entry.effect and entry.type != PLAN_CHANGED}
        return msgspec.json.encode(_FeedNote(effects, plan_changes))

    def _add_plan_change(self, now: int, effect: PlanEffect) -> None:
        """List a change of plan. Overdue work is re-timed all day, so only the latest mere re-timing is kept."""
        number = self._entries[-1].number if self._entries else 0
        if not effect.matters:
            self._entries = deque(filterfalse(_is_retiming, self._entries), FEED_LENGTH)
        self._entries.append(FeedEntry(number=number, time=now, type=PLAN_CHANGED, outcome="accepted", effect=effect))


def _is_retiming(entry: FeedEntry) -> bool:
    return entry.type == PLAN_CHANGED and entry.effect is not None and not entry.effect.matters


def _gets_an_answer(record: EventRecord) -> bool:
    """Tell whether a schedule will follow: it does after any accepted event but an edit that changed nothing."""
    return record.outcome == "accepted" and not (record.type == SHOP_EDIT and record.reason)


def _effect(changes: Mapping[str, Any] | None) -> PlanEffect:
    if not changes or not changes["since"]:
        return PlanEffect()

    def some(key: str) -> tuple[int, list[str]]:
        orders = changes.get(key, [])
        return len(orders), [one["order"] if isinstance(one, dict) else one for one in orders[:_ORDERS_NAMED]]

    moved, retimed, added = (changes["counts"][key] for key in ("moved", "retimed", "added"))
    return PlanEffect(moved, retimed, added, some("late"), some("on_time"), some("unscheduled"))


def entry_of(record: EventRecord) -> FeedEntry:
    """Make the feed's entry for an event of the journal."""
    document = record.sent if len(record.document) <= _LARGEST_DOCUMENT else None
    return FeedEntry(
        number=record.number,
        time=record.time,
        origin=record.topic,
        id=record.id,
        type=record.type,
        outcome=record.outcome,
        reason=record.reason,
        role=record.role,
        document=document if isinstance(document, dict) else None,
    )
