"""Prepares the latest events for the console's list."""

from collections.abc import Sequence
from typing import Any

from ...plant import FeedEntry

_FEED_LENGTH = 60
_ROUTINE_SHOWN = 5
_LEFT_OUT = ("orders", "closed", "keep", "meta")  # the page does not show them, and they may be long

Document = dict[str, Any]


def shown_feed(feed: Sequence[FeedEntry]) -> list[Document]:
    """List the entries newest first, each with what it changed, and with whether it has been taken back."""
    accepted = [entry for entry in feed if entry.outcome == "accepted"]
    by_id = {entry.id: entry for entry in accepted if entry.id is not None}
    retracted = {_retracted_by(entry) for entry in accepted} - {None}

    def shown(entry: FeedEntry) -> Document:
        target = by_id.get(_retracted_by(entry) or "")
        return {
            "number": entry.number,
            "time": entry.time,
            "id": entry.id,
            "origin": entry.origin,
            "role": entry.role,
            "type": entry.type,
            "outcome": entry.outcome,
            "reason": entry.reason,
            "event": _named(entry),
            "retracts": target and _named(target),
            "retracted": entry.outcome == "accepted" and entry.id in retracted,
            "effect": entry.effect,
        }

    return list(map(shown, _worth_showing(feed)))


def _retracted_by(entry: FeedEntry) -> str | None:
    return str(entry.document["event"]) if entry.type == "event_retracted" and _named(entry) else None


def _worth_showing(feed: Sequence[FeedEntry]) -> list[FeedEntry]:
    """Return the newest entries with only a few routine reports, which would otherwise crowd out the breakdowns."""
    routine = [entry for entry in feed if entry.is_routine and entry.outcome != "rejected" and not entry.effect]
    buried = set(map(id, routine[:-_ROUTINE_SHOWN]))
    return [entry for entry in reversed(feed) if id(entry) not in buried][:_FEED_LENGTH]


def _named(entry: FeedEntry) -> Document | None:
    """Keep the fields of an accepted event that say what it is about."""
    if entry.outcome != "accepted" or not entry.type or not isinstance(entry.document, dict):
        return None
    part = {key: value for key, value in entry.document.items() if key not in _LEFT_OUT}
    if "edits" in part:
        part["edits"] = [[edit["section"], edit["id"], edit["value"] is None] for edit in part["edits"]]
    return part | {"order": part["order"].get("id")} if isinstance(part.get("order"), dict) else part
