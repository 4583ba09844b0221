"""`verify` as users run it, start-up included: on two processes, on a bundle, and on the Nasdaq hour."""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.days import simulated_store
from benchmarks.measuring import BOXREPLAY, ROUNDS, print_rates, race
from events.record.store import open_store
from exchange.evidence.verifying.days import verify

ROOT = Path(__file__).resolve().parents[1]
CONVERTER = ROOT.parent / "shared/real/nasdaq-hour"
COMMANDS = 300_000


def boxreplay(*args: object) -> tuple[float, float]:
    """The seconds that it took, and its peak memory in MB."""
    start = perf_counter()
    with subprocess.Popen([BOXREPLAY, *map(str, args)], stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"boxreplay {args[0]} failed")
    return perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def two_processes() -> None:
    store = simulated_store(COMMANDS)

    def with_jobs(jobs: int) -> None:
        boxreplay("verify", "--store", store, "--jobs", jobs)

    seconds = race({"verify --jobs 2": lambda: with_jobs(2), "verify --jobs 1": lambda: with_jobs(1)})
    print_rates(f"A simulated day of {COMMANDS:,} commands", seconds, COMMANDS)
    print(f"  {store.stat().st_size / COMMANDS:,.0f} bytes stored per command")


def bundle() -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "day.zip")
        boxreplay("export", "--store", simulated_store(COMMANDS), "-o", path)

        def verify_bundle(*options: object) -> None:
            boxreplay("verify", path, *options)

        seconds = race({"verify BUNDLE": verify_bundle, "with --jobs 1": lambda: verify_bundle("--jobs", 1)})
    print_rates("A bundle of that day", seconds, COMMANDS)


def nasdaq_hour() -> None:
    if not CONVERTER.exists():
        print("The Nasdaq sample is not in ../shared, so its hour is left out.")
        return
    with TemporaryDirectory() as folder:
        file, path = Path(folder, "day.jsonl"), Path(folder, "store")
        with file.open("w") as out:
            subprocess.run([sys.executable, CONVERTER, "commands"], stdout=out, check=True)
        boxreplay("record", file, "--store", path)
        runs = [boxreplay("verify", "--store", path) for _ in range(ROUNDS)]
        with open_store(path) as store:
            commands = store.head(store.find_day(None)).seq
            alone = race({"replay": lambda: verify(store).ok})["replay"].median
        print(
            f"The Nasdaq hour, {commands:,} commands, {path.stat().st_size / commands:.0f} bytes stored for each"
        )
    print(f"  verified replay: {commands / alone:,.0f} commands/s")
    whole = commands / median(seconds for seconds, _ in runs)
    print(f"  the whole command: {whole:,.0f} commands/s, in {max(memory for _, memory in runs):.0f} MB")
    print(f"--help: {median(boxreplay('--help')[0] for _ in range(ROUNDS)):.2f} s")


if __name__ == "__main__":
    two_processes()
    bundle()
    nasdaq_hour()
