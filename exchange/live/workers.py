"""The processes beside the exchange: one projects and seals, and one serves the viewer.

They are two because the projector holds SQLite's write lock while it saves, and must not then be waiting for
the interpreter behind a viewer's query. Each exits when its pipe closes, which even `kill -9` brings about.
"""

import multiprocessing
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from events.cli.terminal import note
from events.errors import BoxreplayError
from events.parallel.interrupts import interrupts_held
from exchange.live.logbook import output_that_never_waits

if TYPE_CHECKING:
    from events.wiring import Wiring
    from exchange.live.config import Config

# Rounds that were further apart would each keep SQLite's lock from trading for longer.
_PROJECT_EVERY_S = 0.1
_RETRY_S = 5
_RESTART_S = 5
_LAST_PROJECTION_S = 3
_FINISH = ""


class Worker:
    def __init__(self, work: Callable[..., None], *arguments: object) -> None:
        self._work, self._arguments = work, arguments
        # Sent again to a process that takes the place of a dead one.
        self._sent: list[str] = []
        self._start()

    def _start(self) -> None:
        # Spawned: a fork would share the writer's lock and the clients' sockets, and keep them after a crash.
        context = multiprocessing.get_context("spawn")
        theirs, self._pipe = context.Pipe(duplex=False)
        self._process = context.Process(target=_run, args=(theirs, self._work, self._arguments))
        self._started_s = time.monotonic()
        with interrupts_held():
            self._process.start()
        theirs.close()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def revive(self) -> None:
        if not self.alive and time.monotonic() - self._started_s > _RESTART_S:
            self._pipe.close()
            self._start()
            for message in self._sent:
                self._write(message)

    def send(self, message: str) -> None:
        self._sent.append(message)
        self._write(message)

    def _write(self, message: str) -> None:
        with suppress(OSError):
            self._pipe.send(message)

    def stop(self, wait_s: float = 0) -> None:
        """Gives it this long to finish what it has in hand."""
        self._write(_FINISH)
        self._process.join(wait_s)
        self._process.kill()
        self._process.join()
        self._pipe.close()


class Workers:
    """A leader's two. Without `wiring` there are none, and so no projections, seals or viewer."""

    def __init__(self, config: "Config", location: str, wiring: "Wiring | None", token: str) -> None:
        self._config, self._location, self._wiring, self._token = config, location, wiring, token
        self.to_seal: list[str] = []
        self._running: dict[str, Worker] = {}

    def start_projector(self) -> None:
        if self._wiring is not None:
            self._running["projections"] = Worker(
                project_and_seal, self._location, self._wiring, self._config.seal_key
            )

    def start_viewer(self, listener: socket.socket) -> None:
        if self._wiring is not None:
            settings = self._config.model_dump(include={"listen", "limits"})
            token = self._token if self._config.viewer_is_guarded else None
            self._running["viewer"] = Worker(view, self._location, self._wiring, listener, settings, token)

    def tend(self) -> None:
        for worker in self._running.values():
            worker.revive()
        while self.to_seal and "projections" in self._running:
            self._running["projections"].send(self.to_seal.pop(0))

    def stop_viewer(self) -> None:
        if viewer := self._running.pop("viewer", None):
            viewer.stop()

    def stop(self, *, finish: bool) -> None:
        """With `finish` the projector has a moment to project the last commands, and to seal."""
        self.stop_viewer()
        if finish:
            self.tend()
        if projector := self._running.pop("projections", None):
            projector.stop(_LAST_PROJECTION_S if finish else 0)

    def health(self) -> dict[str, str]:
        return {name: "running" if worker.alive else "down" for name, worker in self._running.items()}


def _run(pipe: Connection, work: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    inbox: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pipe.recv())
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=listen, daemon=True).start()
    with output_that_never_waits():
        try:
            work(inbox, *arguments)
        except BoxreplayError as error:
            note(f"warning: {error}")


def project_and_seal(inbox: SimpleQueue[str], location: str, wiring: "Wiring", key: Path | None) -> None:
    """Its messages are the days to seal. Work that fails is tried again, and said once."""
    from exchange.live.yielding import YieldingStore

    unsealed: list[str] = []
    said: set[str] = set()
    wait_s, message = 0.0, None
    with YieldingStore(location) as store:
        while message != _FINISH:
            try:
                message = inbox.get(timeout=wait_s)
            except Empty:
                message = None
            unsealed += [message] if message else []
            try:
                while unsealed and key is not None:
                    _seal(location, unsealed[0], key)
                    del unsealed[0]
                wiring.catch_up(store)
                wait_s = _PROJECT_EVERY_S
            except BoxreplayError as error:
                wait_s = _RETRY_S
                if str(error) not in said:
                    said.add(str(error))
                    note(f"warning: projections and seals are held up: {error}")


def _seal(location: str, day: str, key: Path) -> None:
    from events.record.store import open_store
    from exchange.evidence.sealing import NotVerified, seal_day

    with open_store(location, "write") as store:
        try:
            if not store.is_sealed(day):
                note(f"sealed {day} with the key {seal_day(store, day, key).fingerprint}")
        except NotVerified as error:
            note(f"warning: not sealed: {error}")


def view(
    _: SimpleQueue[str],
    location: str,
    wiring: "Wiring",
    listener: socket.socket,
    settings: dict[str, Any],
    token: str | None,
) -> None:
    # Until somebody looks, it costs the exchange nothing.
    select.select([listener], [], [])
    os.nice(10)

    import asyncio

    from events.record.store import open_store
    from exchange.live.config import Limits, Listen
    from exchange.live.web import BehindToken, WebServer

    with open_store(location) as store:
        app = wiring.viewer(store)
        guarded = app if token is None else BehindToken(app, token)
        server = WebServer(guarded, Listen(**settings["listen"]), Limits(**settings["limits"]), token)
        asyncio.run(server.serve_alone(listener))
