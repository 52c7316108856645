"""Draws a Gantt chart by machine and by person, as an SVG picture that stands alone or can be set into a page."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from ...insight.sentences import spoken
from ...model.factory import Order, Shop
from ...model.rules.people import absences
from ...model.schedule import Operation, Schedule, Service, Violation
from ...model.state import State
from ...model.timebase import Span
from .chart import MARGIN, MARKS, PATTERNS, WIDTH, Chart, cut
from .people_rows import people_rows
from .remarks import late_orders, limits_by_step, overlapping
from .svg import INK, escape, text

_LINE, _MOST_NOTES, _LONGEST_NOTE = 16, 10, 220


def schedule_svg(state: State, schedule: Schedule) -> str:
    """Draw the chart of a schedule, given the floor state it was made from."""
    title = f"{schedule.shop}: makespan {schedule.objective.makespan:,.10g} {schedule.timebase.time_unit}"
    if schedule.unscheduled:
        title += f", {len(schedule.unscheduled)} unscheduled"
    if schedule.violations:
        title += f", {len(schedule.violations)} {'limit' if len(schedule.violations) == 1 else 'limits'} broken"
    stuck = {entry.order for entry in schedule.unscheduled}
    machines = {
        name: replace(machine, downtime=state.downtime(name), overtime=state.overtime(name))
        for name, machine in state.shop.machines.items()
    }
    people = {
        name: replace(
            person,
            overtime=state.person_overtime(name),
            absent=tuple((begin, end) for begin, end, count in absences(state, name) if count == person.count),
        )
        for name, person in state.shop.people.items()
    }
    return gantt_svg(
        replace(state.shop, machines=machines, people=people),
        schedule.operations,
        title=title,
        now=schedule.now,
        orders=[entry.order for name, entry in state.orders.items() if not entry.cancelled and name not in stuck],
        violations=schedule.violations,
        services=schedule.services,
        notes=list(_notes(schedule)),
    )


def _notes(schedule: Schedule) -> Iterator[str]:
    timebase = schedule.timebase
    limits, late = limits_by_step(schedule.violations, timebase), late_orders(schedule)
    for lines in (
        [f"{MARKS['limit broken']} {order}, step {step}: {words}" for (order, step), words in limits.items()],
        [f"{entry.order} is unscheduled: {entry.reason}" for entry in schedule.unscheduled],
        [f"! {name} is {spoken(by * timebase.unit, timebase)} late: {why}" for name, (by, why) in late.items()],
    ):
        yield from (cut(line, _LONGEST_NOTE) for line in lines[:_MOST_NOTES])
        if len(lines) > _MOST_NOTES:
            yield f"… and {len(lines) - _MOST_NOTES:,} more"


def gantt_svg(
    shop: Shop,
    operations: Iterable[Operation],
    *,
    title: str = "",
    now: int | None = None,
    downtime: Mapping[str, Iterable[Span]] | None = None,
    orders: Iterable[Order] | None = None,
    window: Span | None = None,
    violations: Iterable[Violation] = (),
    services: Sequence[Service] = (),
    notes: Sequence[str] = (),
) -> str:
    """Draw the chart of any operations.

    `downtime` is by machine, beside the shop's own. `orders` (default: the shop's) give the due dates that mark work
    as late. `window` is the time shown (default: all of it). `notes` are lines to go below.
    """
    operations, violations = list(operations), list(violations)
    window = window or extent(operations, (shop.start or 0) if now is None else now)
    chart = Chart(
        shop, operations, window, downtime or {}, [service.resource for service in services if service.resource]
    )
    late = _late_orders(operations, shop.orders.values() if orders is None else orders)
    limits = limits_by_step(violations, shop.timebase)
    extras = {
        "overtime": list(chart.overtime()),
        "batch": list(chart.batches()),
        "overlap": [chart.link(*pair) for pair in overlapping(operations)],
        "limit broken": list(chart.broken(operations, violations)),
    }
    taken = {"blocked": list(chart.blocked()), "service": list(chart.services(services))}
    attended = any(operation.people for operation in operations)
    by_person = list(people_rows(chart, operations, late)) if attended else []
    height = chart.bottom + 44 + len(notes) * _LINE + 8 * bool(notes)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" width="{WIDTH}" height="{height}"'
        ' style="max-width:100%;height:auto" font-family="Arial,sans-serif" font-size="11" role="img">',
        f"<title>{escape(title or shop.name)}</title>",
        PATTERNS,
        '<rect width="100%" height="100%" fill="#fff"/>',
        text(MARGIN, 26, title or shop.name, INK, 'font-size="15" font-weight="600"'),
        *chart.rows(),
        *chart.axis(),
        *(chart.bar(op, op.order in late, limits.get((op.order, op.step))) for op in operations),
        *(part for drawn in taken.values() for part in drawn),
        *chart.unattended(chart.begin if now is None else now),
        *chart.pauses(),
        *by_person,
        *(part for drawn in extras.values() for part in drawn),
        *chart.now_line(now),
        *chart.legend([name for name, drawn in (taken | extras).items() if any(drawn)]),
        *(text(chart.left, chart.bottom + 54 + place * _LINE, note) for place, note in enumerate(notes)),
        "</svg>",
    ]
    return "\n".join(filter(None, parts)) + "\n"


def extent(operations: Sequence[Operation], now: int) -> Span:
    """Give the span that holds `now` and all the operations. It is never empty."""
    begin = min(now, min((operation.setup_start for operation in operations), default=now))
    end = max(now, max((operation.end for operation in operations), default=now))
    return begin, end if end > begin else begin + 3600


def _late_orders(operations: Iterable[Operation], orders: Iterable[Order]) -> set[str]:
    due = {order.id: order.due for order in orders if order.due is not None}
    return {operation.order for operation in operations if operation.end > due.get(operation.order, operation.end)}
