"""A seq whose reported events are not the ones due: where they part, and what else a diagnosis needs to know."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from events.vocabulary import commands as c
from events.vocabulary.refs import participant_of
from projections.audit.book import Order
from projections.audit.fixed_events import (
    Bbo,
    Cancelled,
    ComplexTrade,
    FixedEvent,
    GdoCreated,
    OrderEvent,
    QuotesPulled,
    Rejected,
    Trade,
    orders_in,
)
from projections.audit.model import ReferenceModel
from projections.audit.rejections.reasons import Refusal


class Incident:
    """`model` stands as the rules leave it after the command."""

    def __init__(
        self, model: ReferenceModel, command: c.Command, refusal: Refusal | None, reported: Sequence[FixedEvent]
    ) -> None:
        self.model, self.command, self.refusal = model, command, refusal
        self.basis = dict(zip(model.due, model.bases, strict=True))
        # For each Agency Order whose auction ended in this seq, why it ended as it did.
        agency = {order.ref for order in model.departed if order.kind == "agency"}
        self.block_endings = {
            ref: basis for event, basis in self.basis.items() for ref in agency.intersection(orders_in(event))
        }
        self._departed = {order.ref: order for order in model.departed if order.kind != "quote"}
        self._old_quotes = {(o.ref, o.series.symbol, o.sign): o for o in model.departed if o.kind == "quote"}
        self._due_spent, self._spent = _spent(model.due), _spent(reported)

    def order(self, ref: str) -> Order | None:
        """An order that was live at some point in this seq."""
        return self.model.orders.get(ref) or self._departed.get(ref)

    def party(self, ref: str, symbol: str, sign: int) -> Order | None:
        """Like `order`, but it finds quote sides too."""
        if ":" in ref or symbol not in self.model.series or not ref.endswith("#quote"):
            return self.order(ref)
        quotes = self.model.series[symbol].side(sign).quotes
        return quotes.get(participant_of(ref)) or self._old_quotes.get((ref, symbol, sign))

    def had(self, order: Order) -> int:
        """How much of an order there was to trade or cancel in this seq."""
        return order.leaves + self._due_spent[order.ref]

    def spent(self, order: Order) -> int:
        """How much of it was reported as traded or cancelled in this seq."""
        return self._spent[order.ref]

    def series_of(self, event: FixedEvent) -> list[str]:
        """The series that an event bears on. Where there is none, the one name is empty."""
        if isinstance(event, Trade | Bbo):
            return [event.series]
        if isinstance(event, ComplexTrade):
            return _symbols(event.strategy)
        if isinstance(event, QuotesPulled):
            option_class = self.model.classes.get(event.underlying)
            return [series.symbol for series in option_class.series] if option_class else [""]
        if order := next(filter(None, map(self.order, orders_in(event) or self.command_orders())), None):
            return [series.symbol for series in order.homes()]
        if isinstance(self.command, c.ComplexOrder):
            return _symbols(self.command.legs)
        return [getattr(self.command, "series", None) or ""]

    def command_orders(self) -> tuple[str, ...]:
        """The orders that the command names."""
        command = self.command
        refs = [getattr(command, "order", "")]
        connection = self.model.connections.get(getattr(command, "connection", ""))
        if sender := connection.firm.name if connection else getattr(command, "participant", ""):
            ids = (getattr(command, name, "") for name in ("order_id", "primary_id", "contra_id"))
            refs += [f"{sender}:{each}" for each in ids if each]
            refs += [f"{sender}#quote"] * isinstance(command, c.Quote)
        return tuple(filter(None, refs))


def _symbols(legs: str) -> list[str]:
    return [leg.partition(":")[0] for leg in legs.split(" ")]


def _spent(events: Sequence[FixedEvent]) -> Counter[str]:
    spent: Counter[str] = Counter()
    for event in events:
        if isinstance(event, Trade | Cancelled):
            for ref in orders_in(event):
                spent[ref] += event.qty
    return spent


class Difference(NamedTuple):
    """An event that was due, one that was reported, or the one in place of the other."""

    due: FixedEvent | None
    reported: FixedEvent | None
    # Each is right in itself, but `reported` came where `due` should have.
    out_of_turn: bool = False

    @property
    def events(self) -> list[FixedEvent]:
        return [event for event in (self.due, self.reported) if event is not None]

    @property
    def orders(self) -> list[str]:
        return list(dict.fromkeys(ref for event in reversed(self.events) for ref in orders_in(event)))


_CAUSES_FIRST = {Rejected: 0, GdoCreated: 1, Trade: 2, ComplexTrade: 3, Bbo: 5}


def differences(due: Sequence[FixedEvent], reported: Sequence[FixedEvent]) -> list[Difference]:
    """The likeliest cause comes first. Only trades, and one series' bbo events, must keep their order."""
    missing, extra = _beyond(due, reported), _beyond(reported, due)
    found = list(_paired(missing, extra))
    for kind in (Trade, Bbo):
        if not any(isinstance(event, kind) for event in (*missing, *extra)):
            turns = zip(_in_turn(due, kind), _in_turn(reported, kind), strict=True)
            found += [Difference(*pair, out_of_turn=True) for pair in turns if pair[0] != pair[1]][:1]
    return sorted(found, key=_urgency)


def _urgency(difference: Difference) -> tuple[int, int, bool]:
    events = difference.events
    return min(event.at for event in events), _CAUSES_FIRST.get(type(events[0]), 4), difference.due is None


def _in_turn(events: Sequence[FixedEvent], kind: type[FixedEvent]) -> list[FixedEvent]:
    chosen = [event for event in events if isinstance(event, kind)]
    return sorted(chosen, key=lambda event: event.series if isinstance(event, Bbo) else "")


def _beyond(events: Sequence[FixedEvent], others: Sequence[FixedEvent]) -> list[FixedEvent]:
    unmatched, rest = Counter(others), []
    for event in events:
        if unmatched[event]:
            unmatched[event] -= 1
        else:
            rest.append(event)
    return rest


def _paired(missing: list[FixedEvent], extra: list[FixedEvent]) -> Iterator[Difference]:
    """Each missing event with the first stray one of its type that is about the same thing."""
    strays: defaultdict[Hashable, deque[int]] = defaultdict(deque)
    for number, event in enumerate(extra):
        for subject in _subjects(event):
            strays[subject].append(number)
    left = dict(enumerate(extra))
    for event in missing:
        queues = [strays[subject] for subject in _subjects(event)]
        for queue in queues:
            while queue and queue[0] not in left:
                queue.popleft()
        first = min((queue[0] for queue in queues if queue), default=None)
        yield Difference(event, None if first is None else left.pop(first))
    yield from (Difference(None, event) for event in left.values())


def _subjects(event: FixedEvent) -> list[Hashable]:
    if isinstance(event, Trade):
        return [(Trade, event.buy), (Trade, event.sell)]
    if isinstance(event, ComplexTrade):
        return [(ComplexTrade, ref) for ref in orders_in(event)]
    if isinstance(event, QuotesPulled):
        return [(QuotesPulled, event.participant)]
    if isinstance(event, OrderEvent):
        return [(type(event), event.order)]
    return [(Bbo, event.series) if isinstance(event, Bbo) else type(event)]
