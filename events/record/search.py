"""The one search of a day's rows.

The database sifts rows by their text, so that few need be decoded. Stored text is canonical, so a row that names
something holds a known string, which is a `Clue`. A clue proves nothing, and the decoded row has the last word.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain
from typing import Any

from msgspec import json
from sqlalchemy import ColumnElement, Integer, and_, false, func, or_, select, true
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from events.errors import InputError
from events.record.chain import LAST_SEQ, Row
from events.record.entries import entries_of
from events.record.store import Store
from events.record.tables import records
from events.support.text import did_you_mean, no_match
from events.vocabulary import events as e
from events.vocabulary.commands import COMMAND_TYPES, AdjustTrade, BustTrade, Command
from events.vocabulary.refs import own_id, participant_of
from events.vocabulary.stored import Entry, opening_of, row_has_event
from events.vocabulary.values import series_in

Message = Command | e.Event
Clue = ColumnElement[bool]
FindTrade = Callable[[int], e.Trade | None]
ORDER_FIELDS = ("order", "buy", "sell", "primary", "contra", "ended_by")
_RULE = re.compile(r"[A-Z][0-9]{1,2}")
_BATCH_ROWS = 100


class _Position(FunctionElement[int]):
    type, inherit_cache = Integer(), True


@compiles(_Position)
def _in_sql(position: _Position, compiler: Any, **how: Any) -> str:
    name = "instr" if compiler.dialect.name == "sqlite" else "strpos"
    return f"{name}({compiler.process(position.clauses, **how)})"


def _spelled(value: str | int) -> str:
    return json.encode(value).decode()


def _in_events(*texts: str) -> Clue:
    return or_(false(), *(_Position(records.c.events, text) > 0 for text in texts))


def has_event(*kinds: type[e.Event]) -> Clue:
    return _in_events(*map(opening_of, kinds))


def has_command(*kinds: type[Command]) -> Clue:
    """Far quicker than a clue in the events, since only the row's first letters are looked at."""
    return or_(*(func.substr(records.c.command, 1, len(tag)) == tag for tag in map(opening_of, kinds)))


def has_field(name: str, value: str | int) -> Clue:
    return _in_events(f'"{name}":{_spelled(value)}')


def has_ref(*refs: str) -> Clue:
    return _in_events(*map(_spelled, refs))


def has_series(*symbols: str) -> Clue:
    """By itself, or as a leg of a strategy."""
    return _in_events(*symbols)


def has_id(name: str, *, any_case: bool = False) -> Clue:
    """An order's reference or its own id, or the id that a command gives to an order or a request."""
    places = [(records.c.events, _spelled(name)[1:])]
    places += [(records.c.command, f'_id":{_spelled(each)}') for each in sorted({name, own_id(name)} - {""})]
    if any_case:
        return or_(*(_Position(func.lower(column), func.lower(text)) > 0 for column, text in places))
    return or_(*(_Position(column, text) > 0 for column, text in places))


IS_CORRECTION = has_command(BustTrade, AdjustTrade)


def sifted_rows(
    store: Store, day: str, clue: Clue, first: int = 1, last: int = LAST_SEQ, *, backwards: bool = False
) -> Iterator[Row]:
    """The rows from `first` to `last` that have the clue. Of clues joined by `&`, put the rarest first."""
    seq = records.c.seq
    query = select(seq).where(records.c.day == day, clue).order_by(seq.desc() if backwards else seq)
    store.header(day)
    # The batches grow, since most searches want only their first row.
    size = 1
    while first <= last:
        with store.reading() as connection:
            seqs: list[Any] = list(connection.scalars(query.where(seq.between(first, last)).limit(size)))
        if not seqs and (copy := store.unpacked(day)):
            yield from sifted_rows(copy, day, clue, first, last, backwards=backwards)
        rows = store.rows_at(day, seqs)
        yield from rows[::-1] if backwards else rows
        if len(seqs) < size:
            return
        first, last = (first, seqs[-1] - 1) if backwards else (seqs[-1] + 1, last)
        size = min(10 * size, 10 * _BATCH_ROWS)


def sifted(
    store: Store, day: str, clue: Clue, first: int = 1, last: int = LAST_SEQ, *, backwards: bool = False
) -> Iterator[Entry]:
    return entries_of(day, sifted_rows(store, day, clue, first, last, backwards=backwards))


def _messages(command: Command, events: list[e.Event]) -> list[Message]:
    return [command, *events]


def orders_of(message: Message) -> list[str]:
    """The order references that a command or event names."""
    return [ref for name in ORDER_FIELDS if (ref := getattr(message, name, None))]


def participants_of(message: Message) -> list[str]:
    named = [who for name in ("participant", "ep") if (who := getattr(message, name, None))]
    return named + [participant_of(ref) for ref in orders_of(message)]


def series_of(message: Message) -> list[str]:
    """The series that a command or event names. For a complex order, the strategy and each of its legs."""
    for name in ("series", "strategy", "legs"):
        if named := getattr(message, name, None):
            return list(dict.fromkeys([named, *series_in(named)]))
    return []


def _names_of_orders(message: Message) -> Iterator[str]:
    """The sender's own id for an order or a request will do as well as a reference."""
    refs = orders_of(message)
    return filter(None, [getattr(message, "request_id", None), *refs, *map(own_id, refs)])


