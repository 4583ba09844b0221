"""What the follower knows of a class, a series, a strategy and an order.

A book has two tops. `BookSide.best` is the one last published, by a `bbo` event at the end of a command, and is
kept for every series at no cost. `Series.best` is worked out from the orders when asked for, so it is right
between any two events, and while the class is not open.
"""

from collections.abc import Callable
from typing import Final, Literal

from mypy_extensions import mypyc_attr

from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from events.vocabulary.values import STANDARD_MULTIPLIER, Account, Grid, LuldStatus, OrderType, Phase, Side

# Before any time of the day, by more than any window.
LONG_AGO: Final = -(2**60)
# No name of a firm or an owner holds it.
ACCOUNT_MARK: Final = "\n"
# An order in an auction stands under its role. A quote side that is not in the book is `gone`.
Status = Literal[
    "incoming",
    "resting",
    "waiting",
    "exposed",
    "held",
    "routed",
    "pip",
    "primary",
    "improvement",
    "agency",
    "contra",
    "response",
    "gone",
]


# These classes are serializable so that `seeking` can pickle a market in the compiled build too.
@mypyc_attr(serializable=True)
class OptionClass:
    def __init__(self, underlying: str, phase: Phase) -> None:
        self.underlying = underlying
        self.phase: Phase = phase
        self.luld: LuldStatus = "normal"
        self.series: list[Series] = []


@mypyc_attr(serializable=True)
class Order:
    """An open order, one side of a quote, or one leg of a complex order.

    `owner` is the declared owner of its firm, or else that firm. `party` is whose money it is: the owner, or for
    a customer's or a professional's order the firm and the `firm_account`, with ACCOUNT_MARK between them.
    """

    def __init__(
        self, ref: str, trader: str | None, account: Account, side: "BookSide", limit: int | None, qty: int
    ) -> None:
        self.ref = ref
        self.participant = self.owner = self.party = participant_of(ref)
        self.trader = trader
        self.firm_account: str | None = None
        self.account: Account = account
        self.order_type: OrderType = "limit"
        self.is_quote = False
        self.side = side
        self.limit = limit
        self.total = qty
        self.leaves = qty
        self.filled = 0
        self.status: Status = "incoming"
        # Of two orders at one price, the one with the lower place has time priority.
        self.place = 0
        # The price at which it is exposed or routed, and the EP or the venue that has it.
        self.shown_at: int | None = None
        self.sent_to: str | None = None
        self.accepted_at = LONG_AGO
        # A new price or a larger size enters an order again (O7), and moves these two on.
        self.entered_at = LONG_AGO
        self.entered_seq = 1

    @property
    def is_resting(self) -> bool:
        return self.status == "resting"

    @property
    def is_own_account(self) -> bool:
        return self.account == "broker_dealer" or self.account == "market_maker"

    @property
    def price(self) -> int | None:
        """Where it stands: at its limit, unless it is routed or exposed."""
        series = self.side.series
        if self.status == "exposed" and not isinstance(series, Strategy):
            # F3: it yields to its limit and to the far side of the NBBO, and no event tells when that moves.
            tighter = -self.side.sign
            return better(
                tighter, better(tighter, self.shown_at, self.limit), series.national(self.side.other.name)
            )
        return self.shown_at if self.status in ("exposed", "routed") else self.limit


@mypyc_attr(serializable=True)
class BookSide:
    """The bids or the offers of a series. `best` and `best_qty` are the published top of this exchange's book."""

    def __init__(self, series: "Series", name: Side) -> None:
        self.series = series
        self.name: Side = name
        self.sign = 1 if name == "buy" else -1
        self.best: int | None = None
        self.best_qty = 0
        self.away: int | None = None
        # Orders by reference, and quotes by participant.
        self.orders: dict[str, Order] = {}
        self.quotes: dict[str, Order] = {}
        self.move: Move | None = None

    @property
    def other(self) -> "BookSide":
        return self.series.asks if self.sign > 0 else self.series.bids

    def betters(self, price: int, than: int) -> bool:
        """Whether the first price is the higher bid, or the lower offer."""
        return self.sign * (price - than) > 0

    def published(self) -> int | None:
        """The NBB or the NBO as the world sees it. The book publishes no quote while its class is not open."""
        best, away = self.best, self.away
        if best is None or self.series.option_class.phase != "open":
            return away
        return away if away is not None and self.sign * (away - best) > 0 else best

    def national_best(self) -> int | None:
        """The same, of a series that can trade here."""
        return self.published() if self.series.is_open else None

    def move_from(self, before: int, at: int) -> "Move":
        """How far the command under way will have worsened the published price."""
        if self.move is None or self.move.at != at:
            self.move = Move(before, at)
        return self.move

    def settle(self, move: "Move", at: int) -> None:
        self.move, after = None, self.published()
        if move.at == at:
            move.cents = None if after is None else max(0, self.sign * (move.before - after))

    def priority(self, price: int | None, order_type: str, place: int) -> tuple[int, int, int]:
        """Sorts by price and then time. Unpriced orders lead, market orders before market-on-opening ones (A3)."""
        return (0, int(order_type != "market"), place) if price is None else (1, -self.sign * price, place)


