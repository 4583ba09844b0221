"""Makes a golden folder from the commands.jsonl.gz in it: python -m tests.golden.make tests/golden/v1-r1

For a new format version or engine revision. The folder of one that has been released is never made again.
The private key is thrown away, so nobody can seal other days under a golden key.
"""

import gzip
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from events.record.keys import generate_keys
from exchange.api import open_store, read_commands, record
from exchange.evidence.sealing import export_day, seal_day


def make(folder):
    for old in folder.glob("*.zip"):
        old.unlink()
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
    make(Path(sys.argv[1]))
