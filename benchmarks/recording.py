"""`record` and `verify` of a simulated day, through the API, beside `eventsourcing`.

Both write to SQLite with WAL and synchronous=FULL, and commit groups of the same size.
"""

import sys
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.builds import BUILDS, COMPILED, call
from benchmarks.measuring import MANY_ROUNDS, ROUNDS, Timed, print_rates, race_timed, timed
from benchmarks.whole_day import command_file
from events.vocabulary.commands import Command
from exchange.api import open_store, read_commands, record, verify


def append(path: str, commands: list[Command]) -> None:
    with open_store(path, "create") as store:
        record(store, commands)


def replay(path: str) -> int:
    with open_store(path) as store:
        (day,) = verify(store).days
    return day.commands if day.ok else -1


def one_round(contender: str, path: str, file: str | None) -> Timed:
    """Appends the file's commands, or without one replays what was appended."""
    side = sys.modules[__name__] if contender in BUILDS else import_module("benchmarks.eventsourcing_peer")
    return timed(side.replay, path) if file is None else timed(side.append, path, list(read_commands(file)))


def main(commands: int = 300_000) -> None:
    file, numbers, latest = command_file(commands), count(), {}
    with TemporaryDirectory() as folder:

        def one(contender: str, appends: bool) -> Timed:
            if appends:
                latest[contender] = Path(folder, f"{next(numbers)}.db")
            build = contender if contender in BUILDS else COMPILED
            return call(build, one_round, contender, latest[contender], file if appends else None)

        for title, appends, rounds in (
            ("Durable recording", True, ROUNDS),
            ("Replay on one core, ours verified and eventsourcing's not", False, MANY_ROUNDS),
        ):
            contenders = {name: partial(one, name, appends) for name in (*BUILDS, "eventsourcing")}
            print_rates(f"{title}, a simulated day of {commands:,}", race_timed(contenders, rounds), commands)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
