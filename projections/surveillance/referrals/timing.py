"""Layering and trading ahead: a party's fills come, too often, just when its own signal is up.

For layering the signal is the net size that the party shows against a fill's direction, and then takes away. For
trading ahead it is the net size that its customers are about to want in that direction. Each unbroken run of the
whole market's fills under a signal is one opportunity. By chance the party has one of those fills according to
its share of fills like them. So a burst in which everybody trades and cancels raises the count and the expectation
alike, and a bait with many fills counts once.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from math import ceil
from operator import attrgetter
from typing import NamedTuple

from events.support.text import counted, listed
from events.vocabulary.values import SECOND_NS, osi_is_call
from projections.market.book import BookSide
from projections.surveillance.pattern import seconds, sender_of, word
from projections.surveillance.referrals.acts import Act, Fill, Stretch
from projections.surveillance.referrals.chance import Chances
from projections.surveillance.referrals.findings import (
    FEWEST_EPISODES,
    MOST_EXAMPLES,
    MOST_ORDERS,
    Example,
    Finding,
    Tally,
    in_words,
    prices_in_words,
)

# The net sizes at which a signal is up, in the class's median orders.
_SIZES = (3, 5, 10)
_AT = attrgetter("at")


class Signal(NamedTuple):
    """An act counts for the fills from `before_ns` before it to `after_ns` after it.

    A narrow signal counts only the size near the best price, or only the customers' orders that can trade at once.
    """

    family: str
    before_ns: int
    after_ns: int = 0
    is_narrow: bool = True


_SIGNALS = (
    Signal("layering", 2 * SECOND_NS, SECOND_NS // 4),
    Signal("layering", 12 * SECOND_NS, 2 * SECOND_NS),
    Signal("layering", 5 * SECOND_NS, SECOND_NS, is_narrow=False),
    Signal("layering", 30 * SECOND_NS, 2 * SECOND_NS, is_narrow=False),
    Signal("trading_ahead", 4 * SECOND_NS),
    Signal("trading_ahead", 8 * SECOND_NS),
    Signal("trading_ahead", 15 * SECOND_NS),
    Signal("trading_ahead", 4 * SECOND_NS, is_narrow=False),
    Signal("trading_ahead", 15 * SECOND_NS, is_narrow=False),
)
# The kinds of fill that are tested apart. A fill may be of several.
_KINDS = (
    "fills that took another's order",
    "fills of a resting order",
    "fills of at least median size that took another's order",
    "fills of at least median size that took a new best price, within a second of its showing",
    "fills of at least median size of a resting order that had set a new best price in the last 8 s",
)


class Test(NamedTuple):
    signal: Signal
    is_in_one_series: bool
    size: int
    kind: int


Tallies = dict[tuple[str, Test], Tally]


class _Likeness(NamedTuple):
    """Fills are alike if they agree in these. `newness` is 2 if the resting order led for under a second."""

    is_taking: bool
    is_book_trade: bool
    bulk: int
    newness: int


def _kinds_of(fill: _Likeness) -> list[int]:
    taking, large = fill.is_taking, fill.bulk > 0
    is_of = [taking, not taking, taking and large, taking and large and fill.newness == 2]
    return [n for n, it_is in enumerate([*is_of, not taking and large and fill.newness > 0]) if it_is]


class _Tape:
    """The market's fills in one direction, in a series or in the whole class."""

    def __init__(self, fills: list[Fill], likenesses: Sequence[_Likeness]) -> None:
        self.fills = fills
        self.times = [fill.at for fill in fills]
        self.by_role = Counter(likenesses[fill.likeness].is_taking for fill in fills)
        self.by_party = Counter((fill.party, likenesses[fill.likeness].is_taking) for fill in fills)
        self.parties = {party for party, _ in self.by_party}
        self.shares: dict[str, list[float]] = {}


