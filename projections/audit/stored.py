"""Audits the days of stores and bundles, whole or as they grow. It reads the record and nothing else."""

import sys
from typing import NamedTuple

from events.errors import Damaged
from events.record.chain import DayHeader
from events.record.days import Days, gaps_among, whole_day
from events.record.following import Page
from events.record.store import Store
from events.support.parallel.workers import Progress
from events.support.text import Note
from events.vocabulary.commands import Command, StartDay
from events.vocabulary.events import Event
from events.vocabulary.findings import AuditResult, Finding
from events.vocabulary.revisions import LATEST, revision_numbered
from projections.audit.auditor import AuditedDay, audited_days, link
from projections.audit.checks import checks_of
from projections.audit.day import DayAudit
from projections.audit.fixed_events import fixed_among, kept_among
from projections.audit.rules import overnight


class StoredDay(NamedTuple):
    audited: AuditedDay
    header: DayHeader
    last_hash: str


def audit_days(
    days: Days, *, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None
) -> list[AuditResult]:
    """Days are audited apart. Then, where one follows another, what it inherited is checked."""
    gap_before = {gap.before: gap for gap in days.gaps}
    results, before = {}, None
    for recorded, day in days.map(audit_day, jobs=jobs, scheduler=scheduler, progress=progress):
        result = results[recorded.date] = day.audited.result
        if before and day.header.previous_hash == before.last_hash:
            link(before.audited, day.audited)
        elif before and recorded.date not in gap_before and _should_follow(day.header, before.header.day):
            result.findings.insert(0, _unlinked(recorded.date, _not_chained(before.header.day)))
        before = day
    for date, error in days.errors.items():
        results[date] = AuditResult(date, 0, [], dict.fromkeys(checks_of(LATEST), 0), error)
    for date in results.keys() & gap_before.keys():
        results[date].findings.insert(0, _unlinked(date, str(gap_before[date])))
    return [results[date] for date in sorted(results)]


def taken_on_trust(day: str, before: str) -> Note:
    return Note(f"what {day} inherited is taken on trust, since {before} was not audited", "note")


def _should_follow(header: DayHeader, earlier: str) -> bool:
    """Unless it names a day between the two, a day must be chained to the last one that is before it."""
    return (header.previous_day or "") <= earlier < header.day


def _not_chained(earlier: str) -> str:
    return f"The day is not chained to the end of {earlier}"


def _unlinked(day: str, why: str) -> Finding:
    return Finding("carry_over", "A7", 1, (), f"{why}. What {day} inherited could not be checked.")


def audit_day(store: Store, day: str, progress: Progress | None = None) -> StoredDay:
    """All of one day's work. It can run in another process or on another machine."""
    header = store.header(day)
    audited = next(audited_days(whole_day(store, day, progress), revision_numbered(header.engine_revision)))
    return StoredDay(audited, header, store.head(day).hash)


class GrowingAudit:
    """Takes a live record a page at a time, from the start of a day and on into the days after it."""

    def __init__(self) -> None:
        self._audit: DayAudit | None = None
        self._last_hash = ""

    def so_far(self) -> AuditResult | None:
        """The day under way, if one has begun."""
        return None if self._audit is None else self._audit.result()

    def take(self, page: Page) -> list[Finding]:
        """The findings that the page adds to its day's."""
        entries = page.entries()
        if self._audit is None or entries[0][0] == 1:
            self._audit, known = self._begin(page.header, *entries.pop(0)[1:]), 0
        else:
            known = len(self._audit.findings)
        for _, command, events in entries:
            self._audit.check(command, fixed_among(events))
        self._last_hash = page.rows[-1][4].decode(errors="replace")
        return self._audit.findings[known:]

    def _begin(self, header: DayHeader, start: Command, events: list[Event]) -> DayAudit:
        if not (isinstance(start, StartDay) and start.date.isoformat() == header.day):
            raise Damaged(header.day, "it has no start_day")
        restated = kept_among(events)
        audit = DayAudit(start, revision_numbered(header.engine_revision), restated)
        # A follower that fell silent at the limit would look like one with nothing to say.
        audit.max_findings = sys.maxsize
        if self._audit is not None:
            before = self._audit.model
            earlier = before.date.isoformat()
            if header.previous_hash == self._last_hash:
                audit.check_link(overnight.bequest(before), restated, was_over=before.day_is_over())
            else:
                gaps = gaps_among([(earlier, None), (header.day, header.previous_day)])
                audit.findings.append(_unlinked(header.day, str(gaps[0]) if gaps else _not_chained(earlier)))
        audit.check_start(fixed_among(events))
        return audit
