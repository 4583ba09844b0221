"""The viewer as an ASGI application."""

import re
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse, RedirectResponse
from pydantic import BaseModel
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from events.errors import BoxreplayError, InputError, NotFound
from events.record.days import Days
from events.support.wiring import Wiring
from projections.viewer.answers import Desk, Viewer
from projections.viewer.background import RequestsFirst
from projections.viewer.routes import answers, days, leads, lists, market
from projections.viewer.routes.common import check_parameters

_STATIC = Path(__file__).parent / "static"
# Named here, since some systems register another type for scripts, and browsers then refuse them.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_VIEWS = (
    "market", "tape", "pips", "pip", "blocks", "gdos", "strategies", "order", "connections", "reports", "alerts",
    "audit", "evidence",
)  # fmt: skip


class Problem(BaseModel):
    error: str


def create_app(held: Days, wiring: Wiring, trusted: Collection[str] = (), desk: Desk | None = None) -> FastAPI:
    """The store may be empty, growing or read-only, and must stay open for as long as the application runs.

    With `trusted`, which has the fingerprints of keys, a day verifies only if one of them sealed it.
    """
    viewer = Viewer(held, wiring, trusted, desk or Desk())

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            viewer.close()

    # FastAPI's own documentation pages load from a CDN.
    app = FastAPI(title="boxreplay viewer", version="1", docs_url=None, redoc_url=None, lifespan=lifespan)
    app.state.viewer = viewer
    problems: dict[int | str, dict[str, Any]] = {"4XX": {"model": Problem, "description": "What is wrong."}}
    can_decide = viewer.desk.reviewer is not None
    routers = [each.router for each in (days, market, lists, answers, leads)] + [leads.deciding] * can_decide
    for router in routers:
        app.include_router(router, prefix="/api", responses=problems, dependencies=[Depends(check_parameters)])
    _add_page(app)
    for kind in (HTTPException, RequestValidationError, BoxreplayError):
        app.add_exception_handler(kind, _problem)
    app.add_middleware(RequestsFirst, background=viewer.background)
    app.add_middleware(Guard, can_decide=can_decide)
    return app


def _add_page(app: FastAPI) -> None:
    assets = {path.name: path for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES}

    @app.get("/static/{name}", include_in_schema=False)
    async def asset(name: str) -> Response:
        if name not in assets:
            raise HTTPException(404)
        return FileResponse(assets[name], media_type=_MEDIA_TYPES[assets[name].suffix])

    @app.get("/", include_in_schema=False)
    @app.get("/alerts", include_in_schema=False)
    @app.get("/referrals", include_in_schema=False)
    @app.get("/reports", include_in_schema=False)
    @app.get("/participant", include_in_schema=False)
    @app.get("/days/{day}", include_in_schema=False)
    @app.get("/days/{day}/{view}", include_in_schema=False)
    async def page(request: Request) -> Response:
        if request.path_params.get("view", "market") not in _VIEWS:
            raise HTTPException(404, f"a day's views are {', '.join(_VIEWS)}")
        return _page()

    @app.get("/favicon.ico", include_in_schema=False)
    async def icon() -> Response:
        return RedirectResponse("/static/icon.svg")


def _page(status: int = 200) -> Response:
    return FileResponse(_STATIC / "index.html", status, media_type="text/html")


async def _problem(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        # The page itself tells a reader that it has no such address.
        if "text/html" in request.headers.get("accept", "") and not request.url.path.startswith("/api/"):
            return _page(error.status_code)
        return JSONResponse({"error": error.detail}, error.status_code)
    if isinstance(error, RequestValidationError):
        faults = [([part for part in e["loc"] if isinstance(part, str)][-1], e["msg"]) for e in error.errors()]
        causes = (f"{name}: {said[:1].lower()}{said[1:]}" for name, said in faults)
        return JSONResponse({"error": "; ".join(causes)}, 400)
    if isinstance(error, NotFound):
        return JSONResponse({"error": str(error)}, 404)
    # What is left is a store that cannot give what was asked, such as a damaged one.
    return JSONResponse({"error": str(error)}, 400 if isinstance(error, InputError) else 409)


# A site that points its own name at 127.0.0.1 still sends that name, which is how it is kept out.
_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?", re.IGNORECASE)
_LARGEST_DECISION = 2**17
_HEADERS = {
    # Trusted Types make the browser itself refuse any string that is assigned as markup.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, can_decide: bool) -> None:
        self.app, self.can_decide = app, can_decide

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = _refusal(scope, self.can_decide) if scope["type"] == "http" else None
        await (refusal or self.app)(scope, receive, send_guarded)


def _refusal(scope: Scope, can_decide: bool) -> JSONResponse | None:
    hosts = Headers(scope=scope).getlist("host")
    if len(hosts) != 1 or not _LOOPBACK.fullmatch(hosts[0]):
        return JSONResponse({"error": "the viewer answers only to localhost, 127.0.0.1 and [::1]"}, 400)
    if scope["method"] == "GET":
        return None
    if can_decide and (scope["method"], scope["path"]) == ("POST", "/api/decisions"):
        return _unsafe_decision(Headers(scope=scope))
    said = (
        "the viewer changes nothing but decisions" if can_decide else "the viewer is read-only: it takes GET only"
    )
    return JSONResponse({"error": said}, 405, {"Allow": "GET"})


def _unsafe_decision(headers: Headers) -> JSONResponse | None:
    """A browser names the site that a POST comes from, and lets no other site send JSON here without leave."""
    own = f"http://{headers['host']}".lower()
    if headers.get("origin", own).lower() != own or headers.get("sec-fetch-site", "same-origin") != "same-origin":
        return JSONResponse({"error": "a decision must come from the viewer's own page"}, 403)
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        return JSONResponse({"error": "a decision is sent as application/json"}, 415)
    if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > _LARGEST_DECISION:
        return JSONResponse(
            {"error": f"a decision states its length, of at most {_LARGEST_DECISION:,} bytes"}, 413
        )
    return None
