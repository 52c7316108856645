"""Reading requests and writing answers."""

import asyncio
from collections.abc import Coroutine, Mapping
from typing import Any

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

_BODY_SECONDS = 10


def json_response(document: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    body = document if isinstance(document, bytes) else msgspec.json.encode(document)
    return Response(body, status, headers, media_type="application/json")


def refusal(error: HTTPException) -> Response:
    return json_response({"error": error.detail}, error.status_code, error.headers)


def try_later(status: int, reason: str) -> HTTPException:
    return HTTPException(status, reason, {"Retry-After": "2"})


async def read_body(request: Request, limit: int) -> bytes:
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


async def unless_given_up(request: Request, work: Coroutine[Any, Any, bytes]) -> bytes:
    """Cancels `work` if the connection closes first. The request's body must have been read."""
    working, closing = asyncio.ensure_future(work), asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([working, closing], return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise HTTPException(408, "the request was given up")
        return working.result()
    finally:
        working.cancel()
        closing.cancel()
