"""An alert, and the order in which alerts are ranked."""

from decimal import Decimal

from msgspec import Struct

CAUTION = "An alert is a lead for an examiner, never a finding of guilt."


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


def rank(alert: Alert) -> tuple[bool, Decimal, int, str, int, str]:
    """The most dollars first. Alerts with no measurable gain follow, the most contracts first."""
    amount = alert.amount or Decimal(0)
    return alert.amount is None, -amount, -alert.contracts, alert.day, alert.seq, alert.alert_id
