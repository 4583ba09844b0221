"""The reducer beside three matching engines. Each builds its own input objects and returns its resting volume."""

import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from benchmarks.builds import BUILDS, COMPILED, call
from benchmarks.measuring import MANY_ROUNDS, Timed, print_rates, race_timed, timed
from benchmarks.operations import SERIES, Operation, as_commands, open_exchange, operations
from exchange.core.reducer import step

# They are installed beside the compiled build only, so each is imported where it is used.
PEERS = ("lightmatchingengine", "pylobo", "limit_order_book")


def boxreplay(flow: list[Operation]) -> int:
    state = open_exchange()
    for command in as_commands(flow):
        step(state, command)
    return sum(level.qty for side in state.series[SERIES].sides.values() for level in side.levels.values())


def lightmatchingengine(flow: list[Operation]) -> int:
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

    engine, ids = LightMatchingEngine(), {}
    for number, buys, price, qty in flow:
        if qty:
            ids[number] = engine.add_order(SERIES, price, qty, Side.BUY if buys else Side.SELL)[0].order_id
        else:
            engine.cancel_order(ids.pop(number), SERIES)
    book = engine.order_books[SERIES]
    return sum(order.leaves_qty for side in (book.bids, book.asks) for level in side.values() for order in level)


def pylobo(flow: list[Operation]) -> int:
    import lobo
    from lobo.orders import LimitOrder
    from lobo.orders import Side as LoboSide

    book, trader, ids = lobo.Book(update_user_map=False, update_hidden=False), uuid4(), {}
    fills, buy, sell = lobo.Reports(include_fills=True), LoboSide.Buy, LoboSide.Sell
    for number, buys, price, qty in flow:
        if qty:
            ids[number] = book.fill(
                LimitOrder(price, qty, trader, buy if buys else sell), fills
            ).remaining_order_id
        else:
            book.cancel(ids.pop(number))
    return int(book.orders.bids.visible_quantity + book.orders.asks.visible_quantity)


def limit_order_book(flow: list[Operation]) -> int:
    from limit_order_book import LimitOrderBook

    book = LimitOrderBook()
    for number, buys, price, qty in flow:
        if not qty:
            book.cancel(number + 1)
        elif buys:
            book.limit_buy(number + 1, qty, price)
        else:
            book.limit_sell(number + 1, qty, price)
    return int(book.volume())


def one_round(engine: str, path: str) -> Timed:
    flow = [tuple(operation) for operation in json.loads(Path(path).read_text())]
    globals()[engine](flow[:1000])  # Imports and warms it.
    return timed(globals()[engine], flow)


def main() -> None:
    # A peer that scans its queues looks better on a thin book, so both are shown.
    for name, marketable_qty in (("a growing book", 50), ("a thin book", 100)):
        for count in (100_000, 200_000):
            with TemporaryDirectory() as folder:
                flow, path = operations(count, marketable_qty=marketable_qty), Path(folder, "flow.json")
                path.write_text(json.dumps(flow))
                ours = {build: partial(call, build, one_round, "boxreplay", path) for build in BUILDS}
                seconds = race_timed(
                    ours | {peer: partial(call, COMPILED, one_round, peer, path) for peer in PEERS}, MANY_ROUNDS
                )
            print_rates(
                f"Matching {count:,} operations, {name} ({boxreplay(flow):,} lots left in each)", seconds, count
            )


if __name__ == "__main__":
    main()
