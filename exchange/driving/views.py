"""What a program may see of a live state. Each view is a copy, in integer cents, and these fields are public."""

from itertools import islice

from msgspec import Struct

from events.vocabulary.values import Account, Duration, OrderType, Side
from exchange.core.book import Ladder, Order


class OrderView(Struct, frozen=True):
    """A live order, or one side of a quote. `qty` is its total, and `leaves` what has yet to trade."""

    order: str
    participant: str
    series: str
    side: Side
    price: int | None
    qty: int
    leaves: int
    status: str
    order_type: OrderType
    account: Account
    duration: Duration


class PriceLevel(Struct, frozen=True):
    price: int
    qty: int
    orders: tuple[OrderView, ...]


class Book(Struct, frozen=True):
    """Each side best price first, and each level's orders in their priority."""

    bids: tuple[PriceLevel, ...]
    asks: tuple[PriceLevel, ...]


class Nbbo(Struct, frozen=True):
    bid: int | None
    ask: int | None


def order_view(order: Order) -> OrderView:
    return OrderView(
        order.ref, order.participant, order.series, order.side, order.price, order.qty, order.leaves,
        order.status, order.order_type, order.account, order.duration,
    )  # fmt: skip


def levels_of(side: Ladder, depth: int | None) -> tuple[PriceLevel, ...]:
    return tuple(
        PriceLevel(level.price, level.qty, tuple(map(order_view, level.queue.values())))
        for level in islice(side.best_first(), depth)
    )
