"""What `serve` makes of --scenario, --client and --clock."""

import os
import re

from msgspec.structs import replace

from events.errors import InputError
from events.input.records import source_name
from events.input.words import parse_name
from events.record.days import select_days
from events.record.judging import judge
from events.record.locations import SQLITE_MARK
from events.support.options import DEFAULT_STORE, DateOrder, command_file
from events.support.terminal import note
from events.support.text import listed, parsed, printable
from events.vocabulary import commands as c
from exchange.cli.shrink import names_day
from exchange.driving.scenario import Scenario, from_days, from_file
from exchange.live.config import Config, Connection, Schedule
from exchange.live.playing import Play

_SLOWEST, _FASTEST = 0.01, 100_000


def parse_speed(clock: str) -> float:
    """How many times as fast as real time. A held clock has 0."""
    word = clock.strip().lower()
    if word in ("real", "held"):
        return float(word == "real")
    if re.fullmatch(r"\d{1,6}(\.\d{1,6})?x", word, re.ASCII) and _SLOWEST <= float(word[:-1]) <= _FASTEST:
        return float(word[:-1])
    speeds = f"a speed from {_SLOWEST}x to {_FASTEST}x"
    raise InputError(f'--clock: expected real, held, or {speeds}, such as 60x, not "{printable(clock)}"')


def load(source: str, store: str | None, encoding: str | None, date_order: DateOrder | None) -> Scenario:
    """`store` is for a `source` that is a date."""
    is_path = source == "-" or os.path.exists(source)
    if not is_path and names_day(source):
        store = store or DEFAULT_STORE
        if "://" not in store and not os.path.exists(store):
            cause = f"there is no store at {store}, so name the one that has {source} with --scenario-store"
            raise InputError(f"{cause}; --store is where the new day goes")
        return _recorded(store, source)
    if not is_path and source != "simulated":
        raise InputError(f"--scenario: {source} is not a file that exists, a date or the word simulated")
    if store is not None:
        raise InputError(f"--scenario-store is for a --scenario that is a date, and {source} is not one")
    if source == "simulated":
        return _simulated()
    if _is_store(source) or names_day(source):
        return _recorded(source, None)
    with command_file(source, encoding, date_order) as (commands, _):
        return from_file(commands, source_name(source))


def _recorded(location: str, day: str | None) -> Scenario:
    with select_days(location, day) as days:
        note(*judge(days).notes)
        return from_days(days)


def _is_store(source: str) -> bool:
    if not os.path.isfile(source):
        return False
    with open(source, "rb") as file:
        return file.read(len(SQLITE_MARK)) == SQLITE_MARK


def _simulated() -> Scenario:
    """What comes before the opening is moved up to it, so that there is something to trade at once."""
    from exchange.simulation.day import simulate

    commands = list(simulate())
    opening = next(each.at for each in commands if isinstance(each, c.OpenClass))
    moved = [replace(each, at=opening) if each.at < opening else each for each in commands]
    return from_file(enumerate(moved, 1), "the simulated market")


def with_clients(config: Config, scenario: Scenario, clients: list[str]) -> tuple[Config, Play]:
    """Each client gets a connection to trade on, one for market data, and a drop copy."""
    if given := sorted(config.model_fields_set & {"schedule", "series", "rules"}):
        raise InputError(f"a scenario brings its own day, so take {listed(given)} out of the configuration")
    names = tuple(dict.fromkeys(parsed("--client", parse_name, each) for each in clients))
    firms = {each.participant for each in scenario.commands if isinstance(each, c.SetParticipant)}
    firms |= {each.participant for each in config.participants}
    connections = list(config.connections)
    for name in names:
        if name in firms:
            raise InputError(f"--client {name}: there is a firm of that name already, so choose another")
        trading = Connection(connection=name, participant=name, dialect=2)
        connections += [
            trading,
            trading.model_copy(update={"connection": f"{name}-DATA", "role": "market_data"}),
            trading.model_copy(update={"connection": f"{name}-COPY", "role": "drop_copy"}),
        ]
    taken = {each.connection for each in scenario.commands if isinstance(each, c.Connect)}
    for each in connections:
        if each.connection in taken:
            raise InputError(f"there is a connection called {each.connection} already, so choose another name")
        taken.add(each.connection)
    start = scenario.next_day()
    schedule = Schedule().model_copy(update={"date": start and start.date})
    config = config.model_copy(update={"connections": tuple(connections), "schedule": schedule})
    if lack := config.lack_of_guards():
        raise InputError(f"{lack}. Put your connections in the configuration, in place of --client")
    return config, Play(scenario, names)
