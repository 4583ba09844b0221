"""`serve`."""

import datetime
import re
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError
from events.support.options import DEFAULT_STORE
from events.support.terminal import note, say

if TYPE_CHECKING:
    from exchange.live.config import Config
    from exchange.live.server import Started

# Not the usual store, where `demo` leaves a closed day of the same date.
DEMO_STORE = "boxreplay-live.db"
Port = Annotated[int | None, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free port.")]


def serve(
    ctx: typer.Context,
    config: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="The exchange to run.")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Two open series and three clients, on loopback.")] = False,
    standby: Annotated[
        bool, typer.Option("--standby", help="Follow and check the leader's record, and take over when it goes.")
    ] = False,
    dialect: Annotated[
        int | None,
        typer.Option(
            min=1, max=2, metavar="1|2", help="The FIX dialect of connections that name none. 2 has more fields."
        ),
    ] = None,
    lost_through: Annotated[
        str | None,
        typer.Option(
            metavar="DAY:SEQ", help="Go on from a store that has lost its last commands, up to this one."
        ),
    ] = None,
    fix_port: Port = None,
    http_port: Port = None,
    viewer_port: Port = None,
    store: Annotated[
        str | None,
        typer.Option(
            envvar="BOXREPLAY_STORE",
            metavar="PATH|URL",
            help=f"An SQLite file or a database URL. By default the configuration's; for --demo, {DEMO_STORE}.",
        ),
    ] = None,
) -> None:
    """Run the exchange live, for FIX 4.2 clients. Ctrl-C stops it, and SIGHUP reloads its configuration."""
    if demo == (config is not None):
        raise InputError("give either --config FILE.toml or --demo")
    if standby and lost_through is not None:
        raise InputError("--lost-through is for the server that is to lead, and does not go with --standby")
    if sys.platform == "win32":
        raise InputError("serve needs Linux, macOS or WSL")

    from exchange.live import server
    from exchange.live.config import checked, demo_settings, load_config
    from exchange.live.logbook import output_that_never_waits

    def read() -> "Config":
        settings = checked(demo_settings()) if config is None else load_config(config)
        ports = {"fix_port": fix_port, "http_port": http_port, "viewer_port": viewer_port}
        listen = settings.listen.model_copy(
            update={name: port for name, port in ports.items() if port is not None}
        )
        given = {"listen": listen, "dialect": dialect or settings.dialect, "store": store or settings.store}
        return settings.model_copy(update=given)

    settings, last_lost = read(), None if lost_through is None else _position(lost_through)
    location = settings.store or (DEMO_STORE if demo else DEFAULT_STORE)
    with output_that_never_waits():
        agrees = server.serve(
            settings,
            location,
            ctx.obj,
            partial(_announce, settings),
            demo=demo,
            standby=standby,
            # The demo has no file, and ends with its terminal.
            reread=None if demo else read,
            lost_through=last_lost,
        )
        note("Stopped.")
    raise typer.Exit(0 if agrees else 1)


def _position(text: str) -> tuple[str, int]:
    if found := re.fullmatch(r"([0-9-]+):([1-9][0-9]{0,17})", text):
        with suppress(ValueError):
            return datetime.date.fromisoformat(found[1]).isoformat(), int(found[2])
    raise InputError("--lost-through takes a day and the last seq that was lost, as in 2013-04-15:1234")


def _announce(config: "Config", started: "Started") -> None:
    listen, ports = config.listen, started.ports
    host = f"[{listen.host}]" if ":" in listen.host else listen.host
    scheme, tls = ("https", " (TLS)") if listen.certificate else ("http", "")
    names = [each.connection for each in config.connections]
    senders = ", ".join(names) if 0 < len(names) <= 8 else f"{len(names)} in the configuration"
    later = "  (once it takes over)" if started.role == "standby" else ""
    say(f"FIX 4.2  {host}:{ports['fix']}{tls}  TargetCompID {config.comp_id}, SenderCompIDs {senders}{later}")
    say(f"HTTP     {scheme}://{host}:{ports['http']}  /commands /routed /market /health /metrics")
    say(f"Viewer   {scheme}://{host}:{ports['viewer']}{later}")
    say(f"Store    {started.store}")
    say(f"Day      {started.day or 'none yet: waiting for the schedule'}")
    say(f"Token    {started.token or '(as configured)'}")
    if not listen.is_loopback and not listen.certificate:
        note("warning: without a certificate, passwords and the token cross the network in the clear")
    note(f"{'Standing by' if started.role == 'standby' else 'Ready'}. Ctrl-C stops it.")
