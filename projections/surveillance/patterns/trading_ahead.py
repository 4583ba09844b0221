"""`trading_ahead`: bought as aggressor, with an own-account order, ahead of a customer's buy in that series.

Either it held the customer's buy as Executing Participant, or it entered one of at least `min_qty` within
`window_s` afterwards. One alert for each customer's order, and no purchase is in two alerts.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import ClassVar

from events.vocabulary.events import Event, Trade
from events.vocabulary.values import format_price
from projections.market.book import BookSide, Move, Order
from projections.surveillance.alerts import Alert
from projections.surveillance.pattern import Episode, Pattern, customers_order, seconds, within, word

_Purchase = tuple[Trade, Order, Move]


class _Hold:
    def __init__(self, order: Order) -> None:
        self.order = order
        self.qty = order.leaves
        self.purchases: list[_Purchase] = []


class TradingAhead(Pattern):
    NAME: ClassVar[str] = "trading_ahead"
    DESCRIPTION: ClassVar[str] = "Traded for itself just ahead of a customer's order on the same side."
    DEFAULTS: ClassVar[dict[str, str]] = {"window_s": "5", "min_qty": "100"}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.window_ns = self.nanoseconds("window_s")
        self.min_qty = int(thresholds["min_qty"])
        self.purchases: dict[tuple[str, BookSide], deque[_Purchase]] = {}
        self.holds: dict[tuple[str, BookSide], dict[str, _Hold]] = {}

    def on_trade(self, trade: Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        if aggressor is None or not aggressor.is_own_account or aggressor.is_quote:
            return
        purchase = trade, aggressor, aggressor.side.other.move_from(trade.price, trade.at)
        if holds := self.holds.get((aggressor.owner, aggressor.side)):
            next(iter(holds.values())).purchases.append(purchase)
        else:
            self._recent(aggressor, trade.at).append(purchase)

    def on_entered(self, event: Event, order: Order) -> None:
        if order.account != "customer" or order.leaves < self.min_qty:
            return
        if recent := self._recent(order, event.at):
            how = (
                f"{seconds(event.at - recent[-1][0].at)} later it entered {order.ref}, a customer's "
                f"{order.side.name} of {order.leaves:,}."
            )
            self.alerts.append(self._ahead_of(order, list(recent), how))
            recent.clear()

    def on_held(self, event: Event, order: Order, ep: str) -> None:
        self.holds.setdefault((ep, order.side), {})[order.ref] = _Hold(order)

    def on_hold_ended(self, event: Event, order: Order, ep: str) -> None:
        holds = self.holds[ep, order.side]
        hold = holds.pop(order.ref)
        if not holds:
            del self.holds[ep, order.side]
        if hold.purchases:
            self.alerts.append(self._while_holding(hold))

    def unfinished(self, now: int) -> list[Alert]:
        return [
            self._while_holding(hold) for holds in self.holds.values() for hold in holds.values() if hold.purchases
        ]

    def _recent(self, order: Order, now: int) -> deque[_Purchase]:
        recent = self.purchases.get((order.owner, order.side))
        if recent is None:
            recent = self.purchases[order.owner, order.side] = deque()
        while recent and now - recent[0][0].at > self.window_ns:
            recent.popleft()
        return recent

    def _while_holding(self, hold: _Hold) -> Alert:
        order = hold.order
        held = customers_order(order.ref, hold.purchases[0][1], order.side.name, hold.qty)
        return self._ahead_of(order, hold.purchases, f"At the time it held {held} as Executing Participant.")

    def _ahead_of(self, customers: Order, purchases: Sequence[_Purchase], how: str) -> Alert:
        bids, (first, own, _) = customers.side, purchases[0]
        episode = Episode(own, first.seq, first.at)
        for trade, order, _ in purchases:
            episode.involve(order)
            episode.reach(trade.seq, trade.at)
        episode.involve(customers)
        qty = sum(trade.qty for trade, _, _ in purchases)
        prices = sorted({trade.price for trade, _, _ in purchases})
        paid = format_price(prices[0]) + (f" to {format_price(prices[-1])}" if len(prices) > 1 else "")
        evidence = (
            f"{own.participant} {word(bids, 'bought', 'sold')} {qty:,} at {paid} for its own account, "
            f"as aggressor. {how}"
        )
        # What the customer would now pay: the NBO, or its own limit if that is lower.
        faced = bids.other.national_best()
        if faced is None or (customers.price is not None and bids.betters(faced, customers.price)):
            faced = customers.price
        gain = None
        if faced is not None:
            moves = {move for _, _, move in purchases}
            margins = [(bids.sign * (faced - trade.price), trade.qty) for trade, _, _ in purchases]
            most = within(max(margins)[0], moves)
            gain = sum(min(margin, most) * contracts for margin, contracts in margins)
            evidence += (
                f" The gain is measured against {format_price(faced)}, which the customer's order then faced."
            )
            if most < max(margins)[0]:
                evidence += f" It is limited to the {format_price(most)} by which these trades moved the price."
        return self.alert(episode, str(first.trade_id), qty, gain, evidence)
