"""Puts an order's `why`, a length of time and an instant into words."""

from collections.abc import Mapping, Sequence
from datetime import UTC
from typing import Any

from ..model.timebase import Timebase, local_time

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
    """Put the longest parts into words, as in "waits 14 h at lathe-1 behind 3 orders; 2 h of work"."""
    longest = sorted(why, key=lambda part: -part["time"])[:_MOST_CLAUSES]
    return "; ".join(_clause(part, spoken(round(part["time"] * timebase.unit), timebase)) for part in longest)


def spoken(seconds: float, timebase: Timebase) -> str:
    """Write a length of time: in days, hours and minutes in a dated shop, else in its own unit."""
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
    """Write an instant by a dated shop's clock. In an undated shop it is a number, or UTC under the wall clock."""
    if timebase.timezone:
        return f"{local_time(instant, timebase.zone):%a %d %b %H:%M}"
    if timebase.epoch is not None:
        return f"{local_time(instant + timebase.epoch, UTC):%a %d %b %H:%M} UTC"
    return _number(instant / timebase.unit)


def _number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").removesuffix(".")


def _for_people(part: Mapping[str, Any], time: str) -> str:
    need, away = part["skill"], part.get("absent", ())
    if away:
        return f"{time} without {need} while {', '.join(away)} {'is' if len(away) == 1 else 'are'} away"
    return f"{time} while {need} is off duty" if part["cause"] == "closed" else f"waits {time} for {need} to be free"


def _clause(part: Mapping[str, Any], time: str) -> str:
    cause, orders = part["cause"], ", ".join(part.get("orders", ()))
    if "skill" in part:
        return _for_people(part, time)
    if part.get("blocked"):
        return f"waits {time} while {part['machine']} still holds {orders}"
    if cause == "maintenance" and (asset := part.get("machine") or part.get("resource")):
        return f"{time} for {'the service of' if part.get('service') else 'maintenance on'} {asset}"
    if cause == "queue" and "machine" in part:
        ahead = orders if part["ahead"] == 1 else f"{part['ahead']:,} orders"
        return f"waits {time} at {part['machine']} behind {ahead}"
    if cause == "closed" and "resource" in part:
        return f"{time} while {part['resource']} is off duty"
    if cause == "closed" and "machine" in part:
        return f"{time} while {part['machine']} is closed"
    if cause == "idle" and orders:
        return f"waits {time} at {part['machine']} for its batch"
    unnamed = {"machine": "a machine", "resource": "people, a crew or a tool", "material": "material"}
    return _WORDS[cause].format_map({**unnamed, **part, "time": time, "orders": orders or "other orders"})
