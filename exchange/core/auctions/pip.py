"""Starting a Price Improvement Period (P1 to P3, P9). `running` has competing in it, and `pip_end` its trades."""

from events.vocabulary.commands import PipDirected, StartPip
from events.vocabulary.events import PipStarted
from exchange.core.auctions.running import (
    admit,
    check_durations,
    check_slot_free,
    check_start_price,
    opposite_order,
    unused_pair,
)
from exchange.core.book import Order
from exchange.core.checks import (
    Rejection,
    check_not_closed,
    check_price,
    check_quantity,
    check_unpriced_allowed,
    enabled_connection,
    listed_series,
)
from exchange.core.nbbo import national_best
from exchange.core.state import Auction, Connection, Series, SeriesSide, State
from exchange.core.timers import set_timer


def start_pip(state: State, command: StartPip) -> None:
    connection = enabled_connection(state, command.connection)
    series = listed_series(state, command.series)
    if command.order_type is None:
        raise Rejection("missing_order_type", "O1")
    ref = unused_pair(state, connection, command.order_id, command.primary_id)
    if command.order_type != "limit":
        check_unpriced_allowed(state, series.option_class)
    check_not_closed(state)
    if series.option_class.phase != "open" or command.order_type == "market_on_opening":
        raise Rejection("wrong_phase", "P1")
    check_surrender_allowed(state, command)
    check_durations(command.duration, command.primary_duration)
    check_slot_free(series)
    check_quantity(command.qty)
    check_surrender_size(command, command.qty)
    check_price("penny", command.order_type, command.price)
    check_primary(series.sides[command.side], command.price, command)

    place = state.next_place()
    order = Order(
        ref, connection.participant, series.symbol, command.side, command.price, command.qty, command.qty,
        place, place, command.order_type, "customer", connection=connection.name, component=connection.component,
        firm_account=command.firm_account,
    )  # fmt: skip
    admit(state, series, order, "pip", "P1")
    begin(state, series, order, connection, command, "P1")


def check_surrender_allowed(state: State, command: StartPip | PipDirected) -> None:
    if command.surrender_qty is not None and not state.in_force.pip_surrender:
        raise Rejection("not_allowed", "P9")


def check_surrender_size(command: StartPip | PipDirected, qty: int) -> None:
    surrender = command.surrender_qty
    if surrender is not None and (command.primary_type != "single_price" or not 1 <= surrender <= qty):
        raise Rejection("invalid_quantity", "P9")


def check_primary(side: SeriesSide, limit: int | None, command: StartPip | PipDirected) -> None:
    """The start price (P1) and the improvement limit (P3), for a PIP Order on `side` with this limit."""
    start, floor = command.start_price, command.improvement_limit
    check_start_price(side, limit, start, "P1")
    if floor is not None and (command.primary_type == "single_price" or floor <= 0 or side.better(floor, start)):
        raise Rejection("invalid_price", "P3")


def begin(
    state: State, series: Series, order: Order, initiator: Connection, command: StartPip | PipDirected, rule: str
) -> None:
    order.role, order.status, start = "pip", "in_pip", command.start_price
    primary = opposite_order(state, series, order, initiator, command.primary_id, start, order.leaves, "in_pip")
    admit(state, series, primary, "primary", "P3")
    pip = series.auction = Auction("pip", order, primary, start, command.surrender_qty)
    pip.primary_type, pip.improvement_limit = command.primary_type, command.improvement_limit
    until = set_timer(state, order, state.in_force.pip_ms)
    state.events.append(
        PipStarted(
            state.seq, state.now, rule, order.ref, series.symbol, order.side, order.leaves, primary.ref,
            command.primary_type, start, command.improvement_limit, until,
            national_best(series.bids), national_best(series.asks), command.surrender_qty,
        )
    )  # fmt: skip
