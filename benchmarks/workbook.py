"""The peak memory of `report blotter -o FILE.xlsx`, verification included. The argument is the least rows."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.measuring import BOXREPLAY, machine

# A simulated day has a little over one side of a trade for every three commands.
COMMANDS_FOR_A_ROW = 3


def run(*args: object, **options: object) -> tuple[float, float]:
    """The seconds and the peak MB of one command. This process stays small, since a child inherits its peak."""
    start = perf_counter()
    child = subprocess.Popen([BOXREPLAY, *map(str, args)], **{"stdout": subprocess.DEVNULL} | options)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{args[0]} failed")
    return perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main(rows: int = 200_000) -> None:
    print(machine())
    with TemporaryDirectory() as name:
        folder = Path(name)
        with open(folder / "day.jsonl", "wb") as day:
            run("simulate", "--seed", 1, "--commands", rows * COMMANDS_FOR_A_ROW, stdout=day)
        run("record", folder / "day.jsonl", "--store", folder / "day.db")
        store = "--store", shutil.copy(folder / "day.db", folder / "projected.db")
        first = run("report", "blotter", "-o", folder / "first.xlsx", *store)
        alone = run(
            "report", "blotter", "-o", folder / "alone.xlsx", "--no-verify", *store, stderr=subprocess.DEVNULL
        )
        run("report", "blotter", "-o", folder / "rows.csv", *store, stderr=subprocess.DEVNULL)
        with open(folder / "rows.csv", "rb") as lines:
            print(f"a blotter of {sum(1 for _ in lines) - 1:,} rows, as a workbook")
        for title, (seconds, peak) in (("projecting and verifying too", first), ("the workbook alone", alone)):
            print(f"  {title:<32}{seconds:>8.1f} s{peak:>8.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
