"""How many planted episodes `surveil` finds, and what it says of the same days without them.

Usage: python -m benchmarks.planting [COMMANDS]. It prints the table in docs/reference/surveillance.md.
"""

import sys
from collections import Counter

from exchange.simulation.day import simulate
from projections.surveillance.settings import PATTERNS
from tests.surveillance.support import alerts_of

SEEDS = range(1, 21)


def measure(commands: int) -> None:
    counts: dict[str, Counter[str]] = {pattern: Counter() for pattern in PATTERNS}
    for seed in SEEDS:
        labels = []
        alerts = alerts_of(list(simulate(seed, commands, all_mechanisms=True, plant=labels)))
        for label in labels:
            found = any(
                (alert.pattern, alert.participant) == (label["pattern"], label["participant"])
                and not set(alert.orders).isdisjoint(label["orders"])
                for alert in alerts
            )
            if label["abusive"]:
                played = label["played_out"]
                counts[label["pattern"]].update(planted=1, found=found, played=played, missed=played and not found)
            else:
                counts[label["pattern"]].update(innocent=1, accused=found)
        for alert in alerts_of(list(simulate(seed, commands, all_mechanisms=True))):
            counts[alert.pattern]["unplanted"] += 1

    print(
        "| pattern | planted | found | played out | of those, missed | look-alikes alerted "
        "| alerts without planting |"
    )
    print("| --- " * 7 + "|")
    for pattern, n in counts.items():
        print(
            f"| `{pattern}` | {n['planted']} | {n['found']} ({n['found'] / n['planted']:.0%}) | {n['played']:d} | "
            f"{n['missed']:d} | {n['accused']:d} of {n['innocent']} | {n['unplanted']} |"
        )


if __name__ == "__main__":
    measure(int(sys.argv[1]) if sys.argv[1:] else 20_000)
