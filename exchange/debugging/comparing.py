"""Two runs of a day, compared row by row: where they part, and what that did to the trades and the fills.

It streams. It keeps a few totals for each participant, the trades not yet matched, and a few numbers for each
trade, since a later command may bust or adjust it.
"""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from heapq import nsmallest
from itertools import chain, islice
from sys import intern
from typing import Any, Literal, NamedTuple

from msgspec import Struct, structs

from events.record.chain import DayHeader, Row
from events.record.entries import decode_row
from events.vocabulary import events as e
from events.vocabulary.commands import AdjustTrade, BustTrade
from events.vocabulary.parameters import RuleOverrides, in_force
from events.vocabulary.refs import participant_of
from events.vocabulary.revisions import Revision
from events.vocabulary.stored import decode_events, encode, opening_of
from events.vocabulary.text import to_dict
from events.vocabulary.values import STANDARD_MULTIPLIER, Price, format_price
from exchange.debugging.standalone import set_up_commands
from exchange.replay.seeking import opening_state

Data = dict[str, Any]
# What makes two trades the same one, whatever their time, seq and number.
Deal = tuple[str, int, int, str, str]
_COUNTED = re.compile(rb'"type":"(?:trade|rejected|route_returned|day_started|series_listed)"')
_CORRECTIONS = tuple(opening_of(kind).encode() for kind in (BustTrade, AdjustTrade))
# The fields that count trades.
_NUMBERS: dict[type[e.Event], dict[str, int]] = {
    e.Trade: {"trade_id": 0},
    e.QuotesPulled: {"trade_id": 0},
    e.ComplexTrade: {"first_trade_id": 0, "last_trade_id": 0},
}


class Side(NamedTuple):
    name: str
    revision: Revision
    # Of the series that the day does not list by a command of its own.
    multipliers: dict[str, int]


class Entry(Struct):
    """A command and its events in the text format. The command is null where this run lacks it."""

    command: Data | None
    events: list[Data]


class Divergence(Struct):
    """`a` or `b` is null where that run has ended."""

    seq: int
    a: Entry | None
    b: Entry | None


class Totals(Struct):
    """After busts and adjustments. `premium` is price times contracts, with no multiplier."""

    commands: int = 0
    rejections: int = 0
    trades: int = 0
    contracts: int = 0
    premium: Price = 0


class Fills(Struct):
    """One participant's contracts here, and `away` those that other exchanges filled."""

    bought: int = 0
    paid: Price = 0
    sold: int = 0
    received: Price = 0
    away: int = 0


class Dollars(Struct):
    """What one participant paid and received, by each series' multiplier."""

    paid: Price = 0
    received: Price = 0


class Comparison(Struct, kw_only=True):
    """These fields are the keys of `diff --json`. Each pair is {"a": ..., "b": ...}."""

    a: str
    b: str
    differ: bool
    # The parameters, the date and the engine revision, if they are not the same.
    rules: dict[str, Data]
    # Where the bytes first differ. That may be in day_started or a trade's number alone.
    first_difference_seq: int | None
    first_divergence: Divergence | None
    commands_diverging: int
    commands_only_in: Data
    totals: Data
    # How many trades only that run has, and the first of them.
    trades_only_in: Data
    first_trades_only_in: Data
    participants: list[Data]
    # For each run: its `premium` and its `participants`, by each series' multiplier.
    dollars: Data


class _Counted(Struct, gc=False):
    """A trade as it stands in the totals. `deal` is the hash of its Deal as first made."""

    deal: int
    price: int
    qty: int
    multiplier: int
    buyer: str
    seller: str


