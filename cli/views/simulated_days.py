"""Prints the events and the results of simulated days for a person at a terminal."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Column, Table
from rich.text import Text

from retakt.shop.model.events import Event, MachineDown, MachineUp, OrderArrived
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.shop.model.timebase import Timebase
from retakt.simulator.factory.outcome import DayFigures
from retakt.simulator.policies.narration import tell_answer, tell_event, time_of_day
from retakt.solvers.planner import Planner

from .terminal import figure

_COLOURS: dict[type[Event], str] = {MachineDown: "red", MachineUp: "green", OrderArrived: "cyan"}
_EVENT_WIDTH = 36


def compile_engine(state: State | None = None) -> None:
    """Compile or load the engine now and say so. Otherwise a progress bar would stand still while it compiles."""
    Planner().warm_up(lambda message: print(f"retakt: {message}", file=sys.stderr, flush=True), state=state)


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[..., None]]:
    """Show a progress bar if standard error is a terminal. Yields the function that advances it."""
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        task = progress.add_task(title, total=total)
        yield lambda parts=1: progress.advance(task, parts)


def print_table(rows: Sequence[Sequence[str]], highlight: str | None = None) -> None:
    """Print rows as a table, the first as its header. No cell is cut or folded, however narrow the terminal."""
    columns = (Column(Text(title), justify="right" if place else "left") for place, title in enumerate(rows[0]))
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False)
    for row in rows[1:]:
        table.add_row(*map(Text, row), style="bold" if row[0] == highlight else None)
    console = Console()
    needed = console.measure(table, options=console.options.update_width(10_000)).maximum
    Console(width=max(console.width, needed)).print(table)


def print_days(days: Mapping[str, DayFigures], timebase: Timebase) -> None:
    """Print the figures of a simulated day, with a column for each way of running it."""
    unit = timebase.time_unit
    lines: dict[str, Callable[[DayFigures], str]] = {
        f"makespan, {unit}": lambda day: _rounded(day.makespan),
        f"weighted tardiness, {unit}": lambda day: _rounded(day.tardiness),
        f"weighted earliness, {unit}": lambda day: _rounded(day.earliness) if day.earliness else "-",
        "orders on time": lambda day: "-" if day.on_time is None else f"{day.on_time:.0%}",
        "limits broken": lambda day: f"{day.limits_broken:,}" if day.limits_broken else "-",
        "deadlocks": lambda day: f"{day.deadlocks:,}" if day.deadlocks else "-",
        "utilisation": lambda day: f"{day.utilisation:.0%}",
        "operations moved": lambda day: f"{day.moved:,}",
        "disruptions": lambda day: f"{day.disruptions:,}",
        "orders finished": lambda day: f"{day.finished:,}",
        "orders cancelled": lambda day: f"{day.cancelled:,}",
        "orders unfinished": lambda day: f"{day.unfinished:,}" if day.unfinished else "-",
    }
    rows = [[title, *map(show, days.values())] for title, show in lines.items()]
    print_table([["what really happened", *days], *(row for row in rows if set(row[1:]) != {"-"})])


def event_lines(events: Sequence[Event], answers: Sequence[Schedule], timebase: Timebase) -> Iterator[Text]:
    """Yield a line for each disruption, with the daemon's answer. Routine reports get one only if work was moved."""
    told = [(text, _COLOURS.get(type(event), "yellow")) for event in events if (text := tell_event(event, timebase))]
    if not told and any(answer.changes and answer.changes.get("moved") for answer in answers):
        told = [("the floor has slipped from the plan", "dim")]
    for place, (text, colour) in enumerate(told, 1):
        when = time_of_day(timebase, answers[-1].now).rjust(5)
        answer = tell_answer(answers) if place == len(told) else ""
        yield Text.assemble((when, "dim"), "  ", (text.ljust(_EVENT_WIDTH), colour), " ", answer)


def _rounded(value: float) -> str:
    return figure(round(value) if value >= 100 else value)
