"""A sentence for every event that can concern an order, a quote or a GDO."""

from collections.abc import Callable
from typing import Any

from events.errors import BoxreplayError
from events.vocabulary import events as e
from events.vocabulary.coverage import Coverage
from events.vocabulary.refs import is_quote, quote_ref
from events.vocabulary.text import type_name
from events.vocabulary.values import dollars, format_price
from projections.explain import block, complex_orders, pip
from projections.explain.cancellations import cancelled, in_bulk
from projections.explain.life import Moment
from projections.explain.rejections import rejected
from projections.explain.trades import corrected, traded
from projections.explain.wording import (
    ACCOUNTS,
    NATIONAL,
    OTHER,
    PHASES,
    QUOTE,
    ROLES,
    SEE_AUDIT,
    TYPES,
    at_price,
    clock,
    count,
    mistimed,
    reaches,
    size,
    span,
    who_is_ahead,
)
from projections.market.book import Strategy

_DURATIONS = {"day": "", "gtc": "good till cancelled", "fak": "fill-and-kill", "session": "a Session Order"}
_ROUTINGS = {"no_route": "", "route": "may be routed", "iso": "an intermarket sweep order"}
_NOT_HELD: dict[e.NotHeldReason, str] = {
    "fak": "a fill-and-kill order cannot wait for an answer",
    "class_not_open": "the class was not open",
    "ep_unknown": "no participant has that name",
    "ep_disabled": "that firm was disabled",
    "ep_not_appointed": "that firm was not appointed in the class",
    "ep_not_accepting": "that firm was not accepting Directed Orders",
    "ep_not_connected": "that firm had no live connection",
    "gdo_pending": "that firm already had a GDO pending on this side of the series",
}
_GDO_ENDS: dict[e.GdoEndReason, str] = {
    "filled": "the order was filled",
    "cancelled": "the order was cancelled",
    "modified": "the order was modified",
    "pip": "a PIP now guaranteed the order",
    "exposure_ended": "the order's exposure was over",
    "halt": "the class was halted",
    "close": "the market closed",
}
_SPARED: dict[e.SparedReason, str] = {
    "exposed": "it was being exposed by the NBBO filter",
    "held": "its Executing Participant had not answered yet",
    "routed": "it had been routed to another exchange",
    "in_pip": "it was in a PIP",
}
_COUNTERS: dict[e.Counter, str] = {
    "trades": "the number of trades",
    "volume": "the contracts traded",
    "value": "the value traded",
    "delta": "the delta (calls bought and puts sold, less calls sold and puts bought)",
}


def sentence(event: e.Event, moment: Moment) -> str:
    if type(event) not in SENTENCES:
        raise BoxreplayError(f"explain has no sentence for the {type_name(event)} event of seq {event.seq}")
    return SENTENCES[type(event)](event, moment)


def _accepted(event: e.OrderAccepted, moment: Moment) -> str:
    kind = ROLES.get(event.role) or f"{TYPES[event.order_type]} order"
    what, price = f"{event.qty:,} {event.series}", "" if event.price is None else at_price(event.price)
    if event.role == "complex":
        kind, what = f"complex {kind}", f"{size(event.qty, event.series)} of {event.series}"
    elif event.role == "pip" and event.price is None:
        price = f"as a {TYPES[event.order_type]} order"
    terms = (
        f"{kind} to {event.side} {what} {price}".rstrip(),
        f"for {ACCOUNTS[event.account]}" * (event.role not in ("primary", "contra")),
        f"in the firm's account {event.firm_account}" * (event.firm_account is not None),
        f"good until {event.expires_on}" if event.expires_on else _DURATIONS[event.duration],
        _ROUTINGS[event.routing],
        f"directed to {event.directed_to}" * bool(event.directed_to),
        "not to be exposed" * (not event.expose),
    )
    book, more = moment.book, ""
    if event.role == "complex":
        more = complex_orders.what_it_means(event)
    elif event.role == "improvement" and book.pip is not None:
        more = f" It competed in the PIP for {moment.name(book.pip.order)}."
    elif event.role == "response" and book.block is not None:
        auction = f"{book.block.mechanism.capitalize()} for {moment.name(book.block.order)}"
        more = f" It competed, unseen, in the {auction}."
    told = ", ".join(filter(None, terms))
    return f"Accepted on connection {event.connection}: {told}.{more}{who_is_ahead(moment.ahead, event.series)}"


