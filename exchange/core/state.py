"""Everything that the exchange knows. `snapshot` says which parts are encoded, and which are only indexes."""

from collections import OrderedDict
from collections.abc import Iterable
from datetime import date
from typing import Final, SupportsIndex

from events.vocabulary.events import Event, QuotesPulled
from events.vocabulary.parameters import FIRST_SUPPORTED_DATE, Rules, RulesInForce, in_force, rules_on
from events.vocabulary.revisions import Revision, revision_numbered
from events.vocabulary.values import Grid, LuldStatus, Phase, PrimaryType, Side
from exchange.core.book import Ladder, Order
from exchange.core.layout import AuctionKind, Gdo, Participant, Protection, Top
from exchange.core.used_ids import UsedIds

EMPTY_TOP: Final[Top] = (None, 0, None, 0)


class Connection:
    """`enabled` is an index: it follows the switches of the firm and of the connection's trader (S5)."""

    __slots__ = ("component", "enabled", "live", "name", "participant", "trader")

    def __init__(
        self, name: str, firm: Participant, trader: str | None, component: str, live: bool = True
    ) -> None:
        self.name, self.participant, self.trader = name, firm.name, trader
        self.component, self.live = component, live
        self.enabled = is_enabled(firm, trader)


def is_enabled(firm: Participant, trader: str | None) -> bool:
    return firm.enabled and trader not in firm.disabled_traders


class Auction:
    """A running PIP, Facilitation or Solicitation.

    The rules define a block auction in the PIP's terms, and so does this. Its `order` is the Agency Order, its
    `primary` the Contra Order, its `start_price` the block price, and its `improvements` the Responses.
    """

    __slots__ = (
        "improvement_limit", "improvements", "kind", "order", "primary", "primary_type", "start_price",
        "surrender_qty",
    )  # fmt: skip

    def __init__(
        self, kind: AuctionKind, order: Order, primary: Order, start_price: int, surrender_qty: int | None
    ) -> None:
        self.kind, self.order, self.primary = kind, order, primary
        self.start_price, self.surrender_qty = start_price, surrender_qty
        self.primary_type: PrimaryType = "single_price"
        self.improvement_limit: int | None = None
        self.improvements: dict[str, Order] = {}


class SeriesSide(Ladder):
    """A side of a series: its book, and the interest that stands outside the book."""

    __slots__ = ("away", "away_venue", "exposed", "exposure_queues", "gdos", "held", "other", "quotes", "waiting")

    def __init__(self, name: Side, series: str, moved: list[str]) -> None:
        super().__init__(name, series, moved)
        self.waiting: dict[str, Order] = {}
        self.exposed: dict[str, Order] = {}
        self.exposure_queues: dict[int, OrderedDict[str, Order]] = {}
        self.held: dict[str, Order] = {}
        # By participant.
        self.quotes: dict[str, Order] = {}
        self.gdos: dict[str, Gdo] = {}
        self.away: int | None = None
        self.away_venue = ""
        self.other = self


class OptionClass:
    __slots__ = ("luld", "phase", "protections", "series", "underlying", "unpriced")

    def __init__(self, underlying: str, phase: Phase) -> None:
        self.underlying = underlying
        self.phase = phase
        self.luld: LuldStatus = "normal"
        self.series: list[Series] = []
        self.unpriced: dict[str, Order] = {}
        # By market maker.
        self.protections: dict[str, Protection] = {}


class Instrument:
    """What an order is for: a series or a strategy. It lives in these components (S3)."""

    __slots__ = ("components", "option_class", "symbol")

    def __init__(self, symbol: str, option_class: OptionClass, components: list[str]) -> None:
        self.symbol, self.option_class, self.components = symbol, option_class, components


class Series(Instrument):
    __slots__ = (
        "asks", "auction", "away_quotes", "bids", "component", "grid", "last_trade", "multiplier",
        "previous_close", "published", "sides", "strategies",
    )  # fmt: skip

    def __init__(
        self,
        symbol: str,
        option_class: OptionClass,
        grid: Grid,
        component: str,
        previous_close: int | None,
        multiplier: int,
        moved: list[str],
    ) -> None:
        super().__init__(symbol, option_class, [component])
        self.grid, self.component, self.multiplier = grid, component, multiplier
        self.previous_close = previous_close
        self.last_trade: int | None = None
        bids, asks = SeriesSide("buy", symbol, moved), SeriesSide("sell", symbol, moved)
        bids.other, asks.other = asks, bids
        self.bids, self.asks = bids, asks
        self.sides: dict[Side, SeriesSide] = {"buy": bids, "sell": asks}
        # By venue, the one that quoted longest ago first.
        self.away_quotes: dict[str, Top] = {}
        self.auction: Auction | None = None
        # Those with a live order that have this series for a leg.
        self.strategies: dict[str, Strategy] = {}
        self.published: Top = EMPTY_TOP

    @property
    def reference_price(self) -> int | None:
        return self.previous_close if self.last_trade is None else self.last_trade

    @property
    def pip(self) -> Auction | None:
        """The running auction, if it is a PIP."""
        return self.auction if self.auction is not None and self.auction.kind == "pip" else None


