"""A certificate as HTML. It loads nothing and runs nothing, and text gets in only through `_tag`."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files

from events.cli.terminal import safe
from events.findings import AuditResult
from events.vocabulary.parameters import Rules
from exchange.evidence.certificate.facts import DayFacts
from exchange.evidence.verifying.results import DayResult, seal_in_words, verdict_of

# So that a day fits its page whatever was found.
_FINDINGS_SHOWN, _WARNINGS_SHOWN, _LINE_CHARACTERS = 4, 2, 170
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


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


def page(day: DayResult, facts: DayFacts | None, footer: str) -> Html:
    """`facts` is None for a day that failed: nothing that it says of itself is certified."""
    heading = "Certificate of verification" if day.ok else "Verification failed"
    parts = [
        _tag("header", _tag("h1", heading), _tag("p", f"Trading day {day.date}")),
        _tag("p", verdict_of(day), css="verdict good" if day.ok else "verdict bad"),
        _list(day.warnings, _WARNINGS_SHOWN, "Warning: "),
        _section("Record and seal", _table(_identity(day, facts), "hashes")),
    ]
    if facts is not None:
        counts = [(label, f"{count:,}") for label, count in facts.counts.items()]
        rules = _section("Rule parameters", _table(_parameters(facts.rules), "figures"))
        parts += [
            _tag("div", rules, _section("Counts", _table(counts, "figures")), css="columns"),
            _section("Independent audit", *_audit(facts.audit)),
            _section("Proved", _list(day.proved)),
            _section("Not proved", _list(day.not_proved)) if day.not_proved else Html(),
        ]
    return _tag("article", *parts, _tag("footer", footer))


def _identity(day: DayResult, facts: DayFacts | None) -> list[tuple[str, str]]:
    seal = [("Seal", seal_in_words(day))]
    if day.seal.fingerprint is not None:
        seal.append(("Signer's key (SHA-256)", day.seal.fingerprint))
    if facts is None:
        return seal
    link = [("Its chain hash", str(day.previous_hash))] if day.previous_day else []
    return [
        ("Chain hash", str(day.chain_hash)),
        ("Final state hash", str(day.state_hash)),
        ("Day before", day.previous_day or "none"),
        *link,
        *seal,
        ("Versions", f"format version {facts.format_version}, engine revision {facts.engine_revision}"),
    ]


def _parameters(rules: Rules) -> list[tuple[str, str]]:
    return [
        ("PIP duration (pip_ms)", f"{rules.pip_ms:,} ms"),
        ("Initiator's share (pip_share_percent)", f"{rules.pip_share_percent}%"),
        ("Exposure (filter_exposure_ms)", f"{rules.filter_exposure_ms:,} ms"),
        ("Directed response (directed_response_ms)", f"{rules.directed_response_ms:,} ms"),
        ("Directed exposure (directed_exposure_ms)", f"{rules.directed_exposure_ms:,} ms"),
        ("Session Orders (session_orders)", "in force" if rules.session_orders else "not in force"),
        ("Limit up, limit down (luld)", "in force" if rules.luld else "not in force"),
    ]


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
