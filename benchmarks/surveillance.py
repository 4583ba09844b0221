"""The speed and memory of `surveil` on a simulated day, and its cost per command beside much resting bait.

`python -m benchmarks.surveillance [COMMANDS [RELEASE]]`, where RELEASE is the last release's `boxreplay`.
Times are the CPU time of the whole command, from its start.
"""

import os
import subprocess
import sys
import time
from functools import partial

from benchmarks.builds import RELEASE, program
from benchmarks.measuring import BOXREPLAY, FOLDER, Timed, machine, print_rates, race_timed
from events.vocabulary import commands as c
from exchange.core.reducer import step
from exchange.core.state import State
from projections.surveillance.days import Watch
from projections.surveillance.settings import Settings
from tests.support.days import CALL, TEN_O_CLOCK, day

ROUNDS = 5000


def _run(*command: object) -> tuple[float, float, str]:
    """Its CPU seconds, its peak of memory in MB, and what it said."""
    # Without PYTHONPATH the release cannot pick up the checkout's source.
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH" or command[0] == BOXREPLAY}
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, cwd=FOLDER, env=env
    ) as run:
        said = run.stderr.read().decode()
        usage = os.wait4(run.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), said


def whole_day(commands: int, release: str) -> None:
    def surveil(name: str, *command: str) -> Timed:
        taken, megabytes, said = _run(*command, "--json", "--store", store)
        if f"in the {commands:,} commands" not in said:
            raise SystemExit(said)
        told[name] = f"{megabytes:.0f} MB; {said.split(' in the')[0]}"
        return taken, None

    # The release records the day, since it cannot open a later store.
    told, store, made = dict[str, str](), FOLDER / f"released-{commands}.db", FOLDER / f"released-{commands}.jsonl"
    if not store.exists():
        FOLDER.mkdir(exist_ok=True)
        _run(release, "simulate", "--seed", 1, "--commands", commands, "-o", made)
        _run(release, "record", made, "--store", store)
        made.unlink()
    runs = {
        "alerts": (BOXREPLAY, "surveil"),
        "the last release's alerts": (release, "surveil"),
        "referrals": (BOXREPLAY, "surveil", "--referrals"),
    }
    seconds = race_timed({name: partial(surveil, name, *command) for name, command in runs.items()})
    print_rates(f"surveil, on {commands:,} commands ({machine()})", seconds, commands)
    print(*(f"  {name}: {each}" for name, each in told.items()), sep="\n")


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
    state, watch = State(), Watch("2013-04-15", Settings.parse())
    entries = [(seq, command, step(state, command)) for seq, command in enumerate(commands, 1)]
    watch.market.follow(entries[:set_up])
    start = time.process_time()
    watch.market.follow(entries[set_up:])
    watch.unfinished(TEN_O_CLOCK)
    print(
        f"{depth:,} recent orders resting: {(time.process_time() - start) / (4 * ROUNDS) * 1e6:.1f} µs a command"
    )


if __name__ == "__main__":
    whole_day(
        int(sys.argv[1]) if sys.argv[1:] else 1_000_000, sys.argv[2] if sys.argv[2:] else str(program(RELEASE))
    )
    for depth in (100, 100_000):
        with_bait(depth)
