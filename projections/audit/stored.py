"""Audits the days of stores and bundles. It reads the record and nothing else."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from events.errors import BoxreplayError, StoreError
from events.findings import AuditResult
from events.parallel.workers import Progress, for_each_day
from events.record.places import Place
from events.record.store import Store, open_store
from events.vocabulary.commands import Command, StartDay
from events.vocabulary.events import Event
from projections.audit.auditor import AuditedDay, audited_days, link
from projections.audit.checks import CHECKS

_PROGRESS_EVERY = 10_000


class StoredDay(NamedTuple):
    audited: AuditedDay
    # The last hash of the day before, and this day's own.
    previous_hash: str
    last_hash: str


def audit_days(
    places: Sequence[Place], *, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None
) -> list[AuditResult]:
    """Days are audited apart. Then, where one follows another, what it inherited is checked."""
    outcomes = for_each_day(audit_day, places, jobs=jobs, scheduler=scheduler, progress=progress)
    results, before = [], None
    for day, place in zip(outcomes, places, strict=True):
        if isinstance(day, BoxreplayError):
            results.append(AuditResult(place.day, 0, [], dict.fromkeys(CHECKS, 0), str(day)))
            continue
        if before and day.previous_hash == before.last_hash:
            link(before.audited, day.audited)
        results.append(day.audited.result)
        before = day
    return results


def audit_day(location: str, day: str, progress: Progress | None = None) -> StoredDay:
    """All of one day's work. It can run in another process or on another machine."""
    with open_store(location) as store:
        audited = next(audited_days(_whole_day(store, day, progress)))
        return StoredDay(audited, store.header(day).previous_hash, store.head(day).hash)


def _whole_day(store: Store, day: str, progress: Progress | None) -> Iterator[tuple[int, Command, list[Event]]]:
    """A day that is cut short, or is another day, must not pass for a clean one."""
    seq, last = 0, store.head(day).seq
    for seq, command, events in store.entries(day):
        if seq == 1 and not (isinstance(command, StartDay) and command.date.isoformat() == day):
            raise StoreError(f"the record of {day} is damaged: it does not begin with its start_day. Run `verify`")
        if progress and seq % _PROGRESS_EVERY == 0:
            progress(_PROGRESS_EVERY)
        yield seq, command, events
    if seq < max(last, 1):
        raise StoreError(f"the record of {day} is damaged: seq {seq + 1} is missing. Run `verify`")