class _Fills:
    """The fills that a family's parties could have had, and each party's share of them."""

    def __init__(self, fills: list[Fill], likenesses: Sequence[_Likeness]) -> None:
        self.likenesses = likenesses
        self.kinds = [_kinds_of(each) for each in likenesses]
        self._all = _Tape(fills, likenesses)
        self._alike = Counter(fill.likeness for fill in fills)
        self._own_alike = Counter((fill.party, fill.likeness) for fill in fills)
        grouped: dict[tuple[str, int], list[Fill]] = defaultdict(list)
        for fill in fills:
            way = _direction(fill.order.side)
            grouped[fill.order.side.series.symbol, way].append(fill)
            grouped["", way].append(fill)
        self.tapes = {key: _Tape(each, likenesses) for key, each in grouped.items()}

    def shares(self, party: str, tape: _Tape) -> list[float]:
        """By likeness: its share of that tape, scaled by its liking for such fills across the class."""
        if party in tape.shares:
            return tape.shares[party]
        shares = tape.shares[party] = []
        for index, role in enumerate([each.is_taking for each in self.likenesses]):
            if (own := self._own_alike[party, index]) and (here := tape.by_party[party, role]):
                liking = own / self._alike[index] * self._all.by_role[role] / self._all.by_party[party, role]
                shares.append(min(1.0, liking * here / tape.by_role[role]))
            else:
                shares.append(0.0)
        return shares

    def odds(self, party: str, run: list[Fill], shares: list[float]) -> list[tuple[int, float, Fill | None]]:
        """For each kind of fill in a run: the chance that the party has one, and its first if it has."""
        missed = [1.0] * len(_KINDS)
        own: dict[int, Fill] = {}
        for fill in run:
            if share := shares[fill.likeness]:
                for kind in self.kinds[fill.likeness]:
                    missed[kind] *= 1 - share
                    if fill.party == party:
                        own.setdefault(kind, fill)
        return [(kind, 1 - each, own.get(kind)) for kind, each in enumerate(missed) if each < 1]


class _Count:
    """One party's opportunities in one test, within a stretch."""

    def __init__(self) -> None:
        self.chances = Chances()
        self.taken: list[tuple[int, Fill, list[Act]]] = []

    def add(self, chance: float, own: Fill | None, net: int, acts: list[Act]) -> None:
        self.chances.add(chance)
        if own is not None:
            self.taken.append((net, own, acts))

    def tally(self, day: str, signal: Signal) -> Tally:
        tally = Tally()
        tally.seen, tally.chances = len(self.taken), self.chances
        if self.taken:
            # Those that chance accounts for are not worth the telling.
            most = min(MOST_EXAMPLES, max(1, ceil(tally.seen - self.chances.expected) + 1))
            self.taken.sort(key=lambda each: -each[0])
            tally.examples = [_example(day, signal, *each) for each in self.taken[:most]]
            tally.days.add(day)
        return tally


def tally(day: str, stretch: Stretch, lot: int) -> Tallies:
    """`lot` is the class's median order."""
    fills, likenesses = _fills_of(stretch, lot)
    everyones = _Fills(fills, likenesses)
    own_account = _Fills([fill for fill in fills if fill.order.is_own_account], likenesses)
    bait, filled = _grouped(stretch.withdrawn, "party"), _grouped(stretch.filled, "party")
    demands = _grouped(stretch.demands, "owner")
    near_bait, urgent = (
        {key: [a for a in acts if a.is_near] for key, acts in each.items()} for each in (bait, demands)
    )
    tallies: Tallies = {}
    for signal in _SIGNALS:
        is_layering = signal.family == "layering"
        pool, wide, narrow = (everyones, bait, near_bait) if is_layering else (own_account, demands, urgent)
        acts = narrow if signal.is_narrow else wide
        counts: dict[tuple[str, bool, int, int], _Count] = defaultdict(_Count)
        for (party, series, way), raising in acts.items():
            # Bait stands against the fill's direction. Size on the fill's own side nets it, filled or not.
            lowering = acts.get((party, series, -way), [])
            if is_layering:
                lowering, way = lowering + filled.get((party, series, -way), []), -way
            tape = pool.tapes.get((series, way))
            if tape is None or party not in tape.parties:
                continue
            steps = _steps(tape.times, signal, raising, lowering, _SIZES[0] * lot)
            for size in _SIZES:
                for start, end, peak in _runs(steps, size * lot):
                    for kind, chance, own in pool.odds(party, tape.fills[start:end], pool.shares(party, tape)):
                        counts[party, bool(series), size, kind].add(chance, own, peak, raising)
        for (party, is_in_one_series, size, kind), count in counts.items():
            tallies[party, Test(signal, is_in_one_series, size, kind)] = count.tally(day, signal)
    return tallies


