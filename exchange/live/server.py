"""Puts the live exchange together: ports, store, loop, HTTP and the workers, from start to clean stop."""

import asyncio
import errno
import gc
import os
import secrets
import signal
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import NamedTuple

from events.errors import BoxreplayError, StoreError
from events.record.keys import read_private_key
from events.record.store import Store, open_store
from events.wiring import Wiring
from exchange.fix.dictionary import shipped_dictionary
from exchange.fix.journal import served_days
from exchange.live.config import DEMO_DATE, Config, Listen
from exchange.live.loop import Loop
from exchange.live.routes import create_routes
from exchange.live.web import web_server
from exchange.live.workers import Worker, project_and_seal, view
from exchange.states.seeking import state_at

USUAL_PORTS = {"fix": 9878, "http": 9879, "viewer": 9880}
_PORT_WAIT_S = 1
_LAST_PROJECTION_S = 3


class Started(NamedTuple):
    """`token` is None if the configuration gave it, and so it need not be shown."""

    ports: dict[str, int]
    store: str
    day: str | None
    token: str | None


class _Workers:
    def __init__(self) -> None:
        self.to_seal: list[str] = []
        self._running: dict[str, Worker] = {}

    def start(
        self, stack: ExitStack, config: Config, location: str, wiring: Wiring, listener: socket.socket, token: str
    ) -> None:
        projector = Worker(project_and_seal, location, wiring, config.seal_key)
        stack.callback(projector.stop, _LAST_PROJECTION_S)
        settings = config.model_dump(include={"listen", "limits"})
        viewer = Worker(view, location, wiring, listener, settings, None if config.listen.is_loopback else token)
        stack.callback(viewer.stop)
        self._running = {"projections": projector, "viewer": viewer}

    def tend(self) -> None:
        for worker in self._running.values():
            worker.revive()
        while self.to_seal and self._running:
            self._running["projections"].send(self.to_seal.pop(0))

    def health(self) -> dict[str, str]:
        return {name: "running" if worker.alive else "down" for name, worker in self._running.items()}


def serve(
    config: Config,
    location: str,
    wiring: Wiring | None,
    on_start: Callable[[Started], None],
    *,
    demo: bool = False,
) -> None:
    """Runs until SIGINT or SIGTERM. Without `wiring` there are no projections, seals or viewer."""
    listen, tls = config.listen, _tls(config.listen)
    if config.seal_key is not None:
        # Better to hear of a bad key now than at the close.
        read_private_key(config.seal_key)
    token = config.token.get_secret_value() if config.token else secrets.token_urlsafe(24)
    with ExitStack() as stack:
        wanted = {"fix": listen.fix_port, "http": listen.http_port, "viewer": listen.viewer_port}
        # Ports that were named first, so that no usual port takes one of them.
        listeners = {
            name: stack.enter_context(_listen(listen.host, name, wanted[name]))
            for name in sorted(wanted, key=lambda name: not wanted[name])
        }
        store = stack.enter_context(open_store(location, "create"))
        if demo:
            _check_room_for_demo(store)
        workers = _Workers()
        loop = Loop(config, store, workers.to_seal.append)
        stack.callback(loop.close)
        if wiring is not None:
            workers.start(stack, config, location, wiring, listeners["viewer"], token)
        ports = {name: each.getsockname()[1] for name, each in listeners.items()}
        started = Started(ports, store.name, loop.position[0], None if config.token else token)

        shipped_dictionary()
        # What exists by now lasts all day, and a full collection that went through it would be felt by clients.
        gc.freeze()
        gc.set_threshold(20_000, 20, 100)
        asyncio.run(_run(config, loop, listeners, tls, token, workers, lambda: on_start(started)))


async def _run(
    config: Config,
    loop: Loop,
    listeners: dict[str, socket.socket],
    tls: ssl.SSLContext | None,
    token: str,
    workers: _Workers,
    on_start: Callable[[], None],
) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, loop.stop)
    web = web_server(create_routes(loop, config.limits, token, workers.health), config.listen, config.limits)
    serving = asyncio.create_task(web.serve([listeners["http"]]))
    chores = [asyncio.create_task(each) for each in (_accept(listeners["fix"], loop, tls), _repeat(workers.tend))]
    on_start()
    try:
        await loop.run()
    finally:
        for chore in chores:
            chore.cancel()
        workers.tend()
        web.should_exit = True
        await serving


async def _repeat(chore: Callable[[], None]) -> None:
    while True:
        chore()
        await asyncio.sleep(0.2)


async def _accept(listener: socket.socket, loop: Loop, tls: ssl.SSLContext | None) -> None:
    listener.setblocking(False)
    while True:
        try:
            accepted, _ = await asyncio.get_running_loop().sock_accept(listener)
        except OSError:
            # Out of file descriptors, or the client has gone already.
            await asyncio.sleep(0.1)
        else:
            loop.admit(accepted, tls)
            await asyncio.sleep(0)


def _listen(host: str, name: str, port: int | None) -> socket.socket:
    family, deadline_s = socket.AF_INET6 if ":" in host else socket.AF_INET, time.monotonic() + _PORT_WAIT_S
    while True:
        try:
            listener = socket.create_server(
                (host, USUAL_PORTS[name] if port is None else port), family=family, backlog=512
            )
        except OSError as error:
            if port is None:
                port = 0
            elif error.errno == errno.EADDRINUSE and time.monotonic() < deadline_s:
                # A server that was killed a moment ago may not have let go yet.
                time.sleep(0.1)
            else:
                cause = os.strerror(error.errno or 0)
                raise BoxreplayError(f"cannot listen on {host} port {port} for {name}: {cause}") from None
        else:
            # Accepted sockets inherit this. Without it an acknowledgement can wait 40 ms for company.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener


def _tls(listen: Listen) -> ssl.SSLContext | None:
    if listen.certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # An empty password, so that an encrypted key is an error and not a prompt.
        context.load_cert_chain(listen.certificate, listen.private_key, password="")
    except OSError as error:
        cause = (
            "they are not a PEM certificate and its unencrypted key"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise BoxreplayError(f"cannot use {listen.certificate} and its key for TLS: {cause}") from None
    return context


def _check_room_for_demo(store: Store) -> None:
    """The demo goes on from its own days. It never adds to one that came from elsewhere."""
    days = store.days()
    if not days or days[-1] in served_days(store):
        return
    closed = state_at(store, days[-1]).closed
    if not closed or days[-1] >= DEMO_DATE.isoformat():
        raise StoreError(
            f"{store.name} holds {days[-1]}, {'a closed' if closed else 'an unfinished'} day that was not traded "
            f"live, and the demo trades on {DEMO_DATE}: name another --store"
        )
