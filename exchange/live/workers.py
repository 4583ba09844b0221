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

if TYPE_CHECKING:
    from events.wiring import Wiring

_PROJECT_EVERY_S = 0.1
_RETRY_S = 5
_RESTART_S = 5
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

    from events.record.store import open_store
    from exchange.live.config import Limits, Listen
    from exchange.live.web import BehindToken, web_server

    with open_store(location) as store:
        app = wiring.viewer(store)
        guarded = app if token is None else BehindToken(app, token)
        web_server(guarded, Listen(**settings["listen"]), Limits(**settings["limits"])).run([listener])
