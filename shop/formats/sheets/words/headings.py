"""Works out what the text of a header may mean, in a language or in an ERP's export."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

from .layouts import LAYOUTS
from .measures import NOTHING, Measure, parse_measure, says_ratio, tokens
from .vocabulary import (
    ABBREVIATIONS,
    GOODS,
    JOINING,
    LANGUAGES,
    NAMING,
    PIECE,
    TIMING,
    folded,
    listed,
    read_data,
    spellings,
)

_LONGEST_HEADER = 100
_MOST_WORDS = 10
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_OF = re.compile(
    r"(.+?)[\s_]*(?:unit(?: of meas\w*\.?)?(?: code)?|uom|u/m|einheit(?:encode)?)|(?:unit|uom|einheit|unidade?|unité)"
    r"(?: of| for| de| do)? (.+)",
    re.IGNORECASE,
)
_GLUED_UNIT = re.compile(r"(?<=[a-z]{3})(hrs|hours|mins|minutes|secs|seconds)\b", re.IGNORECASE)  # as in SETUPHRS
_LESS_LIKELY = 1000  # added to the rank of a header that has more words than its spelling
IGNORE = "ignore"
COUNT_LETTERS = ("c", "k", "m")  # after a slash, these may mean a hundred or a thousand pieces, or something else


class Sense(NamedTuple):
    """Describes one possible meaning of a header."""

    key: str
    measure: Measure = NOTHING
    rank: int = 0  # of two headers with one key, the lower counts
    language: str = ""  # none for a key itself and for an ERP's header
    weak: bool = False  # it counts only where a required column would be missing
    unread: tuple[str, ...] = ()  # words in brackets that are not understood
    unit_of: str | None = None  # the key of the column whose unit it holds


@dataclass(frozen=True, eq=False)
class Erp:
    """Holds what `data/erps.toml` knows about one ERP's exports."""

    name: str = ""
    entry: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def _table_name(self) -> re.Pattern[str]:
        tables = "|".join(map(re.escape, listed(self.entry.get("tables", "")))) or "(?!)"
        return re.compile(rf"^(?:{tables})[-_./~]| \((?:{tables})\)$", re.IGNORECASE)

    @cached_property
    def signs(self) -> list[set[str]]:
        """Return the sets of normalised headers by which this ERP's exports are recognised."""
        return [set(map(folded, listed(sign))) for sign in self.entry["signs"]]

    def bare(self, text: str) -> str:
        """Return a header without the name of the ERP's table."""
        return self._table_name.sub("", text)

    def translations(self, key: str) -> dict[str, str]:
        """Return what the ERP's codes in a column stand for, keyed by their normalised spelling."""
        return self._values.get(key, {})

    @cached_property
    def _values(self) -> dict[str, dict[str, str]]:
        return {
            key: {word or "*": meaning for meaning, words in values.items() for word in spellings(words)}
            for key, values in self.entry.get("values", {}).items()
        }


NO_ERP = Erp()
ERPS = [Erp(name, entry) for name, entry in read_data("erps").items()]


def erp_of(texts: Sequence[str]) -> Erp:
    """Return the ERP whose export has these headers. If two fit, the later in the file is the more specific."""
    texts = [text[:_LONGEST_HEADER] for text in texts]
    for erp in reversed(ERPS):
        names = {folded(name) for text in texts for name in (text, _BRACKETS.sub("", erp.bare(text)))}
        if any(map(names.issuperset, erp.signs)) and names.isdisjoint(spellings(erp.entry.get("unless", ""))):
            return erp
    return NO_ERP


def parse_reading(reading: str) -> Sense:
    """Parse a key with its measure in brackets, such as `duration (h per lot)`, as mappings and data files write it."""
    key, _, rest = reading.partition("(")
    measure, unread = parse_measure(tokens(rest[:_LONGEST_HEADER]))
    key = key.strip().lower().replace(" ", "_")
    if key.endswith("_unit") and key.removesuffix("_unit") in LAYOUTS["routings"].columns:
        return Sense("unit", unit_of=key.removesuffix("_unit"))
    return Sense(key, measure, unread=tuple(unread))


