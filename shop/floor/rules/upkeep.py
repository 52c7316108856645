"""Maintains the logs of recent uses and services that machines and mounted tools have."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from ...model.factory import Shop, Step
from ...model.rules.services import Asset, counter_at, machine_rule
from ...model.rules.tools import machine_after
from ...model.state import LoggedUse, UpkeepLog, Visit
from ...model.timebase import FOREVER
from ..draft import Draft

ENTRIES_KEPT = 64


def assets_of(shop: Shop, machine: str, steps: Iterable[Step]) -> list[Asset]:
    """List the mounted tools of these steps, and the machine too if it is serviced by a counter."""
    tools = dict.fromkeys(tool for step in steps if step.needs or step.setup_needs for tool in shop.mounted_tools(step))
    return [Asset(resource=tool) for tool in tools] + ([Asset(machine)] if machine_rule(shop.machines[machine]) else [])


def use_of(machine: str, visit: Visit) -> LoggedUse:
    """Return the log entry for a visit. The visit must have `wear`."""
    assert visit.wear is not None
    return LoggedUse(
        key=visit.key,
        machine=machine,
        begin=visit.begin,
        end=visit.end,
        open=visit.open,
        reported=visit.reported,
        batch=visit.batch,
        wear=visit.wear,
    )


def log_visits(draft: Draft, machine: str, before: Iterable[Visit], after: Iterable[Visit]) -> None:
    """Update the logs of a machine, and of the tools used on it, after its visits have changed."""
    old, new = ([use_of(machine, visit) for visit in visits if visit.wear] for visits in (before, after))
    gone, added = set(old).difference(new), set(new).difference(old)
    for asset in dict.fromkeys(
        asset for use in (*old, *new) if use in gone or use in added for asset in _of(draft, use)
    ):
        log = asset.log(draft.state)
        own = (use for use in new if use in added and asset in _of(draft, use))
        uses = [*(use for use in log.uses if use not in gone), *(use for use in own if use.end > log.forgotten_until)]
        set_log(draft, asset, replace(log, uses=tuple(sorted(uses, key=lambda use: (use.end, use.begin, use.key)))))
        since = min(use.begin for use in gone | added)
        draft.used_since[asset] = min(since, draft.used_since.get(asset, since))
        if asset.resource is not None:
            note_tool_changed(draft, asset, since)


def note_tool_changed(draft: Draft, tool: Asset, since: int) -> None:
    """Mark the tool's uses after that instant, so that `tools.reconcile` checks them again."""
    draft.tools_used_since[tool] = min(since, draft.tools_used_since.get(tool, since))


def _of(draft: Draft, use: LoggedUse) -> Iterator[Asset]:
    yield from (Asset(resource=tool) for tool in use.wear.tools if tool in draft.state.resources)
    if machine_rule(draft.state.shop.machines[use.machine]):
        yield Asset(use.machine)


def set_log(draft: Draft, asset: Asset, log: UpkeepLog) -> None:
    """Replace the log of a machine or a tool. Its oldest entries are folded into its counter once there are many."""
    if len(log.uses) + len(log.services) > 2 * ENTRIES_KEPT:
        ends = sorted([*(use.end for use in log.uses), *(service.end for service in log.services)])
        in_progress = (use.begin for use in log.uses if use.open)
        log = folded(draft, asset, log, min(ends[-ENTRIES_KEPT] - 1, draft.since - 1, *in_progress))
    if asset.resource is None:
        draft.edit_machine(str(asset.machine), upkeep=log)
    else:
        draft.edit_resource(asset.resource, upkeep=log)


def folded(draft: Draft, asset: Asset, log: UpkeepLog, horizon: int) -> UpkeepLog:
    """Drop the log's entries that end by `horizon`, and keep only the counter and the machine that they led to."""
    if horizon <= log.forgotten_until:
        return log
    past = replace(
        log,
        uses=tuple(use for use in log.uses if use.end <= horizon and not use.open),
        services=tuple(service for service in log.services if service.end <= horizon),
    )
    rule = asset.rule(draft.state)
    return UpkeepLog(
        uses=tuple(use for use in log.uses if use.end > horizon or use.open),
        services=log.services[len(past.services) :],
        forgotten_until=horizon,
        counter=None if rule is None else counter_at(rule, past, FOREVER),
        machine=machine_after(past, [use for use in past.uses if use.wear.mounted], FOREVER),
    )


def carry_logs_over(draft: Draft, old: Shop) -> None:
    """Adapt the logs to an edited shop. A counter whose `used` or kind was edited starts again from `used`."""
    state = draft.state
    owners = [(Asset(name), old.machines[name].service) for name in state.machines if name in old.machines]
    owners += ((Asset(resource=name), old.resources[name].service) for name in state.resources if name in old.resources)
    for asset, was in owners:
        log, rule = asset.log(state), asset.rule(state)
        if (rule and (rule.counts, rule.used)) != (was and (was.counts, was.used)):
            log = folded(draft, asset, log, state.now)
            log = replace(log, counter=None, services=log.services if rule else ())
        ended = (replace(one, planned=None) if one.end <= state.now else one for one in log.services)
        if (log := replace(log, services=tuple(ended))) != asset.log(state):
            set_log(draft, asset, log)


def free_from(log: UpkeepLog) -> int:
    """Return when the begun work and the services in a log are over, or FOREVER if some of that work is still open."""
    uses = (FOREVER if use.open else use.end for use in log.uses)
    return max([-FOREVER, *uses, *(service.end for service in log.services[-1:])])
