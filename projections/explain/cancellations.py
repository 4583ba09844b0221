"""Why what was left of an order was cancelled."""

from collections.abc import Callable
from datetime import date

from events.vocabulary import commands as c
from events.vocabulary.events import CancelReason, OrderCancelled
from events.vocabulary.values import dollars, format_price, osi_expiry
from projections.explain import complex_orders
from projections.explain.life import Moment
from projections.explain.wording import ACCOUNTS, BEYOND, OTHER, QUOTE, reaches, size, who_is_ahead
from projections.market.book import Strategy


def cancelled(event: OrderCancelled, moment: Moment) -> str:
    waited = event.reason not in ("pip_ended", "auction_ended") and moment.ahead is not None and moment.ahead.count
    ahead = who_is_ahead(moment.ahead, event.series, "still ") if waited else ""
    if isinstance(moment.book, Strategy) and event.rule == "C6":
        why = complex_orders.why_cancelled(event, moment, moment.book)
    else:
        why = _WHY[event.reason](event, moment)
    return f"{size(event.qty, event.series)} cancelled ({event.reason}): {why}.{ahead}"


def in_bulk(command: c.Command) -> str:
    """As in "its owner asked, on connection mm1, to cancel all its quotes in XYZ" (M1, M2)."""
    if isinstance(command, c.CancelAll):
        return f"its owner asked, on connection {command.connection}, to {cancel_all(command)}"
    everything = isinstance(command, c.Withdraw) and command.order_id is None
    return f"the exchange withdrew {'all its orders and quotes' if everything else 'it'} at its owner's request"


def cancel_all(command: c.CancelAll) -> str:
    what = "orders and quotes" if command.what == "all" else command.what
    within = " and ".join(filter(None, (command.underlying, command.series)))
    return f"cancel all its {what}{within and ' in '}{within}"


def _requested(event: OrderCancelled, moment: Moment) -> str:
    command, life = moment.command, moment.life
    if isinstance(command, c.CancelAll):
        return in_bulk(command)
    if isinstance(command, c.ModifyOrder):
        return f"its owner cut its total to {command.qty}, and {life.qty - life.leaves:,} had traded already"
    return f"its owner asked for that on connection {getattr(command, 'connection', '')}"


def _fak(event: OrderCancelled, moment: Moment) -> str:
    contra, limit = OTHER[event.side], moment.life.price
    best, word = moment.book.best(contra)[0], QUOTE[contra]
    if best is None:
        why = f"no {word} was left in the book"
    elif limit is not None and not reaches(event.side, limit, best):
        why = f"the best {word} left, {dollars(best)}, was {BEYOND[event.side]} its limit of {dollars(limit)}"
    else:
        why = f"taking the book's {word} of {format_price(best)} would have traded through {moment.away(contra)}"
    return f"a fill-and-kill order does not wait, and {why}"


def _no_liquidity(event: OrderCancelled, moment: Moment) -> str:
    if event.rule == "A4":
        return "nothing traded at the opening, so a market-on-opening order had no price to take"
    word = QUOTE[OTHER[event.side]]
    return f"it had no price to rest at, and there was no {word} left here or at any other exchange"


def _not_routable(event: OrderCancelled, moment: Moment) -> str:
    terms, why = moment.life.terms, "it was not marked for routing"
    if terms is not None and terms.account != "customer":
        why = f"only a customer's order is routed, and this was {ACCOUNTS[terms.account]}'s"
    return f"after its exposure it still reached {moment.away(OTHER[event.side])}, so it could not rest; {why}"


def _pip_ended(event: OrderCancelled, moment: Moment) -> str:
    if moment.life.role == "primary":
        return "the PIP was over, and others had filled that much of the PIP Order"
    return "the PIP was over, and an Improvement Order lasts no longer than its PIP"


def _auction_ended(event: OrderCancelled, moment: Moment) -> str:
    if moment.life.role == "contra":
        return "the block auction was over, and that much of the Agency Order had not traded with it"
    return "the block auction was over, and a Response lasts no longer than its auction"


def _halt(event: OrderCancelled, moment: Moment) -> str:
    why = "a BOX-Top order that has no price yet cannot wait to reopen"
    if moment.life.role == "complex":
        why = "a halt cancels the complex orders that are exposed"
    elif moment.life.role in ("agency", "contra", "response"):
        why = "a halt cancels every order of a block auction, with no trade"
    return f"{moment.book.underlying} was halted, and {why}"


def _session(event: OrderCancelled, moment: Moment) -> str:
    command = moment.command
    if isinstance(command, c.ComponentFailure):
        what = "lost its connection" if command.kind == "disconnect" else "suffered a system error"
        return f"it was a Session Order, and the component {command.component}, on which it depended, {what}"
    what = "logged out" if getattr(command, "reason", "") == "logout" else "was lost"
    return f"it was a Session Order, and its connection {getattr(command, 'connection', '')} {what}"


def _luld(event: OrderCancelled, moment: Moment) -> str:
    book, command = moment.book, moment.command
    how = "was in" if isinstance(command, c.RouteResult) else "entered"
    bands = ""
    if isinstance(command, c.UnderlyingQuote):
        # L1: in an underlying's quote, 0 is one way to say that there is no such price.
        prices = (command.bid, command.ask, command.lower_band, command.upper_band)
        bid, ask, low, high = (format_price(price) if price else "none" for price in prices)
        bands = f" (quoted {bid} to {ask}, with bands of {low} and {high})"
    return f"{book.underlying} {how} a {book.luld} state{bands}, in which no order may stand without a price"


def _expired(event: OrderCancelled, moment: Moment) -> str:
    terms, expiry = moment.life.terms, osi_expiry(event.series)
    until = (terms and terms.expires_on) or date.max
    return f"it was good until {until}" if until <= expiry else f"it ended with its series, on {expiry}"


_WHY: dict[CancelReason, Callable[[OrderCancelled, Moment], str]] = {
    "requested": _requested,
    "fak": _fak,
    "no_liquidity": _no_liquidity,
    "not_routable": _not_routable,
    "would_lock_away": lambda event, moment: (
        f"the quote's {QUOTE[event.side]} would have locked or crossed {moment.away(OTHER[event.side])}"
    ),
    "pip_ended": _pip_ended,
    "session": _session,
    "luld": _luld,
    "halt": _halt,
    "expired": _expired,
    "end_of_day": lambda event, moment: "the market had closed, and only a GTC order outlives the day",
    "auction_failed": lambda event, moment: "its block auction failed, and an Agency Order does not rest",
    "auction_ended": _auction_ended,
    "no_valid_price": lambda event, moment: "it could neither trade nor rest without crossing its strategy's book",
    "withdrawn": lambda event, moment: in_bulk(moment.command),
}
