"""Decides what rows with the same order and step mean: alternative machines, further work, or separate parts."""

from ...syntax.problems import shown
from ..tables.answers import typed
from ..tables.choices import as_keys, ignoring_choices, splitting_choices
from ..tables.findings import Spot
from ..tables.reader import Reader, Row
from ..tables.tables import Header
from ..values.cells import linked_names, read_name, step_name
from ..words.headings import IGNORE, NO_ERP
from ..words.measures import tokens
from ..words.vocabulary import ALTERNATIVE, REMARKS, folded

_SAME_STEP = {
    "alternatives": "they are alternative machines, and only one does the step",
    "in turn": "all are made, one after the other",
    "together": "all are made side by side, and the next step waits for them",
}
_MOST_FILTERS = 4
_OF_ITS_OWN_WORK = ("quantity", "done", "remaining", "percent_done", "status", "finished")


def meaning_of_repeat(group: list[Row], step: str, lists: list[set[str]], reader: Reader) -> str:
    """Say which of `alternatives`, `in turn` and `together` the rows of one step are, asking where nothing says so.

    `lists` holds the names that stand together in some cell of predecessors or successors.
    """
    first, second, table = group[0], group[1], group[0].table
    if first.number == second.number or not all(row.whole for row in group):  # one row, with a column for each machine
        return "alternatives"
    machines = [{step_name(name) for name in row.values.get("machines", ())} for row in group]
    are_apart = any(each != machines[0] for each in machines)
    if are_apart and any(all(each & names for each in machines) for names in lists):
        return "together"
    stated = reader.choice("same_step", table) or (
        reader.choice("repeated_steps", table) == "alternatives" and "alternatives"
    )
    if stated and stated != "alternatives":
        return stated
    differing = differing_columns(group)
    text = f"step {shown(step)} stands in row {first.number + 1} too"
    if any(_has_word(header, ALTERNATIVE) for header in differing) and are_apart:
        return "alternatives"
    if header := next((header for header in differing if _may_separate_rows(header)), None):
        ask_about_column(header, second, f"{text}, and this column differs; what does it say?", reader)
    elif not stated and (_are_different_work(group) or (are_apart and table.erp is not NO_ERP)):
        reader.ask_about_row("same_step", second.spot("step"), f"{text}; what are the two?", _SAME_STEP)
    elif not stated and are_apart:
        text = f"{text}, on another machine; what are such rows?"
        reader.ask("same_step", second.spot("step"), text, _SAME_STEP, "alternatives")
    return "alternatives"


def review_return(rows: list[Row], step: str, reader: Reader) -> None:
    """Ask about a column that differs where a named step comes again, since it may number the order's lines."""
    table = rows[0].table
    for header in (header for header in differing_columns(rows) if _may_separate_rows(header)):
        if not (header.sense and header.sense.key == IGNORE):
            text = f"step {shown(step)} comes again, and this column differs; does it part the rows?"
            reader.ask_about(table, header, text, ignoring_choices(table) | splitting_choices(table, header), IGNORE)
            return


def differing_columns(rows: list[Row]) -> list[Header]:
    """List the columns that are not understood and in which the rows differ, those of the fewest values first."""
    table = rows[0].table
    spare = (header for header in table.columns if not (header.key or header.stated or header in table.meta.values()))
    differing = [header for header in spare if len({table.cell(row.number, header) for row in rows}) > 1]
    return sorted(differing, key=lambda header: len(table.distinct(header)))


def ask_about_column(header: Header, row: Row, text: str, reader: Reader) -> None:
    """Ask whether a column separates rows that would otherwise describe one thing."""
    table, id = row.table, reader.id_of(row.table, header)
    choices = splitting_choices(table, header)
    if table.kind == "routings":
        choices |= as_keys(table, ["step"])
        choices |= {
            f"same_step={answer}": meaning for answer, meaning in _SAME_STEP.items() if answer != "alternatives"
        }
        choices |= {answer: f"it parts nothing: {meaning}" for answer, meaning in ignoring_choices(table).items()}
    values = sorted(typed(read_name(cell)) for cell in table.distinct(header))
    for value in (value for value in values if len(values) <= _MOST_FILTERS and ";" not in value):
        choices[f"only.{typed(header.text)}={value}"] = f"only the rows with {shown(value)} are to be planned"
    reader.ask_about_row(id, Spot(table.grid, row.number, header), text, choices)


def named_together(rows: list[Row]) -> list[set[str]]:
    """Collect the cells of predecessors and successors that name several steps or machines."""
    cells = {row.values[key] for row in rows for key in ("predecessors", "successors") if key in row.values}
    return [names for cell in cells if len(names := set(linked_names(cell, ()))) > 1]


def _may_separate_rows(header: Header) -> bool:
    is_of_machine = header.sense and header.sense.key in ("machine", "centre")
    return not (is_of_machine or _has_word(header, REMARKS))


def _has_word(header: Header, words: frozenset[str]) -> bool:
    return not words.isdisjoint(map(folded, tokens(header.text[:100])))


def _are_different_work(group: list[Row]) -> bool:
    """Return whether the rows differ in quantity or progress, which alternative machines for one step would not."""
    return any(len({_plain(row.values[key]) for row in group if key in row.values}) > 1 for key in _OF_ITS_OWN_WORK)


def _plain(value: object) -> object:
    return tuple(part for _, part in value) if isinstance(value, list) else value
