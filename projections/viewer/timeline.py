"""What the chart and the lists need of a day, kept in memory.

It is read from the record, the very rows that verification checks, and never from tables that no hash covers.
So it also needs no write to the store, and follows a growing day by reading on.
"""

from array import array
from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from itertools import takewhile
from threading import Lock
from typing import Any

from msgspec import Struct, structs

from events.errors import Damaged
from events.record.entries import decode_row
from events.record.store import Store
from events.support.text import Note
from events.vocabulary import events as e
from events.vocabulary.coverage import Coverage
from events.vocabulary.refs import is_gdo, participant_of
from events.vocabulary.stored import Entry
from events.vocabulary.values import Mechanism, Price, PrimaryType, Side, Time
from projections.market.follower import Market
from projections.market.history import PriceLine, Prices
from projections.viewer.background import Background, Rank

# The symbol that the chart draws for a trade of each origin.
DRAWN_AS: dict[e.TradeOrigin, str] = {
    "book": "trade",
    "opening": "trade",
    "exposure": "trade",
    "gdo": "trade",
    "legs": "trade",
    "complex": "trade",
    "pip": "auction",
    "block": "auction",
}


class Period(Struct):
    """A class was not open, or its underlying was not in a normal state. It has no end while that lasts."""

    kind: str
    seq: int
    at: Time
    end_seq: int | None = None
    end_at: Time | None = None


class PipRow(Struct, gc=False):
    seq: int
    at: Time
    series: str
    order: str
    side: Side
    qty: int
    primary: str
    primary_type: PrimaryType
    start_price: Price
    end_seq: int | None = None
    reason: e.PipEndReason | None = None
    levels: int = 0
    best_price: Price | None = None
    initiator_qty: int = 0
    # The ids of its trades that were corrected later.
    busted: tuple[int, ...] = ()
    adjusted: tuple[int, ...] = ()


class BlockRow(Struct, gc=False):
    seq: int
    at: Time
    series: str
    mechanism: Mechanism
    order: str
    side: Side
    qty: int
    price: Price
    contra: str
    surrender_qty: int | None
    end_seq: int | None = None
    outcome: e.BlockOutcome | None = None
    contra_qty: int = 0
    busted: tuple[int, ...] = ()
    adjusted: tuple[int, ...] = ()


class ComplexTradeRow(Struct, gc=False):
    """The legs' books are the side that is null."""

    seq: int
    at: Time
    strategy: str
    qty: int
    price: Price
    buy: str | None
    sell: str | None
    first_trade_id: int
    last_trade_id: int
    busted: tuple[int, ...] = ()
    adjusted: tuple[int, ...] = ()


class GdoRow(Struct, gc=False):
    seq: int
    at: Time
    series: str
    order: str
    ep: str
    side: Side
    qty: int
    price: Price
    end_seq: int | None = None
    reason: e.GdoEndReason | None = None
    traded: int = 0
    busted: tuple[int, ...] = ()
    adjusted: tuple[int, ...] = ()


class ConnectionRow(Struct, gc=False):
    """A connection came or went, or a component failed, with what that command did to Session Orders.

    A component's row counts the orders of all its connections, and each of those has its own row too.
    """

    seq: int
    at: Time
    change: str
    name: str
    participant: str | None = None
    reason: str | None = None
    cancelled: int = 0
    spared: int = 0
    notices_delivered: int = 0


class ClassLine:
    def __init__(self) -> None:
        self.phases: list[Period] = []
        self.luld: list[Period] = []


class SeriesLine:
    """A series' NBBO and trades, in columns: a million commands then take tens of megabytes."""

    def __init__(self, listed: e.SeriesListed, option_class: ClassLine, nbbo: PriceLine) -> None:
        self.listed, self.option_class, self.nbbo = listed, option_class, nbbo
        self.trade_times, self.trade_seqs, self.trade_ids, self.prices, self.sizes = (array("q") for _ in range(5))
        self.origins: list[e.TradeOrigin] = []
        # By position in those columns, which keep a busted trade and hold an adjusted one's final price.
        self.busted: set[int] = set()
        self.adjusted_from: dict[int, int] = {}
        self.pips: list[PipRow] = []
        self.blocks: list[BlockRow] = []
        self.gdos: list[GdoRow] = []


