"""The opening match of one series (A2 to A4)."""

from collections import deque

from events.vocabulary.events import SeriesOpened
from exchange.core.book import Order
from exchange.core.checks import on_grid
from exchange.core.incoming import handle_incoming
from exchange.core.lifecycle import cancel, convert, lift, trade
from exchange.core.state import Series, SeriesSide, State


def open_series(state: State, series: Series) -> None:
    price, qty = _opening_price(series)
    state.events.append(
        SeriesOpened(state.seq, state.now, "A2", series.symbol, price, qty, series.reference_price)
    )
    if price is not None:
        _pair_off(state, series, price, qty)
    for side in (series.bids, series.asks):
        _settle_market_on_opening(state, series, side, price)
    for order in sorted((series.bids.waiting | series.asks.waiting).values(), key=lambda order: order.place):
        lift(series, order)
        handle_incoming(state, series, order)


def _opening_price(series: Series) -> tuple[int | None, int]:
    """A2: the most volume, then the smallest gap, then the nearest to the reference, then the lower price."""
    reference = series.reference_price
    candidates = list(series.bids.levels | series.asks.levels)
    if reference is not None and on_grid(series.grid, reference) and reference not in candidates:
        candidates.append(reference)
    buying, selling = _reaching(series.bids, candidates), _reaching(series.asks, candidates)
    volume = {price: min(buying[price], selling[price]) for price in candidates}
    if not any(volume.values()):
        return None, 0
    price = min(
        candidates,
        key=lambda price: (
            -volume[price],
            abs(buying[price] - selling[price]),
            0 if reference is None else abs(price - reference),
            price,
        ),
    )
    return price, volume[price]


def _reaching(side: SeriesSide, prices: list[int]) -> dict[int, int]:
    """How much of a side reaches each price."""
    total, totals = sum(order.leaves for order in side.waiting.values()), {}
    for price in sorted(prices, key=side.rank):
        total += side.levels[price].qty if price in side.levels else 0
        totals[price] = total
    return totals


def _pair_off(state: State, series: Series, price: int, qty: int) -> None:
    """A3. `qty` runs out before either queue comes to an order that does not reach the price."""
    buys, sells = _queue(series.bids), _queue(series.asks)
    while qty:
        paired = min(buys[0].leaves, sells[0].leaves)
        trade(state, series, buys[0], sells[0], price, paired, "opening", "A3")
        qty -= paired
        for queue in (buys, sells):
            if not queue[0].leaves:
                queue.popleft()


def _queue(side: SeriesSide) -> deque[Order]:
    unpriced = sorted(side.waiting.values(), key=lambda order: (order.order_type != "market", order.place))
    return deque(unpriced + side.orders())


def _settle_market_on_opening(state: State, series: Series, side: SeriesSide, price: int | None) -> None:
    """A4."""
    left = [order for order in side.waiting.values() if order.order_type == "market_on_opening"]
    for order in left:
        if price is None:
            cancel(state, order, "no_liquidity", "A4")
        else:
            lift(series, order)
            convert(state, series, order, price, "A4")
            order.status = "resting"
            side.add(order, price)
    if left and price is not None:
        side.sort_by_place(price)
