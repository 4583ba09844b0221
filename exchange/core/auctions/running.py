"""What every auction shares: one slot (B2), the price bounds (P1), and competing in it (P4, P5, B3)."""

from collections.abc import Iterable, Iterator

from events.vocabulary.commands import ImprovementOrder, ModifyOrder
from events.vocabulary.events import CancelReason, Role
from events.vocabulary.values import Duration
from exchange.core.book import Level, Order
from exchange.core.checks import Rejection, check_not_closed, enabled_connection, listed_series, unused_ref
from exchange.core.exposures import ranked_exposures
from exchange.core.lifecycle import accept, announce_change, cancel
from exchange.core.nbbo import national_best
from exchange.core.state import Auction, Connection, Series, SeriesSide, State, oldest_first
from exchange.core.statuses import Status


def unused_pair(state: State, connection: Connection, order_id: str, guarantee_id: str) -> str:
    """G3, for an order and its guarantee. Returns the order's reference."""
    ref = unused_ref(state, connection, order_id)
    if unused_ref(state, connection, guarantee_id) == ref:
        raise Rejection("duplicate_id", "G3")
    return ref


def check_durations(*durations: Duration) -> None:
    """P2."""
    if "session" in durations:
        raise Rejection("session_not_allowed", "P2")
    if any(duration != "day" for duration in durations):
        raise Rejection("invalid_duration", "P2")


def check_slot_free(series: Series) -> None:
    """B2."""
    if series.pip is not None:
        raise Rejection("pip_in_progress", "P1")
    if series.auction is not None:
        raise Rejection("auction_in_progress", "B2")


def check_start_price(side: SeriesSide, limit: int | None, price: int, rule: str) -> None:
    """P1 and B1, for a customer's order on `side` with this limit."""
    ceiling = side.tighter(limit, national_best(side.other))
    if not side.reaches(ceiling, price) or not _within_lower_bounds(side, price):
        raise Rejection("invalid_price", rule)


def _within_lower_bounds(side: SeriesSide, price: int) -> bool:
    """P1: positive, at or above the away bid, and above the book's best bid."""
    return (
        price > 0
        and (side.away is None or side.reaches(price, side.away))
        and (side.best is None or side.better(price, side.best.price))
    )


def opposite_order(
    state: State,
    series: Series,
    order: Order,
    connection: Connection,
    order_id: str,
    price: int,
    qty: int,
    status: Status,
) -> Order:
    """A new order on the other side of the auction for `order`. It has yet to be accepted."""
    side, place = series.sides[order.side].other.name, state.next_place()
    return Order(
        f"{connection.participant}:{order_id}", connection.participant, series.symbol, side, price, qty, qty,
        place, place, connection=connection.name, component=connection.component, status=status,
    )  # fmt: skip


def admit(state: State, series: Series, order: Order, role: Role, rule: str) -> None:
    order.role = role
    accept(state, series, order, rule, role)


def improvement_order(state: State, command: ImprovementOrder) -> None:
    """P4 and B3."""
    connection = enabled_connection(state, command.connection)
    series = listed_series(state, command.series)
    unused_ref(state, connection, command.order_id)
    check_not_closed(state)
    auction, price, qty = series.auction, command.price, command.qty
    if auction is None:
        raise Rejection("no_auction", "P4")
    rule = _competing_rule(auction)
    if connection.participant == auction.primary.participant:
        raise Rejection("not_allowed", rule)
    check_durations(command.duration)
    _check_size(auction, qty)
    _check_improves(series, auction, price, rule)

    order = opposite_order(state, series, auction.order, connection, command.order_id, price, qty, "competing")
    order.account, order.firm_account = command.account, command.firm_account
    admit(state, series, order, "improvement" if auction.kind == "pip" else "response", rule)
    auction.improvements[order.ref] = order


def _competing_rule(auction: Auction) -> str:
    return "P4" if auction.kind == "pip" else "B3"


def _check_size(auction: Auction, qty: int) -> None:
    # The primary keeps the size that the customer's order had at the start (P3).
    if not 1 <= qty <= auction.primary.qty:
        raise Rejection("invalid_quantity", _competing_rule(auction))


def _check_improves(series: Series, auction: Auction, price: int, rule: str) -> None:
    side = series.sides[auction.order.side]
    if not side.reaches(auction.start_price, price) or not _within_lower_bounds(side, price):
        raise Rejection("invalid_price", rule)


def improve(state: State, series: Series, auction: Auction, order: Order, command: ModifyOrder) -> None:
    """A change to an order in an auction (P3, P4). None of these has traded yet, the PIP Order aside."""
    if order is auction.order:
        raise Rejection("not_modifiable", "P3")
    old_price = price_of(order)
    price = old_price if command.price is None else command.price
    qty = order.qty if command.qty is None else command.qty
    better = series.sides[order.side].better(price, old_price)
    if order is auction.primary:
        # RC 2010-07: the initiator "would not be able to cancel or modify" a Max Improvement order.
        rule, allowed = "P3", auction.primary_type == "single_price" and better and qty == order.qty
    else:
        rule, allowed = _competing_rule(auction), better or (price == old_price and qty >= order.qty)
    if not allowed:
        raise Rejection("not_modifiable", rule)
    _check_size(auction, qty)
    if better:
        _check_improves(series, auction, price, rule)

    changed = better or qty != order.qty
    if changed:
        order.price, order.qty, order.leaves, order.place = price, qty, qty, state.next_place()
    announce_change(state, order, rule, keeps_place=not changed)


def price_of(order: Order) -> int:
    """The price of an order on the guaranteeing side of an auction, which always has one."""
    if order.price is None:
        raise ValueError(f"{order.ref} has no price")
    return order.price


def competes(contra: SeriesSide, auction: Auction, order: Order, price: int) -> bool:
    """P5: at the primary's price or better, and the initiator's own interest only if better."""
    primary = auction.primary
    initiators_own = order.participant == primary.participant and order.account != "customer"
    return contra.better(price, price_of(primary)) or (price == primary.price and not initiators_own)


def competing_exposures(contra: SeriesSide, auction: Auction) -> list[tuple[int, Order]]:
    return [(price, order) for price, order in ranked_exposures(contra) if competes(contra, auction, order, price)]


def competing_at(contra: SeriesSide, auction: Auction, level: Level, *, with_customers: bool) -> Iterator[Order]:
    for order in level.queue.values():
        if (with_customers or order.account != "customer") and competes(contra, auction, order, level.price):
            yield order


def covering(queue: Iterable[Order], qty: int) -> list[Order]:
    """The front of a queue, as far as it takes to cover `qty`. The rest can get no fill, and is not walked."""
    front, orders = [], iter(queue)
    while qty > 0 and (order := next(orders, None)) is not None:
        front.append(order)
        qty -= order.leaves
    return front


def vacate(state: State, series: Series, auction: Auction, reason: CancelReason, rule: str) -> None:
    """Cancels what is left of the Improvement Orders and the guarantee, and frees the slot."""
    for left in [*oldest_first(auction.improvements.values()), auction.primary]:
        if left.leaves:
            cancel(state, left, reason, rule)
    series.auction = None
    # Complex orders may trade with this series again (C7).
    state.moved.append(series.symbol)
