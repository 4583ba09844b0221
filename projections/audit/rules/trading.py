"""Incoming orders and quotes: matching, the NBBO filter and routing (O4 to O6, F1 to F4, Q2, D10)."""

from typing import Final

from events.vocabulary import commands as c
from projections.audit.book import BUY, SELL, Gdo, Order, Series, Side, reaches, tighter
from projections.audit.checks import Basis
from projections.audit.fixed_events import Exposed, Routed
from projections.audit.model import Alarm, ReferenceModel
from projections.audit.rules import pip

_BOOK: Final = Basis("O4", "trades follow price, then time, at the resting side's price")
_SHOWN: Final = Basis(
    "F3", "an exposed order ranks with the book, at the least of its exposure price, limit and NBBO"
)
_KILLED: Final = Basis("F2", "what a FAK order cannot trade at once is cancelled")
_FILTERED: Final = Basis("F2", "what was left of it reached a price on another exchange")
_NO_LIQUIDITY: Final = Basis("F2", "it was unpriced, and nothing was left to trade with here or away")
_ROUTABLE: Final = Basis("F4", "its exposure was over, it still reached the away price, and it may be routed")
_NOT_ROUTABLE: Final = Basis(
    "F4", "its exposure was over, it still reached the away price, and it may not be routed"
)
_WOULD_LOCK: Final = Basis("Q2", "what was left of that side of the quote reached the away market")


def take(model: ReferenceModel, order: Order, bound: int | None = None) -> None:
    """P7 and P8, then F1. `bound` is a further limit."""
    series, sign = order.series, order.sign
    away = None if order.routing == "iso" else series.side(-sign).away
    order.incoming_seq, order.protected_at = model.seq, away
    limit = order.limit if bound is None else tighter(sign, bound, order.limit)
    if series.auction is not None and series.auction.kind == "pip":
        pip.meet(model, series.auction, order, limit)
    while order.leaves and series.may_trade(sign, limit) and (front := series.front(-sign)) is not None:
        other, price = front
        if not (reaches(sign, order.limit, price) and reaches(sign, bound, price)):
            return
        model.examined["trade_through"] += away is not None
        if not reaches(sign, away, price):
            return
        model.examined["priority"] += 1
        basis = _BOOK if other.status == "resting" else _SHOWN
        model.trade(order, other, price, min(order.leaves, other.leaves), basis)
        model.convert(order, price)
        model.convert(other, price)


def handle(model: ReferenceModel, order: Order, *, was_exposed: bool = False) -> None:
    """An incoming order."""
    if order.series.option_class.phase != "open":
        model.place(order, "resting")
        return
    take(model, order)
    if not order.leaves:
        return
    away = order.series.side(-order.sign).away
    if order.duration == "fak":
        model.cancel(order, "fak", _KILLED)
    elif away is not None and reaches(order.sign, order.limit, away):
        if was_exposed:
            _route(model, order, away)
        else:
            expose(model, order, away, model.rules.filter_exposure_ms, _exposure_ends, _FILTERED)
    elif order.limit is None:
        model.cancel(order, "no_liquidity", _NO_LIQUIDITY)
    else:
        model.place(order, "resting")
        return
    model.examined["exposure"] += 1


def expose(model: ReferenceModel, order: Order, price: int, delay_ms: int, alarm: Alarm, basis: Basis) -> int:
    """Returns when the exposure ends."""
    order.away_price = price
    model.place(order, "exposed")
    shown = order.series.shown_price(order.sign, order.price)
    model.expect(Exposed(model.now, order.ref, order.leaves, shown), basis)
    return model.set_timer(order, delay_ms, alarm)


def _exposure_ends(model: ReferenceModel, order: Order) -> None:
    model.lift(order)
    handle(model, order, was_exposed=True)


def _route(model: ReferenceModel, order: Order, price: int) -> None:
    if not (order.customer and order.routing == "route"):
        model.cancel(order, "not_routable", _NOT_ROUTABLE)
        return
    order.away_price = price
    model.place(order, "routed")
    venue = order.series.side(-order.sign).venue
    model.expect(Routed(model.now, order.ref, order.leaves, price, venue), _ROUTABLE)


def away_quote(model: ReferenceModel, command: c.AwayQuote) -> None:
    series, venue = model.series[command.series], command.venue
    _requote_away(series.bids, venue, command.bid if command.bid_qty else None)
    _requote_away(series.offers, venue, command.ask if command.ask_qty else None)
    if series.strategies:
        model.touched[series] = None


def _requote_away(side: Side, venue: str, price: int | None) -> None:
    side.venues.pop(venue, None)
    if price is not None:
        side.venues[venue] = price
    side.away = None
    for name, quoted in side.venues.items():
        if side.away is None or side.sign * quoted > side.sign * side.away:
            side.away, side.venue = quoted, name


def quote(model: ReferenceModel, command: c.Quote) -> None:
    series, maker = model.series[command.series], model.sender(command.connection)
    bid = _requote(model, series.bids, maker, command.bid, command.bid_qty)
    ask = _requote(model, series.offers, maker, command.ask, command.ask_qty)
    if bid is not None:
        _enter_side(model, series, maker, BUY, bid[0], bid[1])
    if ask is not None:
        _enter_side(model, series, maker, SELL, ask[0], ask[1])


def _requote(
    model: ReferenceModel, side: Side, maker: str, price: int | None, qty: int | None
) -> tuple[int, int] | None:
    """Q1 and D9, for one side. Returns the price and size that have yet to enter, if any."""
    wanted = (price, qty) if price is not None and qty else None
    if (gdo := side.gdos.get(maker)) is not None:
        model.examined["gdo_protection"] += 1
        gdo.pending = wanted
        return None
    if (old := side.quotes.get(maker)) is not None:
        if qty and price == old.limit and qty <= old.leaves:
            model.resize(old, qty)
            return None
        model.retire(old)
    return wanted


def _enter_side(model: ReferenceModel, series: Series, maker: str, sign: int, price: int, qty: int) -> None:
    side = series.side(sign).quotes[maker] = Order(f"{maker}#quote", maker, series, sign, qty, price, "quote")
    if series.option_class.phase == "open":
        take(model, side)
        away = series.side(-sign).away
        if side.leaves and away is not None and reaches(sign, price, away):
            model.examined["trade_through"] += 1
            model.cancel(side, "would_lock_away", _WOULD_LOCK)
    if side.leaves:
        model.place(side, "resting")


def return_quote(model: ReferenceModel, gdo: Gdo) -> None:
    model.ended_gdos.remove(gdo)
    if gdo.pending is not None and gdo.pending[1] > gdo.traded:
        _enter_side(model, gdo.order.series, gdo.ep, -gdo.order.sign, gdo.pending[0], gdo.pending[1] - gdo.traded)


def return_quotes(model: ReferenceModel) -> None:
    """D10. A returning quote can fill another Directed Order, and so end another GDO."""
    while model.ended_gdos:
        return_quote(model, min(model.ended_gdos, key=lambda gdo: gdo.created))
