"""The exposed orders of one side, and their prices (F3).

An exposed buy's price is the lowest of its exposure price, its limit and the NBO. The first two make its
`filter_price`, by which it is queued. The NBO moves, so it is applied only when the price is asked for.
"""

from collections import OrderedDict
from collections.abc import Iterable

from exchange.core.book import Order
from exchange.core.nbbo import national_best
from exchange.core.state import SeriesSide


def show(side: SeriesSide, order: Order, price: int) -> None:
    order.filter_price = shown = _tighter(side, price, order.price)
    side.exposed[order.ref] = order
    side.exposure_queues.setdefault(shown, OrderedDict())[order.ref] = order


def _tighter(side: SeriesSide, price: int, limit: int | None) -> int:
    return price if limit is None or side.reaches(limit, price) else limit


def filter_price(order: Order) -> int:
    """The price of an order that is exposed or routed."""
    if order.filter_price is None:
        raise ValueError(f"{order.ref} is neither exposed nor routed")
    return order.filter_price


def hide(side: SeriesSide, order: Order) -> None:
    del side.exposed[order.ref]
    _leave_queue(side, order)
    # Complex orders may trade with this series again (C7).
    side.moved.append(side.series)


def reprice(side: SeriesSide, order: Order, price: int) -> None:
    """After its GDO improves (D8) or it gains a limit (O6). It keeps its place in time."""
    if side.better(filter_price(order), price):
        _leave_queue(side, order)
        show(side, order, price)
        by_time = sorted(side.exposure_queues[price].items(), key=lambda item: item[1].place)
        side.exposure_queues[price] = OrderedDict(by_time)


def _leave_queue(side: SeriesSide, order: Order) -> None:
    queue = side.exposure_queues[filter_price(order)]
    del queue[order.ref]
    if not queue:
        del side.exposure_queues[filter_price(order)]


def exposed_price(side: SeriesSide, order: Order) -> int:
    return _tighter(side, filter_price(order), national_best(side.other))


def first_exposed(side: SeriesSide) -> tuple[int, Order]:
    """The one that trades next, with its price. It is at the head of one of the queues."""
    return _ranked(side, (next(iter(queue.values())) for queue in side.exposure_queues.values()))[0]


def ranked_exposures(side: SeriesSide) -> list[tuple[int, Order]]:
    return _ranked(side, side.exposed.values())


def _ranked(side: SeriesSide, orders: Iterable[Order]) -> list[tuple[int, Order]]:
    """With their prices, best first, then by when their exposure began."""
    priced = [(exposed_price(side, order), order) for order in orders]
    return sorted(priced, key=lambda entry: (side.rank(entry[0]), entry[1].place))