class Timeline:
    def __init__(self, day: str) -> None:
        self.seq = 0
        self.last_at = 0
        self._prices = Prices()
        self.market = Market(day, [self._prices], prices_only=True)
        self.close: e.MarketClosed | None = None
        # Why reading stopped short, if it did.
        self.damage: str | None = None
        self.series: dict[str, SeriesLine] = {}
        self.classes: dict[str, ClassLine] = {}
        self.pips: list[PipRow] = []
        self.blocks: list[BlockRow] = []
        self.gdos: list[GdoRow] = []
        self.complex_orders = 0
        self.complex_trades: list[ComplexTradeRow] = []
        # The line of each trade, in the order of their ids.
        self._traded: list[SeriesLine] = []
        self._rows_of_trades: dict[int, PipRow | BlockRow | GdoRow | ComplexTradeRow] = {}
        self.connections: list[ConnectionRow] = []
        # One participant's part in the failure of a component, by seq and name.
        self._parts: dict[tuple[int, str], ConnectionRow] = {}
        self._connections_of_orders: dict[str, str] = {}
        self._pending_gdos: dict[str, GdoRow] = {}

    def add(self, entry: Entry) -> None:
        seq, command, events = entry
        self.market.apply(events)
        try:
            for event in events:
                if type(event) not in _IGNORED:
                    _ADDERS[type(event)](self, event)
        except (LookupError, OverflowError):
            raise Damaged(self.market.day, "its events cannot be followed", seq) from None
        self.seq, self.last_at = seq, command.at

    def busiest(self, underlying: str | None = None) -> str | None:
        """The series with the most trades, of one class or of all."""
        lines = {name: line for name, line in self.series.items() if underlying in (None, line.listed.underlying)}
        return max(lines, key=lambda name: (len(lines[name].prices), len(lines[name].nbbo.times)), default=None)

    def final_price(self, trade_id: int) -> Price | None:
        """None if the trade was busted."""
        line, position = self._place_of(trade_id)
        return None if position in line.busted else line.prices[position]

    def connections_of(self, participant: str | None) -> list[ConnectionRow]:
        """A component's failure is everybody's, and counts only that participant's orders."""
        if participant is None:
            return self.connections
        return [
            row if row.participant else self._part(row, participant)
            for row in self.connections
            if row.participant in (None, participant)
        ]

    def _add_order(self, event: e.OrderAccepted) -> None:
        self.complex_orders += event.role == "complex"
        if event.duration == "session":
            self._connections_of_orders[event.order] = event.connection

    def _add_trade(self, trade: e.Trade) -> None:
        line = self.series[trade.series]
        line.trade_times.append(trade.at)
        line.trade_seqs.append(trade.seq)
        line.trade_ids.append(trade.trade_id)
        line.prices.append(trade.price)
        line.sizes.append(trade.qty)
        line.origins.append(trade.origin)
        self._traded.append(line)
        if trade.origin == "pip":
            pip = self._rows_of_trades[trade.trade_id] = line.pips[-1]
            best = min if pip.side == "buy" else max
            pip.best_price = best(trade.price, pip.best_price or trade.price)
        elif self.complex_trades and trade.trade_id <= self.complex_trades[-1].last_trade_id:
            self._rows_of_trades[trade.trade_id] = self.complex_trades[-1]
        elif trade.origin == "block":
            self._rows_of_trades[trade.trade_id] = line.blocks[-1]
        elif trade.origin == "gdo":
            self._rows_of_trades[trade.trade_id] = self._pending_gdos[
                trade.sell if is_gdo(trade.buy) else trade.buy
            ]

    def _add_complex_trade(self, trade: e.ComplexTrade) -> None:
        self.complex_trades.append(
            ComplexTradeRow(
                trade.seq, trade.at, trade.strategy, trade.qty, trade.price, trade.buy, trade.sell,
                trade.first_trade_id, trade.last_trade_id,
            )
        )  # fmt: skip

    def _place_of(self, trade_id: int) -> tuple[SeriesLine, int]:
        line = self._traded[trade_id - 1]
        return line, bisect_left(line.trade_ids, trade_id)

    def _correct(self, event: e.TradeBusted | e.TradeAdjusted) -> None:
        trade_id, row = event.trade_id, self._rows_of_trades.get(event.trade_id)
        line, position = self._place_of(trade_id)
        if isinstance(event, e.TradeBusted):
            line.busted.add(position)
        else:
            line.adjusted_from.setdefault(position, line.prices[position])
            line.prices[position] = event.price
        if row is not None:
            row.adjusted = tuple(each for each in row.adjusted if each != trade_id)
            if position in line.busted:
                row.busted += (trade_id,)
            else:
                row.adjusted += (trade_id,)

    def _add_auction(self, event: e.Event) -> None:
        match event:
            case e.PipStarted():
                pip = PipRow(
                    event.seq, event.at, event.series, event.order, event.side, event.qty,
                    event.primary, event.primary_type, event.start_price,
                )  # fmt: skip
                self.series[event.series].pips.append(pip)
                self.pips.append(pip)
            case e.PipEnded():
                pip = self.series[event.series].pips[-1]
                pip.end_seq, pip.reason, pip.levels = event.seq, event.reason, len(event.levels)
                fills = (fill for level in event.levels for fill in level.fills)
                pip.initiator_qty = sum(fill.qty for fill in fills if fill.group == "initiator")
            case e.BlockStarted():
                block = BlockRow(
                    event.seq, event.at, event.series, event.mechanism, event.order, event.side, event.qty,
                    event.price, event.contra, event.surrender_qty,
                )  # fmt: skip
                self.series[event.series].blocks.append(block)
                self.blocks.append(block)
            case e.BlockEnded():
                block = self.series[event.series].blocks[-1]
                block.end_seq, block.outcome = event.seq, event.outcome
                block.contra_qty = sum(fill.qty for fill in event.fills if fill.group == "initiator")
            case e.GdoCreated():
                gdo = self._pending_gdos[event.order] = GdoRow(
                    event.seq, event.at, event.series, event.order, event.ep, event.side, event.qty, event.price
                )
                self.series[event.series].gdos.append(gdo)
                self.gdos.append(gdo)
            case e.GdoEnded():
                gdo = self._pending_gdos.pop(event.order)
                gdo.end_seq, gdo.reason, gdo.traded = event.seq, event.reason, event.traded

    def _add_to_day(self, event: e.Event) -> None:
        match event:
            case e.MarketClosed():
                self.close = event
            case e.SeriesListed():
                option_class = self._class(event.underlying, event)
                self.series[event.series] = SeriesLine(event, option_class, self._prices.of(event.series))
            case e.PhaseChanged():
                periods = self._class(event.underlying, event).phases
                _next_period(periods, None if event.phase == "open" else event.phase, event)
            case e.LuldChanged():
                periods = self._class(event.underlying, event).luld
                _next_period(periods, None if event.state == "normal" else event.state, event)

    def _class(self, underlying: str, event: e.Event) -> ClassLine:
        if underlying not in self.classes:
            self.classes[underlying] = ClassLine()
            _next_period(self.classes[underlying].phases, "pre_opening", event)
        return self.classes[underlying]

    def _add_session(self, event: e.Event) -> None:
        rows, seq, at = self.connections, event.seq, event.at
        match event:
            case e.OrderCancelled():
                for row in self._causes(event) if event.reason == "session" else ():
                    row.cancelled += 1
            case e.SessionOrderSpared():
                for row in self._causes(event):
                    row.spared += 1
            case e.NoticeDelivered():
                rows[-1].notices_delivered += 1
            case e.Connected():
                rows.append(ConnectionRow(seq, at, "connected", event.connection, event.participant))
            case e.Disconnected():
                rows.append(
                    ConnectionRow(seq, at, "disconnected", event.connection, event.participant, event.reason)
                )
            case e.ComponentFailed():
                rows.append(ConnectionRow(seq, at, "component_failed", event.component, None, event.kind))

    def _causes(self, event: e.OrderCancelled | e.SessionOrderSpared) -> list[ConnectionRow]:
        """The rows that count the order. A component's failure comes before the connections that it takes down."""
        others = list(takewhile(lambda row: row.seq == event.seq, reversed(self.connections)))
        first = others.pop()
        if first.participant:
            return [first]
        owner = participant_of(event.order)
        part = self._parts[event.seq, owner] = self._part(first, owner)
        return [first, part, *(row for row in others if row.name == self._connections_of_orders.get(event.order))]

    def _part(self, row: ConnectionRow, participant: str) -> ConnectionRow:
        return self._parts.get((row.seq, participant)) or structs.replace(row, cancelled=0, spared=0)


