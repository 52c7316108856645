"""An order's `why`, a length of time and an instant, in words."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from ..model.timebase import Timebase

_MOST_CLAUSES = 4
_WORDS = {
    "work": "{time} of work",
    "setup": "{time} of setup",
    "lag": "{time} between steps",
    "release": "{time} until its release",
    "hold": "{time} on hold",
    "after": "waits {time} for {orders}",
    "queue": "waits {time} in queues",
    "closed": "{time} outside working hours",
    "breakdown": "{time} for the breakdown of {machine}",
    "maintenance": "{time} for maintenance on {machine}",
    "resource": "waits {time} for {resource}",
    "material": "waits {time} for {material}",
    "pin": "{time} until its pinned start",
    "idle": "{time} idle",
}


def why_sentence(why: Sequence[Mapping[str, Any]], timebase: Timebase) -> str:
    """The longest parts, the longest first: "waits 14 h at lathe-1 behind 3 orders; 2 h of work"."""
    longest = sorted(why, key=lambda part: -part["time"])[:_MOST_CLAUSES]
    return "; ".join(_clause(part, spoken(round(part["time"] * timebase.unit), timebase)) for part in longest)


def spoken(seconds: float, timebase: Timebase) -> str:
    """A length of time: in days, hours and minutes in a dated shop, else in its own unit."""
    if not timebase.timezone:
        return (
            f"{_number(seconds / timebase.unit)} {'min' if timebase.time_unit == 'minutes' else timebase.time_unit[0]}"
        )
    minutes, hours = int(seconds // 60), int(seconds // 3600)
    if not hours:
        return f"{minutes} min" if minutes else f"{seconds:.0f} s"
    if hours < 24:
        return f"{hours} h {minutes % 60} min".removesuffix(" 0 min")
    return f"{hours // 24:,} d {hours % 24} h".removesuffix(" 0 h")


def moment(instant: int, timebase: Timebase) -> str:
    """An instant: by a dated shop's own clock, in UTC if it is undated but runs by the wall clock, else as a number."""
    if timebase.timezone:
        return f"{datetime.fromtimestamp(instant, timebase.zone):%a %d %b %H:%M}"
    if timebase.epoch is not None:
        return f"{datetime.fromtimestamp(instant + timebase.epoch, UTC):%a %d %b %H:%M} UTC"
    return _number(instant / timebase.unit)


def _number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").removesuffix(".")


def _clause(part: Mapping[str, Any], time: str) -> str:
    cause, orders = part["cause"], ", ".join(part.get("orders", ()))
    if cause == "queue" and "machine" in part:
        ahead = orders if part["ahead"] == 1 else f"{part['ahead']:,} orders"
        return f"waits {time} at {part['machine']} behind {ahead}"
    if cause == "closed" and "resource" in part:
        return f"{time} while {part['resource']} is off duty"
    if cause == "closed" and "machine" in part:
        return f"{time} while {part['machine']} is closed"
    if cause == "idle" and orders:
        return f"waits {time} at {part['machine']} for its batch"
    unnamed = {"machine": "a machine", "resource": "a crew or tool", "material": "material"}
    return _WORDS[cause].format_map(unnamed | part | {"time": time, "orders": orders or "other orders"})
