"""Parses what a header or a cell says that its numbers measure, such as `min/100 pcs`, `pcs/h`,
`per lot` or `mm:ss`.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ....model.timebase import UNIT_SECONDS
from .vocabulary import (
    COUNTS,
    DATE_ORDERS,
    FILLERS,
    FIXED,
    GOODS,
    LEAST_URGENT,
    LOT,
    MOST_URGENT,
    PER,
    PIECE,
    TOTAL,
    UNITS,
    folded,
)

SECONDS_IN: dict[str, float] = {**UNIT_SECONDS, "centihours": 36, "centiminutes": 0.6, "dmh": 0.36}

_CLOCKS = {
    "hh:mm": "h:mm",
    "h:mm": "h:mm",
    "hh:mm:ss": "h:mm",
    "h:mm:ss": "h:mm",
    "h:min": "h:mm",
    "mm:ss": "mm:ss",
    "m:ss": "mm:ss",
    "min:sec": "mm:ss",
    "min:s": "mm:ss",
    "hh.mm": "hh.mm",
    "h.mm": "hh.mm",
    "hh,mm": "hh.mm",
    "h or hh.mm": "h or hh.mm",
}
_PATTERNS = [
    *(re.escape(clock) for clock in sorted(_CLOCKS, key=len, reverse=True)),
    r"(?:[dmyajt]{1,4}[-/.]){2}[dmyajt]{2,4}",
    r"(?:m|ft)[23]",  # an area or a volume, whose digit counts no pieces
    r"[01] ?= ?[^\W\d_]+(?: urgent)?",
]
_TOKEN = re.compile(
    rf"(?i:(?<![^\W_])(?:{'|'.join(_PATTERNS)})(?![^\W_]))|[0-9]+(?:[.,' ]000)*|[/?%]|[A-Z]+(?=[A-Z][a-z]{{2}})"
    r"|[A-Z]?[a-z]+(?=[A-Z][a-z])|[^\W\d_]+"
)
_SHORT_UNITS = {"seconds": "s", "minutes": "min", "hours": "h"}
_ABBREVIATIONS = {"pph": "pcs/h", "uph": "pcs/h", "hpu": "h/pc", "mpu": "min/pc", "spu": "s/pc"}


class Measure(NamedTuple):
    """Holds the unit, quantity and format that are stated for some numbers. A field is None or False if unstated."""

    unit: str | None = None  # of time
    per: float | str | None = None  # a number of pieces, or "lot", "total", "step", or "batch" for any quantity
    rate: bool = False  # pieces in a unit of time
    clock: str | None = None
    date_order: str | None = None
    urgent: str | None = None  # which priority is: "lowest first" or "highest first"
    unsure: bool = False  # the header's name does not tell whether a time is per piece

    def over(self, other: "Measure") -> "Measure":
        """Return this measure, with its unstated fields filled in from the other."""
        if self.rate or self.per:
            other = other._replace(per=None, rate=False, unsure=False)
        if self.unit or self.clock:
            other = other._replace(unit=None, clock=None)
        return Measure(*(mine or theirs for mine, theirs in zip(self, other, strict=True)))  # type: ignore[arg-type]

    @property
    def is_time(self) -> bool:
        """Return whether the measure can only be that of a time."""
        return bool(self.unit or self.clock)

    def __str__(self) -> str:
        unit = self.clock or _SHORT_UNITS.get(self.unit or "", self.unit)
        pieces = f"{self.per:.12g} pieces" if isinstance(self.per, float | int) and self.per != 1 else "piece"
        per = self.per and (
            "total" if self.per == "total" else f"per {self.per if isinstance(self.per, str) else pieces}"
        )
        parts = [f"{'pieces' if pieces == 'piece' else pieces} per {unit}"] if self.rate else [unit, per]
        urgent = self.urgent and f"1={'high' if self.urgent == 'lowest first' else 'low'}"
        return " ".join(str(part) for part in (*parts, self.date_order, urgent) if part)


NOTHING = Measure()


def tokens(text: str) -> list[str]:
    """Split text into words, numbers and patterns such as mm:ss. A capital letter also begins a new word."""
    return _TOKEN.findall(text)


def says_ratio(words: Sequence[str]) -> bool:
    """Return whether there is a slash or a word such as `per` among the words."""
    return any(word == "/" or folded(word) in PER for word in words)


def parse_measure(words: Sequence[str]) -> tuple[Measure, list[str]]:
    """Return the measure that the words state, and the words that are not part of it."""
    stated: dict[str, object] = {}
    sides: list[list[str]] = [[]]
    for word in [part for each in words for part in tokens(_ABBREVIATIONS.get(each.lower(), "")) or [each]]:
        plain = folded(word)
        if word == "?":
            stated["unsure"] = True
        elif word.lower() in _CLOCKS:
            stated["clock"] = _CLOCKS[word.lower()]
        elif plain in DATE_ORDERS:
            stated["date_order"] = DATE_ORDERS[plain]
        elif "=" in word and plain[1:] in MOST_URGENT | LEAST_URGENT:
            stated["urgent"] = "lowest first" if plain[1:] in MOST_URGENT else "highest first"
        elif plain in TOTAL:
            stated["per"] = "total"
        elif word == "/" or plain in PER:
            sides += [[]] if sides[-1] or len(sides) == 1 else []
        elif plain not in FILLERS:
            sides[-1].append(word)
    if len(sides) > 1 and not sides[-1]:
        sides.pop()
    if len(sides) == 3 and not sides[0]:  # as in time/piece/min
        sides = [sides[2], sides[1]]
    if len(sides) > 2:
        return NOTHING, list(words)
    return _ratio(Measure(**stated), sides[0], sides[1] if len(sides) > 1 else [])  # type: ignore[arg-type]


def _ratio(measure: Measure, above: list[str], below: list[str]) -> tuple[Measure, list[str]]:
    goods = PIECE | GOODS
    if not below and len(above) == 2 and folded(above[0]) in PIECE and folded(above[1]) in UNITS:
        # PCS_HR is a rate without its slash, but Unit Hours is a time.
        is_plural = folded(above[0]).endswith("s")
        unit = measure._replace(unit=UNITS[folded(above[1])])
        return unit._replace(per=1, rate=True) if is_plural else unit._replace(unsure=True), []
    is_rate = len(below) == 1 and folded(below[0]) in UNITS and all(_count(w) or folded(w) in goods for w in above)
    if is_rate and (folded(below[0]) != "m" or above) and sum(bool(_count(word)) for word in above) < 2:
        pieces = next(filter(None, map(_count, above)), 1)
        return measure._replace(unit=UNITS[folded(below[0])], per=pieces, rate=True), []
    unread, count = [], None
    for word, is_below in [*((word, False) for word in above), *((word, True) for word in below)]:
        plain = folded(word)
        if plain in UNITS and not measure.unit and not (is_below and plain == "m"):
            measure = measure._replace(unit=UNITS[plain])
        elif is_below and _count(word) and not count:
            count = _count(word)
            measure = measure._replace(per=count)
        elif plain in PIECE or (is_below and plain in GOODS and (word != "M" or count)):  # M may be a thousand
            measure = measure._replace(per=count or 1)
        elif not count and (plain in LOT or plain in FIXED or plain == "step"):
            measure = measure._replace(per="step" if plain == "step" else "batch" if plain in FIXED else "lot")
        else:
            unread.append(word)
    return measure, unread


def _count(word: str) -> int | None:
    is_number = word[0] in "123456789" and folded(word).isdecimal() and len(word) < 12
    return int(folded(word)) if is_number else COUNTS.get(folded(word))


@lru_cache(maxsize=1024)
def measure_in(text: str) -> Measure | None:
    """Return the measure if the whole text is one, and otherwise None."""
    measure, unread = parse_measure(tokens(text[:100]))
    return None if unread or measure == NOTHING or len(text) > 100 else measure
