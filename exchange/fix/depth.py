"""What anyone may see of a series' book: the size at each price, here and at the national best."""

from itertools import islice

from exchange.core.nbbo import national_best
from exchange.core.state import Series, SeriesSide

# The size at each price, best first: of the bids, and of the offers.
Depth = tuple[dict[int, int], dict[int, int]]


def depth_of(series: Series, prices: int | None) -> Depth:
    return _sizes(series.bids, prices), _sizes(series.asks, prices)


def _sizes(side: SeriesSide, prices: int | None) -> dict[int, int]:
    return {level.price: level.qty for level in islice(side.best_first(), prices)}


def nbbo_of(series: Series) -> Depth:
    """The size is that of all exchanges together."""
    quotes = list(series.away_quotes.values())
    bids, asks = [(each[0], each[1]) for each in quotes], [(each[2], each[3]) for each in quotes]
    return _national(series.bids, bids), _national(series.asks, asks)


def _national(side: SeriesSide, away: list[tuple[int | None, int]]) -> dict[int, int]:
    best = national_best(side)
    if best is None:
        return {}
    here = side.levels[best].qty if best in side.levels else 0
    return {best: here + sum([qty for price, qty in away if price == best])}
