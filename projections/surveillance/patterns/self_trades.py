"""One firm on both sides of a trade: `wash_trade` and `unexposed_cross`."""

from collections.abc import Mapping
from decimal import Decimal
from typing import ClassVar

from events.support.text import counted
from events.vocabulary.events import Trade
from events.vocabulary.values import format_price, format_time
from projections.market.book import Order, Series
from projections.surveillance.alerts import Alert
from projections.surveillance.pattern import Episode, Pattern, seconds

# `wash_trade`: on both sides, with own-account interest, of book trades in one series that day.
# There were at least `min_trades` of them, or at least `min_qty` contracts. One alert for each series.


class _Tally:
    def __init__(self, episode: Episode) -> None:
        self.episode = episode
        self.trades = 0
        self.qty = 0


class WashTrade(Pattern):
    NAME: ClassVar[str] = "wash_trade"
    DESCRIPTION: ClassVar[str] = "Traded with itself, for its own account, often or in size."
    DEFAULTS: ClassVar[dict[str, str]] = {"min_trades": "3", "min_qty": "100"}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.tallies: dict[tuple[str, Series], _Tally] = {}

    def on_book_trade(self, trade: Trade, buy: Order, sell: Order) -> None:
        if buy.owner != sell.owner or not (buy.is_own_account and sell.is_own_account):
            return
        key = buy.owner, buy.side.series
        if key not in self.tallies:
            self.tallies[key] = _Tally(Episode(buy, trade.seq, trade.at))
        tally = self.tallies[key]
        tally.trades += 1
        tally.qty += trade.qty
        tally.episode.involve(buy)
        tally.episode.involve(sell)
        tally.episode.reach(trade.seq, trade.at)

    def unfinished(self, now: int) -> list[Alert]:
        return [
            self.alert(tally.episode, "", tally.qty, None, self._evidence(tally))
            for tally in self.tallies.values()
            if tally.trades >= self.thresholds["min_trades"] or tally.qty >= self.thresholds["min_qty"]
        ]

    def _evidence(self, tally: _Tally) -> str:
        episode = tally.episode
        until = f" to {format_time(episode.last_at, 0)}" if tally.trades > 1 else ""
        is_alone = len({firm for firm, _, _ in episode.senders}) == 1
        who = episode.order.participant if is_alone else episode.order.owner
        return (
            f"{who} was both the buyer and the seller, for its own account, in "
            f"{counted(tally.trades, 'book trade')} of {counted(tally.qty, 'contract')} in all, "
            f"{'from' if until else 'at'} {format_time(episode.at, 0)}{until}. "
            f"Either threshold is enough."
        )


# `unexposed_cross`: a customer's order met the same firm's own-account order in a book trade.
# They met less than `exposure_ms` after the earlier of the two was entered. One alert for each such trade.


class UnexposedCross(Pattern):
    NAME: ClassVar[str] = "unexposed_cross"
    DESCRIPTION: ClassVar[str] = "Traded against its own customer before others had time to."
    DEFAULTS: ClassVar[dict[str, str]] = {"exposure_ms": "1000"}

    def on_book_trade(self, trade: Trade, buy: Order, sell: Order) -> None:
        if buy.owner != sell.owner:
            return
        customers, own = (buy, sell) if buy.account == "customer" else (sell, buy)
        if customers.account != "customer" or not own.is_own_account or own.is_quote:
            return
        earlier = own if own.entered_seq < customers.entered_seq else customers
        exposed_ns = trade.at - earlier.entered_at
        if exposed_ns >= self.nanoseconds("exposure_ms"):
            return

        episode = Episode(own, trade.seq, trade.at)
        episode.involve(customers)
        episode.involve(own)
        evidence = (
            f"{own.participant}'s own-account {own.side.name} {own.ref} traded {trade.qty:,} at "
            f"{format_price(trade.price)} with its customer's {customers.side.name} {customers.ref}. "
            f"The earlier of the two, {earlier.ref}, had been entered only {seconds(exposed_ns)} before."
        )
        self.alerts.append(self.alert(episode, str(trade.trade_id), trade.qty, None, evidence))
