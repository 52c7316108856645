"""Keeps open pages up to date. A stream tells a page that something has changed, and the page then fetches it."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from ...plant import Plant
from ..exchange import json_response, latest_schedule
from .board import board
from .station import station

_HEARTBEAT_SECONDS = 5
_HEARTBEAT_SECONDS_IN_TROUBLE = 0.5  # no event or schedule marks the end of a trouble
_LEAST_SECONDS_APART = 0.3


class LivePages:
    """Handles the requests with which open pages follow the plan."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._making = asyncio.Lock()
        self._made: tuple[dict[str, int | None], bytes] = {}, b""

    async def board(self, _: Request) -> Response:
        """Answer with the data of the planner's page. It is built once for each change, however many pages are open."""
        plant = self._plant
        async with self._making:
            if (stamp := self._stamp()) != self._made[0]:
                parts = plant.state, latest_schedule(plant), plant.previous, list(plant.feed), plant.clock
                self._made = stamp, await asyncio.to_thread(lambda: msgspec.json.encode(board(*parts)))
            return json_response(self._made[1])

    async def station(self, request: Request) -> Response:
        """Answer with the data of the operator's page, by default for the first machine that
        the token may report for.
        """
        plant, role = self._plant, request.scope["role"]
        state = plant.state
        machines = [name for name in state.shop.machines if role.tends(state, name)]
        name = request.query_params.get("machine") or next(iter(machines), "")
        if name not in machines:
            raise HTTPException(404, f"this token reports for no machine {name[:80]!r}")
        shown = await asyncio.to_thread(station, state, plant.now(), name)
        return json_response(shown | {"machines": machines, "clock": plant.clock, "reasons": plant.stop_reasons})

    async def stream(self, request: Request) -> Response:
        """Answer with a stream of server-sent events, one for each change and a heartbeat in between."""
        signed_in = any(name.startswith("retakt-") for name in request.cookies)
        news = self._news({"role": request.scope["role"], "signedIn": signed_in})
        return StreamingResponse(news, media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})

    async def _news(self, viewer: dict[str, Any]) -> AsyncIterator[bytes]:
        while True:
            stamp = self._stamp()
            trouble = {"problems": self._plant.problems, "warnings": self._plant.warnings}
            news = {**stamp, "seconds": self._plant.now(), **trouble, **viewer}
            yield b"data: %s\n\n" % msgspec.json.encode(news)
            await asyncio.sleep(_LEAST_SECONDS_APART)
            if stamp == self._stamp():
                seconds = _HEARTBEAT_SECONDS_IN_TROUBLE if trouble["problems"] else _HEARTBEAT_SECONDS
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(seconds):
                        await self._plant.changed()

    def _stamp(self) -> dict[str, int | None]:
        schedule, feed = self._plant.schedule, self._plant.feed
        return {"version": schedule.version if schedule else None, "events": feed[-1].number if feed else 0}
