"""A case as `index.html`, which loads nothing and runs nothing, and as the plain text of how to check it."""

import shlex
import textwrap
from decimal import Decimal
from itertools import pairwise

from events.support.html import render
from events.support.text import safe
from events.vocabulary.values import osi_expiry, osi_is_call, osi_root, series_in
from projections.casefile.case import (
    ALERTS,
    BUNDLES,
    CHECKSUMS,
    DECISIONS,
    EXTRACTS,
    INDEX,
    REFERRAL,
    WORKBOOK,
    Case,
)
from projections.casefile.chart import chart
from projections.casefile.rule_key import RULE_KEY
from projections.surveillance.alerts import CAUTION, REFERRAL_CAUTION
from projections.surveillance.presenting import odds_of, size_of, title_of
from projections.surveillance.settings import FAMILIES, PATTERNS


def index_html(case: Case) -> bytes:
    page = render(
        "projections.casefile",
        "casefile.html",
        case=case,
        caution=REFERRAL_CAUTION if case.referral else CAUTION,
        families=FAMILIES,
        title_of=title_of,
        odds_of=odds_of,
        patterns=PATTERNS,
        chart=chart,
        size_of=size_of,
        in_words=_in_words,
        rule_key=_rule_key(case),
        workbook=WORKBOOK,
        bundles=BUNDLES,
        contents=_contents(case),
        checks=_checks(case),
    )
    return page.encode()


def _in_words(instrument: str) -> str:
    """As in "XYZ 50 call, expiring 2013-05-18". An OSI symbol ends in its strike, in thousandths."""
    return " and ".join(
        f"{osi_root(each)} {Decimal(each[-8:]).scaleb(-3).normalize():f} "
        f"{'call' if osi_is_call(each) else 'put'}, expiring {osi_expiry(each)}"
        for each in series_in(instrument)
    )


def _rule_key(case: Case) -> dict[str, str]:
    cited = {step.rule for story in case.stories() for step in story.steps}
    return {code: subject for code, subject in RULE_KEY.items() if code in cited}


def how_to_check(case: Case) -> bytes:
    lines = [f"Case file: {case.subject}, {case.span}", ""]
    for name, what in _contents(case):
        lines += textwrap.wrap(f"{name:<16}{what}", 100, subsequent_indent=" " * 16)
    for each in case.left_out:
        lines += ["", *textwrap.wrap(f"Left out: {each}", 100)]
    lines += ["", "How to check it"]
    for sentence, commands in _checks(case):
        lines += ["", *textwrap.wrap(sentence, 100), *(f"    {command}" for command in commands)]
    lines += ["", "The days' chain hashes", *(f"    {day.date}  {day.chain_hash}" for day in case.verdict.days)]
    return "".join(f"{safe(line)}\n" for line in lines).encode()


def _contents(case: Case) -> list[tuple[str, str]]:
    bundles = [(f"{BUNDLES}/", "Each day's whole record, from which the rest was made.")]
    extracts = [(f"{EXTRACTS}/", "The firm's own part of each whole day, with the public market, signed.")]
    told = "episode" if case.referral else "alert"
    return [
        (INDEX, f"The summary, and each {told} with its chart and its orders' stories. It needs no network."),
        (WORKBOOK, "The alerts, the summary, the blotter of trades, and the orders."),
        (ALERTS, "The alerts, for a program."),
        *[(REFERRAL, "The referral with its episodes, for a program.")] * bool(case.referral),
        *[(DECISIONS, "The decisions, each with its hash.")] * bool(case.decisions and case.has_bundles),
        *(bundles if case.has_bundles else extracts if case.extracts else []),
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
        f"This file has no bundles, because they hold other firms' records, so it cannot be replayed by itself. "
        f"Whoever may see those records can get each day's bundle from the exchange, and put it in a folder "
        f"`{BUNDLES}` here, as DATE.zip."
    )
    told = case.focus and case.focus.stories[0].order
    owners = shlex.join(word for option in case.options if option[0] == "--owners" for word in option)
    key = " Get the exchange's public key by another route than this file." if sealed else ""
    signed = [f"boxreplay verify {shlex.quote(each)} --public-key exchange.key.pub" for each in case.extracts]
    of_extracts = (
        "Check who signed each extract, with a public key that came by another route than this file. That does "
        f"not prove the extract true. Whoever has the bundles proves it by adding `--against {BUNDLES}`."
    )
    return [
        ("Unpack the zip file, and check that it arrived whole.", [f"sha256sum -c {CHECKSUMS}"]),
        *([(of_extracts, signed)] if signed else []),
        *([] if case.has_bundles else [(fetch, [])]),
        (
            f"Replay each day, and compare its chain hash with the one given here.{key}",
            [f"boxreplay verify {each}{' --public-key exchange.key.pub' if sealed else ''}" for each in named],
        ),
        ("Check that the exchange followed its rules.", [f"boxreplay audit {BUNDLES}"]),
        *([("Tell the story again.", [f"boxreplay explain {BUNDLES} {shlex.quote(told)}"])] if told else []),
        *[
            (
                "Find the referral again, with the same id.",
                [f"boxreplay surveil {BUNDLES} --referrals {owners}".strip()],
            )
        ]
        * bool(case.referral),
        (
            "Find the alerts again. Each has the same id as here, and there may be others.",
            [f"boxreplay surveil {BUNDLES} {case.typed}".strip()],
        ),
    ]
