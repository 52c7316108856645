"""Stores the messages for `{prefix}/completed`, one for each finished order.

Each is committed together with the order's record, and is sent again until the broker confirms it.
"""

import uuid
from typing import Any

import msgspec

from retakt.shop.history.records import Changes, OrderRecord
from retakt.shop.model.account import plain_number
from retakt.shop.model.timebase import FOREVER, Timebase

from ..store import JournalReader

_SENT_AT_ONCE = 500


class Completions:
    """Reads and writes the table of completions."""

    def __init__(self, journal: JournalReader) -> None:
        self._query = journal.query
        self.may_have_unsent = True  # any thread may read this, and spare the coordinator a question

    def note(self, changes: Changes, timebase: Timebase, *, send: bool) -> None:
        """Add a message for each order that has finished or been corrected, in place of any earlier one."""
        for records, exists in ((changes.removed, False), (changes.written, True)):
            for order in (record for record in records if isinstance(record, OrderRecord)):
                self._note(order, _document(order, timebase) if exists and order.outcome == "finished" else None, send)

    def standing(self, since: int = -FOREVER, after: int = 0) -> list[str]:
        """List the messages that no correction has replaced, as JSON and oldest first.

        Only those for orders that ended at `since` or later, and whose number is above `after`, are listed.
        """
        query = "SELECT document FROM completions WHERE stands AND ended >= ? AND number > ? ORDER BY number"
        return [document for (document,) in self._query(query, since, after)]

    def number_of(self, message_id: str) -> int | None:
        """Return the place of a message in the order in which they were made."""
        return next(
            (number for (number,) in self._query("SELECT number FROM completions WHERE id = ?", message_id)), None
        )

    def unsent(self) -> list[tuple[int, str]]:
        """List the oldest messages that the broker has not confirmed, each with its number."""
        query = f"SELECT number, document FROM completions WHERE unsent ORDER BY number LIMIT {_SENT_AT_ONCE}"
        self.may_have_unsent = bool(unsent := self._query(query))
        return unsent

    def mark_sent(self, last: int) -> None:
        """Note that the broker has confirmed all messages up to that number."""
        self._query("UPDATE completions SET unsent = 0 WHERE unsent AND number <= ?", last)

    def prune(self, before: int) -> None:
        """Delete the messages of the orders that ended before that instant."""
        self._query("DELETE FROM completions WHERE ended < ?", before)

    def _note(self, order: OrderRecord, document: dict[str, Any] | None, send: bool) -> None:
        query = (
            "SELECT number, id, stands, document FROM completions WHERE name = ? AND arrival = ? ORDER BY number DESC"
        )
        for number, message_id, stands, text in self._query(query, *order.key)[:1]:
            same = document is not None and _json(message_id, document) == text
            if same != stands:
                self._query("UPDATE completions SET stands = ? WHERE number = ?", same, number)
            if same:
                return
        if document is not None:
            self.may_have_unsent |= send
            message_id = str(uuid.uuid4())
            row = message_id, *order.key, order.end, send, _json(message_id, document)
            self._query("INSERT INTO completions VALUES (NULL, ?, ?, ?, ?, 1, ?, ?)", *row)


def _document(order: OrderRecord, timebase: Timebase) -> dict[str, Any]:
    dates = {"end": order.end, "due": order.due, "promised": order.promised}
    return {
        "order": order.order,
        **({} if order.parent is None else {"parent": order.parent}),
        **{name: timebase.show_instant(instant) for name, instant in dates.items() if instant is not None},
        "quantity": plain_number(order.quantity),
        "good": plain_number(order.good),
        "assumed": order.assumed,
        "meta": order.meta,
    }


def _json(message_id: str, document: dict[str, Any]) -> str:
    return msgspec.json.encode({"id": message_id, **document}).decode()
