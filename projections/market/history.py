"""What a chart draws: each series' NBBO as it moved, the trades, and where orders stood and for how long."""

from array import array
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable
from typing import Literal

from events.vocabulary import events as e
from events.vocabulary.stored import Entry
from events.vocabulary.values import Side
from projections.market.book import Order, Series
from projections.market.follower import Market
from projections.market.listener import Listener


class PriceLine:
    """The published NBBO at each change, in columns: a million commands then take tens of megabytes."""

    def __init__(self) -> None:
        self.times = array("q")
        self.bids: list[int | None] = []
        self.asks: list[int | None] = []

    def position(self, at: int) -> int:
        """Of the first change at or after that time."""
        return bisect_left(self.times, at)


class Prices(Listener):
    def __init__(self) -> None:
        self._lines: dict[str, PriceLine] = {}

    def of(self, symbol: str) -> PriceLine:
        if symbol not in self._lines:
            self._lines[symbol] = PriceLine()
        return self._lines[symbol]

    def on_prices(self, series: Series, at: int) -> None:
        line, bid, ask = self.of(series.symbol), series.bids.published(), series.asks.published()
        if (bid != line.bids[-1] or ask != line.asks[-1]) if line.bids else (bid is not None or ask is not None):
            line.times.append(at)
            line.bids.append(bid)
            line.asks.append(ask)


class Tape(Listener):
    """Every trade, and the time of the close."""

    def __init__(self) -> None:
        self.trades: list[e.Trade] = []
        self.closed_at: int | None = None

    def on_trade(self, trade: e.Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        self.trades.append(trade)

    def on_close(self, event: e.Event) -> None:
        self.closed_at = event.at


class Spell:
    """An order or a quote side was in the book, or exposed, at one price. `qty` is what it began with."""

    def __init__(self, order: Order, price: int, began: e.Event) -> None:
        self.ref = order.ref
        self.series = order.side.series.symbol
        self.side: Side = order.side.name
        self.qty = order.leaves
        self.price = price
        self.began = began
        self.ended: e.Event | None = None

    @property
    def outcome(self) -> Literal["open", "filled", "cancelled", "changed"]:
        if self.ended is None:
            return "open"
        if isinstance(self.ended, e.Trade | e.ComplexTrade):
            return "filled"
        return "cancelled" if isinstance(self.ended, e.OrderCancelled | e.QuoteWithdrawn) else "changed"

    def overlaps(self, start: int, end: int) -> bool:
        return self.began.at <= end and (self.ended is None or self.ended.at >= start)


class Spells(Listener):
    """Of the orders and quotes that are `wanted`, in the order in which they began."""

    def __init__(self, wanted: Callable[[Order], bool]) -> None:
        self.found: list[Spell] = []
        self._wanted = wanted
        self._open: dict[Order, Spell] = {}

    def on_moved(self, event: e.Event, order: Order) -> None:
        if order in self._open:
            self._open.pop(order).ended = event
        price = order.shown_at if order.status == "exposed" else order.limit if order.is_resting else None
        if price is not None and self._wanted(order):
            self._open[order] = Spell(order, price, event)
            self.found.append(self._open[order])


def spells_of(day: str, entries: Iterable[Entry], refs: Collection[str]) -> list[Spell]:
    """Of these orders, from the rows that name them."""
    spells = Spells(lambda order: order.ref in refs)
    Market(day, [spells], partial=True).follow(entries)
    return spells.found
