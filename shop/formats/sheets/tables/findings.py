"""Collects what comes up while sheets are read: errors, questions, and notes on what was assumed."""

import re
import shlex
from dataclasses import dataclass, field
from typing import NamedTuple

from ...syntax.problems import shown
from ..files.grids import Grid
from .answers import split_answer, typed
from .tables import Header

_MOST_QUESTIONS = 50
_MOST_NOTES = 40
_MOST_CHOICES_SHOWN = 60


class Spot(NamedTuple):
    """Says where a value stands in a sheet. It is turned into text only if there is something to report."""

    grid: Grid
    row: int | None = None
    header: Header | None = None

    def __str__(self) -> str:
        if self.header and self.header.column < 0:
            return f"{self.grid.place(self.row)}, the constant {self.header.key}"
        if self.header is None:
            return self.grid.place(self.row)
        return self.grid.place(self.row, self.header.column, re.sub(" #[0-9]+$", "", self.header.text))


class Question(NamedTuple):
    """Asks about something that the sheets leave open.

    A choice of the form ID=VALUE answers another question instead.
    """

    id: str
    place: str
    text: str
    choices: dict[str, str]  # each answer, with what it means

    def __str__(self) -> str:
        """Return the question with an `--answer` flag for each choice, for use where nobody can be asked."""
        choices = list(self.choices.items())
        hints = [f"{flag_for(self.id, answer)} if {meaning}" for answer, meaning in choices[:_MOST_CHOICES_SHOWN]]
        if (more := len(choices) - len(hints)) > 0:
            hints.append(f"and {more:,} more like these")
        return "\n      ".join([f"{self.place}: {self.text}", *hints])


def flag_for(id: str, answer: str) -> str:
    """Write an answer as a flag that can be pasted into a shell."""
    return f"--answer {shlex.quote(answer if split_answer(answer) else f'{typed(id)}={answer}')}"


class Fault(NamedTuple):
    """Says what is wrong in a sheet, and where."""

    spot: Spot
    cause: str

    def __str__(self) -> str:
        return f"{self.spot}: {self.cause}"


class Default(NamedTuple):
    """Holds a question, and the choice that is taken when nobody is asked."""

    question: Question
    taken: str

    def __str__(self) -> str:
        question = self.question
        settles = f"{flag_for(question.id, self.taken)} settles that, and `retakt import` shows the other choices"
        return f"{question.place}: {question.text} Unasked, {question.choices[self.taken]}; {settles}"


@dataclass
class Findings:
    """Collects the errors, questions and notes of one reading, so that all are reported at once."""

    asks_all: bool = False  # whether a default is a question too, as it is in an import
    faults: list[Fault] = field(default_factory=list)
    questions: dict[str, Question] = field(default_factory=dict)
    defaults: dict[str, Default] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)  # in order, and each once
    rows_in_question: dict[str, list[Fault]] = field(default_factory=dict)  # for questions that concern only some

    def fail(self, spot: Spot, cause: str) -> None:
        """Record an error at this place."""
        self.faults.append(Fault(spot, cause))

    def ask(self, id: str, spot: Spot | str, text: str, choices: dict[str, str], taken: str | None = None) -> None:
        """Record a question, once for each id.

        Outside an import, one with a default choice `taken` is only a warning.
        """
        id = typed(id)
        if id in self.questions or len(self.questions) >= _MOST_QUESTIONS:
            return
        question = Question(id, str(spot), text, choices)
        if taken is None or self.asks_all:
            self.questions[id] = question
            self.defaults.pop(id, None)
        elif len(self.defaults) < _MOST_QUESTIONS:
            self.defaults.setdefault(id, Default(question, taken))

    def ask_about_row(self, id: str, spot: Spot, text: str, choices: dict[str, str]) -> None:
        """Record a question that concerns one row, so that the orders of other rows can still be read."""
        if (id := typed(id)) not in self.questions or id in self.rows_in_question:
            self.rows_in_question.setdefault(id, []).append(Fault(spot, text))
        self.ask(id, spot, text, choices)

    def note(self, spot: Spot | str, text: str) -> None:
        """Record a note on what was assumed or left out."""
        if len(self.notes) < _MOST_NOTES:
            self.notes[f"{spot}: {text}"] = None

    def warnings(self) -> list[str]:
        """List the defaults that the reading rests on, and then the notes."""
        return [*map(str, self.defaults.values()), *self.notes]


def some(names: list[str], most: int = 8) -> str:
    """List the first few names, for a message."""
    return ", ".join(map(shown, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")
