"""Makes the golden folder of the latest format version and engine revision: python -m tests.golden.make

Its days are the first seed's that hold every type of command and event. The folder of a pair that has been
released is never made again. The private key is thrown away, so nobody can seal other days under a golden key.
"""

import gzip
import shutil
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

from msgspec.structs import replace

from events.record.bundles.seals import generate_keys
from events.record.chain import FORMAT_VERSION
from events.vocabulary.commands import COMMAND_TYPES, CloseMarket
from events.vocabulary.events import EVENT_TYPES, Trade, TradeOrigin
from events.vocabulary.revisions import LATEST
from events.vocabulary.text import to_line, type_name
from exchange.api import State, open_store, read_commands, record, reduce
from exchange.evidence.sealing import export_day, seal_day
from tests.support.dense_mechanisms import mechanism_days

CURRENT = Path(__file__).with_name(f"v{FORMAT_VERSION}-r{LATEST.number}")
RELEASED = ["v1-r1"]


def lacking(commands, events):
    """The types of command and event, and the origins of trades, that are not among these."""
    seen = {*map(type_name, commands), *map(type_name, events)}
    origins = {event.origin for event in events if isinstance(event, Trade)}
    return ({*COMMAND_TYPES, *EVENT_TYPES} - seen) | (set(get_args(TradeOrigin)) - origins)


def history():
    for seed in range(200):
        commands = mechanism_days(seed, 500, 3)
        # One series expires only after these days.
        commands += [replace(commands[0], date=date(2013, 5, 20)), CloseMarket(at=commands[0].at)]
        if not lacking(commands, reduce(State(), commands)[1]):
            return commands
    raise SystemExit("no seed gives every type: teach tests/support/dense_mechanisms.py the new ones")


def make(folder):
    if folder.name in RELEASED:
        raise SystemExit(f"{folder.name} has been released, and is never made again")
    text = b"".join(map(to_line, history()))
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    (folder / "commands.jsonl.gz").write_bytes(gzip.compress(text, mtime=0))
    with TemporaryDirectory() as scratch:
        key, path = Path(scratch, "key"), Path(scratch, "store")
        generate_keys(key)
        with open_store(path, "create") as store:
            record(store, read_commands(folder / "commands.jsonl.gz"))
            for day in store.days():
                seal_day(store, day, key)
                export_day(store, day, folder / f"{day}.zip")
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("VACUUM")
        (folder / "store.sqlite.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
        shutil.copy(f"{key}.pub", folder / "key.pub")


if __name__ == "__main__":
    make(CURRENT)
