"""Prearranged trading: parties meet each other too often, and the contracts come back.

Each trade of a party's resting order is an opportunity. By chance another party is the taker according to its
share of the taking in trades of like size and age. A party may meet itself. Strangers may have good reason to meet
often, as when one sells all day and the other buys, so only the trades whose contracts go round a ring count.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from math import perm
from typing import NamedTuple

from events.support.text import counted, listed
from events.vocabulary.values import SECOND_NS
from projections.market.book import ACCOUNT_MARK
from projections.surveillance.pattern import seconds, sender_of
from projections.surveillance.referrals.acts import Meeting, Stretch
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
    strongest,
)

_LONGEST_RING = 4
# Rings are looked for among each party's closest ties, which bounds the search.
_MOST_TIES = 10
_EXAMPLES_OF_A_FLOW = 6


class Grade(NamedTuple):
    """`bulk` is 1 from the median order's size, and 2 from twice that. `is_whole` if it used up both orders."""

    is_book_trade: bool
    is_prompt: bool
    is_recent: bool
    led: bool
    is_whole: bool
    bulk: int


# The kinds of trade that are tested apart.
_KINDS: dict[str, Callable[[Grade], bool]] = {
    "trades": lambda _: True,
    "trades at an opening or in an auction": lambda it: not it.is_book_trade,
    "trades of at least median size at a new best price within 15 s of its showing": (
        lambda it: it.is_recent and it.led and it.bulk > 0
    ),
    "trades at a new best price within a second of its showing": lambda it: it.is_prompt and it.led,
    "trades of at least twice the median size at a new best price within a second of its showing": (
        lambda it: it.is_prompt and it.led and it.bulk > 1
    ),
    "trades of at least median size that matched two orders exactly, at a new best price within a second": (
        lambda it: it.is_prompt and it.led and it.is_whole and it.bulk > 0
    ),
    "trades of at least twice the median size that matched two orders exactly": (
        lambda it: it.is_whole and it.bulk > 1
    ),
}
# A stretch of a class, and a likeness of trades in it.
_Pool = tuple[object, ...]


class _Flow:
    """The trades of one grade in which one party sold one series to another."""

    __slots__ = ("count", "days", "examples", "qty")

    def __init__(self) -> None:
        self.count = 0
        self.qty = 0
        self.days: set[str] = set()
        self.examples: list[Example] = []

    def update(self, other: "_Flow") -> None:
        self.count += other.count
        self.qty += other.qty
        self.days |= other.days
        self.examples = strongest([*self.examples, *other.examples], _EXAMPLES_OF_A_FLOW)


class Meetings:
    """Who met whom, and what is needed to say how often chance would have had them meet."""

    def __init__(self) -> None:
        # By the seller and the buyer, and then by the series and the grade.
        self.flows: dict[tuple[str, str], dict[tuple[str, Grade], _Flow]] = defaultdict(dict)
        # By party: how many of its resting orders were taken, and its share of the taking.
        self.rested: dict[str, dict[_Pool, dict[Grade, int]]] = defaultdict(dict)
        self.shares: dict[str, dict[_Pool, float]] = defaultdict(dict)

    def update(self, other: "Meetings") -> None:
        for pair, flows in other.flows.items():
            own = self.flows[pair]
            for key, flow in flows.items():
                own.setdefault(key, _Flow()).update(flow)
        for party, rested in other.rested.items():
            self.rested[party].update(rested)
        for party, shares in other.shares.items():
            self.shares[party].update(shares)


