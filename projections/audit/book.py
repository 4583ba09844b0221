"""The audit's own orders, books, series and strategies.

Prose speaks of a buy. A side's `sign` is 1 for buys and -1 for sells, so that `sign * price` is higher for the
keener price on either side. The classes made for every order are not dataclasses, which mypyc leaves interpreted.
"""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Final, Literal

from events.vocabulary.values import Grid, osi_expiry

BUY: Final = 1
SELL: Final = -1
SIGNS: Final = {"buy": BUY, "sell": SELL}
MAX_QTY: Final = 999_999
_TICKS: Final = {"standard": (5, 10), "penny_pilot": (1, 5), "penny": (1, 1)}

Status = Literal["incoming", "resting", "waiting", "exposed", "held", "routed", "in_auction", "gone"]
AuctionKind = Literal["pip", "facilitation", "solicitation"]


def reaches(sign: int, limit: int | None, price: int) -> bool:
    return limit is None or sign * limit >= sign * price


def tighter(sign: int, price: int, other: int | None) -> int:
    """The lower of two prices for a buy, and the higher for a sell."""
    return other if other is not None and sign * other < sign * price else price


def expiry_of(symbol: str) -> date:
    """A symbol that is none, which only a damaged record can hold, counts as long expired."""
    try:
        return osi_expiry(symbol)
    except ValueError:
        return date.min


class Order:
    """An order or one side of a quote."""

    # These two have no value until the order has stood somewhere, so that no price has to stand for "none".
    # The price that it ranks at, or last ranked at.
    price: int
    # The price that it was exposed or routed at.
    away_price: int

    def __init__(
        self, ref: str, owner: str, series: "Series", sign: int, qty: int, limit: int | None, kind: str = "limit"
    ) -> None:
        self.ref = ref
        self.owner = owner
        self.series = series
        self.sign = sign
        self.total = qty
        self.leaves = qty
        self.limit = limit
        self.kind = kind
        self.customer = False
        self.duration = "day"
        self.routing = "no_route"
        self.expires_on: date | None = None
        self.connection = ""
        self.component = ""
        self.status: Status = "incoming"
        self.level: Level | None = None
        self.rested = False
        # Readings of the model's clock, which starts at 1: its acceptance, its place in time and its timer.
        self.accepted = 0
        self.place = 0
        self.timer = 0
        self.ep: str | None = None
        self.gdo: Gdo | None = None
        # The last seq in which it was incoming, and the away price that bound it then.
        self.incoming_seq = 0
        self.protected_at: int | None = None

    def homes(self) -> "list[Series]":
        """The series that it is in."""
        return [self.series]


class ComplexOrder(Order):
    """In normal form, and counted in units. Its `series` is its first leg's."""

    def __init__(self, ref: str, owner: str, strategy: "Strategy", sign: int, qty: int, limit: int | None) -> None:
        super().__init__(ref, owner, strategy.legs[0].series, sign, qty, limit, "complex")
        self.strategy = strategy
        # -1 if normal form changed every sign. Its owner still names prices as it was sent (C8).
        self.as_sent = 1
        self.may_expose = True

    def homes(self) -> "list[Series]":
        return [leg.series for leg in self.strategy.legs]


class Level:
    """The orders at one price, by time. Customers are listed apart too, so an auction need not search for them."""

    def __init__(self, ladder: "Ladder", price: int) -> None:
        self.ladder = ladder
        self.price = price
        self.size = 0
        # A plain dict slows down when entries keep leaving from its front.
        self._orders: OrderedDict[Order, None] = OrderedDict()
        self._customers: OrderedDict[Order, None] | None = None
        self._latest = 0
        self._shuffled = False

    def add(self, order: Order) -> None:
        self._orders[order] = None
        self.size += order.leaves
        if order.customer:
            if self._customers is None:
                self._customers = OrderedDict()
            self._customers[order] = None
        if order.place < self._latest:
            self._shuffled = True
        else:
            self._latest = order.place

    def remove(self, order: Order) -> None:
        del self._orders[order]
        self.size -= order.leaves
        if order.customer and self._customers is not None:
            del self._customers[order]

    def queue(self, *, customers_only: bool = False) -> Iterator[Order]:
        if self._shuffled:
            self._shuffled = False
            self._orders = OrderedDict.fromkeys(sorted(self._orders, key=place_of))
            self._customers = OrderedDict.fromkeys([order for order in self._orders if order.customer])
        return iter((self._customers or ()) if customers_only else self._orders)

    def first(self) -> Order:
        return next(self.queue())


