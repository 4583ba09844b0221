"""`marking_the_close`: bought as aggressor in a series' last trade of the day, within `window_s` of the close.

The price was above the reference by at least `move_percent` and `move`. The reference is the last trade before
the window, else the previous close. There is no alert if, since the reference trade (or the opening), the away
market's midpoint has risen by at least half as much.
"""

from collections import deque
from collections.abc import Mapping
from decimal import Decimal
from typing import ClassVar

from events.vocabulary.events import Event, Trade
from events.vocabulary.values import format_price, format_time
from projections.market.book import Order, Series
from projections.surveillance.pattern import Episode, Pattern, percent, seconds, word


class _Reference:
    """A trade, or with `at` None the previous close, and the away market's doubled midpoint at the time."""

    def __init__(self, at: int | None, price: int | None, midpoint_x2: int | None) -> None:
        self.at = at
        self.price = price
        self.midpoint_x2 = midpoint_x2


class _Tape:
    """The close's time is not known until it comes, so any trade within the window of the last may be needed."""

    def __init__(self, series: Series) -> None:
        self.reference = _Reference(None, series.previous_close, series.away_midpoint_x2())
        self.recent: deque[_Reference] = deque()
        self.last_trade: Trade | None = None
        self.aggressor: Order | None = None
        self.trader: str | None = None
        self.midpoint_x2: int | None = None
        self.lacks_midpoint = self.reference.midpoint_x2 is None

    def move_window(self, start: int) -> None:
        recent = self.recent
        while recent and (recent[0].at or 0) < start:
            self.reference = recent.popleft()


class MarkingTheClose(Pattern):
    NAME: ClassVar[str] = "marking_the_close"
    DESCRIPTION: ClassVar[str] = "Moved the day's last price, when the wider market had not moved."
    DEFAULTS: ClassVar[dict[str, str]] = {"window_s": "60", "move_percent": "10", "move": "0.10"}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.window_ns = self.nanoseconds("window_s")
        self.tapes: dict[Series, _Tape] = {}

    def on_opening(self, series: Series) -> None:
        if series not in self.tapes:
            self.tapes[series] = _Tape(series)

    def on_away_quote(self, series: Series) -> None:
        """Where the away market had no midpoint, its rise is measured from the first that it has."""
        tape = self.tapes.get(series)
        if tape is not None and tape.lacks_midpoint and (midpoint_x2 := series.away_midpoint_x2()) is not None:
            tape.lacks_midpoint = False
            for each in reversed(tape.recent):
                if each.midpoint_x2 is not None:
                    return
                each.midpoint_x2 = midpoint_x2
            if tape.reference.midpoint_x2 is None:
                tape.reference.midpoint_x2 = midpoint_x2

    def on_trade(self, trade: Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        series = buy.side.series
        tape, midpoint_x2 = self.tapes[series], series.away_midpoint_x2()
        tape.move_window(trade.at - self.window_ns)
        tape.recent.append(_Reference(trade.at, trade.price, midpoint_x2))
        tape.last_trade, tape.aggressor, tape.midpoint_x2 = trade, aggressor, midpoint_x2
        # Kept apart, because another trader may replace a quote before the close.
        tape.trader = None if aggressor is None else aggressor.trader
        tape.lacks_midpoint = midpoint_x2 is None

    def on_close(self, event: Event) -> None:
        for tape in self.tapes.values():
            tape.move_window(event.at - self.window_ns)
            if tape.recent and tape.last_trade is not None and tape.aggressor is not None:
                self._judge(tape, tape.last_trade, tape.aggressor, event)

    def _judge(self, tape: _Tape, trade: Trade, aggressor: Order, close: Event) -> None:
        bids, reference = aggressor.side, tape.reference
        if reference.price is None:
            return
        move = bids.sign * (trade.price - reference.price)
        if move <= 0 or move < 100 * self.thresholds["move"]:
            return
        if 100 * move < self.thresholds["move_percent"] * reference.price:
            return
        away = "The away market had no midpoint to compare."
        if tape.midpoint_x2 is not None and reference.midpoint_x2 is not None:
            if bids.sign * (tape.midpoint_x2 - reference.midpoint_x2) >= move:
                return
            away = (
                f"Meanwhile the away market's midpoint went from {_halved(reference.midpoint_x2)} to "
                f"{_halved(tape.midpoint_x2)}, which is less than half as far that way."
            )

        episode = Episode(aggressor.participant, bids.series, trade.seq, trade.at)
        episode.name(aggressor.ref)
        episode.traders[tape.trader] = None
        source = "the previous close" if reference.at is None else f"the trade at {format_time(reference.at, 0)}"
        share = f", or {percent(move, reference.price)}," if reference.price else ""
        evidence = (
            f"{aggressor.participant} {word(bids, 'bought', 'sold')} {trade.qty:,} at {format_price(trade.price)} "
            f"as aggressor in the day's last trade, {seconds(close.at - trade.at)} before the close "
            f"{self.passed('window_s')}. That is {format_price(move)}{share} {word(bids, 'above', 'below')} "
            f"{format_price(reference.price)}, {source} {self.passed('move', 'move_percent')}. {away}"
        )
        self.alerts.append(self.alert(episode, "", trade.qty, None, evidence))


def _halved(cents_x2: int) -> str:
    return format_price(cents_x2 // 2) + ("5" if cents_x2 % 2 else "")
