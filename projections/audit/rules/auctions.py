"""What PIPs and block auctions share: their start, their responses, who competes in them, and their end."""

from collections.abc import Iterable

from events.vocabulary import commands as c
from projections.audit.book import Auction, AuctionKind, Level, Order
from projections.audit.checks import Basis
from projections.audit.model import Alarm, ReferenceModel


def begin(
    model: ReferenceModel,
    kind: AuctionKind,
    order: Order,
    initiator: str,
    guarantee_id: str,
    price: int,
    end: Alarm,
) -> Auction:
    guarantee = Order(f"{initiator}:{guarantee_id}", initiator, order.series, -order.sign, order.leaves, price)
    model.admit(guarantee).price = price
    order.status = guarantee.status = "in_auction"
    until = model.set_timer(order, model.rules.pip_ms if kind == "pip" else model.rules.block_ms, end)
    auction = order.series.auction = Auction(kind, order, guarantee, price, until)
    return auction


def improvement_order(model: ReferenceModel, command: c.ImprovementOrder) -> None:
    series, owner = model.series[command.series], model.sender(command.connection)
    if auction := series.auction:
        order = Order(
            f"{owner}:{command.order_id}", owner, series, auction.guarantee.sign, command.qty, command.price
        )
        order.customer = command.account == "customer"
        _respond(model, auction, model.admit(order), command.price)


def _respond(model: ReferenceModel, auction: Auction, order: Order, price: int) -> None:
    order.status, order.place, order.limit = "in_auction", model.tick(), price
    auction.responses.add(order, price)


def modify(model: ReferenceModel, auction: Auction, order: Order, qty: int, price: int) -> None:
    """P3 and P4. Any real change gives a response a new place in time."""
    if order is auction.guarantee:
        order.price = order.limit = price
    elif qty != order.total or price != order.price:
        model.lift(order)
        order.total = order.leaves = qty
        _respond(model, auction, order, price)


def contenders(auction: Auction, level: Level, price: int) -> list[Order]:
    """Those at one level that compete at `price` (P5), in no order.

    A queue may be far longer than the auction, so this stops once the auctioned order is covered: by customers,
    wherever they stand, and by everyone in turn.
    """
    customers = [order for order, _ in shared(level.queue(customers_only=True), auction.order.leaves)]
    barred = auction.guarantee.owner if price == auction.guarantee.price else None
    others, wanted = [], auction.order.leaves
    for order in level.queue():
        if order.customer:
            wanted -= order.leaves
        elif order.owner != barred:
            others.append(order)
            wanted -= order.leaves
        if wanted <= 0:
            break
    return customers + others


def shared(queue: Iterable[Order], qty: int) -> list[tuple[Order, int]]:
    """Gives out `qty` from the front of a queue."""
    fills = []
    for order in queue:
        if qty <= 0:
            break
        fills.append((order, min(qty, order.leaves)))
        qty -= order.leaves
    return fills


def filled(fills: list[tuple[Order, int]]) -> int:
    return sum([qty for _, qty in fills])


def clear(model: ReferenceModel, auction: Auction, reason: str, basis: Basis) -> None:
    """Cancels what is left of an auction's orders, and frees the series for the next."""
    # Any order will do. This is boxreplay's, so that its events match at the first and quickest comparison.
    responses = sorted(auction.responses.orders(), key=lambda order: order.accepted)
    for order in [auction.order, *responses, auction.guarantee]:
        if order.leaves:
            model.cancel(order, reason, basis)
    auction.order.series.auction = None
    model.touched[auction.order.series] = None
