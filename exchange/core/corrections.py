"""Busting and adjusting trades (E1). A correction is a new event, and changes no order, book or counter."""

from events.vocabulary.commands import AdjustTrade, BustTrade
from events.vocabulary.events import TradeAdjusted, TradeBusted
from exchange.core.checks import Rejection
from exchange.core.state import State


def bust_trade(state: State, command: BustTrade) -> None:
    _check_stands(state, command.trade_id)
    state.busted[command.trade_id] = None
    state.events.append(TradeBusted(state.seq, state.now, "E1", command.trade_id))


def adjust_trade(state: State, command: AdjustTrade) -> None:
    _check_stands(state, command.trade_id)
    if command.price < 1:
        raise Rejection("invalid_price", "E1")
    state.events.append(TradeAdjusted(state.seq, state.now, "E1", command.trade_id, command.price))


def _check_stands(state: State, trade_id: int) -> None:
    if not 1 <= trade_id <= state.trades or trade_id in state.busted:
        raise Rejection("unknown_trade", "E1")
