"""Loads the words in `data/`, and normalises them so that headers and cells can be looked up."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from importlib.resources import files
from typing import Any

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_SIGNS = str.maketrans({"º": "", "œ": "oe", "%": "percent"})


@lru_cache(maxsize=8192)
def folded(text: str) -> str:
    """Normalise text by removing case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", text.casefold().translate(_SIGNS)))


def listed(words: str) -> list[str]:
    """Split a list in a data file into its entries."""
    return [word.strip() for word in words.split(",") if word.strip()]


def spellings(words: str) -> Iterator[str]:
    """Return the normalised entries of a list, in each way that they may be typed."""
    for word in listed(words):
        yield from dict.fromkeys((folded(word), folded(word.casefold().translate(_UMLAUTS))))


def read_data(name: str) -> dict[str, Any]:
    """Read one of the files in `data/`."""
    return tomllib.loads(files(__package__).joinpath(f"data/{name}.toml").read_text("utf-8"))


LANGUAGES = {name: read_data(name) for name in ("en", "pt", "es", "de", "fr")}


def _meanings(section: str, *own: str, named: bool = True) -> dict[str, str]:
    """Map each word of a section to its meaning. With `named`, a meaning's own name counts as one of its words."""
    found = {folded(meaning): meaning for meaning in own}
    for language in LANGUAGES.values():
        for meaning, words in language.get(section, {}).items():
            for word in spellings(f"{meaning},{words}" if named else words):
                found.setdefault(word, meaning)
    return found


def _words(section: str, name: str) -> frozenset[str]:
    lists = (language.get(section, {}).get(name, "") for language in LANGUAGES.values())
    return frozenset(spellings(",".join(lists)))


SHEET_TITLES = _meanings("sheets")
_ANSWERS = ("encoding", "instants", "fill_down", "repeated_steps", "same_step", "machine_columns", "empty_times")
_OF_RULES = ("least_level", "combine")
SETTINGS = _meanings("settings", *_ANSWERS, *_OF_RULES, "longest_operation", "late", "flow", "cost")
UNITS = _meanings("units")
FLAGS = _meanings("flags")
STATUSES = _meanings("statuses")
PRIORITIES = {word: float(weight) for word, weight in _meanings("priorities", named=False).items()}
DAYS = _meanings("days")
MONTHS = _meanings("months")
DATE_ORDERS = _meanings("date_orders")
CONTENT_HINTS = _meanings("content_hints")
AMOUNTS = _meanings("amounts")
MULTIPLIERS, AT_ONCE = (_words("words", name) for name in ("multipliers", "at_once"))
STEMS = _meanings("stems", named=False)
ABBREVIATIONS = _meanings("abbreviations")
COUNTS = {word: int(count) for word, count in _meanings("counts", named=False).items()}
DECIMAL_MARKS = {",": ",", "comma": ",", "virgula": ",", ".": ".", "point": ".", "dot": ".", "ponto": "."}

PER, PIECE, LOT, TOTAL = (_words("qualifiers", name) | {name} for name in ("per", "piece", "lot", "total"))
GOODS, NAMING, TIMING, IRRELEVANT = (_words("qualifiers", name) for name in ("goods", "naming", "timing", "irrelevant"))
FILLERS = _words("qualifiers", "filler") | NAMING | TIMING
LOT_SIZE, PLANNED, TOTALS = (_words("words", name) for name in ("lot_size", "planned", "totals"))
AND, OR, THROUGH, EVERY_DAY = (_words("words", name) for name in ("and", "or", "through", "every_day"))
MOST_URGENT, LEAST_URGENT = (_words("words", name) for name in ("most_urgent", "least_urgent"))
INITIAL, ANY_FAMILY, FORBIDDEN = (_words("words", name) for name in ("initial", "any_family", "forbidden"))
ACTIVE, BREAKS, CYCLE, JOINING = (_words("words", name) for name in ("active", "breaks", "cycle", "joining"))
NO_MACHINE, ORDER_LINE = (_words("words", name) for name in ("no_machine", "order_line"))
FIXED, OF_A_PIECE, REMARKS = (_words("qualifiers", name) for name in ("fixed", "of_a_piece", "remarks"))
ALTERNATIVE, PREVIOUS, NEXT = (_words("words", name) for name in ("alternative", "previous", "next"))
ATTRIBUTE, BY, NO_SKILL = (_words("words", name) for name in ("attribute", "by", "no_skill"))
BLOCKS, COMBINATIONS = _meanings("blocks"), _meanings("combinations")
COMMON = "all"  # the setup table or calendar of rows that name none, and of machines that have none of their own
