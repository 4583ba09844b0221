"""One function for each question that can be asked of a record.

The command line, `projections.api` and the viewer all call these, and only say the answer in their own ways. Each
takes a selection of days. A day that cannot be read is left out and named in the answer's notes, and if no day can
be read, that is an error. Each imports what it needs when it is asked, since most commands ask just one.
"""

import os
import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from datetime import date
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec.structs import replace

from events.errors import BoxreplayError
from events.record.archived import TABLES
from events.record.days import Days, left_out_of
from events.record.judging import judge
from events.record.verdict import UNPROVED_TABLES
from events.support.parallel.workers import Progress
from events.support.text import Note, days_in_words
from events.vocabulary.findings import AuditResult
from projections.filters import Filters
from projections.output.answer import Answer

if TYPE_CHECKING:
    from events.record.store import Store
    from projections.explain.model import Story
    from projections.market.seeking import Markets
    from projections.reconciling.reconciliation import Reconciliation
    from projections.reports.scope import Question
    from projections.reviews.standing import Reviews
    from projections.sql.projector import OnDamage
    from projections.surveillance.days import Examination, Survey
    from projections.surveillance.settings import Settings

# Yields a store whose tables are up to date. A front may bring its own, to show progress or to keep a copy.
Project = Callable[["Store", "OnDamage"], AbstractContextManager["Store"]]


class Audited(NamedTuple):
    results: list[AuditResult]
    answer: Answer


class Surveilled(NamedTuple):
    survey: "Survey"
    answer: Answer


class Referred(NamedTuple):
    examination: "Examination"
    answer: Answer


class Reconciled(NamedTuple):
    found: "Reconciliation"
    answer: Answer


@contextmanager
def _tables_of(days: Days, project: Project | None) -> Iterator["Store"]:
    from projections.sql.projector import current

    # With the other days at hand, which alone know who entered an order that was carried into these.
    with (project or current)(days.open(with_the_rest=True), days.leave_out) as level:
        days.check_any()
        yield level


@contextmanager
def query(days: Days, sql: str, timeout_s: float, project: Project | None = None) -> Iterator[Answer]:
    """The rows are streamed from one snapshot, for as long as the block lasts."""
    from projections.sql.querying import check_statement, query_files, run_query

    check_statement(sql, timeout_s)
    asked = [("SQL", " ".join(sql.split()))]
    if days.tables is not None:
        with query_files(days.tables, days.in_tables(), sql, timeout_s) as result:
            result = result._replace(notes=[*result.notes, UNPROVED_TABLES])
            yield Answer("query", result, days if days.held else None, asked, days.tables)
        return
    with _tables_of(days, project) as level, run_query(level, sql, timeout_s) as result:
        archives = days.archives()
        archived = {day for dates in archives.values() for day in dates}
        in_part = [day for day in days.errors if day in level.days() and day not in archived]
        notes = [Note(f"the tables may hold a part of {day}", "warning") for day in in_part]
        for folder, dates in archives.items():
            ask = f"`query --store {shlex.quote(os.path.join(folder, TABLES))}` asks them, in DuckDB's SQL"
            notes.append(
                Note(f"this leaves out the days in the archive ({days_in_words(dates)}); {ask}", "warning")
            )
        covered = days.only({day.date for day in days.copies} - archived) if archived else days
        yield Answer("query", result._replace(notes=[*notes, *result.notes]), covered, asked, level)


@contextmanager
def report(
    days: Days, names: str | Sequence[str], question: "Question", project: Project | None = None
) -> Iterator[Answer]:
    """The rows are streamed from one snapshot, for as long as the block lasts. Several reports make a workbook."""
    from projections.reports.catalogue import options_of, run_reports
    from projections.sql.sources import open_sources

    names = [names] if isinstance(names, str) else names
    asked = [(question.filters.span.named("day"), day) for day in days.named] + options_of(question)
    # Bundles that have no tables beside them need no DuckDB, and nor does an installation that lacks it.
    in_files = all(day.is_bundle for day in days.held) and days.projected() and find_spec("duckdb")
    with nullcontext() if in_files else _tables_of(days, project) as level, open_sources(days, level) as sources:
        first, *more = zip(names, run_reports(sources, names, question), strict=True)
        yield Answer(*first, days, asked, level or Path(TABLES), more)


def audit(days: Days, *, jobs: int = 1, scheduler: str | None = None, progress: Progress | None = None) -> Audited:
    from projections.audit.presenting import findings_table
    from projections.audit.stored import audit_days, taken_on_trust

    results = audit_days(days, jobs=jobs, scheduler=scheduler, progress=progress)
    if len(results) == 1:
        days.check_any()
    known = {*days.dates, *days.errors, *(gap.missing for gap in days.gaps), None}
    trust = [taken_on_trust(day.date, str(day.previous_day)) for day in days if day.previous_day not in known]
    return Audited(results, Answer("findings", findings_table(results, trust), days, days.span.options()))


