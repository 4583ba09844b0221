"""Listing, opening, halting and closing (A1, A5, A6, A8)."""

from datetime import date
from typing import Final, Literal

from msgspec import UNSET

from events.vocabulary.commands import CloseMarket, HaltClass, ListSeries, OpenClass
from events.vocabulary.events import CancelReason, MarketClosed, PhaseChanged, SeriesListed
from events.vocabulary.values import STANDARD_MULTIPLIER, Phase, osi_expiry, osi_root
from exchange.core.auctions.ending import end_auction
from exchange.core.book import Order
from exchange.core.checks import Rejection, check_not_closed, listed_class
from exchange.core.complex.orders import cancel_exposed
from exchange.core.gdo import end_gdo
from exchange.core.lifecycle import announce_release, cancel, lift, rest
from exchange.core.opening import open_series
from exchange.core.quotes import return_quotes, withdraw_quote
from exchange.core.state import OptionClass, Series, State, oldest_first

MAX_MULTIPLIER: Final = 10_000


def list_series(state: State, command: ListSeries) -> None:
    if state.revision.has("expired_series_refused") and osi_expiry(command.series) < state.date:
        raise Rejection("expired_series", "A8")
    if command.series in state.series:
        raise Rejection("duplicate_id", "A1")
    multiplier = STANDARD_MULTIPLIER if command.multiplier is UNSET else command.multiplier
    if not 1 <= multiplier <= MAX_MULTIPLIER:
        raise Rejection("invalid_quantity", "A8")
    if command.previous_close is not None and command.previous_close < 0:
        raise Rejection("invalid_price", "A1")
    underlying = command.underlying or osi_root(command.series)
    series = state.add_series(
        command.series, underlying, command.grid, command.component, command.previous_close, multiplier
    )
    announce_series(state, series, "A1")


def announce_series(state: State, series: Series, rule: str) -> None:
    state.events.append(
        SeriesListed(
            state.seq, state.now, rule, series.symbol, series.option_class.underlying, series.grid,
            series.component, series.previous_close, series.multiplier,
        )
    )  # fmt: skip


def _set_phase(state: State, option_class: OptionClass, phase: Phase, rule: str) -> None:
    option_class.phase = phase
    state.events.append(PhaseChanged(state.seq, state.now, rule, option_class.underlying, phase))


def open_class(state: State, command: OpenClass) -> None:
    option_class = listed_class(state, command.underlying)
    check_not_closed(state)
    if option_class.phase == "open" or option_class.luld == "paused":
        raise Rejection("wrong_phase", "A1")
    _set_phase(state, option_class, "open", "A1")
    for series in option_class.series:
        state.moved.append(series.symbol)
        open_series(state, series)


def halt_class(state: State, command: HaltClass) -> None:
    option_class = listed_class(state, command.underlying)
    check_not_closed(state)
    if option_class.phase != "open":
        raise Rejection("wrong_phase", "A1")
    stop_trading(state, option_class, "halt", "A5")


def stop_trading(state: State, option_class: OptionClass, reason: Literal["halt", "close"], rule: str) -> None:
    """A5: afterwards every order of the class rests, unless it is routed, or complex and left for the close."""
    for series in option_class.series:
        end_auction(state, series, reason)
    _set_phase(state, option_class, "halted" if reason == "halt" else "closed", rule)
    sides = [side for series in option_class.series for side in (series.bids, series.asks)]
    for order in oldest_first(order for side in sides for order in (side.exposed | side.held).values()):
        series = state.series[order.series]
        end_gdo(state, order, reason, "A5")
        announce_release(state, order, reason, "A5")
        if order.order_type == "box_top" and reason == "halt":
            cancel(state, order, "halt", "A5")
        else:
            lift(series, order)
            rest(state, series, order, "A5")
    if reason == "halt":
        cancel_exposed(state, option_class)
    return_quotes(state)


def close_market(state: State, command: CloseMarket) -> None:
    """A6."""
    check_not_closed(state)
    for option_class in state.classes.values():
        stop_trading(state, option_class, "close", "A6")
    state.closed = True
    state.events.append(MarketClosed(state.seq, state.now, "A6"))
    for series in state.series.values():
        for maker in sorted(series.bids.quotes | series.asks.quotes):
            withdraw_quote(state, series, maker, "end_of_day", "A6")
    for order in oldest_first(state.orders.values()):
        if order.status != "routed" and (reason := closing_reason(state, order)):
            cancel(state, order, reason, "A6")


def closing_reason(state: State, order: Order) -> CancelReason | None:
    """Why the close cancels an order; None for a GTC order that lives on."""
    if order.duration != "gtc":
        return "end_of_day"
    return "expired" if last_day(order) <= state.date else None


def last_day(order: Order) -> date:
    """Sec. 14: a GTC order ends on the date that it names, or with its contract."""
    return min(order.expires_on or date.max, osi_expiry(order.series))
