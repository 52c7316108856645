"""Converts retakt's internal times, which are whole seconds, to the shop's own unit and time zone.

A dated shop's instants are Unix seconds; an undated shop's count from its 0.
"""

from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from msgspec import Struct

UNIT_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400}

FOREVER = 2**53
"""This instant stands for the end of an outage or a hold that has no end."""

Span = tuple[int, int]
"""A span holds the instants from its first value up to, but not including, its second."""

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def local_time(instant: float, zone: tzinfo | None) -> datetime:
    """Convert Unix seconds to a date and time in the zone. Unlike `fromtimestamp`, it works before 1970 on Windows."""
    if instant >= 0:
        return datetime.fromtimestamp(instant, zone)
    return (_UNIX_EPOCH + timedelta(seconds=instant)).astimezone(zone)


class Timebase(Struct, frozen=True):
    """Says how a shop writes its durations and instants."""

    time_unit: str = "minutes"
    timezone: str | None = None
    epoch: int | None = None  # the Unix time of an undated shop's 0, under the wall clock

    @property
    def unit(self) -> int:
        """Return the number of seconds in one `time_unit`."""
        return UNIT_SECONDS[self.time_unit]

    @property
    def zone(self) -> ZoneInfo | None:
        """Return the shop's time zone, or None if the shop is undated."""
        return ZoneInfo(self.timezone) if self.timezone else None

    def show_duration(self, seconds: float) -> float:
        """Convert seconds to `time_unit`, with enough digits to be read back as the same second."""
        whole, rest = divmod(seconds, self.unit)
        return round(seconds / self.unit, 6) if rest else int(whole)

    def show_instant(self, instant: int) -> float | str:
        """Format an instant as ISO 8601 with its offset in a dated shop, and otherwise as a number in `time_unit`."""
        if self.timezone:
            return local_time(instant, self.zone).isoformat()
        return self.show_duration(instant)
