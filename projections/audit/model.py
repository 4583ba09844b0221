"""The exchange as the rules say it should stand, and the events that the current command should produce."""

from collections.abc import Callable
from datetime import date
from heapq import heappush

from events.vocabulary.parameters import RulesInForce
from events.vocabulary.revisions import Revision
from events.vocabulary.values import MILLISECOND_NS, Grid, osi_is_call
from projections.audit.book import (
    BUY,
    ComplexOrder,
    Gdo,
    OptionClass,
    Order,
    Protection,
    Series,
    Status,
    Strategy,
    tighter,
)
from projections.audit.checks import Basis, checks_of
from projections.audit.fixed_events import Cancelled, FixedEvent, Trade


class Firm:
    def __init__(self, name: str) -> None:
        self.name = name
        self.appointments: frozenset[str] = frozenset()
        self.accepts_directed = False
        # None stands for the whole firm.
        self.disabled: set[str | None] = set()
        self.live_connections = 0
        self.notices: list[str] = []


class Connection:
    def __init__(self, firm: Firm, trader: str | None, component: str) -> None:
        self.firm = firm
        self.trader = trader
        self.component = component
        self.live = True


Alarm = Callable[["ReferenceModel", Order], None]


class ReferenceModel:
    def __init__(self, day: date, revision: Revision, rules: RulesInForce) -> None:
        self.date = day
        self.revision = revision
        self.rules = rules
        self.seq = 0
        self.now = 0
        self._clock = 0
        self.closed = False
        self.firms: dict[str, Firm] = {}
        self.connections: dict[str, Connection] = {}
        self.classes: dict[str, OptionClass] = {}
        self.series: dict[str, Series] = {}
        self.strategies: dict[str, Strategy] = {}
        # Live orders, by reference and by owner.
        self.orders: dict[str, Order] = {}
        self.owned: dict[str, dict[Order, None]] = {}
        self.used_ids: set[str] = set()
        self.held: dict[Order, None] = {}
        self.routed: dict[Order, None] = {}
        # Session Orders, under each connection and component whose failure reaches them.
        self.session_orders: dict[tuple[str, str], dict[Order, None]] = {}
        self.timers: list[tuple[int, int, Alarm, Order]] = []
        self.last_trade_id = 0
        self.busted: set[int] = set()
        # What G5 has yet to deal with: quotes to return, protection that tripped and why, and changed series.
        self.ended_gdos: list[Gdo] = []
        self.tripped: dict[Protection, str] = {}
        self.touched: dict[Series, None] = {}
        self.examined: dict[str, int] = dict.fromkeys(checks_of(revision), 0)
        # These three describe the current seq alone.
        self.due: list[FixedEvent] = []
        self.bases: list[Basis] = []
        self.departed: list[Order] = []

    def tick(self) -> int:
        """The next place in time."""
        self._clock += 1
        return self._clock

    def expect(self, event: FixedEvent, basis: Basis) -> None:
        self.due.append(event)
        self.bases.append(basis)

    def set_timer(self, order: Order, delay_ms: int, alarm: Alarm) -> int:
        """An order has one timer, which lapses when it leaves its place. Returns the deadline."""
        order.timer, deadline = self.tick(), self.now + delay_ms * MILLISECOND_NS
        heappush(self.timers, (deadline, order.timer, alarm, order))
        return deadline

    def list_series(
        self, symbol: str, underlying: str, grid: Grid, component: str, multiplier: int, close: int | None
    ) -> None:
        phase = "closed" if self.closed else "pre_opening"
        option_class = self.classes.setdefault(underlying, OptionClass(underlying, phase))
        self.series[symbol] = Series(symbol, option_class, grid, component, multiplier, close)
        option_class.series.append(self.series[symbol])

    def day_is_over(self) -> bool:
        return self.closed and not self.routed

    def sender(self, connection: str) -> str:
        return self.connections[connection].firm.name

    def bars_unpriced(self, option_class: OptionClass) -> bool:
        return self.rules.luld and option_class.luld in ("limit", "straddle")

    def admit(self, order: Order, connection: str | None = None) -> Order:
        if connection is not None:
            order.connection, order.component = connection, self.connections[connection].component
        order.accepted = self.tick()
        self.orders[order.ref] = order
        self.owned.setdefault(order.owner, {})[order] = None
        self.used_ids.add(order.ref)
        if order.limit is None:
            order.series.option_class.unpriced[order] = None
        if order.duration == "session":
            for key in _session_keys(order):
                self.session_orders.setdefault(key, {})[order] = None
        return order

    def place(self, order: Order, status: Status, *, keep_time: bool = False) -> None:
        """Puts an incoming order where `status` says."""
        order.status = status
        if not keep_time:
            order.place = self.tick()
        side = order.series.side(order.sign)
        if status == "exposed":
            side.exposed.add(order, tighter(order.sign, order.away_price, order.limit))
        elif status == "held":
            self.held[order] = None
        elif status == "routed":
            self.routed[order] = None
        elif order.limit is None:
            order.status = "waiting"
            side.waiting[order] = None
        else:
            side.book.add(order, order.limit)
            order.rested = True
            self.touched[order.series] = None

    def place_complex(self, order: ComplexOrder, status: Status, price: int) -> None:
        order.status, order.place = status, self.tick()
        order.strategy.book(order.sign).add(order, price)
        for leg in order.strategy.legs:
            leg.series.strategies[order.strategy] = None
        if status == "exposed":
            order.series.option_class.exposed_complex[order] = None

    def lift(self, order: Order) -> None:
        """Takes an order from wherever it stands."""
        if (level := order.level) is not None:
            level.ladder.remove(order, level)
            self.touched[order.series] = None
            if order.status == "exposed":
                order.series.option_class.exposed_complex.pop(order, None)
        elif order.status == "waiting":
            del order.series.side(order.sign).waiting[order]
        elif order.status == "held":
            del self.held[order]
        elif order.status == "routed":
            del self.routed[order]
        order.status, order.timer = "incoming", 0

    def resize(self, order: Order, leaves: int) -> None:
        """Changes what is left of an order, which keeps its place."""
        if leaves <= 0:
            self.retire(order)
            return
        if order.level is not None:
            order.level.size += leaves - order.leaves
            self.touched[order.series] = None
        order.leaves = leaves

    def rerank(self, order: Order) -> None:
        """After a change to an exposed order's limit or exposure price."""
        if order.status == "exposed" and (level := order.level) is not None:
            level.ladder.remove(order, level)
            self.place(order, "exposed", keep_time=True)

    def give_limit(self, order: Order, price: int) -> None:
        order.limit, order.kind = price, "limit"
        order.series.option_class.unpriced.pop(order, None)
        self.rerank(order)

    def retire(self, order: Order) -> None:
        self.lift(order)
        order.status, order.leaves = "gone", 0
        self.departed.append(order)
        if order.kind == "quote":
            del order.series.side(order.sign).quotes[order.owner]
            return
        del self.orders[order.ref]
        del self.owned[order.owner][order]
        if order.limit is None:
            del order.series.option_class.unpriced[order]
        if order.duration == "session":
            for key in _session_keys(order):
                self.session_orders[key].pop(order, None)
        self.end_gdo(order)

    def end_gdo(self, order: Order) -> Gdo | None:
        """The order's GDO, if it has one, ends, and its quote waits to return (D10)."""
        gdo = order.gdo
        if gdo is not None:
            order.gdo = None
            del order.series.side(-order.sign).gdos[gdo.ep]
            self.ended_gdos.append(gdo)
        return gdo

    def cancel(self, order: Order, reason: str, basis: Basis) -> None:
        self.expect(Cancelled(self.now, order.ref, order.leaves, reason), basis)
        self.examined["quantity"] += 1
        self.retire(order)

    def trade(self, taker: Order, other: Order, price: int, qty: int, basis: Basis) -> None:
        self.print_trade(taker.series, taker.sign, taker.ref, other.ref, price, qty, basis)
        self.fill(taker, price, qty)
        self.fill(other, price, qty)

    def print_trade(
        self, series: Series, sign: int, taker: str, other: str, price: int, qty: int, basis: Basis
    ) -> None:
        """The trade itself, with `taker` on the side `sign`. It is for the caller to fill the two parties."""
        buy, sell = (taker, other) if sign == BUY else (other, taker)
        self.last_trade_id += 1
        self.expect(Trade(self.now, series.symbol, price, qty, buy, sell, self.last_trade_id), basis)
        self.examined["quantity"] += 1
        self.examined["limits"] += 1
        series.reference = price

    def fill(self, order: Order, price: int, qty: int) -> None:
        if order.kind == "quote":
            self.count_for_protection(order.owner, order.series, order.sign, price, qty)
        self.resize(order, order.leaves - qty)

    def count_for_protection(self, maker: str, series: Series, sign: int, price: int, qty: int) -> None:
        """M3, and the first sentence of M4, for a trade of a market maker's quote or GDO."""
        protection = series.option_class.protections.get(maker)
        if protection is None:
            return
        self.examined["protection"] += 1
        counters, last = protection.counters, protection.last_trade_at
        if last is not None and self.now - last > protection.interval_ns:
            counters.clear()
        protection.last_trade_at = self.now
        delta = sign * qty if osi_is_call(series.symbol) else -sign * qty
        amounts = {"trades": 1, "volume": qty, "value": price * qty * series.multiplier, "delta": delta}
        for name, amount in amounts.items():
            counters[name] = counters.get(name, 0) + amount
            if name in protection.limits and abs(counters[name]) >= protection.limits[name]:
                self.tripped.setdefault(protection, name)

    def convert(self, order: Order, price: int) -> None:
        """O6, after a trade outside an auction."""
        if order.kind == "box_top" and order.leaves:
            self.give_limit(order, price)


def _session_keys(order: Order) -> list[tuple[str, str]]:
    components = [order.component, *[series.component for series in order.homes()]]
    return [("connection", order.connection), *[("component", component) for component in components]]
