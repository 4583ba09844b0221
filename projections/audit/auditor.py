"""Audits a run of days from their commands and events."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from events.errors import InputError
from events.vocabulary.commands import StartDay
from events.vocabulary.findings import AuditResult
from events.vocabulary.revisions import Revision, revision_numbered
from events.vocabulary.stored import Entry
from projections.audit.day import DayAudit
from projections.audit.fixed_events import Kept, fixed_among, kept_among
from projections.audit.rules import overnight

Entries = Iterable[Entry]


class AuditedDay(NamedTuple):
    result: AuditResult
    # What the day says that it inherited, and what the rules say that it leaves.
    restated: list[Kept]
    bequest: list[Kept]
    is_over: bool


def audit_entries(entries: Entries, revision: int | None = None) -> list[AuditResult]:
    """A result for each day. Takes each seq with its command and its events, from a start_day on.

    For a recorded day, `revision` is the engine revision in its header. The default is the latest.
    """
    days = list(audited_days(entries, revision_numbered(revision)))
    for number in range(1, len(days)):
        link(days[number - 1], days[number])
    return [day.result for day in days]


def audited_days(entries: Entries, revision: Revision) -> Iterator[AuditedDay]:
    """Each day by itself, from what its first events restate."""
    audit: DayAudit | None = None
    restated: list[Kept] = []
    for seq, command, events in entries:
        if audit is not None and not (seq == 1 and isinstance(command, StartDay)):
            audit.check(command, fixed_among(events))
            continue
        if not isinstance(command, StartDay):
            raise InputError("an audit must begin with a start_day")
        if audit is not None:
            yield _audited(audit, restated)
        restated = kept_among(events)
        audit = DayAudit(command, revision, restated)
        audit.check_start(fixed_among(events))
    if audit is not None:
        yield _audited(audit, restated)


def _audited(audit: DayAudit, restated: list[Kept]) -> AuditedDay:
    return AuditedDay(audit.result(), restated, overnight.bequest(audit.model), audit.model.day_is_over())


def link(before: AuditedDay, day: AuditedDay) -> None:
    """Adds to a day's result wherever it did not begin with what the day before left."""
    result = day.result
    result.examined["carry_over"] += len(before.bequest)
    result.findings[:0] = overnight.check_inheritance(
        before.bequest, day.restated, date.fromisoformat(result.date), was_over=before.is_over
    )
