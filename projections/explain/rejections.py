"""Why a command was rejected: the numbers behind the recorded reason."""

from collections.abc import Callable
from typing import Any

from events.vocabulary import commands as c
from events.vocabulary.coverage import Coverage
from events.vocabulary.events import Rejected, RejectReason
from events.vocabulary.values import MAX_QTY, dollars, osi_expiry
from projections.explain import complex_orders
from projections.explain.bad_prices import invalid_price, off_grid
from projections.explain.cancellations import cancel_all
from projections.explain.life import Moment
from projections.explain.search import order_ids
from projections.explain.wording import ACCOUNTS, OTHER, PHASES, QUOTE, ROLES, TYPES, at_price, clock, count, rank

# The reason says which kinds of command it can be, so their fields are read without asking again.
Why = Callable[[Rejected, Any, Moment], str]


def rejected(event: Rejected, moment: Moment) -> str:
    command = moment.command
    request, why = _REQUESTS[type(command)](command, moment), _WHY[event.reason](event, command, moment)
    return f"{request} was rejected ({event.reason}): {why}."


def _order(command: c.NewOrder | c.StartPip | c.ComplexOrder, moment: Moment) -> str:
    kind = f"{TYPES[command.order_type]} order" if command.order_type else "order"
    price = "" if command.price is None else f" {at_price(command.price)}"
    if isinstance(command, c.ComplexOrder):
        return f"The complex {kind} to {command.side} {count(command.qty, 'unit')} of {command.legs}{price}"
    lead = f"A PIP starting {at_price(command.start_price)} for the" if isinstance(command, c.StartPip) else "The"
    return f"{lead} {kind} to {command.side} {command.qty:,} {command.series}{price}"


def _change(command: c.ModifyOrder | c.UpdateGdo, moment: Moment) -> str:
    given = {"size": command.qty, "price": dollars(command.price)}
    changes = " and ".join(f"{name} {value}" for name, value in given.items() if value is not None)
    what = f"the GDO for {command.order}" if isinstance(command, c.UpdateGdo) else "it"
    return f"A request to change {what}{changes and ' to '}{changes}"


def _quote(command: c.Quote | c.AwayQuote, moment: Moment) -> str:
    sides = (("bid", command.bid_qty, command.bid), ("offer", command.ask_qty, command.ask))
    terms = " and ".join(f"{word} {qty:,} {at_price(price)}" for word, qty, price in sides if qty)
    whose = f"{command.venue}'s" if isinstance(command, c.AwayQuote) else "A"
    return f"{whose} quote in {command.series} to {terms or 'withdraw'}"


def _withdrawal(command: c.Withdraw, moment: Moment) -> str:
    what = f"all of {command.participant}'s orders and quotes" if command.order_id is None else "it"
    return f"A request that the exchange withdraw {what}"


_REQUESTS: dict[type[c.Command], Callable[[Any, Moment], str]] = {
    c.NewOrder: _order,
    c.StartPip: _order,
    c.ComplexOrder: _order,
    c.StartBlock: lambda command, moment: (
        f"A {command.mechanism.capitalize()} for an Agency Order to {command.side} {command.qty:,} "
        f"{command.series} {at_price(command.price)}"
    ),
    c.ImprovementOrder: lambda command, moment: (
        f"The {ROLES['response' if moment.book.block else 'improvement']} for {command.qty:,} "
        f"{at_price(command.price)}"
    ),
    c.ModifyOrder: _change,
    c.UpdateGdo: _change,
    c.CancelOrder: lambda command, moment: "A request to cancel it",
    c.CancelAll: lambda command, moment: f"A participant's request to {cancel_all(command)}",
    c.Withdraw: _withdrawal,
    c.PipDirected: lambda command, moment: (
        f"A request to start a PIP for {command.order} {at_price(command.start_price)}"
    ),
    c.ReleaseDirected: lambda command, moment: "A request to release it",
    c.RouteResult: lambda command, moment: (
        f"A report that another exchange filled {command.qty:,} {at_price(command.price)}"
    ),
    c.Quote: _quote,
    c.AwayQuote: _quote,
    c.SetProtection: lambda command, moment: f"A request to set protection in {command.underlying}",
    c.BustTrade: lambda command, moment: f"A bust of trade {command.trade_id}",
    c.AdjustTrade: lambda command, moment: (
        f"An adjustment of trade {command.trade_id} to {dollars(command.price)}"
    ),
    c.StartDay: lambda command, moment: f"The start of {command.date}",
    c.ListSeries: lambda command, moment: f"The listing of {command.series}",
    c.SetParticipant: lambda command, moment: f"A change to {command.participant}'s settings",
    c.SetEnabled: lambda command, moment: (
        f"{'Enabling' if command.enabled else 'Disabling'} {command.participant}"
    ),
    c.Connect: lambda command, moment: f"Connecting {command.connection} for {command.participant}",
    c.Disconnect: lambda command, moment: f"Disconnecting {command.connection}",
    c.ComponentFailure: lambda command, moment: f"A report that {command.component} had failed",
    c.OpenClass: lambda command, moment: f"Opening {command.underlying}",
    c.HaltClass: lambda command, moment: f"Halting {command.underlying}",
    c.CloseMarket: lambda command, moment: "Closing the market",
    c.AdvanceTime: lambda command, moment: "Advancing the time",
    c.LuldState: lambda command, moment: f"A {command.state} state in {command.underlying}",
    c.UnderlyingQuote: lambda command, moment: f"A quote of the underlying {command.underlying}",
}
COVERAGE = (Coverage("commands", _REQUESTS),)


