"""What the record has said of one order so far, and all that a sentence about it may draw on."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple, TypeVar

from events.vocabulary import events as e
from events.vocabulary.commands import Command
from events.vocabulary.parameters import RulesInForce
from events.vocabulary.refs import is_order
from events.vocabulary.values import Side, format_price, is_strategy
from projections.explain.model import Ahead, Allocation
from projections.explain.naming import Naming
from projections.explain.wording import clock, count, size
from projections.market.book import Order, Series, Status
from projections.market.follower import Market

E = TypeVar("E", bound=e.Event)
Correction = e.TradeBusted | e.TradeAdjusted
_RECORDS_END = "where the record ends"
_STANDING: dict[Status, str] = {
    "resting": "in the book",
    "waiting": "in the book",
    "exposed": "exposed",
    "held": "held by the Executing Participant",
    "routed": "at another exchange",
    "agency": "in a block auction",
    "contra": "in a block auction",
    "response": "in a block auction",
}


class Corrected(NamedTuple):
    """A trade, and all the day's corrections of it."""

    trade: e.Trade
    corrections: list[Correction]

    def price_before(self, seq: int | None = None) -> int:
        """By default, its final price."""
        adjusted = [each for each in self.corrections if isinstance(each, e.TradeAdjusted)]
        return [self.trade.price, *(each.price for each in adjusted if seq is None or each.seq < seq)][-1]

    def bust(self) -> e.TradeBusted | None:
        return next((each for each in self.corrections if isinstance(each, e.TradeBusted)), None)

    def fate(self) -> str:
        """As in "busted at 10:05:00.000 (seq 30)"; empty if it stands as it was made."""
        if not self.corrections:
            return ""
        last = self.corrections[-1]
        how = "busted" if self.bust() else f"adjusted to {format_price(self.price_before())}"
        return f"{how} at {clock(last.at)} (seq {last.seq})"


