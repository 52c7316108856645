"""Decides what each token may do: a viewer looks, an operator also reports, and a planner does everything."""

from collections.abc import Mapping
from typing import Any, Literal

from msgspec import Struct

from retakt.shop.errors import InputError
from retakt.shop.floor.questions import machine_of
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.values import name_of
from retakt.shop.model.rules.tools import last_machine
from retakt.shop.model.state import State

from ...settings.values import ConsoleSettings

RoleKind = Literal["viewer", "operator", "planner"]

_RANKS = ("viewer", "operator", "planner")
_OF_A_MACHINE = ("machine_down", "machine_up", "machine_released", "serviced", "operation_started")
_OF_AN_OPERATION = ("operation_progress", "operation_paused", "operation_finished", "operation_reopened")
REPORTS = (*_OF_A_MACHINE, *_OF_AN_OPERATION)


class Role(Struct, frozen=True):
    """Says what the sender of a request may do, according to their token."""

    kind: RoleKind
    name: str | None = None
    machines: tuple[str, ...] | None = None  # an operator's machines and work centres; None: all

    def __str__(self) -> str:
        return self.kind if self.name is None else f"{self.kind} {self.name}"

    def is_at_least(self, kind: RoleKind) -> bool:
        """Tell whether this role may do all that the given one may."""
        return _RANKS.index(self.kind) >= _RANKS.index(kind)

    def tends(self, state: State, machine: str | None) -> bool:
        """Tell whether it may report for the machine."""
        if self.machines is None or machine in self.machines:
            return self.is_at_least("operator")
        return machine in state.shop.machines and state.shop.machines[machine].centre in self.machines

    def objection(self, state: State, event: Mapping[str, Any]) -> str | None:
        """Say why it may not send this event, if it may not."""
        if self.kind == "planner":
            return None
        if event.get("type") not in REPORTS:
            return f"an operator's token may send only {', '.join(REPORTS)}"
        if any(self.tends(state, machine) for machine in _machines_concerned(state, event)):
            return None
        return f"this token reports only for {', '.join(self.machines or ())}"

    def may_take_back(self, state: State, event: Mapping[str, Any]) -> bool:
        """Say whether an event that someone else has sent is a report of one of this role's machines."""
        if event.get("type") in ("serviced", "machine_released"):
            return self.objection(state, event) is None
        try:
            return event.get("type") in REPORTS and self.tends(state, machine_of(state, parse_event(event, state.shop)))
        except InputError:  # its machine has gone
            return False


PLANNER = Role("planner")


def roles_by_token(settings: ConsoleSettings) -> dict[str, Role]:
    """Read the tokens. With none, whoever reaches the console is its planner."""
    roles: dict[str, Role] = {}
    operators = [(one.token(), Role("operator", one.name, one.machines)) for one in settings.operators]
    for token, role in [(settings.token(), PLANNER), *operators, (settings.viewer_token(), Role("viewer"))]:
        if token in roles:
            raise InputError(f"console: the {role} has the same token as the {roles[token]}; each needs its own")
        if token:
            roles[token] = role
    return roles


def _machines_concerned(state: State, event: Mapping[str, Any]) -> list[str | None]:
    """List the machines whose operators may send a report. For a tool, they are its own and those that may need it."""
    if event["type"] != "serviced" or (tool := name_of(event.get("resource"))) not in state.resources:
        return [name_of(event.get("machine")) if event["type"] in _OF_A_MACHINE else _machine_of(state, event)]
    steps = (step for entry in state.orders.values() for route in entry.order.routes for step in route.steps)
    able = {machine for step in steps if tool in step.needs | step.setup_needs for machine in step.machines}
    return [last_machine(state, tool), *able]


def _machine_of(state: State, event: Mapping[str, Any]) -> str | None:
    """Find the machine on which the event's step has begun, or else is planned."""
    order, step = name_of(event.get("order")) or "", name_of(event.get("step"))
    entry = state.orders.get(order) or state.closed.get(order)
    operations = entry.begun + entry.planned if entry else ()
    return next((operation.machine for operation in operations if operation.step == step), None)
