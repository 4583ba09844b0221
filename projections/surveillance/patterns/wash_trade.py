"""`wash_trade`: on both sides, with own-account interest, of book trades in one series that day.

There were at least `min_trades` of them, or at least `min_qty` contracts. One alert for each series.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import ClassVar

from events.support.text import counted
from events.vocabulary.events import Trade
from events.vocabulary.values import format_time
from projections.market.book import Order, Series
from projections.surveillance.alerts import Alert
from projections.surveillance.pattern import Episode, Pattern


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
        if buy.participant != sell.participant:
            return
        if not (buy.is_own_account and sell.is_own_account):
            return
        series = buy.side.series
        key = buy.participant, series
        if key not in self.tallies:
            self.tallies[key] = _Tally(Episode(buy.participant, series, trade.seq, trade.at))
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
        return (
            f"{episode.participant} was both the buyer and the seller, for its own account, in "
            f"{counted(tally.trades, 'book trade')} of {counted(tally.qty, 'contract')} in all, "
            f"{'from' if until else 'at'} {format_time(episode.at, 0)}{until}. "
            f"Either threshold is enough {self.passed('min_trades', 'min_qty')}."
        )
