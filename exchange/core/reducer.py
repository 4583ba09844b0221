"""Applies commands, one at a time (G1, G2, G5).

`step` changes the state that it is given, for callers that own theirs; `reduce` is the same on a copy.
"""

from collections.abc import Callable, Iterable
from typing import Any, Final

from events.errors import InputError
from events.vocabulary import commands as c
from events.vocabulary.commands import StartDay
from events.vocabulary.coverage import Coverage
from events.vocabulary.events import Bbo, Event, Rejected
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE
from events.vocabulary.text import type_name
from events.vocabulary.values import format_time
from exchange.core import (
    corrections,
    days,
    directed,
    gdo,
    incoming,
    luld,
    mass_cancel,
    nbbo,
    orders,
    participants,
    phases,
    protection,
    quotes,
    routing,
)
from exchange.core.auctions import block, pip, running
from exchange.core.auctions.ending import end_auction
from exchange.core.book import Order
from exchange.core.checks import Rejection
from exchange.core.complex import orders as complex_orders
from exchange.core.complex import trading
from exchange.core.snapshot import copy_state
from exchange.core.state import State
from exchange.core.timers import due

HANDLERS: Final[dict[type[c.Command], Callable[[State, Any], None]]] = {
    c.ListSeries: phases.list_series,
    c.SetParticipant: participants.set_participant,
    c.SetEnabled: participants.set_enabled,
    c.Connect: participants.connect,
    c.Disconnect: participants.disconnect,
    c.ComponentFailure: participants.component_failure,
    c.OpenClass: phases.open_class,
    c.HaltClass: phases.halt_class,
    c.CloseMarket: phases.close_market,
    c.AdvanceTime: lambda state, command: None,
    c.AwayQuote: nbbo.away_quote,
    c.LuldState: luld.luld_state,
    c.UnderlyingQuote: luld.underlying_quote,
    c.NewOrder: orders.new_order,
    c.ModifyOrder: orders.modify_order,
    c.CancelOrder: orders.cancel_order,
    c.Quote: quotes.quote,
    c.StartPip: pip.start_pip,
    c.PipDirected: directed.pip_directed,
    c.ImprovementOrder: running.improvement_order,
    c.ReleaseDirected: directed.release_directed,
    c.UpdateGdo: gdo.update_gdo,
    c.RouteResult: routing.route_result,
    c.StartBlock: block.start_block,
    c.ComplexOrder: complex_orders.complex_order,
    c.CancelAll: mass_cancel.cancel_all,
    c.Withdraw: mass_cancel.withdraw,
    c.SetProtection: protection.set_protection,
    c.BustTrade: corrections.bust_trade,
    c.AdjustTrade: corrections.adjust_trade,
}
COVERAGE = (Coverage("commands", [StartDay, *HANDLERS]),)


def reduce(state: State, commands: Iterable[c.Command]) -> tuple[State, list[Event]]:
    """The state after the commands, and their events. The state given is left as it was."""
    state, events = copy_state(state), []
    for command in commands:
        events += step(state, command)
    return state, events


def step(state: State, command: c.Command) -> list[Event]:
    """Applies one command in place. Raises InputError, and changes nothing, if the day cannot take it."""
    if not state.revision.is_latest:
        state.revision.check(command)
    handle = HANDLERS.get(type(command))
    if handle is None:
        if type(command) is not StartDay:
            raise TypeError(f"{type(command).__name__} is not a command")
        return _start_day(state, command)
    at = command.at
    if at < state.now or not state.seq:
        raise _out_of_sequence(state, at)
    state.seq += 1
    events = state.events = []
    if state.timers and state.timers[0][0] <= at:
        fire_timers(state, at)
    state.now = at
    try:
        handle(state, command)
    except Rejection as rejection:
        events.append(_rejected(state, command, rejection))
    if state.moved or state.ended_gdos:
        _settle(state)
    return events


