"""Decides at what time an event is taken to have happened."""

from typing import TypeVar

from msgspec.structs import replace

from ..errors import EventError
from .events import Event
from .timebase import Timebase

_CLOCK_SKEW = 300
_Kind = TypeVar("_Kind", bound=Event)


def on_one_reading(event: _Kind, now: int, timebase: Timebase, *, wall: bool = False) -> tuple[_Kind, list[str]]:
    """Resolve a local time that occurs twice when summer time ends. Return the event and any warning.

    By the wall clock the later time is chosen unless it is still to come. Otherwise the earlier is, unless it is past.
    """
    if event.time is None or event.later_time is None:
        return event, []
    second = event.later_time <= now + _CLOCK_SKEW if wall else event.time < now
    time = event.later_time if second else event.time
    warning = (
        f"its time comes twice as summer time ends, and is taken as {timebase.show_instant(time)}; give the offset"
    )
    return replace(event, time=time, later_time=None), [warning]


def refuse_far_ahead(time: int, now: int, limit: float, timebase: Timebase, hint: str = "") -> None:
    """Raise EventError for a time that is too far ahead, since a mistyped year would finish every order at once."""
    if time - now > limit:
        ahead = f"time: lies {time - now} s ahead of now, {timebase.show_instant(now)}"
        raise EventError(f"{ahead}; the limit is {limit:.0f} s{hint}")
