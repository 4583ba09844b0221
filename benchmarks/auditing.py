"""Audits a simulated day, and shows that a deep book or many strategies cost no more per command.

python -m benchmarks.auditing [COMMANDS]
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
from projections.audit.auditor import audit_entries
from projections.audit.stored import audit_day
from tests.support.days import CALL, TEN_O_CLOCK, day

ROUNDS = 5000


def whole_day(path: str) -> None:
    with open_store(path) as store:
        date = store.find_day(None)
    start = time.process_time()
    result = audit_day(path, date).audited.result
    seconds = time.process_time() - start
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{result.commands:,} commands in {seconds:.1f} CPU seconds, {result.commands / seconds:,.0f} a second; "
        f"peak memory {peak_mb:.0f} MB; {len(result.findings)} findings"
    )


def at_depth(depth: int) -> None:
    """Each round adds to one long queue, takes from its front, and runs a PIP against it."""
    common = {"at": TEN_O_CLOCK, "series": CALL, "qty": 1, "order_type": "limit", "price": 210}
    commands = day("") + [
        c.NewOrder(connection="bd1", order_id=f"d{n}", side="sell", **common) for n in range(depth)
    ]
    set_up = len(commands)
    for n in range(ROUNDS):
        commands += [
            c.NewOrder(connection="bd1", order_id=f"s{n}", side="sell", **common),
            c.StartPip(
                connection="ofp", order_id=f"p{n}", primary_id=f"g{n}", start_price=210, side="buy", **common
            ),
            c.NewOrder(connection="bd2", order_id=f"b{n}", side="buy", **common),
        ]
    report(f"a queue of {depth:,} orders", commands, set_up)


def beside_strategies(count: int) -> None:
    """A market maker keeps moving its quote in a series that none of the resting strategies holds."""
    symbols = [f"XYZ130622C{strike:05}000" for strike in range(1, count + 2)]
    commands = day("", start="2013-05-06") + [c.ListSeries(at=TEN_O_CLOCK, series=symbol) for symbol in symbols]
    common = {"at": TEN_O_CLOCK, "connection": "bd1", "side": "buy", "qty": 1, "order_type": "limit", "price": 5}
    for n in range(count):
        commands.append(c.ComplexOrder(order_id=f"c{n}", legs=f"{symbols[n]}:1 {symbols[n + 1]}:-1", **common))
    set_up = len(commands)
    for n in range(3 * ROUNDS):
        commands.append(c.Quote(at=TEN_O_CLOCK, connection="mm1", series=CALL, bid=200 + n % 2 * 5, bid_qty=10))
    report(f"beside {count:,} strategies", commands, set_up)


def report(title: str, commands: list[c.Command], set_up: int) -> None:
    state, marks = State(), []
    entries = [(seq, command, step(state, command)) for seq, command in enumerate(commands, 1)]

    def timed():
        yield from entries[:set_up]
        marks.append(time.process_time())
        yield from entries[set_up:]
        marks.append(time.process_time())

    (result,) = audit_entries(timed())
    each_us = (marks[1] - marks[0]) / (3 * ROUNDS) * 1e6
    print(f"{title}: {each_us:.1f} µs a command; {len(result.findings)} findings")


if __name__ == "__main__":
    given = sys.argv[1] if sys.argv[1:] else "1000000"
    if not given.isdigit():
        whole_day(given)
    else:
        # In a process of its own, so that its peak memory is the audit's alone.
        subprocess.run([sys.executable, "-m", "benchmarks.auditing", simulated_store(int(given))], check=True)
        for depth in (100, int(given) // 10):
            at_depth(depth)
        for count in (10, int(given) // 100):
            beside_strategies(count)