class _Run:
    def __init__(self, side: Side) -> None:
        self.name, self.revision, self.totals = side.name, side.revision, Totals()
        self.terms: Data = {}
        self.fills: defaultdict[str, Fills] = defaultdict(Fills)
        self.multipliers = dict(side.multipliers)
        self.dollars: defaultdict[str, Dollars] = defaultdict(Dollars)
        self.trades: dict[int, _Counted] = {}
        self.unmatched: dict[Deal, list[e.Trade]] = {}
        self.commands_alone = 0
        # What timers did in a row that the other run lacks. The other run fires them with its next command.
        self.early: list[object] = []

    def count(self, events: list[e.Event]) -> None:
        for event in events:
            if isinstance(event, e.Trade):
                buyer, seller = intern(participant_of(event.buy)), intern(participant_of(event.sell))
                multiplier = self.multipliers.get(event.series, STANDARD_MULTIPLIER)
                trade = _Counted(hash(_deal(event)), event.price, event.qty, multiplier, buyer, seller)
                self.trades[event.trade_id] = trade
                self._add(trade, 1)
            elif isinstance(event, e.TradeBusted | e.TradeAdjusted) and event.trade_id in self.trades:
                self._add(trade := self.trades[event.trade_id], -1)
                if isinstance(event, e.TradeAdjusted):
                    trade.price = event.price
                    self._add(trade, 1)
            elif isinstance(event, e.RouteReturned) and event.qty:
                self.fills[participant_of(event.order)].away += event.qty
            elif isinstance(event, e.SeriesListed):
                self.multipliers[event.series] = event.multiplier
            elif isinstance(event, e.Rejected):
                self.totals.rejections += 1
            elif isinstance(event, e.DayStarted):
                self.terms = {"date": event.date.isoformat(), "engine_revision": self.revision.number}
                self.terms |= structs.asdict(in_force(event.date, event.rules))

    def _add(self, trade: _Counted, sign: int) -> None:
        qty = sign * trade.qty
        self.totals.trades += sign
        self.totals.contracts += qty
        self.totals.premium += qty * trade.price
        buyer, seller = self.fills[trade.buyer], self.fills[trade.seller]
        buyer.bought += qty
        buyer.paid += qty * trade.price
        seller.sold += qty
        seller.received += qty * trade.price
        cents = qty * trade.price * trade.multiplier
        self.dollars[trade.buyer].paid += cents
        self.dollars[trade.seller].received += cents

    def in_dollars(self, participants: list[str]) -> Data:
        return {
            "premium": format_price(sum(each.paid for each in self.dollars.values())),
            "participants": {name: to_dict(self.dollars[name]) for name in participants},
        }

    def match(self, events: list[e.Event], other: "_Run") -> None:
        for event in events:
            if isinstance(event, e.Trade):
                deal = _deal(event)
                if waiting := other.unmatched.get(deal):
                    waiting.pop()
                    if not waiting:
                        del other.unmatched[deal]
                else:
                    self.unmatched.setdefault(deal, []).append(event)

    def first_unmatched(self, limit: int) -> list[Data]:
        trades = (trade for each in self.unmatched.values() for trade in each)
        return [to_dict(trade) for trade in nsmallest(limit, trades, key=lambda trade: trade.trade_id)]

    def substance(self, events: Iterable[e.Event]) -> list[object]:
        """One command or trade more or less renumbers every later one, which is no difference of its own."""
        found: list[object] = []
        for event in events:
            if isinstance(event, e.TradeBusted | e.TradeAdjusted):
                trade = self.trades.get(event.trade_id)
                found.append(structs.replace(event, seq=0, trade_id=trade.deal if trade else 0))
            elif not isinstance(event, e.DayStarted):
                found.append(structs.replace(event, seq=0, **_NUMBERS.get(type(event), {})))
        return found


def _deal(trade: e.Trade) -> Deal:
    return trade.series, trade.price, trade.qty, trade.buy, trade.sell


def compare(
    pairs: Iterable[tuple[Row | None, Row | None]],
    sides: tuple[Side, Side],
    *,
    by: Literal["bytes", "substance"],
    trades_shown: int,
) -> Comparison:
    """`by` says what counts as differing. A what-if goes by substance: its own parameters are no finding.

    A row with no command stands where its run lacks the other's. None stands past a run's end.
    """
    a, b = runs = _Run(sides[0]), _Run(sides[1])
    first_seq, divergence, diverging = None, None, 0
    for left, right in pairs:
        a.totals.commands += _has_command(left)
        b.totals.commands += _has_command(right)
        same_bytes = left is not None and right is not None and left[2:4] == right[2:4]
        if left is not None and same_bytes and not (left[2].startswith(_CORRECTIONS) or a.early or b.early):
            if _COUNTED.search(left[3]):
                events = decode_row(a.name, left)[1]
                a.count(events)
                b.count(events)
            continue
        seq = next(row[0] for row in (left, right) if row is not None)
        if not same_bytes:
            first_seq = first_seq or seq
        if _differing(runs, seq, left, right, lacking_differs=by == "bytes"):
            diverging += 1
            divergence = divergence or Divergence(seq, _entry(a.name, left), _entry(b.name, right))
    names = sorted(a.fills | b.fills)
    return Comparison(
        a=a.name,
        b=b.name,
        differ=(first_seq if by == "bytes" else divergence) is not None,
        rules={
            name: _pair(value, b.terms[name])
            for name, value in a.terms.items()
            if b.terms.get(name, value) != value and any(run.revision.takes(RuleOverrides, name) for run in runs)
        },
        first_difference_seq=first_seq,
        first_divergence=divergence,
        commands_diverging=diverging,
        commands_only_in=_pair(a.commands_alone, b.commands_alone),
        totals=_pair(*(to_dict(run.totals) for run in runs)),
        trades_only_in=_pair(*(sum(map(len, run.unmatched.values())) for run in runs)),
        first_trades_only_in=_pair(*(run.first_unmatched(trades_shown) for run in runs)),
        participants=[
            {"participant": name, **_pair(*(to_dict(run.fills[name]) for run in runs))} for name in names
        ],
        dollars=_pair(a.in_dollars(names), b.in_dollars(names)),
    )


