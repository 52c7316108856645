"""Watches the export of the open orders, and turns each new version into an `order_book` event or into warnings."""

import asyncio
import hashlib
import time
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace
from prometheus_client import CollectorRegistry, Counter, Gauge

from retakt.shop.errors import InputError
from retakt.shop.floor.editing.edits import ShopEdit, edit_shop
from retakt.shop.formats.documents.shop_document import shop_document
from retakt.shop.formats.load import book_paths, is_export, load_book, load_shop
from retakt.shop.formats.sheets.book import Book

from ..monitoring import logs
from ..plant import Plant
from ..settings.values import Settings
from .books import with_unstated_named
from .differences import Differences, foreseen
from .export_file import ExportFiles, Stamp

ORIGIN = "order file"
_NOTE = "order-book"
_OUTCOMES = ("taken", "known", "held", "refused", "left_out")
_LONGEST_PAUSE = 0.5


class Follower:
    """Applies each new export to the plant. Without the setting `order_book.follow` it only logs the differences."""

    def __init__(self, settings: Settings, plant: Plant, registry: CollectorRegistry) -> None:
        self._settings, self._plant = settings, plant
        self._path = Path(settings.orders) if settings.orders else settings.shop_path
        self._mapping = Path(settings.mapping) if settings.mapping else None
        self._files = ExportFiles([self._path], settings.order_book.settle)
        self._is_first = True
        self._listed = {*plant.state.shop.orders, *plant.state.listed}  # other orders have come by events
        self._exports = Counter("retakt_order_exports", "New exports of the orders.", ["outcome"], registry=registry)
        self._behind = Gauge("retakt_order_export_pending", "1 if the last export is not in force.", registry=registry)
        for outcome in _OUTCOMES:
            self._exports.labels(outcome)

    async def run(self, ready: asyncio.Event) -> None:
        """Check the export for changes, and handle each new version, until cancelled."""
        await ready.wait()
        self._files.paths = await asyncio.to_thread(book_paths, self._path, self._mapping)
        book_seen = self._plant.state.book
        while True:
            if stamp := await asyncio.to_thread(self._files.settled, time.monotonic()):
                outcome = await self._read(stamp)
                book_seen = self._plant.state.book
                if outcome:
                    self._exports.labels(outcome).inc()
                    self._behind.set(outcome not in ("taken", "known"))
            elif book_seen != (book_seen := self._plant.state.book):  # an order book has arrived as an event
                self._behind.set(0)
            await asyncio.sleep(min(_LONGEST_PAUSE, max(0.02, self._settings.order_book.settle / 4)))

    async def _read(self, stamp: Stamp) -> str | None:
        """Read the export and apply it or warn of it. Return the outcome for the metrics, or None if there is none."""
        book = await asyncio.to_thread(self._book_or_error)
        if await asyncio.to_thread(self._files.stamp) != stamp:
            return None
        await asyncio.to_thread(self._files.take, stamp)
        try:
            if isinstance(book, InputError) and self._is_first and not self._settings.order_book.follow:
                return None  # the shop was read from it, so it merely has no orders
            if isinstance(book, Exception):
                raise book
            return await (self._follow(book) if self._settings.order_book.follow else self._warn(book))
        except Exception as error:
            cause = None if isinstance(error, InputError) else error
            logs.error("the export is refused, and the orders stay as they are", cause, reason=str(error))
            return "refused"
        finally:
            self._is_first = False

    def _book_or_error(self) -> Book | Exception:
        """Return the export's orders, or the error.

        An error is returned, not raised, since the file may have changed.
        """
        try:
            if file := self._files.cut_short():
                raise InputError(f"{file}: stops in the middle of a line; if it is whole, use `retakt send --orders`")
            return load_book(self._path, shop_document(replace(self._plant.state.shop, orders={})), self._mapping)
        except Exception as error:
            return error

    def _event(self, book: Book) -> dict[str, Any]:
        shop, event = self._plant.state.shop, book.event(self._settings.order_book.missing)
        if shop.timebase.timezone and self._plant.clock == "wall" and (shop.start or 0) > self._plant.now():
            waiting = {"release": shop.timebase.show_instant(shop.start or 0)}
            event["orders"] = [waiting | order if isinstance(order, dict) else order for order in book.orders]
        return with_unstated_named(event) if is_export(self._path) or self._mapping else event

    async def _foreseen(self, event: dict[str, Any]) -> Differences:
        return await asyncio.to_thread(foreseen, self._plant.state, event)

    async def _follow(self, book: Book) -> str:
        event = self._event(book)
        # After a restart, an export that was taken before must not undo a book that was sent since.
        digest = hashlib.sha256(msgspec.json.encode(book.event(event["missing"]))).digest()
        if self._is_first and digest == await self._plant.recall(_NOTE):
            return "known"
        self._log_notes(book)
        found, edits = await self._foreseen(event), []
        if found.refused and self._settings.orders is None and (edits := await self._new_items()):
            state = await asyncio.to_thread(edit_shop, self._plant.state, edits)
            found = await asyncio.to_thread(foreseen, state, event)
        if found.cancels_most:
            cause = f"it would cancel {len(found.cancelled):,} of the {found.open:,} open orders"
            how = f"retakt send --orders {self._path} --missing {event['missing']} --confirm"
            logs.warning("the export is held back", reason=cause, to_confirm=how)
            return "held"
        if edits:
            receipt = (await self._plant.edit_shop(edits, ORIGIN, book=event))[-1]
        else:
            receipt = await self._plant.submit(event, ORIGIN)
        if receipt.outcome == "rejected":
            raise InputError(receipt.reason)
        await self._plant.remember(_NOTE, digest)
        return "taken"

    def _log_notes(self, book: Book) -> None:
        for note in book.notes:
            logs.info("order export", note=note)
        for name, cause in book.unread.items():
            logs.warning("an order of the export cannot be read, and stays as it is", order=name, reason=cause)
        for name in (name for name in book.held if name in self._plant.state.orders):
            if self._plant.state.orders[name].held_until is None:
                logs.warning("the export has an order on hold that is planned; send order_held", order=name)

    async def _new_items(self) -> list[ShopEdit]:
        """Return edits that add the export's new machines and products, for an export that is also the shop."""
        try:
            found = shop_document(await asyncio.to_thread(load_shop, self._path, mapping=self._mapping))
        except InputError:
            return []
        shop = self._plant.state.shop
        return [
            ShopEdit(section, item["id"], item)
            for section, known in (("machines", shop.machines), ("products", shop.products))
            for item in found.get(section, ())
            if item["id"] not in known
        ]

    async def _warn(self, book: Book) -> str:
        found = await self._foreseen(self._event(book) | {"missing": "keep"})
        found.missing = [name for name in found.missing if name in self._listed]
        self._listed = {*found.missing, *(str(order.get("id")) for order in book.orders if isinstance(order, dict))}
        found.refused |= book.unread
        if not (lines := list(found.lines())):
            return "taken"
        how = "set order_book.follow, or use `retakt send --orders`; a reload takes in new ids alone"
        logs.warning("the orders file differs from the plan", file=str(self._path), orders=found.summary(), remedy=how)
        for line in lines:
            logs.warning("left out of the plan", difference=line)
        return "left_out"
