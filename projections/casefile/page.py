"""A case as `index.html`, which loads nothing and runs nothing, and as the plain text of how to check it."""

import textwrap
from itertools import pairwise

from events.support.html import render
from events.support.text import safe
from projections.casefile.case import ALERTS, BUNDLES, CHECKSUMS, INDEX, WORKBOOK, Case
from projections.casefile.chart import chart
from projections.surveillance.alerts import CAUTION
from projections.surveillance.presenting import size_of
from projections.surveillance.settings import PATTERNS


def index_html(case: Case) -> bytes:
    page = render(
        "projections.casefile",
        "casefile.html",
        case=case,
        caution=CAUTION,
        patterns=PATTERNS,
        chart=chart,
        size_of=size_of,
        workbook=WORKBOOK,
        bundles=BUNDLES,
        contents=_contents(case),
        checks=_checks(case),
    )
    return page.encode()


def how_to_check(case: Case) -> bytes:
    lines = [f"Case file: {case.subject}, {case.span}", ""]
    for name, what in _contents(case):
        lines += textwrap.wrap(f"{name:<14}{what}", 100, subsequent_indent=" " * 14)
    lines += ["", "How to check it"]
    for sentence, commands in _checks(case):
        lines += ["", *textwrap.wrap(sentence, 100), *(f"    {command}" for command in commands)]
    lines += ["", "The days' chain hashes", *(f"    {day.date}  {day.chain_hash}" for day in case.verdict.days)]
    return "".join(f"{safe(line)}\n" for line in lines).encode()


def _contents(case: Case) -> list[tuple[str, str]]:
    bundles = [(f"{BUNDLES}/", "Each day's whole record. All else here was made from it.")]
    return [
        (INDEX, "The summary, and each alert with its chart and its orders' stories. It needs no network."),
        (WORKBOOK, "The alerts, the summary, the blotter of trades, and the orders."),
        (ALERTS, "The alerts, for a program."),
        *(bundles if case.has_bundles else []),
        (
            CHECKSUMS,
            "A checksum of each of these. It shows damage in transit, and proves nothing about the sender.",
        ),
    ]


def _checks(case: Case) -> list[tuple[str, list[str]]]:
    unbroken = all(day.previous_day == before.date for before, day in pairwise(case.verdict.days))
    named = [BUNDLES] if unbroken else [f"{BUNDLES}/{day.date}.zip" for day in case.verdict.days]
    sealed = all(day.seal.status != "absent" for day in case.verdict.days)
    fetch = (
        f"This file has no bundles, because they hold other firms' records, so it cannot be checked by itself. "
        f"Whoever may see those records can get each day's bundle from the exchange, and put it in a folder "
        f"`{BUNDLES}` here, as DATE.zip."
    )
    key = " Get the exchange's public key by another route than this file." if sealed else ""
    return [
        ("Unpack the zip file, and check that it arrived whole.", [f"sha256sum -c {CHECKSUMS}"]),
        *([] if case.has_bundles else [(fetch, [])]),
        (
            f"Replay each day, and compare its chain hash with the one given here.{key}",
            [f"boxreplay verify {each}{' --public-key exchange.key.pub' if sealed else ''}" for each in named],
        ),
        ("Check that the exchange followed its rules.", [f"boxreplay audit {BUNDLES}"]),
        (
            "Find the alerts again. Each has the same id as here.",
            [f"boxreplay surveil {BUNDLES} {case.typed}".strip()],
        ),
    ]
