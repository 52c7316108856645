"""Works out the hours of work that each answer about a column of times would lead to."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from ..tables.findings import Question
from ..tables.headers import by_basis
from ..tables.reader import Reader
from ..tables.tables import Header, Table
from ..values.cells import is_blank, read_name
from ..words.headings import Sense, parse_reading, stated_measure
from ..words.measures import Measure, measure_in
from .orders import PlannedStep

_TIMES = ("work", "duration")
_Lots = dict[tuple[Any, ...], list[float]]


def with_hours(
    question: Question, table: Table, header: Header, planned: list[PlannedStep], reader: Reader, only: str = ""
) -> Question:
    """Return the question with the total hours added to each choice, or to `only` one.

    Choices under which more cells are unreadable than under some other cannot work, and are dropped.
    """
    topic, _, subject = question.id.partition(".")
    columns = [each for each in table.columns if each.key == "time_on_machine"] if topic == "time_unit" else [header]
    found, lots = {}, dict[Header, _Lots]()
    for answer in [only] if only else question.choices:
        if sense := _sense_of(answer, topic, table, header):
            lots = lots or {each: _lots(table, each, planned, subject if topic == "unit" else None) for each in columns}
            priced = [_hours(table, each, sense, own, reader) for each, own in lots.items()]
            found[answer] = sum(hours for hours, _ in priced), sum(failures for _, failures in priced)
    fewest = min((failures for _, failures in found.values()), default=0)
    choices = {
        answer: meaning for answer, meaning in question.choices.items() if found.get(answer, (0, 0))[1] <= fewest
    }
    for answer in choices.keys() & found.keys():
        choices[answer] += f": {figure(found[answer][0])} h in all"
    return question._replace(choices=choices)


def _sense_of(answer: str, topic: str, table: Table, header: Header) -> Sense | None:
    """Return the kind of time that an answer reads a column as, or None if it does not read it as a time."""
    if topic == "unit" and header.key and (measure := measure_in(answer)):
        return Sense(header.key, measure.over(header.measure))
    if topic == "time_unit":
        return Sense("time_on_machine", Measure(answer))
    sense = parse_reading(answer)
    if topic != "column" or sense.key not in table.layout.columns or table.layout.columns[sense.key].kind not in _TIMES:
        return None
    written = header.measure if header.key else header.sense.measure if header.sense else stated_measure(header.text)
    sense = by_basis(sense._replace(measure=sense.measure.over(written._replace(unsure=False))), table.kind)
    return sense._replace(key="run_total") if sense.measure.per == "lot" else sense


def _lots(table: Table, header: Header, planned: list[PlannedStep], unit: str | None) -> _Lots:
    """For each cell with its units and base quantity, count the steps, pieces and whole orders that it is for."""
    lots: _Lots = defaultdict(lambda: [0, 0, 0])
    steps = {(step.owner, step.rows[0].number): step for step in planned}
    rows = [(step.rows[0].number, step.rows[0].values, step.pieces, step.share) for step in steps.values()]
    for number, values, pieces, share in rows or [(number, {}, 1, 1) for number in table.data_rows]:
        cell, units = table.cell(number, header), [table.cell(number, each) for each in header.units]
        if not is_blank(cell) and (unit is None or unit in (read_name(each) for each in units)):
            base = values.get("base_quantity") or 1, values.get("at_once") or 1
            sums = lots[*base, cell, *(units if unit is None else ())]
            sums[:] = sums[0] + 1, sums[1] + pieces, sums[2] + share
    return lots


def _hours(table: Table, header: Header, sense: Sense, lots: _Lots, reader: Reader) -> tuple[float, int]:
    """Return the hours that a column adds up to under a reading, and how many of its cells are then unreadable."""
    measure = header.measure.over(sense.measure) if sense.key == "time_on_machine" else sense.measure
    trial = replace(header, key=sense.key, measure=measure)
    total, failures = 0.0, 0
    for (base, at_once, *cells), (steps, pieces, shares) in lots.items():
        if (work := reader.time_under(table, trial, tuple(cells))) is None:
            failures += 1
        elif sense.key in ("run_total", "total_time") and work.per in (None, "lot", "total"):
            total += work.time * shares
        elif work.per in ("lot", "batch", "step") or sense.key not in ("duration", "labour", "time_on_machine"):
            total += work.time * steps
        else:
            per = 1 if isinstance(work.per, str) else base if work.per in (None, 1) else work.per
            total += work.time * pieces / per / at_once
    return total * reader.unit / 3600, failures


def figure(hours: float) -> str:
    """Write hours with the digits that matter."""
    return f"{hours:,.0f}" if hours >= 100 else f"{hours:.3g}" if hours >= 0.001 else "0"
