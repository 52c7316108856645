"""Prints the progress of a search, and its schedule, for a person at a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from retakt.shop.insight.sentences import spoken, why_sentence
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.timebase import Timebase, local_time

_MOST_ROWS = 60
_MOST_LATE = 10


@contextmanager
def search_progress(budget: float | None) -> Iterator[Callable[[Schedule], None] | None]:
    """Show a progress bar if standard error is a terminal. Yields the callback for improved schedules, or None."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console, RenderableType
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    began, best = time.monotonic(), ""

    def improved(schedule: Schedule) -> None:
        nonlocal best
        best = f"best so far {figure(schedule.objective.total)}"

    def line() -> RenderableType:
        elapsed, grid = time.monotonic() - began, Table.grid(padding=(0, 1))
        grid.add_row("Searching", ProgressBar(budget, elapsed, width=30), f"{elapsed:.1f} s", best)
        return grid

    with Live(console=Console(stderr=True), get_renderable=line, refresh_per_second=8, transient=True):
        yield improved


def figure(value: float) -> str:
    """Format a number with thousands separators and at most two decimals."""
    return f"{value:,.2f}".rstrip("0").removesuffix(".")


def objective_lines(schedule: Schedule) -> list[str]:
    """Return a line with the objective's terms, and one with the lower bound if there is one."""
    objective = schedule.objective
    times = ("makespan", "tardiness", "earliness", "setup", "shift", "flow")
    terms = [f"{term} {figure(value)}" for term in times if (value := getattr(objective, term)) or term == "makespan"]
    moved = f"; {counted(objective.reassign, 'operation')} reassigned" if objective.reassign else ""
    others = "".join(f"; {term} {figure(value)}" for term in ("late", "cost") if (value := getattr(objective, term)))
    lines = [f"Objective {figure(objective.total)}: {', '.join(terms)} ({schedule.timebase.time_unit}){others}{moved}"]
    if schedule.bound is not None:
        gap = max(0.0, objective.total - schedule.bound) / objective.total if objective.total else 0.0
        verdict = "this schedule is optimal" if gap < 1e-9 else f"gap {gap:.2%}"
        lines.append(f"Lower bound {figure(schedule.bound)}: {verdict}")
    return lines


def printable(text: str) -> str:
    """Escape control characters, so that an id from a file or a message cannot send commands to the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def counted(count: float, noun: str) -> str:
    """Format a count with its noun, such as `1 order` or `2 orders`."""
    plural = "people" if noun == "person" else f"{noun}s"
    return f"{figure(count)} {noun if count == 1 else plural}"


def print_schedule(schedule: Schedule, *, with_operations: bool) -> None:
    """Print the operations, the objective, and the orders that are late, break a limit or have no plan."""
    if with_operations and schedule.operations:
        _print_operations(schedule)
    ends = {operation.order for operation in schedule.operations}
    late = sum("late" in entry for entry in schedule.orders)
    print(
        f"{schedule.shop}: {counted(len(ends), 'order')}, {late} late, {counted(len(schedule.operations), 'operation')}"
    )
    print(*objective_lines(schedule), sep="\n")
    for line in _problem_lines(schedule):
        print(printable(line))


def _problem_lines(schedule: Schedule) -> Iterator[str]:
    """Yield a line for each of the latest orders, each broken limit and each unscheduled order."""
    timebase = schedule.timebase
    late = sorted((entry for entry in schedule.orders if "late" in entry), key=lambda entry: -entry["late"])
    for entry in late[:_MOST_LATE]:
        by = spoken(entry["late"] * timebase.unit, timebase)
        yield f"Late: {entry['order']} by {by}: {why_sentence(entry['why'], timebase)}"
    if late:
        more = f"{counted(len(late) - _MOST_LATE, 'more late order')}. " if len(late) > _MOST_LATE else ""
        yield f"{more}`retakt advise` finds out what would help."
    for violation in schedule.violations:
        by = spoken(violation.by, timebase) if violation.by else ""
        place = f"{violation.order}, step {violation.step}"
        if violation.kind == "pin":
            yield f"Missed pin: {place} " + (f"starts {by} later" if by else "is on another machine")
        else:
            yield f"Broken limit: {place}: {violation.kind}" + (f", by {by}" if by else "")
    for left_out in schedule.unscheduled:
        yield f"Unscheduled: {left_out.order}: {left_out.reason}"


def _print_operations(schedule: Schedule) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    times = (Column(name, justify="right") for name in ("setup from", "start", "end"))
    table = Table("machine", "order", "step", *times, "state", box=box.SIMPLE_HEAD)
    first = sorted(schedule.operations, key=lambda operation: operation.start)[:_MOST_ROWS]
    for operation in sorted(first, key=lambda operation: operation.machine):
        start, end = when(operation.start, schedule.timebase), when(operation.end, schedule.timebase)
        setup = when(operation.setup_start, schedule.timebase) if operation.setup_start < operation.start else ""
        table.add_row(
            *map(Text, (operation.machine, operation.order, operation.step, setup, start, end, operation.state))
        )
    if len(schedule.operations) > _MOST_ROWS:
        table.caption = f"The first {_MOST_ROWS} operations. For all, add --output plan.html or plan.xlsx."
    Console().print(table)


def when(instant: int, timebase: Timebase) -> str:
    """Format an instant as a day and time in a dated shop, and otherwise as a number in the shop's unit."""
    if timebase.timezone:
        return f"{local_time(instant, timebase.zone):%a %d %b %H:%M}"
    return figure(instant / timebase.unit)
