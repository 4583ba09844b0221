"""The path of an incoming order: a running PIP, then the book, then the NBBO filter (Terms, F2, F4)."""

from events.vocabulary.events import ExposureEnded, OrderExposed, OrderRouted
from exchange.core.auctions.pip_end import meet_pip
from exchange.core.book import Order
from exchange.core.exposures import exposed_price, show
from exchange.core.lifecycle import cancel, lift, rest
from exchange.core.matching import match
from exchange.core.state import Series, State
from exchange.core.timers import set_timer


def handle_incoming(state: State, series: Series, order: Order, was_exposed: bool = False) -> None:
    if series.option_class.phase != "open":
        rest(state, series, order, "A1")
        return
    contra = series.asks if order.side == "buy" else series.bids
    side, best = contra.other, contra.best
    # Most orders only join the book, and this spares them the setting up of a match.
    if series.auction or contra.exposed or (best and side.reaches(order.price, best.price)):
        take_liquidity(state, series, order)
        if not order.leaves:
            return
    away = contra.away
    if order.duration == "fak":
        cancel(state, order, "fak", "F2")
    elif away is not None and side.reaches(order.price, away):
        if was_exposed:
            _route_or_cancel(state, series, order, away)
        else:
            order.status = "exposed"
            expose(state, series, order, away, state.in_force.filter_exposure_ms, "F2")
    elif order.price is None:
        cancel(state, order, "no_liquidity", "F2")
    else:
        rest(state, series, order, "F2")


def take_liquidity(state: State, series: Series, order: Order, further_limit: int | None = None) -> None:
    """P7 and P8, then F1."""
    if series.auction is not None and series.auction.kind == "pip":
        meet_pip(state, series, series.auction, order, further_limit)
    match(state, series, order, further_limit)


def expose(state: State, series: Series, order: Order, price: int, duration_ms: int, rule: str) -> None:
    side = series.sides[order.side]
    show(side, order, price)
    until, shown = set_timer(state, order, duration_ms), exposed_price(side, order)
    state.events.append(
        OrderExposed(state.seq, state.now, rule, order.ref, order.series, order.side, order.leaves, shown, until)
    )


def end_exposure(state: State, series: Series, order: Order) -> None:
    """F4."""
    lift(series, order)
    state.events.append(ExposureEnded(state.seq, state.now, "F4", order.ref, order.series, order.leaves))
    handle_incoming(state, series, order, was_exposed=True)


def _route_or_cancel(state: State, series: Series, order: Order, away: int) -> None:
    if order.account != "customer" or order.routing != "route":
        cancel(state, order, "not_routable", "F4")
        return
    venue = series.sides[order.side].other.away_venue
    order.status, order.filter_price, order.sent_to = "routed", away, venue
    state.events.append(
        OrderRouted(state.seq, state.now, "F4", order.ref, order.series, order.side, order.leaves, away, venue)
    )
