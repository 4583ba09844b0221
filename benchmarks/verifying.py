"""`verify` as users run it, start-up included: on two processes, on a bundle, the Nasdaq hour, its memory."""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.days import simulated_store
from benchmarks.measuring import ROUNDS, print_rates, race
from events.record.store import open_store
from exchange.evidence.verifying.days import verify

ROOT = Path(__file__).resolve().parents[1]
CONVERTER = ROOT.parent / "shared/real/nasdaq-hour"


def boxreplay(*args: object) -> tuple[float, float]:
    """The seconds that it took, and its peak memory in MB."""
    start = perf_counter()
    with subprocess.Popen(
        [sys.executable, ROOT / "replay.py", *map(str, args)], stdout=subprocess.DEVNULL
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"boxreplay {args[0]} failed")
    return perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    store = simulated_store()

    def with_jobs(jobs: int) -> None:
        boxreplay("verify", "--store", store, "--jobs", jobs)

    seconds = race({"verify --jobs 2": lambda: with_jobs(2), "verify --jobs 1": lambda: with_jobs(1)})
    print_rates("One simulated day of a million commands", seconds, 1_000_000)
    print(f"  {store.stat().st_size / 1e6:,.0f} bytes stored per command")


def bundle(commands: int = 300_000) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "day.zip")
        boxreplay("export", "--store", simulated_store(commands), "-o", path)

        def verify_bundle(*options: object) -> None:
            boxreplay("verify", path, *options)

        seconds = race({"verify BUNDLE": verify_bundle, "with --jobs 1": lambda: verify_bundle("--jobs", 1)})
    print_rates(f"A bundle of {commands:,} simulated commands", seconds, commands)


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
            alone = race({"replay": lambda: verify(store).ok})["replay"]
        print(
            f"The Nasdaq hour, {commands:,} commands, {path.stat().st_size / commands:.0f} bytes stored for each"
        )
    print(f"  verified replay: {commands / alone:,.0f} commands/s")
    whole = commands / median(seconds for seconds, _ in runs)
    print(f"  the whole command: {whole:,.0f} commands/s, in {max(memory for _, memory in runs):.0f} MB")
    print(f"--help: {median(boxreplay('--help')[0] for _ in range(ROUNDS)):.2f} s")


def memory(commands: int) -> None:
    seconds, peak = boxreplay("verify", "--store", simulated_store(commands))
    print(f"{commands:,} simulated commands verified in {seconds:.0f} s, in {peak:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:2] == ["bundle"]:
        bundle(*map(int, sys.argv[2:]))
    elif sys.argv[1:]:
        memory(int(sys.argv[1]))
    else:
        nasdaq_hour()
