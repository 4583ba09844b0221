"""Surveils simulated days of two sizes on one core, and shows that much resting bait costs no more per command.

Usage: python -m benchmarks.surveilling [COMMANDS]
"""

import resource
import subprocess
import sys
import time

from benchmarks.days import simulated_store
from events.record.store import open_store
from events.vocabulary import commands as c
from exchange.core.reducer import step
from exchange.core.state import State
from projections.surveillance.days import survey_day
from projections.surveillance.settings import Settings
from projections.surveillance.tracker import Tracker
from tests.support.days import CALL, TEN_O_CLOCK, day

ROUNDS = 5000


def whole_day(path: str) -> None:
    with open_store(path) as store:
        date = store.find_day(None)
    start = time.process_time()
    found = survey_day(Settings.parse(), path, date)
    seconds = time.process_time() - start
    print(
        f"{found.commands:,} commands in {seconds:.1f} CPU seconds, {found.commands / seconds:,.0f} a second; "
        f"peak memory {peak_mb():.0f} MB; {len(found.alerts):,} alerts"
    )


def peak_mb() -> float:
    # On Linux, getrusage would give the parent's peak, if that was higher.
    if sys.platform == "linux":
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def with_bait(depth: int) -> None:
    """Each round, one firm adds to its recent offers, buys, and cancels its oldest offer."""
    common = {"at": TEN_O_CLOCK, "series": CALL, "qty": 1, "order_type": "limit"}
    commands = day("quote 0 mm1 1 1.50 2.60 1\nnew_order 0 bd1 lead sell 1 2.40") + [
        c.NewOrder(connection="bd1", order_id=f"x{n}", side="sell", price=245, **common) for n in range(depth)
    ]
    set_up = len(commands)
    for n in range(ROUNDS):
        commands += [
            c.NewOrder(connection="bd1", order_id=f"x{depth + n}", side="sell", price=245, **common),
            c.NewOrder(connection="bd2", order_id=f"s{n}", side="sell", price=220, **common),
            c.NewOrder(connection="bd1", order_id=f"b{n}", side="buy", price=220, **common),
            c.CancelOrder(at=TEN_O_CLOCK, connection="bd1", order_id=f"x{n}"),
        ]
    state, tracker = State(), Tracker("2013-04-15", Settings.parse().watch("2013-04-15"))
    entries = [(seq, command, step(state, command)) for seq, command in enumerate(commands, 1)]
    tracker.follow(entries[:set_up])
    start = time.process_time()
    tracker.follow(entries[set_up:])
    tracker.unfinished(TEN_O_CLOCK)
    print(
        f"{depth:,} recent orders resting: {(time.process_time() - start) / (4 * ROUNDS) * 1e6:.1f} µs a command"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--store"]:
        whole_day(sys.argv[2])
    else:
        size = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
        for commands in (size // 10, size):
            # In a process of its own, so that its peak memory is surveil's alone.
            store = str(simulated_store(commands))
            subprocess.run([sys.executable, "-m", "benchmarks.surveilling", "--store", store], check=True)
        for depth in (100, size // 10):
            with_bait(depth)
