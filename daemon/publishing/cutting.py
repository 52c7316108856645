"""Cuts payloads down to a size."""

from typing import Any

import msgspec
from msgspec import Raw, Struct

SUMMARY_BYTES = 16_000

_NOT_IN_SUMMARY = ("operations", "orders", "order_meta")
_MOST_LISTED = 400  # no more could fit
_FRAME_BYTES = 120  # of a part of `changes`, around its lists

_encode = msgspec.json.Encoder().encode


class _Delta(Struct, omit_defaults=True):
    version: int
    since: int
    operations: list[Raw]
    removed: list[Raw]
    more: bool = False


class _Queue(Struct):
    version: int
    machine: str
    operations: list[Raw]
    omitted: int = 0


def summary_of(schedule: dict[str, Any]) -> bytes:
    """Return the schedule without its long lists. `omitted` counts what each other list lost to the size limit."""
    summary = {name: value for name, value in schedule.items() if name not in _NOT_IN_SUMMARY}
    lists = {name: (summary, name, value) for name, value in summary.items() if isinstance(value, list | tuple)}
    if "changes" in summary:
        changes = summary["changes"] = {name: value for name, value in summary["changes"].items() if name != "moved"}
        lists |= {f"changes.{name}": (changes, name, each) for name, each in changes.items() if isinstance(each, list)}
    most = _MOST_LISTED
    while True:
        for path, (holder, name, whole) in lists.items():
            if len(whole) > most:
                holder[name] = whole[:most]
                summary.setdefault("omitted", {})[path] = len(whole) - most
        payload = _encode(summary)
        if len(payload) < SUMMARY_BYTES or not most:
            return payload
        most = min(most, max((len(whole) for _, _, whole in lists.values()), default=0)) * 2 // 3


def split_changes(payload: bytes, size: int) -> list[bytes]:
    """Split a `changes` message into parts of about that size, which a client applies in turn.

    All but the last say `more`, and all but the first have their own version as `since`.
    """
    whole = msgspec.json.decode(payload, type=_Delta)
    parts, room = [_Delta(whole.version, whole.since, [], [], more=True)], size - _FRAME_BYTES
    for member in ("removed", "operations"):
        for row in getattr(whole, member):
            if len(row) >= room and (parts[-1].operations or parts[-1].removed):
                parts.append(_Delta(whole.version, whole.version, [], [], more=True))
                room = size - _FRAME_BYTES
            getattr(parts[-1], member).append(row)
            room -= len(row) + 1
    parts[-1].more = whole.more
    return [_encode(part) for part in parts]


def shortened_queue(payload: bytes, size: int) -> bytes | None:
    """Cut a queue to its first operations, and count the rest in `omitted`. Return None if none fits."""
    queue = msgspec.json.decode(payload, type=_Queue)
    rows = queue.operations
    count = len(rows) * size // len(payload)
    while count:
        queue.operations, queue.omitted = rows[:count], len(rows) - count
        if len(shorter := _encode(queue)) <= size:
            return shorter
        count = count * 9 // 10
    return None
