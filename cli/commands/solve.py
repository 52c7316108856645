"""`retakt solve` makes a schedule, or replans one after events."""

import argparse
import gc
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from retakt.shop.model.limits import MAX_AHEAD

from ..flags.options import add_shop_arguments, seconds, setting, shop_from, whole_number

if TYPE_CHECKING:
    from retakt.shop.model.schedule import Schedule
    from retakt.shop.model.state import State
    from retakt.solvers.planner import Planner

_MOST_WORKERS = 256


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_shop_arguments(parser)
    add = parser.add_argument
    add("--budget", type=seconds, default=5.0, metavar="SECONDS", help="search time (default: 5); Ctrl-C ends it early")
    add("--iterations", type=whole_number(0), metavar="N", help="moves per worker, in place of the budget")
    add("--seed", type=whole_number(0), default=0, metavar="N", help="with --iterations and one worker, repeats a run")
    add("--workers", type=whole_number(1, _MOST_WORKERS), metavar="N", help="search threads (default: one per core)")
    add("--solver", default="default", metavar="NAME", help="one of `retakt solvers`")
    add("--set", type=setting, action="append", default=[], metavar="NAME=VALUE", help="a parameter of the solver")
    add("--from", dest="previous", type=Path, metavar="SCHEDULE", help="replan this earlier JSON output of solve")
    add("--events", type=Path, metavar="FILE.jsonl", help="what has happened since, one event a line")
    add("--max-ahead", type=seconds, default=MAX_AHEAD, metavar="SECONDS", help="of an event's time (default: a year)")
    add(
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="also write a .json, .csv, .xlsx, .html or .svg file; may be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    """Plan, write the outputs and print the schedule."""
    from retakt.shop.floor.stored.replans import starting_point
    from retakt.shop.formats.documents.schedule_document import schedule_document

    from ..views.outputs import check_outputs, json_bytes, write_outputs

    check_outputs(arguments.output, inputs=[arguments.shop, arguments.orders, arguments.events])
    state, rounds = starting_point(
        shop_from(arguments, needs_orders=not (arguments.events or arguments.previous)),
        arguments.previous,
        arguments.events,
        on_remark=lambda remark: print(f"retakt: {remark}", file=sys.stderr),
        max_ahead=arguments.max_ahead,
    )
    schedule = _search(state, arguments)
    document = schedule_document(schedule) | ({"replanned_from": rounds} if rounds else {})
    # The screen comes first, so that a file that cannot be written does not cost the result.
    try:
        if sys.stdout.isatty():
            from ..views.terminal import print_schedule

            print_schedule(schedule, with_operations=not arguments.output)
        else:
            sys.stdout.buffer.write(json_bytes(document))
            sys.stdout.flush()
    finally:
        write_outputs(arguments.output, state, schedule, document)
    if arguments.output and sys.stdout.isatty():
        print(f"Wrote {', '.join(map(str, arguments.output))}.")
    return 0


def _loaded_planner(state: "State", arguments: argparse.Namespace) -> "Planner":
    def compiling(message: str) -> None:
        gc.enable()
        print(f"retakt: {message}", file=sys.stderr, flush=True)

    # The objects that numba loads are never freed. Scanning them for garbage would take a third of a short run.
    gc.disable()
    try:
        from retakt.solvers.planner import Planner

        planner = Planner(arguments.solver, arguments.workers, arguments.seed, dict(arguments.set))
        planner.warm_up(compiling, state=state)
        gc.freeze()
        return planner
    finally:
        gc.enable()


def _search(state: "State", arguments: argparse.Namespace) -> "Schedule":
    from ..views.terminal import search_progress

    planner = _loaded_planner(state, arguments)
    budget = arguments.budget if arguments.iterations is None else None
    with _stop_on_interrupt() as stop, search_progress(budget) as on_improved:
        return planner.improve(
            state, arguments.budget, iterations=arguments.iterations, stop=stop, on_improved=on_improved
        )


@contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C sets, to end the search. A second Ctrl-C ends the program."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def interrupted(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, before)

    before = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
