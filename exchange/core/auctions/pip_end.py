"""How a PIP trades: at its end (P5, P6), early (P7), and at once with a seller (P8)."""

from events.vocabulary.events import PipEnded, PipEndReason
from exchange.core.auctions.allocation import Competitor, Primary, allocate
from exchange.core.auctions.running import competes, competing_at, competing_exposures, covering, price_of, vacate
from exchange.core.book import Order
from exchange.core.lifecycle import trade
from exchange.core.matching import next_to_trade
from exchange.core.nbbo import national_best
from exchange.core.state import Auction, Series, SeriesSide, State

_RULES: dict[PipEndReason, str] = {
    "timer": "P5",
    "same_side_order": "P7",
    "filled": "P8",
    "halt": "A5",
    "close": "A6",
}


def conclude(
    state: State, series: Series, pip: Auction, reason: PipEndReason, ended_by: str | None = None
) -> None:
    """P5 and P6. Away prices play no part."""
    contra, order = series.sides[pip.primary.side], pip.order
    competing = _competing(contra, pip)
    retained = None if pip.surrender_qty is None else pip.primary.qty - pip.surrender_qty
    levels = allocate(
        order.leaves,
        Primary(pip.primary.ref, price_of(pip.primary), pip.primary_type, pip.improvement_limit, retained),
        [Competitor(o.ref, price, o.leaves, o.account == "customer", o.place) for price, o in competing],
        state.in_force.pip_share_percent,
        contra.rank,
    )
    state.events.append(
        PipEnded(state.seq, state.now, _RULES[reason], order.ref, series.symbol, reason, levels, ended_by)
    )
    parties = {party.ref: party for _, party in competing} | {pip.primary.ref: pip.primary}
    for level in levels:
        rule = "P6" if level.kind == "final" else "P5"
        for fill in level.fills:
            trade(state, series, order, parties[fill.order], level.price, fill.qty, "pip", rule)
    vacate(state, series, pip, "pip_ended", "P6")


def _competing(contra: SeriesSide, pip: Auction) -> list[tuple[int, Order]]:
    """P5's competing interest with its prices, less what is too far back in the book to get a fill."""
    found = [
        (price_of(each), each) for each in pip.improvements.values() if competes(contra, pip, each, price_of(each))
    ]
    found += competing_exposures(contra, pip)
    needed = pip.order.leaves
    for level in contra.best_first():
        if needed <= 0 or contra.better(price_of(pip.primary), level.price):
            break
        customers = covering(level.customer_orders(), needed)
        others = competing_at(contra, pip, level, with_customers=False)
        for order in customers + covering(others, needed - sum(each.leaves for each in customers)):
            needed -= order.leaves
            found.append((level.price, order))
    return found


def auction_price(series: Series, pip: Auction) -> int:
    """P7. Whoever owns it, interest that does not better the primary's price cannot change the answer."""
    contra = series.sides[pip.primary.side]
    prices = [price_of(order) for order in (pip.primary, *pip.improvements.values())]
    if front := next_to_trade(contra):
        prices.append(front[0])
    return min(prices, key=contra.rank)


def meet_pip(state: State, series: Series, pip: Auction, order: Order, further_limit: int | None = None) -> None:
    """What incoming interest does to a running PIP, before it meets the book."""
    side = series.sides[order.side]
    limit = side.tighter(order.price, further_limit)
    if order.side == pip.order.side:
        if side.reaches(limit, auction_price(series, pip)):
            conclude(state, series, pip, "same_side_order", order.ref)
    elif order.role != "quote" and (price := _immediate_price(series, pip, limit)) is not None:
        trade(state, series, order, pip.order, price, min(order.leaves, pip.order.leaves), "pip", "P8")
        if not pip.order.leaves:
            conclude(state, series, pip, "filled", order.ref)


def _immediate_price(series: Series, pip: Auction, limit: int | None) -> int | None:
    """P8: the price at which a sell with this limit trades at once with the PIP Order, if it does."""
    bids = series.sides[pip.order.side]
    nbb = national_best(bids)
    if nbb is None or not bids.other.reaches(limit, nbb) or bids.exposed:
        return None
    # The book's own bid has priority at its price, so the PIP Order must better it.
    price = nbb + bids.sign if bids.best is not None and bids.best.price == nbb else nbb
    ceiling = bids.tighter(auction_price(series, pip), bids.other.away)
    return price if bids.reaches(ceiling, price) else None
