"""From days to referrals: gathers each day's counts, adds them up, and refers what chance does not explain."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from hashlib import sha256
from typing import NamedTuple

from events.support.text import counted, days_in_words, listed
from events.vocabulary.stored import Entry
from events.vocabulary.values import format_time
from projections.market.follower import Market
from projections.surveillance.alerts import Referral, ReferralEpisode
from projections.surveillance.owners import Owners
from projections.surveillance.referrals import meetings, timing
from projections.surveillance.referrals.acts import Stretch
from projections.surveillance.referrals.conduct import Conduct
from projections.surveillance.referrals.findings import Example, Finding, Tally, in_words, median

# A party is referred if chance would give so strong a result, anywhere in its family, at most this often.
LEVEL = 0.05


class Counts:
    """Of one class, or of several."""

    def __init__(self) -> None:
        self.timing: timing.Tallies = defaultdict(Tally)
        self.meetings = meetings.Meetings()

    def add(self, tallies: timing.Tallies, met: meetings.Meetings) -> None:
        for key, tally in tallies.items():
            self.timing[key].update(tally)
        self.meetings.update(met)


class Evidence:
    """The counts of each class. Those of several days add up."""

    def __init__(self) -> None:
        self.classes: dict[str, Counts] = defaultdict(Counts)

    def update(self, other: "Evidence") -> None:
        for underlying, counts in other.classes.items():
            self.classes[underlying].add(counts.timing, counts.meetings)


class _Result(NamedTuple):
    probability: float
    tests: int
    underlying: str | None
    finding: Finding


def gather(day: str, entries: Iterable[Entry], owners: Owners) -> tuple[Market, Evidence]:
    def take(underlying: str, stretch: Stretch) -> None:
        lot = median(stretch.order_sizes)
        evidence.classes[underlying].add(timing.tally(day, stretch, lot), meetings.tally(day, stretch, lot))

    evidence, conduct = Evidence(), Conduct(take)
    market = Market(day, [conduct], owners=owners.of)
    market.follow(entries)
    conduct.finish()
    return market, evidence


def refer(evidence: Evidence, days: Sequence[str]) -> list[Referral]:
    """The least likely first. Each class is tested alone, lest the others dilute it, and then all together."""
    scopes: list[tuple[str | None, Counts]] = sorted(evidence.classes.items())
    if len(scopes) > 1:
        whole = Counts()
        for _, counts in scopes:
            whole.add(counts.timing, counts.meetings)
        scopes.append((None, whole))
    tests: Counter[str] = Counter()
    found: list[tuple[str | None, Finding]] = []
    for underlying, counts in scopes:
        for tried, findings in (timing.findings(counts.timing), meetings.findings(counts.meetings)):
            tests += tried
            found += [(underlying, each) for each in findings]
    results = [
        _Result(
            each.tally.chances.of_at_least(each.tally.seen) * tests[each.among], tests[each.among], where, each
        )
        for where, each in found
    ]
    results.sort(key=lambda each: (each.probability, -each.finding.tally.seen, each.finding.told))
    referrals: list[Referral] = []
    referred: dict[str, set[str]] = defaultdict(set)
    for result in results:
        family, parties = result.finding.family, result.finding.parties
        if result.probability <= LEVEL and not referred[family].issuperset(parties):
            referred[family].update(parties)
            referrals.append(_referral(result, days))
    return referrals


def _referral(result: _Result, days: Sequence[str]) -> Referral:
    family, parties, tally, _, told = result.finding
    episodes = tuple(map(_episode, tally.examples))
    identity = sha256("\0".join((family, *parties, *days)).encode()).hexdigest()[:10]
    expected = Decimal(f"{tally.chances.expected:.2f}")
    # Two figures, rounded against the referral. The model is too rough to tell smaller numbers apart.
    probability = max(Decimal("1e-9"), Context(2, ROUND_CEILING).create_decimal(result.probability))
    odds = Context(2, ROUND_FLOOR).divide(1, probability)
    where = "all classes together" if result.underlying is None else f"the class {result.underlying}"
    evidence = (
        f"This concerns {where}, on {days_in_words(sorted(tally.days))}. {told} Going by "
        f"{'its' if len(parties) == 1 else 'their'} share of such trading, chance would give {expected}. Allowing "
        f"for {counted(result.tests, 'test')} of this kind, chance would give so many at most once in "
        f"{odds:,.0f} such examinations."
    )
    return Referral(
        referral_id=f"R{days[0].replace('-', '')}-{days[-1].replace('-', '')}-{identity}",
        family=family,
        party=listed([in_words(party) for party in parties]),
        participants=tuple(sorted({firm for each in episodes for firm in each.participants})),
        days=tuple(sorted(tally.days)),
        opportunities=tally.chances.opportunities,
        seen=tally.seen,
        expected=expected,
        probability=float(probability),
        tests=result.tests,
        evidence=evidence,
        episodes=episodes,
    )


def _episode(example: Example) -> ReferralEpisode:
    firms, traders, accounts = (
        tuple(sorted({each[n] or "" for each in example.senders} - {""})) for n in range(3)
    )
    return ReferralEpisode(
        day=example.day,
        series=example.series,
        at=format_time(example.moment[1]),
        seq=example.moment[0],
        first_seq=example.first[0],
        last_seq=example.last[0],
        contracts=example.contracts,
        orders=example.orders,
        evidence=example.told,
        underlying=example.underlying,
        first_at=format_time(example.first[1]),
        last_at=format_time(example.last[1]),
        participants=firms,
        traders=traders,
        accounts=accounts,
    )
