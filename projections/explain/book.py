"""One series or strategy, event by event, within one command.

A `Replayer` knows the state between commands. But a command may first let several timers fire and then sweep a
book, and an explanation needs the market as it stood at each event. So a `Book` starts from the state before the
command and follows the command's events. It applies no rule: it only does what the events say happened.
"""

from collections.abc import Callable
from typing import Any, Literal

from msgspec import Struct

from events.errors import BoxreplayError
from events.vocabulary import events as e
from events.vocabulary.coverage import Coverage
from events.vocabulary.text import type_name
from events.vocabulary.values import LuldStatus, Mechanism, Phase, PrimaryType, Side, split_legs
from projections.explain.model import Ahead, Leg, Queued, SeriesPrices, StrategyPrices
from projections.explain.wording import OTHER, QUOTE, count, dollars, rank

Data = dict[str, Any]
# An order in an auction stands under its role.
Where = Literal[
    "incoming", "book", "waiting", "exposed", "held", "routed", "pip", "primary", "improvement", "agency",
    "contra", "response",
]  # fmt: skip
AHEAD_SHOWN = 10
_SIDES: tuple[Side, Side] = ("buy", "sell")


class Interest(Struct):
    """An order or a quote side. `price` is its limit, or the price at which it is exposed or routed."""

    order: str
    side: Side
    qty: int
    price: int | None
    where: Where
    account: str = "market_maker"
    order_type: str = "limit"
    # The EP that holds it, or the venue that has it.
    sent_to: str | None = None


class Pip(Struct):
    order: str
    side: Side
    primary: str
    primary_type: PrimaryType
    start_price: int
    improvement_limit: int | None
    size: int
    surrender_qty: int | None


class Block(Struct):
    order: str
    side: Side
    contra: str
    mechanism: Mechanism
    price: int
    size: int
    surrender_qty: int | None


class Guarantee(Struct):
    ep: str
    side: Side
    price: int
    qty: int


def cents(price: str) -> int:
    return int(price.replace(".", ""))


def _cents_if_any(price: str | None) -> int | None:
    return None if price is None else cents(price)


