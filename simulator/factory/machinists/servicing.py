"""Carries out the services of machines and mounted tools: where the plan has them, and else when they are due."""

from retakt.shop.model.events import Serviced
from retakt.shop.model.schedule import Service
from retakt.shop.model.timebase import FOREVER

from ..jobs import Load
from ..rules.services import Equipment
from ..station import Station
from ..timeline import Process
from ..works import Works
from .policy import DispatchPolicy


class Servicing:
    """Starts services, and reports each at its end."""

    def __init__(self, works: Works, policy: DispatchPolicy) -> None:
        self._works = works
        self._policy = policy
        self._counters = works.rules.counters
        self._tools = [equipment for equipment in self._counters.rules if equipment.resource is not None]
        self._alarms: set[int] = set()

    def machine_service_start(self, station: Station, load: Load) -> int | None:
        """Return when the service that the machine needs before the load can begin, or None if it needs none."""
        if (machine := Equipment(station.id)) not in self._counters.rules:
            return None
        planned = self._policy.planned_service(machine)
        if planned is None and machine not in station.services_due(load):
            return None
        earliest = self._works.now if planned is None else max(planned, self._works.now)
        span = station.hours().span(earliest, self._counters.rules[machine].duration)
        return span[0] if span else FOREVER

    def service_machine(self, station: Station, under_way: Service | None = None) -> Process[None]:
        """Service the machine for its `duration` of working time, or finish a service that has begun."""
        works, machine = self._works, Equipment(station.id)
        began, work = works.now, self._counters.rules[machine].duration
        if under_way:
            began, work = under_way.start, station.hours().worked(works.now, under_way.end)
        station.expected_free = works.now + work
        works.occupy(station, {})
        yield from station.spend(work, (), lambda: False)
        works.vacate(station, {})
        self._finish(machine, began)

    def tools_are_ready(self, station: Station, load: Load) -> bool:
        """Tell whether it is the load's turn with its tools, and they need no service. Start any that they need."""
        if not (names := self._works.rules.tools.needed_by(load)):
            return True
        if not self._policy.may_take_tools(load):
            return False
        if any(self._policy.planned_service(Equipment(resource=name)) is not None for name in names):
            return False
        due = [equipment for equipment in station.services_due(load) if equipment.resource is not None]
        for tool in due:
            self.service_tool(tool)
        return not due

    def start_planned_tool_services(self) -> None:
        """Start the planned services of tools whose time has come, and look again when that of another comes."""
        for tool in self._tools:
            if (start := self._policy.planned_service(tool)) is None:
                continue
            if start <= self._works.now:
                self.service_tool(tool)
            elif start not in self._alarms:
                self._alarms.add(start)
                self._works.timeline.call_at(start, self.start_planned_tool_services)

    def service_tool(self, tool: Equipment, under_way: Service | None = None) -> None:
        """Take the tool away for its `duration`, or until a service that has begun ends, unless something holds it."""
        works, name = self._works, str(tool.resource)
        if not under_way and not works.rules.tools.are_free([name]):
            return
        began, end = works.now, works.now + self._counters.rules[tool].duration
        if under_way:
            began, end = under_way.start, under_way.end

        def finish() -> None:
            self._finish(tool, began)
            works.give_back_tools([name])

        works.rules.tools.take([name])
        works.rules.tools.take_off(name)
        works.timeline.call_at(end, finish)
        works.wake_all()

    def _finish(self, equipment: Equipment, began: int) -> None:
        self._counters.used[equipment] = 0
        self._works.services.append(Service(began, self._works.now, *equipment))
        self._works.report(Serviced, machine=equipment.machine, resource=equipment.resource)
