"""An order's life, step by step, each with the market as it then stood.

`search` finds the commands that concern the order. Their events are fed to a `Life`, which keeps what is known of
the order so far. For each command that is told, the replayer gives the state before it, and a `Book` carries that
state on through the command's events. Each sentence is then written from one `Moment` of those two.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import copy
from heapq import merge
from itertools import groupby
from operator import itemgetter

from msgspec.structs import replace

from events.errors import BoxreplayError
from events.reading.spelling import parse_series
from events.reading.words import suits_id
from events.record.filters import orders_of
from events.record.sifting import Entry, announced
from events.record.store import Store
from events.suggestions import no_match
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.text import type_name
from events.vocabulary.values import format_price, format_time, is_strategy, join_legs, participant_of, split_legs
from events.wiring import Replayer
from projections.explain import doubts, search
from projections.explain.block import block_allocation
from projections.explain.book import Book, Data, StrategyBook, instrument_of
from projections.explain.life import Corrected, Correction, Life, Moment
from projections.explain.model import Ahead, Step, Story
from projections.explain.passed_over import passing_auctions
from projections.explain.pip import allocation_of
from projections.explain.search import UnknownOrder
from projections.explain.sentences import sentence
from projections.explain.wording import clock, count, listed

COMMANDS_SHOWN = 100

# Takes an entry and the index of one of its events.
Chooses = Callable[[Entry, int], bool]


def explain_order(
    store: Store,
    day: str,
    order: str,
    replayer: Replayer,
    *,
    series: str | None = None,
    first: int = 1,
    limit: int = COMMANDS_SHOWN,
) -> Story:
    """The story of an order (by reference, id or a request's id), `MM1#quote`, `MM1#gdo`, `trade#7` or `seq#7`.

    Its steps come from at most `limit` commands, from seq `first` on, and from `series` alone if that is given.
    Raises UnknownOrder.
    """
    telling = _Telling(store, day, replayer, None if series is None else parse_series(series), first, limit)
    if numbered := search.NUMBERED.fullmatch(order):
        return (telling.of_trade if numbered[1] == "trade" else telling.of_rejection)(int(numbered[2]))
    if search.is_standing(order) and suits_id(order):
        return telling.of_standing(order)
    ref, entries, others = search.find_order(store, day, order)
    if others:
        telling.warnings.append(f"{order} was taken for {ref}, but could mean {listed(others)} too")
    if search.is_standing(ref):
        seq, command, _ = entries[0]
        telling.first, telling.series = max(first, seq), telling.series or getattr(command, "series", None)
        return telling.of_standing(ref)
    return telling.of_order(ref, entries)


class _Telling:
    """One request for a story."""

    def __init__(
        self, store: Store, day: str, replayer: Replayer, series: str | None, first: int, limit: int
    ) -> None:
        self.store, self.day, self.replayer = store, day, replayer
        self.series, self.first, self.limit = series, first, limit
        self.previous_day = store.header(day).previous_day
        self.steps: list[Step] = []
        self.more_from: int | None = None
        self.warnings: list[str] = []

    def of_order(self, ref: str, own: list[Entry]) -> Story:
        trades = [each for each in search.trades_in(own) if ref in (each.buy, each.sell)]
        corrections = search.correction_entries(self.store, self.day, trades[0].seq) if trades else []
        life = Life(ref, _corrected(trades, corrections))
        auctions, passing = passing_auctions(self.store, self.day, ref, own)
        self._tell(
            life,
            _in_order(own, auctions, corrections),
            lambda entry, index: (entry[0], index) in passing or _concerns(life, entry, index),
        )
        self.warnings += doubts.disagreeing_tables(self.store, self.day, ref, own)
        request_ids = dict.fromkeys(
            request_id
            for _, command, events in own
            if (request_id := getattr(command, "request_id", None))
            and any(search.answered(command, event) == ref for event in events)
        )
        story = self._story(ref, life.series, life.summary(), [seq for seq, _, _ in own])
        firm_account = None if life.terms is None else life.terms.firm_account
        return replace(story, firm_account=firm_account, request_ids=tuple(request_ids))

    def of_standing(self, ref: str) -> Story:
        store, day, series, owner = self.store, self.day, self.series, participant_of(ref)
        underlying = None
        if series is not None:
            underlyings = announced(store, day)[0]
            if (underlying := underlyings.get(series)) is None:
                raise UnknownOrder(f"on {day}, {no_match('series', series, underlyings)}")
        corrections = search.correction_entries(store, day, self.first)
        trades = search.trades_of(store, day, ref, corrections[-1][0]) if corrections else ()
        life = Life(ref, _corrected((each for each in trades if series in (None, each.series)), corrections))

        def chooses(entry: Entry, index: int) -> bool:
            event = entry[2][index]
            in_class = underlying is None or getattr(event, "underlying", underlying) == underlying
            return in_class and self._in_series(event) and _concerns(life, entry, index)

        entries = search.standing_entries(store, day, ref, series, self.first)
        self._tell(life, _in_order(entries, corrections), chooses, to_the_end=False)
        whose = f"{owner}'s {'GDOs' if ref.endswith('#gdo') else 'quotes'}{f' in {series}' * bool(series)}"
        if not self.steps:
            if owner not in (participants := announced(store, day)[1]):
                raise UnknownOrder(f"on {day}, {no_match('participant', owner, participants)}")
            raise UnknownOrder(f"{day} has nothing of {whose}{f' from seq {self.first}' * (self.first > 1)}")
        busted = f", besides {life.busted:,} that were busted" * bool(life.busted)
        return self._story(ref, series, f"{whose}: {count(life.filled)} traded in these steps{busted}.")

    def of_trade(self, trade_id: int) -> Story:
        """It is told from the side of the order that took liquidity."""
        trade = search.find_trade(self.store, self.day, trade_id)
        every = search.correction_entries(self.store, self.day)
        corrections = [entry for entry in every if getattr(entry[1], "trade_id", None) == trade_id]
        if trade is None and not corrections:
            raise UnknownOrder(f"{self.day} has no trade {trade_id}; `log --type trade` lists its trades")
        life, entries, summary = Life("", {}), corrections, f"{self.day} has no trade {trade_id}."
        if trade is not None:
            life = self._life_before(trade.sell if trade.aggressor == "sell" else trade.buy, trade.seq, trade)
            life.corrected = _corrected([trade], corrections)
            entries = list(_in_order(self.store.entries(self.day, trade.seq, trade.seq), corrections))
            fate = life.corrected[trade_id].fate() if corrections else ""
            summary = (
                f"At {clock(trade.at)} (seq {trade.seq}), {trade.buy} bought {trade.qty:,} {trade.series} from "
                f"{trade.sell} at {format_price(trade.price)}. The trade {f'was {fate}' if fate else 'stands'}."
            )
        self._tell(life, entries, lambda entry, index: _trade_id(entry[1], entry[2][index]) == trade_id)
        return self._story(f"trade#{trade_id}", trade.series if trade else None, summary)

    def of_rejection(self, seq: int) -> Story:
        """Any command's, since many that are rejected belong to no order."""
        if not 1 <= seq <= (last := self.store.head(self.day).seq):
            raise UnknownOrder(f"{self.day} has no seq {seq}; its commands run from 1 to {last}")
        entries = list(self.store.entries(self.day, seq, seq))
        _, command, events = entries[0]
        if not (rejections := [each for each in events if isinstance(each, e.Rejected)]):
            refs = list(dict.fromkeys(ref for event in events for ref in orders_of(event)))
            advice = f"explain one of its orders: {listed(refs)}" if refs else "it concerns no order"
            raise UnknownOrder(f"the {type_name(command)} of seq {seq} was not rejected; {advice}")
        life = self._life_before(rejections[0].order or "", seq)
        if isinstance(command, c.BustTrade | c.AdjustTrade):
            trade = search.find_trade(self.store, self.day, command.trade_id)
            life.corrected = _corrected([trade] if trade else [], search.correction_entries(self.store, self.day))
        for event in events[: events.index(rejections[0])]:
            if search.concerns(life.order, command, event, events):
                life.follow(event)
        self._tell(life, entries, lambda entry, index: isinstance(entry[2][index], e.Rejected))
        summary = f"The {type_name(command)} was rejected: {', '.join(each.reason for each in rejections)}."
        return self._story(f"seq#{seq}", rejections[0].series, summary)

    def _life_before(self, ref: str, seq: int, until: e.Event | None = None) -> Life:
        """What was known of an order before a command, or else before `until`, one of its events."""
        life = Life(ref, {})
        for number, command, events in search.find_order(self.store, self.day, ref).entries if ":" in ref else ():
            for event in events:
                if event == until or number > seq or (number == seq and until is None):
                    return life
                if search.concerns(ref, command, event, events):
                    life.follow(event)
        return life

    def _tell(self, life: Life, entries: Iterable[Entry], chooses: Chooses, *, to_the_end: bool = True) -> None:
        """Makes steps of the chosen events that were asked for. The life follows the rest too."""
        told = 0
        for entry in entries:
            seq, _, events = entry
            own = [index for index in range(len(events)) if chooses(entry, index)]
            wanted = {index for index in own if seq >= self.first and self._in_series(events[index])}
            if wanted and told == self.limit:
                self.more_from, wanted = self.more_from or seq, set()
                if not to_the_end:
                    return
            told += bool(wanted)
            command = _Command(self.replayer, self.day, entry, self.previous_day)
            for index in own:
                if index in wanted:
                    self.steps.append(command.step(life, index))
                life.follow(events[index])

    def _in_series(self, event: e.Event) -> bool:
        """A strategy is in each of its legs' series."""
        if self.series is None or (instrument := instrument_of(event)) is None:
            return True
        return self.series in (dict(split_legs(instrument)) if is_strategy(instrument) else (instrument,))

    def _story(self, name: str, series: str | None, summary: str, drawn_on: Iterable[int] = ()) -> Story:
        told = [step.seq for step in self.steps]
        self.warnings += doubts.altered_rows(self.store, self.day, [*drawn_on, *told])
        if not told:
            narrowed = f" in {self.series}" * bool(self.series) + f" from seq {self.first}" * (self.first > 1)
            self.warnings.append(f"{name} has no step{narrowed}")
        return Story(
            self.day, name, series, summary, tuple(self.steps), self.more_from, warnings=tuple(self.warnings),
            unproved=doubts.unproved(self.store, self.day, max(told, default=0)),
        )  # fmt: skip


def _in_order(*sources: Iterable[Entry]) -> Iterator[Entry]:
    return (next(same) for _, same in groupby(merge(*sources, key=itemgetter(0)), itemgetter(0)))


def _corrected(trades: Iterable[e.Trade], corrections: list[Entry]) -> dict[int, Corrected]:
    made: dict[int | None, list[Correction]] = {}
    for _, command, events in corrections:
        accepted = [each for each in events if isinstance(each, Correction)]
        made.setdefault(getattr(command, "trade_id", None), []).extend(accepted)
    return {each.trade_id: Corrected(each, made[each.trade_id]) for each in trades if each.trade_id in made}


def _trade_id(command: c.Command, event: e.Event) -> int | None:
    """The trade that an event makes or corrects, or that it refuses to correct."""
    if isinstance(event, e.Trade | Correction):
        return event.trade_id
    return getattr(command, "trade_id", None) if isinstance(event, e.Rejected) else None


def _concerns(life: Life, entry: Entry, index: int) -> bool:
    _, command, events = entry
    history = life.corrected.get(_trade_id(command, events[index]) or 0)
    if history is not None and history.trade.seq <= entry[0]:
        return True
    return search.concerns(life.order, command, events[index], events)


class _Command:
    """One command's events, with a book for each series or strategy that is asked for."""

    def __init__(self, replayer: Replayer, day: str, entry: Entry, previous_day: str | None) -> None:
        self.replayer, self.day, self.previous_day = replayer, day, previous_day
        self.seq, self.command, self.events = entry
        # Each with the state that it started from, and how many of the events it has followed.
        self._books: dict[str, tuple[Book, Data, int]] = {}

    def step(self, life: Life, index: int) -> Step:
        event = self.events[index]
        book, state = self._book_before(self._instrument(event, life), index)
        pip = block = None
        if isinstance(event, e.PipEnded):
            pip = allocation_of(event, book, state["rules"]["pip_share_percent"], life.order)
        elif isinstance(event, e.BlockEnded):
            block = block_allocation(event, book, life.order)
        ahead = _ahead(event, book)
        moment = Moment(life, self.command, self.events[:index], book, state, self.previous_day, ahead, pip)
        strategy = book.net_prices() if isinstance(book, StrategyBook) else None
        market = book.prices() if book.underlying and strategy is None else None
        request_id = getattr(self.command, "request_id", None) if search.answered(self.command, event) else None
        return Step(
            self.seq, format_time(event.at), event.rule, type_name(event), sentence(event, moment), market, ahead,
            pip, block, strategy, _trade_id(self.command, event), request_id,
        )  # fmt: skip

    def _instrument(self, event: e.Event, life: Life) -> str:
        """Empty if there is none."""
        if instrument := instrument_of(event):
            return instrument
        if history := life.corrected.get(_trade_id(self.command, event) or 0):
            return history.trade.series
        if not isinstance(event, e.Rejected):
            return "" if life.terms is None else life.terms.series
        if isinstance(self.command, c.ComplexOrder):
            if event.reason in ("unknown_series", "invalid_strategy"):
                return ""
            with suppress(ValueError):
                legs = sorted(split_legs(self.command.legs))
                return join_legs((series, ratio if legs[0][1] > 0 else -ratio) for series, ratio in legs)
        if event.order not in (None, life.order):
            # The command was about another's order, as an EP's are, and did not name the series.
            for each in self._state()["series"]:
                book = Book(each["series"])
                book.load(each)
                if book.find(event.order or ""):
                    return book.series
        return (event.order and life.series) or ""

    def _book_before(self, instrument: str, index: int) -> tuple[Book, Data]:
        book, state, followed = self._books.get(instrument) or (*self._loaded(instrument), 0)
        for event in self.events[followed:index]:
            # The close cancels everything at one instant, so each order is shown the market that it closed on.
            if type(event) is e.MarketClosed:
                break
            book.follow(event)
            followed += 1
        self._books[instrument] = book, state, followed
        return book, state

    def _loaded(self, instrument: str) -> tuple[Book, Data]:
        if self.seq == 1:
            # The day's first events restate all that it inherits.
            return Book(instrument), {}
        # A rejected order may name a series that is not listed. Any other error comes again below.
        with suppress(BoxreplayError):
            if is_strategy(instrument):
                strategy = StrategyBook(instrument)
                states = [self._state(leg.series) for leg, _ in strategy.legs]
                strategy.load_strategy([each["series"][0] for each in states], states[0]["strategies"])
                return strategy, states[0]
            if instrument:
                book, state = Book(instrument), self._state(instrument)
                book.load(state["series"][0])
                return book, state
        return Book(instrument), self._state()

    def _state(self, series: str | None = None) -> Data:
        return self.replayer.describe(self.day, self.seq - 1, series)


def _ahead(event: e.Event, book: Book) -> Ahead | None:
    """Who was ahead once the order had taken a place, or as it gave one up."""
    if isinstance(event, e.OrderCancelled):
        return book.ahead_of(event.order, event.side)
    if not isinstance(event, e.OrderAccepted | e.OrderCarried | e.OrderRested | e.OrderExposed | e.OrderModified):
        return None
    after = copy(book)
    after.interest = {key: copy(each) if key[0] == event.order else each for key, each in book.interest.items()}
    after.follow(event)
    if not isinstance(event, e.OrderModified):
        return after.ahead_of(event.order, event.side)
    return after.ahead_of(event.order, "buy") or after.ahead_of(event.order, "sell")
