"""Serving HTTP with limits, and checking the token. The operator's routes and the viewer both use these."""

import asyncio
import binascii
import socket
from base64 import b64decode
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

import uvicorn
from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from exchange.fix.gateway import same_secret
from exchange.live.config import Limits, Listen
from exchange.live.ports import accept

_LONGEST_WAIT_S = 2


def has_token(headers: Headers, token: str, *, basic: bool = False) -> bool:
    """A bearer token. With `basic` it may be the password that a browser asks its user for."""
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if basic and scheme.lower() == "basic":
        try:
            return same_secret(b64decode(credentials.encode("latin-1")).partition(b":")[2], token)
        except binascii.Error:
            return False
    return scheme.lower() == "bearer" and same_secret(credentials.strip().encode("latin-1"), token)


class BehindToken:
    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            if not has_token(Headers(scope=scope), self._token, basic=True):
                challenge = {"WWW-Authenticate": 'Basic realm="boxreplay"'}
                await JSONResponse({"error": "the viewer needs the token"}, 401, challenge)(scope, receive, send)
                return
            # The viewer keeps strangers out by answering only to localhost. Here the token does that.
            others = [header for header in scope["headers"] if header[0] != b"host"]
            scope = {**scope, "headers": [*others, (b"host", b"localhost")]}
        await self._app(scope, receive, send)


class Paced:
    """Makes requests without the token queue, since they share the trading process and anyone can send them."""

    def __init__(self, app: ASGIApp, token: str, per_second: int) -> None:
        self._app, self._token, self._interval_s = app, token, 1 / per_second
        self._next_s = 0.0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not has_token(Headers(scope=scope), self._token):
            now_s = asyncio.get_running_loop().time()
            turn_s = max(now_s, self._next_s)
            if turn_s - now_s > _LONGEST_WAIT_S:
                await JSONResponse({"error": "too many requests"}, 429, {"Connection": "close"})(
                    scope, receive, send
                )
                return
            self._next_s = turn_s + self._interval_s
            await asyncio.sleep(turn_s - now_s)
        await self._app(scope, receive, send)


class _Connection(H11Protocol):
    """uvicorn sets no deadline for a request's headers, nor for a client that stops reading."""

    patience_s: float

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._watch(None)

    @property
    def idle(self) -> bool:
        return self.cycle is None or self.cycle.response_complete

    def _watch(self, stuck_before: object) -> None:
        stuck = (self.cycle, self.idle) if self.idle or self.flow.write_paused else None
        if stuck is not None and stuck == stuck_before:
            self.transport.abort()
        elif self in self.connections:
            self.loop.call_later(self.patience_s, self._watch, stuck)


class _Claim(IntEnum):
    """How good a socket's claim to its place is. When all are taken, the oldest of the weakest gives way."""

    STRANGER = 0
    IDLE_OPERATOR = 1
    SUBSCRIBER = 2
    BUSY_OPERATOR = 3


class WebServer(uvicorn.Server):
    """uvicorn, but handed its sockets one by one, so that they count from before any TLS handshake."""

    def __init__(self, app: ASGIApp, listen: Listen, limits: Limits, token: str | None) -> None:
        config = uvicorn.Config(
            app, ws="none", log_config=None, log_level="error", access_log=False, server_header=False,
            proxy_headers=False, timeout_graceful_shutdown=1, ssl_certfile=listen.certificate,
            ssl_keyfile=listen.private_key,
        )  # fmt: skip
        super().__init__(config)
        self._limits, self._token = limits, token
        # Oldest first, each with the task that sets it up.
        self._open: dict[_Connection, asyncio.Task[object]] = {}
        self._ready = asyncio.Event()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The exchange decides when to stop."""
        yield

    async def main_loop(self) -> None:
        self._ready.set()
        await super().main_loop()

    async def answer(self, listener: socket.socket) -> None:
        """Takes a port's connections until it is cancelled. `serve([])` must be running."""
        await self._ready.wait()
        await accept(listener, self._admit)

    def _admit(self, accepted: socket.socket, _: str) -> None:
        if not self._make_room():
            accepted.close()
            return
        connection = _Connection(self.config, self.server_state, self.lifespan.state)
        connection.patience_s = patience_s = self._limits.logon_seconds

        async def connect() -> None:
            with suppress(OSError):
                await asyncio.get_running_loop().connect_accepted_socket(
                    lambda: connection, accepted, ssl=self.config.ssl,
                    ssl_handshake_timeout=patience_s if self.config.ssl else None,
                )  # fmt: skip

        self._open[connection] = asyncio.create_task(connect())

    def _make_room(self) -> bool:
        live = self.server_state.connections
        self._open = {each: task for each, task in self._open.items() if each in live or not task.done()}
        if len(self._open) < self._limits.http_connections:
            return True
        weakest = min(self._open, key=self._claim)
        if self._claim(weakest) is _Claim.BUSY_OPERATOR:
            return False
        self._open.pop(weakest).cancel()
        if weakest in live:
            weakest.transport.abort()
        return True

    def _claim(self, connection: _Connection) -> _Claim:
        cycle = connection.cycle
        if cycle is None:
            return _Claim.STRANGER
        if self._token and has_token(Headers(raw=list(cycle.scope["headers"])), self._token, basic=True):
            return _Claim.IDLE_OPERATOR if connection.idle else _Claim.BUSY_OPERATOR
        streaming = cycle.response_started and not connection.idle and not connection.flow.write_paused
        return _Claim.SUBSCRIBER if streaming else _Claim.STRANGER

    async def serve_alone(self, listener: socket.socket) -> None:
        await asyncio.gather(self.serve([]), self.answer(listener))
