"""Which of a day's commands touch a series, an order or a participant, or are of a type."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache

from events.errors import InputError
from events.record.store import Store, decode_row
from events.suggestions import nearest, no_match
from events.vocabulary.commands import COMMAND_TYPES, Command
from events.vocabulary.events import EVENT_TYPES, Event, Trade, TradeAdjusted, TradeBusted
from events.vocabulary.values import participant_of

Message = Command | Event
FindTrade = Callable[[int], Trade | None]
_ORDER_FIELDS = ("order", "buy", "sell", "primary", "contra", "ended_by")


def orders_of(message: Message) -> list[str]:
    """The order references that a command or event names."""
    return [ref for name in _ORDER_FIELDS if (ref := getattr(message, name, None))]


def participants_of(message: Message) -> list[str]:
    named = [who for name in ("participant", "ep") if (who := getattr(message, name, None))]
    return named + [participant_of(ref) for ref in orders_of(message)]


def series_of(message: Message) -> list[str]:
    """The series that a command or event names. For a complex order, the strategy and each of its legs."""
    for name in ("series", "strategy", "legs"):
        if named := getattr(message, name, None):
            return [named, *(leg.partition(":")[0] for leg in named.split(" ") if ":" in leg)]
    return []


def message_type(name: str) -> type[Message]:
    known: dict[str, type[Message]] = {**COMMAND_TYPES, **EVENT_TYPES}
    key = name.strip().lower()
    if key not in known:
        hint = f"; did you mean {meant}?" if (meant := nearest(key, known)) else ""
        raise InputError(f"there is no command or event type {name!r}{hint}")
    return known[key]


def trade_finder(store: Store, day: str) -> FindTrade:
    """A correction names only a trade's id. This finds the trade by bisection, since ids rise through the day."""

    def trades_from(first: int, last: int) -> tuple[int, list[Trade]]:
        for row in store.rows(day, first, last):
            if b'"type":"trade"' in row[3]:
                return row[0], [event for event in decode_row(day, row)[1] if isinstance(event, Trade)]
        return last, []

    @cache
    def find(trade_id: int) -> Trade | None:
        low, high = 1, store.head(day).seq
        while low <= high:
            seq, trades = trades_from(middle := (low + high) // 2, high)
            if not trades or trade_id < trades[0].trade_id:
                high = middle - 1
            elif trade_id > trades[-1].trade_id:
                low = seq + 1
            else:
                return next((trade for trade in trades if trade.trade_id == trade_id), None)
        return None

    return find


class EntryFilter:
    """Every condition given must hold of the command or of one of its events."""

    def __init__(
        self,
        series: str | None = None,
        order: str | None = None,
        participant: str | None = None,
        types: Iterable[str] = (),
    ) -> None:
        self.series, self.order, self.participant = series, order, participant
        self.types = tuple(map(message_type, types))

    def matches(self, command: Command, events: list[Event], find_trade: FindTrade | None = None) -> bool:
        """With `find_trade`, a bust or an adjustment touches whatever its trade did."""
        messages: list[Message] = [command, *events]
        if self.types and not any(isinstance(each, self.types) for each in messages):
            return False
        if find_trade and (self.series or self.order or self.participant):
            corrected = (
                find_trade(each.trade_id) for each in events if isinstance(each, TradeBusted | TradeAdjusted)
            )
            messages += filter(None, corrected)
        return (
            (self.series is None or any(self.series in series_of(each) for each in messages))
            and (self.order is None or any(self.order in _names_of_orders(each) for each in messages))
            and (self.participant is None or any(self.participant in participants_of(each) for each in messages))
        )

    def unknown_names(self, entries: Iterable[tuple[int, Command, list[Event]]]) -> list[str]:
        """A sentence, with the near name, for each name asked for that none of the entries has."""
        asked: list[tuple[str, str | None, Callable[[Message], Iterable[str]]]] = [
            ("series", self.series, series_of),
            ("order", self.order, _names_of_orders),
            ("participant", self.participant, participants_of),
        ]
        searches = [(what, typed, names_of, set[str]()) for what, typed, names_of in asked if typed is not None]
        for _, command, events in entries:
            searches = [each for each in searches if each[1] not in each[3]]
            if not searches:
                break
            messages: list[Message] = [command, *events]
            for _, _, names_of, known in searches:
                known.update(*map(names_of, messages))
        return [no_match(what, typed, known) for what, typed, _, known in searches if typed not in known]


def _names_of_orders(message: Message) -> Iterator[str]:
    if request := getattr(message, "request_id", None):
        yield request
    for ref in orders_of(message):
        yield ref
        # The sender's own id will do too.
        if own := ref.partition(":")[2]:
            yield own