class Book:
    """A series: its book, and all that stands beside it. It has no `underlying` if it is not listed."""

    def __init__(self, series: str) -> None:
        self.series, self.underlying, self.grid = series, "", "standard"
        self.phase: Phase = "pre_opening"
        self.luld: LuldStatus = "normal"
        # In order of time, which is all that is needed to rank them.
        self.interest: dict[tuple[str, Side], Interest] = {}
        self.venues: dict[str, dict[Side, int | None]] = {}
        self.gdos: dict[str, Guarantee] = {}
        self.pip: Pip | None = None
        self.block: Block | None = None

    def load(self, series: Data) -> None:
        """Starts from one entry of a described state's `series`."""
        self.underlying, self.grid = series["underlying"], series["grid"]
        self.phase, self.luld = series["phase"], series["luld"]
        self.venues = {
            each["venue"]: {"buy": _cents_if_any(each["bid"]), "sell": _cents_if_any(each["ask"])}
            for each in series["away"]
        }
        for level in series["bids"] + series["asks"]:
            self._load("book", level["orders"])
        self._load("waiting", series["waiting"])
        self._load("exposed", series["exposed"], "exposed_at")
        self._load("held", series["held"])
        self._load("routed", series["routed"], "routed_at")
        for gdo in series["gdos"]:
            self.gdos[gdo["order"]] = Guarantee(gdo["ep"], gdo["side"], cents(gdo["price"]), gdo["qty"])
        if pip := series["pip"]:
            self._load("pip", [pip["order"]])
            self._load("primary", [pip["primary"]])
            self._load("improvement", pip["improvements"])
            self.pip = Pip(
                pip["order"]["order"], pip["order"]["side"], pip["primary"]["order"], pip["primary_type"],
                cents(pip["start_price"]), _cents_if_any(pip["improvement_limit"]), pip["primary"]["qty"],
                pip["surrender_qty"],
            )  # fmt: skip
        if block := series["block"]:
            self._load("agency", [block["order"]])
            self._load("contra", [block["contra"]])
            self._load("response", block["responses"])
            self.block = Block(
                block["order"]["order"], block["order"]["side"], block["contra"]["order"], block["mechanism"],
                cents(block["price"]), block["order"]["qty"], block["surrender_qty"],
            )  # fmt: skip

    def _load(self, where: Where, orders: list[Data], price: str = "price") -> None:
        for each in orders:
            self.interest[each["order"], each["side"]] = Interest(
                each["order"], each["side"], each["qty"], _cents_if_any(each[price]), where, each["account"],
                each["order_type"], each.get("ep") or each.get("venue"),
            )  # fmt: skip

    def find(self, order: str) -> Interest | None:
        return self.interest.get((order, "buy")) or self.interest.get((order, "sell"))

    def ranked(self, side: Side, *places: Where) -> list[Interest]:
        """By price and then time. Unpriced orders lead, market orders before market-on-opening ones (A3)."""
        found = [each for each in self.interest.values() if each.side == side and each.where in places]
        return sorted(found, key=_by_price)

    def best(self, side: Side) -> tuple[int | None, int]:
        return _top(self.ranked(side, "book"))

    def away(self, side: Side) -> tuple[int | None, str]:
        quoted = [(price, venue) for venue, sides in self.venues.items() if (price := sides[side]) is not None]
        return min(quoted, key=lambda each: rank(side, each[0])) if quoted else (None, "")

    def national(self, side: Side) -> int | None:
        prices = [price for price in (self.best(side)[0], self.away(side)[0]) if price is not None]
        return min(prices, key=lambda price: rank(side, price), default=None)

    def prices(self) -> SeriesPrices:
        (bid, bid_qty), (ask, ask_qty) = self.best("buy"), self.best("sell")
        away_bid, away_ask = (dollars(self.away(side)[0]) for side in _SIDES)
        nbb, nbo = (dollars(self.national(side)) for side in _SIDES)
        return SeriesPrices(
            self.series, self.phase, self.luld, dollars(bid), bid_qty, dollars(ask), ask_qty, away_bid, away_ask,
            nbb, nbo,
        )  # fmt: skip

    def ahead_of(self, order: str, side: Side) -> Ahead | None:
        """Who has priority over an order that rests, is exposed or competes in an auction; otherwise None."""
        own = self.interest.get((order, side))
        if own is None or own.where not in ("book", "waiting", "exposed", "improvement", "response"):
            return None
        if own.where == "improvement":
            queue = self.ranked(side, "book", "exposed", "improvement")
            queue.sort(key=lambda each: (_by_price(each), each.account != "customer"))
        elif own.where == "response":
            queue = self.ranked(side, "book", "exposed", "response")
        else:
            queue = self.ranked(side, "book", "waiting", "exposed")
        before = queue[: queue.index(own)]
        shown = tuple(Queued(each.order, each.qty, dollars(each.price)) for each in before[:AHEAD_SHOWN])
        return Ahead(len(before), sum(each.qty for each in before), shown)

    def follow(self, event: e.Event) -> None:
        if (follow := _FOLLOWERS.get(type(event))) is None:
            if type(event) not in _IGNORED:
                raise BoxreplayError(f"explain cannot follow the {type_name(event)} event of seq {event.seq}")
        elif follow is Book._follow_class or instrument_of(event) == self.series:
            follow(self, event)

    def _follow_class(self, event: e.Event) -> None:
        match event:
            case e.PhaseChanged() if event.underlying == self.underlying:
                self.phase = event.phase
            case e.LuldChanged() if event.underlying == self.underlying:
                self.luld = event.state

    def _follow_order(self, event: e.Event) -> None:
        match event:
            case e.OrderAccepted():
                where: Where = "incoming" if event.role == "order" or event.role == "complex" else event.role
                self.interest[event.order, event.side] = Interest(
                    event.order, event.side, event.qty, event.price, where, event.account, event.order_type
                )
            case e.OrderCarried():
                carried = Interest(event.order, event.side, event.leaves, event.price, "book", event.account)
                self.interest[event.order, event.side] = carried
            case e.OrderRested():
                where = "waiting" if event.price is None else "book"
                self._move(event.order, event.side, event.qty, event.price, where)
            case e.OrderExposed():
                self._move(event.order, event.side, event.qty, event.price, "exposed")
            case e.OrderHeld():
                self._move(event.order, event.side, event.qty, event.price, "held").sent_to = event.ep
            case e.OrderRouted():
                self._move(event.order, event.side, event.qty, event.price, "routed").sent_to = event.venue
            case e.RouteReturned():
                self._move(event.order, event.side, event.leaves, None, "incoming")
                self._resize(event.order, event.side, event.leaves)
            case e.ExposureEnded() | e.OrderReleased() if own := self.find(event.order):
                own.where = "incoming"
            case e.OrderModified() if own := self.find(event.order):
                own.qty = event.leaves
                if not event.keeps_place:
                    stays = own.where in ("primary", "improvement", "response")
                    self._move(own.order, own.side, own.qty, event.price, own.where if stays else "incoming")
            case e.OrderConverted() if (own := self.find(event.order)) and own.where != "exposed":
                self._move(
                    own.order, own.side, own.qty, event.price, "book" if own.where == "waiting" else own.where
                )
            case e.OrderCancelled():
                self._resize(event.order, event.side, 0)
            case e.Trade():
                self._resize(event.buy, "buy", event.buy_leaves)
                self._resize(event.sell, "sell", event.sell_leaves)
            case e.ComplexTrade():
                if event.buy is not None and event.buy_leaves is not None:
                    self._resize(event.buy, "buy", event.buy_leaves)
                if event.sell is not None and event.sell_leaves is not None:
                    self._resize(event.sell, "sell", event.sell_leaves)

    def _follow_market(self, event: e.Event) -> None:
        match event:
            case e.SeriesListed():
                self.underlying, self.grid = event.underlying, event.grid
            case e.AwayQuoted():
                self.venues.pop(event.venue, None)
                self.venues[event.venue] = {"buy": event.bid, "sell": event.ask}
            case e.QuoteAccepted():
                self._requote(f"{event.participant}#quote", "buy", event.bid, event.bid_qty)
                self._requote(f"{event.participant}#quote", "sell", event.ask, event.ask_qty)
            case e.QuoteShelved():
                self._resize(f"{event.participant}#quote", event.side, 0)
            case e.QuoteWithdrawn():
                for side in _SIDES:
                    self._resize(f"{event.participant}#quote", side, 0)
            case e.GdoCreated():
                self.gdos[event.order] = Guarantee(event.ep, event.side, event.price, event.qty)
            case e.GdoUpdated() if gdo := self.gdos.get(event.order):
                gdo.price, gdo.qty = event.price, event.qty
            case e.GdoEnded():
                self.gdos.pop(event.order, None)
            case e.PipStarted():
                if own := self.find(event.order):
                    own.where = "pip"
                self.pip = Pip(
                    event.order, event.side, event.primary, event.primary_type, event.start_price,
                    event.improvement_limit, event.qty, event.surrender_qty,
                )  # fmt: skip
            case e.PipEnded():
                self.pip = None
            case e.BlockStarted():
                self.block = Block(
                    event.order, event.side, event.contra, event.mechanism, event.price, event.qty,
                    event.surrender_qty,
                )  # fmt: skip
            case e.BlockEnded():
                self.block = None

    def _move(self, order: str, side: Side, qty: int, price: int | None, where: Where) -> Interest:
        own = self.interest.pop((order, side), None) or Interest(order, side, qty, price, where)
        own.qty, own.price, own.where = qty, price, where
        self.interest[order, side] = own
        return own

    def _resize(self, order: str, side: Side, qty: int) -> None:
        if not qty:
            self.interest.pop((order, side), None)
        elif own := self.interest.get((order, side)):
            own.qty = qty

    def _requote(self, order: str, side: Side, price: int | None, qty: int) -> None:
        """A side that takes a new place has an `order_rested` of its own."""
        old = self.interest.get((order, side))
        self._resize(order, side, qty if old and old.price == price and qty <= old.qty else 0)

    def auction_price(self, pip: Pip) -> int | None:
        """P7: the best of the Primary Improvement Order's price and the competing prices."""
        competing = self.ranked(OTHER[pip.side], "book", "exposed", "improvement", "primary")
        return competing[0].price if competing else None


