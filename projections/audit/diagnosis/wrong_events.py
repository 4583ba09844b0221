"""Says what is wrong, for every kind of difference. Trades have a module of their own."""

from events.vocabulary import commands as c
from events.vocabulary.text import type_name
from events.vocabulary.values import format_price, format_time
from projections.audit.book import ComplexOrder
from projections.audit.checks import CHECK_OF, Breach, breach
from projections.audit.diagnosis import wrong_trades
from projections.audit.diagnosis.incident import Difference, Incident
from projections.audit.fixed_events import (
    Adjusted,
    Bbo,
    Busted,
    Cancelled,
    ComplexTrade,
    Exposed,
    FixedEvent,
    GdoCreated,
    Notice,
    OrderEvent,
    QuotesPulled,
    Rejected,
    Routed,
    Trade,
    Unknown,
    orders_in,
)
from projections.audit.rules.sessions import spared_as

# The rule that would have to call for each reason, and what it asks.
_CANCELS = {
    "requested": ("O7", "its owner had not asked for that"),
    "fak": ("F2", "it was not the remainder of a FAK order"),
    "no_liquidity": ("F2", "it was not an unpriced order with nothing to trade with"),
    "not_routable": ("F4", "it was not an unroutable order that reached the away price as its exposure ended"),
    "would_lock_away": ("Q2", "it was not an entering quote that reached the away market"),
    "pip_ended": ("P6", "it was not left over from a PIP that had just ended"),
    "session": ("S2", "no triggering event reached it as a Session Order"),
    "luld": ("L3", "it was not an unpriced order that a limit or straddle state cancels"),
    "halt": ("A5", "it was not an order that a halt cancels"),
    "expired": ("A6", "it was not a GTC order that had just expired"),
    "end_of_day": ("A6", "it was not an order that the close cancels"),
    "auction_failed": ("B4", "it was not the Agency Order of a block auction that had just failed"),
    "auction_ended": ("B4", "it was not left over from a block auction that had just ended"),
    "no_valid_price": ("C6", "it was not a complex order that would have locked or crossed its book"),
    "withdrawn": ("M2", "its owner had not asked the exchange to withdraw it"),
}
_UNCALLED = {
    Exposed: ("F2", "it neither reached an away price as it came in, nor was released with a GDO"),
    Routed: ("F4", "only a routable customer order whose exposure ends at the away price is routed"),
    GdoCreated: ("D2", "a GDO needs a held order that reaches the NBBO, and the EP's quote at that price"),
    Notice: ("S6", "no notice of it was waiting for that participant"),
}
_REASON_RULES = {
    "not_connected": "S1",
    "participant_disabled": "S5",
    "missing_order_type": "O1",
    "duplicate_id": "G3",
    "luld": "L2",
    "wrong_phase": "A1",
    "no_auction": "P4",
    "session_not_allowed": "P2",
    "invalid_duration": "O3",
    "pip_in_progress": "P1",
    "auction_in_progress": "B2",
    "expired_series": "A8",
    "invalid_strategy": "C1",
    "unknown_trade": "E1",
    "gdo_protected": "D8",
    "contra_order_prohibited": "D8",
}
_COMMAND_RULES: dict[type[c.Command], str] = {
    c.NewOrder: "O2",
    c.ModifyOrder: "O7",
    c.CancelOrder: "O7",
    c.Quote: "Q1",
    c.StartPip: "P1",
    c.ImprovementOrder: "P4",
    c.PipDirected: "D4",
    c.ReleaseDirected: "D4",
    c.UpdateGdo: "D8",
    c.RouteResult: "F5",
    c.StartBlock: "B1",
    c.ComplexOrder: "C2",
    c.CancelAll: "M1",
    c.Withdraw: "M2",
    c.SetProtection: "M3",
    c.BustTrade: "E1",
    c.AdjustTrade: "E1",
}


def diagnose(incident: Incident, difference: Difference) -> list[Breach]:
    due, reported, out_of_turn = difference
    if isinstance(due, Trade) and isinstance(reported, Trade) and out_of_turn:
        return [wrong_trades.out_of_turn(incident, due, reported)]
    if isinstance(due, Trade | None) and isinstance(reported, Trade | None):
        return wrong_trades.wrong_trade(incident, due, reported)
    if isinstance(due, Rejected | None) and isinstance(reported, Rejected | None):
        return [_wrong_answer(incident, due, reported)]
    if isinstance(due, Bbo | None) and isinstance(reported, Bbo | None):
        return [_wrong_top(incident, difference, wrong_bbo(due, reported))]
    if due is not None:
        return [_unmet(incident, due, reported)]
    if isinstance(reported, OrderEvent):
        return [_uncalled_for(incident, reported)]
    return [] if reported is None else [_out_of_the_blue(incident, reported)]


