"""An archive of many days: its size, the store's, and what its tables do for reports.

    python -m benchmarks.archive [--days 250] [--commands 20000] [--build compiled] [--release PATH/TO/boxreplay]

Days are recorded, sealed, projected and archived one by one, as an exchange would. A second store keeps them all.
They are kept for the next run of that size. Each time is a whole command's, with its CPU time in brackets. It is
the median of seven rounds, or of fewer once they have taken 20 seconds.
"""

import argparse
import os
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from itertools import groupby
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import NamedTuple

from benchmarks.builds import COMPILED, HERE, PLAIN, RELEASE, call, program
from benchmarks.measuring import FOLDER, machine
from events.record import tables as record_tables
from events.record.bundles.seals import fingerprints, generate_keys
from events.record.days import select_days
from events.record.store import open_store
from events.vocabulary.commands import StartDay
from exchange.evidence.sealing import seal_day
from exchange.recording.files import record
from exchange.simulation.day import simulate
from projections import archiving
from projections.reports.catalogue import REPORTS
from projections.sql import tables
from projections.sql.projector import catch_up
from replay import WIRING

CHECKOUT = [sys.executable, HERE.parent / "replay.py"]
ROUNDS, ENOUGH_S = int(os.environ.get("ROUNDS", "7")), 20
# Enough that starting the processes does not hide what they gain.
PROJECTED_DAYS = 50


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float

    def __str__(self):
        return f"{self.wall_s:.2f} s ({self.cpu_s:.2f})"

    def over(self, other):
        return f"{self.wall_s / other.wall_s:.2f}x ({self.cpu_s / other.cpu_s:.2f}x)"


def run(*command):
    start = perf_counter()
    process = subprocess.Popen(map(str, command), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(map(str, command))}")
    return Cost(perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 2**10)


def race(*commands, before=lambda: None, least=1):
    """In turns, so that a slow minute costs each alike."""
    rounds, start = [], perf_counter()
    while len(rounds) < ROUNDS and (len(rounds) < least or perf_counter() - start < ENOUGH_S):
        rounds.append([before() or run(*command) for command in commands])
    return [Cost(*map(median, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)]


def each_day(days, commands):
    number = 0

    def day_of(command):
        nonlocal number
        number += isinstance(command, StartDay)
        return number

    return (list(day) for _, day in groupby(simulate(1, commands, days=days), day_of))


def live_through(folder, days, commands):
    """Writes the size of the store after each day, last of all."""
    shutil.rmtree(folder := Path(folder), ignore_errors=True)
    folder.mkdir(parents=True)
    generate_keys(folder / "key")
    open_store(folder / "whole.db", "create").close()
    sizes = []
    for day in each_day(days, commands):
        with open_store(folder / "store.db", "create") as store:
            record(store, day)
            seal_day(store, date := store.days()[-1], folder / "key")
            catch_up(store)
            with closing(sqlite3.connect(folder / "whole.db")) as whole, whole:
                whole.execute("ATTACH ? AS live", [str(folder / "store.db")])
                for name in (*record_tables.metadata.tables, *tables.metadata.tables):
                    whole.execute(f"INSERT INTO {name} SELECT * FROM live.{name} WHERE day = ?", [date])
            archive = archiving.Archive(held := select_days(store), folder / "archive")
            with archive.opened():
                for due in archiving.due(held, date)[0]:
                    archive.move(due, fingerprints(folder / "key.pub"), WIRING.replay)
        sizes.append((folder / "store.db").stat().st_size)
    (folder / "sizes").write_text(" ".join(map(str, sizes)))


def bytes_in(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--days", type=int, default=250, help="to archive; five more stay in the store")
    parser.add_argument("--commands", type=int, default=20_000)
    parser.add_argument("--release", default=program(RELEASE), help="its command, with the parquet extra")
    parser.add_argument("--build", choices=(COMPILED, PLAIN), help="of `make bench-builds`, and not the checkout")
    options = parser.parse_args()
    # An installed build must not find this checkout's packages.
    os.environ.pop("PYTHONPATH", None)
    # Its bytecode is there already, and the checkout's must be too.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    ours = [program(options.build)] if options.build else CHECKOUT
    folder = FOLDER / f"archive-{options.days}-{options.commands}"
    if not (folder / "sizes").exists():
        make = partial(call, options.build, live_through) if options.build else live_through
        # In another process, since each command would inherit this one's peak of memory.
        with ProcessPoolExecutor(1) as other:
            other.submit(make, folder, options.days + archiving.KEPT_DAYS, options.commands).result()
    archive, store, whole = folder / "archive", folder / "store.db", folder / "whole.db"
    bundles, total = sorted(archive.glob("*.zip")), options.days * options.commands
    print(f"{options.days} archived days of {options.commands:,} commands. {machine()}")
    for command in (ours, [options.release]):
        print(subprocess.run([*command, "--version"], capture_output=True, text=True).stdout, end="")

    in_tables = bytes_in(archive / "tables")
    print(f"bytes a command: {bytes_in(archive) / total:.0f}, of which tables {in_tables / total:.0f}")
    sizes = [int(size) / 1e6 for size in (folder / "sizes").read_text().split()][archiving.KEPT_DAYS :]
    print(
        f"the store, in MB, as days come and go: first {sizes[0]:.0f}, last {sizes[-1]:.0f}, most {max(sizes):.0f}"
    )
    print(f"the store that keeps them all: {whole.stat().st_size / 1e6:.0f} MB")

    few, one, out = folder / "few", folder / "one", folder / "out"
    for place, taken in ((few, bundles[:PROJECTED_DAYS]), (one, bundles[-1:])):
        shutil.rmtree(place, ignore_errors=True)
        place.mkdir()
        for bundle in taken:
            shutil.copy(bundle, place)
    project = "project", "--store", few, "--parquet", out
    then, now, two = race(
        (options.release, *project),
        (*ours, *project),
        (*ours, *project, "--jobs", 2),
        before=lambda: shutil.rmtree(out, ignore_errors=True),
        # What a second core gains moves by a fifth from round to round.
        least=3,
    )
    print(
        f"project --parquet, {min(PROJECTED_DAYS, options.days)} bundles: release {then}, now {now}, on two {two}"
    )
    print(f"  over the release {then.over(now)}; two cores over one {now.over(two)}")

    run(*ours, "project", "--store", one, "--parquet", one / "tables")
    for name in ("day-summary", "blotter"):
        report = "report", name, bundles[-1].stem, "--format", "csv", "--store"
        then, alone, among, by_store = race(
            (options.release, *report, one), *((*ours, *report, place) for place in (one, archive, store))
        )
        print(f"{name} of one bundle: release {then}, now {alone}: {then.over(alone)}")
        print(f"  among all the bundles {among}; as a day of the store {by_store}")
        # Once, since the release projects every bundle of a folder for each question, which takes minutes.
        then = run(options.release, *report, archive)
        print(f"  the release among all the bundles {then}: {then.over(among)}")

    for name in (each for each in REPORTS if each != "order-trail"):
        report = "report", name, "--to", bundles[-1].stem, "--format", "csv", "--store"
        kept, moved, held = race(*((*ours, *report, place) for place in (whole, store, archive)))
        print(f"{name}, all days: store {kept}, archive {moved}: {moved.over(kept)}, in {moved.peak_mb:.0f} MB")
        print(f"  from the folder alone {held}: {held.over(kept)}, in {held.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