def _not_connected(event: Rejected, command: Any, moment: Moment) -> str:
    return f"connection {command.connection} {'was down' if event.participant else 'had never connected that day'}"


def _disabled(event: Rejected, command: Any, moment: Moment) -> str:
    who = f"the firm {event.participant}"
    if event.participant not in moment.market.disabled_firms:
        trader = moment.market.connections[command.connection].trader
        who = f"trader {trader} of {event.participant}"
    return f"{who} was disabled, and could only cancel orders, withdraw quotes and release Directed Orders"


def _duplicate(event: Rejected, command: Any, moment: Moment) -> str:
    if not (ids := order_ids(command)):
        return "it was listed already" if isinstance(command, c.ListSeries) else "that connection was up already"
    if len(ids) != len(set(ids)):
        first, second = ("agency", "contra") if isinstance(command, c.StartBlock) else ("pip", "primary")
        return f"the {ROLES[first]} and the {ROLES[second]} both had the id {ids[0]}"
    terms, own = moment.life.terms, [name for name in ids if f"{event.participant}:{name}" == moment.life.order]
    if terms is not None and own:
        return f"{event.participant} had used the id {own[0]} already, at {clock(terms.at)} (seq {terms.seq})"
    return f"{event.participant} had used the id {' or '.join(name for name in ids if name not in own)} already"


def _wrong_phase(event: Rejected, command: Any, moment: Moment) -> str:
    book = moment.book
    if event.rule == "A6":
        return "the market had closed"
    if isinstance(command, c.StartDay):
        return f"{moment.market.day} " + (
            "had a routed order outstanding" if moment.market.is_closed else "had not closed"
        )
    if isinstance(command, c.OpenClass | c.HaltClass):
        standing = moment.market.classes[command.underlying]
        paused = ", and its underlying was paused" * (standing.luld == "paused")
        return f"the class {PHASES[standing.phase]}{paused}"
    if book.phase == "open":
        pip = isinstance(command, c.StartPip)
        return (
            f"{'a PIP Order cannot be' if pip else f'{book.underlying} was open, too late for'} market-on-opening"
        )
    barred: dict[type[c.Command], str] = {
        c.StartBlock: "no block auction may start",
        c.ComplexOrder: "no complex order is taken",
        c.ModifyOrder: "a complex order can be cancelled but not modified",
    }
    what = barred.get(type(command), "no PIP may start")
    if isinstance(command, c.NewOrder):
        kind = "fill-and-kill" if command.duration == "fak" else "BOX-Top"
        what = f"a {kind} order, which cannot wait, is not taken"
    return f"{book.underlying} {PHASES[book.phase]}, and until it opens {what}"


def _unknown_order(event: Rejected, command: Any, moment: Moment) -> str:
    life = moment.life
    if event.order == life.order and life.terms is None:
        return "no order with that id had been accepted"
    if event.order == life.order and life.ended_by is not None:
        return f"the order had already been {life.fate()}"
    lacks = {"F5": "was not at another exchange", "D8": "had no GDO pending"}
    return f"{event.order} {lacks.get(event.rule, 'was not held by an Executing Participant')}"