class Life:
    """A quote or a GDO has fills and no `terms`. A complex order's sizes are units, and its cost is net.

    `corrected` has those of its trades that a correction names at any time of the day.
    """

    def __init__(self, order: str, corrected: dict[int, Corrected]) -> None:
        self.order, self.corrected = order, corrected
        self.terms: e.OrderAccepted | e.OrderCarried | None = None
        self.series: str | None = None
        self.filled = self.filled_away = self.cost = self.busted = 0
        # Where the order stands is the follower's to say.
        self._market = Market("", partial=True)
        self._now: Order | None = None
        self.ended_by: e.Event | None = None
        self.rejections: list[e.Rejected] = []
        # The far side of the NBBO when it arrived, if the quote that stood there was then shelved for it.
        self.guaranteed: int | None = None

    @property
    def price(self) -> int | None:
        return None if self._now is None else self._now.limit

    @property
    def qty(self) -> int:
        return 0 if self._now is None else self._now.total

    @property
    def leaves(self) -> int:
        return 0 if self._now is None else self._now.leaves

    @property
    def role(self) -> e.Role:
        return self.terms.role if isinstance(self.terms, e.OrderAccepted) else "order"

    def as_now(self) -> "Life":
        """A copy to be read, which later events leave alone."""
        kept = copy(self)
        kept._now, kept.rejections = copy(self._now), list(self.rejections)
        return kept

    def follow(self, event: e.Event) -> None:
        """Takes an event that concerns this order."""
        self._market.apply([event])
        match event:
            case e.Rejected():
                self.rejections.append(event)
                self.series = self.series or event.series
            case e.Trade() if self.role != "complex":
                self._trade(event)
            case e.ComplexTrade() if self.order in (event.buy, event.sell):
                leaves = event.buy_leaves if event.buy == self.order else event.sell_leaves
                self._fill(event, event.qty, event.price, leaves or 0)
            case _ if getattr(event, "order", None) != self.order or not is_order(self.order):
                return
            case e.OrderAccepted() | e.OrderCarried():
                self.terms, self.series, self.ended_by = event, event.series, None
                self._now = self._market.orders.get(self.order)
            case e.RouteReturned() if event.price is not None:
                self.filled_away += event.qty
                self._fill(event, event.qty, event.price, event.leaves)
            case e.GdoCreated():
                self.guaranteed = event.price
            case e.OrderCancelled():
                self.ended_by = event

    def _trade(self, trade: e.Trade) -> None:
        """It counts as it stands at the end of the record."""
        leaves = trade.buy_leaves if trade.buy == self.order else trade.sell_leaves
        corrected = self.corrected.get(trade.trade_id, Corrected(trade, []))
        busted = trade.qty if corrected.bust() else 0
        self.busted += busted
        self._fill(trade, trade.qty - busted, corrected.price_before(), leaves)

    def _fill(self, event: e.Event, qty: int, price: int, leaves: int) -> None:
        self.filled += qty
        self.cost += qty * price
        if not leaves:
            self.ended_by = event

    def fate(self) -> str:
        """How it ended, as in "cancelled (fak) at 10:00:01.000 (seq 20)"."""
        end = self.ended_by
        if end is None:
            return "still live"
        how = f"cancelled ({end.reason})" if isinstance(end, e.OrderCancelled) else "filled"
        return f"{how} at {clock(end.at)} (seq {end.seq})"

    def summary(self, until: str = _RECORDS_END) -> str:
        return f"{self.outcome(' today' * isinstance(self.terms, e.OrderCarried), until)}.{self._remarks()}"

    def outcome(self, when: str = "", until: str = _RECORDS_END) -> str:
        terms = self.terms
        if terms is None:
            reasons = ", ".join(dict.fromkeys(each.reason for each in self.rejections))
            commands = len({each.seq for each in self.rejections})
            return f"Never accepted: {count(commands, 'command')} about it, rejected {reasons}"
        done = "no trade stands" if self.busted else "nothing traded"
        if self.filled:
            away = f" ({self.filled_away:,} at another exchange)" if self.filled_away else ""
            done = f"{size(self.filled, terms.series)} traded{away} at {self._average()}"
        if isinstance(self.ended_by, e.OrderCancelled):
            end = f"{self.ended_by.qty:,} {self.fate()}"
        else:
            standing = _STANDING.get(self._now.status if self._now else "gone", "in a PIP")
            end = self.fate() if self.ended_by else f"{self.leaves:,} still {standing} {until}"
        what = f"{size(self.qty, terms.series)} of" if is_strategy(terms.series) else f"{self.qty:,}"
        return f"{terms.side.capitalize()} {what} {terms.series}: {done}{when}; {end}"

    def _average(self) -> str:
        name = "an average net price" if self.role == "complex" else "an average"
        if not self.cost % self.filled:
            return f"{name} of {format_price(self.cost // self.filled)}"
        whole, rest = divmod((200 * abs(self.cost) + self.filled) // (2 * self.filled), 10_000)
        return f"{name} of {'-' * (self.cost < 0)}{whole}.{rest:04}"

    def _remarks(self) -> str:
        remarks = [
            f"Trade {trade_id} ({each.trade.qty:,} at {format_price(each.trade.price)}) was {each.fate()}."
            for trade_id, each in self.corrected.items()
            if each.corrections
        ]
        if remarks and self.role == "complex":
            remarks.append(
                "A correction changes one leg's trade alone, so the units and net price are as first made."
            )
        elif remarks:
            remarks.append("What traded is given as corrected.")
        if isinstance(self.terms, e.OrderAccepted) and self.terms.inverted:
            remarks.append("It was sent with every sign the other way round, and is told in normal form.")
        return "".join(f" {each}" for each in remarks)


class Moment(NamedTuple):
    """`life`, `market` and `book` are as they stood just before the event. No other book is known.

    The event and the command come worded for the reader. Any other name must go through `name`.
    """

    life: Life
    command: Command
    earlier: list[e.Event]
    book: Series
    market: Market
    rules: RulesInForce
    previous_day: str | None
    ahead: Ahead | None
    allocation: Allocation | None
    name: Naming

    def before(self, kind: type[E]) -> Iterator[E]:
        """The same command's earlier events of one type, latest first."""
        return (each for each in reversed(self.earlier) if isinstance(each, kind))

    def away(self, side: Side) -> str:
        """As in "the away offer of 2.05 at CBOE"."""
        price, venue = self.book.away(side)
        word = "bid" if side == "buy" else "offer"
        return f"no away {word}" if price is None else f"the away {word} of {format_price(price)} at {venue}"
