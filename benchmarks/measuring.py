"""Interleaved rounds and medians, so that a machine's slow minute costs every contender alike."""

import gc
import os
import platform
import resource
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import gettempdir
from time import perf_counter
from typing import NamedTuple

ROUNDS = int(os.environ.get("ROUNDS", "5"))
FOLDER = Path(os.environ.get("BOXREPLAY_BENCH") or Path(gettempdir(), "boxreplay-bench"))
# For comparisons that are close. A slow spell can spoil three rounds of five, and so decide their median.
MANY_ROUNDS = 2 * ROUNDS + 1
# The command of the build that runs the benchmark.
BOXREPLAY = str(Path(sys.executable).with_name("boxreplay"))
# The seconds that some work took, and its result.
Timed = tuple[float, object]


class Seconds(NamedTuple):
    rounds: list[float]

    @property
    def median(self) -> float:
        return median(self.rounds)

    def speed_over(self, other: "Seconds") -> float:
        """Round by round: on a machine with two speeds, two medians may each fall at a different one."""
        return median(theirs / ours for ours, theirs in zip(self.rounds, other.rounds, strict=True))


def timed(work: Callable[..., object], *args: object) -> Timed:
    gc.collect()
    start = perf_counter()
    result = work(*args)
    return perf_counter() - start, result


def race(contenders: dict[str, Callable[[], object]], rounds: int = ROUNDS) -> dict[str, Seconds]:
    """Each contender's seconds. They must all return the same result, or None for none to compare."""
    return race_timed({name: partial(timed, work) for name, work in contenders.items()}, rounds)


def race_timed(contenders: dict[str, Callable[[], Timed]], rounds: int = ROUNDS) -> dict[str, Seconds]:
    """The same, for contenders that time themselves, so as to leave out their setting up."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        results = {}
        for name, run in contenders.items():
            taken, results[name] = run()
            seconds[name].append(taken)
        if len({result for result in results.values() if result is not None}) > 1:
            raise SystemExit(f"the contenders disagree: {results}")
    return {name: Seconds(each) for name, each in seconds.items()}


def print_rates(title: str, seconds: dict[str, Seconds], count: int) -> None:
    """The first contender is ours, and each ratio is its speed over the row's."""

    def speed_over(ours: Seconds, theirs: Seconds) -> str:
        # The best round is the one that others on the machine disturbed least.
        return f"{ours.speed_over(theirs):.2f}x (best rounds {min(theirs.rounds) / min(ours.rounds):.2f}x)"

    first = next(iter(seconds.values()))
    print(f"\n{title}")
    for name, taken in seconds.items():
        print(f"  {name:<44}{count / taken.median:>12,.0f}/s   {speed_over(first, taken)}", flush=True)


def peak_mb() -> float:
    # On Linux, getrusage would give the parent's peak, if that was higher.
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def machine() -> str:
    return f"{platform.machine()}, {os.cpu_count()} cores, CPython {platform.python_version()}"
