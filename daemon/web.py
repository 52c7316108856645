"""Runs the HTTP server for /metrics, /healthz and the console."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Iterator
from ipaddress import ip_address

import uvicorn
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import BaseRoute, Mount, Route

from retakt.shop.errors import RetaktError

from .console.access.roles import Role
from .console.app import console_app
from .live_plant import LivePlant
from .monitoring import logs
from .monitoring.metrics import Metrics
from .settings.values import Address


class _Server(uvicorn.Server):
    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # they are the daemon's

    async def on_tick(self, counter: int) -> bool:
        return self.should_exit


@contextlib.asynccontextmanager
async def web_server(
    address: Address, plant: LivePlant, metrics: Metrics, tokens: dict[str, Role], language: str | None
) -> AsyncIterator[str | None]:
    """Serve HTTP for the length of the block. Yield the console's URL, or None if the console is not served."""
    with _listener(address) as listener:
        host, port = listener.getsockname()[:2]
        url = f"http://{Address(host, port)}/"
        console = console_app(plant, tokens=tokens, loopback=ip_address(host).is_loopback, language=language)
        routes = [*_monitoring(plant, metrics), *([Mount("/", console)] if console else [])]
        config = uvicorn.Config(
            Starlette(routes=routes),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        server = _Server(config)
        serving = asyncio.create_task(server.serve([listener]))
        logs.info("serving HTTP", url=url, console="on" if console else "off: beyond loopback it needs a token")
        try:
            yield url if console else None
        finally:
            server.should_exit = server.force_exit = True
            for connection in list(server.server_state.connections):
                connection.transport.close()  # an event stream would never end by itself
            await serving


def _listener(address: Address) -> socket.socket:
    try:
        return socket.create_server(address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        raise RetaktError(f"cannot serve HTTP on {address}: {error}") from None


def _monitoring(plant: LivePlant, metrics: Metrics) -> list[BaseRoute]:
    async def show_metrics(_: Request) -> Response:
        text = await asyncio.to_thread(generate_latest, metrics.registry)
        return Response(text, headers={"content-type": CONTENT_TYPE_LATEST})

    async def show_health(_: Request) -> Response:
        problems = plant.problems
        warnings = {"warnings": plant.warnings} if plant.warnings else {}
        return JSONResponse({"healthy": not problems, "problems": problems, **warnings}, 503 if problems else 200)

    return [Route("/metrics", show_metrics), Route("/healthz", show_health)]
