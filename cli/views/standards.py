"""Prints the estimates of true times and failures for a person at a terminal."""

from collections.abc import Sequence
from typing import Any

from retakt.shop.model.factory import Shop

from .terminal import counted, figure, print_columns, printable

_MOST_LISTED = 30

Row = dict[str, Any]


def print_standards(shop: Shop, standards: Sequence[Row], failures: Sequence[Row]) -> None:
    """Print the standards that are most wrong, and how often each machine fails."""
    name, operations = printable(shop.name), counted(sum(one["count"] for one in standards), "operation")
    if standards:
        wrong = sum(one["wrong"] for one in standards)
        print(f"{name}: {counted(len(standards), 'standard')} measured on {operations}; clearly wrong: {wrong:,}.")
        print(f"The ratio is the true working time over the routing's. Times are in {shop.timebase.time_unit}.")
    else:
        print(f"{name}: no operation has had both its start and its finish reported yet.")
    header = ("product", "step", "machine", "count", "ratio", "90% within", "routing", "estimate", "")
    print_columns(header, map(_cells, standards[:_MOST_LISTED]))
    if len(standards) > _MOST_LISTED:
        print(f"And {len(standards) - _MOST_LISTED:,} more, which --json and --output list.")
    print_columns(("machine", "failures", "fails every", "repair"), (tuple(one.values()) for one in failures))
    if failures:
        print("The time between failures leans on the other machines, so one that has not failed yet has one too.")


def finding(one: Row) -> str:
    """Say in a sentence how wrong a standard is."""
    what = f"{one['step']} of {one['product'] or 'other orders'} on {one['machine']}"
    return printable(f"{what} takes {one['ratio']:.2f} times its standard, by {counted(one['count'], 'operation')}")


def _cells(one: Row) -> tuple[Any, ...]:
    remarks = [
        "wrong" * one["wrong"],
        f"setup x{one['setup']['ratio']:.2f}" if one["setup"] and one["setup"]["wrong"] else "",
        "" if one["changed"] is None else f"changed at {one['changed']}",
        f"{one['outliers']} left out" * bool(one["outliers"]),
    ]
    ratios = f"{one['ratio']:.2f}", f"{one['low']:.2f} to {one['high']:.2f}"
    times = _time(one["standard"]), _time(one["estimate"])
    return one["product"], one["step"], one["machine"], one["count"], *ratios, *times, ", ".join(filter(None, remarks))


def _time(time: Row | None) -> str | None:
    if time is None:
        return None
    parts = [figure(time["fixed"]) * bool(time["fixed"]), f"{time['per_unit']:g} a unit" * bool(time["per_unit"])]
    return " + ".join(filter(None, parts))
