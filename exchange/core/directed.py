"""A Directed Order's way: held by the EP, then a PIP or the book, and last the GDO (D1, D3 to D7; RC 2010-06)."""

from events.vocabulary.commands import PipDirected, ReleaseDirected
from events.vocabulary.events import (
    ExposureEnded,
    NotHeldReason,
    OrderHeld,
    OrderNotHeld,
    ReleaseReason,
)
from exchange.core.auctions import pip
from exchange.core.auctions.running import check_durations, check_slot_free
from exchange.core.book import Order
from exchange.core.checks import Rejection, check_not_closed, enabled_connection, live_connection, unused_ref
from exchange.core.gdo import create_gdo, end_gdo
from exchange.core.incoming import expose, handle_incoming, take_liquidity
from exchange.core.layout import Gdo
from exchange.core.lifecycle import announce_release, lift, trade
from exchange.core.quotes import return_quote
from exchange.core.state import Connection, Series, State
from exchange.core.timers import set_timer


def receive(state: State, series: Series, order: Order, ep: str) -> None:
    """D1 to D3."""
    if reason := _why_regular(state, series, order, ep):
        rule = "D3" if reason == "gdo_pending" else "D1"
        state.events.append(OrderNotHeld(state.seq, state.now, rule, order.ref, order.series, ep, reason))
        handle_incoming(state, series, order)
        return
    order.status, order.sent_to = "held", ep
    series.sides[order.side].held[order.ref] = order
    until = set_timer(state, order, state.in_force.directed_response_ms)
    state.events.append(
        OrderHeld(
            state.seq, state.now, "D1", order.ref, order.series, order.side, order.qty, order.price, ep, until
        )
    )
    # "immediately upon the BOX Trading Host's receipt of the Directed Order"
    create_gdo(state, series, order, ep)


def _why_regular(state: State, series: Series, order: Order, ep: str) -> NotHeldReason | None:
    firm = state.participants.get(ep)
    if firm is None:
        return "ep_unknown"
    obstacles: dict[NotHeldReason, bool] = {
        "fak": order.duration == "fak",
        "class_not_open": series.option_class.phase != "open",
        "ep_disabled": not firm.enabled,
        "ep_not_appointed": series.option_class.underlying not in firm.appointments,
        "ep_not_accepting": not firm.accepts_directed,
        "ep_not_connected": not firm.live_connections,
        "gdo_pending": ep in series.sides[order.side].other.gdos,
    }
    return next((reason for reason, applies in obstacles.items() if applies), None)


def _held_order(state: State, connection: Connection, ref: str) -> Order:
    order = state.orders.get(ref)
    if order is None or order.status != "held":
        raise Rejection("unknown_order", "D4")
    if order.sent_to != connection.participant:
        raise Rejection("not_allowed", "D4")
    return order


def pip_directed(state: State, command: PipDirected) -> None:
    """D4."""
    connection = enabled_connection(state, command.connection)
    unused_ref(state, connection, command.primary_id)
    check_not_closed(state)
    if (live := state.orders.get(command.order)) and state.series[live.series].option_class.phase != "open":
        raise Rejection("wrong_phase", "A1")
    order = _held_order(state, connection, command.order)
    series, gdo = state.series[order.series], state.gdos.get(order.ref)
    side = series.sides[order.side]
    pip.check_surrender_allowed(state, command)
    check_durations(command.primary_duration)
    check_slot_free(series)
    pip.check_surrender_size(command, order.leaves)
    pip.check_primary(side, order.price, command)
    if gdo is not None and not side.reaches(gdo.price, command.start_price):
        raise Rejection("invalid_price", "D4")

    lift(series, order)
    pip.begin(state, series, order, connection, command, "D4")
    end_gdo(state, order, "pip", "D4")


def release_directed(state: State, command: ReleaseDirected) -> None:
    connection = live_connection(state, command.connection)
    check_not_closed(state)
    order = _held_order(state, connection, command.order)
    series = state.series[order.series]
    _release(state, series, order, "released")


def time_out(state: State, series: Series, order: Order) -> None:
    _release(state, series, order, "timed_out")


def _release(state: State, series: Series, order: Order, reason: ReleaseReason) -> None:
    """D5."""
    announce_release(state, order, reason, "D4")
    lift(series, order)
    gdo = state.gdos.get(order.ref)
    if gdo is None:
        handle_incoming(state, series, order)
        return
    take_liquidity(state, series, order, gdo.price)
    if order.leaves:
        # "the Trading Host will expose the order at the better GDO price for three (3) seconds"
        order.status, order.sent_to = "guaranteed", gdo.ep
        expose(state, series, order, gdo.price, state.in_force.directed_exposure_ms, "D5")


def end_guarantee(state: State, series: Series, order: Order) -> None:
    """D6: the book once more, then the GDO, then the quote returns, then whatever is left is incoming."""
    gdo = state.gdos[order.ref]
    lift(series, order)
    state.events.append(ExposureEnded(state.seq, state.now, "D6", order.ref, order.series, order.leaves))
    take_liquidity(state, series, order, gdo.price)
    side = series.sides[order.side]
    if order.leaves and side.reaches(side.tighter(order.price, side.other.away), gdo.price):
        gdo.traded = min(order.leaves, gdo.qty)
        trade(state, series, order, _as_order(gdo), gdo.price, gdo.traded, "gdo", "D6")
    end_gdo(state, order, "exposure_ended", "D6")
    return_quote(state, gdo)
    if order.leaves:
        handle_incoming(state, series, order)


def _as_order(gdo: Gdo) -> Order:
    return Order(
        f"{gdo.ep}#gdo", gdo.ep, gdo.series, gdo.side, gdo.price, gdo.qty, gdo.qty, gdo.created, gdo.created,
        status="incoming", role="gdo",
    )  # fmt: skip
