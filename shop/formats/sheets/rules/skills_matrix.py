"""Reads a skills matrix, which has the names down its side and the skills along its top."""

from itertools import pairwise

from ..tables.findings import Spot
from ..tables.headers import table_at
from ..tables.mapping import ROWS_ABOVE_HEADER
from ..tables.reader import Reader
from ..tables.tables import Header, Table
from ..values.cells import is_blank, level_in
from ..words.vocabulary import NO_SKILL, TOTALS, folded


def with_unnamed_corner(table: Table) -> Table | None:
    """Return the sheet as a matrix whose names have no known header above them, if it looks like one."""
    for number, (cells, below) in enumerate(pairwise(table.grid.rows[:ROWS_ABOVE_HEADER])):
        first = next((column for column, cell in enumerate(below) if cell is not None), None)
        if first is None or level_in(below[first]) is not None:
            continue
        skills = [cell for cell in cells[first + 1 :] if cell is not None]
        marks = [cell for cell in below[first + 1 :] if level_in(cell) is not None]
        if marks and len(skills) >= len(marks) and all(level_in(cell) is None for cell in skills):
            matrix = table_at(table.grid, table.kind, number, table.rule)
            others = [header for header in matrix.columns if header.column != first]
            matrix.columns = [Header(first, "", "person"), *others]
            return matrix
    return None


def find_skill_columns(table: Table) -> None:
    """Take each column of marks or levels for a skill, unless its header and its cells say something else."""
    for header in table.columns:
        cells = [cell for cell in table.distinct(header) if not is_blank(cell)]
        if header.stated or header in table.meta.values() or folded(header.text) in TOTALS | NO_SKILL:
            continue
        levels = [level for level in map(level_in, cells) if level is not None]
        are_ticks = bool(cells) and len(levels) == len(cells) and all(isinstance(level, bool) for level in levels)
        are_letters = all(len(str(cell)) == 1 for cell in cells)  # a plant's own scale, which is then asked about
        if (header.key is None and (2 * len(levels) >= len(cells) or are_letters)) or (header.key and are_ticks):
            header.key, header.sense = "has_skill", None
    if (count := table.headers.get("count")) and not count.stated and _counts_skills(table, count):
        count.key = count.sense = None


def _counts_skills(table: Table, count: Header) -> bool:
    """Tell whether a column gives the number of each person's skills, and not a number of people."""
    skills = [header for header in table.columns if header.key == "has_skill"]
    return bool(skills) and all(
        (level_in(table.cell(row, count)) or 0) == sum(bool(level_in(table.cell(row, skill))) for skill in skills)
        for row in table.data_rows
    )


def is_skilled(level: float | bool, spot: Spot, reader: Reader) -> bool:
    """Tell whether a tick or a level lets a person do the work. Which level does is the setting `least_level`."""
    if isinstance(level, bool):
        return level
    if level > 1 and "least_level" not in reader.choices:
        choices = {str(least): f"level {least} and above may do the work" for least in range(1, 5)}
        reader.ask("least_level", spot, "from which level on may someone work alone?", choices, "1")
    return level >= int(reader.choices.get("least_level", 1))
