"""Defines a lever, which is one change that a planner could make."""

from typing import Any

from msgspec import Struct

from retakt.shop.floor.editing.edits import ShopEdit

HOUR = 3600


class Lever(Struct, frozen=True, kw_only=True):
    """A change with its title and its cost. Its events are written as on MQTT."""

    kind: str
    title: str
    events: list[dict[str, Any]]
    edits: tuple[ShopEdit, ...] = ()  # for a change that no event can make
    effort: int  # what it costs, as seconds of someone's work
    parts: tuple[str, ...] = ()  # the order, and then those that are split off it or remake its missing units
    stretches: tuple[
        tuple[str, str, int, int], ...
    ] = ()  # overtime: "machine", "resource" or "person", its id, from and to
