"""The away market and the NBBO (Terms)."""

from events.vocabulary.commands import AwayQuote
from events.vocabulary.events import AwayQuoted
from exchange.core.checks import Rejection, listed_series, on_grid
from exchange.core.state import Series, SeriesSide, State


def away_quote(state: State, command: AwayQuote) -> None:
    series = listed_series(state, command.series)
    bid_qty, ask_qty = command.bid_qty or 0, command.ask_qty or 0
    if bid_qty < 0 or ask_qty < 0:
        raise Rejection("invalid_quantity", "O2")
    bid, ask, venue = (
        side_price(series, command.bid, bid_qty),
        side_price(series, command.ask, ask_qty),
        command.venue,
    )
    # Removing first sends the venue to the back, where it loses ties.
    series.away_quotes.pop(venue, None)
    if bid_qty or ask_qty:
        series.away_quotes[venue] = bid, bid_qty, ask, ask_qty
    find_away_market(series)
    if series.strategies:
        state.moved.append(series.symbol)
    state.events.append(AwayQuoted(state.seq, state.now, "F1", series.symbol, venue, bid, bid_qty, ask, ask_qty))


def side_price(series: Series, price: int | None, qty: int) -> int | None:
    """A quote's side with a size needs a price on the grid. One with none is withdrawn, whatever its price."""
    if not qty:
        return None
    if price is None or not on_grid(series.grid, price):
        raise Rejection("invalid_price", "O2")
    return price


def find_away_market(series: Series) -> None:
    bids, asks = series.bids, series.asks
    bids.away = asks.away = None
    for venue, (bid, _, ask, _) in series.away_quotes.items():
        if bid is not None and (bids.away is None or bid > bids.away):
            bids.away, bids.away_venue = bid, venue
        if ask is not None and (asks.away is None or ask < asks.away):
            asks.away, asks.away_venue = ask, venue


def national_best(side: SeriesSide) -> int | None:
    """The better of the away market and the book."""
    best, away = side.best, side.away
    if best is None or (away is not None and side.better(away, best.price)):
        return away
    return best.price
