"""Defines the error for a cell that can be read in more than one way."""

from ...syntax.problems import Invalid


class AmbiguousCell(Invalid):
    """Raised when the user must choose how a cell is read. Without `key`, the choice applies to its whole column."""

    def __init__(self, cause: str, choices: dict[str, str], key: str | None = None) -> None:
        super().__init__(cause)
        self.choices = choices  # each answer, with what it means
        self.key = key
