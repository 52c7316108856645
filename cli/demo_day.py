"""Plays the demo's day: starts a broker, a daemon and a simulated factory, shows the floor, and sums up."""

import asyncio
import contextlib
import logging
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from itertools import takewhile
from pathlib import Path

from msgspec.structs import replace
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from retakt.daemon.broker.embedded import embedded_broker
from retakt.daemon.broker.mqtt import connect
from retakt.daemon.journal.archive.estimating import findings_in
from retakt.daemon.service import serve
from retakt.daemon.settings.values import BrokerSettings, Settings
from retakt.shop.formats.load import load_shop
from retakt.shop.history.standards import standards_document
from retakt.shop.model.calendars import WEEK
from retakt.shop.model.events import Event, Maintenance, MaterialChanged, OrderArrived, Tick
from retakt.shop.model.factory import Shop
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.working_time import working_time
from retakt.shop.topics import topics_for
from retakt.simulator.factory import plant as factory_module
from retakt.simulator.factory.day import Day, Outage
from retakt.simulator.factory.outcome import DayFigures
from retakt.simulator.factory.plant import Factory
from retakt.simulator.factory.scenario import load_scenario
from retakt.simulator.factory.station import Station
from retakt.simulator.policies.link import DaemonLink
from retakt.simulator.policies.local import Trial, length_of, opening_state, play
from retakt.simulator.policies.narration import time_of_day

from .signals import set_on_signals
from .views.first_schedule import load_engine_showing_a_schedule
from .views.simulated_days import event_lines, print_days
from .views.standards import finding

DATA = Path(factory_module.__file__).parent.parent / "data"
_BUDGET_SECONDS = 0.1
_QUEUE_SHOWN = 5


class _SameDay(Day):
    """A day on which machines fail only within its usual length, so that each policy meets the same breakdowns."""

    def outages(self, machine: str) -> Iterator[Outage]:
        return takewhile(lambda outage: outage.begin < self.begin + self.length, super().outages(machine))


class DemoTrial(Trial):
    """Holds the demo's day, on which every policy meets the same breakdowns."""

    def day(self) -> Day:
        """Return the day that draws the disruptions."""
        return _SameDay(self.scenario, self.state, self.seed)


async def run_demo(seed: int, seconds: float, keep: bool) -> None:
    """Play the day in `seconds` of real time. With `keep`, run on with the next Friday's orders until Ctrl-C."""
    shop, console = load_shop(DATA / "demo-shop.yaml"), Console(highlight=False, soft_wrap=True)
    topics = topics_for(shop.name)
    await asyncio.to_thread(load_engine_showing_a_schedule, console, opening_state(shop))
    async with embedded_broker() as broker, _daemon(broker) as (address, journal), _compiling_the_rest():
        async with connect(broker) as client:
            link = DaemonLink(client, topics, shop)
            trial = DemoTrial(*await link.open(), load_scenario(DATA / "demo-day.toml", shop), seed)
            _introduce(console, trial, broker, address)
            untouched = (await asyncio.to_thread(play, trial, "right-shift")).figures
            with Live(console=console, transient=True, auto_refresh=False) as live:
                view = _FloorView(live, trial, seconds)
                outcome = await link.play(trial, view.show, view.wait_for)
            if keep:
                await link.send(_next_friday(shop))
        print_days({"with retakt": outcome.figures, "without rescheduling": untouched}, shop.timebase)
        console.print(_verdict(outcome.figures, untouched))
        for line in await asyncio.to_thread(_wrong_standards, journal):
            console.print(Text(line), soft_wrap=False)
        console.print("Next: `retakt import FILE` reads your ERP's export, or `retakt init` writes a shop to edit.")
        if keep:
            console.print("\nStill running, with the next Friday's orders, until Ctrl-C.")
            console.print(f"Open the console at {address}, click a late order, and ask what would help.")
            console.print(f"The evidence for the wrong standards is at {address}standards.")
            console.print(f"Or send an event: retakt send --broker {broker} machine_down machine=saw duration=45")
            await _interrupted()


@contextlib.asynccontextmanager
async def _compiling_the_rest() -> AsyncIterator[None]:
    """Compile the kernels for other kinds of shop in a background process, which ends with the demo."""
    script = "import os, retakt; hasattr(os, 'nice') and os.nice(19); retakt.Planner(workers=1).warm_up()"
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", script, stderr=asyncio.subprocess.DEVNULL)
    try:
        yield
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.terminate()
        await process.wait()


@contextlib.asynccontextmanager
async def _daemon(broker: str) -> AsyncIterator[tuple[str, Path]]:
    """Run the demo's daemon for the length of the block, and yield its console's address and its journal."""
    logging.getLogger("retakt").setLevel(logging.ERROR)
    stop, online = asyncio.Event(), asyncio.get_running_loop().create_future()
    with tempfile.TemporaryDirectory(prefix="retakt-demo-") as folder:
        settings = Settings(
            shop=str(DATA / "demo-shop.yaml"),
            db=str(Path(folder) / "demo.db"),
            broker=BrokerSettings(url=broker),
            clock="events",
            progress="reported",
            budget=_BUDGET_SECONDS,
            http="127.0.0.1:0",
        )
        serving = asyncio.create_task(serve(settings, stop, on_online=online.set_result, whole_engine=False))
        try:
            await asyncio.wait([serving, online], return_when=asyncio.FIRST_COMPLETED)
            if not online.done():
                await serving  # raises what kept it from starting
            yield online.result(), settings.db_path
        finally:
            stop.set()
            await serving


