"""What comes back from another exchange (F5)."""

from events.vocabulary.commands import RouteResult
from events.vocabulary.events import RouteReturned
from exchange.core.book import Order
from exchange.core.checks import Rejection, bars_unpriced
from exchange.core.exposures import filter_price
from exchange.core.incoming import handle_incoming
from exchange.core.lifecycle import cancel, lift, rest, retire
from exchange.core.phases import closing_reason
from exchange.core.state import Series, State


def route_result(state: State, command: RouteResult) -> None:
    order, qty = state.orders.get(command.order), command.qty
    if order is None or order.status != "routed":
        raise Rejection("unknown_order", "F5")
    if not 0 <= qty <= order.leaves:
        raise Rejection("invalid_quantity", "F5")
    series = state.series[order.series]
    price = command.price if qty else None
    if qty and (price is None or price <= 0 or not series.sides[order.side].reaches(filter_price(order), price)):
        raise Rejection("invalid_price", "F5")

    order.leaves -= qty
    state.events.append(
        RouteReturned(
            state.seq, state.now, "F5", order.ref, order.series, order.side, qty, price, order.sent_to,
            order.leaves,
        )
    )  # fmt: skip
    lift(series, order)
    if order.leaves:
        _take_back(state, series, order)
    else:
        retire(state, series, order, "filled")


def _take_back(state: State, series: Series, order: Order) -> None:
    """The order gets the treatment that it missed while it was away."""
    if state.closed:
        if reason := closing_reason(state, order):
            cancel(state, order, reason, "A6")
        else:
            rest(state, series, order, "A6")
    elif order.price is None and bars_unpriced(state, series.option_class):
        cancel(state, order, "luld", "L3")
    elif order.order_type == "box_top" and series.option_class.phase == "halted":
        cancel(state, order, "halt", "F5")
    else:
        handle_incoming(state, series, order)
