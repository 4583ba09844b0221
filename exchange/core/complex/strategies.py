"""A strategy: its normal form (C1), its book (C3), and the net prices that its legs give."""

from math import gcd
from typing import Final

from events.vocabulary.values import join_legs, split_legs
from exchange.core.book import Ladder, Order
from exchange.core.checks import Rejection, listed_series
from exchange.core.nbbo import national_best
from exchange.core.state import Series, SeriesSide, State, Strategy

MAX_LEGS: Final = 4
MAX_RATIO: Final = 20
# The largest ratio may be this many times the smallest.
MAX_SPREAD_OF_RATIOS: Final = 3


def normal_form(state: State, text: str) -> tuple[Strategy, bool]:
    """C1: the strategy of these legs, and whether reaching it took a change of every sign."""
    try:
        given = split_legs(text)
    except ValueError:
        raise Rejection("invalid_strategy", "C1") from None
    legs = [(listed_series(state, symbol), ratio) for symbol, ratio in sorted(given)]
    first, sizes = legs[0][0], [abs(ratio) for _, ratio in legs]
    if not (
        2 <= len(legs) <= MAX_LEGS
        and len(dict(given)) == len(legs)
        and all(
            each.option_class is first.option_class and each.multiplier == first.multiplier for each, _ in legs
        )
        and gcd(*sizes) == 1
        and max(sizes) <= min(MAX_RATIO, MAX_SPREAD_OF_RATIOS * min(sizes))
    ):
        raise Rejection("invalid_strategy", "C1")
    inverted = legs[0][1] < 0
    return strategy_of(state, [(series, -ratio if inverted else ratio) for series, ratio in legs]), inverted


def strategy_of(state: State, legs: list[tuple[Series, int]]) -> Strategy:
    symbol = join_legs([(series.symbol, ratio) for series, ratio in legs])
    return state.strategies.get(symbol) or Strategy(symbol, legs, state.moved)


def enlist(state: State, strategy: Strategy) -> None:
    """The strategy has one more live order. With its first, it becomes known to the state and to its legs."""
    strategy.live_orders += 1
    state.strategies[strategy.symbol] = strategy
    for series, _ in strategy.legs:
        series.strategies[strategy.symbol] = strategy


def discharge(state: State, strategy: Strategy) -> None:
    strategy.live_orders -= 1
    if not strategy.live_orders:
        del state.strategies[strategy.symbol]
        for series, _ in strategy.legs:
            del series.strategies[strategy.symbol]


def book_price(order: Order) -> int:
    """C3: an exposed order ranks at its exposure price, and a resting one at its limit."""
    price = order.price if order.filter_price is None else order.filter_price
    if price is None:
        raise ValueError(f"{order.ref} has no price in its strategy's book")
    return price


def lift_complex(strategy: Strategy, order: Order) -> None:
    """Takes an order out of the strategy's book, and stops its timer."""
    if order.status != "incoming":
        strategy.sides[order.side].remove(order, book_price(order))
        order.status, order.deadline, order.filter_price = "incoming", None, None


def reduce_units(strategy: Strategy, order: Order, units: int) -> None:
    order.leaves -= units
    if order.status != "incoming":
        strategy.sides[order.side].reduce(book_price(order), units)


def side_met(series: Series, ratio: int, taker: Ladder) -> SeriesSide:
    """The side of a leg that a complex order on `taker` trades with: a buy lifts the offers of its bought legs."""
    return series.asks if ratio * taker.sign > 0 else series.bids


def national_net(strategy: Strategy, taker: Ladder) -> int | None:
    """For a buy, the cNBO."""
    net = 0
    for series, ratio in strategy.legs:
        price = national_best(side_met(series, ratio, taker))
        if price is None:
            return None
        net += ratio * price
    return net


def book_net(strategy: Strategy, taker: Ladder) -> int | None:
    """For a buy, the book's net offer."""
    net = 0
    for series, ratio in strategy.legs:
        best = side_met(series, ratio, taker).best
        if best is None:
            return None
        net += ratio * best.price
    return net


def implied(strategy: Strategy, taker: Ladder) -> tuple[int, int] | None:
    """For a buy, the implied offer and the whole units that it holds."""
    net, units = 0, []
    for series, ratio in strategy.legs:
        side = side_met(series, ratio, taker)
        best = side.best
        if best is None or best.qty < abs(ratio) or best.price != national_best(side):
            return None
        if series.auction is not None or side.exposed or side.other.exposed:
            return None
        net += ratio * best.price
        units.append(best.qty // abs(ratio))
    return net, min(units)