def _carried(event: e.OrderCarried, moment: Moment) -> str:
    return (
        f"Carried over from {moment.previous_day or 'the day before'} as a GTC order to {event.side} "
        f"{event.series} {at_price(event.price)}, with {event.leaves:,} of its {event.qty:,} left and its "
        f"priority kept.{who_is_ahead(moment.ahead, event.series)}"
    )


def _rested(event: e.OrderRested, moment: Moment) -> str:
    book, contra = moment.book, OTHER[event.side]
    if isinstance(book, Strategy):
        why = complex_orders.why_no_trade(event.side, event.price, book)
    elif book.phase != "open":
        why = f"{book.underlying} {PHASES[book.phase]}, so nothing could trade"
    elif (national := book.national(contra)) is None:
        why = f"there was no {QUOTE[contra]} to trade with"
    else:
        why = f"it did not reach the {NATIONAL[contra]} of {format_price(national)}"
    where = "unpriced, waiting for the opening" if event.price is None else f"in the book {at_price(event.price)}"
    what = size(event.qty, event.series)
    if is_quote(event.order):
        what = f"Its {QUOTE[event.side]} of {event.qty:,}"
    return f"{what} rested {where}: {why}.{who_is_ahead(moment.ahead, event.series)}"


def _modified(event: e.OrderModified, moment: Moment) -> str:
    life = moment.life
    if event.keeps_place:
        place = "It kept its place, as the price was the same and the size no larger"
    elif event.rule == "D7":
        place = "Any change to a Directed Order makes it a regular order, entered anew"
    else:
        change = "the size grew" if event.price == life.price else "the price changed"
        place = f"It lost its place in time, as {change}"
    return (
        f"Modified from {life.qty:,} {at_price(life.price)} to {event.qty:,} {at_price(event.price)}, with "
        f"{event.leaves:,} left. {place}.{who_is_ahead(moment.ahead, event.series)}"
    )


def _converted(event: e.OrderConverted, moment: Moment) -> str:
    why = "a BOX-Top order takes the price of its first trade"
    if event.rule == "A4":
        why = "what is left of a market-on-opening order takes the opening price, and keeps its place in time"
    return f"Became a limit order {at_price(event.price)}: {why}."


def _exposed(event: e.OrderExposed, moment: Moment) -> str:
    contra, gdo = OTHER[event.side], moment.book.gdos.get(event.order)
    timer = "directed_exposure_ms" if event.rule == "D5" else "filter_exposure_ms"
    if isinstance(moment.book, Strategy):
        timer = "complex_exposure_ms"
        why = (
            f"it reached the c{NATIONAL[contra]}, at which it may not rest, but "
            f"{complex_orders.why_no_trade(event.side, moment.life.price, moment.book)}"
        )
    elif event.rule == "D5" and gdo is not None:
        terms = f" of {gdo.qty:,} {at_price(gdo.price)}" * moment.name.shows(gdo.ep)
        why = f"anyone could trade with it before {moment.name(gdo.ep)}'s GDO{terms} did"
    else:
        best = dollars(moment.book.best(contra)[0])
        here = f"the best {QUOTE[contra]} here was {best}" if best else f"there was no {QUOTE[contra]} here"
        why = f"it reached {moment.away(contra)}, which it could neither trade through nor lock, and {here}"
    return (
        f"{size(event.qty, event.series)} exposed {at_price(event.price)} for {span(event.until - event.at)}, "
        f"until {clock(event.until)}: {why}.{who_is_ahead(moment.ahead, event.series)}"
        f"{mistimed(timer, getattr(moment.rules, timer), event.at, event.until)}"
    )


def _routed(event: e.OrderRouted, moment: Moment) -> str:
    return (
        f"{count(event.qty)} routed to {event.venue} {at_price(event.price)}: that was still the best "
        f"{QUOTE[OTHER[event.side]]}, and this was a customer's order marked for routing."
    )


def _returned(event: e.RouteReturned, moment: Moment) -> str:
    filled = f"{event.qty:,} {at_price(event.price)}" if event.qty else "nothing"
    return f"{event.venue} filled {filled}" + (
        f", and {event.leaves:,} came back." if event.leaves else ": all of it."
    )


def _held(event: e.OrderHeld, moment: Moment) -> str:
    book, contra = moment.book, OTHER[event.side]
    national, quote = book.national(contra), book.find(quote_ref(event.ep), contra)
    name = f"the {NATIONAL[contra]} of {dollars(national)}"
    no_gdo = ""
    if quote is None:
        no_gdo = f"{event.ep} had no {QUOTE[contra]} in the book"
    elif quote.price != national:
        no_gdo = f"{event.ep}'s {QUOTE[contra]} of {dollars(quote.price)} was not at {name}"
    elif national is not None and not reaches(event.side, event.price, national):
        no_gdo = f"the order did not reach {name}"
    return (
        f"Held by {event.ep}, its Executing Participant, which had {span(event.until - event.at)}, until "
        f"{clock(event.until)}, to start a PIP or release it. Meanwhile it could trade with nothing."
        + f" It got no GDO: {no_gdo}." * (bool(no_gdo) and moment.name.shows(event.ep))
        + mistimed("directed_response_ms", moment.rules.directed_response_ms, event.at, event.until)
    )


