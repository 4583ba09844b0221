"""What a certificate says of a verified day besides its verdict: rule parameters, counts and the audit."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct, json

from events.findings import AuditResult
from events.record.store import Store
from events.vocabulary import events as e
from events.vocabulary.commands import Command
from events.vocabulary.parameters import Rules
from exchange.evidence.verifying.results import DayResult

Entry = tuple[int, Command, list[e.Event]]
Audit = Callable[[Iterable[Entry]], list[AuditResult]]

_COUNTED: dict[str, type[e.Event]] = {
    "Orders accepted": e.OrderAccepted,
    "Quotes accepted": e.QuoteAccepted,
    "Rejections": e.Rejected,
    "Trades": e.Trade,
    "PIP auctions": e.PipStarted,
}


class DayFacts(Struct, frozen=True):
    format_version: int
    engine_revision: int
    rules: Rules
    counts: dict[str, int]
    audit: AuditResult


def gather(store: Store, day: DayResult, audit: Audit) -> DayFacts:
    """In one pass over the rows that were verified."""
    kinds: Counter[type[e.Event]] = Counter()
    contracts = 0

    def counted() -> Iterator[Entry]:
        nonlocal contracts
        for entry in store.entries(day.date, 1, day.commands):
            kinds.update(map(type, entry[2]))
            contracts += sum(event.qty for event in entry[2] if type(event) is e.Trade)
            yield entry

    (audited,) = audit(counted())
    counts = {"Commands": day.commands, "Events": kinds.total()}
    counts |= {label: kinds[kind] for label, kind in _COUNTED.items()} | {"Contracts traded": contracts}
    header = store.header(day.date)
    rules = json.decode(header.rules, type=Rules)
    return DayFacts(header.format_version, header.engine_revision, rules, counts, audited)