def _subject(event: FixedEvent) -> str:
    """Whom an event is about. It precedes "was" or "should have been"."""
    match event:
        case ComplexTrade():
            return f"The strategy {event.strategy}"
        case QuotesPulled():
            return f"The quoting of {event.participant}"
        case Busted() | Adjusted():
            return f"Trade {event.trade_id:,}"
    return " and ".join(orders_in(event))


def _happening(event: FixedEvent, *, timed: bool = False) -> str:
    """Follows "was" or "should have been"."""
    if timed:
        return f"{_happening(event)} at {format_time(event.at)}"
    match event:
        case Cancelled():
            return f"cancelled ({event.reason}) with {event.qty:,} left"
        case Exposed():
            return f"exposed for {event.qty:,} at {format_price(event.price)}"
        case Routed():
            return f"routed to {event.venue} for {event.qty:,} at {format_price(event.price)}"
        case GdoCreated():
            return f"guaranteed by a GDO for {event.qty:,} at {format_price(event.price)}"
        case Notice():
            return f"named in a cancellation notice on {event.connection}"
        case ComplexTrade():
            buyer, seller = event.buy or "the legs", event.sell or "the legs"
            return f"bought by {buyer} from {seller}, {event.qty:,} at a net {format_price(event.price)}"
        case QuotesPulled():
            return f"pulled in {event.underlying} ({event.reason})"
        case Busted():
            return "busted"
        case Adjusted():
            return f"adjusted to {format_price(event.price)}"
    return f"rejected ({event.reason})" if isinstance(event, Rejected) else type_name(event)


def _unmet(incident: Incident, due: FixedEvent, reported: FixedEvent | None) -> Breach:
    basis = incident.basis[due]
    if reported is None:
        text = f"{_subject(due)} should have been {_happening(due, timed=True)}, because {basis.why}"
        return breach(basis.rule, f"{text}; that was not reported.")
    late = due.at != reported.at
    was, right = _happening(reported, timed=late), _happening(due, timed=late)
    text = f"{_subject(due)} was {was}, but should have been {right}, because {basis.why}."
    if _subject(due) != _subject(reported):
        text = f"{_subject(reported)} was {was}. {_subject(due)} should have been {right}, because {basis.why}."
    if isinstance(due, Cancelled) and isinstance(reported, Cancelled) and due.qty != reported.qty:
        return Breach("quantity", basis.rule, text)
    return breach(basis.timing if late and basis.timing else basis.rule, text)


def _uncalled_for(incident: Incident, event: OrderEvent) -> Breach:
    if isinstance(event, Cancelled):
        rule, why = _CANCELS.get(event.reason, ("O7", "the rules know no such reason"))
    else:
        rule, why = _UNCALLED[type(event)]
    order, command = incident.order(event.order), incident.command
    if basis := incident.basis.get(event):
        rule, why = basis.rule, "that was due once, and was reported again"
    elif rule == "A6" and incident.model.seq == 1:
        rule, why = "A7", "it had not expired between the two days"
    elif order is None:
        why = "it was not a live order" if ":" in event.order and rule != "S6" else why
        rule = "S3" if rule == "S2" and isinstance(command, c.ComponentFailure) else rule
    elif isinstance(order, ComplexOrder) and rule in ("F2", "F4", "A5"):
        rule = "C8" if rule == "A5" else "C6"
        why = "the rules for complex orders did not call for that"
    elif rule == "O7" and isinstance(command, c.CancelAll):
        rule, why = "M1", "it was not among the orders that the bulk cancellation reached"
    elif rule == "S2" and (excuse := _session_excuse(incident, event.order)):
        rule, why = excuse
    elif rule == "L3" and not incident.model.rules.luld:
        rule, why = "L6", "the Limit Up-Limit Down rules were not in force"
    elif rule == "L3" and order.status == "in_auction":
        rule, why = "L4", "an auction that is running goes on to its end"
    elif isinstance(event, Exposed) and order.status == "held":
        rule, why = "D4", "its EP was still holding it"
    elif isinstance(event, Exposed) and order.ep and isinstance(command, c.ReleaseDirected):
        rule = "D5"
    elif isinstance(event, GdoCreated) and isinstance(command, c.NewOrder) and order.status != "held":
        pending = command.directed_to in order.series.side(-order.sign).gdos
        rule, why = "D3" if pending else "D1", "it was a regular order, which no EP holds"
    return breach(rule, f"{event.order} was {_happening(event, timed=True)}, but {why}.")


