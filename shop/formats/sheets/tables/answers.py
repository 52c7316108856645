"""Applies the user's answers to the import's questions, on top of the mapping file."""

import re

from msgspec import Struct, field

from ....errors import InputError
from ...syntax.problems import shown, unknown
from ..words.vocabulary import SETTINGS, folded
from .mapping import KEYS, SHEET_KINDS, Mapping, SheetRule, fault_of_reading

_TOPICS = ("column", "column_for", "sheet", "only", "except", "constant")
_ANSWER = re.compile(r"((?:\([^()]*\)|[^=])++)=(.*)", re.DOTALL)
_LONGEST_ID = 400


class Answers(Struct):
    """Holds the answers about sheets and columns, which overrule the mapping's rules."""

    holds: dict[str, str] = {}  # by the sheet's title
    columns: dict[str, str] = {}  # by header, or by title, a point and header
    common: SheetRule = field(default_factory=SheetRule)
    unused: set[str] = set()  # the ids of answers that have matched no sheet or column so far


def typed(text: str) -> str:
    """Write a header or a cell as it appears in an answer: on one line, and with no equals sign outside brackets."""
    line = " ".join("".join(sign if sign.isprintable() else " " for sign in text[:_LONGEST_ID]).split())
    return re.sub(r"(\([^()]*\))|=", lambda match: match[1] or ":", line)


def split_answer(text: str) -> tuple[str, str] | None:
    """Split a choice such as `constant.machine=line`, which answers another question, into its id and value."""
    match = _ANSWER.fullmatch(text[:1000])
    is_id = match and (match[1].partition(".")[0] in _TOPICS or match[1] in SETTINGS.values())
    return (match[1], match[2]) if match and is_id else None


def take_answers(mapping: Mapping, given: dict[str, str]) -> Answers:
    """Put the answers about settings and values into the mapping, and return those about sheets and columns."""
    answers = Answers()
    given = dict(split_answer(str(value)) or (id, value) for id, value in given.items())
    for id, value in given.items():
        topic, point, subject = id.partition(".")
        cause = None
        if topic in ("column", "column_for") and point:
            text, reading = (
                (subject, value) if topic == "column" else (value, subject + " (?)" * (subject == "duration"))
            )
            answers.columns[text] = given.get(f"column.{text}", reading)
            answers.unused.add(f"column.{text}")
            cause = fault_of_reading(reading)
        elif topic == "sheet" and point:
            answers.holds[subject] = value
            answers.unused.add(id)
            if value not in SHEET_KINDS and not value.startswith("lookup on "):
                cause = unknown("kind of sheet", value, SHEET_KINDS)
        elif topic in ("only", "except") and point:
            (answers.common.only if topic == "only" else answers.common.without)[subject] = [*value.split(";")]
            answers.unused.add(id)
        elif topic == "constant" and subject in KEYS:
            answers.common.constants[subject] = value
            answers.unused.add(id)
        elif topic in KEYS and point:
            mapping.values.setdefault(topic, {})[subject] = value
        elif folded(id) in SETTINGS:
            mapping.settings[SETTINGS[folded(id)]] = value
        else:
            cause = unknown("question", id, [*set(SETTINGS.values()), "column.HEADER", "sheet.NAME", "status.VALUE"])
        if cause:
            raise InputError(f"the answer {shown(f'{id}={value}')}: {cause}")
    return answers
