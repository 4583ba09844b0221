"""What an explanation consists of, and how it is printed. These fields are the keys of `explain --json`.

Prices and times are in the text format: "2.05" and "10:00:00.000000000".
"""

from collections.abc import Iterator

from msgspec import Struct

from events.support.tables import wrap
from events.support.text import Note, safe
from events.vocabulary.events import BlockOutcome, LevelKind, PipEndReason
from events.vocabulary.values import LuldStatus, Mechanism, Phase, PrimaryType, Side


class SeriesPrices(Struct, frozen=True):
    """A series just before an event. `bid` and `ask` are the top of this exchange's book."""

    series: str
    phase: Phase
    luld: LuldStatus
    bid: str | None
    bid_qty: int
    ask: str | None
    ask_qty: int
    away_bid: str | None
    away_ask: str | None
    nbb: str | None
    nbo: str | None


class Leg(Struct, frozen=True):
    series: str
    ratio: int
    nbb: str | None
    nbo: str | None


class StrategyPrices(Struct, frozen=True):
    """A strategy just before an event. `bid` and `ask` are the top of its own book, in units."""

    strategy: str
    phase: Phase
    luld: LuldStatus
    bid: str | None
    bid_qty: int
    ask: str | None
    ask_qty: int
    implied_bid: str | None
    implied_ask: str | None
    cnbb: str | None
    cnbo: str | None
    legs: tuple[Leg, ...]


class Queued(Struct, frozen=True):
    order: str
    qty: int
    # Null for an unpriced order that waits for the opening.
    price: str | None


class Ahead(Struct, frozen=True):
    """Who had priority. `orders` is only the front of them; `count` and `qty` cover them all."""

    count: int
    qty: int
    orders: tuple[Queued, ...]


class Party(Struct, frozen=True):
    """One order at one level of a PIP. `group` is customer, initiator or other. The initiator offers all of R."""

    order: str
    group: str
    offered: int
    filled: int


class Level(Struct, frozen=True):
    """One price of a PIP's allocation, as recorded: `balance` is R, `competing` is C, and `share` the initiator's.

    The sentence works the rule out afresh, and the level `departs` if that gives other figures.
    """

    price: str
    kind: LevelKind
    rule: str
    balance: int
    competing: int
    share: int
    parties: tuple[Party, ...]
    sentence: str
    departs: bool = False


class Allocation(Struct, frozen=True):
    """How a PIP's `qty` was shared out at its end. `unreached` were priced behind the last level."""

    order: str
    side: Side
    qty: int
    primary: str
    primary_type: PrimaryType
    start_price: str
    improvement_limit: str | None
    share_percent: int
    reason: PipEndReason
    levels: tuple[Level, ...]
    unreached: tuple[Queued, ...]


class BlockParty(Struct, frozen=True):
    """One order at a block auction's end. `group` is customer, initiator (the Contra Order) or other."""

    order: str
    group: str
    price: str | None
    offered: int
    filled: int
    filled_at: str | None


class BlockAllocation(Struct, frozen=True):
    """What became of an Agency Order. The parties that filled come first, in the order of their trades."""

    order: str
    side: Side
    qty: int
    mechanism: Mechanism
    price: str
    contra: str
    surrender_qty: int | None
    outcome: BlockOutcome
    parties: tuple[BlockParty, ...]


class Step(Struct, frozen=True):
    """One event in an order's life. `event` is its type, and `request_id` that of the request which it answers."""

    seq: int
    at: str
    rule: str
    event: str
    sentence: str
    market: SeriesPrices | None = None
    ahead: Ahead | None = None
    pip: Allocation | None = None
    block: BlockAllocation | None = None
    strategy: StrategyPrices | None = None
    trade_id: int | None = None
    request_id: str | None = None


class Story(Struct, frozen=True):
    """`more_from` is the seq to go on from, if the steps stop short of the order's last.

    `warnings` are what was found amiss on the way, and `unproved` is what was taken on trust. The summary
    and the steps are those of `date`. An order's other days are in `earlier` and `later`, and `life` sums them up.
    `left_out` has those of the warnings that are errors: each names a day which could not be read.
    """

    date: str
    order: str
    series: str | None
    summary: str
    steps: tuple[Step, ...]
    more_from: int | None = None
    firm_account: str | None = None
    request_ids: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    unproved: tuple[str, ...] = ()
    life: str | None = None
    earlier: "tuple[Story, ...]" = ()
    later: "tuple[Story, ...]" = ()
    left_out: tuple[str, ...] = ()

    def notes(self) -> list[Note]:
        return [Note(each, "error" if each in self.left_out else "warning") for each in self.warnings]

    def days(self) -> "list[Story]":
        return [*self.earlier, self, *self.later]

    def lines(self, width: int | None = None) -> Iterator[str]:
        """With no width, a sentence stays on one line, where grep can find it. The warnings are left out."""
        for indent, text in _paragraphs(self):
            for line in [safe(text)] if width is None else wrap(safe(text), width - indent):
                yield " " * indent + line

    def __str__(self) -> str:
        return "\n".join([*(safe(str(each)) for each in self.notes()), *self.lines(100)])

    def _repr_html_(self) -> str:
        from events.support.html import render

        return render("projections.output", "story.html", lines=str(self).split("\n"))


