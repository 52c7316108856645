"""Defines how instants, dates and times of day are validated, written and described in a schema."""

import contextlib
import math
import re
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from ...model.limits import FIRST_YEAR, LAST_YEAR, MAX_DURATION, MAX_YEARS
from ...model.timebase import FOREVER, Span, Timebase
from ..syntax.problems import Invalid, KeyPath, shown, unknown
from .forms import FAILED, Field, Form, ListOf, Reading, Schema
from .values import Reference, finite_number, is_number

_EXAMPLE = "2027-03-01T06:00"
_LEAST_UNIX_SECONDS = 10**8  # 1973: anything smaller is a plain number sent to a dated shop by mistake
_LEAST_UNIX_MILLISECONDS = 10**11
_LAST_UNIX_SECOND = datetime(LAST_YEAR + 1, 1, 1, tzinfo=UTC).timestamp()


class Instant(Form):
    """Validates an instant, which is a number in an undated shop and ISO 8601 in a dated one."""

    def __init__(self, *, end_of_day: bool = False, indefinite: bool = False, bounded: bool = True) -> None:
        self.end_of_day = end_of_day  # what a date alone means
        self.indefinite = indefinite
        self.bounded = bounded

    def read(self, value: Any, path: KeyPath, reading: Reading) -> int:
        """Return the instant in seconds."""
        if is_number(value):
            return self._from_number(finite_number(value), reading)
        if self.indefinite and value == "indefinite":
            return FOREVER
        timebase = reading.timebase
        moment = _moment(value)
        if moment is None:
            wanted = f"an ISO 8601 time such as {_EXAMPLE}" if timebase.timezone else "a number"
            raise Invalid(f"expected {wanted}{' or indefinite' * self.indefinite}, found {shown(value)}")
        if not timebase.timezone and timebase.epoch is None:
            raise Invalid(f"{shown(moment.isoformat())} is a date, but the shop has no timezone: its times are numbers")
        if not FIRST_YEAR <= moment.year <= (LAST_YEAR if self.bounded else 9998):
            raise Invalid(f"the year {moment.year} is outside the limits of {FIRST_YEAR} to {LAST_YEAR}")
        if not isinstance(moment, datetime):
            moment = datetime.combine(moment + timedelta(self.end_of_day), time())
        unix = (moment if moment.tzinfo else moment.replace(tzinfo=timebase.zone)).timestamp()
        return math.floor(unix + 0.5) - (0 if timebase.timezone else timebase.epoch or 0)

    def _from_number(self, number: float, reading: Reading) -> int:
        if not reading.timebase.timezone:
            if abs(number * reading.unit) > (MAX_DURATION if self.bounded else FOREVER):
                raise Invalid(f"{shown(number)} is past the limit of {MAX_YEARS} years from the shop's 0")
            return math.floor(number * reading.unit + 0.5)
        if not reading.unix_times or number < _LEAST_UNIX_SECONDS:
            unix = ", or Unix seconds or milliseconds" * reading.unix_times
            raise Invalid(f"the shop has a timezone, so its times are like {_EXAMPLE}{unix}; found {shown(number)}")
        per_second = 1000 if number >= _LEAST_UNIX_MILLISECONDS else 1
        if number >= _LAST_UNIX_SECOND * per_second:
            raise Invalid(f"the Unix time {shown(number)} is past the limit of the year {LAST_YEAR}")
        return int(number / per_second + 0.5)

    def write(self, value: int, timebase: Timebase) -> float | str:
        """Format the instant as the shop writes it."""
        return "indefinite" if value >= FOREVER else timebase.show_instant(value)

    def schema(self) -> Schema:
        """Return the JSON Schema for a number, or text that begins with a year."""
        pattern = r"^\s*\d{4}" + "|^indefinite$" * self.indefinite
        return {"type": ["number", "string"], "pattern": pattern}


