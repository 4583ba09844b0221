"""Bulk cancellation, and what market makers' protection does (M1 to M4). The model itself counts the trades."""

from typing import Final

from events.vocabulary import commands as c
from events.vocabulary.values import MILLISECOND_NS, format_price
from projections.audit.book import Order, Protection, Series
from projections.audit.checks import Basis
from projections.audit.fixed_events import QuotesPulled
from projections.audit.model import ReferenceModel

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
