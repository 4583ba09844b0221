"""The public market data stream, as server-sent events. A field is public only if it is listed here."""

import asyncio
import logging
from collections.abc import AsyncIterator

from msgspec import json

from events.vocabulary import events as e
from events.vocabulary.coverage import Coverage
from events.vocabulary.text import to_dict
from events.vocabulary.values import format_price, format_time
from exchange.core.state import State
from exchange.fix.depth import Depth, depth_of, nbbo_of

log = logging.getLogger("boxreplay")
_PUBLIC: dict[type[e.Event], tuple[str, ...]] = {
    e.DayStarted: ("date",),
    e.PhaseChanged: ("underlying", "phase"),
    e.LuldChanged: ("underlying", "state"),
    e.MarketClosed: (),
    e.Bbo: ("series", "bid", "bid_qty", "ask", "ask_qty"),
    e.Trade: ("series", "price", "qty", "trade_id"),
    e.PipStarted: ("series", "side", "qty", "start_price", "until"),
    e.PipEnded: ("series",),
    e.OrderExposed: ("series", "side", "qty", "price", "until"),
    e.ExposureEnded: ("series", "qty"),
    e.BlockStarted: ("series", "side", "qty", "price", "mechanism", "until"),
    e.BlockEnded: ("series",),
    e.ComplexTrade: ("strategy", "price", "qty", "first_trade_id", "last_trade_id"),
    e.TradeBusted: ("trade_id",),
    e.TradeAdjusted: ("trade_id", "price"),
}
# Responses and Improvement Orders are among the accepted orders, and so are never broadcast (B3).
_PRIVATE = frozenset({
    e.Rejected, e.SeriesListed, e.SeriesExpired, e.ParticipantSet, e.EnabledSet, e.Connected, e.Disconnected,
    e.ComponentFailed, e.SeriesOpened, e.AwayQuoted, e.OrderAccepted, e.OrderCarried, e.OrderRested,
    e.OrderModified, e.OrderConverted, e.OrderCancelled, e.OrderRouted, e.RouteReturned, e.QuoteAccepted,
    e.QuoteShelved, e.QuoteReturned, e.QuoteWithdrawn, e.OrderHeld, e.OrderNotHeld, e.OrderReleased,
    e.GdoCreated, e.GdoUpdated, e.GdoEnded, e.SessionOrderSpared, e.NoticeKept, e.NoticeDelivered,
    e.ProtectionSet, e.QuotesPulled,
})  # fmt: skip
_PUBLIC_ORIGINS = frozenset({"book", "opening", "exposure", "pip", "gdo", "block", "legs", "complex"})
COVERAGE = (Coverage("events", _PUBLIC, _PRIVATE), Coverage("origins", _PUBLIC_ORIGINS))
_KEEP_ALIVE_S = 10
# Under load a write for each commit and each subscriber would cost more than the trading does.
_GATHER_S = 0.02
DEPTH_PRICES = 20
# By the type of its event and its series: a time, and the book or the NBBO as it then stood.
Books = dict[tuple[str, str], tuple[int, Depth]]


def _encode(events: list[e.Event]) -> bytes:
    lines = []
    for event in events:
        fields = to_dict(event)
        lines.append(
            b"data: %b\n\n" % json.encode({key: fields[key] for key in ("type", "at", *_PUBLIC[type(event)])})
        )
    return b"".join(lines)


def _encode_books(books: Books) -> bytes:
    lines = []
    for (kind, series), (at, sides) in books.items():
        fields: dict[str, object] = {"type": kind, "at": format_time(at), "series": series}
        for name, side in zip(("bid", "ask"), sides, strict=True):
            levels = [(format_price(price), qty) for price, qty in side.items()]
            if kind == "depth":
                fields[f"{name}s"] = levels
            else:
                fields[name], fields[f"{name}_qty"] = levels[0] if levels else (None, 0)
        lines.append(b"data: %b\n\n" % json.encode(fields))
    return b"".join(lines)