def _released(event: e.OrderReleased, moment: Moment) -> str:
    allowed_ms = moment.rules.directed_response_ms
    why = {
        "released": f"{event.ep} chose not to start a PIP",
        "timed_out": f"{event.ep} gave no accepted answer within {allowed_ms:,} ms",
        "modified": "its owner modified it",
        "halt": "the class was halted",
        "close": "the market closed",
    }[event.reason]
    return f"Released from {event.ep}'s hold: {why}."


def _gdo_created(event: e.GdoCreated, moment: Moment) -> str:
    return (
        f"A GDO bound {event.ep} to {event.side} up to {event.qty:,} {at_price(event.price)} for {event.order}: "
        f"the order reached the {NATIONAL[event.side]} when it arrived, and {event.ep} was quoting at that price."
    )


def _gdo_updated(event: e.GdoUpdated, moment: Moment) -> str:
    old = moment.book.gdos.get(event.order)
    was = f" from {old.qty:,} {at_price(old.price)}" if old else ""
    return f"{event.ep} changed the GDO for {event.order}{was} to {event.qty:,} {at_price(event.price)}."


def _gdo_ended(event: e.GdoEnded, moment: Moment) -> str:
    why, gdo = _GDO_ENDS[event.reason], moment.book.gdos.get(event.order)
    order = moment.book.find(event.order)
    if event.reason == "exposure_ended" and not event.traded and gdo and order:
        away = moment.book.away(gdo.side)[0]
        through = not reaches(order.side.name, away, gdo.price)
        why += f", and {moment.away(gdo.side)} was better than" if through else ", and it did not reach"
        why += f" the GDO's {format_price(gdo.price)}"
    return f"{event.ep}'s GDO for {event.order} ended, having traded {event.traded or 'nothing'}: {why}."


def _quoted(event: e.QuoteAccepted, moment: Moment) -> str:
    sides = (("bid", event.bid_qty, event.bid), ("offer", event.ask_qty, event.ask))
    terms = " and ".join(
        f"{word} {qty:,} {at_price(price)}" if qty else f"no {word}" for word, qty, price in sides
    )
    shelved = [QUOTE[gdo.side] for gdo in moment.book.gdos.values() if gdo.ep == event.participant]
    pending = f" The new {' and '.join(shelved)} had to wait for a GDO to end." * bool(shelved)
    return f"Quoted {event.series}: {terms}.{pending}"


def _quote_returned(event: e.QuoteReturned, moment: Moment) -> str:
    whose = f"{event.participant}'s shelved {QUOTE[event.side]}"
    if not event.qty:
        return f"Nothing was left of {whose} to return to the book."
    terms = f"{event.qty:,} {at_price(event.price)}"
    return f"{whose} came back, less what the GDO traded: {terms}, with a new place in time."


def _quote_withdrawn(event: e.QuoteWithdrawn, moment: Moment) -> str:
    if event.reason == "end_of_day":
        return f"The close withdrew the quote in {event.series}."
    sides = filter(
        None,
        [
            moment.book.find(quote_ref(event.participant), "buy"),
            moment.book.find(quote_ref(event.participant), "sell"),
        ],
    )
    stood = " and ".join(f"{QUOTE[each.side.name]} {each.leaves:,} {at_price(each.price)}" for each in sides)
    why = "its protection had tripped" if event.reason == "protection" else in_bulk(moment.command)
    return f"The quote in {event.series}{f' ({stood})' * bool(stood)} was withdrawn: {why}."


def _protection_set(event: e.ProtectionSet, moment: Moment) -> str:
    given = {
        "trades": event.max_trades,
        "volume": event.max_volume,
        "value": dollars(event.max_value),
        "delta": event.max_delta,
    }
    if not (limits := ", ".join(f"{name} {limit}" for name, limit in given.items() if limit is not None)):
        return f"{event.participant} took off its protection in {event.underlying}: it named no limit."
    return (
        f"{event.participant} set its protection in {event.underlying}, with these limits: {limits}. The counters "
        f"start from 0, and do so again after more than {event.interval_ms:,} ms without a trade."
    )


