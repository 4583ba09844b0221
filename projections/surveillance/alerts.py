"""The two kinds of lead: an alert and a referral."""

from decimal import Decimal

from msgspec import Struct

CAUTION = "An alert is a lead for an examiner, never a finding of guilt."
REFERRAL_CAUTION = "A referral is a lead for an examiner, never a finding of guilt."


class Alert(Struct, frozen=True):
    """These fields are the keys of `surveil --json`. Times are in the text format.

    `seq` and `at` are the moment to look at. The episode runs from `first_seq` to `last_seq`.
    """

    alert_id: str
    day: str
    pattern: str
    participant: str
    trader: str | None
    series: str
    at: str
    seq: int
    first_seq: int
    last_seq: int
    contracts: int
    amount: Decimal | None
    orders: tuple[str, ...]
    evidence: str
    underlying: str
    first_at: str
    last_at: str
    traders: tuple[str, ...]
    # All the owner's firms that took part, and the accounts of their orders.
    participants: tuple[str, ...]
    accounts: tuple[str, ...]
    # From the review trail.
    status: str = "open"
    outcome: str | None = None
    assignee: str | None = None


class ReferralEpisode(Struct, frozen=True):
    """Its fields mean what an alert's do. `commands` show it, and are filled in once its day's place is known."""

    day: str
    series: str
    at: str
    seq: int
    first_seq: int
    last_seq: int
    contracts: int
    orders: tuple[str, ...]
    evidence: str
    underlying: str
    first_at: str
    last_at: str
    participants: tuple[str, ...]
    traders: tuple[str, ...]
    accounts: tuple[str, ...]
    commands: tuple[str, ...] = ()


class Referral(Struct, frozen=True):
    """These fields are the keys of `surveil --referrals --json`. `episodes` are the strongest of those `seen`."""

    referral_id: str
    family: str
    party: str
    participants: tuple[str, ...]
    days: tuple[str, ...]
    opportunities: int
    seen: int
    expected: Decimal
    probability: float
    tests: int
    evidence: str
    episodes: tuple[ReferralEpisode, ...]
    status: str = "open"
    outcome: str | None = None
    assignee: str | None = None


def rank(alert: Alert) -> tuple[bool, Decimal, int, str, int, str]:
    """The most dollars first. Alerts with no measurable gain follow, the most contracts first."""
    amount = alert.amount or Decimal(0)
    return alert.amount is None, -amount, -alert.contracts, alert.day, alert.seq, alert.alert_id