@mypyc_attr(serializable=True)
class Move:
    """`cents` is known once the command's new top is published. It is None if that side was left empty."""

    def __init__(self, before: int, at: int) -> None:
        self.before = before
        self.at = at
        self.cents: int | None = 0


@mypyc_attr(serializable=True)
class Series:
    """A series' book, and all that stands beside it. One that is not listed has no `underlying`."""

    def __init__(self, symbol: str, option_class: OptionClass) -> None:
        self.symbol = symbol
        self.option_class = option_class
        self.underlying = option_class.underlying
        self.grid: Grid = "standard"
        self.multiplier = STANDARD_MULTIPLIER
        self.previous_close: int | None = None
        self.bids = BookSide(self, "buy")
        self.asks = BookSide(self, "sell")
        # Each other exchange's quote, the oldest first.
        self.venues: dict[str, Top] = {}
        # By the Directed Order that each guarantees, with its price and size as they now are.
        self.gdos: dict[str, e.GdoCreated] = {}
        self.pip: e.PipStarted | None = None
        self.block: e.BlockStarted | None = None

    @property
    def phase(self) -> Phase:
        return self.option_class.phase

    @property
    def luld(self) -> LuldStatus:
        return self.option_class.luld

    @property
    def is_open(self) -> bool:
        return self.option_class.phase == "open"

    def side(self, name: Side) -> BookSide:
        return self.bids if name == "buy" else self.asks

    def find(self, ref: str, side: Side | None = None) -> Order | None:
        """An open order, or a side of a quote that is in the book."""
        for each in [self.bids, self.asks] if side is None else [self.side(side)]:
            found = each.orders.get(ref) or each.quotes.get(participant_of(ref))
            if found is not None and found.ref == ref and found.status != "gone":
                return found
        return None

    def ranked(self, side: Side, *statuses: Status) -> list[Order]:
        own = self.side(side)
        found = [each for each in (*own.orders.values(), *own.quotes.values()) if each.status in statuses]
        return sorted(found, key=lambda each: own.priority(each.price, each.order_type, each.place))

    def best(self, side: Side) -> tuple[int | None, int]:
        return _top(self.ranked(side, "resting"))

    def away(self, side: Side) -> tuple[int | None, str]:
        """With the venue that has had that price the longest."""
        price, index = self.side(side).away, 0 if side == "buy" else 2
        return price, "" if price is None else next(
            venue for venue, top in self.venues.items() if top[index] == price
        )

    def away_midpoint_x2(self) -> int | None:
        """Doubled, so that half a cent stays a whole number."""
        bid, ask = self.bids.away, self.asks.away
        return None if bid is None or ask is None else bid + ask

    def national(self, side: Side) -> int | None:
        """The NBB or the NBO as the rules see it."""
        own = self.side(side)
        return better(own.sign, self.best(side)[0], own.away)


@mypyc_attr(serializable=True)
class Strategy(Series):
    """A strategy's own book, in units and net prices. Its national best is the cNBBO."""

    def __init__(self, symbol: str, legs: list[tuple[Series, int]]) -> None:
        super().__init__(symbol, legs[0][0].option_class)
        self.legs = legs

    def best(self, side: Side) -> tuple[int | None, int]:
        return _top(self.ranked(side, "resting", "exposed"))

    def national(self, side: Side) -> int | None:
        return self._net(side, lambda series, leg_side: series.national(leg_side))

    def of_the_legs(self, side: Side) -> int | None:
        """The net bid or offer of the legs' own books."""
        return self._net(side, lambda series, leg_side: series.best(leg_side)[0])

    def _net(self, side: Side, price_of: Callable[[Series, Side], int | None]) -> int | None:
        net = 0
        for series, ratio in self.legs:
            price = price_of(series, side if ratio > 0 else series.side(side).other.name)
            if price is None:
                return None
            net += ratio * price
        return net


def _top(ranked: list[Order]) -> tuple[int | None, int]:
    price = ranked[0].price if ranked else None
    return price, sum(each.leaves for each in ranked if each.price == price)


# The best bid with its size, and the best offer with its size.
Top = tuple[int | None, int, int | None, int]
EMPTY_TOP: Final[Top] = (None, 0, None, 0)


def better(sign: int, one: int | None, other: int | None) -> int | None:
    """The higher of two bids, for a sign of 1, or the lower of two offers, for -1."""
    return other if one is None or (other is not None and sign * (other - one) > 0) else one


def joined(one: Top, other: Top) -> Top:
    """The sizes at one price add up."""
    bid, ask = better(1, one[0], other[0]), better(-1, one[2], other[2])
    bid_qty = (one[1] if one[0] == bid else 0) + (other[1] if other[0] == bid else 0)
    ask_qty = (one[3] if one[2] == ask else 0) + (other[3] if other[2] == ask else 0)
    return bid, bid_qty, ask, ask_qty
