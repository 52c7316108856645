"""`retakt replay` plans for the events in a daemon's journal again, under other settings."""

import argparse
import itertools
import json
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from retakt.shop.errors import InputError

from ..flags.options import seconds, setting, whole_number
from ..flags.settings import add_journal_flags, add_stability_flags, journal_path

if TYPE_CHECKING:
    from retakt.shop.model.state import State

_TUNABLE = ("eagerness", "least_gain", "margin", "freeze")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "Give a stability flag several values to compare them. What is not given stays as it was recorded."
    add_journal_flags(parser)
    parser.add_argument("--budget", type=seconds, default=0.2, metavar="SECONDS", help="per re-solve (default: 0.2)")
    parser.add_argument("--iterations", type=whole_number(1), metavar="N", help="moves per worker, instead of a budget")
    parser.add_argument("--workers", type=whole_number(1, 256), metavar="N", help="default: one per core")
    parser.add_argument("--seed", type=whole_number(0), default=0, metavar="N", help="for the search's random numbers")
    parser.add_argument(
        "--weight", type=setting, action="append", default=[], metavar="TERM=WEIGHT", help="change the objective"
    )
    parser.add_argument(
        "--ignore-reports",
        action="store_true",
        help="drop start, progress and finish reports, and assume that the floor follows the replayed plan",
    )
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")
    add_stability_flags(parser, nargs="+")


def run(arguments: argparse.Namespace) -> int:
    """Replay the journal once for each combination of settings, and print a row of figures for each."""
    from rich.console import Console
    from rich.progress import Progress

    from retakt.daemon.journal.replay import Replay, recorded
    from retakt.daemon.journal.store import JournalReader
    from retakt.solvers.planner import Planner

    variants, weights = list(_variants(arguments)), _weights(arguments)
    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with JournalReader(journal_path(arguments)) as journal, bar:
        last = journal.last_number()
        history = recorded(journal, last)
        rows = [{"settings": "recorded", **history.figures()}]
        for variant in variants:
            name = " ".join(f"{key}={value:g}" for key, value in (variant | weights).items()) or "unchanged"
            task = bar.add_task(name, total=last)
            planner = Planner(workers=arguments.workers, seed=arguments.seed)
            planner.warm_up()
            replay = Replay(
                journal,
                lambda state, variant=variant: _configured(state, variant, weights),  # type: ignore[misc]
                planner,
                arguments.budget,
                arguments.iterations,
                ignore_reports=arguments.ignore_reports,
            )
            tally = replay.run(last, lambda number, task=task: bar.update(task, completed=number))  # type: ignore[misc]
            rows.append({"settings": name, **tally.figures()})
    _print(rows, arguments)
    if history.reports and not arguments.ignore_reports:
        print("The floor's reports hold each replay to what really happened; see --ignore-reports.", file=sys.stderr)
    return 0


def _variants(arguments: argparse.Namespace) -> Iterator[dict[str, float]]:
    from retakt.daemon.settings.sources import checked_flags

    given = {key: values for key in _TUNABLE if (values := getattr(arguments, f"stability.{key}"))}
    for values in itertools.product(*given.values()):
        checked = checked_flags({f"stability.{key}": value for key, value in zip(given, values, strict=True)})
        yield {key: getattr(checked.stability, key) for key in given}


def _weights(arguments: argparse.Namespace) -> dict[str, float]:
    from retakt.shop.formats.syntax.problems import unknown
    from retakt.shop.model.factory import Weights
    from retakt.shop.model.limits import MAX_WEIGHT

    weights = {}
    for term, text in arguments.weight:
        if term not in Weights.__struct_fields__:
            raise InputError(f"--weight: {unknown('objective term', term, Weights.__struct_fields__)}")
        try:
            weights[term] = min(seconds(text), MAX_WEIGHT)
        except argparse.ArgumentTypeError:
            raise InputError(f"--weight {term}: expected a number from 0 to {MAX_WEIGHT:,}, found {text!r}") from None
    return weights


def _configured(state: "State", variant: dict[str, float], weights: dict[str, float]) -> "State":
    from msgspec.structs import asdict, replace

    from retakt.daemon.planning.opening import with_stability
    from retakt.daemon.settings.values import StabilitySettings

    state = replace(state, shop=replace(state.shop, objective=replace(state.shop.objective, **weights)))
    recorded = {key: value for key, value in asdict(state.stability).items() if key in _TUNABLE}
    return with_stability(state, StabilitySettings(**recorded | variant))


def _print(rows: list[dict[str, Any]], arguments: argparse.Namespace) -> None:
    if arguments.json:
        print(json.dumps(rows, indent=2))
        return
    lines = [list(rows[0]), *([str(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *figures in lines:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]))
