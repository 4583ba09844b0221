"""Entering and changing a complex order, and what a halt does to one (C2, C8)."""

from events.vocabulary.commands import ComplexOrder, ModifyOrder
from events.vocabulary.values import MAX_QTY
from exchange.core.book import Order
from exchange.core.checks import (
    Rejection,
    check_not_closed,
    check_unpriced_allowed,
    enabled_connection,
    unused_ref,
)
from exchange.core.complex.strategies import enlist, lift_complex, normal_form, reduce_units
from exchange.core.complex.trading import handle_incoming
from exchange.core.lifecycle import accept, announce_change, cancel
from exchange.core.state import OptionClass, State, Strategy, oldest_first


def complex_order(state: State, command: ComplexOrder) -> None:
    """C2."""
    connection = enabled_connection(state, command.connection)
    strategy, inverted = normal_form(state, command.legs)
    order_type, duration, qty = command.order_type, command.duration, command.qty
    if order_type is None:
        raise Rejection("missing_order_type", "O1")
    ref = unused_ref(state, connection, command.order_id)
    if order_type == "market":
        check_unpriced_allowed(state, strategy.option_class)
    check_not_closed(state)
    if strategy.option_class.phase != "open":
        raise Rejection("wrong_phase", "C2")
    if not state.in_force.complex_orders or order_type not in ("limit", "market"):
        raise Rejection("not_allowed", "C2")
    if (
        duration == "gtc"
        or (duration == "fak" and order_type != "limit")
        or (duration == "session" and not state.in_force.session_orders)
    ):
        raise Rejection("invalid_duration", "C2")
    _check_units(strategy, qty)
    if (command.price is None) != (order_type == "market"):
        raise Rejection("invalid_price", "C2")

    side, place = strategy.sides[command.side], state.next_place()
    order = Order(
        ref, connection.participant, strategy.symbol, (strategy.facing(side) if inverted else side).name,
        _in_normal_form(command.price, inverted), qty, qty, place, place, order_type, command.account, duration,
        connection=connection.name, component=connection.component, status="incoming", role="complex",
        firm_account=command.firm_account, inverted=inverted, expose=command.expose,
    )  # fmt: skip
    enlist(state, strategy)
    accept(state, strategy, order, "C2", "complex")
    handle_incoming(state, strategy, order)


def _check_units(strategy: Strategy, units: int) -> None:
    if units < 1 or any(units * abs(ratio) > MAX_QTY for _, ratio in strategy.legs):
        raise Rejection("invalid_quantity", "C2")


def _in_normal_form(price: int | None, inverted: bool) -> int | None:
    return -price if inverted and price is not None else price


def modify_complex(state: State, order: Order, command: ModifyOrder) -> None:
    """C8: O7 in units, with the price in the terms in which the order was sent."""
    strategy = state.strategies[order.series]
    if strategy.option_class.phase != "open":
        raise Rejection("wrong_phase", "C8")
    qty = order.qty if command.qty is None else command.qty
    price = order.price if command.price is None else _in_normal_form(command.price, order.inverted)
    _check_units(strategy, qty)
    if order.price is None and price is not None:
        raise Rejection("invalid_price", "C8")

    leaves = qty - (order.qty - order.leaves)
    if leaves <= 0:
        cancel(state, order, "requested", "C8")
    elif price == order.price and qty <= order.qty:
        reduce_units(strategy, order, order.qty - qty)
        order.qty = qty
        announce_change(state, order, "C8", keeps_place=True)
    else:
        lift_complex(strategy, order)
        order.qty, order.leaves, order.price = qty, leaves, price
        announce_change(state, order, "C8", keeps_place=False)
        handle_incoming(state, strategy, order)


def cancel_exposed(state: State, option_class: OptionClass) -> None:
    """C8: a halt cancels the exposed complex orders, and leaves the resting ones."""
    strategies = {symbol: each for series in option_class.series for symbol, each in series.strategies.items()}
    for order in oldest_first(
        order for each in strategies.values() for order in each.bids.orders() + each.asks.orders()
    ):
        if order.status == "exposed":
            cancel(state, order, "halt", "C8")
