"""The processes beside the exchange: one projects and seals, and one serves the viewer.

They are two because the projector holds SQLite's write lock while it saves, and must not then be waiting for
the interpreter behind a viewer's query. Each exits when its pipe closes, which even `kill -9` brings about.
"""

import logging
import multiprocessing
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any

from events.errors import BoxreplayError
from events.support.parallel.workers import interrupts_held
from events.support.terminal import note
from events.support.text import Note
from exchange.live.logbook import output_that_never_waits
from exchange.live.monitoring import Problem
from exchange.live.upkeep import SealNews, TablesNews, ToSeal, project_and_seal

if TYPE_CHECKING:
    from events.support.wiring import Wiring
    from exchange.live.config import Config

_RESTART_S = 5
_LAST_PROJECTION_S = 3
# Tables that lack a command for so long are far behind, and a seal that has not been begun is late.
_LATE_S = 10
_LONGEST_SEAL_S = 600


class Worker:
    def __init__(self, work: Callable[..., None], *arguments: object) -> None:
        self._work, self._arguments = work, arguments
        self._start()

    def _start(self) -> None:
        # Spawned: a fork would share the writer's lock and the clients' sockets, and keep them after a crash.
        context = multiprocessing.get_context("spawn")
        theirs, self._pipe = context.Pipe()
        self._process = context.Process(target=_run, args=(theirs, self._work, self._arguments))
        self._started_s = time.monotonic()
        with interrupts_held():
            self._process.start()
        theirs.close()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def revive(self) -> bool:
        """True if a new process has taken the place of a dead one."""
        if self.alive or time.monotonic() - self._started_s < _RESTART_S:
            return False
        self._pipe.close()
        self._start()
        return True

    def send(self, message: object) -> None:
        with suppress(OSError):
            self._pipe.send(message)

    def news(self) -> Iterator[object]:
        with suppress(OSError, EOFError):
            while self._pipe.poll():
                yield self._pipe.recv()

    def stop(self, wait_s: float = 0) -> None:
        """Gives it this long to finish what it has in hand."""
        self.send(None)
        self._process.join(wait_s)
        self._process.kill()
        self._process.join()
        self._pipe.close()


class Workers:
    """A leader's two. Without `wiring` there are none, and so no projections, seals or viewer.

    A worker that hangs says nothing, so its work is taken to be undone until it says that it is done.
    """

    def __init__(self, config: "Config", location: str, wiring: "Wiring | None", token: str) -> None:
        self._config, self._location, self._wiring, self._token = config, location, wiring, token
        self._running: dict[str, Worker] = {}
        self._listener: socket.socket | None = None
        # When each finished day's seal will be late, and why the last try at it failed.
        self._seal_by_s: dict[str, float] = {}
        self._seal_failures: dict[str, str] = {}
        self._sent: ToSeal | None = None
        self._level_s, self._tables_failure = 0.0, ""

    def seal(self, day: str) -> None:
        self._seal_by_s.setdefault(day, time.monotonic() + _LATE_S)

    def start_projector(self) -> None:
        if self._wiring is not None:
            self._running["projections"] = Worker(project_and_seal, self._location, self._wiring)
            self._sent, self._level_s, self._tables_failure = None, time.monotonic(), ""

    def start_viewer(self, listener: socket.socket) -> None:
        self._listener = listener
        if self._wiring is not None:
            settings = self._config.model_dump(include={"listen", "limits"})
            token = self._token if self._config.viewer_is_guarded else None
            self._running["viewer"] = Worker(view, self._location, self._wiring, listener, settings, token)

    def reconfigure(self, config: "Config") -> None:
        before, self._config, self._sent = self._config, config, None
        if config.seal_key != before.seal_key:
            self._seal_by_s = dict.fromkeys(self._seal_by_s, time.monotonic() + _LATE_S)
        if config.viewer_is_guarded != before.viewer_is_guarded and "viewer" in self._running and self._listener:
            self.stop_viewer()
            self.start_viewer(self._listener)

    def tend(self) -> None:
        if viewer := self._running.get("viewer"):
            viewer.revive()
        if projector := self._running.get("projections"):
            for news in projector.news():
                self._hear(news)
            due, sent = ToSeal(self._config.seal_key, tuple(self._seal_by_s)), self._sent
            if projector.revive() or sent is None or not set(due.days) <= set(sent.days):
                projector.send(due)
                self._sent = due

    def _hear(self, news: object) -> None:
        match news:
            case TablesNews(began_s, failure):
                self._level_s, self._tables_failure = self._level_s if failure else began_s, failure
            case SealNews(day, sealed=True):
                self._seal_by_s.pop(day, None)
                self._seal_failures.pop(day, None)
            case SealNews(day, failure="") if day in self._seal_by_s:
                # Days are sealed one by one, so the others wait for this one.
                self._seal_by_s = dict.fromkeys(self._seal_by_s, time.monotonic() + _LONGEST_SEAL_S)
            case SealNews(day, failure=failure):
                self._seal_failures[day] = failure

    def problems(self) -> Iterator[Problem]:
        now_s, states = time.monotonic(), self.health()
        if "projections" in states:
            down = "its process is down" if states["projections"] == "down" else ""
            for day, by_s in self._seal_by_s.items() if self._config.seal_key else ():
                if (cause := self._seal_failures.get(day, down)) or now_s > by_s:
                    yield Problem("seal", f"{day} is over, but is not sealed", cause)
            if cause := self._tables_failure or down:
                yield Problem("tables", "the SQL tables are falling behind the record", cause)
            elif now_s - self._level_s > _LATE_S:
                yield Problem("tables", f"the SQL tables are more than {_LATE_S} s behind the record")
        if states.get("viewer") == "down":
            yield Problem("viewer", "the viewer's process is down")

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
        # The next time that this server leads, the store says which days lack a seal.
        self._seal_by_s, self._seal_failures = {}, {}

    def health(self) -> dict[str, str]:
        return {name: "running" if worker.alive else "down" for name, worker in self._running.items()}


def _run(pipe: Connection, work: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    inbox: SimpleQueue[object] = SimpleQueue()
    sending = threading.Lock()

    def listen() -> None:
        try:
            while True:
                inbox.put(pipe.recv())
        finally:
            os._exit(0)

    def tell(news: object) -> None:
        with sending, suppress(OSError):
            pipe.send(news)

    # Both may be sent to the whole process group, and are meant for the leader.
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=listen, daemon=True).start()
    with output_that_never_waits():
        logging.basicConfig(format=str(Note("%(message)s", "warning")))
        try:
            work(inbox, tell, *arguments)
        except BoxreplayError as error:
            note(Note(str(error), "warning"))


def view(
    _inbox: SimpleQueue[object],
    _tell: Callable[[object], None],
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