def _not_allowed(event: Rejected, command: Any, moment: Moment) -> str:
    book, who = moment.book, event.participant
    match command:
        case c.NewOrder():
            return f"only a customer's order may be directed, and this was {ACCOUNTS[command.account]}'s"
        case c.ImprovementOrder() if book.block is not None:
            return f"{who} had started this block auction, and an initiator may not send Responses"
        case c.ImprovementOrder():
            return f"{who} had started this PIP, and an initiator may not send Improvement Orders"
        case c.StartPip() | c.PipDirected() if event.rule == "P9":
            return "it named a surrender_qty, and surrender was not in force that day (pip_surrender)"
        case c.StartBlock():
            return "block auctions were not in force that day (block_auctions)"
        case c.ComplexOrder() if not moment.rules.complex_orders:
            return "complex orders were not in force that day (complex_orders)"
        case c.ComplexOrder():
            return "a complex order is a limit order or a market order"
        case c.SetProtection():
            return f"{who} was not appointed as a market maker in {command.underlying}"
        case c.Connect():
            owner = moment.market.connections[command.connection].participant
            return f"that connection belonged to {moment.name(owner)} for the day"
        case c.Quote():
            return f"{who} was not appointed as a market maker in {book.underlying}"
    gdo, held = book.gdos.get(command.order), book.find(command.order)
    ep = gdo.ep if gdo else held.sent_to if held else None
    return f"{who} was not its Executing Participant" + (f"; {moment.name(ep)} was" if ep else "")


def _invalid_duration(event: Rejected, command: Any, moment: Moment) -> str:
    if isinstance(command, c.ComplexOrder):
        return {
            "gtc": "a complex order cannot be good till cancelled",
            "session": "Session Orders were not in force that day",
        }.get(command.duration, f"only a limit order may be {command.duration}")
    if not isinstance(command, c.NewOrder):
        given = [getattr(command, field, "day") for field in ("duration", "primary_duration")]
        other = max(given, key=lambda each: each != "day")
        return f"every order in an auction must be a day order, and one was {other}"
    if command.expires_on is not None and command.duration != "gtc":
        return f"only a GTC order may name an expiry date, and its duration was {command.duration}"
    if command.expires_on is not None and str(command.expires_on) < moment.market.day:
        return f"its expiry date, {command.expires_on}, had passed"
    if command.routing == "iso" and command.duration != "fak":
        return f"an intermarket sweep order must be fill-and-kill, and its duration was {command.duration}"
    if command.duration == "session":
        return "Session Orders were not in force that day"
    return f"only a limit order may be {command.duration}"


def _in_progress(event: Rejected, command: Any, moment: Moment) -> str:
    pip, block = moment.book.pip, moment.book.block
    running = f"the PIP for {moment.name(pip.order)}" if pip else "one"
    if block is not None:
        running = f"the {block.mechanism.capitalize()} for {moment.name(block.order)}"
    return f"a series runs one auction at a time, and {running} was still running"


def _locked(event: Rejected, command: Any, moment: Moment) -> str:
    own, pip = moment.book.find(moment.life.order), moment.book.pip
    if own is not None and own.status in ("agency", "contra"):
        return f"the {ROLES[own.status]} can be neither cancelled nor changed while its block auction runs"
    if event.rule == "F5" or own is None:
        return (
            f"it had been routed to {own.sent_to if own else 'another exchange'}, and its result had not come back"
        )
    if own.status == "pip":
        return "a PIP Order can be neither cancelled nor changed while its PIP runs"
    now = f"it stood for {own.leaves:,} {at_price(own.price)}"
    if event.reason == "not_cancellable":
        return "a Primary Improvement Order guarantees the PIP Order until the PIP ends"
    if own.status in ("improvement", "response"):
        kind = "a Response" if own.status == "response" else "an Improvement Order"
        return f"{now}, and {kind} may not worsen its price, nor cut its size without a better price"
    if pip is not None and pip.primary_type == "max_improvement":
        return "a Max Improvement order cannot be changed"
    return f"{now}, and the only change allowed to a Primary Improvement Order is a better price"