def _next_friday(shop: Shop) -> Iterator[Event]:
    """Yield events that repeat the morning a week later, so that the console has late orders to show."""
    yield Tick(time=(shop.start or 0) + WEEK)
    for name, material in shop.materials.items():
        receipts = tuple(replace(receipt, at=receipt.at + WEEK) for receipt in material.receipts)
        yield MaterialChanged(material=name, stock=material.stock, receipts=receipts)
    for name, machine in shop.machines.items():
        yield from (Maintenance(machine=name, begin=begin + WEEK, end=end + WEEK) for begin, end in machine.downtime)
    for number, order in enumerate(shop.orders.values(), 101):
        yield OrderArrived(order=replace(order, id=f"WO-{number}", due=order.due and order.due + WEEK))


async def _interrupted() -> None:
    stop = asyncio.Event()
    set_on_signals(stop, "SIGINT", "SIGTERM")
    await stop.wait()


def _introduce(console: Console, trial: Trial, broker: str, address: str) -> None:
    shop = trial.state.shop
    console.print(
        f"\n[bold]A Friday in a workshop: two shifts, {len(shop.machines)} machines, {len(shop.orders)} orders[/]"
    )
    late = sum("late" in outlook for outlook in trial.plan.orders)
    console.print(f"The morning's plan has {len(trial.plan.operations)} operations; late orders: {late}.")
    console.print("A simulated factory reports what happens over MQTT, and retakt's daemon")
    console.print("answers with a new schedule. Cost is weighted minutes of lateness.\n")
    console.print(Text.assemble("  console  ", (address, "bold underline"), "  (a live Gantt chart: open it now)"))
    console.print(Text(f"  broker   {broker}\n"))
    console.print(f"[bold]{' time':7}{'on the floor':37}retakt's answer, in operations[/]")


def _verdict(ours: DayFigures, untouched: DayFigures) -> str:
    if ours.tardiness >= untouched.tardiness:
        return "On this day rescheduling did not cut lateness."
    saved = 1 - ours.tardiness / untouched.tardiness
    return (
        f"[bold]Same disruptions: {saved:.0%} less lateness[/] than keeping the morning's plan.\n"
        "This shop asks only for low weighted lateness, so the other figures can be worse."
    )


def _wrong_standards(journal: Path) -> list[str]:
    """Say which standard times the daemon has found to be wrong, from the day's reports."""
    wrong = [one for one in standards_document(findings_in(journal)) if one["wrong"]]
    if not wrong:
        return ["The day's reports are too few to show a wrong standard."]
    return ["From the day's reports, retakt has found wrong standards:", *(f"  {finding(one)}" for one in wrong)]


class _FloorView:
    """Prints each event as it happens, and below the events what each machine is doing and will do next."""

    def __init__(self, live: Live, trial: Trial, seconds: float) -> None:
        self._live = live
        self._begin = trial.state.now
        self._timebase = trial.state.shop.timebase
        self._hours = working_time(trial.state, next(iter(trial.state.machines)))  # nights take no time to watch
        self._pace = seconds / self._hours.worked(self._begin, self._begin + length_of(trial.plan))
        self._started = self._drawn = time.monotonic()

    def wait_for(self, instant: int) -> float:
        """Return the seconds of real time until the simulated instant is to be shown."""
        return self._started + self._hours.worked(self._begin, instant) * self._pace - time.monotonic()

    def show(self, factory: Factory, events: Sequence[Event], answers: Sequence[Schedule]) -> None:
        lines = list(event_lines(events, answers, self._timebase))
        if self._live.console.is_terminal and (lines or time.monotonic() - self._drawn > 0.1):
            self._drawn = time.monotonic()
            self._live.update(self._floor(factory, answers[-1]), refresh=True)
        for line in lines:
            self._live.console.print(line, soft_wrap=False)

    def _floor(self, factory: Factory, plan: Schedule) -> RenderableType:
        machines = Table.grid(padding=(0, 2))
        for width in (9, 22, None):
            machines.add_column(width=width, no_wrap=True)
        for name, station in factory.stations.items():
            queue = [entry for entry in plan.operations if entry.machine == name and entry.state != "done"]
            coming = [entry.order for entry in queue if entry.state == "planned"]
            more = f" +{len(coming) - _QUEUE_SHOWN}" if len(coming) > _QUEUE_SHOWN else ""
            present = next((f"{entry.order} {entry.step}" for entry in queue if entry.state != "planned"), "")
            then = Text(f"then {' '.join(coming[:_QUEUE_SHOWN])}{more}" if coming else "", "dim")
            machines.add_row(Text(name), _activity(station, present), then)
        done, total = len(factory.jobs) - len(factory.open_jobs), len(factory.jobs)
        header = Table.grid(padding=(0, 2))
        clock = Text(time_of_day(self._timebase, factory.now).ljust(9), "bold")
        header.add_row(clock, ProgressBar(total, done, width=22), f"{done} of {total} orders done")
        return Group("", header, machines)


def _activity(station: Station, present: str) -> Text:
    if station.down:
        return Text("x down", "bold red")
    if station.idle:
        return Text("· waiting", "dim")
    return Text(f"~ setup {present}", "yellow") if station.setting_up else Text(f"> {present}", "green")
