"""Publishes one event, and picks the daemon's answer to it out of the daemon's messages."""

import argparse
import asyncio
import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import msgspec

from retakt.shop.errors import EventError, RetaktError
from retakt.shop.topics import Topics

from ..views.terminal import printable
from .published import Changes, Published, read_published, text_field

if TYPE_CHECKING:
    from retakt.daemon.settings.values import BrokerSettings

_MOST_LINES = 20
_AFTER_REJECTION_SECONDS = 2


class Answer:
    """Collects those of a daemon's messages that answer one event."""

    def __init__(self, event_id: str, topics: Topics) -> None:
        self.id, self._topics = event_id, topics
        self.status: str | None = None
        self.rejections: list[str] = []  # of the event, or of single orders of an order book
        self.schedules: list[Published] = []
        self.book: bytes | None = None  # what an order book has changed
        self.payload = b""  # the JSON of the last schedule
        self._ids_since_ours: set[str] = set()  # our event's id, and those that reached the broker after it

    def take_message(self, topic: str, payload: bytes, retained: bool) -> None:
        """Record one MQTT message if it belongs to the answer."""
        if topic == self._topics.status:
            self.status = text_field(payload, "state")
        elif retained:
            return
        elif topic == self._topics.book and text_field(payload, "id") == self.id:
            self.book = payload
        elif topic == self._topics.rejected and text_field(payload, "id") == self.id:
            self.rejections.append(text_field(payload, "reason") or "no reason given")
        elif topic in (self._topics.schedule, self._topics.summary) and (schedule := read_published(payload)):
            # The summary follows its schedule, and stands in for one that is too large for the broker.
            if self.schedules and self.schedules[-1].version == schedule.version:
                return
            # A burst has one answer, which names only its last event.
            if self.schedules or schedule.last_event in self._ids_since_ours | {self.id}:
                self.schedules.append(schedule)
                self.payload = payload
        elif self._topics.is_event(topic):
            ids = _ids_in(payload)
            if self._ids_since_ours or self.id in ids:
                self._ids_since_ours.update(ids)

    @property
    def rejection(self) -> str | None:
        """Return the reason why the event as a whole was rejected, or None."""
        return self.rejections[0] if self.rejections and not (self.book or self.schedules) else None

    def is_complete(self, wait: str) -> bool:
        """Return whether all that `--wait` asks for has arrived."""
        if self.rejection is not None or wait == "none":
            return True
        return bool(self.schedules) and (wait == "repair" or self.schedules[-1].phase == "final")

    def lines(self) -> Iterator[str]:
        """Yield the answer as lines of text: the outcome, each schedule's figures, and what has changed."""
        yield f"{self.id} was {'accepted' if self.schedules else 'sent'}"
        yield from (schedule.summary() for schedule in self.schedules)
        # The last schedule lists all changes since before the event, so the earlier ones add nothing.
        details = list(_details(self.schedules[-1])) if self.schedules else []
        yield from (f"  {line}" for line in details[:_MOST_LINES])
        if len(details) > _MOST_LINES:
            yield "  and more: see --json"

    def why_no_answer(self, waited: float) -> str:
        """Return the error message for a timeout, with the likely cause."""
        if self.status is None:
            why = f"no daemon has announced itself on {self._topics.status}: is the prefix right?"
        elif self.status != "online":
            why = "the daemon is offline, and the broker keeps the event for it (dated on arrival if it has no `time`)"
        else:
            why = "a repeated id gets none, and `retakt history --id` tells whether it arrived"
        return printable(f"{self.id} was sent, but no answer came in {waited:g} s; {why}")


def _ids_in(payload: bytes) -> list[str]:
    from retakt.shop.formats.documents.event_document import split_payload

    try:
        return [str(event["id"]) for event in split_payload(payload) if isinstance(event, dict) and "id" in event]
    except EventError:
        return []


def _details(schedule: Published) -> Iterator[str]:
    changes, when = schedule.changes or Changes(), schedule.when
    for left_out in schedule.unscheduled:
        yield f"{left_out.order} is unscheduled: {left_out.reason}"
    for word, orders in (("late", changes.late), ("on time", changes.on_time)):
        for change in orders:
            yield f"{change.order} is now {word}: ends {when(change.end)}, due {when(change.due)}"
    for move in changes.moved:
        before = f"{move.before.machine} at {when(move.before.start)}" if move.before else "another route"
        after = (
            "another place in the queue" if move.before == move.to else f"{move.to.machine} at {when(move.to.start)}"
        )
        yield f"{move.order} {move.step}: {before} -> {after}"


async def exchange(
    event: dict[str, Any], broker: "BrokerSettings", topics: Topics, arguments: argparse.Namespace
) -> Answer:
    """Publish the event, and collect the daemon's answer for as long as `--wait` and `--timeout` say."""
    from retakt.daemon.broker.mqtt import connect

    answer = Answer(event["id"], topics)
    async with connect(broker) as client:
        if arguments.wait != "none":
            # A sender need not be allowed to read the optional ones.
            optional = (topics.summary, topics.all_events, topics.book)
            await client.subscribe(topics.status, topics.rejected, topics.schedule, optional=optional)
        await client.publish(f"{topics.events}/send", msgspec.json.encode(event))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(arguments.timeout) as timeout:
                until = timeout.when() or 0
                while not answer.is_complete(arguments.wait) or (
                    answer.rejection and event.get("type") == "order_book"
                ):
                    # A rejection may concern one order only. It concerns the whole book if nothing else follows.
                    soon = asyncio.get_running_loop().time() + _AFTER_REJECTION_SECONDS
                    timeout.reschedule(min(until, soon) if answer.rejection else until)
                    message = await client.receive()
                    answer.take_message(message.topic, message.payload, message.retain)
    if not answer.is_complete(arguments.wait) and not answer.schedules:
        raise RetaktError(answer.why_no_answer(arguments.timeout))
    return answer