def _invalid_quantity(event: Rejected, command: Any, moment: Moment) -> str:
    if event.rule == "P4" and moment.book.pip is not None:
        return f"an Improvement Order's size must be from 1 to the PIP Order's {moment.book.pip.qty:,}"
    if event.rule == "B3" and moment.book.block is not None:
        return f"a Response's size must be from 1 to the Agency Order's {moment.book.block.qty:,}"
    if event.rule == "B1":
        return _block_size(command, getattr(moment.rules, f"{command.mechanism}_min_qty"))
    if event.rule == "P9":
        if command.primary_type != "single_price":
            return "only a single-price Primary Improvement Order may name a surrender_qty"
        return f"its surrender_qty of {command.surrender_qty:,} was not from 1 to the PIP Order's size"
    if event.rule in ("C2", "C8"):
        return f"a complex order is for at least one unit, and for at most {MAX_QTY:,} contracts of any leg"
    if isinstance(command, c.SetProtection):
        return "every limit that it names must be positive"
    if isinstance(command, c.ListSeries):
        return f"a multiplier must be from 1 to 10,000, and {command.multiplier} is not"
    if event.rule == "F5":
        return f"only {moment.life.leaves:,} had been routed, so the fill must be from 0 to that"
    return f"a size must be from {0 if isinstance(command, c.Quote | c.AwayQuote) else 1} to {MAX_QTY:,}"


def _block_size(command: c.StartBlock, least: int) -> str:
    if command.qty < least:
        return f"a {command.mechanism.capitalize()} must be for at least {count(least)}"
    if command.mechanism == "facilitation":
        return "only a Solicitation may name a surrender_qty"
    return f"its surrender_qty of {command.surrender_qty:,} was not from 1 to the Agency Order's {command.qty:,}"


def _unknown_series(event: Rejected, command: Any, moment: Moment) -> str:
    if isinstance(command, c.ComplexOrder):
        return complex_orders.unlisted_legs(command, moment)
    return f"{event.series} was not listed"


def _unknown_trade(event: Rejected, command: Any, moment: Moment) -> str:
    history = moment.life.corrected.get(command.trade_id)
    if history is not None and (bust := history.bust()) is not None and bust.seq < event.seq:
        return f"that trade had been busted already, at {clock(bust.at)} (seq {bust.seq})"
    return "the day had had no trade with that number"


def _gdo_protected(event: Rejected, command: Any, moment: Moment) -> str:
    gdo, order = moment.book.gdos.get(command.order), moment.book.find(command.order)
    if gdo is None or order is None:
        return "a GDO may only be improved"
    if command.price is not None and rank(gdo.side, command.price) > rank(gdo.side, gdo.price):
        return f"the GDO stood {at_price(gdo.price)}, and its price may only get better"
    if command.price is not None and (why := off_grid(command.price, moment.book.grid)):
        return why
    return (
        f"the GDO stood for {gdo.qty:,}, and may be cut only as far as the {order.leaves:,} that the order "
        "had left"
    )


def _contra_order(event: Rejected, command: Any, moment: Moment) -> str:
    terms = moment.life.terms
    side = getattr(command, "side", None) or (terms.side if terms else "sell")
    pending = [
        f"for {moment.name(order)} ({gdo.qty:,} {at_price(gdo.price)}) "
        for order, gdo in moment.book.gdos.items()
        if (gdo.ep, gdo.side) == (event.participant, side)
    ]
    return (
        f"{event.participant}'s GDO {''.join(pending)}was pending, and until it ends the Executing Participant "
        f"may not {QUOTE[side]} for itself against the Directed Order to {OTHER[side]}"
    )


_WHY: dict[RejectReason, Why] = {
    "not_connected": _not_connected,
    "unknown_participant": lambda event, command, moment: f"{event.participant} was not a participant",
    "participant_disabled": _disabled,
    "unknown_series": _unknown_series,
    "unknown_class": lambda event, command, moment: f"no series on {command.underlying} was listed",
    "expired_series": lambda event, command, moment: f"that series had expired on {osi_expiry(command.series)}",
    "invalid_strategy": lambda event, command, moment: complex_orders.why_no_strategy(command, moment),
    "missing_order_type": lambda event, command, moment: "it named no order type, and none is assumed",
    "duplicate_id": _duplicate,
    "luld": lambda event, command, moment: (
        f"{moment.book.underlying} was in a {moment.book.luld} state, in which only limit orders are accepted"
    ),
    "wrong_phase": _wrong_phase,
    "unknown_order": _unknown_order,
    "unknown_trade": _unknown_trade,
    "no_auction": lambda event, command, moment: f"no PIP was running in {event.series}, and no block auction",
    "not_allowed": _not_allowed,
    "session_not_allowed": lambda event, command, moment: "no order in an auction may be a Session Order",
    "invalid_duration": _invalid_duration,
    "pip_in_progress": _in_progress,
    "auction_in_progress": _in_progress,
    "not_cancellable": _locked,
    "not_modifiable": _locked,
    "invalid_quantity": _invalid_quantity,
    "invalid_price": invalid_price,
    "gdo_protected": _gdo_protected,
    "contra_order_prohibited": _contra_order,
}
