"""What a case file holds, before it is written out."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from events.input.spelling import parse_time
from events.record.verdict import Verification
from events.support.text import Note
from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from events.vocabulary.stored import Entry
from events.vocabulary.values import SECOND_NS, Side
from projections.market.follower import Market
from projections.market.history import Prices, Spell, Spells
from projections.output.result import Result
from projections.surveillance.alerts import Alert
from projections.surveillance.settings import Settings

# The market around each alert, gathered in one pass over a day, at no finer a grain than a chart can show.


COLUMNS = 640
_MOST_SPELLS = 1500


@dataclass
class Scene:
    """From `start` to `end` in the alert's series. `best` has the NBB and NBO as each column left them."""

    alert: Alert
    start: int
    end: int
    best: dict[int, tuple[int | None, int | None]] = field(default_factory=dict)
    # Column and price; and for a trade of the alert's orders, the side that the participant took.
    trades: dict[tuple[int, int, Side | None], None] = field(default_factory=dict)
    spells: list[Spell] = field(default_factory=list)
    # The first trade of each of the alert's orders, and the side that the order took.
    fills: dict[str, tuple[e.Trade, Side]] = field(default_factory=dict)
    is_crowded: bool = False
    closed_at: int | None = None

    def column(self, at: int) -> int:
        return min(COLUMNS, max(0, (at - self.start) * COLUMNS // (self.end - self.start)))


def scene_of(alert: Alert, settings: Settings) -> Scene:
    first, last = parse_time(alert.first_at), parse_time(alert.last_at)
    before = after = min(max((last - first) // 2, SECOND_NS // 4), 600 * SECOND_NS)
    # These look back to a price from before their first order, or on to an auction's end.
    if alert.pattern == "marking_the_close":
        window_ns = int(settings.thresholds[alert.pattern]["window_s"] * Decimal(SECOND_NS))
        before, after = max(before, 3 * window_ns), max(after, window_ns)
    elif alert.pattern in ("pip_widening", "trading_ahead"):
        before, after = max(before, 2 * SECOND_NS), max(after, 3 * SECOND_NS // 2)
    return Scene(alert, max(0, first - before), last + after)


def gather(day: str, entries: Iterable[Entry], scenes: Sequence[Scene]) -> None:
    """Fills in the scenes of one day."""
    parties = {(scene.alert.participant, scene.alert.series) for scene in scenes}
    prices, spells = Prices(), Spells(lambda order: (order.participant, order.side.series.symbol) in parties)
    market, until = Market(day, [prices, spells]), max(scene.end for scene in scenes)
    marks: list[e.Trade | e.MarketClosed] = []
    for _, command, events in entries:
        market.apply(events)
        marks += [event for event in events if isinstance(event, e.Trade | e.MarketClosed)]
        if command.at > until:
            break
    for scene in scenes:
        alert, line = scene.alert, prices.of(scene.alert.series)
        for n in range(max(0, line.position(scene.start) - 1), line.position(scene.end + 1)):
            scene.best[scene.column(line.times[n])] = line.bids[n], line.asks[n]
        for mark in (each for each in marks if scene.start <= each.at <= scene.end):
            if isinstance(mark, e.MarketClosed):
                scene.closed_at = mark.at
            elif mark.series == alert.series:
                _add_trade(scene, mark)
        own = (
            each
            for each in spells.found
            if (participant_of(each.ref), each.series) == (alert.participant, alert.series)
        )
        stood = [each for each in own if each.overlaps(scene.start, scene.end)]
        # The alert's own orders have room kept for them.
        for is_marked in (True, False):
            scene.spells += [each for each in stood if (each.ref in alert.orders) == is_marked][:_MOST_SPELLS]
        scene.is_crowded = len(scene.spells) < len(stood)


def _add_trade(scene: Scene, trade: e.Trade) -> None:
    sides: tuple[tuple[Side, str], ...] = (("buy", trade.buy), ("sell", trade.sell))
    for side, ref in sides:
        is_marked = ref in scene.alert.orders and participant_of(ref) == scene.alert.participant
        scene.trades[scene.column(trade.at), trade.price, side if is_marked else None] = None
        if is_marked:
            scene.fills.setdefault(ref, (trade, side))


INDEX, WORKBOOK, ALERTS, HOW_TO_CHECK, CHECKSUMS = (
    "index.html",
    "case.xlsx",
    "alerts.json",
    "README.txt",
    "SHA256SUMS",
)
BUNDLES = "bundles"


class OrderStory(NamedTuple):
    """Each step is its time, seq, rule and sentence. `more_from` is the seq of the first step that is left out."""

    ref: str
    summary: str
    steps: list[tuple[str, int, str, str]]
    more_from: int | None


class Exhibit(NamedTuple):
    """An alert in full."""

    scene: Scene
    stories: list[OrderStory]


class Case(NamedTuple):
    """`options` would make `surveil` give these alerts."""

    subject: str
    options: list[tuple[str, str]]
    thresholds: dict[str, str]
    verdict: Verification
    alerts: list[Alert]
    exhibits: list[Exhibit]
    summary: Result
    # How many rows each further sheet of the workbook has.
    sheets: dict[str, int]
    notes: list[Note]
    has_bundles: bool

    @property
    def span(self) -> str:
        return " to ".join(dict.fromkeys([self.verdict.days[0].date, self.verdict.days[-1].date]))

    @property
    def typed(self) -> str:
        return shlex.join(word for option in self.options for word in option)
