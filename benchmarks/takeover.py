"""The standby: how far behind it is at 2,000 orders/s, and the time from `kill -9` to the next acknowledged order.

    python -m benchmarks.takeover [--commands 1000000] [--store POSTGRESQL_URL] [PATH/TO/boxreplay]

The whole day is traded over FIX, so the gateway's tables are as large as the record. Leader, standby, projector
and load generator share the machine. A PostgreSQL database must be empty.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.measuring import BOXREPLAY, ROUNDS, machine
from benchmarks.serving import Exchange, Load, percentile

LAG_RATE, LAG_S = 2000, 10
# Well within the limit on requests without the token.
SAMPLE_S = 0.025


def wait_until_level(standby, leader):
    while standby.health()["seq"] != leader.health()["seq"]:
        time.sleep(0.2)


def lags_ms(load, leader, standby, count):
    """At each look, how long ago the leader acknowledged the first order that the standby has yet to replay."""
    start, looks = leader.health()["seq"], []
    with ThreadPoolExecutor(1) as pool:
        loading = pool.submit(load.steady, count, LAG_RATE)
        while not loading.done():
            looks.append((standby.health()["seq"] - start, time.perf_counter()))
            time.sleep(SAMPLE_S)
    times = loading.result()
    return [max(0, now - times[replayed][1]) * 1000 for replayed, now in looks if replayed < count]


def outage_s(exchange, leader, load, replace):
    """Returns the time, and what `replace` returned."""
    client, began = load.clients[0], time.perf_counter()
    leader.process.kill()
    leader.process.wait()
    successor = replace()
    client.socket.close()
    client.log_on(exchange.fix_port)
    client.order([load.sent])
    load.sent += 1
    while client.waiting:
        client.acknowledged()
    return time.perf_counter() - began, successor


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("executable", nargs="?", default=BOXREPLAY)
    parser.add_argument("--commands", type=int, default=1_000_000)
    parser.add_argument("--store")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder, Exchange(folder, arguments.executable, arguments.store) as exchange:
        leader, standby = exchange.start(), exchange.start("--standby")
        load, steady = Load(exchange.fix_port), min(LAG_RATE * LAG_S, arguments.commands // 2)
        time.sleep(2)
        lags = lags_ms(load, leader, standby, steady)
        print(f"A standby on {'PostgreSQL' if arguments.store else 'SQLite'}; {machine()}")
        print(
            f"  behind at {LAG_RATE:,} orders/s: median {median(lags):.0f} ms, p99 {percentile(lags, 99):.0f} ms, "
            f"max {max(lags):.0f} ms",
            flush=True,
        )
        load.burst(arguments.commands - steady)
        warm, cold = [], []
        for _ in range(min(ROUNDS, 3)):
            standby = standby or exchange.start("--standby")
            wait_until_level(standby, leader)
            warm.append(outage_s(exchange, leader, load, lambda: None)[0])
            time.sleep(2)
            (seconds, leader), standby = outage_s(exchange, standby, load, exchange.start), None
            cold.append(seconds)
        print(f"  from kill -9 to the next acknowledged order, after {leader.health()['seq']:,} commands:")
        for name, each in (("standby", warm), ("cold restart", cold)):
            print(f"    {name:<14}median {median(each):.2f} s, max {max(each):.2f} s")
        load.hang_up()


if __name__ == "__main__":
    main()
