"""Keeps each mounted tool on one machine at a time, and adds a setup when it moves to another."""

from collections.abc import Sequence

from ...model.factory import Step
from ...model.rules.tools import machine_after, outages
from ...model.schedule import Operation
from ...model.state import Key, LoggedUse, State
from ...model.timebase import FOREVER
from ..draft import Draft
from .upkeep import free_from


def reconcile(draft: Draft, traced: Sequence[Key]) -> None:
    """Take back assumed uses of a tool that was elsewhere, and have the setups of its later uses worked out again."""
    while draft.tools_used_since:
        asset, since = draft.tools_used_since.popitem()
        uses = [use for use in asset.log(draft.state).uses if use.open or use.end > since]
        for use in uses:
            if not use.reported and any(_keeps_from(other, use) for other in uses):
                draft.take_back(use.key, use.begin)
            elif use.begin > since:
                draft.retrace_step(use.key)
        draft.must_check_setups |= len(uses) > 1 and any(use.end == FOREVER for use in uses)


def has_lost_a_tool(state: State, setup: Operation, step: Step) -> bool:
    """Tell whether a mounted tool of a setup under way has been taken to another machine since it began."""
    uses = (use for tool in state.shop.mounted_tools(step) for use in state.resources[tool].upkeep.uses)
    elsewhere = (use for use in uses if use.machine != setup.machine)
    return any((use.begin, use.machine) > (setup.setup_start, setup.machine) for use in elsewhere)


def _keeps_from(other: LoggedUse, use: LoggedUse) -> bool:
    overlaps = other.begin < use.end and (other.open or use.begin < other.end)
    return other.machine != use.machine and overlaps and (other.reported or other.begin < use.begin)


def tools_free_from(state: State, tools: Sequence[str], earliest: int) -> int:
    """Return the first instant from `earliest` at which no begun work, service or maintenance holds these tools."""
    earliest = max([earliest, *(free_from(state.resources[tool].upkeep) for tool in tools)])
    for begin, end in sorted(outage for tool in tools for outage in outages(state, tool)):
        earliest = end if begin <= earliest < end else earliest
    return earliest


def had_to_mount(state: State, tool: str, stay: tuple[Key, str, int], own: Sequence[LoggedUse], sealed_at: int) -> bool:
    """Tell whether a step had to mount the tool, because it was last used on another machine or was serviced since.

    `stay` names the step, its machine and the instant at which it came onto that. `own` lists the step's earlier uses
    of the tool as they are now being traced. They replace its logged uses after `sealed_at`.
    """
    (key, machine, time), log = stay, state.resources[tool].upkeep
    logged = (use for use in log.uses if use.key != key or (not use.open and use.end <= sealed_at))
    earlier = [use for use in (*logged, *own) if use.begin < time and (use.wear.mounted or use.end == FOREVER)]
    return machine_after(log, earlier, time) not in (None, machine)
