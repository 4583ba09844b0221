"""The opening match (A2 to A4)."""

from typing import Final

from events.vocabulary.values import format_price
from projections.audit.book import BUY, Order, Series, Side, place_of
from projections.audit.checks import Basis
from projections.audit.model import ReferenceModel
from projections.audit.rules import trading

_NOTHING_TRADED: Final = Basis("A4", "it was a market-on-opening order, and nothing traded at the opening")
_QUEUES: Final = "market orders, market-on-opening orders and then the book are paired off from the front"


def open_series(model: ReferenceModel, series: Series) -> None:
    model.examined["opening"] += 1
    model.touched[series] = None
    price, volume = _opening_price(series)
    if price is not None:
        why = f"the series opens at {format_price(price)}, where {volume:,} trade, and {_QUEUES}"
        _pair_off(model, series, price, volume, Basis("A3", why))
    leftovers = sorted([*series.bids.waiting, *series.offers.waiting], key=place_of)
    for order in leftovers:
        if order.kind == "market_on_opening" and price is not None:
            model.lift(order)
            model.give_limit(order, price)
            model.place(order, "resting", keep_time=True)
        elif order.kind == "market_on_opening":
            model.cancel(order, "no_liquidity", _NOTHING_TRADED)
    for order in leftovers:
        if order.status == "waiting":
            model.lift(order)
            trading.handle(model, order)


def _opening_price(series: Series) -> tuple[int | None, int]:
    """The price, if anything trades, and how much does."""
    buying, selling, reference = series.bids, series.offers, series.reference
    candidates = {*buying.book.levels, *selling.book.levels}
    if reference is not None and series.on_grid(reference):
        candidates.add(reference)
    demand, supply = _reaching(buying, candidates), _reaching(selling, candidates)

    def merit(price: int) -> tuple[int, int, int, int]:
        distance = 0 if reference is None else abs(price - reference)
        return -min(demand[price], supply[price]), abs(demand[price] - supply[price]), distance, price

    best = min(candidates, key=merit, default=None)
    volume = 0 if best is None else min(demand[best], supply[best])
    return best if volume else None, volume


def _reaching(side: Side, prices: set[int]) -> dict[int, int]:
    total, reaching = sum(order.leaves for order in side.waiting), {}
    for price in sorted(prices, reverse=side.sign == BUY):
        if level := side.book.levels.get(price):
            total += level.size
        reaching[price] = total
    return reaching


def _pair_off(model: ReferenceModel, series: Series, price: int, volume: int, basis: Basis) -> None:
    buys, sells = _queue(series.bids), _queue(series.offers)
    while volume:
        qty = min(buys[-1].leaves, sells[-1].leaves)
        model.trade(buys[-1], sells[-1], price, qty, basis)
        volume -= qty
        for queue in (buys, sells):
            if not queue[-1].leaves:
                queue.pop()


def _queue(side: Side) -> list[Order]:
    """In A3's order, from the back."""
    unpriced = sorted(side.waiting, key=lambda order: (order.kind != "market", order.place))
    return [*unpriced, *side.book.orders()][::-1]