_OF_AUCTIONS = (e.PipStarted, e.PipEnded, e.BlockStarted, e.BlockEnded, e.GdoCreated, e.GdoEnded)
_OF_THE_DAY = (e.MarketClosed, e.SeriesListed, e.PhaseChanged, e.LuldChanged)
_OF_SESSIONS = (
    e.OrderCancelled, e.SessionOrderSpared, e.NoticeDelivered, e.Connected, e.Disconnected, e.ComponentFailed,
)  # fmt: skip
_ADDERS: dict[type[e.Event], Callable[[Timeline, Any], None]] = {
    e.OrderAccepted: Timeline._add_order,
    e.Trade: Timeline._add_trade,
    e.ComplexTrade: Timeline._add_complex_trade,
    e.TradeBusted: Timeline._correct,
    e.TradeAdjusted: Timeline._correct,
    **dict.fromkeys(_OF_AUCTIONS, Timeline._add_auction),
    **dict.fromkeys(_OF_THE_DAY, Timeline._add_to_day),
    **dict.fromkeys(_OF_SESSIONS, Timeline._add_session),
}
# These change no list. The prices are the follower's, and the ladder is replayed.
_IGNORED = frozenset({
    e.Rejected, e.SeriesExpired, e.EnabledSet, e.SeriesOpened, e.OrderCarried, e.OrderRested, e.OrderModified,
    e.OrderConverted, e.OrderExposed, e.ExposureEnded, e.OrderRouted, e.RouteReturned, e.QuoteAccepted,
    e.QuoteShelved, e.QuoteReturned, e.QuoteWithdrawn, e.OrderHeld, e.OrderNotHeld, e.OrderReleased, e.GdoUpdated,
    e.NoticeKept, e.ProtectionSet, e.QuotesPulled, e.DayStarted, e.ParticipantSet, e.Bbo, e.AwayQuoted,
})  # fmt: skip
COVERAGE = (Coverage("events", _ADDERS, _IGNORED), Coverage("origins", DRAWN_AS))


