"""The fixed events with their fixed fields: all that any exchange must report, and all that the audit judges."""

from collections.abc import Callable, Iterable
from typing import Any

from msgspec import Struct

from events.vocabulary import events as ev
from events.vocabulary.coverage import Coverage
from events.vocabulary.text import type_name
from events.vocabulary.values import Legs, OrderRef, Price, Quantity, Symbol, Time


class FixedEvent(Struct, frozen=True, gc=False):
    at: Time


class Trade(FixedEvent, frozen=True, tag="trade"):
    series: Symbol
    price: Price
    qty: Quantity
    buy: OrderRef
    sell: OrderRef
    # Not a fixed field, so another system may leave it out. It is judged apart from the rest (E1).
    trade_id: int | None = None


class Rejected(FixedEvent, frozen=True, tag="rejected"):
    reason: str


class Cancelled(FixedEvent, frozen=True, tag="order_cancelled"):
    order: OrderRef
    qty: Quantity
    reason: str


class Exposed(FixedEvent, frozen=True, tag="order_exposed"):
    order: OrderRef
    qty: Quantity
    price: Price


class Routed(FixedEvent, frozen=True, tag="order_routed"):
    order: OrderRef
    qty: Quantity
    price: Price
    venue: str


class GdoCreated(FixedEvent, frozen=True, tag="gdo_created"):
    order: OrderRef
    qty: Quantity
    price: Price


class Notice(FixedEvent, frozen=True, tag="notice_delivered"):
    order: OrderRef
    connection: str


class Bbo(FixedEvent, frozen=True, tag="bbo"):
    series: Symbol
    bid: Price | None
    bid_qty: Quantity
    ask: Price | None
    ask_qty: Quantity


class ComplexTrade(FixedEvent, frozen=True, tag="complex_trade"):
    strategy: Legs
    price: Price
    qty: Quantity
    buy: OrderRef | None
    sell: OrderRef | None


class QuotesPulled(FixedEvent, frozen=True, tag="quotes_pulled"):
    participant: str
    underlying: str
    reason: str


class Busted(FixedEvent, frozen=True, tag="trade_busted"):
    trade_id: Quantity


class Adjusted(FixedEvent, frozen=True, tag="trade_adjusted"):
    trade_id: Quantity
    price: Price


class Unknown(FixedEvent, frozen=True):
    """Stands for an event that the audit has not been taught. It is never due, so it is always reported."""

    name: str


OrderEvent = Cancelled | Exposed | Routed | GdoCreated | Notice
# The events with which a day restates what it inherits (A7).
Kept = ev.ParticipantSet | ev.EnabledSet | ev.SeriesListed | ev.OrderCarried

_FROM_EVENT: dict[type[ev.Event], Callable[[Any], FixedEvent]] = {
    ev.Trade: lambda e: Trade(e.at, e.series, e.price, e.qty, e.buy, e.sell, e.trade_id),
    ev.Rejected: lambda e: Rejected(e.at, e.reason),
    ev.OrderCancelled: lambda e: Cancelled(e.at, e.order, e.qty, e.reason),
    ev.OrderExposed: lambda e: Exposed(e.at, e.order, e.qty, e.price),
    ev.OrderRouted: lambda e: Routed(e.at, e.order, e.qty, e.price, e.venue),
    ev.GdoCreated: lambda e: GdoCreated(e.at, e.order, e.qty, e.price),
    ev.NoticeDelivered: lambda e: Notice(e.at, e.order, e.connection),
    ev.Bbo: lambda e: Bbo(e.at, e.series, e.bid, e.bid_qty, e.ask, e.ask_qty),
    ev.ComplexTrade: lambda e: ComplexTrade(e.at, e.strategy, e.price, e.qty, e.buy, e.sell),
    ev.QuotesPulled: lambda e: QuotesPulled(e.at, e.participant, e.underlying, e.reason),
    ev.TradeBusted: lambda e: Busted(e.at, e.trade_id),
    ev.TradeAdjusted: lambda e: Adjusted(e.at, e.trade_id, e.price),
}
# Another exchange need not report these. If one of them is wrong to any effect, a fixed event is wrong too.
_NOT_FIXED = frozenset({
    ev.DayStarted, ev.SeriesListed, ev.SeriesExpired, ev.ParticipantSet, ev.EnabledSet, ev.OrderCarried,
    ev.Connected, ev.Disconnected, ev.ComponentFailed, ev.SessionOrderSpared, ev.NoticeKept,
    ev.PhaseChanged, ev.SeriesOpened, ev.MarketClosed, ev.AwayQuoted, ev.LuldChanged,
    ev.OrderAccepted, ev.OrderRested, ev.OrderModified, ev.OrderConverted, ev.ExposureEnded, ev.RouteReturned,
    ev.QuoteAccepted, ev.QuoteShelved, ev.QuoteReturned, ev.QuoteWithdrawn, ev.ProtectionSet,
    ev.OrderHeld, ev.OrderNotHeld, ev.OrderReleased, ev.GdoUpdated, ev.GdoEnded,
    ev.PipStarted, ev.PipEnded, ev.BlockStarted, ev.BlockEnded,
})  # fmt: skip
COVERAGE = (Coverage("events", _FROM_EVENT, _NOT_FIXED),)
FIXED_TYPES = {type_name(kind): kind for kind in FixedEvent.__subclasses__() if kind is not Unknown}


def fixed_among(events: Iterable[ev.Event]) -> list[FixedEvent]:
    return [_FROM_EVENT.get(type(event), _unknown)(event) for event in events if type(event) not in _NOT_FIXED]


def kept_among(events: Iterable[ev.Event]) -> list[Kept]:
    return [event for event in events if isinstance(event, Kept)]


def _unknown(event: ev.Event) -> FixedEvent:
    return Unknown(event.at, type_name(event))


def orders_in(event: FixedEvent) -> tuple[str, ...]:
    if isinstance(event, Trade | ComplexTrade):
        return tuple(ref for ref in (event.buy, event.sell) if ref is not None)
    return (event.order,) if isinstance(event, OrderEvent) else ()
