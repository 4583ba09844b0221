"""Checks the hash chain of a bundle or an SQLite store with the standard library alone.

    python check_chain.py 2013-04-15.zip
    python check_chain.py boxreplay.db

It follows docs/reference/record.md. It does not replay the commands, and leaves the seal's signature to OpenSSL.
"""

import json
import re
import sqlite3
import sys
import zipfile
import zlib
from contextlib import closing
from hashlib import sha256
from pathlib import Path

LINE = re.compile(rb'\{"seq":([1-9]\d*),"at":(0|[1-9]\d*),"command":(.*?),"events":(.*),"hash":"(\w{64})"\}\n')
HEADER = ("format_version", "engine_revision", "date", "previous_day", "previous_hash", "rules", "opening_state")
SEALED = ("format_version", "engine_revision", "date", "previous_day", "previous_hash", "commands", "chain_hash")


def digest(*parts):
    return sha256("\n".join("" if part is None else str(part) for part in parts).encode()).hexdigest()


def first_fault(day, rows, statement):
    """`day` has the keys of a manifest, with `rules` and `opening_state`. A row is None if it is malformed."""
    if day["format_version"] != 1:
        return f"format version {day['format_version']} is not known"
    previous, count = digest("boxreplay", *(day[key] for key in HEADER)), 0
    if previous != day["header_hash"]:
        return "the header is not as hashed"
    for count, row in enumerate(rows, 1):
        if row is None or row[0] != count or row[4] != digest(previous, day["date"], *row[:4]):
            return f"the chain breaks at seq {count}"
        previous = row[4]
    if (count, previous) != (day["commands"], day["chain_hash"]):
        return f"the chain ends at seq {count}, and not where it should"
    if statement is not None and any(json.loads(statement)[key] != day[key] for key in SEALED):
        return "the seal is for another record"
    return None


def parse(line):
    match = LINE.fullmatch(line)
    return match and (
        int(match[1]),
        int(match[2]),
        *(part.decode(errors="replace") for part in match.groups()[2:]),
    )


def days_of_bundle(path):
    with zipfile.ZipFile(path) as bundle, bundle.open("records.jsonl") as lines:
        day = json.loads(bundle.read("manifest.json"))
        day |= {name: bundle.read(f"{name}.json").decode() for name in ("rules", "opening_state")}
        yield day, map(parse, lines), bundle.read("seal.json") if "seal.json" in bundle.namelist() else None


def days_of_store(path):
    with closing(sqlite3.connect(f"{Path(path).resolve().as_uri()}?mode=ro", uri=True)) as store:
        store.row_factory = sqlite3.Row
        store.execute("BEGIN")
        for day in store.execute(
            "SELECT days.*, day AS date, days.hash AS header_hash, seq AS commands, heads.hash AS chain_hash, "
            "statement FROM days LEFT JOIN heads USING (day) LEFT JOIN seals USING (day) ORDER BY day"
        ):
            rows = "SELECT seq, at, command, events, hash FROM records WHERE day = ? ORDER BY seq"
            yield day, store.execute(rows, [day["date"]]), day["statement"]


def main(path):
    ok, before = True, None
    for day, rows, statement in (days_of_bundle if zipfile.is_zipfile(path) else days_of_store)(path):
        fault = first_fault(day, rows, statement)
        if not fault and before and before != (day["previous_day"], day["previous_hash"]):
            fault = f"it is not chained to {before[0]}"
        print(f"{day['date']}: {fault or 'OK, chain hash ' + day['chain_hash']}")
        ok, before = ok and not fault, (day["date"], day["chain_hash"])
    return 0 if ok else 1


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        print(__doc__, file=sys.stderr)
        sys.exit(2)
    try:
        sys.exit(main(sys.argv[1]))
    except (KeyError, ValueError, TypeError, zipfile.BadZipFile, zlib.error, sqlite3.Error) as error:
        print(f"{sys.argv[1]} cannot be read as a bundle or a store: {error}", file=sys.stderr)
        sys.exit(2)
