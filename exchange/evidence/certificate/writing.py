"""Gathering what a certificate says of each day besides its verdict, and writing it to a file."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path

from msgspec import json

from events.errors import InputError
from events.findings import AuditResult
from events.record.outputs import whole_file
from events.record.store import Store, open_store
from events.vocabulary import events as e
from events.vocabulary.commands import Command
from events.vocabulary.parameters import Rules
from events.vocabulary.revisions import revision_numbered
from exchange.evidence.certificate.page import Particulars, day_page, document, summary_page
from exchange.evidence.verifying.results import DayResult, Verification

Entry = tuple[int, Command, list[e.Event]]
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


def write_certificate(path: Path, result: Verification, location: str, audit: Audit) -> int:
    """A page for each day, after a summary if there are several. Returns the number of the audit's findings.

    `location` is the store of the days that are not from a bundle.
    """
    if not result.days:
        raise InputError("there are no days to certify")
    footer = (
        f"Made by boxreplay {version('boxreplay')} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC. This page is not "
        "signed, and is no evidence by itself. To check it, run: boxreplay verify BUNDLE --public-key KEY.pub"
    )
    days = [(day, _particulars(day, location, audit)) for day in result.days]
    pages = [summary_page(days, footer)] if len(days) > 1 else []
    pages += [day_page(day, particulars, footer) for day, particulars in days]
    dates = dict.fromkeys([result.days[0].date, result.days[-1].date])
    with whole_file(path, "html") as file:
        file.write(document(f"Verification of {' to '.join(dates)}", pages).encode())
    return sum(len(particulars.audit.findings) for _, particulars in days if particulars)


def _particulars(day: DayResult, location: str, audit: Audit) -> Particulars | None:
    if not day.ok:
        return None
    with open_store(day.bundle or location) as store:
        header = store.header(day.date)
        counts, audited = _counted_and_audited(store, day, audit)
    revision = revision_numbered(header.engine_revision)
    parameters = revision.parameters(date.fromisoformat(day.date), json.decode(header.rules, type=Rules))
    return Particulars(header.format_version, header.engine_revision, parameters, counts, audited)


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
