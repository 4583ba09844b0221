"""Audits the days of stores and bundles. It reads the record and nothing else."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from events.errors import BoxreplayError, StoreError
from events.findings import AuditResult, Finding
from events.parallel.workers import Progress, for_each_day
from events.record.choosing import ChosenDays, choose_days
from events.record.store import Store, open_store
from events.vocabulary.commands import Command, StartDay
from events.vocabulary.events import Event
from events.vocabulary.revisions import LATEST, Revision, revision_numbered
from projections.audit.auditor import AuditedDay, audited_days, link
from projections.audit.checks import checks_of

_PROGRESS_EVERY = 10_000


class StoredDay(NamedTuple):
    audited: AuditedDay
    # The last hash of the day before, and this day's own.
    previous_hash: str
    last_hash: str


def audit_store(location: str, days: Iterable[str | date] = ()) -> list[AuditResult]:
    """`days` are dates, bundles or folders of bundles. With none, every day of the store is audited."""
    names = list(days)
    return audit_days(choose_days(location, names, every_day=not names))


def audit_days(
    chosen: ChosenDays, *, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None
) -> list[AuditResult]:
    """Days are audited apart. Then, where one follows another, what it inherited is checked."""
    outcomes = for_each_day(audit_day, chosen.places, jobs=jobs, scheduler=scheduler, progress=progress)
    gaps = {gap.before: gap for gap in chosen.gaps}
    results, before = [], None
    for day, place in zip(outcomes, chosen.places, strict=True):
        if isinstance(day, BoxreplayError):
            results.append(AuditResult(place.day, 0, [], dict.fromkeys(checks_of(LATEST), 0), str(day)))
        else:
            results.append(day.audited.result)
            if before and day.previous_hash == before.last_hash:
                link(before.audited, day.audited)
            elif before and place.previous_day == before.audited.result.date:
                _unlinked(results[-1], f"The day is chained to another end of {place.previous_day} than this one")
            before = day
        if gap := gaps.get(place.day):
            _unlinked(results[-1], str(gap))
    return results


def _unlinked(result: AuditResult, why: str) -> None:
    text = f"{why}. What {result.date} inherited could not be checked."
    result.findings.insert(0, Finding("carry_over", "A7", 1, (), text))


def audit_day(location: str, day: str, progress: Progress | None = None) -> StoredDay:
    """All of one day's work. It can run in another process or on another machine."""
    with open_store(location) as store:
        revision = revision_of(store, day)
        audited = next(audited_days(_whole_day(store, day, progress), revision))
        return StoredDay(audited, store.header(day).previous_hash, store.head(day).hash)


def revision_of(store: Store, day: str) -> Revision:
    if store.find_header(day) is None:
        raise StoreError(f"the record of {day} is damaged: it has no header. Run `verify`")
    try:
        return revision_numbered(store.header(day).engine_revision)
    except StoreError:
        raise
    except BoxreplayError as error:
        raise StoreError(f"{day} cannot be audited: {error}") from None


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
