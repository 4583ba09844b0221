"""What can happen to an order under any chapter: it is accepted, rests, trades, and ends.

An order stands in exactly one place, named by its status. `lift` takes it from there, whichever it is, and
makes it incoming again. Only this module knows the indexes, so no rule can forget one.
"""

from events.vocabulary.events import (
    CancelReason,
    GdoEndReason,
    OrderAccepted,
    OrderCancelled,
    OrderConverted,
    OrderModified,
    OrderReleased,
    OrderRested,
    ReleaseReason,
    Role,
    Trade,
    TradeOrigin,
)
from exchange.core.book import Order
from exchange.core.complex.strategies import discharge, lift_complex
from exchange.core.exposures import hide, reprice
from exchange.core.gdo import end_gdo
from exchange.core.nbbo import national_best
from exchange.core.protection import count_trade
from exchange.core.state import Instrument, Series, State
from exchange.core.statuses import ALLOWS


def accept(
    state: State, instrument: Instrument, order: Order, rule: str, role: Role, directed_to: str | None = None
) -> None:
    state.used_ids.refs[order.ref] = None
    index(state, instrument, order)
    state.events.append(
        OrderAccepted(
            state.seq, state.now, rule, order.ref, order.series, order.side, order.qty, order.order_type,
            order.price, order.connection, order.duration, order.account, order.routing, order.expires_on,
            directed_to, role, order.firm_account, order.inverted, order.expose,
        )
    )  # fmt: skip


def index(state: State, instrument: Instrument, order: Order) -> None:
    """Enters a live order in the indexes that L3, the triggering events and bulk cancellation go by."""
    state.orders[order.ref] = order
    if order.price is None:
        instrument.option_class.unpriced[order.ref] = order
    if order.duration == "session":
        for scope in _session_scopes(instrument, order):
            state.session_orders.setdefault(scope, {})[order.ref] = order
    if state.owned and order.participant in state.owned:
        state.owned[order.participant].setdefault(order.series, {})[order.ref] = order


def _forget(state: State, instrument: Instrument, order: Order) -> None:
    del state.orders[order.ref]
    if order.price is None:
        del instrument.option_class.unpriced[order.ref]
    if order.duration == "session":
        for scope in _session_scopes(instrument, order):
            state.session_orders[scope].pop(order.ref, None)
    if state.owned and order.participant in state.owned:
        by_instrument = state.owned[order.participant]
        del by_instrument[order.series][order.ref]
        if not by_instrument[order.series]:
            del by_instrument[order.series]


def _session_scopes(instrument: Instrument, order: Order) -> list[tuple[str, str]]:
    scopes = [("connection", order.connection), ("component", order.component)]
    for component in instrument.components:
        scopes.append(("component", component))
    return scopes


def owned_by(state: State, participant: str) -> dict[str, dict[str, Order]]:
    """A participant's live orders by instrument. The index is built when first asked for, and then kept."""
    if participant not in state.owned:
        by_instrument = state.owned[participant] = {}
        for order in state.orders.values():
            if order.participant == participant:
                by_instrument.setdefault(order.series, {})[order.ref] = order
    return state.owned[participant]


def rest(state: State, series: Series, order: Order, rule: str) -> None:
    """Puts an incoming order or quote side at the back of its queue."""
    side, price = series.bids if order.side == "buy" else series.asks, order.price
    order.place = state.counter = state.counter + 1
    if price is None:
        order.status = "waiting"
        side.waiting[order.ref] = order
    else:
        order.status = "resting"
        side.add(order, price)
    state.events.append(
        OrderRested(state.seq, state.now, rule, order.ref, order.series, order.side, order.leaves, price)
    )


