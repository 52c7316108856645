"""Draws the rows, bars and signs of a Gantt chart."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import pairwise

from ...insight.holds import setup_done
from ...model.calendars import DAY, gaps, merged, without
from ...model.factory import Shop
from ...model.schedule import Operation, Service, Violation, by_machine, by_order, in_runs
from ...model.timebase import Span
from ...model.working_time import WorkingTime
from .svg import INK, escape, rect, text
from .time_axis import axis_marks

LONGEST_SHADING = 732 * DAY
"""Off-shift time is drawn for this long. In a longer chart a night would be far less than a pixel."""

WIDTH, MARGIN, _TOP, _ROW, _BAR, _LETTER = 1400, 16, 60, 28, 20, 7.8
_LONGEST_NAME = 28
_LANE, _TALLEST_LANES = 14, 168  # work side by side on one machine; more of it than fits gets thinner lanes
FAINT, _RULE, OFF_SHIFT = "#5d6b7a", "#e3e7ec", "#e2e6eb"
OVERTIME, _BROKEN, _BATCH = "#3f9d54", "#c0271d", "#6b4fa1"
_BLOCKED, _BLOCKED_WASH, _SERVICE, _SERVICE_WASH = "#a3457c", "#f7e3ee", "#12788f", "#c9e9f1"
SETUP, DOWN = "url(#gantt-setup)", "url(#gantt-down)"
FILLS = {"done": "#d5dae0", "running": "#1f6f6b", "planned": "#b9d3ee", "late": "#f6cf94"}
_LEGEND = {**FILLS, "setup": SETUP, "down": DOWN, "off shift": OFF_SHIFT}
MARKS = {"done": "✓", "running": "▸", "late": "!", "limit broken": "✕"}
PATTERNS = (
    '<defs><pattern id="gantt-setup" width="4" height="4" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<path d="M2 0v4" stroke="#7d8b9a" stroke-width="1.5"/></pattern>'
    '<pattern id="gantt-down" width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
    '<rect width="7" height="7" fill="#fbe9e7"/><path d="M3.5 0v7M0 3.5h7" stroke="#d98880"/></pattern></defs>'
)


def off_shift(shop: Shop, calendar: str | None, begin: int, end: int) -> list[Span]:
    """List when the calendar is closed, without regard to overtime."""
    if calendar is None:
        return []
    return WorkingTime(shop.calendars[calendar], shop.timebase.zone).pauses(begin, min(end, begin + LONGEST_SHADING))


class Chart:
    """Lays out one chart, and draws each of its parts as SVG."""

    def __init__(
        self,
        shop: Shop,
        operations: Sequence[Operation],
        window: Span,
        downtime: Mapping[str, Iterable[Span]],
        tools: Iterable[str] = (),
    ) -> None:
        """`tools` are the mounted tools that will get a row for their services."""
        self.shop = shop
        self.downtime = {name: merged([*it.downtime, *downtime.get(name, ())]) for name, it in shop.machines.items()}
        self.hours = {
            name: WorkingTime(
                shop.calendars.get(it.calendar or ""), shop.timebase.zone, self.downtime[name], it.overtime
            )
            for name, it in shop.machines.items()
        }
        self.begin, self.end = window[0], max(window[1], window[0] + 1)
        lengths = [*map(len, [*shop.machines, *tools]), *(len(name) + len(" (10)") for name in shop.people)]
        self.left = 2 * MARGIN + round(_LETTER * min(max(lengths, default=0), _LONGEST_NAME))
        self.right = WIDTH - 2 * MARGIN
        self.queues = by_machine(operations)
        self.rows_at: dict[str, tuple[int, int]] = {}  # top and height
        self.bars_at: dict[Operation, tuple[float, float]] = {}
        self._rows: list[tuple[str, int, int]] = []
        self.bottom = _TOP
        for name, machine in shop.machines.items():
            queue, side_by_side = self.queues.get(name, []), machine.unlimited or machine.batch is not None
            spans = [(operation.setup_start, operation.end) for operation in queue]
            self.rows_at[name], bars = self.add_row(name, spans, side_by_side)
            self.bars_at.update(zip(queue, bars, strict=True))
        self.closed = cache(lambda calendar: off_shift(shop, calendar, self.begin, self.end))

    def add_row(
        self, name: str, spans: Sequence[Span], side_by_side: bool = True
    ) -> tuple[tuple[int, int], list[tuple[float, float]]]:
        """Add a row below the others for bars over these spans. Return the top and height of it and of each bar."""
        lanes = _lanes(spans) if side_by_side else [0] * len(spans)
        count = max(lanes, default=0) + 1
        room = _BAR if count == 1 else min(count * _LANE, _TALLEST_LANES)
        top, height = self.bottom, room + _ROW - _BAR
        self._rows.append((name, top, height))
        self.bottom += height
        return (top, height), [(top + (_ROW - _BAR) // 2 + lane * room / count, room / count) for lane in lanes]

    def x(self, instant: float) -> float:
        """Give the position of an instant, kept inside the chart."""
        share = (min(max(instant, self.begin), self.end) - self.begin) / (self.end - self.begin)
        return self.left + share * (self.right - self.left)

    def box(self, span: Span, top: float, height: float, fill: str, more: str = "") -> str:
        """Draw a rectangle over a span of time, unless that is outside the chart."""
        if span[1] < self.begin or span[0] > self.end:
            return ""
        left = self.x(span[0])
        return rect(left, top, max(self.x(span[1]) - left, 0.5), height, fill, more)

    def label(self, span: Span, bar: tuple[float, float], choices: Iterable[str], colour: str = INK) -> str:
        """Write the first of the choices that fits into a bar, if one does."""
        (top, height), width = bar, self.x(span[1]) - self.x(span[0])
        words = next((choice for choice in choices if len(choice) * _LETTER + 4 < width), "")
        return text(self.x(span[0]) + 3, top + height / 2 + 4, words, colour) if words and height >= _LANE else ""

    def veils(self, row: tuple[float, float], pauses: Iterable[tuple[Iterable[Span], str]]) -> Iterator[str]:
        """Draw pauses, each kind with its fill, so that the bars show through them."""
        for spans, fill in pauses:
            yield from (self.box(span, *row, fill, 'opacity=".6" pointer-events="none"') for span in spans)

    def pauses(self) -> Iterator[str]:
        """Draw closed time and downtime over the bars, so that work which stops for the night shows as stopped."""
        for name, machine in self.shop.machines.items():
            closed = without(self.closed(machine.calendar), merged(machine.overtime))
            yield from self.veils(self.rows_at[name], ((closed, OFF_SHIFT), (self.downtime[name], DOWN)))

    def unattended(self, now: int) -> Iterator[str]:
        """Draw over each bar the stretches from now on in which its setup or its work waits for people."""
        for operation, bar in self.bars_at.items():
            if attended := merged((one.begin, one.end) for one in operation.people):
                since = operation.setup_start if attended[0][0] < operation.start else operation.start
                waits = gaps(attended, max(since, now), attended[-1][1])
                yield from self.veils(bar, [(waits, OFF_SHIFT)])

    def blocked(self) -> Iterator[str]:
        """Draw a thin bar from the end of each operation that blocks until its machine is free."""
        for operation, (top, height) in self.bars_at.items():
            if operation.machine_free > operation.end:
                span, hint = (operation.end, operation.machine_free), f"{operation.order} blocks {operation.machine}"
                bar = self.box(span, top + height / 4, height / 2, _BLOCKED_WASH, f'stroke="{_BLOCKED}"')
                yield bar and f"<g><title>{escape(hint)}</title>{bar}</g>"

    def services(self, services: Iterable[Service]) -> Iterator[str]:
        """Draw each service in the row of its machine. A tool gets a row of its own for this."""
        tools: dict[str, tuple[int, int]] = {}
        for service in services:
            span, name, show = (
                (service.start, service.end),
                str(service.machine or service.resource),
                self.shop.timebase.show_instant,
            )
            if service.resource and name not in tools:
                tools[name] = self.add_row(name, ())[0]
            top, height = (tools if service.resource else self.rows_at)[name]
            bar = top + (_ROW - _BAR) // 2, height - _ROW + _BAR
            if box := self.box(span, *bar, _SERVICE_WASH, f'stroke="{_SERVICE}"'):
                hint = f"Service of {name}: {show(service.start)} to {show(service.end)}"
                yield f"<g><title>{escape(hint)}</title>{box}{self.label(span, bar, ['service'])}</g>"

    def overtime(self) -> Iterator[str]:
        """Draw a strip above each stretch of overtime."""
        for name, machine in self.shop.machines.items():
            for span in machine.overtime if machine.calendar else ():
                yield self.box(span, self.rows_at[name][0] + 1, 3, OVERTIME)

    def batches(self) -> Iterator[str]:
        """Draw an outline around the members of each batch."""
        for name, queue in self.queues.items():
            for run in in_runs(self.shop.machines[name], queue) if self.shop.machines[name].batch else ():
                top, bottom = min(self.bars_at[op][0] for op in run), max(sum(self.bars_at[op]) for op in run)
                yield self.box((run[0].start, run[0].end), top, bottom - top, "none", _outline(_BATCH))

    def link(self, before: Operation, following: Operation) -> str:
        """Draw a line along which the first parts go on to a step that overlaps."""
        if not self.begin <= following.start <= self.end:
            return ""
        ends = (top + height / 2 for top, height in (self.bars_at[before], self.bars_at[following]))
        return _link(self.x(following.start), *ends)

    def broken(self, operations: Iterable[Operation], violations: Iterable[Violation]) -> Iterator[str]:
        """Draw an outline on each step that breaks a limit, and a line under each wait that is too long."""
        kinds = {(violation.order, violation.step, violation.kind == "max_wait") for violation in violations}
        for steps in by_order(operations).values() if kinds else ():
            for operation, following in pairwise([*sorted(steps, key=lambda step: step.start), None]):
                assert operation is not None
                (top, height), key = self.bars_at[operation], (operation.order, operation.step)
                if (*key, True) in kinds or (*key, False) in kinds:
                    yield self.box((operation.start, operation.end), top, height, "none", _outline(_BROKEN))
                if (*key, True) in kinds and following is not None:
                    yield self.box((operation.end, following.start), top + height, 1.5, _BROKEN)

    def rows(self) -> Iterator[str]:
        """Draw the rows' names and the lines between them."""
        for name, top, height in self._rows:
            yield f'<path d="M{MARGIN} {top + height}H{self.right}" stroke="{_RULE}"/>'
            yield text(MARGIN, top + 18, cut(name, _LONGEST_NAME))

    def axis(self) -> Iterator[str]:
        """Draw the marks of the time axis."""
        timebase = self.shop.timebase
        yield text(self.right, 26, timebase.timezone or timebase.time_unit, FAINT, 'text-anchor="end"')
        for instant, label in axis_marks(timebase, self.begin, self.end, most=13):
            yield f'<path d="M{self.x(instant):.1f} {_TOP - 4}V{self.bottom}" stroke="{_RULE}"/>'
            yield text(self.x(instant), _TOP - 9, label, FAINT, 'text-anchor="middle"')

    def bar(self, operation: Operation, late: bool, limits: str | None) -> str:
        """Draw an operation with its setup, its label and its hint."""
        top, height = self.bars_at[operation]
        kind = operation.state if operation.state in ("done", "running") else "planned"
        fill = FILLS["late" if late and kind != "running" else kind]
        width = self.x(operation.end) - self.x(operation.start)
        show = self.shop.timebase.show_instant
        hint = f"{operation.order}, step {operation.step}: {show(operation.start)} to {show(operation.end)}"
        facts = (operation.state, "late" * late, operation.batch and f"batch {operation.batch}", limits)
        parts = [f"<g><title>{escape(hint)} ({escape(', '.join(filter(None, facts)))})</title>"]
        if operation.setup_start < operation.start:
            ready = setup_done(self.hours[operation.machine], operation)
            parts.append(self.box((operation.setup_start, ready), top + height / 4, height / 2, SETUP))
            if ready < operation.start:
                parts.append(self.box((ready, operation.start), top + height / 2, 1, FILLS["done"]))
        edge = 'rx="2" stroke="#fff" stroke-width=".6"' if width > 3 else ""
        parts.append(self.box((operation.start, operation.end), top, height, fill, edge))
        marks = MARKS.get(kind, "") + MARKS["late"] * late + MARKS["limit broken"] * bool(limits)
        choices, colour = (f"{marks} {operation.order}".strip(), marks), "#fff" if kind == "running" else INK
        parts.append(self.label((operation.start, operation.end), (top, height), choices, colour))
        return "".join(parts) + "</g>"

    def now_line(self, now: int | None) -> Iterator[str]:
        """Draw a line at the present, unless the chart begins with it."""
        if now is not None and self.begin < now <= self.end:
            yield f'<path d="M{self.x(now):.1f} {_TOP - 22}V{self.bottom}" stroke="{INK}" stroke-width="1.5"/>'
            yield text(self.x(now) + 4, _TOP - 20, "now", INK, 'font-weight="600"')

    def legend(self, extras: Sequence[str]) -> Iterator[str]:
        """Draw the legend, with the usual signs and those of the `extras`."""
        top = self.bottom + 16
        for place, name in enumerate([*_LEGEND, *extras]):
            left = self.left + place * min(100, (self.right - self.left) / (len(_LEGEND) + len(extras)))
            if name in _LEGEND:
                yield rect(left, top, 20, 13, _LEGEND[name], 'rx="2"')
            elif name == "overtime":
                yield rect(left, top + 5, 20, 3, OVERTIME)
            elif name == "blocked":
                yield rect(left, top + 3, 20, 7, _BLOCKED_WASH, f'stroke="{_BLOCKED}"')
            elif name == "service":
                yield rect(left, top, 20, 13, _SERVICE_WASH, f'stroke="{_SERVICE}"')
            elif name == "overlap":
                yield _link(left + 14, top, top + 13)
            else:
                yield rect(left, top, 20, 13, "none", _outline(_BATCH if name == "batch" else _BROKEN))
            yield text(left + 26, top + 11, f"{MARKS.get(name, '')} {name}".strip(), FAINT)


def _lanes(spans: Sequence[Span]) -> list[int]:
    """Give each span the first lane that is free at its begin. They are in the order of time."""
    free: list[int] = []
    taken: list[tuple[int, int]] = []
    lanes = []
    for begin, end in spans:
        while taken and taken[0][0] <= begin:
            heappush(free, heappop(taken)[1])
        lanes.append(heappop(free) if free else len(taken))
        heappush(taken, (end, lanes[-1]))
    return lanes


def _outline(colour: str) -> str:
    return f'rx="2" stroke="{colour}" stroke-width="1.5" pointer-events="none"'


def _link(left: float, top: float, bottom: float) -> str:
    line = f'<path d="M{left:.1f} {top:g}V{bottom:g}" stroke="{FAINT}" stroke-dasharray="2 2" pointer-events="none"/>'
    return f'{line}<circle cx="{left:.1f}" cy="{bottom:g}" r="2" fill="{FAINT}"/>'


def cut(words: str, longest: int) -> str:
    """Shorten the text to at most that many characters."""
    return words if len(words) <= longest else words[: longest - 1] + "…"
