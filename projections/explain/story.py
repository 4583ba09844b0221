"""An order's life, step by step, each with the market as it then stood.

`search` finds the commands that concern the order. Their events are fed to a `Life`, which keeps what is known of
the order so far. For each event that is told, the follower gives the market just before it. Each sentence is then
written from one `Moment` of those two.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from heapq import merge
from itertools import groupby
from operator import itemgetter

from msgspec.structs import replace

from events.input.spelling import parse_series
from events.input.words import suits_id
from events.record.chain import LAST_SEQ
from events.record.hashing import row_hash
from events.record.search import announced, find_trade, has_event, has_field, has_series, orders_of, sifted
from events.record.store import Store
from events.support.text import no_match
from events.vocabulary import commands as c
from events.vocabulary import events as e
from events.vocabulary.refs import is_order, is_standing, participant_of
from events.vocabulary.stored import Entry
from events.vocabulary.text import type_name
from events.vocabulary.values import format_price, format_time, is_strategy, join_legs, series_in, split_legs
from projections.explain import search
from projections.explain.block import block_allocation
from projections.explain.life import Corrected, Correction, Life, Moment
from projections.explain.model import Step, Story
from projections.explain.pip import allocation_of
from projections.explain.prices import series_prices, strategy_prices, who_was_ahead
from projections.explain.search import UnknownOrder
from projections.explain.sentences import sentence
from projections.explain.wording import a_few, clock, count
from projections.market.book import Strategy
from projections.market.history import Spell, spells_of
from projections.market.seeking import Markets

COMMANDS_SHOWN = 100

# Takes an entry and the index of one of its events.
Chooses = Callable[[Entry, int], bool]


def explain_order(
    markets: Markets, order: str, *, series: str | None = None, first: int = 1, limit: int = COMMANDS_SHOWN
) -> Story:
    """The story of an order (by reference, id or a request's id), `MM1#quote`, `MM1#gdo`, `trade#7` or `seq#7`.

    Its steps come from at most `limit` commands, from seq `first` on, and from `series` alone if that is given.
    Raises UnknownOrder.
    """
    telling = _Telling(markets, None if series is None else parse_series(series), first, limit)
    if numbered := search.NUMBERED.fullmatch(order):
        return (telling.of_trade if numbered[1] == "trade" else telling.of_rejection)(int(numbered[2]))
    if is_standing(order) and suits_id(order):
        return telling.of_standing(order)
    ref, entries, others = search.find_order(markets.store, markets.day, order)
    if others:
        telling.warnings.append(f"{order} was taken for {ref}, but could mean {a_few(others)} too")
    if is_standing(ref):
        seq, command, _ = entries[0]
        telling.first, telling.series = max(first, seq), telling.series or getattr(command, "series", None)
        return telling.of_standing(ref)
    return telling.of_order(ref, entries)


class _Telling:
    """One request for a story."""

    def __init__(self, markets: Markets, series: str | None, first: int, limit: int) -> None:
        self.store, self.day, self.markets = markets.store, markets.day, markets
        self.series, self.first, self.limit = series, first, limit
        self.header = self.store.header(self.day)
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
        trade = find_trade(self.store, self.day, trade_id)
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
            if wanted and told == self.limit:
                self.more_from, wanted = self.more_from or seq, set()
                if not to_the_end:
                    return
            told += bool(wanted)
            for index in own:
                if index in wanted:
                    self.steps.append(self._step(life, entry, index))
                life.follow(events[index])

    def _in_series(self, event: e.Event) -> bool:
        """A strategy is in each of its legs' series."""
        if self.series is None or (instrument := _instrument_of(event)) is None:
            return True
        return self.series in series_in(instrument)

    def _story(self, name: str, series: str | None, summary: str, drawn_on: Iterable[int] = ()) -> Story:
        told = [step.seq for step in self.steps]
        self.warnings += _altered_rows(self.store, self.day, [*drawn_on, *told])
        if not told:
            narrowed = f" in {self.series}" * bool(self.series) + f" from seq {self.first}" * (self.first > 1)
            self.warnings.append(f"{name} has no step{narrowed}")
        return Story(
            self.day, name, series, summary, tuple(self.steps), self.more_from, warnings=tuple(self.warnings)
        )

    def _step(self, life: Life, entry: Entry, index: int) -> Step:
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
        moment = Moment(life, command, events[:index], book, market, rules, self.header.previous_day, ahead, pip)
        return Step(
            seq=seq,
            at=format_time(event.at),
            rule=event.rule,
            event=type_name(event),
            sentence=sentence(event, moment),
            market=series_prices(book) if book.underlying and not isinstance(book, Strategy) else None,
            ahead=ahead,
            pip=pip,
            block=block,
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
    """A warning if the day lacks a row, or if one that the story draws on does not have its own hash."""
    if store.stray_seq(day) is not None:
        yield f"the record of {day} has rows missing or out of place, so steps may be missing here. Run `verify`"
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


# The auctions that traded at a waiting order's own price and gave it nothing. None of their events names it.


# An event's seq, and its index among that command's events.
Position = tuple[int, int]


def passing_auctions(store: Store, day: str, ref: str, entries: list[Entry]) -> tuple[list[Entry], set[Position]]:
    """The entries of such auctions, and the positions of the events that ended them."""
    positions = {id(event): (seq, index) for seq, _, events in entries for index, event in enumerate(events)}
    by_seq, passing = {}, set()
    for spell in spells_of(day, entries, [ref]):
        if is_strategy(spell.series):
            continue
        since, until = positions[id(spell.began)], positions.get(id(spell.ended), (LAST_SEQ, 0))
        clue = has_event(e.PipEnded, e.BlockEnded) & has_field("price", spell.price) & has_series(spell.series)
        for entry in sifted(store, day, clue, since[0], until[0]):
            seq, _, events = entry
            for index in range(len(events)):
                if since < (seq, index) < until and _reaches(events, index, spell):
                    by_seq[seq] = entry
                    passing.add((seq, index))
    return [by_seq[seq] for seq in sorted(by_seq)], passing


def _reaches(events: list[e.Event], index: int, spell: Spell) -> bool:
    """Whether the event ends an auction that filled at the spell's price, against its side."""
    ended = events[index]
    if not isinstance(ended, e.PipEnded | e.BlockEnded) or ended.series != spell.series:
        return False
    if all(part.price != spell.price for part in (ended.levels if isinstance(ended, e.PipEnded) else ended.fills)):
        return False
    # The auction's trades follow its end, and only they tell its side.
    trade = next((each for each in events[index:] if isinstance(each, e.Trade)), None)
    return trade is not None and ended.order == (trade.buy if spell.side == "sell" else trade.sell)
