"""An order's life, step by step, each with the market as it then stood.

`search` finds the commands that concern the order. Their events are fed to a `Life`, which keeps what is known of
the order so far. For each event that is told, the follower gives the market just before it. Each sentence is then
written from one `Moment` of those two. That comes last, and in the day's order, so that one pass of the follower
serves any number of stories.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from heapq import merge
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import replace

from events.input.spelling import parse_series
from events.input.words import suits_id
from events.record.hashing import row_hash
from events.record.search import announced, find_trade, orders_of
from events.record.store import Store
from events.support.text import no_match
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.refs import is_order, is_standing, participant_of
from events.vocabulary.stored import Entry
from events.vocabulary.text import type_name
from events.vocabulary.values import format_price, format_time, join_legs, series_in, split_legs
from projections.explain import search
from projections.explain.block import block_allocation
from projections.explain.life import Corrected, Correction, Life, Moment
from projections.explain.model import Step, Story
from projections.explain.naming import EVERYONE, Naming
from projections.explain.pip import allocation_of
from projections.explain.prices import series_prices, strategy_prices, who_was_ahead
from projections.explain.search import DaySearch, UnknownOrder
from projections.explain.sentences import sentence
from projections.explain.unnamed import outlived_connections, passing_auctions
from projections.explain.wording import a_few, clock, count
from projections.market.book import Strategy
from projections.market.seeking import Markets

COMMANDS_SHOWN = 100

# Takes an entry and the index of one of its events.
Chooses = Callable[[Entry, int], bool]


class Ask(NamedTuple):
    """As for `explain_order`."""

    order: str
    series: str | None = None
    first: int = 1
    limit: int = COMMANDS_SHOWN


class Told(NamedTuple):
    """One day's story. Only an order's has a `life`, which is as the day left it."""

    story: Story
    life: Life | None = None


def explain_order(
    markets: Markets, order: str, *, series: str | None = None, first: int = 1, limit: int = COMMANDS_SHOWN
) -> Story:
    """One day's story of an order (by reference, id or request id), `MM1#quote`, `MM1#gdo`, `trade#7` or `seq#7`.

    Its steps come from at most `limit` commands, from seq `first` on, and from `series` alone if that is given.
    Raises UnknownOrder.
    """
    return tell(markets, [Ask(order, series, first, limit)])[0].story


def tell(
    markets: Markets,
    asks: Sequence[Ask],
    naming: Naming = EVERYONE,
    searched: DaySearch | None = None,
) -> list[Told]:
    searched = searched or DaySearch(markets.store, markets.day)
    tellings = [_Telling(markets, searched, ask, naming) for ask in asks]
    return _with_steps(tellings, [each.of(ask.order) for each, ask in zip(tellings, asks, strict=True)])


def _with_steps(tellings: list["_Telling"], told: list[Told]) -> list[Told]:
    steps: dict[_Telling, list[Step]] = {each: [] for each in tellings}
    due = [(entry[0], index, each, life, entry) for each in tellings for life, entry, index in each.chosen]
    for _, index, telling, life, entry in sorted(due, key=itemgetter(0, 1)):
        steps[telling].append(telling.step(life, entry, index))
    return [
        Told(replace(story, steps=tuple(own)), life)
        for own, (story, life) in zip(steps.values(), told, strict=True)
    ]


def tell_part(markets: Markets, ask: Ask, naming: Naming, *, carried: bool) -> Told | None:
    """A day of an order that was `carried` into it, or else out of it. Another order may have had the same id."""
    entries = search.entries_of(markets.store, markets.day, ask.order)
    begun = search.beginnings(ask.order, entries)
    if not begun or (carried and not isinstance(begun[0], e.OrderCarried)):
        return None
    if len(begun) > 1:
        entries = [entry for entry in entries if (entry[0] < begun[1].seq) == carried]
    telling = _Telling(markets, DaySearch(markets.store, markets.day), ask, naming)
    return _with_steps([telling], [telling.of_order(ask.order, entries)])[0]


class _Telling:
    """One request for a story. The story that it gives has no steps yet: `step` makes one of each `chosen`."""

    def __init__(self, markets: Markets, searched: DaySearch, ask: Ask, naming: Naming) -> None:
        self.store, self.day, self.markets, self.searched = markets.store, markets.day, markets, searched
        self.series = None if ask.series is None else parse_series(ask.series)
        self.first, self.limit, self.name = ask.first, ask.limit, naming
        self.header = self.store.header(self.day)
        self.chosen: list[tuple[Life, Entry, int]] = []
        self.more_from: int | None = None
        self.warnings: list[str] = []

    def of(self, order: str) -> Told:
        if numbered := search.NUMBERED.fullmatch(order):
            return Told((self.of_trade if numbered[1] == "trade" else self.of_rejection)(int(numbered[2])))
        if is_standing(order) and suits_id(order):
            return Told(self.of_standing(order))
        ref, entries, others = self.searched.find_order(order)
        if others:
            self.warnings.append(f"{order} was taken for {ref}, but could mean {a_few(others)} too")
        if is_standing(ref):
            seq, command, _ = entries[0]
            self.first, self.series = max(self.first, seq), self.series or getattr(command, "series", None)
            return Told(self.of_standing(ref))
        return self.of_order(ref, entries)

    def of_order(self, ref: str, own: list[Entry]) -> Told:
        trades = [each for each in search.trades_in(own) if ref in (each.buy, each.sell)]
        corrections = self.searched.corrections if trades else []
        life = Life(ref, corrected(trades, corrections))
        auctions, passing = passing_auctions(self.store, self.day, ref, own)
        outages, outlived = outlived_connections(self.store, self.day, ref, own)
        passing |= outlived
        self._tell(
            life,
            _in_order(own, auctions, outages, corrections),
            lambda entry, index: (entry[0], index) in passing or _concerns(life, entry, index),
        )
        request_ids = dict.fromkeys(
            request_id
            for _, command, events in own
            if (request_id := getattr(command, "request_id", None))
            and any(search.answered(command, event) == ref for event in events)
        )
        story = self._story(ref, life.series, life.summary(), [seq for seq, _, _ in own])
        firm_account = None if life.terms is None else life.terms.firm_account
        return Told(replace(story, firm_account=firm_account, request_ids=tuple(request_ids)), life)

    def of_standing(self, ref: str) -> Story:
        store, day, series, owner = self.store, self.day, self.series, participant_of(ref)
        underlying = None
        if series is not None:
            underlyings = announced(store, day)[0]
            if (underlying := underlyings.get(series)) is None:
                raise UnknownOrder(f"on {day}, {no_match('series', series, underlyings)}")
        corrections = [entry for entry in self.searched.corrections if entry[0] >= self.first]
        trades = (each for each in self.searched.corrected_trades if ref in (each.buy, each.sell))
        life = Life(ref, corrected((each for each in trades if series in (None, each.series)), corrections))

        def chooses(entry: Entry, index: int) -> bool:
            event = entry[2][index]
            in_class = underlying is None or getattr(event, "underlying", underlying) == underlying
            return in_class and self._in_series(event) and _concerns(life, entry, index)

        entries = search.standing_entries(store, day, ref, series, self.first)
        self._tell(life, _in_order(entries, corrections), chooses, to_the_end=False)
        whose = f"{owner}'s {'GDOs' if ref.endswith('#gdo') else 'quotes'}{f' in {series}' * bool(series)}"
        if not self.chosen:
            if owner not in (participants := announced(store, day)[1]):
                raise UnknownOrder(f"on {day}, {no_match('participant', owner, participants)}")
            raise UnknownOrder(f"{day} has nothing of {whose}{f' from seq {self.first}' * (self.first > 1)}")
        busted = f", besides {life.busted:,} that were busted" * bool(life.busted)
        return self._story(ref, series, f"{whose}: {count(life.filled)} traded in these steps{busted}.")

    def of_trade(self, trade_id: int) -> Story:
        """It is told from the side of the order that took liquidity, if the reader may see that."""
        trade = find_trade(self.store, self.day, trade_id)
        every = self.searched.corrections
        corrections = [entry for entry in every if getattr(entry[1], "trade_id", None) == trade_id]
        if trade is None and not corrections:
            raise UnknownOrder(f"{self.day} has no trade {trade_id}; `log --type trade` lists its trades")
        life, entries, summary = Life("", {}), corrections, f"{self.day} has no trade {trade_id}."
        if trade is not None:
            sides = (trade.sell, trade.buy) if trade.aggressor == "sell" else (trade.buy, trade.sell)
            life = self._life_before(next(filter(self.name.shows, sides), sides[0]), trade.seq, trade)
            life.corrected = corrected([trade], corrections)
            entries = list(_in_order(self.store.entries(self.day, trade.seq, trade.seq), corrections))
            fate = life.corrected[trade_id].fate() if corrections else ""
            summary = (
                f"At {clock(trade.at)} (seq {trade.seq}), {self.name(trade.buy)} bought {trade.qty:,} "
                f"{trade.series} from {self.name(trade.sell)} at {format_price(trade.price)}. "
                f"The trade {f'was {fate}' if fate else 'stands'}."
            )
        self._tell(life, entries, lambda entry, index: _trade_id(entry[1], entry[2][index]) == trade_id)
        return self._story(f"trade#{trade_id}", trade.series if trade else None, summary)

    def of_rejection(self, seq: int) -> Story:
        """Any command's, since many that are rejected belong to no order."""
        self.store.check_seq(self.day, seq)
        entries = list(self.store.entries(self.day, seq, seq))
        _, command, events = entries[0]
        if not (rejections := [each for each in events if isinstance(each, e.Rejected)]):
            refs = list(dict.fromkeys(ref for event in events for ref in orders_of(event)))
            advice = f"explain one of its orders: {a_few(refs)}" if refs else "it concerns no order"
            raise UnknownOrder(f"the {type_name(command)} of seq {seq} was not rejected; {advice}")
        life = self._life_before(rejections[0].order or "", seq)
        if isinstance(command, c.BustTrade | c.AdjustTrade):
            trade = find_trade(self.store, self.day, command.trade_id)
            life.corrected = corrected([trade] if trade else [], self.searched.corrections)
        for event in events[: events.index(rejections[0])]:
            if search.concerns(life.order, command, event, events):
                life.follow(event)
        self._tell(life, entries, lambda entry, index: isinstance(entry[2][index], e.Rejected))
        summary = f"The {type_name(command)} was rejected: {', '.join(each.reason for each in rejections)}."
        return self._story(f"seq#{seq}", rejections[0].series, summary)

    def _life_before(self, ref: str, seq: int, until: e.Event | None = None) -> Life:
        """What was known of an order before a command, or else before `until`, one of its events."""
        life = Life(ref, {})
        for number, command, events in (
            search.find_order(self.store, self.day, ref).entries if is_order(ref) else ()
        ):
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
            wanted = {index for index in wanted if self.name.tells(events[index])}
            if wanted and told == self.limit:
                self.more_from, wanted = self.more_from or seq, set()
                if not to_the_end:
                    return
            told += bool(wanted)
            for index in own:
                if index in wanted:
                    self.chosen.append((life.as_now(), entry, index))
                life.follow(events[index])

    def _in_series(self, event: e.Event) -> bool:
        """A strategy is in each of its legs' series."""
        if self.series is None or (instrument := _instrument_of(event)) is None:
            return True
        return self.series in series_in(instrument)

    def _story(self, name: str, series: str | None, summary: str, drawn_on: Iterable[int] = ()) -> Story:
        told = [entry[0] for _, entry, _ in self.chosen]
        if self.searched.has_stray_rows:
            self.warnings.append(
                f"the record of {self.day} has rows missing or out of place, so steps may be missing here. "
                "Run `verify`"
            )
        self.warnings += _altered_rows(self.store, self.day, [*drawn_on, *told])
        if not told:
            narrowed = f" in {self.series}" * bool(self.series) + f" from seq {self.first}" * (self.first > 1)
            self.warnings.append(f"{name} has no step{narrowed}")
        return Story(self.day, name, series, summary, (), self.more_from, warnings=tuple(self.warnings))

    def step(self, life: Life, entry: Entry, index: int) -> Step:
        seq, command, events = entry
        event = events[index]
        instrument = self._instrument(life, command, event)
        # The close cancels everything at one instant, so each order is shown the market that it closed on.
        closing = (number for number in range(index) if type(events[number]) is e.MarketClosed)
        market = self.markets.before(instrument, entry, next(closing, index))
        book, rules = market.book(instrument), self.markets.rules
        pip = (
            allocation_of(event, book, rules.pip_share_percent, life.order)
            if isinstance(event, e.PipEnded)
            else None
        )
        block = block_allocation(event, book, life.order) if isinstance(event, e.BlockEnded) else None
        ahead = who_was_ahead(event, book)
        if ahead is not None:
            ahead = replace(ahead, orders=tuple(each for each in ahead.orders if self.name.shows(each.order)))
        moment = Moment(
            life, self.name.worded(command), events[:index], book, market, rules, self.header.previous_day, ahead,
            pip, self.name,
        )  # fmt: skip
        return Step(
            seq=seq,
            at=format_time(event.at),
            rule=event.rule,
            event=type_name(event),
            sentence=sentence(self.name.worded(event), moment),
            market=series_prices(book) if book.underlying and not isinstance(book, Strategy) else None,
            ahead=ahead,
            pip=None if self.name.hides else pip,
            block=None if self.name.hides else block,
            strategy=strategy_prices(book) if isinstance(book, Strategy) else None,
            trade_id=_trade_id(command, event),
            request_id=getattr(command, "request_id", None) if search.answered(command, event) else None,
        )

    def _instrument(self, life: Life, command: c.Command, event: e.Event) -> str:
        """Empty if there is none."""
        if instrument := _instrument_of(event):
            return instrument
        if history := life.corrected.get(_trade_id(command, event) or 0):
            return history.trade.series
        if not isinstance(event, e.Rejected):
            return "" if life.terms is None else life.terms.series
        if isinstance(command, c.ComplexOrder):
            if event.reason in ("unknown_series", "invalid_strategy"):
                return ""
            with suppress(ValueError):
                legs = sorted(split_legs(command.legs))
                return join_legs((series, ratio if legs[0][1] > 0 else -ratio) for series, ratio in legs)
        if event.order is not None and event.order != life.order:
            # The command was about another's order, as an EP's are, and did not name the series.
            with suppress(UnknownOrder):
                if (other := self._life_before(event.order, event.seq)).terms and other.leaves:
                    return other.terms.series
        return (event.order and life.series) or ""


def _altered_rows(store: Store, day: str, seqs: Iterable[int]) -> Iterator[str]:
    """A warning if a row that the story draws on does not have its own hash."""
    altered = [
        str(seq)
        for seq, at, command, events, digest in (
            row for each in sorted(set(seqs)) for row in store.rows(day, each, each)
        )
        if row_hash(store.hash_at(day, seq - 1), day.encode(), seq, at, command, events) != digest
    ]
    if altered:
        yield f"the record has been altered at seq {a_few(altered)}, so this story may be false. Run `verify`"


def _instrument_of(event: e.Event) -> str | None:
    """The series or the strategy that an event is about."""
    return event.strategy if isinstance(event, e.ComplexTrade) else getattr(event, "series", None)


def _in_order(*sources: Iterable[Entry]) -> Iterator[Entry]:
    return (next(same) for _, same in groupby(merge(*sources, key=itemgetter(0)), itemgetter(0)))


def corrected(trades: Iterable[e.Trade], corrections: list[Entry]) -> dict[int, Corrected]:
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
