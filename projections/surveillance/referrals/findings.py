"""What the tests of the three families have in common: a tally, its examples, and a finding."""

from collections.abc import Iterable
from typing import NamedTuple

from events.vocabulary.events import Trade
from events.vocabulary.values import format_price
from projections.market.book import ACCOUNT_MARK
from projections.surveillance.pattern import Sender
from projections.surveillance.referrals.chance import Chances

# Fewer episodes than this are never referred, however unlikely they are.
FEWEST_EPISODES = 4
# Nor is a party whose odds of taking an opportunity are within this many times those of chance.
_LEAST_ODDS_RATIO = 2.5
MOST_EXAMPLES = 20
MOST_ORDERS = 50


class Example(NamedTuple):
    """One episode. They sort by `strength`, a number of contracts. A moment is a seq and a time."""

    strength: int
    day: str
    moment: tuple[int, int]
    first: tuple[int, int]
    last: tuple[int, int]
    series: str
    underlying: str
    contracts: int
    orders: tuple[str, ...]
    told: str
    senders: frozenset[Sender]


class Tally:
    """The episodes of one test, on which days they fell, and the strongest of them."""

    def __init__(self) -> None:
        self.seen = 0
        self.chances = Chances()
        self.days: set[str] = set()
        self.examples: list[Example] = []

    def update(self, other: "Tally") -> None:
        self.seen += other.seen
        self.chances.update(other.chances)
        self.days |= other.days
        self.examples = strongest([*self.examples, *other.examples])

    def stands_out(self) -> bool:
        """Firms have habits, so with many opportunities even a slight excess would be beyond chance."""
        opportunities, expected = self.chances.opportunities, self.chances.expected
        odds_seen, odds_expected = self.seen * (opportunities - expected), expected * (opportunities - self.seen)
        return self.seen >= FEWEST_EPISODES and odds_seen > _LEAST_ODDS_RATIO * odds_expected


class Finding(NamedTuple):
    """A test that stands out, `among` those of that name. `told` says what was counted, and out of what."""

    family: str
    parties: tuple[str, ...]
    tally: Tally
    among: str
    told: str


def strongest(examples: Iterable[Example], most: int = MOST_EXAMPLES) -> list[Example]:
    return sorted(examples, key=lambda each: (-each.strength, each.day, each.moment, each.orders))[:most]


def in_words(party: str) -> str:
    firm, mark, account = party.partition(ACCOUNT_MARK)
    if not mark:
        return firm
    return f"account {account} at {firm}" if account else f"the unnamed customers of {firm}"


def median(counts: dict[int, int]) -> int:
    """Of sizes, each with how often it occurs."""
    left = sum(counts.values()) / 2
    for size in sorted(counts):
        if (left := left - counts[size]) <= 0:
            return size
    return 1


def prices_in_words(first: Trade, last: Trade) -> str:
    return format_price(first.price) + (f" to {format_price(last.price)}" if last.price != first.price else "")