def _listed_senses(kind: str, data: dict[str, Any], language: str, first_rank: int) -> Iterator[tuple[str, Sense]]:
    ranks = Counter[str]()
    for reading, words in (*data.get("columns", {}).items(), *data.get("columns_of", {}).get(kind, {}).items()):
        sense = parse_reading(reading)
        for word in listed(words) if sense.key in LAYOUTS[kind].columns or sense.key == IGNORE else ():
            ranks[sense.key] += 10
            ranked = sense._replace(rank=first_rank + ranks[sense.key], language=language, weak=word.endswith("?"))
            yield from ((spelling, ranked) for spelling in spellings(word))
            if word_set := _word_set_key(word.split()):
                yield word_set, ranked


def _word_set_key(words: Sequence[str]) -> str:
    """Return a header's words expanded and sorted, so that `Qty Ord` matches `order quantity`."""
    parts = [folded(ABBREVIATIONS.get(word, word)) for word in map(folded, words) if word not in JOINING]
    return " ".join(sorted(parts)) if len(parts) > 1 else ""


@cache
def _index(kind: str, erp: Erp) -> dict[str, list[Sense]]:
    index: dict[str, list[Sense]] = {}
    if erp is not NO_ERP:
        for spelling, sense in _listed_senses(kind, erp.entry, "", -_LESS_LIKELY):
            index.setdefault(spelling, []).append(sense)
        return _index(kind, NO_ERP) | index
    for key in LAYOUTS[kind].columns:
        index[folded(key)] = [Sense(key)]
    for number, (language, data) in enumerate(LANGUAGES.items()):
        for spelling, sense in _listed_senses(kind, data, language, number):
            index.setdefault(spelling, []).append(sense)
    return index


@lru_cache(maxsize=4096)
def senses_of(text: str, kind: str, erp: Erp = NO_ERP) -> tuple[Sense, ...]:
    """Return every meaning that a header may have in this kind of sheet."""
    text, index = erp.bare(text[:_LONGEST_HEADER]), _index(kind, erp)
    if folded(text) in index and "/" not in text.replace("./", "").removeprefix("M/").removeprefix("U/"):
        return tuple(index[folded(text)])
    spaced = _GLUED_UNIT.sub(r" \1", re.sub(r"\b[Nn][º°]", "no ", text))
    words = tokens(_BRACKETS.sub(" ", spaced).replace("?", ""))
    hint = [word for part in _BRACKETS.findall(text) for word in tokens(part) if word != "?"]
    if len(words) > _MOST_WORDS or len(text) < 2:
        return ()
    if "unit" in LAYOUTS[kind].columns and (owner := _unit_owner(text, kind, erp)):
        return (Sense("unit", unit_of=owner),)
    for length in range(len(words), -1, -1):
        for first in range(len(words) - length + 1 if length else 1):
            name, beside = words[first : first + length], words[:first] + words[first + length :]
            if name and "/" in (name[0], name[-1]):
                continue
            listed_as = index.get(folded("".join(name))) or index.get(_word_set_key(name), [])
            senses = listed_as if name else [_unnamed(beside + hint)]
            found = [_qualified(sense, kind, beside, hint, named=bool(name), lead=first) for sense in senses]
            if any(found):
                return tuple(filter(None, found))
    return ()


def _unnamed(words: list[str]) -> Sense:
    """Return the meaning of a header that is only a unit, such as `Hours` or `min/pc`."""
    is_total = parse_measure(words)[0].per == "total"
    return Sense("total_time", rank=900) if is_total else Sense("duration", Measure(unsure=True), 900)


