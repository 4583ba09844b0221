"""Keeps one fault from being reported again as everything that follows from it.

After a wrong event there are two possibilities. The exchange did right and reported it wrongly, and then the rest
of the day agrees with the rules. Or it did as it said, and later events about the same orders differ too. So the
audit keeps the book that the rules give, and notes how far the reports have drifted from it. When a later event
differs about an order in dispute, that is no new finding, and the book is brought into line with the reports.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

from events.vocabulary import commands as c
from projections.audit.book import BUY, SELL, ComplexOrder, Order
from projections.audit.diagnosis.incident import Difference, Incident
from projections.audit.fixed_events import (
    Bbo,
    Cancelled,
    ComplexTrade,
    FixedEvent,
    QuotesPulled,
    Rejected,
    Trade,
    orders_in,
)
from projections.audit.model import ReferenceModel

# A series, and an order, a quote or the auction in it. An order's reference is enough alone, so its series is "".
_Subject = tuple[str, str]
_AUCTION = "#auction"


class Disputes:
    def __init__(self) -> None:
        self.any_open = False
        self._subjects: set[_Subject] = set()
        # Series whose last reported bbo was not the one due.
        self._adrift: set[str] = set()
        # Series whose book has proved to differ, and has not been seen to agree since.
        self._parted: set[str] = set()
        # Orders in dispute, which the reports may name after the rules have done with them.
        self._orders: dict[str, Order] = {}
        self._prices: set[tuple[str, int | None]] = set()
        # By series: how much more is left of an order by the reports than by the rules.
        self._drift: defaultdict[str, Counter[Order]] = defaultdict(Counter)

    def explains(self, incident: Incident, difference: Difference) -> bool:
        bbos = [event for event in difference.events if isinstance(event, Bbo)]
        if not bbos:
            parted = not self._parted.isdisjoint(incident.series_of(difference.events[0]))
            return parted or not self._subjects.isdisjoint(_subjects(incident, difference))
        prices = {(bbo.series, price) for bbo in bbos for price in (bbo.bid, bbo.ask) if price is not None}
        return bbos[0].series in self._adrift or not self._prices.isdisjoint(prices)

    def add(self, incident: Incident, difference: Difference) -> None:
        self.any_open = True
        self._subjects.update(_subjects(incident, difference))
        for event, change in ((difference.due, 1), (difference.reported, -1)):
            if isinstance(event, Bbo):
                self._adrift.add(event.series)
                if event is difference.due:
                    self._prices.update((event.series, price) for price in (event.bid, event.ask))
            elif event is not None:
                self._add_orders(incident, event, 0 if difference.out_of_turn else change)

    def _add_orders(self, incident: Incident, event: FixedEvent, change: int) -> None:
        series = incident.series_of(event)[0]
        self._prices.update((series, getattr(incident.command, name, None)) for name in ("price", "bid", "ask"))
        gone = [self._orders[ref] for ref in orders_in(event) if ref in self._orders]
        for order in dict.fromkeys([*_orders(incident, event), *gone]):
            if order.kind != "quote":
                self._orders[order.ref] = order
            self._prices.add((series, order.limit))
            # A complex order is counted in units, and its legs' trades are in contracts.
            counted = ComplexTrade if isinstance(order, ComplexOrder) else Trade
            if isinstance(event, Trade | ComplexTrade | Cancelled) and type(event) in (counted, Cancelled):
                self._drift[order.series.symbol][order] += change * event.qty

    def note_agreement(self, model: ReferenceModel, command: c.Command) -> None:
        """A fresh quote, auction or bbo that agrees with the rules puts the old one out of dispute."""
        if any(isinstance(event, Rejected) for event in model.due):
            return
        self._adrift.difference_update(event.series for event in model.due if isinstance(event, Bbo))
        self._parted &= self._adrift
        if isinstance(command, c.Quote):
            self._subjects.discard((command.series, f"{model.sender(command.connection)}#quote"))
        elif isinstance(command, c.StartPip | c.StartBlock):
            self._subjects.discard((command.series, _AUCTION))

    def follow_reports(self, model: ReferenceModel, symbol: str) -> None:
        for order, more in self._drift.pop(symbol, Counter()).items():
            if order.status in ("resting", "waiting", "exposed", "held"):
                model.resize(order, order.leaves + more)
            elif order.status == "gone" and more > 0 and not model.closed:
                _revive(model, order, more)
        if symbol in self._adrift:
            self._parted.add(symbol)
        if series := model.series.get(symbol):
            series.published = series.top()


def _revive(model: ReferenceModel, order: Order, leaves: int) -> None:
    """An order that once rested in a series' book returns to its place. Any other stays gone, and in dispute."""
    side = order.series.side(order.sign)
    if not order.rested or order.limit != order.price:
        return
    if order.kind == "quote":
        if order.owner in side.quotes or order.owner in side.gdos:
            return
        side.quotes[order.owner] = order
    elif order.ref in model.orders:
        return
    else:
        model.admit(order)
    order.leaves = leaves
    model.place(order, "resting", keep_time=True)


def _orders(incident: Incident, event: FixedEvent) -> Iterator[Order]:
    if isinstance(event, Trade):
        parties = [incident.party(event.buy, event.series, BUY), incident.party(event.sell, event.series, SELL)]
    else:
        refs = incident.command_orders() if isinstance(event, Rejected) else orders_in(event)
        parties = [incident.order(ref) for ref in refs]
    return filter(None, parties)


def _subjects(incident: Incident, difference: Difference) -> Iterator[_Subject]:
    event = difference.events[0]
    reached = incident.series_of(event)
    if isinstance(event, QuotesPulled):
        yield from ((series, f"{event.participant}#quote") for series in reached)
    for ref in incident.command_orders() if isinstance(event, Rejected) else difference.orders:
        if ":" in ref:
            yield "", ref
        elif ref.endswith("#quote"):
            yield reached[0], ref
    if _is_about_an_auction(incident, difference):
        yield reached[0], _AUCTION


def _is_about_an_auction(incident: Incident, difference: Difference) -> bool:
    if isinstance(difference.events[0], Rejected):
        return isinstance(incident.command, c.StartPip | c.PipDirected | c.StartBlock | c.ImprovementOrder)
    return any(
        (isinstance(event, Trade) and event in incident.basis and incident.basis[event].timing)
        or any(order.status == "in_auction" for order in _orders(incident, event))
        for event in difference.events
    )
