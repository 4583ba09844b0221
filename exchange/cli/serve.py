"""`serve`."""

import datetime
import json
import os
import re
import signal
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Annotated

import typer

from events.errors import InputError
from events.support.options import DEFAULT_STORE, DateOrderOption, EncodingOption
from events.support.terminal import note, say
from events.support.text import Note, listed

if TYPE_CHECKING:
    from exchange.live.config import Config
    from exchange.live.server import Started

# Not the usual store, where `demo` leaves a closed day of the same date.
DEMO_STORE = "boxreplay-live.db"
_PRACTICE = "A practice exchange"
Port = Annotated[int | None, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free port.")]


def serve(
    ctx: typer.Context,
    config: Annotated[Path | None, typer.Option(metavar="FILE.toml", help="The exchange to run.")] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Two open series and three clients, on loopback.")] = False,
    scenario: Annotated[
        str | None,
        typer.Option(
            metavar="SOURCE",
            help="Play this at your clients: a command file, a spreadsheet, a recorded day, or `simulated`.",
            rich_help_panel=_PRACTICE,
        ),
    ] = None,
    client: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Add a firm, which logs on as NAME, NAME-DATA or NAME-COPY. Repeatable.",
            rich_help_panel=_PRACTICE,
        ),
    ] = None,
    clock: Annotated[
        str,
        typer.Option(
            metavar="real|60x|held", help="A held clock moves only by POST /clock.", rich_help_panel=_PRACTICE
        ),
    ] = "real",
    scenario_store: Annotated[
        str | None,
        typer.Option(
            metavar="PATH|URL",
            help=f"The store that has the scenario's date, by default {DEFAULT_STORE}.",
            rich_help_panel=_PRACTICE,
        ),
    ] = None,
    encoding: EncodingOption = None,
    date_order: DateOrderOption = None,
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
            help=f"An SQLite file or a database URL. By default the configuration's, or for --demo and "
            f"--scenario {DEMO_STORE}.",
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the ports and the rest as a line of JSON.")
    ] = False,
    # For `practice`, so that a test run that is killed leaves no exchange behind.
    attached: Annotated[bool, typer.Option("--attached", hidden=True)] = False,
) -> None:
    """Run the exchange live, for FIX 4.2 clients. Ctrl-C stops it, and SIGHUP reloads its configuration."""
    if demo == (config is not None or scenario is not None):
        raise InputError("give either --config FILE.toml or --demo, or else --scenario SOURCE")
    of_scenario = {
        "client": client,
        "scenario-store": scenario_store,
        "encoding": encoding,
        "date-order": date_order,
    }
    for name, value in of_scenario.items():
        if value and scenario is None:
            raise InputError(f"--{name} goes with --scenario; give both")
    if (standby or lost_through) and scenario is not None:
        raise InputError("a scenario is played once, by one server, so it takes no --standby or --lost-through")
    if standby and lost_through is not None:
        raise InputError("--lost-through is for the server that is to lead, and does not go with --standby")
    if sys.platform == "win32":
        raise InputError("serve needs Linux, macOS or WSL")

    from exchange.cli import scenario as scenarios
    from exchange.live import server
    from exchange.live.config import checked, demo_settings, load_config, token_setting
    from exchange.live.logbook import output_that_never_waits

    def read() -> "Config":
        settings = load_config(config) if config else checked(demo_settings() if demo else token_setting())
        ports = {"fix_port": fix_port, "http_port": http_port, "viewer_port": viewer_port}
        listen = settings.listen.model_copy(
            update={name: port for name, port in ports.items() if port is not None}
        )
        given = {"listen": listen, "dialect": dialect or settings.dialect, "store": store or settings.store}
        return settings.model_copy(update=given)

    settings, last_lost = read(), None if lost_through is None else _position(lost_through)
    speed, play = scenarios.parse_speed(clock), None
    if scenario is not None:
        loaded = scenarios.load(scenario, scenario_store, encoding, date_order)
        settings, play = scenarios.with_clients(settings, loaded, client or [])
    if speed != 1 and settings.schedule.date is None:
        raise InputError(f"--clock {clock} needs a simulated clock: give the configuration's schedule a date")
    location = settings.store or (DEMO_STORE if demo or play else DEFAULT_STORE)
    if attached:
        Thread(target=_stop_when_input_ends, daemon=True).start()
    with output_that_never_waits():
        agrees = server.serve(
            settings,
            location,
            ctx.obj,
            partial(_announce_as_json if as_json else _announce, settings, speed),
            demo=demo,
            standby=standby,
            # The demo and a scenario end with their terminal.
            reread=None if demo or play else read,
            lost_through=last_lost,
            speed=speed,
            play=play,
        )
        if not as_json:
            note("Stopped.")
    raise typer.Exit(0 if agrees else 1)


def _position(text: str) -> tuple[str, int]:
    if found := re.fullmatch(r"([0-9-]+):([1-9][0-9]{0,17})", text):
        with suppress(ValueError):
            return datetime.date.fromisoformat(found[1]).isoformat(), int(found[2])
    raise InputError("--lost-through takes a day and the last seq that was lost, as in 2013-04-15:1234")


def _stop_when_input_ends() -> None:
    while os.read(0, 4096):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def _announce_as_json(config: "Config", speed: float, started: "Started") -> None:
    from exchange.fix.dictionary import SHIPPED

    say(json.dumps({**started._asdict(), "host": config.listen.host, "dictionary": str(SHIPPED)}))


def _announce(config: "Config", speed: float, started: "Started") -> None:
    from exchange.fix.dictionary import SHIPPED

    listen, ports = config.listen, started.ports
    host = f"[{listen.host}]" if ":" in listen.host else listen.host
    scheme, tls = ("https", " (TLS)") if listen.certificate else ("http", "")
    names = [each.connection for each in config.connections]
    senders = listed(names, 3) if len(names) > 12 else ", ".join(names) or "none"
    later = "  (once it takes over)" if started.role == "standby" else ""
    say(f"FIX 4.2  {host}:{ports['fix']}{tls}  TargetCompID {config.comp_id}, SenderCompIDs {senders}{later}")
    routes = "/commands /routed /market /health /metrics" + ("" if speed else " /clock")
    say(f"HTTP     {scheme}://{host}:{ports['http']}  {routes}")
    say(f"Viewer   {scheme}://{host}:{ports['viewer']}{later}")
    say(f"Store    {started.store}")
    say(f"Day      {started.day or 'none yet: waiting for the schedule'}")
    say(f"Token    {started.token or '(as configured)'}")
    say(f"Dictionary {SHIPPED}")
    if not listen.is_loopback and not listen.certificate:
        note(Note("without a certificate, passwords and the token cross the network in the clear", "warning"))
    note(f"{'Standing by' if started.role == 'standby' else 'Ready'}. Ctrl-C stops it.")