class StrategyBook(Book):
    """A strategy's own book, in units and net prices, and its legs' books. Its national best is the cNBBO."""

    def __init__(self, strategy: str) -> None:
        super().__init__(strategy)
        self.legs = [(Book(series), ratio) for series, ratio in split_legs(strategy)]

    def load_strategy(self, legs: list[Data], strategies: list[Data]) -> None:
        """Starts from each leg's entry in a described state, and that state's `strategies`."""
        for (book, _), described in zip(self.legs, legs, strict=True):
            book.load(described)
        self.underlying, self.phase, self.luld = (legs[0][name] for name in ("underlying", "phase", "luld"))
        for strategy in (each for each in strategies if each["strategy"] == self.series):
            for level in strategy["bids"] + strategy["asks"]:
                for each in level["orders"]:
                    self._load("exposed" if "until" in each else "book", [each | {"price": level["price"]}])

    def follow(self, event: e.Event) -> None:
        super().follow(event)
        for book, _ in self.legs:
            book.follow(event)

    def best(self, side: Side) -> tuple[int | None, int]:
        return _top(self.ranked(side, "book", "exposed"))

    def national(self, side: Side) -> int | None:
        return self._net(side, Book.national)

    def of_the_legs(self, side: Side) -> int | None:
        """The book's net bid or offer."""
        return self._net(side, lambda book, leg_side: book.best(leg_side)[0])

    def _net(self, side: Side, price_of: Callable[[Book, Side], int | None]) -> int | None:
        net = 0
        for book, ratio in self.legs:
            if (price := price_of(book, side if ratio > 0 else OTHER[side])) is None:
                return None
            net += ratio * price
        return net

    def why_not_implied(self, side: Side) -> str | None:
        """Why the legs make no implied bid or offer, if they make none."""
        for book, ratio in self.legs:
            leg_side = side if ratio > 0 else OTHER[side]
            (price, qty), word = book.best(leg_side), QUOTE[leg_side]
            if price is None:
                return f"{book.series} had no {word} in the book"
            if price != book.national(leg_side):
                return f"another exchange had a better {word} in {book.series}"
            if qty < abs(ratio):
                return f"the best {word} in {book.series} was for {count(qty)}, less than one unit"
            if book.pip is not None or book.block is not None:
                return f"an auction was running in {book.series}"
            if any(each.where == "exposed" for each in book.interest.values()):
                return f"an order was exposed in {book.series}"
        return None

    def implied(self, side: Side) -> int | None:
        return None if self.why_not_implied(side) else self.of_the_legs(side)

    def net_prices(self) -> StrategyPrices:
        (bid, bid_qty), (ask, ask_qty) = self.best("buy"), self.best("sell")
        implied_bid, implied_ask = (dollars(self.implied(side)) for side in _SIDES)
        cnbb, cnbo = (dollars(self.national(side)) for side in _SIDES)
        legs = tuple(
            Leg(book.series, ratio, dollars(book.national("buy")), dollars(book.national("sell")))
            for book, ratio in self.legs
        )
        return StrategyPrices(
            self.series, self.phase, self.luld, dollars(bid), bid_qty, dollars(ask), ask_qty, implied_bid,
            implied_ask, cnbb, cnbo, legs,
        )  # fmt: skip


