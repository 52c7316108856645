"""A change that a planner could make."""

from typing import Any

from msgspec import Struct

HOUR = 3600


class Lever(Struct, frozen=True, kw_only=True):
    """Its events are written as on MQTT."""

    kind: str
    title: str
    events: list[dict[str, Any]]
    effort: int  # what it costs, as seconds of someone's work
    parts: tuple[str, ...] = ()  # the order, and then those that are split off it or remake its missing units
    stretches: tuple[tuple[str, str, int, int], ...] = ()  # overtime: "machine" or "resource", its id, from and to