def tally(day: str, stretch: Stretch, lot: int) -> Meetings:
    """`lot` is the class's median order."""
    found = Meetings()
    takers: dict[_Pool, Counter[str]] = defaultdict(Counter)
    rested: dict[tuple[str, _Pool, Grade], int] = defaultdict(int)
    flows: dict[tuple[str, str, str, Grade], list[tuple[int, list[Meeting]]]] = defaultdict(list)
    for run in _runs(stretch):
        first, qty = run[0], sum([each.trade.qty for each in run])
        prompt, recent = first.age_ns <= SECOND_NS, first.age_ns <= 15 * SECOND_NS
        grade = Grade(first.is_book_trade, prompt, recent, first.led, run[-1].is_whole, min(2, qty // lot))
        maker, taker, series = first.maker.party, first.taker.party, first.trade.series
        # Two firms that keep to one series meet often there. That does not explain meeting within a second.
        pool: _Pool = (
            day,
            stretch.meetings[0].trade.trade_id,
            grade.is_book_trade,
            qty >= lot,
            "" if prompt else series,
        )
        takers[pool][taker] += 1
        rested[maker, pool, grade] += 1
        seller, buyer = (maker, taker) if first.taker.side.sign > 0 else (taker, maker)
        flows[seller, buyer, series, grade].append((qty, run))
    for (maker, pool, grade), count in rested.items():
        found.rested[maker].setdefault(pool, {})[grade] = count
    for pool, counts in takers.items():
        total = counts.total()
        for taker, count in counts.items():
            found.shares[taker][pool] = count / total
    for (seller, buyer, series, grade), runs in flows.items():
        flow = found.flows[seller, buyer][series, grade] = _Flow()
        flow.count, flow.qty, flow.days = len(runs), sum([qty for qty, _ in runs]), {day}
        runs.sort(key=lambda each: -each[0])
        flow.examples = [_example(day, *each) for each in runs[:_EXAMPLES_OF_A_FLOW]]
    return found


def _runs(stretch: Stretch) -> list[list[Meeting]]:
    """A sweep, or one order taken in quick slices, is one meeting."""
    runs: list[list[Meeting]] = []
    latest: dict[tuple[object, ...], list[Meeting]] = {}
    for meeting in stretch.meetings:
        if not meeting.is_by_design:
            key = meeting.maker.party, meeting.taker.party, meeting.taker.side
            if (run := latest.get(key)) is None or meeting.trade.at - run[0].trade.at > SECOND_NS:
                run = latest[key] = []
                runs.append(run)
            run.append(meeting)
    return runs


def _example(day: str, qty: int, run: list[Meeting]) -> Example:
    first, last = run[0], run[-1].trade
    trade, maker, taker = first.trade, first.maker, first.taker
    seller, buyer = (maker, taker) if taker.side.sign > 0 else (taker, maker)
    orders = list(dict.fromkeys(order for each in run for order in (each.taker, each.maker)))[:MOST_ORDERS]
    is_own = seller.party == buyer.party
    told = (
        f"In {counted(len(run), 'trade')}, {in_words(seller.party)} sold {qty:,} at "
        f"{prices_in_words(trade, last)} to {'itself' if is_own else in_words(buyer.party)}. "
        f"{'First, ' * (len(run) > 1)}{taker.ref} met {maker.ref}"
    )
    told += (
        f", which had stood for {seconds(first.age_ns)}." if first.age_ns <= trade.at else ", from an earlier day."
    )
    return Example(
        strength=qty,
        day=day,
        moment=(trade.seq, trade.at),
        first=(first.since_seq, trade.at - first.age_ns) if first.age_ns <= trade.at else (trade.seq, trade.at),
        last=(last.seq, last.at),
        series=trade.series,
        underlying=maker.side.series.underlying,
        contracts=qty,
        orders=tuple(dict.fromkeys(order.ref for order in orders)),
        told=told,
        senders=frozenset(map(sender_of, orders)),
    )


class _Kind:
    """The meetings of one kind, and the rings among them."""

    def __init__(self, meetings: Meetings, words: str) -> None:
        self._meetings = meetings
        self._words = words
        self._is_of = _KINDS[words]
        self._counts: Counter[tuple[str, str]] = Counter()
        trades: Counter[str] = Counter()
        for (seller, buyer), flows in meetings.flows.items():
            count = sum([flow.count for (_, grade), flow in flows.items() if self._is_of(grade)])
            self._counts[min(seller, buyer), max(seller, buyer)] += count
            trades.update({seller: count, buyer: count})
        self.parties = sum(count >= FEWEST_EPISODES for count in trades.values())

    def findings(self) -> Iterator[Finding]:
        ties: dict[str, list[tuple[float, str]]] = defaultdict(list)
        rings: list[tuple[str, ...]] = []
        for (one, other), count in sorted(self._counts.items()):
            # Customers with no account named may be anybody, so nothing is known to come back to them.
            if count < FEWEST_EPISODES or one.endswith(ACCOUNT_MARK) or other.endswith(ACCOUNT_MARK):
                continue
            expected = self._chances((one, other)).expected
            if count > expected and (excess := (count - expected) ** 2 / expected) >= 2:
                rings.append((one,) if one == other else (one, other))
                if one != other:
                    ties[one].append((-excess, other))
                    ties[other].append((-excess, one))
        closest = {party: [name for _, name in sorted(each)[:_MOST_TIES]] for party, each in ties.items()}
        rings += [ring for party in sorted(closest) for ring in _rings(closest, (party,))]
        for ring in rings:
            if (tally := self._tally(ring)).stands_out():
                yield Finding(
                    "prearranged", tuple(sorted(ring)), tally, _among(len(ring)), self._told(ring, tally)
                )

    def _chances(self, ring: tuple[str, ...]) -> Chances:
        chances, rested, shares = Chances(), self._meetings.rested, self._meetings.shares
        for maker, taker in sorted({pair for legs in _ways_round(ring) for pair in legs}):
            takers_shares = shares.get(taker, {})
            for pool, grades in rested.get(maker, {}).items():
                if pool in takers_shares and (
                    count := sum(n for grade, n in grades.items() if self._is_of(grade))
                ):
                    chances.add(takers_shares[pool], count)
        return chances

    def _tally(self, ring: tuple[str, ...]) -> Tally:
        """In each series, a leg's trades count in the proportion in which its contracts went all the way round."""
        tally, seen = Tally(), 0.0
        examples: dict[tuple[str, str], list[Example]] = defaultdict(list)
        for legs in _ways_round(ring):
            flows = [self._by_series(leg) for leg in legs]
            for series in sorted(set(flows[0]).intersection(*flows)):
                returned = min(each[series].qty for each in flows)
                for leg, flow in zip(legs, (each[series] for each in flows), strict=True):
                    seen += flow.count * returned / flow.qty
                    tally.days |= flow.days
                    examples[leg] += flow.examples
        # Each leg has room, or a party that dealt in small pieces would be in no episode.
        room = MOST_EXAMPLES // max(1, len(examples))
        tally.examples = strongest(each for leg in examples.values() for each in strongest(leg, room))
        tally.seen, tally.chances = int(seen), self._chances(ring)
        return tally

    def _by_series(self, leg: tuple[str, str]) -> dict[str, _Flow]:
        flows: dict[str, _Flow] = defaultdict(_Flow)
        for (series, grade), flow in self._meetings.flows.get(leg, {}).items():
            if self._is_of(grade):
                flows[series].update(flow)
        return flows

    def _told(self, ring: tuple[str, ...], tally: Tally) -> str:
        who, times = listed([in_words(party) for party in ring]), counted(tally.chances.opportunities, "time")
        if len(ring) == 1:
            return (
                f"Counting only {self._words}, a resting order of {who} was taken {times}. "
                f"In {tally.seen:,} of them the taker was {who} itself."
            )
        return (
            f"Counting only {self._words}, there were {tally.chances.opportunities:,} opportunities for one of "
            f"{who} to take a resting order of {'the other' if len(ring) == 2 else 'a neighbour in that ring'}. "
            f"They met in {tally.seen:,} trades whose contracts came back to their seller in the same series."
        )


def _ways_round(ring: tuple[str, ...]) -> list[list[tuple[str, str]]]:
    forward = list(zip(ring, (*ring[1:], ring[0]), strict=True))
    return [forward] if len(ring) < 3 else [forward, [(buyer, seller) for seller, buyer in forward]]


def _rings(ties: dict[str, list[str]], path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """Of three parties or more, each once: it starts at its first name, and turns towards the lower neighbour."""
    for party in ties[path[-1]]:
        if party == path[0] and len(path) > 2 and path[1] < path[-1]:
            yield path
        elif party > path[0] and party not in path and len(path) < _LONGEST_RING:
            yield from _rings(ties, (*path, party))


def _among(length: int) -> str:
    return f"rings of {length}"


def findings(meetings: Meetings) -> tuple[Counter[str], list[Finding]]:
    """The number of tests for each length of ring, and those that stand out.

    Every ring that the parties could form counts as a test, whether or not it was looked at. Each length has an
    equal part of the family's allowance, or the many long rings would use it all.
    """
    tests: Counter[str] = Counter()
    found: list[Finding] = []
    for kind in (_Kind(meetings, words) for words in _KINDS):
        found += kind.findings()
        for length in range(1, _LONGEST_RING + 1):
            rings = perm(kind.parties, length) // (length if length < 3 else 2 * length)
            tests[_among(length)] += _LONGEST_RING * rings
    return tests, found
