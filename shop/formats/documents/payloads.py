"""Decodes the bytes of an MQTT message into event documents, within the limits on size and nesting."""

import json
import math
import re
from typing import Any

import msgspec

from ...errors import EventError, InputError
from ...model.limits import MAX_EVENTS_PER_PAYLOAD, MAX_NESTING, MAX_ORDER_BOOK_BYTES, MAX_PAYLOAD_BYTES
from ..syntax.json_text import JSON_STRING
from ..syntax.text import decode


def split_payload(payload: bytes) -> list[Any]:
    """Return the event documents in a payload, which holds one event or an array of them."""
    limit = MAX_ORDER_BOOK_BYTES if b'"order_book"' in payload[:MAX_ORDER_BOOK_BYTES] else MAX_PAYLOAD_BYTES
    if len(payload) > limit:
        raise EventError(f"the payload has {len(payload):,} bytes; the limit is {limit:,}")
    document = _decode_payload(payload)
    documents = document if isinstance(document, list) else [document]
    if not documents:
        raise EventError("the payload is an empty array")
    if len(documents) > MAX_EVENTS_PER_PAYLOAD:
        raise EventError(f"the payload has {len(documents):,} events; the limit is {MAX_EVENTS_PER_PAYLOAD:,}")
    return documents


def _decode_payload(payload: bytes) -> Any:
    if payload.isascii() and payload.count(b"[") + payload.count(b"{") <= MAX_NESTING:
        try:
            return msgspec.json.decode(payload)
        except msgspec.DecodeError:
            pass
    try:
        text = decode(payload, "the payload")
    except InputError as error:
        raise EventError(str(error)) from None
    if not text.strip():
        raise EventError("the payload is empty")
    if _is_too_deep(text):
        raise EventError(f"the payload is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return msgspec.json.decode(text)
    except msgspec.DecodeError:
        pass
    # NaN, 1e999 and half a surrogate pair spoil only the event they stand in, so the rest is read around them.
    try:
        document = json.loads(text, parse_constant=str, parse_float=_finite_or_text, parse_int=_whole_or_text)
    except ValueError as error:
        raise EventError(f"the payload is not valid JSON: {error}") from None
    return json.loads(json.dumps(document, ensure_ascii=False).encode(errors="replace"))


def _finite_or_text(text: str) -> float | str:
    return number if math.isfinite(number := float(text)) else text


def _whole_or_text(text: str) -> int | str:
    return int(text) if len(text) < 100 else text


def _is_too_deep(text: str) -> bool:
    if text.count("[") + text.count("{") <= MAX_NESTING:
        return False
    depth = 0
    for bracket in re.findall(r"[\[\]{}]", re.sub(JSON_STRING, "", text)):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_NESTING:
            return True
    return False
