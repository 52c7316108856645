"""Reads plain MQTT messages, JSON or a bare value, by the rules that have a `topic`. No I/O and no clock."""

from contextlib import suppress
from datetime import datetime, tzinfo
from typing import Any

import msgspec

from ..settings.signal_rules import patterns
from ..settings.signal_rules.paths import value_at
from ..settings.signal_rules.rules import SignalRule
from ..settings.signal_rules.values import Unreadable, Value
from .tracker import SignalReading

_FIRST_MILLISECONDS = 1e11  # as seconds, this would be in the year 5138


def read_plain(
    rule: SignalRule, topic: str, payload: bytes, *, retained: bool = False, zone: tzinfo | None = None
) -> SignalReading | None:
    """Return what the message says, or None if it is not the rule's or its value means neither down nor up."""
    parts = None if rule.topic is None else patterns.match(rule.topic, topic)
    if parts is None or not payload:  # an empty one only clears a retained message
        return None
    # Controllers pad their strings with zeros.
    text = payload.decode("utf-8-sig", errors="replace").strip("\0 \t\r\n")
    document = _json(text)
    if rule.path is None:
        if isinstance(document, dict | list):
            raise Unreadable("the payload is a JSON document, but the rule has no `path`")
        value = document if isinstance(document, str) else text
    else:
        value = value_at(document, rule.path)
        if not isinstance(value, Value):
            raise Unreadable(f"the payload is not JSON with a plain value at {rule.path}")
    stamp = None if rule.time_path is None else _unix_seconds(value_at(document, rule.time_path), zone)
    if rule.counter:
        return SignalReading(rule.signal(parts), False, stamp, retained, rule.count(value))
    meaning = rule.meaning(value)
    return None if meaning == "ignore" else SignalReading(rule.signal(parts), meaning == "down", stamp, retained)


def _json(text: str) -> Any:
    try:
        return msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError):
        return None


def _unix_seconds(stamp: Any, zone: tzinfo | None) -> float | None:
    """Parse a timestamp, or return None if it is unreadable, since the message still counts without it."""
    with suppress(TypeError, ValueError, OverflowError):
        number = float(stamp)
        if 0 < number < _FIRST_MILLISECONDS * 1000:
            return number if number < _FIRST_MILLISECONDS else number / 1000
    with suppress(TypeError, ValueError, OverflowError, OSError):
        moment = datetime.fromisoformat(stamp)
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    return None
