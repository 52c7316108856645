"""`retakt send --orders` sends an export of the open orders as one `order_book` event."""

import argparse
import asyncio
import sys
import uuid
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from retakt.daemon.broker.mqtt import connect
from retakt.daemon.orders.books import with_unstated_named
from retakt.daemon.orders.differences import Differences, cancels_too_many
from retakt.daemon.settings.sources import load_settings
from retakt.daemon.settings.values import BrokerSettings, Settings
from retakt.shop.errors import EventError, InputError, RetaktError
from retakt.shop.formats.documents.shop_document import shop_document
from retakt.shop.formats.load import is_export, load_book, load_shop_quietly
from retakt.shop.formats.sheets.book import Book
from retakt.shop.formats.sheets.conventions import UNKNOWN_ZONE
from retakt.shop.topics import Topics

from ..views.terminal import printable
from .answer import Answer, exchange
from .finding import find_daemon
from .published import Published, read_published


def send_orders(arguments: argparse.Namespace) -> None:
    """Send the export and print what it changed.

    If some orders are refused, the rest apply and the exit status is 2.
    """
    book, answer = asyncio.run(_send(arguments))
    if answer.rejection is not None:
        raise EventError(printable(f"{answer.id} was rejected: {answer.rejection}"))
    found = msgspec.json.decode(answer.book, type=Differences) if answer.book else None
    if arguments.json and answer.schedules:
        print(answer.payload.decode())
    elif not arguments.json:
        head, *rest = answer.lines()
        told = [f"{head}: {found.summary()}", *(f"  {line}" for line in found.lines())] if found else [head]
        print("\n".join(map(printable, told + rest)))
    if faults := [*book.unread.values(), *(found.refused.values() if found else answer.rejections)]:
        raise InputError("\n  ".join(["some orders could not be taken:", *map(printable, faults[:50])]))


async def _send(arguments: argparse.Namespace) -> tuple[Book, Answer]:
    settings = load_settings(arguments.config, {"shop": arguments.shop})
    broker, topics = await find_daemon(arguments)
    schedule = await _retained_schedule(broker, topics)
    mapping = arguments.mapping or (Path(settings.mapping) if settings.mapping else None)
    book = load_book(arguments.orders, _shop(settings, schedule, topics), mapping, dict(arguments.answer))
    for note in book.notes:
        print(printable(note), file=sys.stderr)
    event = book.event(arguments.missing or settings.order_book.missing) | {"id": f"send-{uuid.uuid4().hex[:12]}"}
    if is_export(arguments.orders):
        event = with_unstated_named(event)
    if not arguments.confirm:
        _refuse_to_cancel_most(event, schedule, arguments.orders)
    return book, await exchange(event, broker, topics, arguments)


async def _retained_schedule(broker: BrokerSettings, topics: Topics) -> Published | None:
    """Return the schedule that the broker retains, or else its summary, or None."""
    async with connect(broker) as client:
        for topic in (topics.schedule, topics.summary):
            if published := read_published((await client.retained(topic)).get(topic, b"")):
                return published
    return None


def _shop(settings: Settings, schedule: Published | None, topics: Topics) -> dict[str, Any]:
    """Return a shop document with what reading the export needs: the machines, the time unit and the time zone."""
    if settings.shop:
        shop = load_shop_quietly(settings.shop_path, settings.orders, settings.mapping)
        return shop_document(replace(shop, orders={}))
    if schedule is None:
        raise RetaktError(f"there is no schedule on {topics.schedule} to learn the time unit from: give --shop")
    machines = [{"id": name} for name in dict.fromkeys(task.machine for task in schedule.operations or ())]
    zone = {"timezone": UNKNOWN_ZONE} if not isinstance(schedule.now, int | float) else {}
    return {"time_unit": schedule.time_unit, "machines": machines, **zone}


def _refuse_to_cancel_most(event: dict[str, Any], schedule: Published | None, file: Path) -> None:
    closed = set(event.get("closed", ()))
    if schedule is None or schedule.operations is None:
        if event["missing"] == "cancel":
            raise InputError(f"{file}: the broker has no schedule to tell how many orders it cancels; add --confirm")
        return
    open_orders = {task.order for task in schedule.operations} | {entry.order for entry in schedule.unscheduled}
    listed = {str(order.get("id")) for order in event["orders"] if isinstance(order, dict)} | {*event.get("keep", ())}
    missing = open_orders - listed - closed if event["missing"] == "cancel" else set()
    if cancels_too_many(len(open_orders), cancelled := len(missing | closed & open_orders), len(missing)):
        cause = f"would cancel {cancelled:,} of the {len(open_orders):,} open orders, so it was not sent"
        raise InputError(f"{file}: {cause}; if that is right, add --confirm")
