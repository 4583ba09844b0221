"""The HTTP routes: the operator's behind the token; market data, health and metrics for anyone."""

import asyncio
from collections.abc import Callable
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, StreamingResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from events.errors import BoxreplayError, InputError
from events.input.json_text import load_json
from events.input.parse import parse_command
from events.input.spelling import parse_date, parse_time, split_date
from events.vocabulary.commands import Command
from events.vocabulary.events import Event
from events.vocabulary.text import to_dict
from events.vocabulary.values import DAY_NS, format_price, format_time
from exchange.core.state import oldest_first
from exchange.live.clock import date_of, midnight
from exchange.live.config import Limits
from exchange.live.fence import Fences, Steps, Unsettled
from exchange.live.loop import Unavailable
from exchange.live.monitoring import Problems
from exchange.live.node import Node
from exchange.live.venue import NotTrading, Venue
from exchange.live.web import Paced, has_token

_STATUS_CODES: dict[type[Exception], int] = {InputError: 400, NotTrading: 409, Unavailable: 503, Unsettled: 504}
_AT_IGNORED = "`at` was ignored: the exchange gives each command its own time, which the events show"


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
        fields = await _json(request, limits)
        command = parse_command({**fields, "at": "00:00:00"} if isinstance(fields, dict) else fields)
        at = fields.get("at")
        if node.speed:
            # Programs that send an `at` have always had their commands applied, so it cannot be refused.
            events = await node.leader().ask(lambda venue: venue.operate(command))
            warnings = [] if at is None else [_AT_IGNORED]
        else:
            events, warnings = await node.leader().ask_fenced(lambda fences: _operate(fences, command, at))
        answer = {"events": [to_dict(event) for event in events]}
        return JSONResponse({**answer, "warnings": warnings} if warnings else answer)

    @app.post("/clock")
    async def clock(request: Request) -> Response:
        demand_token(request)
        if node.speed:
            raise HTTPException(409, "this clock runs by itself; start the server with --clock held")
        fields = await _json(request, limits)
        if not isinstance(fields, dict) or fields.keys() - {"to"}:
            raise InputError('expected a body such as {"to": "10:05:00"}')
        return JSONResponse(await node.leader().ask_fenced(lambda fences: _advance(fences, fields.get("to"))))

    @app.get("/routed")
    async def routed(request: Request) -> Response:
        demand_token(request)
        return JSONResponse({"orders": await node.leader().ask(_routed_orders)})

    @app.get("/market")
    async def market(request: Request) -> Response:
        if node.role == "standby":
            raise HTTPException(503, "this is a standby; the leader has the market stream")
        if node.status != "ok" or len(node.stream.subscribers) >= limits.subscribers:
            raise HTTPException(503, "no more subscribers can be taken now")
        stream = node.stream.subscribe(depth="depth" in request.query_params)
        return StreamingResponse(stream, media_type="text/event-stream", headers={"Cache-Control": "no-store"})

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


def _instant(given: object, now: int, field: str) -> int:
    """A time of the clock's own date, or a date and a time. None is the present."""
    day, time = split_date(given)
    try:
        return (
            now if given is None else midnight(date_of(now) if day is None else parse_date(day)) + parse_time(time)
        )
    except InputError as error:
        raise InputError(error.cause, field=field) from None


def _advance(fences: Fences, to: object) -> Steps[dict[str, object]]:
    venue = fences.venue
    target = _instant(to, venue.clock.now(), "to")
    yield from fences.advance(target)
    day, seq = venue.state.date.isoformat(), venue.state.seq
    return {"day": day, "at": format_time(target % DAY_NS), "seq": seq, "chain_hash": venue.chain_hash}


def _operate(fences: Fences, command: Command, at: object) -> Steps[tuple[list[Event], list[str]]]:
    now = fences.venue.clock.now()
    if _instant(at, now, "at") != now:
        cause = f"the clock is held at {format_time(now % DAY_NS)}, and only POST /clock moves it"
        raise InputError(cause, field="at")
    return (yield from fences.operate(command))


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


async def _json(request: Request, limits: Limits) -> Any:
    body = b""
    try:
        async with asyncio.timeout(limits.logon_seconds):
            async for chunk in request.stream():
                body += chunk
                if len(body) > limits.http_body_bytes:
                    raise HTTPException(413, f"the body is over the limit of {limits.http_body_bytes:,} bytes")
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "the body did not arrive in time") from None
    try:
        return load_json(body.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8") from None


async def _problem(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    return JSONResponse({"error": str(error)}, _STATUS_CODES.get(type(error), 500))