def _direction(side: BookSide) -> int:
    """1 if it gains as the underlying rises. To buy a put is to sell a call."""
    return side.sign if osi_is_call(side.series.symbol) else -side.sign


def _fills_of(stretch: Stretch, lot: int) -> tuple[list[Fill], list[_Likeness]]:
    fills: dict[tuple[object, ...], Fill] = {}
    for meeting in stretch.meetings:
        trade = meeting.trade
        for order in (meeting.taker, meeting.maker):
            key = trade.seq, trade.at, order.party, order.side
            if (fill := fills.get(key)) is None:
                fills[key] = Fill(meeting, meeting, order, order.party, trade.at, trade.qty)
            else:
                fill.last, fill.qty = meeting, fill.qty + trade.qty
    numbers: dict[tuple[bool, bool, int, int], int] = {}
    for fill in fills.values():
        first, bulk = fill.first, (fill.qty >= lot) + (fill.qty > 3 * lot)
        newness = (first.age_ns <= SECOND_NS) + (first.age_ns <= 8 * SECOND_NS) if first.led else 0
        likeness = fill.order is first.taker, first.is_book_trade, bulk, newness
        fill.likeness = numbers.setdefault(likeness, len(numbers))
    return list(fills.values()), [_Likeness(*each) for each in numbers]


def _grouped(acts: Sequence[Act], who: str) -> dict[tuple[str, str, int], list[Act]]:
    """By the party or the owner, the series and the direction. Under the series "" stands the whole class."""
    by_side: dict[tuple[str, BookSide], list[Act]] = defaultdict(list)
    for key, act in zip(map(attrgetter(f"order.{who}", "order.side"), acts), acts, strict=True):
        by_side[key].append(act)
    grouped: dict[tuple[str, str, int], list[Act]] = defaultdict(list)
    for (name, side), each in by_side.items():
        grouped[name, side.series.symbol, _direction(side)] = each
        grouped[name, "", _direction(side)] += each
    return {key: sorted(each, key=_AT) for key, each in grouped.items()}


def _steps(
    times: list[int], signal: Signal, raising: list[Act], lowering: list[Act], least: int
) -> list[tuple[int, int]]:
    """The places on a tape at which the signal changes, each with its net size from there on.

    There are none if it cannot reach `least`.
    """
    changes: dict[int, int] = defaultdict(int)
    before, after, is_bait = signal.before_ns + 1, signal.after_ns or -1, signal.family == "layering"
    for sign, acts in ((1, raising), (-1, lowering)):
        for act in acts:
            start = act.at - before
            first = bisect_right(times, act.since if is_bait and act.since > start else start)
            if first < len(times) and times[first] <= act.at + after:
                changes[first] += sign * act.qty
                changes[bisect_right(times, act.at + after, first)] -= sign * act.qty
        places = sorted(changes)
        nets = list(accumulate(map(changes.__getitem__, places)))
        if max(nets, default=0) < least:
            return []
    return list(zip(places, nets, strict=True))


