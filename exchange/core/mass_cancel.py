"""Taking away much of a participant's interest at once: at its own request (M1, M2), or to protect it (M4)."""

from collections.abc import Iterable
from typing import Literal

from events.vocabulary.commands import CancelAll, Withdraw
from exchange.core.book import Order
from exchange.core.checks import check_not_closed, known_firm, listed_class, listed_series, live_connection
from exchange.core.lifecycle import cancel, owned_by
from exchange.core.orders import cancel_if_allowed, own_order
from exchange.core.protection import clear_counters
from exchange.core.quotes import withdraw_quote
from exchange.core.state import Series, State, oldest_first
from exchange.core.statuses import ALLOWS


def cancel_all(state: State, command: CancelAll) -> None:
    """M1."""
    participant = live_connection(state, command.connection).participant
    series = None if command.series is None else listed_series(state, command.series)
    option_class = None if command.underlying is None else listed_class(state, command.underlying)
    check_not_closed(state)

    within: Iterable[Series]
    if series is not None:
        within = [series] if option_class is None or series.option_class is option_class else []
    else:
        within = state.series.values() if option_class is None else option_class.series
    _take_away(state, participant, within, command.what, "requested", "M1")


def withdraw(state: State, command: Withdraw) -> None:
    """M2. Sec. 14 lets an order be withdrawn by "BOX at the Options Participant's request"."""
    participant = known_firm(state, command.participant).name
    check_not_closed(state)
    if command.order_id is None:
        _take_away(state, participant, state.series.values(), "all", "withdrawn", "M2")
    else:
        cancel_if_allowed(state, own_order(state, participant, command.order_id), "withdrawn", "M2")


def _take_away(
    state: State,
    participant: str,
    within: Iterable[Series],
    what: Literal["orders", "quotes", "all"],
    reason: Literal["requested", "withdrawn"],
    rule: str,
) -> None:
    owned = {} if what == "quotes" else owned_by(state, participant)
    found: dict[str, Order] = {}
    for series in within:
        if what != "orders":
            withdraw_quote(state, series, participant, reason, rule)
        if owned:
            # A complex order is within a series if one of its legs is.
            for symbol in (series.symbol, *series.strategies):
                found.update(owned.get(symbol, {}))
    for order in oldest_first(found.values()):
        if ALLOWS[order.status].cancel:
            cancel(state, order, reason, rule)


def pull_quotes(state: State) -> None:
    """M4, for each market maker whose protection has tripped, in the order of their trips."""
    for trip in state.tripped.values():
        state.events.append(trip)
        option_class = state.classes[trip.underlying]
        clear_counters(option_class.protections[trip.participant])
        for series in option_class.series:
            withdraw_quote(state, series, trip.participant, "protection", "M4")
    state.tripped.clear()
