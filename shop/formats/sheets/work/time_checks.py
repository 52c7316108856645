"""Questions the working times that rest on a default, are empty or are absurdly long."""

import math
from collections import defaultdict

from ...syntax.problems import shown
from ..tables.balance import named_rows
from ..tables.choices import ignoring_choices, unit_choices
from ..tables.findings import Spot
from ..tables.reader import Reader, Row
from ..tables.tables import Header, Table
from ..words.layouts import WORK_KEYS
from ..words.measures import SECONDS_IN, Measure
from .hours import figure, with_hours
from .orders import PlannedStep
from .steps import EMPTY_TIMES, has_no_time, working_key

HOURS_OF_A_YEAR = 8760
HOURS_OF_A_WORKING_YEAR = 2000  # enough to doubt a reading that rests on a default
_UNSTATED = {
    frozenset(["unit"]): "which unit is this time in?",
    frozenset(["basis"]): "is this time for one piece, or for the whole order?",
    frozenset(["unit", "basis"]): "which unit is this time in, and is it for one piece or for the whole order?",
}


def review_times(tables: list[Table], planned: list[PlannedStep], reader: Reader) -> None:
    """Ask about absurd, unstated and empty times, and add to each choice the hours that it leads to."""
    by_table: dict[Table, list[PlannedStep]] = defaultdict(list)
    for step in planned:
        by_table[step.rows[0].table].append(step)
    for table in tables:
        _review_longest(by_table[table], reader)
        for header in [header for header in table.columns if header in reader.unstated]:
            if table.kind != "routings" or any(_counts_in(step.rows[0], header) for step in by_table[table]):
                ask_what_is_unstated(table, header, reader)
        _review_empty(table, by_table[table], reader)
    for id, (table, header) in reader.columns_asked.items():
        if id in reader.questions:
            reader.questions[id] = with_hours(reader.questions[id], table, header, by_table[table], reader)
        elif default := reader.defaults.get(id):
            question = with_hours(default.question, table, header, by_table[table], reader, only=default.taken)
            reader.defaults[id] = default._replace(question=question)


def ask_what_is_unstated(table: Table, header: Header, reader: Reader) -> None:
    """Ask for the unit or the basis that a column's times lack. Outside an import, the default is taken."""
    lacks = reader.unstated[header]
    choices, taken = _readings(table, header, reader)
    if header.key == "time_on_machine":
        reader.columns_asked.setdefault("time_unit", (table, header))
        reader.ask_for_time_unit(Spot(table.grid, table.header_row, header))
    else:
        text = _UNSTATED[frozenset(lacks)]
        # A column that had to be pointed out has a header that may well name a unit, in words that are not known.
        is_foreign = header.answered and header.measure.unsure and "unit" in lacks
        reader.ask_about(table, header, text, choices, None if is_foreign else taken)


def _readings(table: Table, header: Header, reader: Reader) -> tuple[dict[str, str], str]:
    """Return the choices for a column of times, and the choice that matches how it is read now."""
    lacks, key, measure = reader.unstated.get(header, set()), str(header.key), header.measure
    unit = next(name for name, seconds in SECONDS_IN.items() if seconds == reader.unit)
    if "basis" in lacks:
        now = Measure(unit if "unit" in lacks else measure.clock or measure.unit, 1)
        taken = f"duration ({now._replace(per='lot')})" if key == "run_total" else f"{key} ({now})"
        return reader.bases_of(table, header, has_unit="unit" not in lacks), taken
    return unit_choices(key, measure), f"{key} ({Measure(unit, measure.per)})"


def _counts_in(row: Row, header: Header) -> bool:
    """Return whether this column's time is used in the row.

    Of the columns that may give a working time, only one is.
    """
    is_rival = header.key in ("duration", "run_total", "total_time", "labour")
    return not is_rival or working_key(row) == header.key


def _review_longest(planned: list[PlannedStep], reader: Reader) -> None:
    longest = math.ceil(max((step.work + step.setup for step in planned), default=0) * reader.unit / 3600)
    for step in planned:
        hours = (step.work + step.setup) * reader.unit / 3600
        if hours <= max(HOURS_OF_A_WORKING_YEAR, reader.longest_operation or 0) or not step.rows[0].whole:
            continue
        row, table = step.rows[0], step.rows[0].table
        keys = ("setup",) if step.setup > step.work else (working_key(row), "fixed", "time_on_machine")
        header = next(table.headers[key] for key in (*keys, *WORK_KEYS) if key in table.headers)
        if hours < HOURS_OF_A_YEAR and header not in reader.unstated:
            continue
        text = f"step {shown(step.step)} of {shown(step.owner)} would take {figure(hours)} hours"
        if header.answered and not header.measure.unsure and "basis" not in reader.unstated.get(header, ()):
            reader.note(row.spot(header.key), f"{text}, as the answer says")
            reader.mapping.settings["longest_operation"] = longest
            continue
        has_unit = "unit" not in reader.unstated.get(header, ())
        choices = reader.bases_of(table, header, has_unit=has_unit) if table.kind_of(header) == "work" else {}
        if not has_unit and not (choices and reader.quantities):
            choices = unit_choices(str(header.key), header.measure)
        choices = {} if header.key == "time_on_machine" else choices
        choices[f"longest_operation={longest}"] = "so long an operation is right"
        choices |= ignoring_choices(table) if header.key == "setup" else {}
        spot = Spot(table.grid, row.number, header)
        reader.ask_about_row(reader.id_of(table, header), spot, f"{text}; what is this time?", choices)


def _review_empty(table: Table, planned: list[PlannedStep], reader: Reader) -> None:
    empty = {row.number: row for step in planned for row in step.rows if row.whole and has_no_time(row)}
    if empty and "empty_times" not in reader.choices:
        key = next(key for key in WORK_KEYS if key in table.headers)
        text = (
            f"the working time is empty in {named_rows([number + 1 for number in sorted(empty)])}; what does that mean?"
        )
        reader.ask("empty_times", empty[min(empty)].spot(key), text, EMPTY_TIMES, "zero")
    if header := table.headers.get("setup"):
        rows = {step.rows[0].number + 1 for step in planned if not any("setup" in row.values for row in step.rows)}
        if rows and not reader.faults and not reader.questions:
            text = f"is empty in {named_rows(sorted(rows))}, which is read as no setup of the step's own"
            reader.note(Spot(table.grid, table.header_row, header), text)
