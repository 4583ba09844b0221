"""Entering, changing and cancelling an order (O1 to O3, O7, D7)."""

from events.vocabulary.commands import CancelOrder, ModifyOrder, NewOrder
from events.vocabulary.events import CancelReason
from exchange.core import directed
from exchange.core.auctions.running import improve
from exchange.core.book import Order
from exchange.core.checks import (
    Rejection,
    check_not_closed,
    check_price,
    check_quantity,
    check_unpriced_allowed,
    enabled_connection,
    listed_series,
    live_connection,
    on_grid,
    unused_ref,
)
from exchange.core.complex.orders import modify_complex
from exchange.core.gdo import check_not_contra, end_gdo
from exchange.core.incoming import handle_incoming
from exchange.core.lifecycle import accept, announce_change, announce_release, cancel, lift, reduce_leaves
from exchange.core.quotes import return_quote
from exchange.core.state import Series, State
from exchange.core.statuses import ALLOWS


def new_order(state: State, command: NewOrder) -> None:
    order_type, price, duration, ep = command.order_type, command.price, command.duration, command.directed_to
    side, qty, account, routing = command.side, command.qty, command.account, command.routing
    symbol, expires_on = command.series, command.expires_on
    # This is the hot path. Each rarer check hides behind a test that a plain limit order passes at once.
    connection = enabled_connection(state, command.connection)
    series = state.series.get(symbol) or listed_series(state, symbol)
    if order_type is None:
        raise Rejection("missing_order_type", "O1")
    ref = unused_ref(state, connection, command.order_id)
    if order_type != "limit" or series.option_class.phase != "open":
        _check_phase(state, series, command)
    if ep is not None and account != "customer":
        raise Rejection("not_allowed", "D1")
    if duration != "day" or expires_on is not None or routing == "iso":
        _check_duration(state, command)
    check_quantity(qty)
    if order_type != "limit" or price is None or not on_grid(series.grid, price):
        check_price(series.grid, order_type, price)
    if state.gdos:
        check_not_contra(series.sides[side], connection.participant, account)

    place = state.counter = state.counter + 1
    order = Order(
        ref=ref,
        participant=connection.participant,
        series=series.symbol,
        side=side,
        price=price,
        qty=qty,
        leaves=qty,
        accepted=place,
        place=place,
        order_type=order_type,
        account=account,
        duration=duration,
        routing=routing,
        expires_on=expires_on,
        connection=connection.name,
        component=connection.component,
        status="incoming",
        firm_account=command.firm_account,
    )
    accept(state, series, order, "O2", "order", ep)
    if ep is None:
        handle_incoming(state, series, order)
    else:
        directed.receive(state, series, order, ep)


def _check_phase(state: State, series: Series, command: NewOrder) -> None:
    """L2, A6 and A1."""
    if command.order_type != "limit":
        check_unpriced_allowed(state, series.option_class)
    check_not_closed(state)
    if series.option_class.phase == "open":
        out_of_phase = command.order_type == "market_on_opening"
    else:
        out_of_phase = command.order_type == "box_top" or command.duration == "fak"
    if out_of_phase:
        raise Rejection("wrong_phase", "A1")


def _check_duration(state: State, command: NewOrder) -> None:
    """O3."""
    duration, expires_on = command.duration, command.expires_on
    if (
        (duration in ("gtc", "fak") and command.order_type != "limit")
        or (expires_on is not None and (duration != "gtc" or expires_on < state.date))
        or (duration == "session" and not state.in_force.session_orders)
        or (command.routing == "iso" and duration != "fak")
    ):
        raise Rejection("invalid_duration", "O3")


def own_order(state: State, participant: str, order_id: str) -> Order:
    order = state.orders.get(f"{participant}:{order_id}")
    if order is None or state.closed:
        check_not_closed(state)
        raise Rejection("unknown_order", "G3")
    return order


def cancel_order(state: State, command: CancelOrder) -> None:
    participant = live_connection(state, command.connection).participant
    cancel_if_allowed(state, own_order(state, participant, command.order_id), "requested", "O7")


def cancel_if_allowed(state: State, order: Order, reason: CancelReason, rule: str) -> None:
    allows = ALLOWS[order.status]
    if not allows.cancel:
        raise Rejection("not_cancellable", allows.rule)
    cancel(state, order, reason, rule)


def modify_order(state: State, command: ModifyOrder) -> None:
    order = own_order(state, enabled_connection(state, command.connection).participant, command.order_id)
    allows = ALLOWS[order.status]
    if allows.modify == "never":
        raise Rejection("not_modifiable", allows.rule)
    if order.role == "complex":
        modify_complex(state, order, command)
        return
    series = state.series[order.series]
    if allows.modify == "improved" and series.auction is not None:
        improve(state, series, series.auction, order, command)
        return
    qty = order.qty if command.qty is None else command.qty
    price = order.price if command.price is None else command.price
    check_quantity(qty)
    if command.price is not None:
        check_price(series.grid, order.order_type, price)

    leaves = qty - (order.qty - order.leaves)
    if leaves <= 0:
        cancel(state, order, "requested", "O7")
    elif allows.modify == "released":
        _enter_again(state, series, order, qty, leaves, price, "D7")
    elif price == order.price and qty <= order.qty:
        reduce_leaves(series, order, order.qty - qty)
        order.qty = qty
        announce_change(state, order, "O7", keeps_place=True)
    else:
        check_not_contra(series.sides[order.side], order.participant, order.account)
        _enter_again(state, series, order, qty, leaves, price, "O7")


def _enter_again(
    state: State, series: Series, order: Order, qty: int, leaves: int, price: int | None, rule: str
) -> None:
    announce_release(state, order, "modified", rule)
    lift(series, order)
    order.qty, order.leaves, order.price = qty, leaves, price
    announce_change(state, order, rule, keeps_place=False)
    # D7: the quote is back before the order meets the book.
    if gdo := end_gdo(state, order, "modified", rule):
        return_quote(state, gdo)
    handle_incoming(state, series, order)
