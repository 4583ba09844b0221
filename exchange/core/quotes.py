"""Market makers' quotes (Q1, Q2), and their return from the shelf (D9, D10)."""

from events.vocabulary.commands import Quote
from events.vocabulary.events import QuoteAccepted, QuoteReturned, QuoteWithdrawn, QuoteWithdrawnReason
from events.vocabulary.values import MAX_QTY
from exchange.core.book import Order
from exchange.core.checks import Rejection, check_not_closed, enabled_connection, listed_series, live_connection
from exchange.core.incoming import take_liquidity
from exchange.core.layout import Gdo
from exchange.core.lifecycle import cancel, reduce_leaves, rest, retire
from exchange.core.nbbo import side_price
from exchange.core.state import Series, SeriesSide, State


def quote(state: State, command: Quote) -> None:
    bid_qty, ask_qty = command.bid_qty or 0, command.ask_qty or 0
    only_withdraws = not bid_qty and not ask_qty
    name = command.connection
    maker = (live_connection(state, name) if only_withdraws else enabled_connection(state, name)).participant
    series = listed_series(state, command.series)
    check_not_closed(state)
    if not only_withdraws and series.option_class.underlying not in state.participants[maker].appointments:
        raise Rejection("not_allowed", "Q1")
    if not (0 <= bid_qty <= MAX_QTY and 0 <= ask_qty <= MAX_QTY):
        raise Rejection("invalid_quantity", "Q1")
    bid, ask = side_price(series, command.bid, bid_qty), side_price(series, command.ask, ask_qty)
    if bid is not None and ask is not None and bid >= ask:
        raise Rejection("invalid_price", "Q1")

    state.events.append(
        QuoteAccepted(state.seq, state.now, "Q1", maker, series.symbol, bid, bid_qty, ask, ask_qty)
    )
    # Q2: both sides leave before either enters, so a new bid cannot meet the old offer.
    bid_enters = _make_way(state, series, series.bids, maker, bid, bid_qty)
    ask_enters = _make_way(state, series, series.asks, maker, ask, ask_qty)
    if bid_enters:
        _enter(state, series, series.bids, maker, bid, bid_qty)
    if ask_enters:
        _enter(state, series, series.asks, maker, ask, ask_qty)


def _make_way(state: State, series: Series, side: SeriesSide, maker: str, price: int | None, qty: int) -> bool:
    """Deals with the old side, and says whether the new one has to enter the book."""
    if gdo := side.gdos.get(maker):
        # D9: "the Trading Host will not apply such modifications until the quote is reestablished".
        gdo.pending_price, gdo.pending_qty = price, qty
        return False
    if old := side.quotes.get(maker):
        if old.price == price and qty <= old.leaves:
            reduce_leaves(series, old, old.leaves - qty)
            return False
        retire(state, series, old, "cancelled")
    return qty > 0


def _enter(state: State, series: Series, side: SeriesSide, maker: str, price: int | None, qty: int) -> None:
    """Q2."""
    place = state.next_place()
    entering = side.quotes[maker] = Order(
        f"{maker}#quote", maker, series.symbol, side.name, price, qty, qty, place, place
    )
    entering.account, entering.status, entering.role = "market_maker", "incoming", "quote"
    if series.option_class.phase != "open":
        rest(state, series, entering, "A1")
        return
    contra = side.other
    if series.auction or contra.exposed or (contra.best and side.reaches(price, contra.best.price)):
        take_liquidity(state, series, entering)
        if not entering.leaves:
            return
    if contra.away is not None and side.reaches(price, contra.away):
        cancel(state, entering, "would_lock_away", "Q2")
    else:
        rest(state, series, entering, "Q2")


def return_quote(state: State, gdo: Gdo) -> None:
    """D10: the pending quote comes back, less what the GDO traded."""
    state.ended_gdos.remove(gdo)
    series, qty = state.series[gdo.series], max(0, gdo.pending_qty - gdo.traded)
    price = gdo.pending_price if qty else None
    state.events.append(
        QuoteReturned(state.seq, state.now, "D10", gdo.ep, gdo.series, gdo.side, price, qty, gdo.order)
    )
    if qty:
        _enter(state, series, series.sides[gdo.side], gdo.ep, price, qty)


def return_quotes(state: State) -> None:
    """Oldest GDO first. A returning quote may fill another Directed Order, and so end another GDO."""
    while state.ended_gdos:
        return_quote(state, min(state.ended_gdos, key=lambda gdo: gdo.created))


def withdraw_quote(state: State, series: Series, maker: str, reason: QuoteWithdrawnReason, rule: str) -> None:
    """Both sides, in the book or pending behind a GDO (A6, M1, M4). The GDO itself stays."""
    if _has_side(series.bids, maker) or _has_side(series.asks, maker):
        _make_way(state, series, series.bids, maker, None, 0)
        _make_way(state, series, series.asks, maker, None, 0)
        state.events.append(QuoteWithdrawn(state.seq, state.now, rule, maker, series.symbol, reason))


def _has_side(side: SeriesSide, maker: str) -> bool:
    return maker in side.quotes or (maker in side.gdos and side.gdos[maker].pending_qty > 0)
