"""Works out which resources an operation holds, and when."""

from collections.abc import Iterator
from typing import NamedTuple

from ...model.schedule import Operation
from ...model.timebase import Span
from ..listing import Listing, most_of_each
from .staffing import setup_hours


class Holding(NamedTuple):
    """Units of resources that are held for a stretch of time."""

    needs: dict[str, int]
    span: Span
    begun: bool


def holdings(listing: Listing, run: list[Operation]) -> Iterator[Holding]:
    """Yield what a run holds. A mounted tool is held from the beginning of the setup to the end of the work."""
    first, resources = run[0], listing.state.shop.resources
    if first.state == "done":
        return
    work, setup = listing.needs(run), listing.setup_needs(run)
    if tools := {name: units for name, units in most_of_each((work, setup)).items() if resources[name].mounted}:
        work, setup = ({name: units for name, units in each.items() if name not in tools} for each in (work, setup))
        yield Holding(tools, (first.setup_start, first.start), first.state != "planned")
    yield Holding(work | tools, (first.start, first.end), first.state == "running")
    if setup and (due := listing.setups.get(first)):
        span = setup_hours(listing, run).span(first.setup_start, due)
        end = min(span[1], first.start) if span else first.start
        yield Holding(setup, (first.setup_start, end), first.state == "setup")
