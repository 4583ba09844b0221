"""An incoming order or quote side against the book and the exposed orders (F1, F3, O4 to O6)."""

from exchange.core.book import Order
from exchange.core.exposures import first_exposed
from exchange.core.lifecycle import trade
from exchange.core.state import Series, SeriesSide, State


def match(state: State, series: Series, order: Order, further_limit: int | None = None) -> None:
    """F1: trades with every sell whose price the order reaches, and that is at or below the away offer."""
    side = series.sides[order.side]
    contra = side.other
    bound = side.tighter(further_limit, None if order.routing == "iso" else contra.away)
    while order.leaves:
        front = next_to_trade(contra)
        if front is None:
            return
        price, resting = front
        # The limit is read anew each time, because a BOX-Top order gains one by trading (O6).
        if not side.reaches(order.price, price) or not side.reaches(bound, price):
            return
        qty = order.leaves if order.leaves < resting.leaves else resting.leaves
        if resting.status == "resting":
            trade(state, series, order, resting, price, qty, "book", "O4")
        else:
            trade(state, series, order, resting, price, qty, "exposure", "F3")


def next_to_trade(side: SeriesSide) -> tuple[int, Order] | None:
    """The best of the resting and the exposed orders, with its price. F3 ranks the two kinds together."""
    level = side.best
    resting = (level.price, next(iter(level.queue.values()))) if level else None
    if not side.exposed:
        return resting
    fronts = filter(None, (resting, first_exposed(side)))
    return min(fronts, key=lambda front: (side.rank(front[0]), front[1].place))
