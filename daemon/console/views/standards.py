"""The routes that show the estimates of true times, and take one over into the routing."""

import asyncio
from typing import Any

from msgspec import Struct
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from retakt.shop.errors import RetaktError
from retakt.shop.floor.editing.run_times import run_time_edit
from retakt.shop.formats.exports.standards import standards_file

from ...journal.archive.estimating import Learned, learn_from
from ...plant import Plant
from ..exchange import ORIGIN, attachment, catch_up, journalled, json_response, read_json

_MEDIA_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_STILL_THE_SAME = 0.02


class _TakeOver(Struct, forbid_unknown_fields=True):
    product: str
    step: str
    machine: str
    ratio: float  # as it was shown


class StandardsRoutes:
    """Each answer reflects all events that were accepted before it was asked for."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._estimating, self._editing = asyncio.Lock(), asyncio.Lock()

    async def standards(self, _: Request) -> Response:
        """Answer with a row for each standard that has been measured."""
        return json_response((await self._learned()).standards)

    async def download(self, request: Request) -> Response:
        """Answer with the same as a table."""
        if (ending := request.path_params["ending"]) not in _MEDIA_TYPES:
            raise HTTPException(404, "the standards come as .csv or .xlsx")
        standards, shop = (await self._learned()).standards, self._plant.state.shop
        data = await asyncio.to_thread(standards_file, standards, shop.timebase.time_unit, f".{ending}")
        return Response(data, media_type=_MEDIA_TYPES[ending], headers=attachment(ending, shop.name, "standards"))

    async def page(self, request: Request) -> Response:
        """Answer with all that the page shows."""
        learned, plant = await self._learned(), self._plant
        return json_response(
            {
                "shop": plant.state.shop.name,
                "timebase": plant.state.shop.timebase,
                "now": plant.now(),
                "learning": plant.learning,
                "mayEdit": request.scope["role"].is_at_least("planner"),
                "standards": learned.standards,
                "failures": learned.failures,
                "trackRecord": plant.forecast.track_record._asdict(),
            }
        )

    async def take_over(self, request: Request) -> Response:
        """Write an estimate into the running shop's routing, unless it is no longer the one that was shown."""
        asked = await read_json(request, _TakeOver)
        async with self._editing:
            found = _row_for(asked, (await self._learned()).standards)
            edit = run_time_edit(
                self._plant.state, asked.product, found["route"], asked.step, asked.machine, **found["estimate"]
            )
            saving = self._plant.edit_shop([edit], ORIGIN, str(request.scope["role"]))
            return await journalled(saving, standard=found["estimate"])

    async def _learned(self) -> Learned:
        if self._plant.learning == "off":
            raise HTTPException(404, "nothing is estimated, since the setting `learning` is off")
        async with self._estimating:
            await catch_up(self._plant)
            try:
                return await learn_from(self._plant.journal_path, self._plant.now())
            except RetaktError as error:
                raise HTTPException(500, str(error)) from None


def _row_for(asked: _TakeOver, standards: list[dict[str, Any]]) -> dict[str, Any]:
    key = asked.product, asked.step, asked.machine
    found = next((one for one in standards if (one["product"], one["step"], one["machine"]) == key), None)
    if found is None or found["estimate"] is None:
        raise HTTPException(404, "no routing in use has an estimate for that product, step and machine")
    if not abs(asked.ratio / found["ratio"] - 1) <= _STILL_THE_SAME:
        raise HTTPException(409, f"the ratio is now {found['ratio']}, so nothing was changed")
    return found
