"""Entering, changing and cancelling orders, and their return from another exchange (O7, D7, C8, F5)."""

from typing import Final

from events.vocabulary import commands as c
from projections.audit.book import SIGNS, ComplexOrder, Order
from projections.audit.checks import Basis
from projections.audit.model import ReferenceModel
from projections.audit.rules import auctions, complex_orders, directed, phases, pip, trading

_REQUESTED: Final = Basis("O7", "its owner cancelled it")
_CUT_TO_FILLS: Final = Basis("O7", "its owner cut its size to no more than was filled")


def _order_of(model: ReferenceModel, command: c.NewOrder | c.StartPip) -> Order:
    owner, series, sign = model.sender(command.connection), model.series[command.series], SIGNS[command.side]
    kind = command.order_type or "limit"
    order = Order(f"{owner}:{command.order_id}", owner, series, sign, command.qty, command.price, kind)
    order.duration = command.duration
    return model.admit(order, command.connection)


def new_order(model: ReferenceModel, command: c.NewOrder) -> None:
    order = _order_of(model, command)
    order.customer = command.account == "customer"
    order.routing, order.expires_on = command.routing, command.expires_on
    if command.directed_to is None:
        trading.handle(model, order)
    else:
        directed.receive(model, order, command.directed_to)


def start_pip(model: ReferenceModel, command: c.StartPip) -> None:
    order = _order_of(model, command)
    order.customer = True
    pip.start(model, order, command)


def _own(model: ReferenceModel, command: c.CancelOrder | c.ModifyOrder) -> Order:
    return model.orders[f"{model.sender(command.connection)}:{command.order_id}"]


def cancel_order(model: ReferenceModel, command: c.CancelOrder) -> None:
    model.examined["cancellations"] += 1
    model.cancel(_own(model, command), "requested", _REQUESTED)


def modify_order(model: ReferenceModel, command: c.ModifyOrder) -> None:
    order = _own(model, command)
    total, limit = order.total if command.qty is None else command.qty, order.limit
    if command.price is not None:
        limit = order.as_sent * command.price if isinstance(order, ComplexOrder) else command.price
    leaves = total - (order.total - order.leaves)
    if order.status == "in_auction" and order.series.auction:
        auctions.modify(model, order.series.auction, order, total, order.price if limit is None else limit)
    elif leaves <= 0:
        model.examined["cancellations"] += 1
        model.cancel(order, "requested", _CUT_TO_FILLS)
    elif limit == order.limit and total <= order.total and order.status != "held" and not order.gdo:
        order.total = total
        model.resize(order, leaves)
    else:
        model.lift(order)
        order.total, order.leaves, order.limit = total, leaves, limit
        if gdo := model.end_gdo(order):
            trading.return_quote(model, gdo)
        if isinstance(order, ComplexOrder):
            complex_orders.handle(model, order)
        else:
            trading.handle(model, order)


def route_result(model: ReferenceModel, command: c.RouteResult) -> None:
    order = model.orders[command.order]
    option_class = order.series.option_class
    model.examined["exposure"] += 1
    model.lift(order)
    model.resize(order, order.leaves - command.qty)
    if not order.leaves:
        return
    if model.closed:
        model.place(order, "resting")
        phases.end_day_for(model, order)
    elif order.limit is None and model.bars_unpriced(option_class):
        phases.cancel_unpriced(model, order)
    elif order.kind == "box_top" and option_class.phase != "open":
        phases.cancel_for_halt(model, order)
    else:
        trading.handle(model, order)