def _out_of_the_blue(incident: Incident, event: FixedEvent) -> Breach:
    """An event that is about no single order, and was not due."""
    if isinstance(event, Unknown):
        text = f"The {event.name} event could not be judged: the audit has not been taught its rules."
        return Breach("sequence", "G1", text)
    if basis := incident.basis.get(event):
        rule, why = basis.rule, "that was due once, and was reported again"
    elif isinstance(event, ComplexTrade) and event.buy and event.sell:
        rule, why = "C5", "the two did not meet at a permitted net price"
    elif isinstance(event, ComplexTrade):
        rule, why = "C4", "that order was not next to trade at an implied price"
    elif isinstance(event, QuotesPulled):
        rule, why = "M4", "no counter of its protection had just reached a limit"
    else:
        rule, why = "E1", "no accepted correction called for that"
    return breach(rule, f"{_subject(event)} was {_happening(event, timed=True)}, but {why}.")


def _session_excuse(incident: Incident, ref: str) -> tuple[str, str] | None:
    order, command = incident.order(ref), incident.command
    if isinstance(command, c.SetEnabled | c.SetParticipant) or getattr(command, "reason", "") == "disabled":
        return "S5", "disabling and changes of settings cancel nothing"
    if order and order.duration == "session" and (spared := spared_as(order)):
        return "S4", f"a Session Order that is {spared} is spared"
    return ("S3", _CANCELS["session"][1]) if isinstance(command, c.ComponentFailure) else None


def _wrong_answer(incident: Incident, due: Rejected | None, reported: Rejected | None) -> Breach:
    orders, refusal = incident.command_orders(), incident.refusal
    subject = f"The {type_name(incident.command)} command" + (f" for {orders[0]}" if orders else "")
    if due and refusal:
        late = reported is not None and reported.at != due.at
        was = _happening(reported, timed=late) if reported else "not rejected"
        text = f"{subject} was {was}, but should have been {_happening(due, timed=late)}, because {refusal.why}."
        return Breach(_answers_for(refusal.reason, refusal.rule), refusal.rule, text)
    if refusal or reported is None:
        return Breach("acceptance", "G2", f"{subject} was rejected more than once.")
    rule = _REASON_RULES.get(reported.reason) or _COMMAND_RULES.get(type(incident.command), "G2")
    text = f"{subject} was {_happening(reported)}, but it broke no rule and should have been accepted."
    return Breach(_answers_for(reported.reason, rule), rule, text)


def _answers_for(reason: str, rule: str) -> str:
    return CHECK_OF[rule] if reason in ("luld", "gdo_protected", "contra_order_prohibited") else "acceptance"


def _wrong_top(incident: Incident, difference: Difference, text: str) -> Breach:
    """A quote that is withdrawn leaves no fixed event, so a fault in a bulk cancellation shows only here."""
    command = incident.command
    if isinstance(command, c.CancelAll | c.Withdraw) and difference.events[0].at == command.at:
        rule = "M1" if isinstance(command, c.CancelAll) else "M2"
        return breach(
            rule, f"{text} The {type_name(command)} should have withdrawn just the quotes that it named."
        )
    return Breach("bbo", "O4", text)


def wrong_bbo(due: Bbo | None, reported: Bbo | None) -> str:
    if due and reported:
        return (
            f"The bbo of {due.series} was published as {_spelled(reported)}, but the book showed {_spelled(due)}."
        )
    if due:
        return f"The top of {due.series} changed to {_spelled(due)}, and no bbo was published."
    if reported:
        return (
            f"A bbo of {_spelled(reported)} was published for {reported.series}, but no open book changed to that."
        )
    return ""


def _spelled(bbo: Bbo) -> str:
    bid = _side(bbo.bid, bbo.bid_qty, "no bid", "bid at")
    return f"{bid} and {_side(bbo.ask, bbo.ask_qty, 'no offer', 'at')} ({format_time(bbo.at)})"


def _side(price: int | None, qty: int, empty: str, at: str) -> str:
    if price is None:
        return f"{qty:,} {at} no price" if qty else empty
    return f"{qty:,} {at} {format_price(price)}"
