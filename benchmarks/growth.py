"""The cost per command of each kind of work at ten times the commands, the series and the depth.

It measures the compiled build. The days take turns, round by round. Start-up is left out, since it would flatter
the larger day.
"""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.builds import COMPILED, call
from benchmarks.days import deep_day
from benchmarks.measuring import FOLDER, Seconds, machine, peak_mb
from events.vocabulary.commands import Command
from events.vocabulary.text import to_line
from exchange.simulation.day import simulate

ROUNDS = int(os.environ.get("ROUNDS", "5"))
# In this order, on one store.
WORK = {"record": [], "verify": ["--jobs", "1"], "audit": [], "surveil": [], "project": []}
DAYS: dict[str, Callable[[], Iterable[Command]]] = {
    "1,000,000 commands": partial(simulate, 1, 1_000_000, series=50),
    "100,000 commands": partial(simulate, 1, 100_000, series=50),
    "500 series": partial(simulate, 1, 100_000, series=500),
    "20,000 deep": partial(deep_day, 20_000),
    "200,000 deep": partial(deep_day, 200_000),
}
PAIRS = {
    "10x commands": ("100,000 commands", "1,000,000 commands"),
    "10x series": ("100,000 commands", "500 series"),
    "10x depth": ("20,000 deep", "200,000 deep"),
}


def command_file(name: str, commands: Callable[[], Iterable[Command]]) -> Path:
    path = FOLDER / f"growth {name}.jsonl"
    if not path.exists():
        FOLDER.mkdir(exist_ok=True)
        with (draft := path.with_suffix(".part")).open("wb") as file:
            file.writelines(map(to_line, commands()))
        draft.rename(path)
    return path


def one_run(work: str, *stems: str) -> tuple[float, float]:
    """The seconds for the last day, and the peak memory. The first day is tiny, and is there for the imports."""
    from replay import main

    for stem in stems:
        given = [f"{stem}.jsonl"] if work == "record" else []
        sys.argv = ["boxreplay", work, *given, *WORK[work], "--store", f"{stem}.db"]
        start = perf_counter()
        try:
            with open(f"{stem}.txt", "w") as output, redirect_stdout(output):
                main()
        except SystemExit as stop:
            # Simulated firms trade with themselves, so `surveil` has alerts.
            if stop.code and (work, stop.code) != ("surveil", 1):
                raise SystemExit(f"{work} ended with {stop.code}") from None
    return perf_counter() - start, peak_mb()


def one_round(tiny: Path, files: dict[str, Path]) -> dict[tuple[str, str], tuple[float, float]]:
    """Each kind of work goes through all the days at once, so that what is compared is close in time."""
    with TemporaryDirectory() as folder:
        stems = {name: (Path(folder, f"tiny {name}"), Path(folder, name)) for name in files}
        for name, file in files.items():
            for stem, source in zip(stems[name], (tiny, file), strict=True):
                stem.with_suffix(".jsonl").symlink_to(source)
        return {(name, work): call(COMPILED, one_run, work, *stems[name]) for work in WORK for name in files}


def main() -> None:
    tiny = command_file("tiny", partial(simulate, 1, 500))
    files = {name: command_file(name, commands) for name, commands in DAYS.items()}
    sizes = {name: file.read_bytes().count(b"\n") for name, file in files.items()}
    rounds = [one_round(tiny, files) for _ in range(ROUNDS)]

    def per_command(name: str, work: str) -> Seconds:
        return Seconds([each[name, work][0] / sizes[name] for each in rounds])

    def show(title: str, cells: Iterable[str]) -> None:
        print(f"{title:<20}" + "".join(f"{cell:>19}" for cell in cells))

    print(f"{machine()}. Medians of {ROUNDS} interleaved rounds.")
    show("", WORK)
    for name in DAYS:
        costs = {work: per_command(name, work).median * 1e6 for work in WORK}
        show(name, (f"{cost:.1f} us, {rounds[-1][name, work][1]:.0f} MB" for work, cost in costs.items()))
    for title, (small, large) in PAIRS.items():
        show(title, (f"{per_command(small, work).speed_over(per_command(large, work)):.2f}x" for work in WORK))


if __name__ == "__main__":
    main()
