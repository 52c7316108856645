"""Reads HTTP requests and builds responses, for all the console's routes."""

import asyncio
import re
from collections.abc import Awaitable, Coroutine, Mapping, Sequence
from typing import Any, TypeVar, cast

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from retakt.shop.insight.load import PERIODS, Period
from retakt.shop.model.limits import MAX_PAYLOAD_BYTES
from retakt.shop.model.schedule import Schedule

from ..plant import EventReceipt, Plant

Form = TypeVar("Form")

ORIGIN = "http"
_BODY_SECONDS = 10
_JOURNAL_SECONDS = 20


def json_response(document: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """Return a JSON response. A document that is bytes is taken to be JSON already."""
    body = document if isinstance(document, bytes) else msgspec.json.encode(document)
    return Response(body, status, headers, media_type="application/json")


def refusal(error: HTTPException) -> Response:
    """Return an HTTP error as a JSON response with the key `error`."""
    return json_response({"error": error.detail}, error.status_code, error.headers)


def try_later(status: int, reason: str) -> HTTPException:
    """Return an HTTP error that asks the client to repeat the request in a moment."""
    return HTTPException(status, reason, {"Retry-After": "2"})


class OutdatedError(Exception):
    """Raised when an action would no longer do what the user was shown. `shown` is what to show instead."""

    def __init__(self, reason: str, shown: dict[str, Any]) -> None:
        super().__init__(reason)
        self.shown = shown


async def read_body(request: Request, limit: int) -> bytes:
    """Return the request's body. Raise an HTTP error if it is over `limit` bytes or does not arrive in time."""
    too_large = HTTPException(413, f"the body is larger than the limit of {limit:,} bytes")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"the body did not arrive within {_BODY_SECONDS} seconds") from None
    return bytes(body)


async def read_json(request: Request, form: type[Form], limit: int = MAX_PAYLOAD_BYTES) -> Form:
    """Decode the request's body into the given type. An empty body counts as an empty object."""
    try:
        return msgspec.json.decode(await read_body(request, limit) or b"{}", type=form)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise HTTPException(422, f"the body cannot be read: {error}") from None


async def journalled(submitting: Awaitable[Sequence[EventReceipt]], **more: Any) -> Response:
    """Answer with the receipts of events once they are in the journal, and with `more` if all were taken."""
    try:
        async with asyncio.timeout(_JOURNAL_SECONDS):
            receipts = await submitting
    except TimeoutError:
        raise try_later(503, "not in the journal yet, and may still be applied: send the same ids again") from None
    if reasons := [receipt.reason for receipt in receipts if receipt.outcome == "rejected"]:
        return json_response({"error": reasons[0], "receipts": receipts}, 422)
    return json_response({"receipts": receipts, **more})


def attachment(ending: str, *words: str | None) -> dict[str, str]:
    """Return the header that makes a browser save the response under a name made of these words."""
    name = re.sub(r"[^A-Za-z0-9_]+", "-", "-".join(filter(None, words))).strip("-") or "shop"
    return {"Content-Disposition": f'attachment; filename="{name}.{ending}"'}


def period_of(request: Request) -> Period:
    """Read the period that a request for the load asks for."""
    period: Any = request.query_params.get("period", "day")
    if period not in PERIODS:
        raise HTTPException(422, f"period: must be one of {', '.join(PERIODS)}")
    return cast(Period, period)


def latest_schedule(plant: Plant) -> Schedule:
    """Return the latest published schedule, or raise an HTTP error if there is none yet."""
    if (schedule := plant.schedule) is None:
        raise try_later(503, "the first schedule is still being made")
    return schedule


async def unless_given_up(request: Request, work: Coroutine[Any, Any, bytes]) -> bytes:
    """Return the result of `work`, or cancel it if the client disconnects. The request's body must have been read."""
    working, closing = asyncio.ensure_future(work), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([working, closing], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise HTTPException(408, "the request was given up")
        return working.result()
    finally:
        working.cancel()
        closing.cancel()