class Strategy(Instrument):
    """A set of legs in normal form, with its book (C1, C3). It is kept only while it has a live order."""

    __slots__ = ("asks", "bids", "legs", "live_orders", "sides")

    def __init__(self, symbol: str, legs: list[tuple[Series, int]], moved: list[str]) -> None:
        super().__init__(symbol, legs[0][0].option_class, [series.component for series, _ in legs])
        self.legs = legs
        self.bids, self.asks = Ladder("buy", symbol, moved), Ladder("sell", symbol, moved)
        self.sides: dict[Side, Ladder] = {"buy": self.bids, "sell": self.asks}
        self.live_orders = 0

    def facing(self, side: Ladder) -> Ladder:
        return self.asks if side is self.bids else self.bids


class State:
    """The exchange between two commands. `State()` is the one before the first `start_day`.

    It runs under the latest engine revision, unless it is given the number of another.
    """

    __slots__ = (
        "busted", "classes", "closed", "connections", "counter", "date", "ended_gdos", "events", "gdos",
        "in_force", "moved", "now", "orders", "owned", "participants", "revision", "rules", "seq", "series",
        "session_orders", "strategies", "timers", "trades", "tripped", "used_ids",
    )  # fmt: skip

    def __init__(self, revision: SupportsIndex | None = None) -> None:
        # Not encoded: it comes from the day's header, so that days of any revisions can follow each other.
        self.revision: Revision = revision_numbered(revision)
        self.date = date.min
        self.rules: Rules = rules_on(FIRST_SUPPORTED_DATE)
        self.in_force: RulesInForce = in_force(self.date, self.rules)
        self.closed = True
        self.seq = 0
        self.now = 0
        # Hands out places in time.
        self.counter = 0
        self.trades = 0
        self.busted: dict[int, None] = {}
        self.participants: dict[str, Participant] = {}
        self.connections: dict[str, Connection] = {}
        self.classes: dict[str, OptionClass] = {}
        self.series: dict[str, Series] = {}
        self.strategies: dict[str, Strategy] = {}
        self.used_ids = UsedIds()
        # Live orders, and GDOs by the order that they guarantee.
        self.orders: dict[str, Order] = {}
        self.gdos: dict[str, Gdo] = {}
        # By ("connection", name) and by ("component", name).
        self.session_orders: dict[tuple[str, str], dict[str, Order]] = {}
        # By participant, then by instrument. A participant is here only from its first bulk cancellation on.
        self.owned: dict[str, dict[str, dict[str, Order]]] = {}
        # A heap of (deadline, place, order).
        self.timers: list[tuple[int, int, str]] = []
        # These mean something only while a command is being applied.
        self.events: list[Event] = []
        self.ended_gdos: list[Gdo] = []
        self.tripped: dict[tuple[str, str], QuotesPulled] = {}
        self.moved: list[str] = []

    def set_rules(self, day: date, rules: Rules) -> None:
        self.date, self.rules, self.in_force = day, rules, in_force(day, rules)

    def next_place(self) -> int:
        self.counter += 1
        return self.counter

    def add_series(
        self, symbol: str, underlying: str, grid: Grid, component: str, previous_close: int | None, multiplier: int
    ) -> Series:
        if underlying not in self.classes:
            self.classes[underlying] = OptionClass(underlying, "closed" if self.closed else "pre_opening")
        option_class = self.classes[underlying]
        series = Series(symbol, option_class, grid, component, previous_close, multiplier, self.moved)
        self.series[symbol] = series
        option_class.series.append(series)
        return series


def oldest_first(orders: Iterable[Order]) -> list[Order]:
    """In the order first accepted. No result may hang on the order of an index."""
    return sorted(orders, key=lambda order: order.accepted)
