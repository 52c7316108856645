"""`retakt advise` says what would help a plan, or one order."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..flags.options import add_shop_arguments, seconds, shop_from, whole_number

_NAMED = 5


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.epilog = "At a terminal the advice is printed as text, and into a pipe or a file as JSON."
    add_shop_arguments(parser)
    add = parser.add_argument
    add("--order", metavar="ID", help="help this order, and not the whole plan")
    add("--budget", type=seconds, default=4.0, metavar="SECONDS", help="search time of all solves (default: 4)")
    add("--iterations", type=whole_number(1), metavar="N", help="moves for each solve, in place of the budget")
    add("--most", type=whole_number(1, 1000), default=8, metavar="N", help="how many levers to solve (default: 8)")
    add("--kind", action="append", metavar="NAME", help="only such levers, as third_shift or crew; may be repeated")
    add("--from", dest="previous", type=Path, metavar="SCHEDULE", help="start from this JSON output of solve")
    add("--events", type=Path, metavar="FILE.jsonl", help="what has happened since, one event a line")


def run(arguments: argparse.Namespace) -> int:
    """Print the advice: as text at a terminal, else as JSON."""
    from msgspec.structs import replace

    from retakt.shop.errors import InputError
    from retakt.shop.floor import adopt
    from retakt.shop.floor.stored.replans import starting_point
    from retakt.shop.formats.syntax.problems import unknown
    from retakt.solvers.advice import KINDS, advice_document, advise
    from retakt.solvers.planner import Planner

    from ..views.outputs import json_bytes

    for kind in set(arguments.kind or ()) - set(KINDS):
        raise InputError(f"--kind: {unknown('kind of lever', kind, KINDS)}")
    state, _ = starting_point(shop_from(arguments), arguments.previous, arguments.events)
    planner, budget = Planner(workers=1 if arguments.iterations else None), arguments.budget
    planner.warm_up(lambda message: print(f"retakt: {message}", file=sys.stderr, flush=True), state=state)
    if arguments.previous is None:
        # Nobody follows this plan yet, so it is no baseline that changes are priced against.
        first = planner.improve(state, budget / 4, iterations=arguments.iterations)
        state, budget = adopt(state, replace(first, phase="improved")), 3 * budget / 4
    options = {"order": arguments.order, "most": arguments.most, "iterations": arguments.iterations}
    document = advice_document(advise(state, budget, kinds=arguments.kind or KINDS, **options))
    if sys.stdout.isatty():
        print(*advice_lines(document), sep="\n")
    else:
        sys.stdout.buffer.write(json_bytes(document))
    return 0


def advice_lines(document: dict[str, Any]) -> list[str]:
    """Write the advice as lines for a terminal."""
    from ..views.terminal import counted, figure, printable

    control, unit = document["without_lever"], document["time_unit"]
    measure = f"weighted {unit}" if document["order"] is None else f"{unit} late"
    lines = [
        f"With no lever: {figure(control['value'])} {measure}, {counted(control['late'], 'late order')}; "
        f"searches differ by {figure(document['noise'])}."
    ]
    if control["missing"]:
        lines.append(f"Units that are short or have no plan: {figure(control['missing'])}.")
    for place, remedy in enumerate(document["advice"], 1):
        saved = control["missing"] - remedy["missing"]
        gain = f"{figure(saved)} fewer units missing" if saved > 0 else f"a gain of {figure(remedy['gain'])}"
        lines += [
            "",
            f"{place}. {remedy['title']}",
            f"   {figure(remedy['value'])} {measure}, {counted(remedy['late'], 'late order')}: "
            f"{gain} for {figure(remedy['hours'])} h of effort",
        ]
        for side in ("gains", "loses"):
            named = ", ".join(f"{entry['order']} {figure(entry['by'])}" for entry in remedy[side][:_NAMED])
            more = f" and {len(remedy[side]) - _NAMED} more" if len(remedy[side]) > _NAMED else ""
            lines += [f"   {side} ({unit}): {named}{more}"] if named else []
    if document["no_gain"]:
        lines += ["", "Tried without gain:", *(f"   {title}" for title in document["no_gain"])]
    elif not document["advice"]:
        lines.append("No lever applies here." if control["late"] or control["missing"] else "Nothing is late.")
    return list(map(printable, lines))