def _runs(steps: list[tuple[int, int]], least: int) -> Iterator[tuple[int, int, int]]:
    """Where the signal is up: the first place, the place after the last, and the greatest net size between."""
    start = peak = 0
    for place, net in steps:
        if net >= least:
            start, peak = start if peak else place, max(peak, net)
        elif peak:
            yield start, place, peak
            peak = 0


def _example(day: str, signal: Signal, net: int, fill: Fill, acts: list[Act]) -> Example:
    order, seq, is_bait = fill.order, fill.first.trade.seq, signal.family == "layering"
    first = bisect_left(acts, fill.at - (signal.after_ns or -1), key=_AT)
    near = acts[first : bisect_right(acts, fill.at + signal.before_ns, first, key=_AT)]
    near = [act for act in near if not is_bait or act.since < fill.at]
    refs = dict.fromkeys([order.ref, *(act.order.ref for act in near)])
    begin = min([(seq, fill.at), *((act.since_seq, act.since) for act in near)])
    end = max([(seq, fill.at), *((act.seq, act.at) for act in near)])
    sizes: Counter[BookSide] = Counter()
    for act in near:
        sizes[act.order.side] += act.qty
    shown = listed([f"{side.name} {qty:,} of {side.series.symbol}" for side, qty in sizes.most_common()], 3)
    prices = prices_in_words(fill.first.trade, fill.last.trade)
    told = f"{order.participant} {word(order.side, 'bought', 'sold')} {fill.qty:,} at {prices}"
    if is_bait:
        gap_ns = near[-1].at - fill.at
        told += (
            f". From {seconds(fill.at - begin[1])} before, it had offered to {shown}. All of "
            f"that had left unfilled by {seconds(abs(gap_ns))} {'before' if gap_ns < 0 else 'after'} the trade."
        )
    else:
        told += f" for its own account. Within {seconds(end[1] - fill.at)}, its customers' orders came to {shown}."
    series = order.side.series
    return Example(
        strength=net,
        day=day,
        moment=(seq, fill.at),
        first=begin,
        last=end,
        series=series.symbol,
        underlying=series.underlying,
        contracts=fill.qty,
        orders=tuple(refs)[:MOST_ORDERS],
        told=told,
        senders=frozenset([sender_of(order), *(sender_of(act.order) for act in near)]),
    )


def findings(tallies: Tallies) -> tuple[Counter[str], list[Finding]]:
    """The number of tests in each family that could have been passed, and those that stand out."""
    tests = Counter(
        test.signal.family for (_, test), each in tallies.items() if each.chances.opportunities >= FEWEST_EPISODES
    )
    return tests, [
        Finding(test.signal.family, (party,), each, test.signal.family, _told(party, test, each))
        for (party, test), each in tallies.items()
        if each.stands_out()
    ]


def _told(party: str, test: Test, tally: Tally) -> str:
    who, signal = in_words(party), test.signal
    size = f"at least {test.size} times the class's median order, net of the other side"
    where = (
        "in the same series" if test.is_in_one_series else "in the same class, where a put counts against a call"
    )
    times = counted(tally.chances.opportunities, "occasion")
    if signal.family == "layering":
        near = "near" if signal.is_narrow else "within reach of"
        return (
            f"On {times}, {who} showed size {near} the best price ({size}), somebody traded in the opposite "
            f"direction {where}, and that size left unfilled between {seconds(signal.after_ns)} before the trade "
            f"and {seconds(signal.before_ns)} after it. Counting only {_KINDS[test.kind]}, the one who traded was "
            f"{who} itself on {tally.seen:,} of them."
        )
    orders = "orders priced to trade at once" if signal.is_narrow else "orders at or near the market"
    return (
        f"On {times}, some firm traded for its own account up to {seconds(signal.before_ns)} before customers of "
        f"{who} sent {orders} ({size}) in the same direction {where}. Counting only {_KINDS[test.kind]}, that "
        f"firm was {who} itself on {tally.seen:,} of them."
    )
