"""Writing the certificate of a verification to a file."""

from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from events.errors import InputError
from events.record.outputs import whole_file
from events.record.store import open_store
from exchange.evidence.certificate.facts import Audit, DayFacts, gather
from exchange.evidence.certificate.page import document, page
from exchange.evidence.verifying.results import DayResult, Verification


def write_certificate(path: Path, result: Verification, location: str, audit: Audit) -> int:
    """A page for each day; `location` is the store of those not from a bundle. Returns the audit's findings."""
    if not result.days:
        raise InputError("there are no days to certify")
    footer = (
        f"Made by boxreplay {version('boxreplay')} on {datetime.now(UTC):%Y-%m-%d at %H:%M} UTC. This page is not "
        "signed, and is no evidence by itself. To check it, run: boxreplay verify BUNDLE --public-key KEY.pub"
    )
    facts = [_facts(day, location, audit) for day in result.days]
    pages = [page(day, known, footer) for day, known in zip(result.days, facts, strict=True)]
    dates = dict.fromkeys([result.days[0].date, result.days[-1].date])
    with whole_file(path, "html") as file:
        file.write(document(f"Verification of {' to '.join(dates)}", pages).encode())
    return sum(len(known.audit.findings) for known in facts if known)


def _facts(day: DayResult, location: str, audit: Audit) -> DayFacts | None:
    if not day.ok:
        return None
    with open_store(day.bundle or location) as store:
        return gather(store, day, audit)
