"""A case as `index.html`, which loads nothing and runs nothing, and as the plain text of how to check it."""

import shlex
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from importlib.resources import files
from itertools import pairwise
from xml.etree.ElementTree import Element, tostring

from events.cli.terminal import safe
from projections.casefile.case import ALERTS, BUNDLES, CHECKSUMS, INDEX, WORKBOOK, Case, Exhibit, OrderStory
from projections.casefile.chart import chart
from projections.casefile.markup import tag
from projections.output.result import Cell
from projections.surveillance.alerts import CAUTION
from projections.surveillance.pattern import some
from projections.surveillance.presenting import size_of
from projections.surveillance.settings import PATTERNS

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_ALERTS_LISTED = 500
_SEALS = {"absent": "not sealed", "consistent": "sealed; signer not checked", "trusted": "sealed by the key given"}
_TERMS = (
    "Times are the exchange's, in New York. A seq is a command's number within its day. The NBB and NBO are the "
    "national best bid and offer: the best prices on this exchange and the others together. A PIP (Price "
    "Improvement Period) is a short auction for a customer's order. The aggressor is the incoming side of a trade."
)


def index_html(case: Case) -> bytes:
    style = tag("style")
    style.text = files("projections.casefile").joinpath("casefile.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("title", f"Case file: {case.subject}, {_span(case)}"),
        style,
    )
    exhibits = (_exhibit(number, each, case) for number, each in enumerate(case.exhibits, 1))
    body = tag("body", tag("article", *_summary(case), *_alerts(case)), *exhibits, tag("article", *_record(case)))
    return f"<!doctype html>\n{tostring(tag('html', head, body, lang='en'), 'unicode', method='html')}\n".encode()


def how_to_check(case: Case) -> bytes:
    lines = [f"Case file: {case.subject}, {_span(case)}", ""]
    for name, what in _contents(case):
        lines += textwrap.wrap(f"{name:<14}{what}", 100, subsequent_indent=" " * 14)
    lines += ["", "How to check it"]
    for sentence, commands in _checks(case):
        lines += ["", *textwrap.wrap(sentence, 100), *(f"    {command}" for command in commands)]
    lines += ["", "The days' chain hashes", *(f"    {day['date']}  {day['chain_hash']}" for day in case.days)]
    return "".join(f"{safe(line)}\n" for line in lines).encode()


def _span(case: Case) -> str:
    first, last = case.days[0]["date"], case.days[-1]["date"]
    return first if first == last else f"{first} to {last}"


def _summary(case: Case) -> Iterator[Element]:
    yield tag("header", tag("h1", f"Case file: {case.subject}"), tag("p", _span(case)))
    found = some(len(case.alerts), "alert") if case.alerts else "No alerts"
    yield tag("p", tag("strong", f"{found} in {some(len(case.days), 'trading day')}. "), CAUTION, css="verdict")
    yield from (tag("p", f"Warning: {warning}.", css="warning") for warning in case.warnings)
    yield tag("h2", "Summary")
    seals = sorted({_SEALS[day["seal"]["status"]] for day in case.days})
    facts: dict[str, Element | str] = {
        "Chosen by": _typed(case.options) or "no filter: every participant and every pattern",
        "The record": tag(
            "span",
            f"Every day was verified before this file was made ({', or '.join(seals)}). ",
            tag("a", "The last section", href="#record"),
            " says what that proves, and how to check it.",
        ),
        "Activity": tag(
            "span",
            f"{some(case.sheets['orders'], 'order')} and {some(case.sheets['blotter'], 'side')} of trades, in ",
            tag("a", WORKBOOK, href=WORKBOOK),
            ".",
        ),
        "Other firms": "Their records are in the bundles, and they are named wherever they took part."
        if case.has_bundles
        else "Left out: there are no bundles, and no other firm's name or order id is given.",
    }
    yield tag("table", *(tag("tr", tag("th", name), tag("td", fact)) for name, fact in facts.items()), css="facts")
    if case.alerts:
        headings = ("Rank", "Participant", "Pattern", "Alerts", "Days", "Contracts", "Gain, $")
        yield _table(headings, [row[: len(headings)] for row in case.summary.rows])
    else:
        yield tag("p", "That clears nobody of conduct that the patterns do not describe.")
    yield tag("p", _TERMS, css="small")


def _alerts(case: Case) -> Iterator[Element]:
    if not case.alerts:
        return
    yield tag("h2", "Alerts")
    more = len(case.alerts) > len(case.exhibits)
    told = f"The first {len(case.exhibits):,} are told in full below; the workbook has all {len(case.alerts):,}."
    yield tag(
        "p", "They are ranked by the gain, where it can be measured, and then by size. ", told if more else None
    )
    rows: list[Sequence[Cell | Element]] = [
        (
            number,
            tag("a", alert.pattern, href=f"#{alert.alert_id}") if number <= len(case.exhibits) else alert.pattern,
            alert.participant, f"{alert.day} {alert.at[:8]}", alert.series, alert.contracts, alert.amount,
        )
        for number, alert in enumerate(case.alerts[:_ALERTS_LISTED], 1)
    ]  # fmt: skip
    yield _table(("No.", "Pattern", "Participant", "When", "Series", "Contracts", "Gain, $"), rows)