def _next_period(periods: list[Period], kind: str | None, event: e.Event) -> None:
    if periods and periods[-1].end_seq is None:
        periods[-1].end_seq, periods[-1].end_at = event.seq, event.at
    if kind is not None:
        periods.append(Period(kind, event.seq, event.at))


# Keeps the timelines of the days in view level with the record.


_DAYS_KEPT = 4
# A request waits for this many commands to be read. Further behind than that, it answers from what there is.
_WAITED_COMMANDS = 25_000
_WAIT_S, _FIRST_LOOK_S = 10.0, 0.2


class _Day:
    def __init__(self, store: Store, day: str) -> None:
        self.store, self.day = store, day
        self.timeline, self.lock = Timeline(day), Lock()
        self.work: Future[None] | None = None

    def read_to(self, last: int) -> None:
        try:
            for page in self.store.whole_pages(self.day, self.timeline.seq + 1, last):
                with self.lock:
                    for row in page:
                        self.timeline.add((row[0], *decode_row(self.day, row)))
        except Damaged as error:
            self.timeline.damage = (
                f"{Note(str(error)).sentence()} The chart and the lists end at seq {self.timeline.seq}."
            )


class Timelines:
    def __init__(self, store: Store, background: Background) -> None:
        self._store, self._background = store, background
        self._days: OrderedDict[str, _Day] = OrderedDict()
        self._lock = Lock()

    @contextmanager
    def of(self, day: str) -> Iterator[Timeline]:
        """The day's timeline, as far as it has been read. It holds still inside the block."""
        last = self._store.head(day).seq
        with self._lock:
            kept = self._days[day] = self._days.get(day) or _Day(self._store, day)
            self._days.move_to_end(day)
            if len(self._days) > _DAYS_KEPT:
                self._days.popitem(last=False)
            behind = 0 if kept.timeline.damage else last - kept.timeline.seq
            if behind > 0 and (kept.work is None or kept.work.done()):
                kept.work = self._background.submit(Rank.TIMELINE, lambda: kept.read_to(last))
            work = kept.work
        wait_s = _WAIT_S if behind <= _WAITED_COMMANDS else _FIRST_LOOK_S if behind == last else 0
        if behind > 0 and work is not None and self._background.finishes(work, wait_s):
            work.result()
        with kept.lock:
            yield kept.timeline
