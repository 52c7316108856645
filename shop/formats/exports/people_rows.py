"""Draws the rows by person below a Gantt chart's machines."""

from collections.abc import Iterator, Mapping, Sequence

from ...model.calendars import merged, without
from ...model.schedule import Attendance, Operation
from ...model.timebase import Span
from .chart import DOWN, FAINT, FILLS, MARGIN, OFF_SHIFT, OVERTIME, SETUP, Chart
from .svg import escape, text

_HEADING = 26


def people_rows(chart: Chart, operations: Sequence[Operation], late: set[str]) -> Iterator[str]:
    """Add a row for each person to the chart, and yield their attendances, absences and time off."""
    work = _by_person(operations)
    chart.bottom += _HEADING
    yield text(MARGIN, chart.bottom - 7, "People", FAINT, 'font-weight="600"')
    for name, person in chart.shop.people.items():
        stints = work.get(name, [])
        label = name if person.count == 1 else f"{name} ({person.count})"
        row, bars = chart.add_row(label, [(attendance.begin, attendance.end) for attendance, _ in stints])
        for (attendance, operation), bar in zip(stints, bars, strict=True):
            yield _bar(chart, attendance, operation, bar, operation.order in late)
        closed: list[Span] = without(chart.closed(person.calendar), merged(person.overtime))
        yield from chart.shading(row, ((closed, OFF_SHIFT), (merged(person.absent), DOWN)))
        yield from (chart.box(span, row[0] + 1, 3, OVERTIME) for span in person.overtime if person.calendar)


def _by_person(operations: Sequence[Operation]) -> Mapping[str, list[tuple[Attendance, Operation]]]:
    found: dict[str, list[tuple[Attendance, Operation]]] = {}
    stints = ((attendance, operation) for operation in operations for attendance in operation.people)
    for attendance, operation in sorted(stints, key=lambda stint: (stint[0].begin, stint[0].end)):
        found.setdefault(attendance.person, []).append((attendance, operation))
    return found


def _bar(chart: Chart, attendance: Attendance, operation: Operation, bar: tuple[float, float], late: bool) -> str:
    span, show = (attendance.begin, attendance.end), chart.shop.timebase.show_instant
    is_setup = attendance.begin < operation.start
    doing = f"{'setup, ' * is_setup}{attendance.need}" + ("" if attendance.share == 1 else f" {attendance.share:g}")
    hint = f"{attendance.person} at {operation.machine} for {operation.order}, step {operation.step} ({doing})"
    return "".join(
        (
            f"<g><title>{escape(hint)}: {show(span[0])} to {show(span[1])}</title>",
            chart.box(span, *bar, FILLS["late" if late else "planned"], 'rx="2" stroke="#fff" stroke-width=".6"'),
            chart.box(span, *bar, SETUP) if is_setup else "",
            chart.label(span, bar, (f"{operation.machine} · {operation.order}", operation.machine)),
            "</g>",
        )
    )
