"""Puts the live exchange together: ports, store, node, HTTP and the workers, from start to clean stop."""

import asyncio
import datetime
import gc
import logging
import secrets
import signal
import socket
import ssl
import sys
from collections.abc import Callable, Coroutine, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from events.errors import BoxreplayError, InputError, StoreError
from events.record import schema
from events.record.bundles.seals import read_private_key
from events.record.databases.connecting import Database, Unreachable, is_writable
from events.record.databases.locks import SecondWriter
from events.record.databases.losses import Position
from events.record.store import Store, open_store
from events.support.text import days_in_words
from events.support.wiring import Wiring
from events.vocabulary.values import osi_expiry
from exchange.fix.dictionary import shipped_dictionary
from exchange.fix.journal import served_days
from exchange.live.clock import clock_for, date_of
from exchange.live.config import DEMO_DATE, Config, Listen
from exchange.live.loop import Loop
from exchange.live.monitoring import Problem, Problems
from exchange.live.node import Node, Role
from exchange.live.playing import Play
from exchange.live.ports import Port, accept
from exchange.live.reloading import Reloader
from exchange.live.routes import create_routes
from exchange.live.web import WebServer
from exchange.live.workers import Workers
from exchange.replay.seeking import state_at

log = logging.getLogger("boxreplay")
_TEND_S = 0.2


class Started(NamedTuple):
    """Where a server can be reached. `token` is None if the configuration gave it, and so it need not be shown."""

    ports: dict[str, int]
    store: str
    day: str | None
    token: str | None
    role: Role


def serve(
    config: Config,
    location: str,
    wiring: Wiring | None,
    on_start: Callable[[Started], None],
    *,
    demo: bool = False,
    standby: bool = False,
    reread: Callable[[], Config] | None = None,
    lost_through: Position | None = None,
    speed: float = 1.0,
    play: Play | None = None,
) -> bool:
    """Runs until SIGINT or SIGTERM. Returns False if it ends as `diverged`.

    With `reread`, SIGHUP reloads the configuration.
    `on_start` is called again at each takeover. Without `wiring` there are no projections, seals or viewer.
    """
    hang_ups: list[int] = []
    if reread is not None:
        # A start can take long, and a reload that is asked for meanwhile must not end it.
        signal.signal(signal.SIGHUP, lambda number, _: hang_ups.append(number))
    tls = _tls(config.listen)
    if config.seal_key is not None:
        # Better to hear of a bad key now than at the close.
        read_private_key(config.seal_key)
    if play is None:
        _check_something_to_trade(config, location)
    token = config.token.get_secret_value() if config.token else secrets.token_urlsafe(24)
    with ExitStack() as stack:
        doors = _Doors(config.listen, tls)
        stack.callback(doors.close)
        health_port = doors.open_for_standby() if standby else doors.open_for_leader()
        store = stack.enter_context(_open_unmigrated(location, standby=standby))
        if demo:
            _check_room_for_demo(store)
        if play is not None and (held := store.days()):
            raise StoreError(
                f"{store.name} holds {days_in_words(held)}, and a scenario is played into a new store: name "
                "another --store. A recorded day is read from --scenario-store"
            )
        workers = Workers(config, location, wiring, token)
        stack.callback(workers.stop, finish=True)
        try:
            node = Node(
                config, store, workers.seal, standby=standby, lost_through=lost_through, speed=speed, play=play
            )
        except SecondWriter as error:
            raise StoreError(f"{error}. With --standby this server would wait to take its place") from None
        stack.callback(node.close)
        reloader = Reloader(config, reread or (lambda: config), node.reconfigure, workers.reconfigure)
        problems = Problems(
            node.metrics.problems, node.problems, workers.problems, doors.problems, reloader.problems
        )
        routes = create_routes(node, config.limits, token, workers.health, problems)
        web = WebServer(routes, config.listen, config.limits, token)

        async def look_after() -> None:
            if reread is not None:
                asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reloader.asked.set)
            if hang_ups:
                reloader.asked.set()
            await asyncio.gather(reloader.run(), _repeat(problems.look))

        def announce() -> None:
            on_start(
                Started(doors.numbers(), store.name, node.position[0], None if config.token else token, node.role)
            )

        shipped_dictionary()
        # What exists by now lasts all day, and a full collection that went through it would be felt by clients.
        gc.freeze()
        gc.set_threshold(20_000, 20, 100)
        # The thread that commits needs the interpreter for a moment to get to the disk, and should not wait 5 ms.
        sys.setswitchinterval(0.0005)
        asyncio.run(_run(node, doors, web, health_port, workers, announce, look_after))
        return node.divergence is None


