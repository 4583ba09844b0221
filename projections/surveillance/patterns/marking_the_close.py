"""`marking_the_close`: bought as aggressor in a series' last trade of the day, within `window_s` of the close.

The price was above the reference by at least `move_percent` and `move`, and above the NBBO's midpoint by `move`.
The reference is the last trade before the window that was not busted, else the previous close. There is no alert
if, since the reference trade (or the opening), the away market's midpoint has risen by at least half as much.
"""

from collections import deque
from collections.abc import Mapping
from decimal import Decimal
from typing import ClassVar, Final

from events.vocabulary.events import Event, Trade
from events.vocabulary.values import format_price, format_time
from projections.market.book import Order, Series
from projections.surveillance.alerts import Alert
from projections.surveillance.pattern import Episode, Pattern, Sender, percent, seconds, sender_of, word

# A bust may come at any time. If it takes all of this many trades before the window, there is no reference.
_FALLBACKS: Final = 50


class _Reference:
    """A trade, or with `at` None the previous close, and the away market's doubled midpoint at the time."""

    def __init__(self, trade_id: int, at: int | None, price: int | None, midpoint_x2: int | None) -> None:
        self.trade_id = trade_id
        self.at = at
        self.price = price
        self.midpoint_x2 = midpoint_x2


class _Tape:
    """The close's time is not known until it comes, so any trade within the window of the last may be needed."""

    def __init__(self, series: Series) -> None:
        self.earlier = deque([_Reference(0, None, series.previous_close, series.away_midpoint_x2())], _FALLBACKS)
        self.recent: deque[_Reference] = deque()
        self.last_trade: Trade | None = None
        self.aggressor: Order | None = None
        self.sender: Sender = ("", None, None)
        self.midpoint_x2: int | None = None
        self.lacks_midpoint = series.away_midpoint_x2() is None

    def move_window(self, start: int) -> None:
        recent = self.recent
        while recent and (recent[0].at or 0) < start:
            self.earlier.append(recent.popleft())


class MarkingTheClose(Pattern):
    NAME: ClassVar[str] = "marking_the_close"
    DESCRIPTION: ClassVar[str] = "Moved the day's last price, when the wider market had not moved."
    DEFAULTS: ClassVar[dict[str, str]] = {"window_s": "60", "move_percent": "10", "move": "0.10"}

    def __init__(self, day: str, thresholds: Mapping[str, Decimal]) -> None:
        super().__init__(day, thresholds)
        self.window_ns = self.nanoseconds("window_s")
        self.tapes: dict[Series, _Tape] = {}
        self.corrected: dict[int, int | None] = {}
        self.closed_at: int | None = None

    def on_opening(self, series: Series) -> None:
        if series not in self.tapes:
            self.tapes[series] = _Tape(series)

    def on_away_quote(self, series: Series) -> None:
        """Where the away market had no midpoint, its rise is measured from the first that it has."""
        tape = self.tapes.get(series)
        if tape is not None and tape.lacks_midpoint and (midpoint_x2 := series.away_midpoint_x2()) is not None:
            tape.lacks_midpoint = False
            for each in (*reversed(tape.recent), *reversed(tape.earlier)):
                if each.midpoint_x2 is not None:
                    return
                each.midpoint_x2 = midpoint_x2

    def on_trade(self, trade: Trade, buy: Order, sell: Order, aggressor: Order | None) -> None:
        series = buy.side.series
        tape, midpoint_x2 = self.tapes[series], series.away_midpoint_x2()
        tape.move_window(trade.at - self.window_ns)
        tape.recent.append(_Reference(trade.trade_id, trade.at, trade.price, midpoint_x2))
        tape.last_trade, tape.aggressor, tape.midpoint_x2 = trade, aggressor, midpoint_x2
        if aggressor is not None:
            tape.sender = sender_of(aggressor)
        tape.lacks_midpoint = midpoint_x2 is None

    def on_correction(self, trade_id: int, price: int | None) -> None:
        self.corrected[trade_id] = price

    def on_close(self, event: Event) -> None:
        self.closed_at = event.at
        for tape in self.tapes.values():
            tape.move_window(event.at - self.window_ns)

    def unfinished(self, now: int) -> list[Alert]:
        """No alert is final, since a trade may be corrected after the close."""
        if self.closed_at is None:
            return []
        judged = [self._judge(tape, self.closed_at) for tape in self.tapes.values() if tape.recent]
        return [alert for alert in judged if alert is not None]

    def _judge(self, tape: _Tape, closed_at: int) -> Alert | None:
        trade, aggressor = tape.last_trade, tape.aggressor
        standing = [each for each in tape.earlier if self.corrected.get(each.trade_id, 0) is not None]
        if trade is None or aggressor is None or not standing:
            return None
        bids, reference = aggressor.side, standing[-1]
        if (price := self.corrected.get(reference.trade_id, reference.price)) is None:
            return None
        move, least = bids.sign * (trade.price - price), 100 * self.thresholds["move"]
        if move <= 0 or move < least or 100 * move < self.thresholds["move_percent"] * price:
            return None
        beyond = "The NBBO had no midpoint."
        if trade.nbb is not None and trade.nbo is not None:
            if bids.sign * (2 * trade.price - trade.nbb - trade.nbo) < 2 * least:
                return None
            beyond = f"The NBBO's midpoint was {_halved(trade.nbb + trade.nbo)}."
        away = "The away market had no midpoint to compare."
        if tape.midpoint_x2 is not None and reference.midpoint_x2 is not None:
            if bids.sign * (tape.midpoint_x2 - reference.midpoint_x2) >= move:
                return None
            away = (
                f"Meanwhile the away market's midpoint went from {_halved(reference.midpoint_x2)} to "
                f"{_halved(tape.midpoint_x2)}, which is less than half as far that way."
            )

        episode = Episode(aggressor, trade.seq, trade.at)
        episode.name(aggressor.ref)
        episode.senders.add(tape.sender)
        source = "the previous close" if reference.at is None else f"the trade at {format_time(reference.at, 0)}"
        source += " as adjusted" if reference.trade_id in self.corrected else ""
        share = f", or {percent(move, price)}," if price else ""
        evidence = (
            f"{aggressor.participant} {word(bids, 'bought', 'sold')} {trade.qty:,} at {format_price(trade.price)} "
            f"as aggressor in the day's last trade, {seconds(closed_at - trade.at)} before the close. "
            f"That is {format_price(move)}{share} {word(bids, 'above', 'below')} "
            f"{format_price(price)}, {source}. {beyond} {away}"
        )
        return self.alert(episode, "", trade.qty, None, evidence)


def _halved(cents_x2: int) -> str:
    return format_price(cents_x2 // 2) + ("5" if cents_x2 % 2 else "")
