"""The checks by name, and which of them answers for each rule."""

from typing import Final, NamedTuple

from events.vocabulary import commands as c
from events.vocabulary.revisions import Revision

MAX_FINDINGS: Final = 1000
MAX_ORDERS_NAMED: Final = 100

# Each check, with the rules that it answers for. One without rules looks at every command, trade or bbo.
_RULES: Final = {
    "acceptance": "",
    "priority": "O4 O6 F1 F3",
    "limits": "",
    "trade_through": "Q2",
    "exposure": "F2 F4 F5",
    "opening": "A1 A2 A3 A4",
    "pip_allocation": "P1 P5 P6 P7 P8 P9",
    "gdo_creation": "D1 D2 D3",
    "gdo_protection": "D8",
    "gdo_timing": "D4 D5 D6",
    "session_orders": "S2 S3 S4 S5 S6",
    "luld": "L2 L3 L4 L6",
    "cancellations": "O7 A5 A6 M1 M2",
    "quantity": "",
    "bbo": "",
    "carry_over": "A7",
    "sequence": "",
    "block_auction": "B1 B3 B4 B5 B6",
    "complex_orders": "C3 C4 C5 C6 C7 C8",
    "protection": "M3 M4",
    "corrections": "E1",
}
CHECKS: Final = tuple(_RULES)
CHECK_OF: Final = {rule: check for check, rules in _RULES.items() for rule in rules.split()}
# A day whose revision lacks the command lacks the check.
_NEEDS: Final[dict[str, type[c.Command]]] = {
    "block_auction": c.StartBlock,
    "complex_orders": c.ComplexOrder,
    "protection": c.SetProtection,
    "corrections": c.BustTrade,
}

# Counts that stand beside the checks' own in `examined`, when they are not 0.
UNCHECKED_BBO: Final = "bbo_not_checked"
FOLLOW_ONS: Final = "follow_on_differences"
UNJUDGED: Final = "commands_not_judged"
UNLISTED: Final = "findings_not_listed"


def checks_of(revision: Revision) -> list[str]:
    return [check for check in CHECKS if check not in _NEEDS or revision.takes(_NEEDS[check])]


class Basis:
    """Why the rules call for an event. `why` completes a sentence that ends in "because".

    `timing` is the rule that fixes the moment, where that is another.
    """

    def __init__(self, rule: str, why: str, timing: str | None = None) -> None:
        self.rule = rule
        self.why = why
        self.timing = timing


class Breach(NamedTuple):
    """A finding that is not yet tied to its seq."""

    check: str
    rule: str
    text: str


def breach(rule: str, text: str) -> Breach:
    return Breach(CHECK_OF[rule], rule, text)