def message_type(name: str) -> type[Message]:
    known: dict[str, type[Message]] = {**COMMAND_TYPES, **e.EVENT_TYPES}
    key = name.strip().lower()
    if key not in known:
        raise InputError(f"there is no command or event type {name!r}{did_you_mean(key, known)}")
    return known[key]


def rule_code(text: str) -> str:
    if not _RULE.fullmatch(text.upper()):
        raise InputError(f"a rule is a letter and a number, such as P6, not {text!r}")
    return text.upper()


def find_trade(store: Store, day: str, trade_id: int) -> e.Trade | None:
    """By bisection, since ids rise through the day."""
    low, high = 1, store.head(day).seq
    while low <= high:
        middle = (low + high) // 2
        seq, _, events = next(sifted(store, day, has_event(e.Trade), middle, high), (high, None, ()))
        trades = [event for event in events if isinstance(event, e.Trade)]
        if not trades or trade_id < trades[0].trade_id:
            high = middle - 1
        elif trade_id > trades[-1].trade_id:
            low = seq + 1
        else:
            return next((trade for trade in trades if trade.trade_id == trade_id), None)
    return None


def close_of(store: Store, day: str) -> int | None:
    """The seq that closed the market. Nothing is accepted after that, so the search never goes far back."""
    clue = has_event(e.MarketClosed, e.OrderAccepted, e.QuoteAccepted, e.DayStarted)
    last = next(sifted_rows(store, day, clue, backwards=True), None)
    return last[0] if last and row_has_event(last[3], e.MarketClosed) else None


def announced(store: Store, day: str) -> tuple[dict[str, str], list[str]]:
    """The day's series, each with its underlying, and its participants."""
    events = [
        event for _, _, each in sifted(store, day, has_event(e.SeriesListed, e.ParticipantSet)) for event in each
    ]
    return (
        {each.series: each.underlying for each in events if isinstance(each, e.SeriesListed)},
        list(dict.fromkeys(each.participant for each in events if isinstance(each, e.ParticipantSet))),
    )


class RowFilter:
    """Every condition given must hold of the command or of one of its events."""

    def __init__(
        self,
        series: str | None = None,
        order: str | None = None,
        participant: str | None = None,
        types: Iterable[str] = (),
        rule: str | None = None,
    ) -> None:
        self.series, self.order, self.participant, self.rule = series, order, participant, rule
        self.types = tuple(map(message_type, types))
        asked: list[tuple[str, str | None, Callable[[Message], Iterable[str]]]] = [
            ("series", series, series_of),
            ("order", order, _names_of_orders),
            ("participant", participant, participants_of),
        ]
        self._names = [(kind, name, names_of) for kind, name, names_of in asked if name is not None]

    def search(
        self,
        store: Store,
        day: str,
        first: int = 1,
        last: int = LAST_SEQ,
        *,
        backwards: bool = False,
        whole: bool = False,
    ) -> Iterator[Entry]:
        """A bust or an adjustment touches whatever its trade did. If `whole`, a missing row is an error."""
        trade = cache(lambda trade_id: find_trade(store, day, trade_id))
        if whole and store.stray_seq(day) is not None:
            entries = store.entries(day, first, last)
        else:
            entries = sifted(store, day, self._clue(), first, last, backwards=backwards)
        return (entry for entry in entries if self.matches(entry[1], entry[2], trade))

    def matches(self, command: Command, events: list[e.Event], trade: FindTrade | None = None) -> bool:
        messages = _messages(command, events)
        if self.types and not any(isinstance(each, self.types) for each in messages):
            return False
        if self.rule is not None and all(event.rule != self.rule for event in events):
            return False
        if trade and self._names:
            corrections = (each for each in events if isinstance(each, e.TradeBusted | e.TradeAdjusted))
            messages += filter(None, (trade(each.trade_id) for each in corrections))
        return all(any(name in names_of(each) for each in messages) for _, name, names_of in self._names)

    def _clue(self) -> Clue:
        of_types = [has_command(each) if issubclass(each, Command) else has_event(each) for each in self.types]
        clues = [or_(*of_types)] if of_types else []
        if self.rule is not None:
            clues.append(has_field("rule", self.rule))
        for _, name, _ in self._names:
            text = _spelled(name)[1:-1]
            clues.append(_in_events(text) | (_Position(records.c.command, text) > 0) | IS_CORRECTION)
        return and_(true(), *clues)

    def unknown_names(self, store: Store, day: str) -> list[str]:
        """A sentence, with the near name, for each name asked for that the day does not have at all."""
        sentences = []
        for kind, name, names_of in self._names:
            if not any(RowFilter(**{kind: name}).search(store, day)):
                if kind == "order":
                    # A day has too many orders to gather them all.
                    alike = sifted(store, day, has_id(own_id(name) or name, any_case=True))
                    entries = chain(alike, sifted(store, day, true(), 1, 10 * _BATCH_ROWS))
                    said: Iterable[Message] = (each for _, one, more in entries for each in _messages(one, more))
                    known = {each for message in said for each in names_of(message)}
                else:
                    known = set(announced(store, day)[kind == "participant"])
                sentences.append(no_match(kind, name, known))
        return sentences
