"""`Exchange.submit` beside three matching engines. Each builds its own input objects, which is timed."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from uuid import uuid4

from msgspec.structs import astuple

from benchmarks.builds import BUILDS, COMPILED, call
from benchmarks.measuring import MANY_ROUNDS, Timed, print_rates, race_timed, timed
from benchmarks.operations import BOOKS, SERIES, Operation, open_exchange
from events.vocabulary.commands import CancelOrder, NewOrder

# They are installed beside the compiled build only, so each is imported where it is used.
PEERS = ("lightmatchingengine", "pylobo", "limit_order_book")
# The lots that are left in an engine. They are counted once the clock has stopped.
Resting = Callable[[], int]


def boxreplay(flow: list[Operation]) -> Resting:
    # In line, as for the peers: a call for each operation would count against one engine alone.
    exchange = open_exchange()
    for number, buys, price, qty in flow:
        if qty:
            exchange.submit(NewOrder(
                at=0, connection="p", order_id=str(number), series=SERIES, side="buy" if buys else "sell", qty=qty,
                order_type="limit", price=price,
            ))  # fmt: skip
        else:
            exchange.submit(CancelOrder(at=0, connection="p", order_id=str(number)))
    return lambda: sum(level.qty for side in astuple(exchange.book(SERIES)) for level in side)


def lightmatchingengine(flow: list[Operation]) -> Resting:
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

    engine, ids = LightMatchingEngine(), {}
    for number, buys, price, qty in flow:
        if qty:
            ids[number] = engine.add_order(SERIES, price, qty, Side.BUY if buys else Side.SELL)[0].order_id
        else:
            engine.cancel_order(ids.pop(number), SERIES)
    book = engine.order_books[SERIES]
    sides = book.bids, book.asks
    return lambda: sum(order.leaves_qty for side in sides for level in side.values() for order in level)


def pylobo(flow: list[Operation]) -> Resting:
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
    return lambda: int(book.orders.bids.visible_quantity + book.orders.asks.visible_quantity)


def limit_order_book(flow: list[Operation]) -> Resting:
    from limit_order_book import LimitOrderBook

    book = LimitOrderBook()
    for number, buys, price, qty in flow:
        if not qty:
            book.cancel(number + 1)
        elif buys:
            book.limit_buy(number + 1, qty, price)
        else:
            book.limit_sell(number + 1, qty, price)
    return lambda: int(book.volume())


def one_round(engine: str, path: str) -> Timed:
    flow = [tuple(operation) for operation in json.loads(Path(path).read_text())]
    globals()[engine](flow[:1000])  # Imports and warms it.
    seconds, resting = timed(globals()[engine], flow)
    return seconds, resting()


def main(count: int = 200_000) -> None:
    # A peer that scans its queues looks better on a thin book, so each is shown.
    for name, operations in BOOKS.items():
        with TemporaryDirectory() as folder:
            flow, path = operations(count), Path(folder, "flow.json")
            path.write_text(json.dumps(flow))
            ours = {build: partial(call, build, one_round, "boxreplay", path) for build in BUILDS}
            peers = {peer: partial(call, COMPILED, one_round, peer, path) for peer in PEERS}
            seconds = race_timed(ours | peers, MANY_ROUNDS)
        print_rates(f"Matching {count:,} operations, {name} ({boxreplay(flow)():,} lots left)", seconds, count)


if __name__ == "__main__":
    main()
