"""The rows of the machines and mounted tools, for blocking, feeds, tools and services."""

from collections.abc import Iterable

import numpy as np

from retakt.shop.model.factory import ServiceRule, Step
from retakt.shop.model.rules.services import counter_after_begun_work, services_under_way
from retakt.shop.model.rules.tools import last_machine
from retakt.shop.model.schedule import Operation
from retakt.shop.model.state import State

from ....problem import CONDITION, COUNTS_PER_UNIT, EQUIPMENT, NEVER, NONE, OPERATIONS, SERVICED, TIME, UNITS, Array
from .blocking import Occupant
from .numbering import RuleNumbering

_COUNTS = {"units": UNITS, "time": TIME, "operations": OPERATIONS}


def has_equipment_rules(state: State, numbering: RuleNumbering) -> bool:
    """Tell whether the shop has a mounted tool, or a machine with `feeds` or a `service`."""
    return bool(numbering.tools) or any(one.service or one.feeds is not None for one in state.shop.machines.values())


def equipment_rows(state: State, numbering: RuleNumbering) -> tuple[Array, Array]:
    """Return `Rules.equipment` and `Rules.feeds`."""
    shop, feeds = state.shop, list[list[bool]]()
    rows = np.zeros(len(shop.machines) + len(numbering.tools), EQUIPMENT)
    rows["limit"], rows["feeds"], rows["resource"] = NEVER, NONE, NONE
    for row, (name, machine) in zip(rows, shop.machines.items(), strict=False):
        row["mounting"] = shop.setup_table(name).default
        _write_service(row, None if machine.unlimited else machine.service)
        if machine.feeds is not None:
            row["feeds"] = len(feeds)
            feeds.append([shop.feeds(name, other) for other in shop.machines])
    for number, (name, resource) in enumerate(shop.resources.items()):
        if resource.mounted:
            rows["resource"][numbering.tools[name]] = number
            _write_service(rows[numbering.tools[name]], resource.service)
    return rows, np.array(feeds, np.bool_).reshape(-1, len(shop.machines))


def _write_service(row: Array, rule: ServiceRule | None) -> None:
    if rule is not None:
        row["limit"], row["service"], row["counts"] = _scaled(rule, rule.limit), rule.duration, _COUNTS[rule.counts]


def _scaled(rule: ServiceRule | None, count: float) -> int:
    return min(NEVER // 2, round(count * (COUNTS_PER_UNIT if rule and rule.counts == "units" else 1)))


def conditions_of(
    state: State,
    numbering: RuleNumbering,
    machines: dict[str, int],
    running: Iterable[tuple[Operation, Step]],
    occupants: Iterable[Occupant],
) -> Array:
    """Return the condition of each machine and tool once the work and the services that have begun are over."""
    shop, rows = state.shop, np.zeros(len(machines) + len(numbering.tools), CONDITION)

    def hold(index: int, until: int) -> None:
        rows["free"][index] = max(rows["free"][index], until - state.now)

    for name, machine in shop.machines.items():
        if machine.service and not machine.unlimited:
            rows["used"][machines[name]] = _scaled(machine.service, counter_after_begun_work(state, machine=name))
    for name, index in numbering.tools.items():
        rows["used"][index] = _scaled(shop.resources[name].service, counter_after_begun_work(state, resource=name))
        place = last_machine(state, name)
        rows["place"][index] = NONE if place is None else machines.get(place, SERVICED)
    for operation, step in running if numbering.tools else ():
        for name in shop.mounted_tools(step):
            hold(numbering.tools[name], operation.end)
    for service in services_under_way(state):
        hold(machines[service.machine] if service.machine else numbering.tools[str(service.resource)], service.end)
    for occupant in occupants:
        hold(machines[occupant.operation.machine], occupant.until)
        rows["place"][machines[occupant.operation.machine]] += len(occupant.releasers)
    return rows
