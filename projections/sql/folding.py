"""Folds rows of the record into a ledger: which handler takes which event."""

from collections.abc import Callable, Iterator
from typing import Any, Final

from msgspec import DecodeError, Raw, json

from events.errors import Damaged, StoreError
from events.record.chain import Row
from events.vocabulary import events as e
from events.vocabulary.coverage import Coverage
from events.vocabulary.stored import decode_events
from events.vocabulary.text import type_name
from events.vocabulary.values import SECOND_NS, format_time
from projections.sql.folds import auctions, directed, market, orders, quotes, sessions, trades
from projections.sql.folds.context import Context
from projections.sql.ledger import Ledger
from projections.sql.tables import REVISION, PositionRow

HANDLERS: Final[dict[type[e.Event], Callable[[Context, Any], None]]] = {
    e.Rejected: orders.rejected,
    e.DayStarted: market.day_started,
    e.SeriesListed: market.listed,
    e.ParticipantSet: quotes.appointed,
    e.Connected: sessions.connected,
    e.Disconnected: sessions.disconnected,
    e.PhaseChanged: market.phase_changed,
    e.MarketClosed: market.market_closed,
    e.AwayQuoted: market.away_quoted,
    e.LuldChanged: market.luld_changed,
    e.OrderAccepted: orders.accepted,
    e.OrderCarried: orders.carried,
    e.OrderRested: orders.rested,
    e.OrderModified: orders.modified,
    e.OrderConverted: orders.converted,
    e.OrderCancelled: orders.cancelled,
    e.OrderExposed: orders.exposed,
    e.ExposureEnded: orders.exposure_ended,
    e.OrderRouted: orders.routed,
    e.RouteReturned: orders.route_returned,
    e.Trade: trades.traded,
    e.Bbo: market.book_changed,
    e.QuoteAccepted: quotes.accepted,
    e.QuoteShelved: directed.shelving,
    e.QuoteReturned: directed.shelving,
    e.QuoteWithdrawn: quotes.withdrawn,
    e.OrderHeld: directed.received,
    e.OrderNotHeld: directed.received,
    e.OrderReleased: directed.released,
    e.GdoCreated: directed.gdo_created,
    e.GdoUpdated: directed.gdo_updated,
    e.GdoEnded: directed.gdo_ended,
    e.PipStarted: auctions.pip_started,
    e.PipEnded: auctions.pip_ended,
    e.SessionOrderSpared: sessions.spared,
    e.NoticeKept: sessions.notice_kept,
    e.NoticeDelivered: sessions.notice_delivered,
    e.BlockStarted: auctions.block_started,
    e.BlockEnded: auctions.block_ended,
    e.ComplexTrade: trades.complex_traded,
    e.ProtectionSet: quotes.protection_set,
    e.QuotesPulled: quotes.pulled,
    e.TradeBusted: trades.corrected,
    e.TradeAdjusted: trades.corrected,
}
# They tell the tables nothing that another event does not.
IGNORED = (e.SeriesExpired, e.EnabledSet, e.ComponentFailed, e.SeriesOpened)
COVERAGE = (Coverage("events", HANDLERS, IGNORED), Coverage("origins", trades.ORIGINS))

# The most events of one command that a batch takes, however large it may be otherwise.
MOST_OF_A_COMMAND: Final = 40_000
# A batch keeps each order that it touches, at about a kilobyte, so this bounds its memory on a deep book.
MOST_ORDERS = 70_000
# The events of a command that has more bytes of them than this are decoded a page at a time.
HUGE_BYTES = 1_000_000
PAGE_EVENTS = 2000
_split: Final[Callable[[bytes], list[Raw]]] = json.Decoder(list[Raw]).decode


class _Paged:
    """A huge command's events, for reading in order. Decoded all at once, they would outweigh a batch."""

    def __init__(self, stored: bytes) -> None:
        self._stored = _split(stored)
        self._first = 0
        self._page: list[e.Event] = []

    def __len__(self) -> int:
        return len(self._stored)

    def __getitem__(self, number: int) -> e.Event:
        if number - self._first >= len(self._page):
            self._first = number
            self._page = decode_events(
                b"[" + b",".join(map(bytes, self._stored[number : number + PAGE_EVENTS])) + b"]"
            )
        return self._page[number - self._first]


class Folding:
    """Goes through a day's `whole_rows` from a position on, a batch at a time."""

    def __init__(self, ledger: Ledger, rows: Iterator[Row], start: PositionRow) -> None:
        self._context, self._rows = Context(ledger), rows
        self._seq, self._at, self._hash = start.seq, start.at_ns, start.hash.encode()
        # A command that a batch ended in, with its events, and how many of those are done.
        self._unfinished: Row | None = None
        self._events: list[e.Event] | _Paged = []
        self._done = start.event_no
        self._context.rephased = start.event_no > 0
        self._now, self._second, self._clock = -1, -SECOND_NS, ""

    def fold(self, last_seq: int, most_events: int) -> PositionRow:
        """Goes on to `last_seq`, but stops after about `most_events`: within a command, if that is huge."""
        day, room, least = self._context.ledger.day, most_events, max(1, most_events // 4)
        register = self._context.ledger.orders
        while self._seq < last_seq and room > 0 and register.touched() < MOST_ORDERS:
            seq, row = self._seq + 1, self._unfinished or next(self._rows)
            try:
                room -= self._fold_command(row, min(MOST_OF_A_COMMAND, max(room, least)))
                if self._unfinished is not None:
                    break
            except (DecodeError, ValueError, RecursionError) as error:
                raise Damaged(day, error, seq) from None
            except LookupError as error:
                raise Damaged(day, f"an event needs {error}, which nothing before it gave", seq) from None
        if self._at < 0 or (self._seq and not self._hash.isalnum()):
            raise Damaged(day, "its time or hash is of the wrong form", self._seq)
        return PositionRow(self._seq, format_time(self._at), self._at, self._hash.decode(), REVISION, self._done)

    def _fold_command(self, row: Row, most_events: int) -> int:
        """Returns how many events it took."""
        c, first = self._context, self._done
        events = self._events
        if self._unfinished is None:
            events = decode_events(row[3]) if len(row[3]) <= HUGE_BYTES else _Paged(row[3])
        c.command, number = row[2], first
        while number < len(events):
            if number - first >= most_events and not c.awaits_trades():
                self._unfinished, self._events, self._done = row, events, number
                return number - first
            event = events[number]
            c.event_no = number = number + 1
            if (now := event.at) != self._now:
                self._set_clock(now)
            handler = HANDLERS.get(type(event))
            if handler is not None:
                handler(c, event)
            elif type(event) not in IGNORED:
                raise StoreError(f"the projections do not know the event {type_name(event)}, at seq {row[0]}")
        if c.rephased:
            market.show_rephased(c, row[0])
        self._seq, self._at, self._hash = row[0], row[1], row[4]
        if first:
            self._unfinished, self._events, self._done = None, [], 0
        return number - first

    def _set_clock(self, now: int) -> None:
        # Formatting a time costs as much as handling its event, so the second is kept.
        if not 0 <= now - self._second < SECOND_NS:
            self._second, self._clock = now - now % SECOND_NS, format_time(now)[:-9]
        self._now, self._context.at = now, self._clock + str(now - self._second).zfill(9)
