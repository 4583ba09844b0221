"""The checks that several commands share, and the exception that any failed check raises (G2)."""

from events.vocabulary.events import RejectReason
from events.vocabulary.values import MAX_QTY, TICKS, WIDE_TICK_FROM, Grid, OrderType
from exchange.core.layout import Participant
from exchange.core.state import Connection, OptionClass, Series, State


class Rejection(Exception):
    def __init__(self, reason: RejectReason, rule: str) -> None:
        self.reason, self.rule = reason, rule


def known_firm(state: State, name: str) -> Participant:
    firm = state.participants.get(name)
    if firm is None:
        raise Rejection("unknown_participant", "S1")
    return firm


def live_connection(state: State, name: str) -> Connection:
    connection = state.connections.get(name)
    if connection is None or not connection.live:
        raise Rejection("not_connected", "S1")
    return connection


def enabled_connection(state: State, name: str) -> Connection:
    connection = state.connections.get(name)
    if connection is None or not connection.live:
        raise Rejection("not_connected", "S1")
    if not connection.enabled:
        raise Rejection("participant_disabled", "S5")
    return connection


def listed_series(state: State, symbol: str) -> Series:
    series = state.series.get(symbol)
    if series is None:
        raise Rejection("unknown_series", "A1")
    return series


def listed_class(state: State, underlying: str) -> OptionClass:
    option_class = state.classes.get(underlying)
    if option_class is None:
        raise Rejection("unknown_class", "A1")
    return option_class


def unused_ref(state: State, connection: Connection, order_id: str) -> str:
    ref = f"{connection.participant}:{order_id}"
    if ref in state.used_ids.refs:
        raise Rejection("duplicate_id", "G3")
    return ref


def check_not_closed(state: State) -> None:
    if state.closed:
        raise Rejection("wrong_phase", "A6")


def bars_unpriced(state: State, option_class: OptionClass) -> bool:
    """L2 and L3. Before the filing took effect, limit and straddle states are only recorded (L6)."""
    return state.in_force.luld and option_class.luld in ("limit", "straddle")


def check_unpriced_allowed(state: State, option_class: OptionClass) -> None:
    """L2: "all Market Orders and BOX-Top Orders will be rejected"."""
    if bars_unpriced(state, option_class):
        raise Rejection("luld", "L2")


def check_quantity(qty: int) -> None:
    if not 1 <= qty <= MAX_QTY:
        raise Rejection("invalid_quantity", "O2")


def on_grid(grid: Grid, price: int) -> bool:
    narrow, wide = TICKS[grid]
    return price > 0 and price % (wide if price >= WIDE_TICK_FROM else narrow) == 0


def check_price(grid: Grid, order_type: OrderType, price: int | None) -> None:
    """O2: a limit order needs a price on the grid, and the other types take none."""
    valid = (price is not None and on_grid(grid, price)) if order_type == "limit" else price is None
    if not valid:
        raise Rejection("invalid_price", "O2")
