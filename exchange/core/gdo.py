"""The Guaranteed Directed Order: how it arises, changes and ends (D2, D8; RC 2010-06).

The shelved quote side waits inside the `Gdo`. `quotes` replaces it (D9) and brings it back (D10).
"""

from events.vocabulary.commands import UpdateGdo
from events.vocabulary.events import GdoCreated, GdoEnded, GdoEndReason, GdoUpdated, QuoteShelved
from events.vocabulary.values import MAX_QTY, Account
from exchange.core.book import Order
from exchange.core.checks import Rejection, check_not_closed, enabled_connection, on_grid
from exchange.core.exposures import reprice
from exchange.core.layout import Gdo
from exchange.core.nbbo import national_best
from exchange.core.state import Series, SeriesSide, State


def create_gdo(state: State, series: Series, order: Order, ep: str) -> None:
    """D2: if the order reaches the NBO and the EP is offered there, that offer becomes the GDO."""
    contra = series.sides[order.side].other
    quote, price = contra.quotes.get(ep), national_best(contra)
    if quote is None or price is None or quote.price != price or not contra.other.reaches(order.price, price):
        return
    contra.remove(quote, price)
    del contra.quotes[ep]
    qty, symbol = quote.leaves, series.symbol
    gdo = Gdo(order.ref, ep, symbol, contra.name, price, qty, state.next_place(), price, qty)
    state.gdos[order.ref] = contra.gdos[ep] = gdo
    state.events.append(QuoteShelved(state.seq, state.now, "D2", ep, symbol, gdo.side, price, qty, order.ref))
    state.events.append(GdoCreated(state.seq, state.now, "D2", order.ref, symbol, gdo.side, qty, price, ep))


def end_gdo(state: State, order: Order, reason: GdoEndReason, rule: str) -> Gdo | None:
    """Ends the order's GDO, if it has one. The quote's return is left pending (D10)."""
    gdo = state.gdos.pop(order.ref, None)
    if gdo is not None:
        del state.series[gdo.series].sides[gdo.side].gdos[gdo.ep]
        state.ended_gdos.append(gdo)
        state.events.append(
            GdoEnded(state.seq, state.now, rule, order.ref, order.series, gdo.ep, reason, gdo.traded)
        )
    return gdo


def update_gdo(state: State, command: UpdateGdo) -> None:
    """D8: a better price or a larger size, or footnote 2's cut down to what the order has left."""
    connection = enabled_connection(state, command.connection)
    check_not_closed(state)
    gdo = state.gdos.get(command.order)
    if gdo is None:
        raise Rejection("unknown_order", "D8")
    if connection.participant != gdo.ep:
        raise Rejection("not_allowed", "D8")
    order, series = state.orders[gdo.order], state.series[gdo.series]
    price = gdo.price if command.price is None else command.price
    qty = gdo.qty if command.qty is None else command.qty
    if qty > MAX_QTY:
        raise Rejection("invalid_quantity", "D8")
    worse = series.sides[gdo.side].better(gdo.price, price)
    if worse or not on_grid(series.grid, price) or qty < min(gdo.qty, order.leaves):
        raise Rejection("gdo_protected", "D8")
    gdo.price, gdo.qty = price, qty
    if order.status == "guaranteed":
        reprice(series.sides[order.side], order, price)
    state.events.append(GdoUpdated(state.seq, state.now, "D8", gdo.order, gdo.series, qty, price, gdo.ep))


def check_not_contra(side: SeriesSide, participant: str, account: Account) -> None:
    """D8: the EP may not trade for itself ahead of its own GDO."""
    if participant in side.gdos and account != "customer":
        raise Rejection("contra_order_prohibited", "D8")
