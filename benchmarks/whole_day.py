"""A simulated day through each build's own command, start-up included: record, verify, audit and project."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.builds import BUILDS, RELEASE, program, run
from benchmarks.measuring import FOLDER, MANY_ROUNDS, ROUNDS, Timed, print_rates, race_timed, timed


def command_file(commands: int) -> Path:
    path = FOLDER / f"day-{commands}.jsonl"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        simulate = [program(RELEASE), "simulate", "--seed", "11", "--commands", str(commands)]
        path.write_bytes(subprocess.run(simulate, stdout=subprocess.PIPE, check=True).stdout)
    return path


def on_a_fresh_store(build: str, recorded: Path | None, *args: object) -> Timed:
    """So that every audit and projection is a first one."""
    with TemporaryDirectory() as folder:
        store = Path(folder, "store.db")
        if recorded is not None:
            shutil.copy(recorded, store)
        return timed(run, build, *args, "--store", store)


def main(commands: int = 300_000) -> None:
    file = command_file(commands)
    with TemporaryDirectory() as folder:
        stores = {build: Path(folder, f"{build}.db") for build in BUILDS}
        for build, store in stores.items():
            run(build, "record", file, "--store", store)
        for args in (("record", file), ("verify", "--jobs", 1), ("audit",), ("project",)):
            contenders = {
                build: partial(on_a_fresh_store, build, None if args[0] == "record" else store, *args)
                for build, store in stores.items()
            }
            title = f"{args[0]}, a simulated day of {commands:,} commands"
            # These two have no target.
            rounds = ROUNDS if args[0] in ("record", "audit") else MANY_ROUNDS
            print_rates(title, race_timed(contenders, rounds), commands)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
