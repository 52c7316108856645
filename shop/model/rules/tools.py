"""Where a mounted tool is, and when it is out of use."""

from ..state import LoggedUse, State, UpkeepLog
from ..timebase import FOREVER, Span


def last_machine(state: State, resource: str) -> str | None:
    """Give the machine that a tool is on after begun work and setups. None: never used. "": serviced since."""
    log = state.resources[resource].upkeep
    return machine_after(log, [use for use in log.uses if use.open or use.wear.mounted], FOREVER)


def machine_after(log: UpkeepLog, uses: list[LoggedUse], instant: int) -> str | None:
    """Return where these uses of a tool, and its services that began by that instant, leave it."""
    last = max(uses, key=lambda use: (use.begin, use.end), default=None)
    machine, since = (log.machine, log.forgotten_until) if last is None else (last.machine, last.end)
    serviced = any(since <= service.end and service.start <= instant for service in log.services)
    return "" if serviced else machine


def must_mount(state: State, tools: list[str], machine: str) -> bool:
    """Tell whether one of these tools has to be mounted on the machine, once the begun work is done."""
    return any(last_machine(state, tool) not in (None, machine) for tool in tools)


def outages(state: State, resource: str) -> list[Span]:
    """List the stretches of a resource's maintenance, in which nothing may hold it."""
    return list(state.resources[resource].downtime)
