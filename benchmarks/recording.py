"""Durable recording and verified replay beside `eventsourcing`, both on SQLite with WAL and synchronous=FULL."""

import json
import sys
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.builds import BUILDS, COMPILED, call
from benchmarks.measuring import MANY_ROUNDS, Timed, print_rates, race_timed, timed
from benchmarks.operations import GROUP, SET_UP, Operation, as_commands, groups, operations
from events.record.writer import open_writer
from exchange.api import open_store, verify
from exchange.recording.sequencer import Sequencer


def append(path: str, flow: list[Operation]) -> None:
    with open_store(path, "create") as store, open_writer(store) as writer:
        sequencer = Sequencer(writer)
        for command in SET_UP:
            sequencer.submit(command)
        for group in groups(flow):
            for command in as_commands(group):
                sequencer.submit(command)
            sequencer.commit()


def replay(path: str) -> int:
    with open_store(path) as store:
        (day,) = verify(store).days
    return day.commands - len(SET_UP) if day.ok else -1


def one_round(contender: str, path: str, flow_file: str | None) -> Timed:
    """Appends the flow, or without one replays what was appended."""
    side = sys.modules[__name__] if contender in BUILDS else import_module("benchmarks.eventsourcing_peer")
    if flow_file is None:
        return timed(side.replay, path)
    return timed(side.append, path, [tuple(each) for each in json.loads(Path(flow_file).read_text())])


def main() -> None:
    flow, numbers = operations(), count()
    with TemporaryDirectory() as folder:
        flow_file, latest = Path(folder, "flow.json"), {}
        flow_file.write_text(json.dumps(flow))

        def one(contender: str, appends: bool) -> Timed:
            if appends:
                latest[contender] = Path(folder, f"{next(numbers)}.db")
            build = contender if contender in BUILDS else COMPILED
            return call(build, one_round, contender, latest[contender], flow_file if appends else None)

        for title, appends in (
            (f"Durable recording, groups of {GROUP}", True),
            ("Replay on one core: ours verified, eventsourcing's not", False),
        ):
            contenders = {name: partial(one, name, appends) for name in (*BUILDS, "eventsourcing")}
            print_rates(title, race_timed(contenders, MANY_ROUNDS), len(flow))


if __name__ == "__main__":
    main()
