"""Defines the entries of a floor's past. Their contents are read on demand, as the daemon has them in its journal."""

from collections.abc import Callable
from typing import NamedTuple

from ...model.events import Event
from ...model.factory import Shop
from ...model.schedule import Schedule
from ...model.state import State


class Checkpoint(NamedTuple):
    """The whole floor at one moment, from which a replay can begin."""

    floor: Callable[[], State]
    reloaded: bool = False  # the shop or the settings may have changed here


class Arrival(NamedTuple):
    """An event that was accepted."""

    id: str | None
    now: int  # the clock when it came
    time: int  # when it was taken to happen
    event: Callable[[Shop], Event]
    retracts: str | None = None  # the id of the event that it took back


class Adoption(NamedTuple):
    """A schedule that was put in force."""

    now: int
    final: bool
    schedule: Callable[[Shop], Schedule]


Entry = Checkpoint | Arrival | Adoption
