"""An order, and one side of a book in price-time priority."""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator
from datetime import date

from mypy_extensions import mypyc_attr
from sortedcontainers import SortedList

from events.vocabulary.values import Account, Duration, OrderType, Routing, Side
from exchange.core.layout import OrderRole
from exchange.core.statuses import Status

# Most queues are short, and quotes make and unmake them all day. Up to this many orders, an index is not worth it.
FEW = 32
# A plain dict is quicker and smaller than an OrderedDict, but passes over deleted keys to find its first.
LONG_QUEUE = 512
# A list of prices stays quicker for longer, since inserting into it only moves memory.
FEW_PRICES = 1024


# An order refers to nothing that could refer back, so the garbage collector need not walk a large book.
@mypyc_attr(acyclic=True)
class Order:
    """An order, or one side of a quote. It is no Struct, so that compiled code can read it directly."""

    def __init__(
        self,
        ref: str,
        participant: str,
        series: str,
        side: Side,
        price: int | None,
        qty: int,
        leaves: int,
        accepted: int,
        place: int,
        order_type: OrderType = "limit",
        account: Account = "broker_dealer",
        duration: Duration = "day",
        routing: Routing = "no_route",
        expires_on: date | None = None,
        connection: str = "",
        component: str = "",
        status: Status = "resting",
        role: OrderRole = "order",
        deadline: int | None = None,
        filter_price: int | None = None,
        sent_to: str = "",
        firm_account: str | None = None,
        inverted: bool = False,
        expose: bool = True,
    ) -> None:
        self.ref = ref
        self.participant = participant
        # A complex order has its strategy here, its sizes in units, and its side and price in normal form.
        self.series = series
        self.side = side
        self.price = price
        self.qty = qty
        self.leaves = leaves
        # Both come from State.counter: when it was first accepted, and its present place in time.
        self.accepted = accepted
        self.place = place
        self.order_type = order_type
        self.account = account
        self.duration = duration
        self.routing = routing
        self.expires_on = expires_on
        self.connection = connection
        self.component = component
        self.status = status
        self.role = role
        self.deadline = deadline
        # The price at which it is exposed or routed.
        self.filter_price = filter_price
        # The EP that holds or guarantees it, or the venue that it is routed to.
        self.sent_to = sent_to
        self.firm_account = firm_account
        # Whether a complex order was sent with the opposite signs (C1), and whether it may be exposed (C6).
        self.inverted = inverted
        self.expose = expose


class Level:
    """The queue at one price."""

    __slots__ = ("customers", "price", "qty", "queue")

    def __init__(self, price: int) -> None:
        self.price = price
        self.qty = 0
        self.queue: dict[str, Order] = {}
        # None until the queue has had more than a few.
        self.customers: dict[str, Order] | None = None

    def index_customers(self) -> None:
        # A PIP fills customers first, and must not walk a long queue to find them.
        self.customers = OrderedDict((order.ref, order) for order in self.customer_orders())

    def customer_orders(self) -> Iterator[Order]:
        among = self.queue if self.customers is None else self.customers
        for order in among.values():
            if order.account == "customer":
                yield order


class Ladder:
    """The bids or the offers of a book.

    `sign` is 1 for bids and -1 for offers. It, `better` and `reaches` are what let buys and sells share one code
    path. They branch and do not multiply, because compiled code multiplies negative numbers slowly.

    Whenever its best level changes it adds its series to `moved`, so no other top of book need be looked at.
    """

    __slots__ = ("_ranks", "best", "levels", "moved", "name", "series", "sign")

    def __init__(self, name: Side, series: str, moved: list[str]) -> None:
        self.name, self.series, self.moved = name, series, moved
        self.sign = 1 if name == "buy" else -1
        self.levels: dict[int, Level] = {}
        self.best: Level | None = None
        self._ranks: list[int] | SortedList[int] = []

    def rank(self, price: int) -> int:
        """Sorts this side's prices best first. Applied to a rank, it gives the price back."""
        return -price if self.sign > 0 else price

    def better(self, price: int, than: int) -> bool:
        return price > than if self.sign > 0 else price < than

    def reaches(self, limit: int | None, price: int) -> bool:
        """Whether an order on this side, with this limit or none, would trade at `price`."""
        return limit is None or (limit >= price if self.sign > 0 else limit <= price)

    def tighter(self, limit: int | None, other: int | None) -> int | None:
        """The limit that reaches less far: for a buy, the lower one."""
        return limit if other is None or (limit is not None and self.reaches(other, limit)) else other

    def add(self, order: Order, price: int) -> None:
        level = self.levels.get(price)
        if level is None:
            level = self._add_level(price)
        level.queue[order.ref] = order
        level.qty += order.leaves
        if level.customers is None:
            if len(level.queue) > FEW:
                level.index_customers()
        else:
            if order.account == "customer":
                level.customers[order.ref] = order
            if len(level.queue) == LONG_QUEUE and type(level.queue) is dict:
                level.queue = OrderedDict(level.queue)
        if level is self.best:
            self.moved.append(self.series)

    def reduce(self, price: int, qty: int) -> None:
        """One of the orders at this price has become smaller."""
        level = self.levels[price]
        level.qty -= qty
        if level is self.best:
            self.moved.append(self.series)

    def remove(self, order: Order, price: int) -> None:
        level = self.levels[price]
        del level.queue[order.ref]
        level.qty -= order.leaves
        if level.customers:
            level.customers.pop(order.ref, None)
        if level is self.best:
            self.moved.append(self.series)
        if not level.queue:
            self._remove_level(level)

    def _add_level(self, price: int) -> Level:
        level = self.levels[price] = Level(price)
        rank = self.rank(price)
        if isinstance(self._ranks, list):
            insort(self._ranks, rank)
            if len(self._ranks) > FEW_PRICES:
                self._ranks = SortedList(self._ranks)
        else:
            self._ranks.add(rank)
        if self.best is None or self.better(price, self.best.price):
            self.best = level
        return level

    def _remove_level(self, level: Level) -> None:
        del self.levels[level.price]
        if isinstance(self._ranks, list):
            del self._ranks[bisect_left(self._ranks, self.rank(level.price))]
        else:
            self._ranks.remove(self.rank(level.price))
        if level is self.best:
            self.best = self.levels[self.rank(self._ranks[0])] if self.levels else None

    def sort_by_place(self, price: int) -> None:
        """Restores time priority at one price, after orders joined with the places they already had."""
        level = self.levels[price]
        for queue in filter(None, (level.queue, level.customers)):
            for order in sorted(queue.values(), key=lambda order: order.place):
                queue[order.ref] = queue.pop(order.ref)

    def best_first(self) -> Iterator[Level]:
        for rank in self._ranks:
            yield self.levels[self.rank(rank)]

    def first(self) -> Order | None:
        return None if self.best is None else next(iter(self.best.queue.values()))

    def orders(self) -> list[Order]:
        """Everything that rests here, in order of priority."""
        orders: list[Order] = []
        for level in self.best_first():
            orders += level.queue.values()
        return orders
