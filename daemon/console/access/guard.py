"""Keeps other web sites out of the console and, if tokens are set, everyone who does not know one."""

import hashlib
import hmac
import ipaddress
from collections.abc import Mapping
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..assets import assets, page_text
from ..exchange import read_body, refusal
from .roles import PLANNER, Role

PAGES = ("/", "/machine", "/person", "/operator", "/report", "/shop")
_NEEDED_TO_SIGN_IN = frozenset(
    f"/static/{name}"
    for name in assets()
    if name in ("styles/theme.css", "icon.svg", "common/language.js", "floor/sign-in.js")
    or name.startswith("messages/")
)
_SIGN_IN_BYTES = 8192
_COOKIE_SECONDS = 365 * 86400
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """Lets a request through with its sender's `role` in the scope, or answers it itself."""

    def __init__(self, app: ASGIApp, tokens: Mapping[str, Role], language: str | None) -> None:
        self._app = app
        self._language = language
        self._tokens = {token.encode(): role for token, role in tokens.items()}
        self._cookies = {_cookie(token): role for token, role in self._tokens.items()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass the request on, or refuse it."""
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        try:
            instead = await self._answer_instead(Request(scope, receive))
        except HTTPException as error:
            instead = refusal(error)
        await (instead or self._app)(scope, receive, send_with_headers)

    async def _answer_instead(self, request: Request) -> Response | None:
        _refuse_other_sites(request)
        path = request.scope["path"]
        if not self._tokens:
            _refuse_other_hosts(request)
        elif path in PAGES and request.method == "POST":
            return await self._sign_in(request)
        if path == "/sign-out" and request.method == "POST":
            return self._with_cookie(request, "./", None)
        request.scope["role"] = self._role_of(request) if self._tokens else PLANNER
        if request.scope["role"] or path in _NEEDED_TO_SIGN_IN:
            return None
        if path in PAGES:
            return sign_in_form(language=self._language)
        raise HTTPException(401, "send the token as `Authorization: Bearer TOKEN`", {"WWW-Authenticate": "Bearer"})

    def _role_of(self, request: Request) -> Role | None:
        scheme, _, offered = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self._owner_of(offered.strip().encode("latin-1"))
        for (name, value), role in self._cookies.items():
            if hmac.compare_digest(request.cookies.get(name, "").encode(), value.encode()):
                return role
        return None

    def _owner_of(self, offered: bytes) -> Role | None:
        return next((role for token, role in self._tokens.items() if hmac.compare_digest(offered, token)), None)

    async def _sign_in(self, request: Request) -> Response:
        form = parse_qs((await read_body(request, _SIGN_IN_BYTES)).decode("latin-1"))
        token, path = form.get("token", [""])[0].strip().encode(), request.scope["path"]
        if (role := self._owner_of(token)) is None:
            return sign_in_form("That is not the token.", language=self._language)
        # Relative, so that it also holds below a proxy's prefix.
        path = "/operator" if path == "/" and role.kind == "operator" else path
        query = request.scope["query_string"].decode("latin-1")
        return self._with_cookie(request, f".{path}?{query}".rstrip("?"), token)

    def _with_cookie(self, request: Request, location: str, token: bytes | None) -> Response:
        """Set the cookie of one token and clear the others, so that a browser has one role at a time."""
        response = Response(status_code=303, headers={"Location": location})
        for name, _ in self._cookies:
            if name in request.cookies:
                response.delete_cookie(name)
        if token is not None:
            secure = request.headers.get("origin", "").startswith("https:")
            response.set_cookie(*_cookie(token), _COOKIE_SECONDS, secure=secure, httponly=True)
        return response


def _cookie(token: bytes) -> tuple[str, str]:
    """Derive a cookie's name and value from a token.

    The value is not the token itself. The name differs by token, since daemons on one host share their cookies.
    """
    name, value = (hmac.new(token, purpose, hashlib.sha256).hexdigest() for purpose in (b"name", b"cookie"))
    return f"retakt-{name[:6]}", value


def sign_in_form(reason: str = "", status: int = 401, *, language: str | None) -> Response:
    """Answer with the form that asks for a token. Someone who is signed in already is also led back to the plan."""
    page = page_text("sign-in", language).replace("<!-- refusal -->", reason)
    page = page if status == 401 else page.replace(' id="way-out" hidden', "")
    return HTMLResponse(page, status, {"WWW-Authenticate": "Bearer"})


def _refuse_other_sites(request: Request) -> None:
    """Refuse a request that the browser says another site made. Other sites may only link to our pages."""
    headers = request.headers
    origin = headers.get("origin")
    foreign = origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()
    link = request.method == "GET" and headers.get("sec-fetch-mode") == "navigate"
    if foreign or (headers.get("sec-fetch-site") in ("cross-site", "same-site") and not link):
        raise HTTPException(403, "requests from another web site are refused")


def _refuse_other_hosts(request: Request) -> None:
    """Refuse an unknown host name, since another site can point its own name at 127.0.0.1 (DNS rebinding)."""
    try:
        name = urlsplit(f"//{request.headers.get('host', '')}").hostname or ""
        local = name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        local = False
    if not local:
        raise HTTPException(403, "without a token the console answers only to localhost or a loopback address")
