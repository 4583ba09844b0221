"""Entering, changing and cancelling orders, and their return from another exchange (O7, D7, C8, F5)."""

from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.values import MILLISECOND_NS, format_price
from projections.audit.book import SIGNS, ComplexOrder, Order, Protection, Series
from projections.audit.checks import Basis
from projections.audit.fixed_events import QuotesPulled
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


# Bulk cancellation, and what market makers' protection does (M1 to M4). The model itself counts the trades.


_IN_BULK: Final = Basis("M1", "it was among the orders that its owner cancelled in bulk")
_WITHDRAWN: Final = Basis("M2", "the exchange withdrew it at its owner's request")


def cancel_all(model: ReferenceModel, command: c.CancelAll) -> None:
    model.examined["cancellations"] += 1
    owner, named = model.sender(command.connection), command.underlying
    if command.series is not None:
        one = model.series[command.series]
        within = [one] if named is None or named == one.option_class.name else []
    else:
        within = list(model.series.values()) if named is None else model.classes[named].series
    if command.what != "orders":
        withdraw_quotes(model, owner, within)
    if command.what != "quotes":
        _cancel_orders(model, owner, within, "requested", _IN_BULK)


def withdraw(model: ReferenceModel, command: c.Withdraw) -> None:
    model.examined["cancellations"] += 1
    if command.order_id is not None:
        model.cancel(model.orders[f"{command.participant}:{command.order_id}"], "withdrawn", _WITHDRAWN)
    else:
        everywhere = list(model.series.values())
        withdraw_quotes(model, command.participant, everywhere)
        _cancel_orders(model, command.participant, everywhere, "withdrawn", _WITHDRAWN)


def withdraw_quotes(model: ReferenceModel, maker: str, within: list[Series]) -> None:
    """Quote sides and pending quotes go. A GDO stays."""
    for series in within:
        for side in (series.bids, series.offers):
            if quote := side.quotes.get(maker):
                model.retire(quote)
            if gdo := side.gdos.get(maker):
                gdo.pending = None


def _cancel_orders(model: ReferenceModel, owner: str, within: list[Series], reason: str, basis: Basis) -> None:
    wanted = set(within)
    for order in list(model.owned.get(owner, ())):
        if not wanted.isdisjoint(order.homes()) and _cancellable(order):
            model.cancel(order, reason, basis)


def _cancellable(order: Order) -> bool:
    auction = order.series.auction
    return order.status != "routed" and not (auction is not None and auction.locks_in(order))


def set_protection(model: ReferenceModel, command: c.SetProtection) -> None:
    maker, option_class = model.sender(command.connection), model.classes[command.underlying]
    given = {
        "trades": command.max_trades,
        "volume": command.max_volume,
        "value": command.max_value,
        "delta": command.max_delta,
    }
    limits = {name: limit for name, limit in given.items() if limit is not None}
    option_class.protections[maker] = Protection(maker, option_class, command.interval_ms * MILLISECOND_NS, limits)


def pull_quotes(model: ReferenceModel) -> None:
    """M4, for each protection that has tripped since G5 last came here."""
    for protection, counter in model.tripped.items():
        limit = protection.limits[counter]
        spelled = format_price(limit) if counter == "value" else f"{limit:,}"
        basis = Basis("M4", f"its {counter} counter was the first to reach its limit, {spelled}")
        model.expect(QuotesPulled(model.now, protection.maker, protection.option_class.name, counter), basis)
        withdraw_quotes(model, protection.maker, protection.option_class.series)
        protection.counters.clear()
    model.tripped.clear()
