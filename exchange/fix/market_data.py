"""Books and trades for the sessions that ask for them (V), as snapshots (W) and changes (X). None names anybody.

A command only marks its series. `flush` then compares each marked book with what a subscriber was last shown, so a
price that comes and goes within one commit costs nothing. Nothing here is stored, or sent again after a gap.
"""

from collections.abc import Callable
from typing import Any, Final

from events.fix.message import Fields, Message, join
from events.fix.scopes import read_scope
from events.fix.values import Refusal, series_fields
from events.vocabulary import events as e
from events.vocabulary.values import MILLISECOND_NS
from exchange.core.state import State
from exchange.fix.depth import Depth, depth_of, nbbo_of
from exchange.fix.entry import Instruments
from exchange.fix.order_status import price_text
from exchange.fix.session_layer import Link

# Of one session to one series. Each is work at every change.
MOST_SUBSCRIPTIONS: Final = 4
_MOST_ENTRIES: Final = 100
_INSTRUMENT_TAGS: Final = frozenset(("55", "48", "107", "167", "200", "205", "201", "202", "231", "207"))
_BID, _OFFER, _TRADE = "0", "1", "2"
_NEW, _CHANGE, _DELETE = "0", "1", "2"
_CONSOLIDATED_BEST: Final = "276=D\x01"
_REJECT_CODES: Final = {
    "duplicate_id": 1, "too_many_subscriptions": 2, "unknown_request": 4, "invalid_depth": 5,
    "aggregated_only": 7, "invalid_entry_type": 8,
}  # fmt: skip
# MDUpdateAction, and the trade's id, price, size and time.
_TradeNews = tuple[str, int, int, int, int]


class _Watch:
    """One request's interest in one series."""

    def __init__(self, link: Link, fields: Fields, types: set[str], series: str, is_national: bool) -> None:
        self.link, self.series, self.types, self.is_national = link, series, types, is_national
        self.head = join((262, fields["262"]))
        self.prices = int(fields["264"]) or None
        self.wants_snapshots = int(fields.get("265", "1")) == 0
        self.shown: Depth = ({}, {})


def named_series(instruments: Instruments, fields: Fields) -> list[str]:
    """One series, or all those of a class or a root. Raises Refusal if there are none."""
    found = instruments.check_scope(fields, read_scope(fields, "series"))
    if not found:
        raise Refusal("unknown_series")
    return found


def instrument_fields(series: str) -> str:
    """Symbol is the OSI symbol, so that it alone tells a series here and in a change."""
    return f"55={series}\x01" + series_fields(series).partition("\x01")[2]