def _exhibit(number: int, exhibit: Exhibit, case: Case) -> Element:
    alert = exhibit.moment.alert
    trader = f", trader {alert.trader}" if alert.trader else ""
    untold = len(alert.orders) - len(exhibit.stories)
    heading = tag("h2", f"{number}. {alert.pattern}: {alert.participant}{trader}")
    opening = tag(
        "section",
        tag("header", heading, tag("p", alert.alert_id)),
        tag("p", f"{alert.series}, {alert.day} {alert.at[:12]}. {size_of(alert)}"),
        tag("p", f"The pattern: {PATTERNS[alert.pattern].DESCRIPTION}", css="small"),
        tag("p", alert.evidence, css="evidence"),
        chart(exhibit.moment),
    )
    return tag(
        "article",
        opening,
        *(part for story in exhibit.stories for part in _story(story, alert.day, case)),
        tag("p", f"{WORKBOOK} lists the alert's {some(untold, 'other order')}.", css="small") if untold else None,
        id=alert.alert_id,
        css="exhibit",
    )


def _story(story: OrderStory, day: str, case: Case) -> Iterator[Element]:
    steps = (
        tag("tr", tag("td", at[:12]), tag("td", f"seq {seq}"), tag("td", rule), tag("td", sentence))
        for at, seq, rule, sentence in story.steps
    )
    yield tag(
        "section", tag("h3", story.ref), tag("p", story.summary), tag("table", *steps, css="steps"), css="story"
    )
    if story.more_from is not None:
        where = f"`boxreplay explain` tells the rest from {BUNDLES}/{day}.zip" if case.has_bundles else ""
        yield tag("p", f"The story goes on at seq {story.more_from}{'; ' if where else ''}{where}.", css="small")


def _record(case: Case) -> Iterator[Element]:
    yield tag("h2", "The record, and how to check it", id="record")
    rows = [(day["date"], day["commands"], tag("code", day["chain_hash"]), _seal(day)) for day in case.days]
    yield _table(("Day", "Commands", "Chain hash", "Seal"), rows)
    for key in sorted({day["seal"]["fingerprint"] for day in case.days} - {None}):
        yield tag("p", "Signing key (SHA-256): ", tag("code", key), css="small")
    for heading, field in (("Proved", "proved"), ("Not proved", "not_proved")):
        dates_of: dict[str, list[str]] = {}
        for day in case.days:
            for sentence in day[field]:
                dates_of.setdefault(sentence, []).append(day["date"])
        lines = [each + _which(dates, len(case.days)) for each, dates in dates_of.items()]
        yield from (tag("h3", heading), tag("ul", *(tag("li", line) for line in lines))) if lines else ()
    yield tag("h3", "What this file holds")
    yield tag(
        "table", *(tag("tr", tag("th", name), tag("td", what)) for name, what in _contents(case)), css="facts"
    )
    yield tag("h3", "How to check it")
    steps = (tag("li", text, *(tag("pre", each) for each in commands)) for text, commands in _checks(case))
    yield tag("ol", *steps)
    yield tag("h3", "What was looked for")
    looked_for = (
        tag("tr", tag("th", name), tag("td", f"{PATTERNS[name].DESCRIPTION} {values}"))
        for name, values in case.thresholds.items()
    )
    yield tag("table", *looked_for, css="facts")


def _seal(day: dict[str, dict[str, str]]) -> str:
    return _SEALS[day["seal"]["status"]].partition(";")[0]


def _which(dates: list[str], of: int) -> str:
    return "" if len(dates) == of else f" ({', '.join(dates) if len(dates) <= 3 else f'{len(dates):,} days'})"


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
    unbroken = all(day["previous_day"] == before["date"] for before, day in pairwise(case.days))
    named = [BUNDLES] if unbroken else [f"{BUNDLES}/{day['date']}.zip" for day in case.days]
    sealed = all(day["seal"]["status"] != "absent" for day in case.days)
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
            [f"boxreplay surveil {BUNDLES} {_typed(case.options)}".strip()],
        ),
    ]


def _typed(options: Iterable[tuple[str, str]]) -> str:
    return shlex.join(word for option in options for word in option)


def _table(headings: Sequence[str], rows: Sequence[Sequence[Cell | Element]]) -> Element:
    numeric = [
        all(isinstance(cell, int | Decimal | None) for cell in column) for column in zip(*rows, strict=True)
    ]

    def line(name: str, cells: Sequence[Cell | Element]) -> Element:
        shown = (f"{cell:,}" if isinstance(cell, int | Decimal) else cell for cell in cells)
        sides = ("right" if right else "left" for right in numeric)
        return tag("tr", *(tag(name, cell, css=side) for cell, side in zip(shown, sides, strict=True)))

    return tag(
        "table", tag("thead", line("th", headings)), tag("tbody", *(line("td", row) for row in rows)), css="list"
    )
