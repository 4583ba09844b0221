"""The audit's cost per command beside a long queue, and beside many strategies."""

import time

from events.vocabulary import commands as c
from exchange.core.reducer import step
from exchange.core.state import State
from projections.audit.auditor import audit_entries
from tests.support.days import CALL, TEN_O_CLOCK, day

ROUNDS = 5000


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
    for depth in (100, 100_000):
        at_depth(depth)
    for count in (10, 10_000):
        beside_strategies(count)
