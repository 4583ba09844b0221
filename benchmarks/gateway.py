"""The live gateway, as `serve` runs: durable orders a second, and acknowledgement times at a steady rate.

    python -m benchmarks.gateway [--orders 60000] [NAME=PATH/TO/boxreplay ...]

The builds take turns, round by round, and the figures are medians. By default the build is the one beside this
Python. Server and load generator share the machine. The store is SQLite, in the temporary folder (TMPDIR).
"""

import argparse
import sqlite3
import time
from contextlib import closing, contextmanager
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import BOXREPLAY, ROUNDS, machine
from benchmarks.serving import NAMES, Exchange, Load, percentile

STEADY_RATE = 1000


@contextmanager
def loaded(executable, more_config=""):
    """A fresh server and its clients. Afterwards the record must hold every order that was acknowledged."""
    with TemporaryDirectory() as folder:
        with Exchange(folder, executable) as exchange:
            exchange.config.write_text(exchange.config.read_text() + more_config)
            server, load = exchange.start(), Load(exchange.fix_port)
            # The workers take a moment to start.
            time.sleep(2)
            yield server, load
            load.hang_up()
        with closing(sqlite3.connect(exchange.store)) as store:
            (recorded,) = store.execute(
                "SELECT count(*) FROM records WHERE instr(events, 'order_accepted')"
            ).fetchone()
        if recorded != load.sent:
            raise SystemExit(f"{load.sent:,} orders were acknowledged, and {recorded:,} recorded")


def burst(server, load, orders):
    """Orders a second, and the leader's microseconds of CPU for each."""
    before_s = server.metric("process_cpu_seconds_total")
    rate = load.burst(orders)
    return rate, (server.metric("process_cpu_seconds_total") - before_s) / orders * 1e6


def measure(executable, orders):
    """Times run from when an order was due to be sent, so a stall counts against every order that it delays."""
    with loaded(executable) as (server, load):
        rate, cpu_us = burst(server, load, orders)
    with loaded(executable) as (_, load):
        waits_ms = [(done - due) * 1000 for due, done in load.steady(orders // 6, STEADY_RATE)]
    return rate, cpu_us, percentile(waits_ms, 50), percentile(waits_ms, 99)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("builds", nargs="*", default=[BOXREPLAY], metavar="[NAME=]PATH")
    parser.add_argument(
        "--orders", type=int, default=60_000, help="in a burst; a sixth as many at the steady rate"
    )
    arguments = parser.parse_args()
    builds = {each.partition("=")[0]: each.rpartition("=")[2] for each in arguments.builds}
    rounds = [{name: measure(path, arguments.orders) for name, path in builds.items()} for _ in range(ROUNDS)]
    figures = {name: list(map(median, zip(*(each[name] for each in rounds), strict=True))) for name in builds}
    print(f"The gateway: {len(NAMES)} connections, {ROUNDS} rounds; {machine()}. Ratios are to the last build.")
    base_rate, _, _, base_p99 = list(figures.values())[-1]
    for name, (rate, cpu_us, p50, p99) in figures.items():
        print(
            f"  {name:<12}{rate:>8,.0f} orders/s ({rate / base_rate:.2f}x, {cpu_us:.0f} us of CPU each); at "
            f"{STEADY_RATE:,}/s: median {p50:.1f} ms, p99 {p99:.1f} ms ({p99 / base_p99:.2f}x)"
        )


if __name__ == "__main__":
    main()