def place_of(order: Order) -> int:
    return order.place


class Ladder:
    """Orders of one side, by price and then by time."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.levels: dict[int, Level] = {}
        self.top: Level | None = None
        # `sign * price` of each level, the best last.
        self._ranks: list[int] = []

    def add(self, order: Order, price: int) -> None:
        level = self.levels.get(price)
        if level is None:
            level = self.levels[price] = Level(self, price)
            insort(self._ranks, self.sign * price)
            if self.top is None or self.sign * price > self.sign * self.top.price:
                self.top = level
        order.price = price
        order.level = level
        level.add(order)

    def remove(self, order: Order, level: Level) -> None:
        order.level = None
        level.remove(order)
        if level.size:
            return
        del self.levels[level.price]
        if level is self.top:
            self._ranks.pop()
            self.top = self.levels[self.sign * self._ranks[-1]] if self._ranks else None
        else:
            del self._ranks[bisect_left(self._ranks, self.sign * level.price)]

    def best(self) -> int | None:
        return None if self.top is None else self.top.price

    def best_first(self) -> Iterator[Level]:
        for rank in reversed(self._ranks):
            yield self.levels[self.sign * rank]

    def orders(self) -> list[Order]:
        return [order for level in self.best_first() for order in level.queue()]


@dataclass(eq=False)
class Gdo:
    """A GDO. `pending` is the price and size of the quote that returns when it ends, if any is left to."""

    order: Order
    ep: str
    price: int
    qty: int
    pending: tuple[int, int] | None
    created: int
    traded: int = 0
    tradable_at: int | None = None


class Auction:
    """A PIP or a block auction: a customer's `order`, the initiator's `guarantee`, and others' `responses`.

    In a PIP these are the PIP Order, the Primary Improvement Order and the Improvement Orders. In a block auction
    they are the Agency Order, the Contra Order and the Responses, and the start price is the block price.
    """

    def __init__(self, kind: AuctionKind, order: Order, guarantee: Order, start_price: int, until: int) -> None:
        self.kind = kind
        self.order = order
        self.guarantee = guarantee
        self.responses = Ladder(guarantee.sign)
        self.start_price = start_price
        self.size = order.leaves
        self.until = until
        self.surrender_qty: int | None = None
        self.max_improvement = False
        self.improvement_limit: int | None = None

    def locks_in(self, order: Order) -> bool:
        """P3 and B3: the two orders that started it stand to the end."""
        return order is self.order or order is self.guarantee


class Side:
    """The buying or the selling side of one series."""

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.book = Ladder(sign)
        self.exposed = Ladder(sign)
        self.waiting: dict[Order, None] = {}
        # Both by market maker. A GDO is on the side of the quote that it shelved.
        self.quotes: dict[str, Order] = {}
        self.gdos: dict[str, Gdo] = {}
        # Each venue's price, the oldest quote first; then the best of them, and whose it is.
        self.venues: dict[str, int] = {}
        self.away: int | None = None
        self.venue = ""

    def national(self) -> int | None:
        top = self.book.top
        return self.away if top is None else tighter(-self.sign, top.price, self.away)


class OptionClass:
    def __init__(self, name: str, phase: str) -> None:
        self.name = name
        self.phase = phase
        self.luld = "normal"
        self.series: list[Series] = []
        self.unpriced: dict[Order, None] = {}
        self.exposed_complex: dict[Order, None] = {}
        # By market maker.
        self.protections: dict[str, Protection] = {}


class Protection:
    """A market maker's limits in one class, and its counters, both by the counters' names (M3)."""

    def __init__(self, maker: str, option_class: OptionClass, interval_ns: int, limits: dict[str, int]) -> None:
        self.maker = maker
        self.option_class = option_class
        self.interval_ns = interval_ns
        self.limits = limits
        self.counters: dict[str, int] = {}
        self.last_trade_at: int | None = None


class Series:
    def __init__(
        self,
        symbol: str,
        option_class: OptionClass,
        grid: Grid,
        component: str,
        multiplier: int,
        close: int | None,
    ) -> None:
        self.symbol = symbol
        self.option_class = option_class
        self.grid = grid
        self.component = component
        self.multiplier = multiplier
        # The last trade here today, or else the previous close.
        self.reference = close
        self.bids = Side(BUY)
        self.offers = Side(SELL)
        self.auction: Auction | None = None
        # The strategies that hold it as a leg, and may have orders in their books.
        self.strategies: dict[Strategy, None] = {}
        self.published: tuple[int | None, int, int | None, int] = (None, 0, None, 0)
        self._ticks = _TICKS[grid]

    def side(self, sign: int) -> Side:
        return self.bids if sign == BUY else self.offers

    def on_grid(self, price: int | None) -> bool:
        below_three, from_three = self._ticks
        return price is not None and price > 0 and price % (below_three if price < 300 else from_three) == 0

    def top(self) -> tuple[int | None, int, int | None, int]:
        bid, ask = self.bids.book.top, self.offers.book.top
        return (
            None if bid is None else bid.price,
            0 if bid is None else bid.size,
            None if ask is None else ask.price,
            0 if ask is None else ask.size,
        )

    def shown_price(self, sign: int, ranked_at: int) -> int:
        """F3: the price at this moment of an exposed order whose exposure price and limit allow `ranked_at`."""
        return tighter(sign, ranked_at, self.side(-sign).national())

    def may_trade(self, sign: int, limit: int | None) -> bool:
        """False if an incoming order can reach nothing, which is the usual case and is quick to see."""
        other = self.side(-sign)
        booked = other.book.top
        return other.exposed.top is not None or (booked is not None and reaches(sign, limit, booked.price))

    def front(self, sign: int) -> tuple[Order, int] | None:
        """The resting or exposed order that is first on one side, and its price (O4, F3)."""
        side = self.side(sign)
        booked, on_show = side.book.top, side.exposed.top
        if on_show is None:
            return None if booked is None else (booked.first(), booked.price)
        shown = self.shown_price(sign, on_show.price)
        # Orders exposed at several prices can all be held back to the same one, and then time decides.
        rivals = [level.first() for level in side.exposed.levels.values() if reaches(sign, level.price, shown)]
        if booked is not None and booked.price == shown:
            rivals.append(booked.first())
        elif booked is not None and reaches(sign, booked.price, shown):
            return booked.first(), booked.price
        return min(rivals, key=place_of), shown


class Leg:
    def __init__(self, series: Series, ratio: int) -> None:
        self.series = series
        self.ratio = ratio

    def sign_for(self, sign: int) -> int:
        """The side that an order on the side `sign` of the strategy takes in this leg."""
        return sign if self.ratio > 0 else -sign


class Strategy:
    """Legs in normal form, and their book. An exposed complex order stands in that book too (C3)."""

    def __init__(self, name: str, legs: list[Leg]) -> None:
        self.name = name
        self.legs = legs
        self.bids = Ladder(BUY)
        self.offers = Ladder(SELL)

    def book(self, sign: int) -> Ladder:
        return self.bids if sign == BUY else self.offers