def _pair(a: object, b: object) -> Data:
    return {"a": a, "b": b}


def _has_command(row: Row | None) -> bool:
    return row is not None and row[2] != b""


def _differing(
    runs: tuple[_Run, _Run], seq: int, left: Row | None, right: Row | None, *, lacking_differs: bool
) -> bool:
    """Counts two rows, and says whether they differ in substance."""
    rows = left, right
    sides = [_events(run.name, row) for run, row in zip(runs, rows, strict=True)]
    for run, other, events in zip(runs, runs[::-1], sides, strict=True):
        run.count(events)
        run.match(events, other)
    for run, row, other_row, events in zip(runs, rows, rows[::-1], sides, strict=True):
        if row is not None and not _has_command(other_row):
            run.commands_alone += 1
            if lacking_differs:
                run.early += run.substance(each for each in events if each.at < row[1])
                return True
    told = [run.early + run.substance(events) for run, events in zip(runs, sides, strict=True)]
    runs[0].early, runs[1].early = [], []
    if left is None or right is None or told[0] != told[1]:
        return True
    # The first command holds the date and the parameters, and a correction a trade's number.
    return seq > 1 and right[2] not in (b"", left[2]) and not right[2].startswith(_CORRECTIONS)


def _events(day: str, row: Row | None) -> list[e.Event]:
    if row is None:
        return []
    return decode_row(day, row)[1] if row[2] else decode_events(row[3])


def _entry(day: str, row: Row | None) -> Entry | None:
    if row is None:
        return None
    return Entry(
        to_dict(decode_row(day, row)[0]) if row[2] else None, [to_dict(each) for each in _events(day, row)]
    )


# Pairs the rows of two recorded days by their commands, so that one command more does not shift all the rest.
#
# While the commands are the same, rows pair off in order. Where they are not, each day's command is looked for a
# little further on in the other day. A command holds its own time, so finding it there means that the rows between
# were inserted. If neither is found, the two rows are one command that was changed.
#
# A rerun of a day has no day before it, and enters by commands of its own what the original inherited. Those
# commands are set aside first, or every such pair of days would part at seq 1.


# More commands than this, inserted one after another, are taken for changed ones.
LOOK_AHEAD = 10_000


class _Rows:
    """A day's rows, read ahead only when the other day disagrees."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self._rows = iter(rows)
        self._ahead: deque[Row] = deque()
        self._commands: Counter[bytes] = Counter()

    def take(self) -> Row | None:
        if not self._ahead:
            return next(self._rows, None)
        row = self._ahead.popleft()
        self._commands[row[2]] -= 1
        if not self._commands[row[2]]:
            del self._commands[row[2]]
        return row

    def holds(self, command: bytes) -> bool:
        for row in islice(self._rows, LOOK_AHEAD - len(self._ahead)):
            self._ahead.append(row)
            self._commands[row[2]] += 1
        return command in self._commands

    def distance_to(self, command: bytes) -> int:
        return next(number for number, row in enumerate(self._ahead) if row[2] == command)


def aligned(rows_a: Iterable[Row], rows_b: Iterable[Row]) -> Iterator[tuple[Row | None, Row | None]]:
    """A command that one day lacks stands beside an empty row. Past the end of a day there is None."""
    a, b = _Rows(rows_a), _Rows(rows_b)
    left, right = a.take(), b.take()
    while left is not None or right is not None:
        if left is not None and right is not None and left[2] != right[2]:
            later_in_b, later_in_a = b.holds(left[2]), a.holds(right[2])
            if later_in_b and not (later_in_a and a.distance_to(right[2]) < b.distance_to(left[2])):
                yield _absent(right), right
                right = b.take()
                continue
            if later_in_a:
                yield left, _absent(left)
                left = a.take()
                continue
        yield left, right
        left, right = a.take(), b.take()


def _absent(other: Row) -> Row:
    return other[0], other[1], b"", b"[]", b""


def less_set_up(
    header: DayHeader, heir: Iterator[Row], alone: Iterator[Row]
) -> tuple[Iterator[Row], Iterator[Row], int]:
    """The rows of a day that inherits and of one that stands alone, and how many of the second's were set aside.

    Nothing is set aside unless the second day sets up exactly what the first inherited.
    """
    first = next(heir)
    start, events = decode_row(header.day, first)
    wanted = Counter(map(encode, set_up_commands(opening_state(header), start)))
    read, kept, count = [], [], wanted.total()
    while wanted and (row := next(alone, None)) is not None:
        read.append(row)
        if row[1] > start.at:
            break
        if row[2] not in wanted:
            kept.append(row)
        elif (left := wanted.pop(row[2]) - 1) > 0:
            wanted[row[2]] = left
    if wanted or not count:
        return chain([first], heir), chain(read, alone), 0
    # Its other events restate the inheritance.
    return chain([(*first[:3], encode(events[:1]), first[4])], heir), chain(kept, alone), count
