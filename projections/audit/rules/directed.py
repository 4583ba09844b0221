"""Directed Orders and their GDOs (D1 to D8)."""

from typing import Final

from events.vocabulary import commands as c
from projections.audit.book import Gdo, Order, reaches
from projections.audit.checks import Basis
from projections.audit.fixed_events import GdoCreated
from projections.audit.model import ReferenceModel
from projections.audit.rules import pip, trading

_GUARANTEED: Final = Basis("D2", "the order reached the NBBO on receipt, and the EP was quoting at that price")
_RELEASED: Final = Basis(
    "D5", "a Directed Order that is released with a GDO is exposed before the GDO may trade", "D4"
)
_LAST_RESORT: Final = Basis(
    "D6", "when the exposure ends, the GDO trades what is left, at its price and up to its size"
)


def receive(model: ReferenceModel, order: Order, ep: str) -> None:
    model.examined["gdo_creation"] += 1
    if not _can_hold(model, order, ep):
        trading.handle(model, order)
        return
    order.ep = ep
    model.place(order, "held")
    model.set_timer(order, model.rules.directed_response_ms, _release)
    offers = order.series.side(-order.sign)
    quote = offers.quotes.get(ep)
    if quote and quote.price == offers.national() and reaches(order.sign, order.limit, quote.price):
        price, qty = quote.price, quote.leaves
        model.retire(quote)
        order.gdo = offers.gdos[ep] = Gdo(order, ep, price, qty, (price, qty), model.tick())
        model.expect(GdoCreated(model.now, order.ref, qty, price), _GUARANTEED)


def _can_hold(model: ReferenceModel, order: Order, ep: str) -> bool:
    firm, option_class = model.firms.get(ep), order.series.option_class
    return (
        order.duration != "fak"
        and option_class.phase == "open"
        and firm is not None
        and None not in firm.disabled
        and option_class.name in firm.appointments
        and firm.accepts_directed
        and firm.live_connections > 0
        and ep not in order.series.side(-order.sign).gdos
    )


def release_directed(model: ReferenceModel, command: c.ReleaseDirected) -> None:
    _release(model, model.orders[command.order])


def _release(model: ReferenceModel, order: Order) -> None:
    model.lift(order)
    gdo = order.gdo
    if gdo is None:
        trading.handle(model, order)
        return
    model.examined["gdo_timing"] += 1
    trading.take(model, order, gdo.price)
    if order.leaves:
        delay_ms = model.rules.directed_exposure_ms
        gdo.tradable_at = trading.expose(model, order, gdo.price, delay_ms, _exposure_ends, _RELEASED)


def _exposure_ends(model: ReferenceModel, order: Order) -> None:
    model.lift(order)
    if (gdo := order.gdo) is None:
        return
    model.examined["gdo_timing"] += 1
    trading.take(model, order, gdo.price)
    sign, away = order.sign, order.series.side(-order.sign).away
    if order.leaves and reaches(sign, order.limit, gdo.price) and reaches(sign, away, gdo.price):
        gdo.traded = min(order.leaves, gdo.qty)
        model.print_trade(order.series, sign, order.ref, f"{gdo.ep}#gdo", gdo.price, gdo.traded, _LAST_RESORT)
        model.count_for_protection(gdo.ep, order.series, -sign, gdo.price, gdo.traded)
        model.fill(order, gdo.price, gdo.traded)
        model.convert(order, gdo.price)
    model.end_gdo(order)
    trading.return_quote(model, gdo)
    if order.leaves:
        trading.handle(model, order)


def pip_directed(model: ReferenceModel, command: c.PipDirected) -> None:
    order = model.orders[command.order]
    model.lift(order)
    model.end_gdo(order)
    pip.start(model, order, command)


def update_gdo(model: ReferenceModel, command: c.UpdateGdo) -> None:
    order = model.orders[command.order]
    if gdo := order.gdo:
        gdo.qty = gdo.qty if command.qty is None else command.qty
        gdo.price = order.away_price = gdo.price if command.price is None else command.price
        model.rerank(order)
