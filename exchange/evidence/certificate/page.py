"""A certificate as HTML. It loads nothing and runs nothing, and text gets in only through `_tag`."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files
from typing import NamedTuple

from events.cli.terminal import safe
from events.findings import AuditResult
from events.record.gaps import gaps_among
from exchange.evidence.verifying.results import DayResult, seal_in_words, verdict_of

# So that a day fits its page whatever was found.
_FINDINGS_SHOWN, _WARNINGS_SHOWN, _FAILURES_SHOWN, _LINE_CHARACTERS = 4, 2, 10, 170
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_PARAMETERS = {
    "pip_ms": "PIP duration",
    "pip_share_percent": "Initiator's share",
    "filter_exposure_ms": "Exposure",
    "directed_response_ms": "Directed response",
    "directed_exposure_ms": "Directed exposure",
    "session_orders": "Session Orders",
    "luld": "Limit up, limit down",
    "pip_surrender": "Surrender in a PIP",
    "block_auctions": "Block auctions",
    "block_ms": "Block auction's duration",
    "facilitation_min_qty": "Least Facilitation",
    "solicitation_min_qty": "Least Solicitation",
    "facilitation_share_percent": "Facilitator's share",
    "complex_orders": "Complex orders",
    "complex_exposure_ms": "Complex exposure",
}


class Particulars(NamedTuple):
    """What is certified of a day that passed, besides its verdict."""

    format_version: int
    engine_revision: int
    parameters: dict[str, int | bool]
    counts: dict[str, int]
    audit: AuditResult


class Html(str):
    """Markup that `_tag` made, and so need not be escaped again."""


def _tag(name: str, *children: str, css: str = "") -> Html:
    inner = "".join(each if isinstance(each, Html) else escape(safe(each)) for each in children)
    return Html(f'<{name} class="{css}">{inner}</{name}>\n' if css else f"<{name}>{inner}</{name}>\n")


def document(title: str, pages: Iterable[Html]) -> str:
    style = files(__package__).joinpath("certificate.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{_tag('title', title)}<style>\n{style}</style>\n</head>\n{_tag('body', *pages)}</html>\n"
    )


def summary_page(days: list[tuple[DayResult, Particulars | None]], footer: str) -> Html:
    """All that is wrong comes before the table, which may run over many sheets."""
    failures = [day for day, _ in days if not day.ok]
    gaps = gaps_among((day.date, day.previous_day) for day, _ in days)
    findings = sum(len(known.audit.findings) for _, known in days if known)
    if failures:
        verdict = f"FAILED: {len(failures):,} of {len(days):,} days."
    else:
        commands = sum(day.commands for day, _ in days)
        verdict = (
            f"OK. {len(days):,} days and {commands:,} commands replayed, and every event matches byte for byte."
        )
    troubles = [f"{day.date}: {verdict_of(day)}" for day in failures]
    missing = [f"{gap}." for gap in gaps]
    audited = f"{findings:,} finding{'s' * (findings > 1)}" if findings else "No findings"
    signers = dict.fromkeys(day.seal.fingerprint for day, _ in days if day.seal.fingerprint)
    names = "Day", "Verdict", "Commands", "Seal", "Findings", "Chain hash begins"
    head = _tag("thead", _tag("tr", *(_tag("th", name) for name in names)))
    return _tag(
        "article",
        _tag(
            "header", _tag("h1", "Summary of verification"), _tag("p", f"{days[0][0].date} to {days[-1][0].date}")
        ),
        _tag(
            "p",
            verdict + " Days between them are missing." * bool(gaps),
            css=f"verdict {'bad' if failures or gaps else 'good'}",
        ),
        _section("Failed", _list(troubles, _FAILURES_SHOWN)) if troubles else Html(),
        _section("Missing from this certificate", _list(missing)) if missing else Html(),
        _section(
            "Independent audit", _tag("p", f"{audited} in the days that passed.", css="bad" if findings else "")
        )
        if len(failures) < len(days)
        else Html(),
        _section("Signers", _table([("Key (SHA-256)", each) for each in signers], "hashes"))
        if signers
        else Html(),
        _section("Days", _tag("table", head, _tag("tbody", *(_summary_row(*each) for each in days)), css="days")),
        _tag("p", "Each day has a page of its own, which says what has and has not been proved of it."),
        _tag("footer", footer),
    )


def _summary_row(day: DayResult, particulars: Particulars | None) -> Html:
    verdict = _tag("td", f"FAILED: {day.fault.kind}", css="bad") if day.fault else _tag("td", "OK", css="good")
    figures = f"{day.commands:,}", seal_in_words(day)
    certified = (f"{len(particulars.audit.findings):,}", str(day.chain_hash)[:16]) if particulars else ("", "")
    return _tag("tr", _tag("td", day.date), verdict, *(_tag("td", cell) for cell in figures + certified))


def day_page(day: DayResult, particulars: Particulars | None, footer: str) -> Html:
    """`particulars` is None for a day that failed: nothing that it says of itself is certified."""
    heading = "Certificate of verification" if day.ok else "Verification failed"
    parts = [
        _tag("header", _tag("h1", heading), _tag("p", f"Trading day {day.date}")),
        _tag("p", verdict_of(day), css="verdict good" if day.ok else "verdict bad"),
        _list(day.warnings, _WARNINGS_SHOWN, "Warning: "),
        _section("Record and seal", _table(_identity(day, particulars), "hashes")),
    ]
    if particulars is not None:
        counts = [(label, f"{count:,}") for label, count in particulars.counts.items()]
        rules = _section("Rule parameters", _table(_parameters(particulars.parameters), "figures"))
        parts += [
            _tag("div", rules, _section("Counts", _table(counts, "figures")), css="columns"),
            _section("Independent audit", *_audit(particulars.audit)),
            _section("Proved", _list(day.proved)),
            _section("Not proved", _list(day.not_proved)) if day.not_proved else Html(),
        ]
    return _tag("article", *parts, _tag("footer", footer))


def _identity(day: DayResult, particulars: Particulars | None) -> list[tuple[str, str]]:
    seal = [("Seal", seal_in_words(day))]
    if day.seal.fingerprint is not None:
        seal.append(("Signer's key (SHA-256)", day.seal.fingerprint))
    if particulars is None:
        return seal
    link = [("Its chain hash", str(day.previous_hash))] if day.previous_day else []
    return [
        ("Chain hash", str(day.chain_hash)),
        ("Final state hash", str(day.state_hash)),
        ("Day before", day.previous_day or "none"),
        *link,
        *seal,
        (
            "Versions",
            f"format version {particulars.format_version}, engine revision {particulars.engine_revision}",
        ),
    ]


def _parameters(values: dict[str, int | bool]) -> list[tuple[str, str]]:
    return [(f"{_PARAMETERS[name]} ({name})", _with_unit(name, value)) for name, value in values.items()]


def _with_unit(name: str, value: int | bool) -> str:
    if isinstance(value, bool):
        return "in force" if value else "not in force"
    return f"{value:,}{' ms' if name.endswith('_ms') else '%' if name.endswith('_percent') else ''}"


def _audit(audit: AuditResult) -> list[Html]:
    found, used = len(audit.findings), sum(map(bool, audit.examined.values()))
    outcome = f"{found:,} finding{'s' * (found > 1)}." if found else "No findings."
    extent = (
        f" {used} of {len(audit.examined)} checks had cases to examine, {sum(audit.examined.values()):,} in all."
    )
    lines = [f"seq {each.seq}, rule {each.rule}: {each.text}" for each in audit.findings]
    return [
        _tag("p", _tag("strong", outcome, css="bad" if found else "good"), extent),
        _list(lines, _FINDINGS_SHOWN),
    ]


def _section(title: str, *children: Html) -> Html:
    return _tag("section", _tag("h2", title), *children)


def _table(rows: list[tuple[str, str]], css: str) -> Html:
    return _tag("table", *(_tag("tr", _tag("th", label), _tag("td", value)) for label, value in rows), css=css)


def _list(lines: list[str], limit: int | None = None, prefix: str = "") -> Html:
    shown = [line if len(line) <= _LINE_CHARACTERS else f"{line[:_LINE_CHARACTERS]}…" for line in lines[:limit]]
    more = [f"and {len(lines) - len(shown):,} more"] if len(lines) > len(shown) else []
    items = [prefix + line for line in shown] + more
    return _tag("ul", *(_tag("li", item) for item in items)) if items else Html()
