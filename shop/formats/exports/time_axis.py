"""Chooses where a chart's time axis has its marks, and what they say."""

import math
from datetime import timedelta
from itertools import count
from zoneinfo import ZoneInfo

from ...model.timebase import Timebase, local_time

_DAY = 86400
_CLOCK_STEPS = (60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, _DAY, 2 * _DAY)


def axis_marks(timebase: Timebase, begin: int, end: int, most: int) -> list[tuple[float, str]]:
    """List at most about `most` round instants from `begin` to `end`, each with its label."""
    least_step = (end - begin) / most
    if timebase.zone is not None:
        return _clock_marks(timebase.zone, begin, end, least_step)
    step = _round_up(least_step / timebase.unit)
    seconds = step * timebase.unit
    numbers = range(math.ceil(begin / seconds), math.floor(end / seconds) + 1)
    return [(number * seconds, f"{number * step:,.10g}") for number in numbers]


def _round_up(number: float) -> float:
    power = 10.0 ** math.floor(math.log10(number))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= number)


def _clock_marks(zone: ZoneInfo, begin: int, end: int, least_step: float) -> list[tuple[float, str]]:
    step = next((step for step in _CLOCK_STEPS if step >= least_step), math.ceil(least_step / (7 * _DAY)) * 7 * _DAY)
    midnight = local_time(begin, zone).replace(hour=0, minute=0, second=0)
    day = "%d %b %Y" if end - begin > 180 * _DAY else "%a %d %b"
    marks: dict[float, str] = {}
    for number in count():
        # Adding to a local time keeps the marks on round hours across a change to or from summer time.
        instant = (midnight + timedelta(seconds=number * step)).timestamp()
        if instant > end:
            break
        if instant >= begin:
            local = local_time(instant, zone)
            pattern = day if local.hour == local.minute == 0 else "%H:%M" if marks else f"{day} %H:%M"
            marks[instant] = local.strftime(pattern)
    return list(marks.items())
