"""The counters by which machines and mounted tools are serviced."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..factory import Machine, ServiceRule
from ..schedule import Service
from ..state import LoggedUse, State, UpkeepLog
from ..timebase import FOREVER

_DIGITS = 9


class Asset(NamedTuple):
    """A machine, or else a mounted tool."""

    machine: str | None = None
    resource: str | None = None

    def __str__(self) -> str:
        return f"machine {self.machine!r}" if self.resource is None else f"resource {self.resource!r}"

    def rule(self, state: State) -> ServiceRule | None:
        """Give its `service` in the shop file."""
        if self.resource is not None:
            return state.shop.resources[self.resource].service
        return machine_rule(state.shop.machines[str(self.machine)])

    def log(self, state: State) -> UpkeepLog:
        """Give its recent uses and services."""
        return (state.machines[str(self.machine)] if self.resource is None else state.resources[self.resource]).upkeep


def machine_rule(machine: Machine) -> ServiceRule | None:
    """Give a machine's `service`. An unlimited machine never stops for one."""
    return None if machine.unlimited else machine.service


def serviced_assets(state: State) -> Iterator[Asset]:
    """List the machines and tools that have a `service`."""
    yield from (Asset(machine=name) for name, machine in state.shop.machines.items() if machine_rule(machine))
    yield from (Asset(resource=name) for name, resource in state.shop.resources.items() if resource.service)


def counter_after_begun_work(state: State, machine: str | None = None, resource: str | None = None) -> float:
    """Return where the counter will stand when the running work and any service under way are done."""
    asset = Asset(machine, resource)
    rule = asset.rule(state)
    return 0 if rule is None else counter_at(rule, asset.log(state), FOREVER)


def services_under_way(state: State) -> list[Service]:
    """List the services that have begun and are not over, in the order of time."""
    found = (
        Service(service.start, service.end, *asset)
        for asset in serviced_assets(state)
        for service in asset.log(state).services
        if service.end > state.now
    )
    return sorted(found, key=lambda service: (service.start, service.end))


def counter_at(rule: ServiceRule, log: UpkeepLog, instant: int) -> float:
    """Give the counter after the uses and services that end by that instant."""
    serviced = max((service.end for service in log.services if service.end <= instant), default=None)
    uses = [use for use in log.uses if use.end <= instant and use.wear.start is not None]
    if serviced is None:
        before = rule.used if log.counter is None else log.counter
        return round(before + _total(rule, uses, -FOREVER), _DIGITS)
    later = (use for use in uses if use.open or use.end > serviced or use.wear.start == serviced)
    return round(_total(rule, later, serviced), _DIGITS)


def _total(rule: ServiceRule, uses: Iterable[LoggedUse], since: int) -> float:
    """Add up what these uses count from that instant on. A batch counts once, unless units are counted."""
    runs: dict[object, float] = {}
    for use in uses:
        amount, start = rule.use(use.wear.units, use.wear.seconds), use.wear.start or 0
        if start < since and rule.counts != "operations":
            amount *= max(use.end - since, 0) / max(use.end - start, 1)
        run = use.machine, use.begin, use.key if use.batch is None or rule.counts == "units" else use.batch
        runs[run] = max(amount, runs.get(run, 0))
    return sum(runs.values())
