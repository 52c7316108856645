"""Serves the JSON API's schedule, load, downloads and events."""

import asyncio
from collections.abc import Callable
from typing import Any

import msgspec
from msgspec.structs import replace
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from retakt.shop.formats.documents.event_document import split_payload
from retakt.shop.formats.documents.schedule_document import schedule_document
from retakt.shop.formats.documents.values import name_of
from retakt.shop.formats.exports.files import schedule_csv, schedule_xlsx
from retakt.shop.insight.load import Period, load_document, load_of
from retakt.shop.model.limits import MAX_PAYLOAD_BYTES
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ..plant import EventReceipt, Plant
from .access.roles import Role
from .exchange import ORIGIN, attachment, journalled, json_response, latest_schedule, period_of, read_body

_DOWNLOADS = {
    "csv": (schedule_csv, "text/csv"),
    "xlsx": (schedule_xlsx, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}


def _load_document(state: State, schedule: Schedule, period: Period) -> dict[str, Any]:
    return load_document(load_of(state, schedule, period), schedule.timebase)


class Api:
    """Handles the API's routes that need no search."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._writing = asyncio.Lock()

    async def schedule(self, request: Request) -> Response:
        """Answer with the latest schedule, or one machine's part of it."""
        schedule = self._asked_for(request)
        return json_response(await self._written(lambda: msgspec.json.encode(schedule_document(schedule))))

    async def download(self, request: Request) -> Response:
        """Answer with the latest schedule as a spreadsheet file."""
        if (ending := request.path_params["ending"]) not in _DOWNLOADS:
            raise HTTPException(404, f"the schedule can be had as {' or '.join(_DOWNLOADS)}")
        write, media_type = _DOWNLOADS[ending]
        schedule, state = self._asked_for(request), self._plant.state
        headers = attachment(ending, schedule.shop, request.query_params.get("machine"), f"v{schedule.version}")
        return Response(await self._written(lambda: write(schedule, state)), headers=headers, media_type=media_type)

    async def load(
        self, request: Request, write: Callable[[State, Schedule, Period], Any] = _load_document
    ) -> Response:
        """Answer with the work against the capacity, and the stock over time."""
        period, state, schedule = period_of(request), self._plant.state, latest_schedule(self._plant)
        return json_response(await self._written(lambda: msgspec.json.encode(write(state, schedule, period))))

    async def events(self, request: Request) -> Response:
        """Submit the events in the request, and answer once they are in the journal."""
        documents = await asyncio.to_thread(split_payload, await read_body(request, MAX_PAYLOAD_BYTES))
        role: Role = request.scope["role"]
        if role.kind == "planner":
            return await journalled(asyncio.gather(*(self._submit(document, role) for document in documents)))
        objections: list[str] = []

        async def in_turn() -> list[EventReceipt]:
            # One by one, as a start decides whose machine the next report is about.
            return [await self._submit(document, role, objections.append) for document in documents]

        response = await journalled(in_turn())
        response.status_code = 403 if objections else response.status_code
        return response

    async def _submit(
        self, document: Any, role: Role, on_objection: Callable[[str], None] | None = None
    ) -> EventReceipt:
        if not isinstance(document, dict):
            return EventReceipt(None, "rejected", "an event must be an object with a type")
        if on_objection and (objection := await self._objection(document, role)):
            on_objection(objection)
            return EventReceipt(None, "rejected", objection)
        return await self._plant.submit(document, ORIGIN, role=str(role))

    async def _objection(self, document: dict[str, Any], role: Role) -> str | None:
        """Say why the role may not send this. An operator may take back what it has reported, or may report."""
        if document.get("type") != "event_retracted":
            return role.objection(self._plant.state, document)
        event = await self._plant.accepted_event(name_of(document.get("event")) or "")
        if event is None:
            return "there is no such report to take back"
        if event.role == str(role) or role.may_take_back(self._plant.state, event.document or {}):
            return None
        return "an operator may take back only the reports of their own machines"

    async def _written(self, write: Callable[[], bytes]) -> bytes:
        # One at a time: each such thread competes for the interpreter with the repair of a real event.
        async with self._writing:
            return await asyncio.to_thread(write)

    def _asked_for(self, request: Request) -> Schedule:
        schedule = latest_schedule(self._plant)
        if (machine := request.query_params.get("machine")) is None:
            return schedule
        if machine not in self._plant.state.machines:
            raise HTTPException(404, f"there is no machine {machine[:80]!r}")
        queue = tuple(operation for operation in schedule.operations if operation.machine == machine)
        here = {operation.order for operation in queue}
        orders = [outlook for outlook in schedule.orders if outlook["order"] in here]
        violations = tuple(violation for violation in schedule.violations if violation.order in here)
        services = tuple(service for service in schedule.services if service.machine == machine)
        return replace(
            schedule, operations=queue, unscheduled=(), orders=orders, violations=violations, services=services
        )
