"""The console's routes. Those below /api are documented and fixed; those below /console are the pages' own."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from retakt.shop.errors import InputError

from ..plant import Plant
from .access.guard import PAGES, Guard, sign_in_form
from .access.roles import Role, RoleKind
from .api import Api
from .assets import MEDIA_TYPES, assets, page_text
from .editing.routes import ShopPage
from .exchange import OutdatedError, json_response, refusal
from .views.history import HistoryRoutes
from .views.live import LivePages
from .views.load import shown_load
from .what_if.preview import preview_board, preview_document
from .what_if.routes import WhatIfRoutes

Endpoint = Callable[[Request], Awaitable[Response]]


def console_app(
    plant: Plant, *, tokens: Mapping[str, Role], loopback: bool, language: str | None = None
) -> ASGIApp | None:
    """Build the console's application.

    Return None if it would listen beyond loopback without a token, since anyone on the network could stop a machine.
    """
    if not tokens and not loopback:
        return None
    routes = [
        Route(path, partial(_for_role, role, endpoint), methods=[method])
        for method, path, role, endpoint in route_table(plant)
    ]
    routes.append(Route("/static/{name:path}", _static))
    refused = (HTTPException, InputError, OutdatedError)
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys(refused, _refuse))
    app.state.language = language
    return Guard(app, tokens, language)


def route_table(plant: Plant) -> list[tuple[str, str, RoleKind, Endpoint]]:
    """List the routes, each with the lowest role that may use it."""
    api, live, what_ifs, shop = Api(plant), LivePages(plant), WhatIfRoutes(plant), ShopPage(plant)
    history = HistoryRoutes(plant)
    return [
        ("GET", "/", "viewer", partial(_page, "console")),
        ("GET", "/machine", "viewer", partial(_page, "machine")),
        ("GET", "/person", "viewer", partial(_page, "person")),
        ("GET", "/operator", "operator", partial(_page, "operator")),
        ("GET", "/shop", "planner", partial(_page, "shop")),
        ("GET", "/report", "viewer", partial(_page, "report")),
        ("GET", "/api/report", "viewer", history.report),
        ("GET", "/api/completed", "viewer", history.completed),
        ("GET", "/api/schedule", "viewer", api.schedule),
        ("GET", "/api/schedule.{ending}", "viewer", api.download),
        ("GET", "/api/load", "viewer", api.load),
        ("GET", "/api/shop", "planner", shop.download),
        ("POST", "/api/events", "operator", api.events),
        ("POST", "/api/what-if", "planner", partial(what_ifs.answer, write=preview_document)),
        ("POST", "/api/advice", "planner", what_ifs.advice),
        ("POST", "/api/apply", "planner", partial(what_ifs.apply, write=preview_document)),
        ("GET", "/console/board", "viewer", live.board),
        ("GET", "/console/stream", "viewer", live.stream),
        ("GET", "/console/load", "viewer", partial(api.load, write=shown_load)),
        ("GET", "/console/station", "operator", live.station),
        ("POST", "/console/what-if", "planner", partial(what_ifs.answer, write=preview_board)),
        ("GET", "/console/preview/{id}", "planner", what_ifs.show),
        ("GET", "/console/preview/{id}/load", "planner", what_ifs.load),
        ("POST", "/console/apply", "planner", partial(what_ifs.apply, write=preview_board)),
        ("GET", "/console/shop", "planner", shop.show),
        ("POST", "/console/edit", "planner", shop.edit),
        ("POST", "/console/upload", "planner", shop.upload),
    ]


async def _for_role(least: RoleKind, endpoint: Endpoint, request: Request) -> Response:
    role: Role = request.scope["role"]
    if not role.is_at_least(least):
        if request.scope["path"] in PAGES:
            return sign_in_form("This page needs another token.", 403, language=request.app.state.language)
        raise HTTPException(403, f"this needs the token of {'an' if least == 'operator' else 'the'} {least}")
    return await endpoint(request)


async def _page(name: str, request: Request) -> Response:
    return HTMLResponse(page_text(name, request.app.state.language))


async def _static(request: Request) -> Response:
    name = request.path_params["name"]
    media_type = MEDIA_TYPES.get(name.rpartition(".")[2])
    if media_type is None or name not in assets():
        raise HTTPException(404)
    return Response(assets()[name], media_type=media_type)


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, OutdatedError):
        return json_response({"error": str(error), **error.shown}, 409)
    return refusal(error if isinstance(error, HTTPException) else HTTPException(422, str(error)))
