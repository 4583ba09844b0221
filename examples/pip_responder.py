"""What if a firm had answered every PIP with a price one cent better?

    python examples/pip_responder.py boxreplay.db what-if.db
    boxreplay diff --store boxreplay.db --other-store what-if.db

The other participants do not react to it, so this overstates what such a firm would win.
"""

import sys

from events.vocabulary.commands import Connect, ImprovementOrder, SetParticipant, StartDay
from events.vocabulary.events import PipStarted, Trade
from exchange.api import State, open_store, record, reduce, rerun

LATENCY_NS = 5_000_000


def responder(exchange, command, events):
    if isinstance(command, StartDay):
        yield SetParticipant(at=command.at, participant="ME")
        yield Connect(at=command.at, connection="me", participant="ME")
    for pip in events:
        if isinstance(pip, PipStarted):
            price = pip.start_price + (-1 if pip.side == "buy" else 1)
            yield ImprovementOrder(
                at=pip.at + LATENCY_NS, connection="me", order_id=f"r{pip.seq}", series=pip.series, price=price,
                qty=pip.qty,
            )  # fmt: skip


if __name__ == "__main__":
    recorded, what_if = sys.argv[1:]
    with open_store(recorded) as store:
        commands = rerun(store, responder, store.days()[-1])
    with open_store(what_if, "create") as store:
        record(store, commands)
    trades = [event for event in reduce(State(), commands)[1] if isinstance(event, Trade)]
    won = [trade for trade in trades if trade.buy.startswith("ME:") or trade.sell.startswith("ME:")]
    print(f"ME would have traded {sum(trade.qty for trade in won):,} contracts in {len(won):,} trades")