class MarketData:
    def __init__(
        self,
        state: Callable[[], State],
        timestamp: Callable[[int], str],
        instruments: Instruments,
        find_trade: Callable[[int], list[Any]],
    ) -> None:
        self._state, self._timestamp, self._instruments = state, timestamp, instruments
        self._find_trade = find_trade
        # By connection and MDReqID, and by series.
        self._requests: dict[str, dict[str, list[_Watch]]] = {}
        self.watches: dict[str, list[_Watch]] = {}
        self._marked: dict[str, list[_TradeNews]] = {}
        # Entries come many to a millisecond, so the last MDEntryTime is kept.
        self._time_ms, self._time = -1, ""

    def take(self, link: Link, message: Message) -> None:
        request_id, kind = message.fields["262"], message.fields["263"]
        own = self._requests.setdefault(link.session.name, {})
        self.flush()
        # It may be of another day, with another offset from UTC.
        self._time_ms = -1
        try:
            if kind == "2":
                if request_id not in own:
                    raise Refusal("unknown_request")
                self._stop(own.pop(request_id))
                return
            if request_id in own:
                raise Refusal("duplicate_id")
            watches = self._watches_of(link, message)
            if kind == "1":
                self._start(watches)
                own[request_id] = watches
        except Refusal as refusal:
            code = _REJECT_CODES.get(refusal.reason, 0)
            link.send("Y", join((262, request_id), (281, code), (58, refusal.reason)), keep=False)
            return
        for watch in watches:
            last = self._state().series[watch.series].last_trade
            watch.shown = self._look(watch)
            self._send_snapshot(
                watch, [f"269=2\x01270={price_text(last)}\x01"] if last and _TRADE in watch.types else []
            )
            link.weight += (len(watch.shown[0]) + len(watch.shown[1])) // _MOST_ENTRIES

    def _watches_of(self, link: Link, message: Message) -> list[_Watch]:
        fields, types = message.fields, {each["269"] for each in message.group(("269",))}
        if not types or not types <= {_BID, _OFFER, _TRADE}:
            raise Refusal("invalid_entry_type")
        if int(fields["264"]) < 0:
            raise Refusal("invalid_depth")
        if fields.get("266") == "N":
            raise Refusal("aggregated_only")
        wanted: dict[tuple[str, bool], None] = {}
        for entry in message.group(_INSTRUMENT_TAGS) or [{}]:
            for series in named_series(self._instruments, entry):
                wanted[series, entry.get("207") == "NBBO"] = None
                link.weight += 1
        # Only this exchange's trades are known, so they go with its own book.
        return [
            _Watch(link, fields, types - {_TRADE} if is_national else types, series, is_national)
            for series, is_national in wanted
        ]

    def _start(self, watches: list[_Watch]) -> None:
        for watch in watches:
            held = [each for each in self.watches.get(watch.series, []) if each.link is watch.link]
            if len(held) >= MOST_SUBSCRIPTIONS:
                raise Refusal("too_many_subscriptions")
        for watch in watches:
            self.watches.setdefault(watch.series, []).append(watch)

    def _stop(self, watches: list[_Watch]) -> None:
        for watch in watches:
            self.watches[watch.series].remove(watch)
            if not self.watches[watch.series]:
                del self.watches[watch.series]

    def forget(self, connection: str) -> None:
        for watches in self._requests.pop(connection, {}).values():
            self._stop(watches)

    def follow(self, events: list[e.Event]) -> None:
        marked, watches = self._marked, self.watches
        for event in events:
            if type(event) is e.Trade:
                self._note_trade(event.series, (_NEW, event.trade_id, event.price, event.qty, event.at))
            # No book changes without an event that names its series.
            elif (named := getattr(event, "series", None)) is not None:
                if named not in marked and named in watches:
                    marked[named] = []
            elif isinstance(event, (e.TradeBusted, e.TradeAdjusted)):
                series, qty, price = self._find_trade(event.trade_id)[:3]
                action = _DELETE if type(event) is e.TradeBusted else _CHANGE
                self._note_trade(series, (action, event.trade_id, price, qty, event.at))

    def _note_trade(self, series: str, news: _TradeNews) -> None:
        if series in self.watches:
            self._marked.setdefault(series, []).append(news)

    def flush(self) -> None:
        if not self._marked:
            return
        marked, self._marked = self._marked, {}
        for series, trades in marked.items():
            for watch in self.watches.get(series, []):
                self._update(watch, trades if _TRADE in watch.types else [])

    def _update(self, watch: _Watch, trades: list[_TradeNews]) -> None:
        before, watch.shown = watch.shown, self._look(watch)
        if not trades and watch.shown == before:
            return
        if watch.wants_snapshots:
            new = [self._terms(price, qty, at) for action, _, price, qty, at in trades if action == _NEW]
            self._send_snapshot(watch, [f"269=2\x01{terms}" for terms in new])
            return
        symbol = f"55={watch.series}\x01"
        entries = [
            f"279={action}\x01269=2\x01278={trade_id}\x01{symbol}{self._terms(price, qty, at)}"
            for action, trade_id, price, qty, at in trades
        ]
        for kind, old, now in zip((_BID, _OFFER), before, watch.shown, strict=True):
            changes = [(_DELETE, price, 0) for price in old if price not in now]
            changes += [
                (_CHANGE if price in old else _NEW, price, qty)
                for price, qty in now.items()
                if qty != old.get(price)
            ]
            for action, price, qty in changes:
                entries.append(f"279={action}\x01269={kind}\x01{symbol}{self._level(watch, price, qty)}")
        for first in range(0, len(entries), _MOST_ENTRIES):
            some = entries[first : first + _MOST_ENTRIES]
            watch.link.send("X", f"{watch.head}268={len(some)}\x01{''.join(some)}", keep=False)

    def _send_snapshot(self, watch: _Watch, trades: list[str]) -> None:
        entries = [
            f"269={kind}\x01{self._level(watch, price, qty)}"
            for kind, side in zip((_BID, _OFFER), watch.shown, strict=True)
            for price, qty in side.items()
        ] + trades
        body = f"{watch.head}{instrument_fields(watch.series)}268={len(entries)}\x01{''.join(entries)}"
        watch.link.send("W", body, keep=False)

    def _look(self, watch: _Watch) -> Depth:
        series = self._state().series[watch.series]
        bids, asks = nbbo_of(series) if watch.is_national else depth_of(series, watch.prices)
        return bids if _BID in watch.types else {}, asks if _OFFER in watch.types else {}

    def _level(self, watch: _Watch, price: int, qty: int) -> str:
        return self._terms(price, qty, self._state().now) + (_CONSOLIDATED_BEST if watch.is_national else "")

    def _terms(self, price: int, qty: int, at: int) -> str:
        if at // MILLISECOND_NS != self._time_ms:
            self._time_ms, self._time = at // MILLISECOND_NS, self._timestamp(at).partition("-")[2]
        return f"270={price_text(price)}\x01271={qty}\x01273={self._time}\x01"