class _Subscriber:
    def __init__(self, snapshot: bytes, wants_depth: bool) -> None:
        self.unsent, self.wants_depth = bytearray(snapshot), wants_depth
        self.ready = asyncio.Event()
        self.ready.set()


class MarketStream:
    def __init__(self, unread_bytes: int) -> None:
        self._unread_bytes = unread_bytes
        self.subscribers: set[_Subscriber] = set()
        # The latest committed event about each class and each series, for those who join later.
        self._latest: dict[tuple[type[e.Event], str], e.Event] = {}
        # The same of the books, but only while somebody wants them.
        self._books: Books = {}

    def restate(self, state: State) -> None:
        standing: list[e.Event] = [e.DayStarted(0, state.now, "", state.date, state.rules)] if state.seq else []
        for name, each in state.classes.items():
            standing.append(e.PhaseChanged(0, state.now, "", name, each.phase))
            standing.append(e.LuldChanged(0, state.now, "", name, each.luld, each.luld))
        standing += [e.Bbo(0, state.now, "", name, *each.published) for name, each in state.series.items()]
        self._latest, self._books = {}, {}
        self.publish(standing)

    def publish(self, events: list[e.Event]) -> None:
        public = [event for event in events if type(event) not in _PRIVATE]
        for event in public:
            if type(event) is e.Bbo:
                self._latest[e.Bbo, event.series] = event
            elif type(event) not in _PUBLIC or (type(event) is e.Trade and event.origin not in _PUBLIC_ORIGINS):
                # To show it might give somebody away, and to leave it out would be a silent gap.
                log.error("the market stream ends, since it does not know this %s", type(event).__name__)
                self.end_streams()
            elif type(event) is e.PhaseChanged or type(event) is e.LuldChanged:
                self._latest[type(event), event.underlying] = event
            elif type(event) is e.DayStarted:
                self._latest, self._books = {(e.DayStarted, ""): event}, {}
        if public and self.subscribers:
            self._send(_encode(public), list(self.subscribers))

    def look(self, state: State, events: list[e.Event]) -> Books:
        """The books that these events may have changed. After their commit, the state may have gone on."""
        if not any(each.wants_depth for each in self.subscribers):
            self._books = {}
            return {}
        named = dict.fromkeys(getattr(event, "series", "") for event in events) if self._books else state.series
        books: Books = {}
        for series in filter(None, map(state.series.get, named)):
            books["depth", series.symbol] = state.now, depth_of(series, DEPTH_PRICES)
            books["nbbo", series.symbol] = state.now, nbbo_of(series)
        return books

    def publish_books(self, books: Books) -> None:
        changed = {
            key: book for key, book in books.items() if key not in self._books or self._books[key][1] != book[1]
        }
        if changed:
            self._books |= changed
            self._send(_encode_books(changed), [each for each in self.subscribers if each.wants_depth])

    def _send(self, encoded: bytes, subscribers: list[_Subscriber]) -> None:
        for subscriber in subscribers:
            if len(subscriber.unsent) > self._unread_bytes:
                self.subscribers.remove(subscriber)
            else:
                subscriber.unsent += encoded
            subscriber.ready.set()

    def end_streams(self) -> None:
        while self.subscribers:
            self.subscribers.pop().ready.set()

    async def subscribe(self, *, depth: bool = False) -> AsyncIterator[bytes]:
        """The market as it stands, then each change. It ends, and never skips, if the reader falls behind."""
        snapshot = _encode(list(self._latest.values())) + _encode_books(self._books if depth else {})
        subscriber = _Subscriber(snapshot, depth)
        self.subscribers.add(subscriber)
        try:
            while subscriber in self.subscribers:
                timer = asyncio.get_running_loop().call_later(_KEEP_ALIVE_S, subscriber.ready.set)
                await subscriber.ready.wait()
                timer.cancel()
                subscriber.ready.clear()
                unsent, subscriber.unsent = subscriber.unsent, bytearray()
                yield bytes(unsent) or b":\n\n"
                await asyncio.sleep(_GATHER_S)
            yield bytes(subscriber.unsent)
        finally:
            self.subscribers.discard(subscriber)
