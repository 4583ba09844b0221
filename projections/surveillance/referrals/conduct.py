"""Writes down what each party did, by what it achieved and not by which commands it used."""

from collections.abc import Callable
from typing import Final

from events.vocabulary import events as e
from events.vocabulary.values import SECOND_NS
from projections.market.book import Order, Series, Strategy
from projections.market.listener import Listener
from projections.surveillance.pattern import is_near
from projections.surveillance.referrals.acts import Act, Meeting, Stretch

# Size that stood for longer than this is no bait.
_LONGEST_BAIT_NS: Final = 60 * SECOND_NS
# A stretch ends once it is both this large and this long. Only an episode across its end is lost.
_STRETCH_ACTS: Final = 100_000
_STRETCH_NS: Final = 600 * SECOND_NS
# Size is within reach of the best price up to this many times the distance that is near.
_REACH: Final = 3
_OWN_DOING: Final = ("requested", "withdrawn", "session")


class _Shown:
    """The size that an order or a quote side shows within reach: each part with the event that added it."""

    def __init__(self, is_near: bool) -> None:
        self.is_near = is_near
        self.parts: list[tuple[int, e.Event]] = []
        self.qty = 0
        self.price = -1
        self.priced_at = 0
        self.priced_seq = 0
        self.led = False


class Conduct(Listener):
    def __init__(self, take: Callable[[str, Stretch], None]) -> None:
        self._take = take
        self._stretches: dict[str, Stretch] = {}
        self._acts = 0
        self._began_at = 0
        self._shown: dict[Order, _Shown] = {}
        # Those that a change has lifted from the book. They are withdrawn unless that command puts them back.
        self._lifted: dict[Order, e.Event] = {}
        # The orders with which firms guarantee their auctions, by series.
        self._guarantees: dict[Series, Order] = {}

    def finish(self) -> None:
        """For when the day has been read."""
        self._settle(-1)
        self._hand_over()

    def _hand_over(self) -> None:
        stretches, self._stretches, self._acts = self._stretches, {}, 0
        for underlying, stretch in stretches.items():
            self._take(underlying, stretch)

    def on_entered(self, event: e.Event, order: Order) -> None:
        side, stretch = order.side, self._stretch(order, event.at)
        stretch.order_sizes[order.leaves] += 1
        if order.status == "primary" or order.status == "contra":
            self._guarantees[side.series] = order
        elif order.account == "customer" or order.account == "professional":
            price, far_side = order.limit, side.other.published()
            is_auctioned = order.status == "pip" or order.status == "agency"
            is_urgent = (
                is_auctioned or price is None or (far_side is not None and not side.betters(far_side, price))
            )
            if is_urgent or (price is not None and type(event) is e.OrderAccepted and is_near(side, price)):
                seq, at = event.seq, event.at
                stretch.demands.append(Act(order, order.leaves, seq, at, seq, at, is_urgent))

    def on_moved(self, event: e.Event, order: Order) -> None:
        if self._lifted:
            self._settle(event.seq)
        if order.status == "resting":
            self._rested(event, order)
        elif order not in self._shown or type(event) is e.Trade:
            return
        elif type(event) is e.OrderModified or type(event) is e.QuoteAccepted:
            self._lifted[order] = event
        elif (type(event) is e.OrderCancelled or type(event) is e.QuoteWithdrawn) and event.reason in _OWN_DOING:
            self._cut(event, order, 0, self._stretch(order, event.at).withdrawn)
        else:
            del self._shown[order]

    def on_withdrawn(self, event: e.Event, order: Order, standing: int) -> None:
        # Whether a new price withdraws anything is known only when the order rests again.
        if standing:
            self._cut(event, order, standing, self._stretch(order, event.at).withdrawn)

    def on_trade(self, trade: e.Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        # In an auction or the opening, whoever came last chose to meet the other.
        taker = aggressor or (buy if buy.place > sell.place else sell)
        maker, stretch = sell if taker is buy else buy, self._stretch(buy, trade.at)
        shown, guarantee = self._shown.get(maker), self._guarantees.get(buy.side.series)
        stretch.meetings.append(
            Meeting(
                trade=trade,
                maker=maker,
                taker=taker,
                since_seq=maker.entered_seq if shown is None else shown.priced_seq,
                age_ns=trade.at - (maker.entered_at if shown is None else shown.priced_at),
                led=shown is not None and shown.led,
                is_whole=not maker.leaves and not taker.leaves,
                is_book_trade=aggressor is not None,
                is_by_design=trade.origin == "gdo" or guarantee is buy or guarantee is sell,
            )
        )
        self._cut(trade, maker, maker.leaves, stretch.filled)
        if taker in self._shown:
            self._cut(trade, taker, taker.leaves, stretch.filled)

    def _stretch(self, order: Order, now: int) -> Stretch:
        if self._acts >= _STRETCH_ACTS and now - self._began_at >= _STRETCH_NS:
            self._hand_over()
        if not self._acts:
            self._began_at = now
        self._acts += 1
        underlying = order.side.series.underlying
        stretch = self._stretches.get(underlying)
        if stretch is None:
            stretch = self._stretches[underlying] = Stretch()
        return stretch

    def _rested(self, event: e.Event, order: Order) -> None:
        side, price = order.side, order.limit
        if price is None or isinstance(side.series, Strategy):
            return
        near, shown = is_near(side, price), self._shown.get(order)
        if not near and not is_near(side, price, _REACH):
            return
        self._lifted.pop(order, None)
        if shown is not None and shown.is_near != near:
            # To step forward withdraws nothing.
            self._cut(event, order, 0, [] if near else self._stretch(order, event.at).withdrawn)
            shown = None
        if shown is None:
            shown = self._shown[order] = _Shown(near)
        if price != shown.price:
            best = side.published()
            shown.price, shown.priced_at, shown.priced_seq = price, event.at, event.seq
            shown.led = best is None or side.betters(price, best)
        if order.leaves > shown.qty:
            shown.parts.append((order.leaves - shown.qty, event))
            shown.qty = order.leaves
            if order.is_quote:
                self._stretch(order, event.at).order_sizes[order.leaves] += 1
        elif order.leaves < shown.qty:
            self.on_withdrawn(event, order, order.leaves)

    def _settle(self, seq: int) -> None:
        if self._lifted and next(iter(self._lifted.values())).seq != seq:
            lifted, self._lifted = self._lifted, {}
            for order, event in lifted.items():
                self._cut(event, order, 0, self._stretch(order, event.at).withdrawn)

    def _cut(self, event: e.Event, order: Order, left: int, into: list[Act]) -> None:
        """The size that was added last goes first."""
        shown = self._shown.get(order)
        if shown is None:
            return
        while shown.qty > left:
            qty, since = shown.parts.pop()
            gone = min(qty, shown.qty - left)
            if gone < qty:
                shown.parts.append((qty - gone, since))
            shown.qty -= gone
            if event.at - since.at <= _LONGEST_BAIT_NS:
                into.append(Act(order, gone, event.seq, event.at, since.seq, since.at, shown.is_near))
        if not left:
            del self._shown[order]
