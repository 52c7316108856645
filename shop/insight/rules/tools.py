"""Finds why a step cannot have its tool: another machine has it, or it is being serviced or maintained."""

from collections.abc import Sequence
from functools import cached_property

from ...model.factory import Step
from ...model.rules.tools import outages
from ...model.schedule import Service
from ..columns import Columns
from ..holds import Hold, resource_holds
from ..obstacles import Details, Obstacle, Stage, orders_during, span_array
from .services import tool_services


class ToolObstacles:
    """Lists the obstacles that come from tools, and works each out once."""

    def __init__(self, columns: Columns, services: Sequence[Service]) -> None:
        self._columns, self._services = columns, services
        self._known: dict[str, list[Obstacle]] = {}

    @staticmethod
    def apply_to(columns: Columns) -> bool:
        """Tell whether the shop has a mounted tool, or a resource with maintenance."""
        state = columns.state
        return any(resource.mounted or outages(state, name) for name, resource in state.shop.resources.items())

    def __call__(self, step: Step, stage: Stage, has_setup: bool) -> list[Obstacle]:
        """List a step's obstacles. Once its setup has begun it has its tools, and only maintenance stops it."""
        found = []
        for name in step.needs | step.setup_needs:
            maintenance, *others = self._known.get(name) or self._known.setdefault(name, self._of_resource(name))
            if stage == Stage.BEFORE_SETUP:
                found += [maintenance, *others]
            elif name in (step.setup_needs if stage == Stage.IN_SETUP else step.needs):
                found.append(maintenance)
        return found

    def _of_resource(self, name: str) -> list[Obstacle]:
        state, now = self._columns.state, self._columns.now
        maintenance = Obstacle("maintenance", span_array(outages(state, name), now), lambda *_: {"resource": name})
        if not state.shop.resources[name].mounted:
            return [maintenance]
        holds = sorted(self._holds[name])
        held = span_array([(hold.begin, hold.end) for hold in holds], now)
        holders = orders_during(held, [hold.order for hold in holds])

        def held_by(order: str, begin: int, end: int) -> Details:
            return {"resource": name, "orders": holders(order, begin, end)}

        serviced = tool_services(self._services, name, now)
        service = Obstacle("maintenance", serviced, lambda *_: {"resource": name, "service": True})
        return [maintenance, service, Obstacle("resource", held, held_by)]

    @cached_property
    def _holds(self) -> dict[str, list[Hold]]:
        columns = self._columns
        return resource_holds(columns.state, zip(columns.operations, columns.steps, strict=True))