def lift(series: Series, order: Order) -> None:
    """Takes an order from where it stands, and stops its timer."""
    side, status = series.sides[order.side], order.status
    order.status = "incoming"
    if status == "resting" and order.price is not None:
        side.remove(order, order.price)
    elif status != "incoming":
        if order.ref in side.exposed:
            hide(side, order)
        side.waiting.pop(order.ref, None)
        side.held.pop(order.ref, None)
        if series.auction is not None:
            series.auction.improvements.pop(order.ref, None)
        order.deadline, order.filter_price, order.sent_to = None, None, ""


def reduce_leaves(series: Series, order: Order, qty: int) -> None:
    """Makes an order smaller where it stands."""
    order.leaves -= qty
    if order.status == "resting" and order.price is not None:
        series.sides[order.side].reduce(order.price, qty)


def retire(state: State, series: Series, order: Order, reason: GdoEndReason) -> None:
    """Forgets an order or quote side that is filled or cancelled."""
    side, role = series.bids if order.side == "buy" else series.asks, order.role
    if order.status == "resting" and order.price is not None:
        side.remove(order, order.price)
    elif order.status != "incoming":
        lift(series, order)
    if role == "quote":
        del side.quotes[order.participant]
    elif role not in ("gdo", "leg"):
        _forget(state, series, order)
        if state.gdos:
            end_gdo(state, order, reason, "D10")


def retire_complex(state: State, order: Order) -> None:
    strategy = state.strategies[order.series]
    lift_complex(strategy, order)
    _forget(state, strategy, order)
    discharge(state, strategy)


def cancel(state: State, order: Order, reason: CancelReason, rule: str) -> None:
    state.events.append(
        OrderCancelled(state.seq, state.now, rule, order.ref, order.series, order.side, order.leaves, reason)
    )
    if order.role == "complex":
        retire_complex(state, order)
    else:
        retire(state, state.series[order.series], order, "cancelled")


def announce_change(state: State, order: Order, rule: str, *, keeps_place: bool) -> None:
    state.events.append(
        OrderModified(
            state.seq, state.now, rule, order.ref, order.series, order.qty, order.leaves, order.price, keeps_place
        )
    )


def announce_release(state: State, order: Order, reason: ReleaseReason, rule: str) -> None:
    if order.status == "held":
        state.events.append(
            OrderReleased(state.seq, state.now, rule, order.ref, order.series, order.sent_to, reason)
        )


def convert(state: State, series: Series, order: Order, price: int, rule: str) -> None:
    """Makes an unpriced order a limit order."""
    del series.option_class.unpriced[order.ref]
    order.order_type, order.price = "limit", price
    if ALLOWS[order.status].ranks == "beside_book":
        reprice(series.sides[order.side], order, price)
    state.events.append(OrderConverted(state.seq, state.now, rule, order.ref, order.series, price))


def trade(
    state: State, series: Series, taker: Order, maker: Order, price: int, qty: int, origin: TradeOrigin, rule: str
) -> None:
    buy, sell = (taker, maker) if taker.side == "buy" else (maker, taker)
    if origin == "opening":
        # Nobody is the aggressor, and the waiting book, which may be crossed, is not quoted.
        aggressor, nbb, nbo = None, series.bids.away, series.asks.away
    else:
        aggressor, nbb, nbo = taker.side, national_best(series.bids), national_best(series.asks)
    state.trades += 1
    series.last_trade = price
    state.events.append(
        Trade(
            state.seq, state.now, rule, series.symbol, price, qty, buy.ref, sell.ref, state.trades, origin,
            aggressor, buy.leaves - qty, sell.leaves - qty, nbb, nbo,
        )
    )  # fmt: skip
    _fill(state, series, taker, price, qty, origin)
    _fill(state, series, maker, price, qty, origin)


def _fill(state: State, series: Series, order: Order, price: int, qty: int, origin: TradeOrigin) -> None:
    if series.option_class.protections:
        count_trade(state, series, order, price, qty)
    if qty == order.leaves:
        retire(state, series, order, "filled")
        order.leaves = 0
        return
    reduce_leaves(series, order, qty)
    if order.order_type == "box_top" and origin not in ("pip", "block"):
        convert(state, series, order, price, "O6")
