"""Lets the occupants of blocked machines move into each other's machines at one instant."""

from collections import Counter

from ..jobs import Load
from ..rules.services import Equipment
from ..station import Station, needs_of
from ..works import Works
from .policy import DispatchPolicy
from .starting import change_over, start_work


def try_to_swap(works: Works, policy: DispatchPolicy, station: Station) -> bool:
    """Start the next loads of this blocked machine and of those that its occupants go to, if all can start now.

    An order whose next step is on the same machine swaps with itself. Tell whether they started.
    """
    loads = _loads_of_a_swap(works, policy, station)
    if not loads or not _can_start_together(works, loads):
        return False
    for machine, load in loads.items():
        works.rules.tools.take(works.rules.tools.needed_by(load))
        change_over(works, machine, load)
        works.timeline.process(start_work(works, machine, load, works.now))
    return True


def _loads_of_a_swap(works: Works, policy: DispatchPolicy, first: Station) -> dict[Station, Load]:
    """Follow every occupant to the blocked machine that is ready for it. Return nothing if one has none."""
    blocking, loads = works.rules.blocking, {first: _ready_load(works, policy, first)}
    waiting = [first] if loads[first] else []
    for station in waiting:
        for occupant in blocking.occupants[station.id]:
            names = (name for _, name in blocking.ways_on(occupant) if occupant.begun.step.blocks == "start")
            for target in (works.stations[name] for name in names if name in blocking.occupants):
                load = loads.get(target) or _ready_load(works, policy, target)
                if any(task.job is occupant.job for task in load):
                    break
            else:
                return {}
            if target not in loads:
                loads[target] = load
                waiting.append(target)
    return loads if waiting else {}


def _ready_load(works: Works, policy: DispatchPolicy, station: Station) -> Load:
    """Return the machine's next load if only its occupants keep that from starting now."""
    load = () if station.down else policy.next_load(station)
    if not load or not station.starts_at_once(load) or policy.planned_service(Equipment(station.id)) is not None:
        return ()
    return load if policy.may_take_tools(load) and station.chance(load) == works.now else ()


def _can_start_together(works: Works, loads: dict[Station, Load]) -> bool:
    rules, tasks = works.rules, tuple(task for load in loads.values() for task in load)
    needs: Counter[str] = Counter()
    for load in loads.values():
        needs.update({**needs_of(load), **dict.fromkeys(rules.tools.needed_by(load), 1)})
    demands = [demand for station, load in loads.items() if (demand := station.demand(load))]
    return (
        len({task.job for task in tasks}) == len(tasks)
        and rules.pool.has(needs)
        and rules.storeroom.covers(tasks)
        and (not demands or rules.staff.can_begin(demands))
    )
