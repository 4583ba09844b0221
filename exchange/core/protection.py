"""A market maker's protection: its limits, the counting of its trades, and the trip (M3, M4).

A trip only leaves word in `State.tripped`. Trading goes on until the step settles, when `mass_cancel`
pulls the quotes.
"""

from events.vocabulary.commands import SetProtection
from events.vocabulary.events import Counter, ProtectionSet, QuotesPulled
from events.vocabulary.values import MILLISECOND_NS, osi_is_call
from exchange.core.book import Order
from exchange.core.checks import Rejection, enabled_connection, listed_class
from exchange.core.layout import Protection
from exchange.core.state import Series, State


def set_protection(state: State, command: SetProtection) -> None:
    """M3."""
    maker = enabled_connection(state, command.connection).participant
    option_class = listed_class(state, command.underlying)
    if command.underlying not in state.participants[maker].appointments:
        raise Rejection("not_allowed", "M3")
    trades, volume, value, delta = command.max_trades, command.max_volume, command.max_value, command.max_delta
    if any(limit is not None and limit < 1 for limit in (trades, volume, delta)):
        raise Rejection("invalid_quantity", "M3")
    if value is not None and value < 1:
        raise Rejection("invalid_price", "M3")

    terms = maker, command.underlying, command.interval_ms, trades, volume, value, delta
    option_class.protections.pop(maker, None)
    if trades or volume or value or delta:
        option_class.protections[maker] = Protection(*terms)
    state.events.append(ProtectionSet(state.seq, state.now, "M3", *terms))


def count_trade(state: State, series: Series, order: Order, price: int, qty: int) -> None:
    """M3, for one side of the trade that has just been made."""
    limits = series.option_class.protections.get(order.participant)
    if limits is None or order.role not in ("quote", "gdo"):
        return
    if limits.last_trade_at is not None and state.now - limits.last_trade_at > limits.interval_ms * MILLISECOND_NS:
        clear_counters(limits)
    limits.last_trade_at = state.now
    limits.trades += 1
    limits.volume += qty
    limits.value += price * qty * series.multiplier
    limits.delta += qty if osi_is_call(series.symbol) == (order.side == "buy") else -qty

    maker, reason = (limits.participant, limits.underlying), _first_reached(limits)
    if reason is not None and maker not in state.tripped:
        state.tripped[maker] = QuotesPulled(
            state.seq, state.now, "M4", limits.participant, limits.underlying, reason, state.trades,
            limits.trades, limits.volume, limits.value, limits.delta,
        )  # fmt: skip
        # A step settles only if something has moved.
        state.moved.append(series.symbol)


def _first_reached(limits: Protection) -> Counter | None:
    """M4: the first counter in M3's table that is at or above its limit."""
    counters: list[tuple[Counter, int, int | None]] = [
        ("trades", limits.trades, limits.max_trades),
        ("volume", limits.volume, limits.max_volume),
        ("value", limits.value, limits.max_value),
        ("delta", abs(limits.delta), limits.max_delta),
    ]
    for name, count, limit in counters:
        if limit is not None and count >= limit:
            return name
    return None


def clear_counters(limits: Protection) -> None:
    limits.trades = limits.volume = limits.value = limits.delta = 0
    limits.last_trade_at = None
