"""Describes what is wrong with a broker connection that is open but does not work fully."""

import time
from collections.abc import Iterator
from typing import Literal, NamedTuple

from retakt.shop.topics import Topics

from ..monitoring.metrics import LinkTrouble
from .limits import Kind
from .outbox import QUOTA, Outbox, Refusal
from .round_trip import RoundTrip

SET_THE_RATE = "set the broker's `preset` or `max_messages_per_second`, or turn its `order_topics` off"

_ESSENTIAL: tuple[Kind, ...] = ("status", "schedule", "queue")


class Finding(NamedTuple):
    """Describes one fault of the connection. A problem makes the daemon unhealthy, and a warning does not."""

    cause: LinkTrouble
    weight: Literal["problem", "warning"]
    brief: str  # shown on the public /healthz
    advice: str  # for the log


def findings(trip: RoundTrip, outbox: Outbox, topics: Topics) -> Iterator[Finding]:
    """Yield the faults that the round trip and the outbox have shown, at most one for each cause."""
    limits = outbox.limits
    denied = [each for each in outbox.refused.values() if each.reason != QUOTA]
    essential = [each for each in denied if each.post.kind in _ESSENTIAL]
    over_quota = [each for each in outbox.refused.values() if each.reason == QUOTA]
    if trip.result == "deaf":
        brief = "the round trip failed: the broker delivers no events, most likely because of its ACL"
        yield Finding("deaf", "problem", brief, f"let this user read {topics.all_events}")
    elif trip.result == "cut off":
        brief = "the round trip failed: the broker carries nothing back, most likely because of its ACL"
        yield Finding("deaf", "problem", brief, f"let this user read {topics.all_events} and write {topics.probe}")
    elif trip.result == "unproven" and not essential and not limits.slowed:
        brief = "the round trip cannot be made: the broker's ACL does not allow the probe"
        yield Finding("unproven", "warning", brief, f"let this user write {topics.probe}")

    if essential:
        brief = "the broker refuses what the daemon publishes: check its ACL"
        yield Finding("mute", "problem", brief, _listed(essential))
    elif trip.status_dropped:
        brief = "the broker drops what the daemon publishes, most likely because of its ACL"
        yield Finding("mute", "problem", brief, f"let this user write and read {topics.status} and the other answers")
    elif denied:
        yield Finding("denied", "warning", "the broker refuses some of the answers: check its ACL", _listed(denied))

    long_ago = time.monotonic() - limits.settings.keepalive
    if lasting := [each for each in over_quota if each.post.kind in _ESSENTIAL and each.since < long_ago]:
        brief = "the broker keeps refusing what the daemon publishes: a quota is exceeded"
        yield Finding("quota", "problem", brief, _listed(lasting))
    if limits.slowed:
        sign = "refuses messages for a quota" if over_quota else "does not take messages as fast as they come"
        yield Finding("slowed", "warning", f"the broker {sign}, so the daemon publishes slowly", SET_THE_RATE)

    if withheld := list(outbox.too_large.values()):
        post, limit = max(withheld, key=lambda post: post.size), limits.stated_size
        brief = f"the {post.kind} of {len(post.payload)} bytes is too large for the broker"
        advice = f"going on without it: raise the broker's limit, or follow {topics.summary} and {topics.changes}"
        if limits.fallback_size:
            advice += ". Set the broker's `max_message_bytes`, since it does not tell its limit"
        elif limit:
            brief += f", which takes {limit:.0f}"
        yield Finding("too_large", "warning", brief, advice)


def _listed(refusals: list[Refusal]) -> str:
    """Describe the refusals, with one topic as an example of each kind of message."""
    examples = {each.post.kind: each for each in refusals}.values()
    return "it refused " + ", ".join(f"{each.post.topic} ({each.reason})" for each in examples)
