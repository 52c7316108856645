"""`retakt watch` follows a daemon's schedule in the terminal."""

import argparse
import asyncio
import contextlib
import sys
from collections import defaultdict, deque
from collections.abc import Callable

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from retakt.shop.errors import RetaktError
from retakt.shop.topics import Topics

from ..remote.finding import add_daemon_flags, find_daemon
from ..remote.published import Instant, ListedOperation, MachineQueue, Published, read_published, read_queue, text_field
from ..views.terminal import printable

_FIRST_SCHEDULE_SECONDS = 10
_NEXT_SHOWN = 3


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("--machine", metavar="ID", help="show this machine's whole queue")
    parser.add_argument("--once", action="store_true", help="print the schedule in force and end")
    parser.add_argument("--json", action="store_true", help="print each schedule as one line of JSON")
    add_daemon_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    """Draw a live board in a terminal, and print lines elsewhere."""
    board, console = Board(arguments.machine), Console()
    if arguments.once:
        asyncio.run(_follow(arguments, board, lambda _: None))
        if arguments.json and not board.payload:
            raise RetaktError("the broker has only the summary: the schedule is too large for it")
        if arguments.json:
            print(board.payload.decode())
        else:
            Console(width=None if console.is_terminal else 200).print(board)
    elif arguments.json:
        asyncio.run(_follow(arguments, board, lambda line: _print_json(board, line)))
    elif console.is_terminal:
        with Live(board, console=console, refresh_per_second=2):
            asyncio.run(_follow(arguments, board, lambda _: None))
    else:
        asyncio.run(_follow(arguments, board, lambda line: print(line, flush=True)))


class Board:
    """Keeps the daemon's latest status, schedule and rejections, and renders them for the rich library."""

    def __init__(self, machine: str | None = None) -> None:
        self.machine = machine
        self.status = "not heard of"
        self.schedule: Published | None = None
        self.payload = b""  # the schedule's JSON, kept until it is printed
        self._queues: dict[str, MachineQueue | None] = {}  # by topic; shown where there is only a summary
        self.rejections: deque[str] = deque(maxlen=3)

    def take_message(self, topics: Topics, topic: str, payload: bytes) -> str | None:
        """Update the board from one MQTT message. Return a line that describes the change, or None."""
        if topic == topics.status:
            self.status = text_field(payload, "state") or "not heard of"
            return printable(f"the daemon is {self.status}")
        if topic == topics.rejected:
            event, reason = (text_field(payload, name) for name in ("id", "reason"))
            self.rejections.append(printable(f"{event or 'an event'} was rejected: {reason}"))
            return self.rejections[-1]
        if topic not in (topics.schedule, topics.summary):
            self._queues[topic] = read_queue(payload)
            return None
        schedule = read_published(payload)
        if schedule is None or schedule == self.schedule:  # the retained copy comes again after reconnecting
            return None
        if topic == topics.summary and self.schedule and self.schedule.version == schedule.version:
            return None
        self.schedule, self.payload = schedule, payload if topic == topics.schedule else b""
        after = f", after {schedule.last_event}" if schedule.last_event else ""
        return printable(f"{schedule.when(schedule.now)}  {schedule.summary()}{after}")

    def __rich__(self) -> RenderableType:
        schedule = self.schedule
        status = _text(f"the daemon is {self.status}", "green" if self.status == "online" else "red")
        if schedule is None:
            return Group(status, _text("waiting for a schedule"))
        queues: defaultdict[str, list[ListedOperation]] = defaultdict(list)
        queued = (task for queue in list(self._queues.values()) if queue for task in queue.operations)
        for task in queued if schedule.operations is None else schedule.operations:
            if task.state != "done":
                queues[task.machine].append(task)
        table = (
            _floor_table(queues, schedule.when)
            if self.machine is None
            else _queue_table(self.machine, queues, schedule.when)
        )
        unscheduled_lines = [f"{entry.order} is unscheduled: {entry.reason}" for entry in schedule.unscheduled[:5]]
        return Group(
            Text.assemble(_text(f"{schedule.shop} at {schedule.when(schedule.now)}, ", "bold"), status),
            _text(schedule.summary()),
            *(_text(line, "yellow") for line in (*unscheduled_lines, *list(self.rejections))),
            table,
        )


def _floor_table(queues: dict[str, list[ListedOperation]], when: Callable[[Instant], str]) -> Table:
    table = Table("machine", "now", "until", "next", "from", "queued", box=None)
    for machine, queue in sorted(queues.items()):
        begun = next((task for task in queue if task.state != "planned"), None)
        waiting = [task for task in queue if task.state == "planned"]
        now = (_name(begun), when(begun.end)) if begun else ("", "")
        coming = ", ".join(map(_name, waiting[:_NEXT_SHOWN]))
        cells = (machine, *now, coming, when(waiting[0].setup_start) if waiting else "", str(len(waiting)))
        table.add_row(*map(_text, cells))
    return table


def _queue_table(
    machine: str, queues: dict[str, list[ListedOperation]], when: Callable[[Instant], str]
) -> RenderableType:
    if machine not in queues:
        return _text(f"nothing is planned on {machine}")
    table = Table("order", "step", "state", "setup from", "start", "end", box=None)
    for task in queues[machine]:
        setup = "" if task.setup_start == task.start else when(task.setup_start)
        table.add_row(*map(_text, (task.order, task.step, task.state, setup, when(task.start), when(task.end))))
    return table


def _name(task: ListedOperation) -> str:
    return f"{task.order} {task.step}" + (" (setup)" if task.state == "setup" else "")


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _print_json(board: Board, line: str) -> None:
    if board.payload:
        print(board.payload.decode(), flush=True)
        board.payload = b""
    else:
        print(line, file=sys.stderr)


async def _follow(arguments: argparse.Namespace, board: Board, tell: Callable[[str], None]) -> None:
    """Pass the daemon's messages to the board until interrupted or, with `--once`, until there is a schedule.

    A lost connection is made again. Only a failure of the first connection is an error.
    """
    from retakt.daemon.broker.client import BrokerError
    from retakt.daemon.broker.mqtt import connect, retry_delays

    broker, topics = await find_daemon(arguments)
    delays = None
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_FIRST_SCHEDULE_SECONDS if arguments.once else None):
            while True:
                try:
                    async with connect(broker) as client:
                        optional = (topics.all_queues, topics.all_machines, topics.summary)  # the summary comes last
                        await client.subscribe(
                            topics.status, topics.rejected, topics.schedule, optional=optional, qos=0
                        )
                        delays, board.status = retry_delays(), "not heard of"
                        while message := await client.receive():
                            if line := board.take_message(topics, message.topic, message.payload):
                                tell(line)
                            if arguments.once and board.schedule:
                                return
                except BrokerError as error:
                    if delays is None:
                        raise
                    if board.status != "out of reach":
                        board.status = "out of reach"
                        tell(f"{error}; trying again")
                    await asyncio.sleep(next(delays))
    raise RetaktError(printable(f"there is no schedule on {topics.schedule}; the daemon is {board.status}"))