def _out_of_sequence(state: State, at: int) -> InputError:
    if not state.seq:
        return InputError("the first command must be start_day", field="type")
    cause = f"time goes backwards: {format_time(at)} is before {format_time(state.now)}"
    last = state.events[-1] if state.events else None
    if isinstance(last, Rejected) and last.command == "start_day":
        unfinished = "has a routed order outstanding" if state.closed else "has no close_market"
        cause += f". The start_day before this was rejected, because {state.date} {unfinished}"
    return InputError(cause, field="at")


def begins_day(state: State, command: c.Command) -> bool:
    """Whether the command would be seq 1 of a new day. Raises InputError for a date out of sequence."""
    if type(command) is not StartDay:
        return False
    if command.date < FIRST_SUPPORTED_DATE:
        raise InputError(f"dates before {FIRST_SUPPORTED_DATE} are not supported", field="date")
    if command.date <= state.date:
        raise InputError(f"{command.date} does not come after the current day, {state.date}", field="date")
    return days.day_is_over(state)


def _start_day(state: State, command: StartDay) -> list[Event]:
    accepted = begins_day(state, command)
    events = state.events = []
    if accepted:
        days.start_day(state, command)
        return events
    # A7: it is a command of the old day. Its time is the new day's, so it must not turn the clock back.
    state.seq += 1
    fire_timers(state, command.at)
    state.now = max(state.now, command.at)
    events.append(Rejected(state.seq, command.at, "A7", "wrong_phase", "start_day"))
    return events


def timers_before(state: State, command: c.Command) -> list[Event]:
    """Fires those that the command would, for a caller that must see their events before it can complete it."""
    events = step(state, c.AdvanceTime(at=command.at))
    state.seq -= 1
    return events


def fire_timers(state: State, at: int) -> None:
    for order in due(state, at):
        _fire(state, order)
        _settle(state)


def _fire(state: State, order: Order) -> None:
    if order.role == "complex":
        trading.end_exposure(state, order)
        return
    series = state.series[order.series]
    if order.status == "exposed":
        incoming.end_exposure(state, series, order)
    elif order.status == "held":
        directed.time_out(state, series, order)
    elif order.status == "guaranteed":
        directed.end_guarantee(state, series, order)
    else:
        end_auction(state, series, "timer")


def _settle(state: State) -> None:
    """G5."""
    if state.ended_gdos:
        quotes.return_quotes(state)
    if state.tripped:
        mass_cancel.pull_quotes(state)
    if state.strategies:
        steps = trading.Steps(state)
        while steps.take_one():
            mass_cancel.pull_quotes(state)
    # By symbol, so that the record does not hang on the order in which a rule happens to touch books.
    if len(state.moved) > 1:
        state.moved.sort()
    for symbol in state.moved:
        series = state.series.get(symbol)
        if series is None:
            continue  # A strategy, whose top is not published.
        level = series.bids.best
        bid, bid_qty = (None, 0) if level is None else (level.price, level.qty)
        level = series.asks.best
        ask, ask_qty = (None, 0) if level is None else (level.price, level.qty)
        was = series.published
        changed = bid_qty != was[1] or ask_qty != was[3] or bid != was[0] or ask != was[2]
        if changed and series.option_class.phase == "open":
            series.published = bid, bid_qty, ask, ask_qty
            state.events.append(Bbo(state.seq, state.now, "O4", symbol, bid, bid_qty, ask, ask_qty))
    state.moved.clear()


def _rejected(state: State, command: c.Command, rejection: Rejection) -> Rejected:
    connection = state.connections.get(getattr(command, "connection", ""))
    participant = getattr(command, "participant", None) or (connection.participant if connection else None)
    order, order_id = getattr(command, "order", None), getattr(command, "order_id", None)
    if participant is not None and order_id is not None:
        order = f"{participant}:{order_id}"
    return Rejected(
        state.seq, state.now, rejection.rule, rejection.reason, type_name(command), participant, order,
        getattr(command, "series", None),
    )  # fmt: skip
