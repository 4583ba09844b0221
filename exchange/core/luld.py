"""Limit Up-Limit Down (L1 to L6; SR-BOX-2013-12)."""

from events.vocabulary.commands import LuldState, UnderlyingQuote
from events.vocabulary.events import LuldChanged
from events.vocabulary.values import LuldStatus
from exchange.core.checks import Rejection, bars_unpriced, listed_class
from exchange.core.lifecycle import cancel
from exchange.core.phases import stop_trading
from exchange.core.state import OptionClass, State, oldest_first
from exchange.core.statuses import ALLOWS


def luld_state(state: State, command: LuldState) -> None:
    _enter(state, listed_class(state, command.underlying), command.state)


def underlying_quote(state: State, command: UnderlyingQuote) -> None:
    option_class = listed_class(state, command.underlying)
    prices = [command.bid, command.ask, command.lower_band, command.upper_band]
    if any(price is not None and price < 0 for price in prices):
        raise Rejection("invalid_price", "L1")
    if state.revision.has("absent_underlying_prices"):
        prices = [price or None for price in prices]
    if option_class.luld != "paused":
        _enter(state, option_class, _derive(*prices))


def _derive(bid: int | None, ask: int | None, lower_band: int | None, upper_band: int | None) -> LuldStatus:
    """L1. A comparison with an absent price is false, so a one-sided market is never crossed."""
    at_band = (ask is not None and ask == lower_band) or (bid is not None and bid == upper_band)
    if at_band and not _above(bid, ask):
        return "limit"
    if _above(lower_band, bid) or _above(ask, upper_band):
        return "straddle"
    return "normal"


def _above(price: int | None, other: int | None) -> bool:
    return price is not None and other is not None and price > other


def _enter(state: State, option_class: OptionClass, status: LuldStatus) -> None:
    previous, option_class.luld = option_class.luld, status
    if status == previous:
        return
    state.events.append(LuldChanged(state.seq, state.now, "L1", option_class.underlying, status, previous))
    if status == "paused" and option_class.phase == "open":
        stop_trading(state, option_class, "halt", "L5")
    if bars_unpriced(state, option_class):
        _cancel_unpriced(state, option_class)


def _cancel_unpriced(state: State, option_class: OptionClass) -> None:
    """L3. A running PIP "will not be terminated or canceled" (L4), and a routed order is out of reach."""
    for order in oldest_first(option_class.unpriced.values()):
        if ALLOWS[order.status].cancel:
            cancel(state, order, "luld", "L3")