def _unit_owner(text: str, kind: str, erp: Erp) -> str | None:
    match = _UNIT_OF.fullmatch(text)
    name = match and (match[1] or match[2])
    if not name or re.search(r"(?:/|\b(?:per|por|par|je|pro))\s*$", name.replace("_", " "), re.IGNORECASE):
        return None
    senses = _index(kind, erp).get(folded(name), ())
    times = ("work", "duration", "number")
    return next((sense.key for sense in senses if sense.key != IGNORE and _kind(sense, kind) in times), None)


def _kind(sense: Sense, kind: str) -> str:
    return LAYOUTS[kind].columns[sense.key].kind


def _qualified(sense: Sense, kind: str, beside: list[str], hint: list[str], *, named: bool, lead: int) -> Sense | None:
    """Return the meaning with what the header's other words add, or None if they rule it out."""
    if sense.key not in LAYOUTS[kind].columns:
        return sense if sense.key == IGNORE and not beside else None
    cells = _kind(sense, kind)
    if any(folded(word) in {"name": TIMING, "work": NAMING, "duration": NAMING}.get(cells, ()) for word in beside):
        return None
    if beside and folded(beside[0]) == "std" and (lead or (not named and beside[1:2] not in ([], ["/"]))):
        beside = beside[1:]
    is_ratio = says_ratio([*beside, *hint])
    if cells == "number" and not is_ratio:
        beside, hint = ([word for word in words if folded(word) not in PIECE | GOODS] for words in (beside, hint))
    outer, strange = parse_measure(beside)
    inner, unread = parse_measure(hint)
    measure = inner.over(outer) if not (inner.rate and outer.per) else inner
    if sense.measure.unsure and not is_ratio and measure == Measure(per=1):
        measure = NOTHING  # Output (pcs) is no time per piece
    if cells == "work" and outer.unit and len(strange) == 1 and is_ratio and folded(strange[0]) in COUNT_LETTERS:
        strange, unread = [], strange
    if cells == "instant" and measure.date_order:
        measure = measure._replace(clock=None)
    if strange or not _suits(outer, cells) or not (named or measure.is_time):
        return None
    ambiguous = [] if sense.language == "de" else _ambiguous_std(beside + hint)
    if ambiguous or not _suits(measure, cells):
        measure, unread = NOTHING, ambiguous or hint
    padded = bool(beside) and outer == NOTHING
    rank = sense.rank + _LESS_LIKELY * padded
    return sense._replace(measure=measure.over(sense.measure), rank=rank, unread=tuple(unread))


def _ambiguous_std(words: list[str]) -> list[str]:
    """Return each `Std`, which is hours in German and "standard" in English. In a ratio it can only be hours."""
    is_ratio = any(word == "/" or folded(word) in ("pro", "je") for word in words)
    return [] if is_ratio else [word for word in words if folded(word) == "std"]


def _suits(measure: Measure, cells: str) -> bool:
    if cells == "work":
        return not (measure.date_order or measure.urgent)
    allowed = {
        "duration": Measure(
            measure.unit, measure.per if measure.per in ("lot", "batch", "total") else None, clock=measure.clock
        ),
        "instant": Measure(measure.unit, clock=measure.clock, date_order=measure.date_order),
        "date": Measure(date_order=measure.date_order),
        "time": Measure(measure.unit, clock=measure.clock),
        "priority": Measure(urgent=measure.urgent),
    }
    return measure == allowed.get(cells, NOTHING) or (measure == Measure(per="total") and cells == "number")


def stated_measure(text: str) -> Measure:
    """Return the measure that an unknown header states, in brackets or else in its last word."""
    words = tokens(" ".join(_BRACKETS.findall(text[:_LONGEST_HEADER]))) or tokens(text[:_LONGEST_HEADER])[1:][-1:]
    measure, unread = parse_measure(words)
    return NOTHING if unread or "std" in map(folded, words) else measure._replace(unsure=False)


@cache
def known_headers() -> frozenset[str]:
    """Return the normalised spelling of every header that is known without an ERP."""
    return frozenset(name for kind in LAYOUTS for name in _index(kind, NO_ERP))
