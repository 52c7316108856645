"""Handles the requests of the Shop page. Edits go into the journal, and the user's own file is never written."""

import asyncio
from collections.abc import Callable
from typing import Any

import msgspec
from msgspec import UNSET, Struct, UnsetType
from msgspec.structs import astuple
from starlette.requests import Request
from starlette.responses import Response

from retakt.shop.errors import InputError
from retakt.shop.floor import advance
from retakt.shop.floor.editing.edits import ShopEdit, edit_shop
from retakt.shop.floor.editing.items import items_of
from retakt.shop.floor.editing.parts import PARTS, parts_of
from retakt.shop.floor.editing.running_shop import running_shop
from retakt.shop.formats.documents.shop_document import shop_document
from retakt.shop.model.state import State

from ...plant import Plant
from ..exchange import ORIGIN, OutdatedError, attachment, journalled, json_response, read_json
from .consequences import basis_of, displaced_work, effect_on_orders, item_changes
from .upload import Upload, differences_of, read_upload

_UPLOAD_BYTES = 32 * 2**20


class _Edit(Struct, forbid_unknown_fields=True):
    section: str
    id: str
    value: dict[str, Any] | None
    seen: dict[str, Any] | UnsetType | None = UNSET
    like: str | None = None


class ShopPage:
    """Shows, edits and downloads the running shop."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._reading = asyncio.Lock()

    async def show(self, _: Request) -> Response:
        """Answer with the shop's items, the parts of its open orders, and which items differ from its file."""
        state = self._plant.state
        items, parts = await asyncio.to_thread(lambda: (items_of(state.shop), parts_of(state)))
        return json_response(
            {
                "name": state.shop.name,
                "timebase": state.shop.timebase,
                "items": {section: list(found.items()) for section, found in items.items()},
                "parts": list(parts.items()),
                "editedParts": [item.id for item in state.edited if item.section == PARTS],
                "edited": [(item.section, item.id) for item in state.edited],
            }
        )

    async def download(self, _: Request) -> Response:
        """Answer with the running shop and its open orders, as a shop file."""
        state, now = self._plant.state, self._plant.now()

        def text() -> bytes:
            return msgspec.json.format(msgspec.json.encode(shop_document(running_shop(advance(state, now)))))

        return json_response(await asyncio.to_thread(text), headers=attachment("json", state.shop.name, "edited"))

    async def edit(self, request: Request) -> Response:
        """Make all the edits in the body, or none.

        A removal that affects more than its own item is refused unless the request has the `basis`, a hash of the
        effects that the user was shown.
        """
        edits = [ShopEdit(*astuple(edit)) for edit in await read_json(request, list[_Edit])]
        removed = {(edit.section, edit.id) for edit in edits if edit.value is None}
        notes: list[str] = []

        def check(state: State) -> None:
            after = edit_shop(state, edits)
            notes[:] = effect_on_orders(state, after)
            others = (
                [lines for key, lines in item_changes(state, after).items() if key not in removed] if removed else []
            )
            lines = [*displaced_work(state, after), *(line for each in others for line in each), *notes]
            if removed and lines and request.query_params.get("basis") != basis_of(lines):
                raise OutdatedError("this changes more than the item", {"differences": lines, "basis": basis_of(lines)})

        saving = self._plant.edit_shop(edits, ORIGIN, str(request.scope["role"]), check=await self._checked(check))
        return await journalled(saving, notes=notes)

    async def upload(self, request: Request) -> Response:
        """Answer with what the uploaded files would change.

        If the request has the `basis` of that answer, apply them.
        """
        upload, state = await read_json(request, Upload, _UPLOAD_BYTES), self._plant.state
        async with self._reading:
            shown, edits, book = await asyncio.to_thread(read_upload, state, upload, self._plant.mapping)
        if edits is None:
            if upload.basis:
                raise InputError(next(iter(shown["faults"]), "answer the questions first"))
            return json_response(shown)
        if not upload.basis:
            return json_response(shown | await asyncio.to_thread(differences_of, state, edits, book))

        def check(state: State) -> None:
            if (found := differences_of(state, edits, book)).get("basis") != upload.basis:
                raise OutdatedError("the shop or its orders have changed, so nothing was applied", shown | found)

        role, checked = str(request.scope["role"]), await self._checked(check)
        return await journalled(self._plant.edit_shop(edits, ORIGIN, role, book=book, check=checked))

    async def _checked(self, check: Callable[[State], None]) -> Callable[[State], None]:
        """Run the check now, and return one that repeats it only if the floor has changed,
        since that holds up events.
        """
        seen = self._plant.state
        await asyncio.to_thread(check, seen)
        return lambda state: None if state.shop is seen.shop and state.serial == seen.serial else check(state)
