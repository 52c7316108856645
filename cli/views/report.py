"""Prints the report on a period for a person at a terminal."""

from collections.abc import Iterable
from typing import Any

from .terminal import counted, figure, print_columns, printable

_TIMES = ("planned", "worked", "setup", "down", "assumed")
_RATIOS = ("availability", "performance", "quality", "oee")
_MOST_LISTED = 10


def print_report(report: dict[str, Any]) -> None:
    """Print the figures, and what was going on at the end of the period."""
    unit, orders, end = report["time_unit"], report["orders"], report["at_the_end"]
    print(f"{printable(report['shop'])}, from {report['from']} to {report['to']}. Times are in {unit}.\n")
    print(*_sentences(report), sep="\n")
    missed = [(one["order"], one["end"], one["late"], one["short"]) for one in orders["missed"][:_MOST_LISTED]]
    print_columns(("missed", "ended", "late", "short"), missed)
    machines = (
        (row["machine"], *(row[key] for key in _TIMES), *(_percent(row[key]) for key in _RATIOS))
        for row in report["machines"]
    )
    print_columns(("machine", *_TIMES, *_RATIOS), machines)
    stops = ((row["reason"] or "no reason given", row["count"], row["time"]) for row in report["stops"])
    print_columns(("stopped for", "stops", "time"), stops)
    print_columns(
        ("down at the end", "since", "reason"), ((one["machine"], one["since"], one["reason"]) for one in end["down"])
    )
    running = (
        (one["machine"], one["order"], one["step"], one["since"], "assumed" if one["assumed"] else "reported")
        for one in end["running"]
    )
    print_columns(("running at the end", "order", "step", "since", "start"), running)
    overdue = ((one["order"], one["promised"]) for one in end["overdue"][:_MOST_LISTED])
    print_columns((f"overdue at the end ({end['overdue_count']})", "promised"), overdue)


def _sentences(report: dict[str, Any]) -> Iterable[str]:
    orders, under_way, plan = report["orders"], report["work_in_progress"], report["adherence"]
    finished = counted(orders["finished"], "order") + " finished"
    if orders["finished"]:
        finished += f": {orders['on_time']} on time, {orders['in_full']} in full, {orders['otif']} both"
        finished += f" ({_percent(orders['otif'] / orders['finished'])})"
    yield f"{finished}." + f" {orders['assumed']} of them only by assumption." * bool(orders["assumed"])
    if lead := orders["lead_time"]:
        yield f"Lead time: {figure(lead['mean'])} on average, median {figure(lead['median'])}."
    yield f"Orders in progress: {figure(under_way['mean'])} on average, {under_way['end']} at the end."
    if plan and plan["planned"]:
        done = f"{plan['done']} of the {counted(plan['planned'], 'operation')}"
        assumed = f", {plan['assumed']} of them only by assumption" * bool(plan["assumed"])
        yield f"Done in the period: {done} that were planned at its start ({_percent(plan['share'])}){assumed}."


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.0%}"
