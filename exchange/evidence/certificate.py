"""The printable certificate of a verification: what it says of each day besides the verdict."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from msgspec import json

from events.errors import InputError
from events.record.days import Days, gaps_among
from events.record.store import Store, open_store
from events.record.verdict import DayResult, Verification
from events.support.html import render
from events.support.output_files import whole_file
from events.vocabulary import events as e
from events.vocabulary.findings import AuditResult
from events.vocabulary.parameters import Rules
from events.vocabulary.revisions import revision_numbered
from events.vocabulary.stored import Entry

Audit = Callable[[Iterable[Entry], int], list[AuditResult]]

_COUNTED: dict[str, type[e.Event]] = {
    "Orders accepted": e.OrderAccepted,
    "Quotes accepted": e.QuoteAccepted,
    "Rejections": e.Rejected,
    "Trades": e.Trade,
    "PIP auctions": e.PipStarted,
}
_COUNTED_IF_ANY: dict[str, type[e.Event]] = {
    "Block auctions": e.BlockStarted,
    "Complex trades": e.ComplexTrade,
    "Protection trips": e.QuotesPulled,
    "Trades later busted": e.TradeBusted,
    "Price adjustments": e.TradeAdjusted,
}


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


class _Certified(NamedTuple):
    """What is certified of a day that passed, besides its verdict."""

    versions: str
    parameters: list[tuple[str, str]]
    counts: list[tuple[str, str]]
    audit: AuditResult
    findings: list[str]


def write_certificate(path: Path, days: Days, verdict: Verification, audit: Audit) -> int:
    """A page for each day, after a summary if there are several. Returns the number of the audit's findings."""
    if not verdict.days:
        raise InputError("there are no days to certify")
    pages = [(day, _certified(days, day, audit) if day.ok else None) for day in verdict.days]
    findings = sum(len(known.findings) for _, known in pages if known)
    gaps = gaps_among((day.date, day.previous_day) for day in verdict.days)
    page = render(
        "exchange.evidence",
        "certificate.html",
        span=" to ".join(dict.fromkeys([verdict.days[0].date, verdict.days[-1].date])),
        verdict=verdict,
        pages=pages,
        certified=any(day.ok for day in verdict.days),
        failed=[f"{day.date}: {day.verdict}" for day in verdict.days if not day.ok],
        gaps=[f"{gap}." for gap in gaps if gap.after],
        findings=findings,
        signers=dict.fromkeys(("Key (SHA-256)", key) for day in verdict.days if (key := day.seal.fingerprint)),
        version=version("boxreplay"),
        made=datetime.now(UTC),
    )
    with whole_file(path, "html") as file:
        file.write(page.encode())
    return findings


def _certified(days: Days, day: DayResult, audit: Audit) -> _Certified:
    with open_store(day.bundle or days.held[0].location) as store:
        header = store.header(day.date)
        counts, audited = _counted_and_audited(store, day, audit)
    revision = revision_numbered(header.engine_revision)
    parameters = revision.parameters(date.fromisoformat(day.date), json.decode(header.rules, type=Rules))
    return _Certified(
        f"format version {header.format_version}, engine revision {header.engine_revision}",
        # A new parameter goes by its name alone until it is given a label.
        [(f"{_PARAMETERS.get(name, '')} ({name})", _with_unit(name, value)) for name, value in parameters.items()],
        [(label, f"{count:,}") for label, count in counts.items()],
        audited,
        [f"seq {each.seq}, rule {each.rule}: {each.text}" for each in audited.findings],
    )


def _with_unit(name: str, value: int | bool) -> str:
    if isinstance(value, bool):
        return "in force" if value else "not in force"
    return f"{value:,}{' ms' if name.endswith('_ms') else '%' if name.endswith('_percent') else ''}"


def _counted_and_audited(store: Store, day: DayResult, audit: Audit) -> tuple[dict[str, int], AuditResult]:
    """In one pass over the rows that were verified."""
    kinds: Counter[type[e.Event]] = Counter()
    contracts = 0

    def counted() -> Iterator[Entry]:
        nonlocal contracts
        for entry in store.entries(day.date, 1, day.commands):
            kinds.update(map(type, entry[2]))
            contracts += sum(event.qty for event in entry[2] if type(event) is e.Trade)
            yield entry

    (audited,) = audit(counted(), store.header(day.date).engine_revision)
    counts = {"Commands": day.commands, "Events": kinds.total()}
    counts |= {label: kinds[kind] for label, kind in _COUNTED.items()}
    counts["Contracts traded, busts included" if kinds[e.TradeBusted] else "Contracts traded"] = contracts
    return counts | {label: kinds[kind] for label, kind in _COUNTED_IF_ANY.items() if kinds[kind]}, audited