def surveil(
    days: Days,
    filters: Filters,
    settings: "Settings",
    *,
    summary: bool = False,
    reviews: "Reviews | None" = None,
    **reading: Any,
) -> Surveilled:
    """Without `reviews` every alert is open. `reading` is as for `days.survey`."""
    from projections.surveillance.days import survey
    from projections.surveillance.presenting import alerts_table, conclusions, summary_table

    found = survey(days, filters, settings, **reading)
    days.check_any()
    options = filters.options() + settings.options()
    if reviews is not None:
        alerts, notes = reviews.apply(found.alerts, days, settings)
        found, options = found._replace(alerts=alerts, notes=found.notes + notes), options + reviews.options()
    notes = [*found.notes, *map(Note, conclusions(found, options))]
    table = summary_table(found, notes) if summary else alerts_table(found.alerts, notes)
    return Surveilled(found, Answer("summary" if summary else "alerts", table, days, options))


def referrals(
    days: Days,
    filters: Filters,
    settings: "Settings",
    families: Sequence[str] = (),
    *,
    reviews: "Reviews | None" = None,
    **reading: Any,
) -> Referred:
    """Of `settings`, only the owners count. With no `families`, it gives those of all."""
    from projections.surveillance.days import examine
    from projections.surveillance.presenting import conclusions, referrals_table, with_commands

    found = examine(days, filters, settings.owners, **reading)
    days.check_any()
    sources = {day.date: day for day in days}
    leads = [with_commands(each, sources) for each in found.referrals if not families or each.family in families]
    options = filters.options() + [(filters.span.named("pattern"), each) for each in families]
    options += settings.owners.options()
    if reviews is not None:
        leads, notes = reviews.apply(leads, days, settings)
        found, options = found._replace(notes=found.notes + notes), options + reviews.options()
    found = found._replace(referrals=leads)
    notes = [*found.notes, *map(Note, conclusions(found, options))]
    return Referred(found, Answer("referrals", referrals_table(leads, notes), days, options))


def review_summary(days: Days, settings: "Settings", reviews: "Reviews", **reading: Any) -> Answer:
    from projections.reviews.presenting import summary_table
    from projections.surveillance.days import examine, survey

    surveyed = survey(days, Filters(), settings, **reading)
    examined = examine(days, Filters(), settings.owners, **reading)
    days.check_any()
    standings = reviews.standings(days)
    leads = standings.with_the_rest([*surveyed.alerts, *examined.referrals], settings, days.dates)
    unsigned = [day for day in days.dates if standings.signer_of(day) is None]
    table = summary_table(leads, unsigned, date.today(), [*surveyed.notes, *reviews.notes(standings)])
    return Answer("reviews", table, days, days.span.options() + settings.options())


def reconcile(
    days: Days, logs: Sequence[str], day: str | None = None, participant: str | None = None, **reading: Any
) -> Reconciled:
    """The logs choose among the days. `reading` is as for `reconciliation.reconcile`."""
    from projections.reconciling import reconciliation

    found = reconciliation.reconcile(logs, days, day, participant, **reading)
    compared = days.only(found.days)
    compared.check_any()
    asked = [*(("LOG", log) for log in logs), ("--day", day), ("--participant", participant)]
    return Reconciled(
        found, Answer("breaks", found.table(), compared, [(name, value) for name, value in asked if value])
    )


def explain(
    days: Days,
    order: str,
    *,
    series: str | None = None,
    first: int = 1,
    limit: int = 100,
    markets: Callable[["Store", str], AbstractContextManager["Markets"]] | None = None,
) -> "Story":
    """Of several days, it takes the one that has the order. A front that asks often brings its own `markets`."""
    from projections.explain.lasting import whole_story
    from projections.explain.search import day_of
    from projections.explain.story import Ask
    from projections.market.seeking import Markets

    store = days.open()
    try:
        day = day_of(store, days, order)
    except BoxreplayError as error:
        for left_out, why in days.errors.items():
            error.add_note(f"{left_out} was not searched: {why}")
        raise
    with ExitStack() as stack:
        seeker = stack.enter_context(markets(store, day)) if markets else Markets(store, day)
        story = whole_story(days, seeker, Ask(order, series, first, limit))
    told = [each.date for each in story.days()]
    verdict = judge(days.only([*told, *days.errors]) if days.errors else days.choose(told))
    return replace(
        story,
        warnings=tuple(dict.fromkeys([*(note.text for note in verdict.notes), *story.warnings])),
        left_out=tuple(dict.fromkeys([*(note.text for note in left_out_of(days.errors)), *story.left_out])),
        unproved=tuple(note.sentence() for note in verdict.caveats()),
    )
