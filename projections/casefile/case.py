"""What a case file holds, before it is written out."""

import shlex
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from events.input.spelling import parse_time
from events.record.store import Store
from events.record.verdict import Verification
from events.support.text import Note
from events.vocabulary import events as e
from events.vocabulary.refs import participant_of
from events.vocabulary.stored import Entry
from events.vocabulary.values import SECOND_NS, Side, is_strategy
from projections.explain.life import Corrected
from projections.explain.model import Story
from projections.market.follower import Market
from projections.market.history import Prices, Spell, Spells, Tape
from projections.market.seeking import Markets
from projections.output.result import Result
from projections.reviews.trail import Decision
from projections.surveillance.alerts import Alert, Referral, ReferralEpisode
from projections.surveillance.settings import Settings

# The market around each alert, gathered in one pass over a day, at no finer a grain than a chart can show.


COLUMNS = 640
_MOST_SPELLS = 1500


@dataclass
class Scene:
    """From `start` to `end` around a firm's marked orders. `best` has the NBB and NBO as each column left them.

    `seq` and `at` are the moment to look at.
    """

    day: str
    participant: str
    series: str
    orders: Collection[str]
    seq: int
    at: int
    start: int
    end: int
    best: dict[int, tuple[int | None, int | None]] = field(default_factory=dict)
    # Column and price; and for a trade of the marked orders, the side that the participant took.
    trades: dict[tuple[int, int, Side | None], None] = field(default_factory=dict)
    spells: list[Spell] = field(default_factory=list)
    # The first trade of each of the marked orders, and the side that the order took.
    fills: dict[str, tuple[e.Trade, Side]] = field(default_factory=dict)
    # Those of the drawn trades that were later busted or adjusted.
    corrected: list[Corrected] = field(default_factory=list)
    is_crowded: bool = False
    closed_at: int | None = None

    def column(self, at: int) -> int:
        return min(COLUMNS, max(0, (at - self.start) * COLUMNS // (self.end - self.start)))


def scene_of(alert: Alert | ReferralEpisode, settings: Settings) -> Scene:
    first, last = parse_time(alert.first_at), parse_time(alert.last_at)
    before = after = _margin(first, last)
    firm, pattern = (
        (alert.participant, alert.pattern) if isinstance(alert, Alert) else (participant_of(alert.orders[0]), "")
    )
    # These look back to a price from before their first order, or on to an auction's end.
    if pattern == "marking_the_close":
        window_ns = int(settings.thresholds[pattern]["window_s"] * Decimal(SECOND_NS))
        before, after = max(before, 3 * window_ns), max(after, window_ns)
    elif pattern in ("pip_widening", "trading_ahead"):
        before, after = max(before, 2 * SECOND_NS), max(after, 3 * SECOND_NS // 2)
    moment, span = (alert.seq, parse_time(alert.at)), (max(0, first - before), last + after)
    return Scene(alert.day, firm, alert.series, alert.orders, *moment, *span)


def scene_around(story: Story, ref: str) -> Scene | None:
    """From an order's entry to its last trade of the day. A strategy has no NBBO to draw."""
    steps = [step for step in story.steps if step.event in ("order_accepted", "trade")]
    if not steps or story.series is None or is_strategy(story.series):
        return None
    first, last = parse_time(steps[0].at), parse_time(steps[-1].at)
    margin = max(_margin(first, last), 5 * SECOND_NS)
    span = max(0, first - margin), last + margin
    return Scene(story.date, participant_of(ref), story.series, (ref,), steps[0].seq, first, *span)


def _margin(first: int, last: int) -> int:
    return min(max((last - first) // 2, SECOND_NS // 4), 600 * SECOND_NS)


class Gathering(Markets):
    """One pass over a day, which never goes back. It serves stories on the way, and then fills in scenes."""

    def __init__(self, store: Store, day: str, scenes: Sequence[Scene]) -> None:
        super().__init__(store, day)
        parties = {(scene.participant, scene.series) for scene in scenes}
        self._scenes, self._prices = scenes, Prices()
        self._spells = Spells(lambda order: (order.participant, order.side.series.symbol) in parties)
        self._tape = Tape()
        self._market = Market(day, [self._prices, self._spells, self._tape])
        self._entries = store.entries(day)
        # The entry that it has reached, and how many of its events have been followed.
        self._seq, self._events, self._followed = 0, list[e.Event](), 0

    def before(self, instrument: str, entry: Entry, index: int = 0) -> Market:
        while self._seq < entry[0]:
            self._market.apply(self._events[self._followed :])
            (self._seq, _, self._events), self._followed = next(self._entries), 0
        self._market.apply(self._events[self._followed : index])
        self._followed = index
        return self._market

    def finish(self, corrected: Collection[Corrected]) -> None:
        self._market.apply(self._events[self._followed :])
        until = max(scene.end for scene in self._scenes)
        for _, command, events in self._entries:
            self._market.apply(events)
            if command.at > until:
                break
        _fill_in(self._scenes, self._prices, self._spells, self._tape)
        for scene in self._scenes:
            of_series = (each for each in corrected if each.corrections and each.trade.series == scene.series)
            scene.corrected = [each for each in of_series if scene.start <= each.trade.at <= scene.end]


def _fill_in(scenes: Sequence[Scene], prices: Prices, spells: Spells, tape: Tape) -> None:
    by_party = defaultdict(list)
    for spell in spells.found:
        by_party[participant_of(spell.ref), spell.series].append(spell)
    for scene in scenes:
        line = prices.of(scene.series)
        for n in range(max(0, line.position(scene.start) - 1), line.position(scene.end + 1)):
            scene.best[scene.column(line.times[n])] = line.bids[n], line.asks[n]
        if tape.closed_at is not None and scene.start <= tape.closed_at <= scene.end:
            scene.closed_at = tape.closed_at
        first, last = (bisect_left(tape.trades, at, key=attrgetter("at")) for at in (scene.start, scene.end + 1))
        for trade in (each for each in tape.trades[first:last] if each.series == scene.series):
            _add_trade(scene, trade)
        stood = [
            each for each in by_party[scene.participant, scene.series] if each.overlaps(scene.start, scene.end)
        ]
        # The marked orders have room kept for them.
        for is_marked in (True, False):
            scene.spells += [each for each in stood if (each.ref in scene.orders) == is_marked][:_MOST_SPELLS]
        scene.is_crowded = len(scene.spells) < len(stood)


def _add_trade(scene: Scene, trade: e.Trade) -> None:
    sides: tuple[tuple[Side, str], ...] = (("buy", trade.buy), ("sell", trade.sell))
    for side, ref in sides:
        is_marked = ref in scene.orders and participant_of(ref) == scene.participant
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
REFERRAL, DECISIONS = "referral.json", "decisions.json"
BUNDLES, EXTRACTS = "bundles", "extracts"


class Exhibit(NamedTuple):
    """An alert or a referral's episode in full, or else the order or the trade that the case is about."""

    alert: Alert | ReferralEpisode | None
    scenes: list[Scene]
    stories: list[Story]


class Case(NamedTuple):
    """`options` would make `surveil` give these alerts. `chosen` and `left_out` are in sentences."""

    subject: str
    chosen: str
    left_out: list[str]
    focus: Exhibit | None
    options: list[tuple[str, str]]
    thresholds: dict[str, str]
    verdict: Verification
    alerts: list[Alert]
    exhibits: list[Exhibit]
    summary: Result
    # How many orders, and sides of trades, the workbook has.
    sheets: dict[str, int]
    notes: list[Note]
    has_bundles: bool
    # Their names in the zip file.
    extracts: Sequence[str] = ()
    # With a referral, the exhibits are its episodes.
    referral: Referral | None = None
    # On the referral and the alerts; and how the trail's chain stands, in a sentence.
    decisions: Sequence[Decision] = ()
    chain: str = ""

    def stories(self) -> list[Story]:
        """One for each day of each order that is told."""
        whole = (story for each in (self.focus, *self.exhibits) if each for story in each.stories)
        return [day for story in whole for day in story.days()]

    @property
    def span(self) -> str:
        return " to ".join(dict.fromkeys([self.verdict.days[0].date, self.verdict.days[-1].date]))

    @property
    def typed(self) -> str:
        return shlex.join(word for option in self.options for word in option)