class _Doors:
    """The three ports. HTTP is open in either role, and the other two only while this server leads."""

    def __init__(self, listen: Listen, tls: ssl.SSLContext | None) -> None:
        self._host, self.tls = listen.host, tls
        self.fix = Port("fix", listen.host, listen.fix_port)
        self.http = Port("http", listen.host, listen.http_port)
        self.viewer = Port("viewer", listen.host, listen.viewer_port)
        # Where a standby answers, if a leader on the same machine has the HTTP port.
        self.spare: Port | None = None

    def open_for_leader(self) -> socket.socket:
        # Ports that were named first, so that no usual port takes one of them.
        ports = sorted((self.fix, self.http, self.viewer), key=lambda port: not port.wanted)
        return {port: port.open() for port in ports}[self.http]

    def open_for_standby(self) -> socket.socket:
        self.fix.reserve()
        self.viewer.reserve()
        if listener := self.http.open_if_free():
            return listener
        self.spare = Port("http", self._host, 0)
        return self.spare.open()

    def problems(self) -> list[Problem]:
        return [Problem("port", port.trouble) for port in (self.fix, self.http, self.viewer) if port.trouble]

    def numbers(self) -> dict[str, int]:
        http = self.spare if self.spare and not self.http.is_open else self.http
        return {port.name: port.number for port in (self.fix, http, self.viewer)}

    def close(self) -> None:
        for port in (self.fix, self.http, self.viewer, self.spare):
            if port is not None:
                port.close()


async def _run(
    node: Node,
    doors: _Doors,
    web: WebServer,
    health_port: socket.socket,
    workers: Workers,
    announce: Callable[[], None],
    look_after: Callable[[], Coroutine[None, None, None]],
) -> None:
    async def take_fix(loop: Loop) -> None:
        listener = await doors.fix.open_when_free()
        await accept(listener, lambda accepted, address: loop.admit(accepted, address, doors.tls))

    async def take_http() -> None:
        if doors.spare is not None:
            await web.answer(await doors.http.open_when_free())

    async def start_workers() -> None:
        workers.start_projector()
        workers.start_viewer(await doors.viewer.open_when_free())
        while not doors.fix.is_open:
            await asyncio.sleep(_TEND_S)
        announce()

    @contextmanager
    def leading(loop: Loop) -> Iterator[None]:
        chores = [
            asyncio.create_task(each)
            for each in (take_fix(loop), take_http(), start_workers(), _repeat(workers.tend))
        ]
        try:
            yield
        except BaseException:
            workers.stop(finish=False)
            raise
        finally:
            for chore in chores:
                chore.cancel()
            workers.stop_viewer()
            for port in (doors.fix, doors.viewer, *([doors.http] if doors.spare else [])):
                port.close()

    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, node.stop)
    serving, answering = asyncio.create_task(web.serve([])), asyncio.create_task(web.answer(health_port))
    looking_after = asyncio.create_task(look_after())
    if node.role == "standby":
        announce()
    try:
        await node.run(leading)
    finally:
        answering.cancel()
        looking_after.cancel()
        doors.close()
        web.should_exit = True
        await serving


async def _repeat(chore: Callable[[], object]) -> None:
    while True:
        chore()
        await asyncio.sleep(_TEND_S)


def _open_unmigrated(location: str, *, standby: bool) -> Store:
    """A store is migrated only by one who has its lock, and so never under a leader of an older release."""
    try:
        with open_store(location) as store:
            could_write = _could_write(store)
    except StoreError as error:
        # A standby never makes a store, lest a mistyped one give two leaders.
        if standby or isinstance(error, Unreachable):
            raise
        could_write = False
    if not could_write:
        if standby:
            raise StoreError(
                f"{store.name} is read-only, so a standby could never take over; try `verify --follow`"
            )
        # It makes the store, or says what is wrong with the one that is there.
        return open_store(location, "create")
    if standby:
        schema.prepare_to_upgrade()
    return Store(Database(location), writable=True)


def _could_write(store: Store) -> bool:
    if store.database.path is not None:
        return not store.is_bundle and is_writable(store.database.path)
    with store.reading() as connection:
        return bool(connection.exec_driver_sql("SELECT has_table_privilege('records', 'INSERT')").scalar())


def _check_something_to_trade(config: Config, location: str) -> None:
    today = date_of(clock_for(config.schedule).now())
    if not config.connections and config.series:
        log.warning("the configuration has no [[connections]], so no FIX client can log on")
    if any(osi_expiry(each.series) >= today for each in config.series) or _holds_a_series(location, today):
        return
    if config.series:
        raise InputError(f"there is nothing to trade: every series in the configuration expired before {today}")
    # A token that is known beforehand is what a feed needs to list series over HTTP.
    if not (config.connections and config.token):
        raise InputError("there is nothing to trade: the configuration has no [[series]]")
    log.warning("the configuration has no [[series]], so nothing trades until the operator lists one")


def _holds_a_series(location: str, today: datetime.date) -> bool:
    """Series are carried from day to day until they expire."""
    with suppress(StoreError), open_store(location) as store:
        days = store.days()
        return bool(days) and any(osi_expiry(each) >= today for each in state_at(store, days[-1]).series)
    return False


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
