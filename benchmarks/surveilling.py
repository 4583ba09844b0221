"""Surveillance's cost per command beside much resting bait."""

import time

from events.vocabulary import commands as c
from exchange.core.reducer import step
from exchange.core.state import State
from projections.surveillance.days import Watch
from projections.surveillance.settings import Settings
from tests.support.days import CALL, TEN_O_CLOCK, day

ROUNDS = 5000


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
    for depth in (100, 100_000):
        with_bait(depth)