def instrument_of(event: e.Event) -> str | None:
    """The series or the strategy that an event is about."""
    return event.strategy if isinstance(event, e.ComplexTrade) else getattr(event, "series", None)


def _by_price(interest: Interest) -> tuple[int, int]:
    if interest.price is None:
        return 0, interest.order_type != "market"
    return 1, rank(interest.side, interest.price)


def _top(ranked: list[Interest]) -> tuple[int | None, int]:
    price = ranked[0].price if ranked else None
    return price, sum(each.qty for each in ranked if each.price == price)


_OF_A_CLASS = (e.PhaseChanged, e.LuldChanged)
_OF_AN_ORDER = (
    e.OrderAccepted, e.OrderCarried, e.OrderRested, e.OrderExposed, e.OrderHeld, e.OrderRouted, e.RouteReturned,
    e.ExposureEnded, e.OrderReleased, e.OrderModified, e.OrderConverted, e.OrderCancelled, e.Trade, e.ComplexTrade,
)  # fmt: skip
_OF_THE_MARKET = (
    e.SeriesListed, e.AwayQuoted, e.QuoteAccepted, e.QuoteShelved, e.QuoteWithdrawn, e.GdoCreated, e.GdoUpdated,
    e.GdoEnded, e.PipStarted, e.PipEnded, e.BlockStarted, e.BlockEnded,
)  # fmt: skip
_FOLLOWERS: dict[type[e.Event], Callable[[Book, e.Event], None]] = {
    **dict.fromkeys(_OF_A_CLASS, Book._follow_class),
    **dict.fromkeys(_OF_AN_ORDER, Book._follow_order),
    **dict.fromkeys(_OF_THE_MARKET, Book._follow_market),
}
# These move nothing in a book, or are followed by the events that do.
_IGNORED = {
    e.Rejected, e.DayStarted, e.SeriesExpired, e.ParticipantSet, e.EnabledSet, e.Connected, e.Disconnected,
    e.ComponentFailed, e.SeriesOpened, e.MarketClosed, e.Bbo, e.QuoteReturned, e.OrderNotHeld, e.NoticeKept,
    e.SessionOrderSpared, e.NoticeDelivered, e.ProtectionSet, e.QuotesPulled, e.TradeBusted, e.TradeAdjusted,
}  # fmt: skip
COVERAGE = (Coverage("events", _FOLLOWERS, _IGNORED),)