def _moment(value: Any) -> date | None:
    if isinstance(value, str):
        text = value.strip().upper()
        with contextlib.suppress(ValueError):
            if text[10:] in ("T24:00", "T24:00:00"):
                return datetime.fromisoformat(text[:10]) + timedelta(text[:4] < "9999")
            return date.fromisoformat(text) if len(text) <= 10 else datetime.fromisoformat(text)
    return value if isinstance(value, date) else None


INSTANT = Instant()
DUE = Instant(end_of_day=True)
SCHEDULED = Instant(bounded=False)  # a plan may reach past the limits on what a user writes


def instant_of(value: Any, timebase: Timebase) -> int:
    """Read one instant that stands alone. Raises Invalid."""
    return Instant(bounded=False).read(value, (), Reading(timebase, {}, unix_times=True))


class Stretch(Form):
    """Validates a pair [from, to] of instants."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Span:
        """Return the two instants, or raise Invalid if the stretch is empty."""
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise Invalid(f"expected a pair [from, to], found {shown(value)}")
        begin, end = (reading.read(INSTANT, item, (*path, index)) for index, item in enumerate(value))
        if begin is FAILED or end is FAILED:
            return FAILED
        if end <= begin:
            raise Invalid(f"ends at {shown(value[1])}, which is not after its beginning {shown(value[0])}")
        return begin, end

    def write(self, value: Span, timebase: Timebase) -> list[float | str]:
        """Format the two instants as the shop writes them."""
        return [timebase.show_instant(instant) for instant in value]

    def schema(self) -> Schema:
        """Return the JSON Schema for an array of two instants."""
        return {"type": "array", "items": INSTANT.schema(), "minItems": 2, "maxItems": 2}


OVERTIME = Field(ListOf(Stretch()), "Stretches [from, to) in which it works although its calendar is closed.")
CALENDAR_NAME = Field(Reference("calendar"), "The name of its calendar. Default: it always works.")


class DateOnly(Form):
    """Validates a date without a time."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> date:
        """Parse the date."""
        day = _moment(value)
        if day is None or isinstance(day, datetime):
            raise Invalid(f"expected a date such as 2027-04-21, found {shown(value)}")
        return day

    def write(self, value: date, timebase: Timebase) -> str:
        """Format the date as ISO 8601."""
        return value.isoformat()

    def schema(self) -> Schema:
        """Return the JSON Schema for a date."""
        return {"type": "string", "format": "date"}


class TimeOfDay(Form):
    """Validates a time of day, such as "06:00"."""

    _PATTERN = r"^(?:([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?|24:00(?::00)?)$"

    def read(self, value: Any, path: KeyPath, reading: Reading) -> time:
        """Parse the time. 24:00 is midnight."""
        if isinstance(value, time):
            return time(value.hour, value.minute, value.second)
        match = re.match(self._PATTERN, value) if isinstance(value, str) else None
        if not match:
            raise Invalid(f'expected a time of day such as "06:00", found {shown(value)}')
        hour, minute, second = map(int, match.groups("0"))
        return time(hour, minute, second)

    def write(self, value: time, timebase: Timebase) -> str:
        """Format the time as hours and minutes, with seconds if it has any."""
        return value.isoformat("seconds" if value.second else "minutes")

    def schema(self) -> Schema:
        """Return the JSON Schema for a time of day."""
        return {"type": "string", "pattern": self._PATTERN}


class Zone(Form):
    """Validates the name of an IANA time zone."""

    def read(self, value: Any, path: KeyPath, reading: Reading) -> str:
        """Return the zone's name, or raise Invalid if this system does not know it."""
        if not isinstance(value, str):
            raise Invalid(f"expected a time zone such as America/Sao_Paulo, found {shown(value)}")
        try:
            ZoneInfo(value)
        except (KeyError, ValueError, OSError, ImportError, TypeError, RecursionError):
            raise Invalid(unknown("time zone", value, available_timezones())) from None
        return value

    def schema(self) -> Schema:
        """Return the JSON Schema for any text."""
        return {"type": "string"}