_Paragraphs = Iterator[tuple[int, str]]


def _paragraphs(story: Story) -> _Paragraphs:
    if story.life is not None:
        yield from ((0, f"{story.order}, over its whole life"), (0, story.life), (0, ""))
    for number, day in enumerate(story.days()):
        yield from [(0, "")] * bool(number)
        yield from _day(day)
        if day is not story and day.more_from is not None:
            yield from ((0, ""), (0, f"{day.date} goes on at seq {day.more_from}."))
    for sentence in story.unproved:
        yield from ((0, ""), (0, sentence))


def _day(story: Story) -> _Paragraphs:
    yield 0, f"{story.order} on {story.date}"
    yield 0, story.summary
    if story.firm_account is not None:
        yield 0, f"Firm account: {story.firm_account}"
    if story.request_ids:
        yield 0, f"Also known by the ids of its requests: {', '.join(story.request_ids)}"
    shown = None
    for step in story.steps:
        yield 0, ""
        named = {"trade_id": step.trade_id, "request_id": step.request_id}
        ids = [f"{name} {value}" for name, value in named.items() if value is not None]
        yield 0, "  ".join([step.at, f"seq {step.seq}", step.rule, step.event, *ids])
        yield 4, step.sentence
        if step.pip is not None:
            yield from _pip(step.pip)
        if step.block is not None:
            yield from _block(step.block)
        if (step.seq, step.market, step.strategy) != shown:
            yield from _prices(step)
        shown = step.seq, step.market, step.strategy


def _prices(step: Step) -> _Paragraphs:
    def top(of: SeriesPrices | StrategyPrices) -> str:
        sides = ((of.bid, of.bid_qty), (of.ask, of.ask_qty))
        return " / ".join("-" if price is None else f"{price} x {qty:,}" for price, qty in sides)

    def pair(bid: str | None, ask: str | None) -> str:
        return f"{bid or '-'} / {ask or '-'}"

    def unusual(of: SeriesPrices | StrategyPrices) -> str:
        states = [each for each in (of.phase, f"LULD {of.luld}") if each not in ("open", "LULD normal")]
        return "".join(f", {each.replace('_', '-')}" for each in states)

    if (market := step.market) is not None:
        away = pair(market.away_bid, market.away_ask)
        yield 4, f"Market: NBBO {pair(market.nbb, market.nbo)}, book {top(market)}, away {away}{unusual(market)}"
    if (net := step.strategy) is not None:
        implied = pair(net.implied_bid, net.implied_ask)
        yield 4, f"Strategy: cNBBO {pair(net.cnbb, net.cnbo)}, implied {implied}, book {top(net)}{unusual(net)}"
        yield from ((6, f"{leg.ratio:+} {leg.series}  NBBO {pair(leg.nbb, leg.nbo)}") for leg in net.legs)


def _pip(pip: Allocation) -> _Paragraphs:
    for level in pip.levels:
        yield 6, f"{level.sentence} ({level.rule})"
        width = max((len(party.order) for party in level.parties), default=0)
        for party in level.parties:
            of = "" if party.group == "initiator" else f" of {party.offered:,}"
            yield 8, f"{party.order:<{width}}  {party.group:<9}  {party.filled:>5,}{of}"
    if pip.unreached:
        missed = (f"{each.order} ({each.qty:,} at {each.price})" for each in pip.unreached)
        yield 6, f"Not reached: {', '.join(missed)}"


def _block(block: BlockAllocation) -> _Paragraphs:
    width = max((len(party.order) for party in block.parties), default=0)
    for party in block.parties:
        fill = f"{party.filled:>5,} of {party.offered:,} at {party.price}"
        moved = f", traded at {party.filled_at}" * (party.filled_at not in (None, party.price))
        yield 8, f"{party.order:<{width}}  {party.group:<9}  {fill}{moved}"
