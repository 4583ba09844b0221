"""The HTTP routes: commands and routed orders behind the token; market data, health and metrics for anyone."""

import asyncio
from collections.abc import Callable

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from events.errors import BoxreplayError, InputError
from events.input.json_text import load_json
from events.input.parse import parse_command
from events.vocabulary.commands import Command
from events.vocabulary.text import to_dict
from events.vocabulary.values import format_price
from exchange.core.state import oldest_first
from exchange.live.config import Limits
from exchange.live.loop import Unavailable
from exchange.live.monitoring import Problems
from exchange.live.node import Node
from exchange.live.venue import NotTrading, Venue
from exchange.live.web import Paced, has_token

_STATUS_CODES: dict[type[Exception], int] = {InputError: 400, NotTrading: 409, Unavailable: 503}


def create_routes(
    node: Node, limits: Limits, token: str, workers: Callable[[], dict[str, str]], problems: Problems
) -> FastAPI:
    # FastAPI's own documentation pages load from a CDN.
    app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)

    def demand_token(request: Request) -> None:
        if not has_token(request.headers, token):
            raise HTTPException(
                401, "this needs the header Authorization: Bearer TOKEN", {"WWW-Authenticate": "Bearer"}
            )

    @app.post("/commands")
    async def commands(request: Request) -> Response:
        demand_token(request)
        command = _command(await _body(request, limits))
        events = await node.ask(lambda venue: venue.operate(command))
        return JSONResponse({"events": [to_dict(event) for event in events]})

    @app.get("/routed")
    async def routed(request: Request) -> Response:
        demand_token(request)
        return JSONResponse({"orders": await node.ask(_routed_orders)})

    @app.get("/market")
    async def market() -> Response:
        if node.role == "standby":
            raise HTTPException(503, "this is a standby; the leader has the market stream")
        if node.status != "ok" or len(node.stream.subscribers) >= limits.subscribers:
            raise HTTPException(503, "no more subscribers can be taken now")
        return StreamingResponse(
            node.stream.subscribe(), media_type="text/event-stream", headers={"Cache-Control": "no-store"}
        )

    @app.get("/health")
    async def health(request: Request) -> Response:
        in_full = has_token(request.headers, token)
        listed = [str(each) if in_full else each.text for each in problems.look()]
        report = node.health() | workers() | {"problems": listed}
        return JSONResponse(report, 200 if report["status"] == "ok" else 503)

    @app.get("/metrics")
    async def metrics() -> Response:
        problems.look()
        return Response(generate_latest(node.metrics.registry), media_type=CONTENT_TYPE_LATEST)

    for kind in (HTTPException, BoxreplayError):
        app.add_exception_handler(kind, _problem)
    app.add_middleware(Paced, token=token, per_second=limits.public_requests_per_second)
    return app


def _routed_orders(venue: Venue) -> list[dict[str, object]]:
    """With the fields of their `order_routed` events."""
    return [
        {
            "order": order.ref,
            "series": order.series,
            "side": order.side,
            "qty": order.leaves,
            "price": format_price(order.filter_price or 0),
            "venue": order.sent_to,
        }
        for order in oldest_first(each for each in venue.state.orders.values() if each.status == "routed")
    ]


async def _body(request: Request, limits: Limits) -> bytes:
    body = b""
    try:
        async with asyncio.timeout(limits.logon_seconds):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.http_body_bytes:
                    raise HTTPException(413, f"the body is over the limit of {limits.http_body_bytes:,} bytes")
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the body did not arrive in time") from None
    return body


def _command(body: bytes) -> Command:
    """`at` may be left out, since the exchange stamps every command itself."""
    try:
        fields = load_json(body.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8") from None
    return parse_command({**fields, "at": "00:00:00"} if isinstance(fields, dict) else fields)  # type: ignore[arg-type]


async def _problem(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    return JSONResponse({"error": str(error)}, _STATUS_CODES.get(type(error), 500))