def _pulled(event: e.QuotesPulled, moment: Moment) -> str:
    counts = {"trades": event.trades, "volume": event.volume, "value": dollars(event.value), "delta": event.delta}
    most = getattr(
        moment.market.protections.get((event.participant, event.underlying)), f"max_{event.reason}", None
    )
    limit = dollars(most) if event.reason == "value" else most
    return (
        f"{event.participant}'s protection tripped, and all its quotes in {event.underlying} were pulled: with "
        f"trade {event.trade_id}, {_COUNTERS[event.reason]} came to {counts[event.reason]}, against a limit of "
        f"{limit}. The counters stood at {', '.join(f'{name} {value}' for name, value in counts.items())}, and "
        "were cleared. Its orders and GDOs stayed, and it could quote again at once."
    )


def _spared(event: e.SessionOrderSpared, moment: Moment) -> str:
    cause = (
        "its connection went down" if event.trigger == "disconnect" else "a component that it depended on failed"
    )
    why = "it was being exposed" if moment.life.role == "complex" else _SPARED[event.reason]
    return f"Although {cause}, this Session Order was not cancelled: {why}."


def _outlived(event: e.Disconnected, moment: Moment) -> str:
    """The order was a live Session Order, and no event says that this cancelled or spared it."""
    if event.reason == "disabled":
        why = "the exchange disabled it. That is no triggering event, and cancels nothing (S5)"
    elif event.reason == "component_failure":
        why = (
            f"the component {getattr(moment.command, 'component', '')} failed. An order stays tied to the "
            "component through which it was entered (S1), and only that one's failure cancels it (S3)"
        )
    else:
        how = "logged out" if event.reason == "logout" else "was lost"
        why = f"it {how}. S2 cancels the order then, so the record departs from the rule. {SEE_AUDIT}"
    return f"This Session Order stayed live when its connection {event.connection} went down because {why}."


SENTENCES: dict[type[e.Event], Callable[[Any, Moment], str]] = {
    e.Rejected: rejected,
    e.OrderAccepted: _accepted,
    e.OrderCarried: _carried,
    e.OrderRested: _rested,
    e.OrderModified: _modified,
    e.OrderConverted: _converted,
    e.OrderCancelled: cancelled,
    e.OrderExposed: _exposed,
    e.ExposureEnded: lambda event, moment: f"Its exposure ran out, with {size(event.qty, event.series)} unfilled.",
    e.OrderRouted: _routed,
    e.RouteReturned: _returned,
    e.Trade: traded,
    e.ComplexTrade: complex_orders.traded,
    e.TradeBusted: corrected,
    e.TradeAdjusted: corrected,
    e.QuoteAccepted: _quoted,
    e.QuoteShelved: lambda event, moment: (
        f"{event.participant}'s {QUOTE[event.side]} of {event.qty:,} {at_price(event.price)} was shelved, out of "
        f"the book, to guarantee {event.order}."
    ),
    e.QuoteReturned: _quote_returned,
    e.QuoteWithdrawn: _quote_withdrawn,
    e.ProtectionSet: _protection_set,
    e.QuotesPulled: _pulled,
    e.OrderHeld: _held,
    e.OrderNotHeld: lambda event, moment: (
        f"Handled as a regular order, though directed to {event.ep}: {_NOT_HELD[event.reason]}."
    ),
    e.OrderReleased: _released,
    e.GdoCreated: _gdo_created,
    e.GdoUpdated: _gdo_updated,
    e.GdoEnded: _gdo_ended,
    e.PipStarted: pip.started,
    e.PipEnded: pip.ended,
    e.BlockStarted: block.started,
    e.BlockEnded: block.ended,
    e.SessionOrderSpared: _spared,
    e.Disconnected: _outlived,
    e.NoticeKept: lambda event, moment: (
        f"Connection {event.connection} was down, so a notice of the cancellation was kept for its owner."
    ),
    e.NoticeDelivered: lambda event, moment: (
        f"The notice of the cancellation was delivered when connection {event.connection} came up."
    ),
}
# These are about the market as a whole. They are steps of no story, though a sentence may draw on them.
_IGNORED = (
    e.DayStarted, e.SeriesListed, e.SeriesExpired, e.ParticipantSet, e.EnabledSet, e.Connected,
    e.ComponentFailed, e.PhaseChanged, e.SeriesOpened, e.MarketClosed, e.AwayQuoted, e.LuldChanged, e.Bbo,
)  # fmt: skip
COVERAGE = (Coverage("events", SENTENCES, _IGNORED),)
