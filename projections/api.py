"""Questions about a record, from Python. See docs/reference/python-api.md. What is named here keeps working.

Each function means what the command of its name means. `store` is an open `Store`, or whatever `--store` takes.
"""

import os
import warnings
from collections.abc import Iterable, Mapping
from datetime import date, time
from decimal import Decimal
from functools import cache
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

from events.errors import BoxreplayError, InputError, StoreError
from events.record.days import Span, as_names, select_days
from events.record.store import Store
from projections import filters as narrowing
from projections import questions
from projections.filters import Values
from projections.output.answer import Answer
from projections.output.table import Table

if TYPE_CHECKING:
    from projections.explain.model import Story

__all__ = [
    "BoxreplayError",
    "InputError",
    "StoreError",
    "Table",
    "audit",
    "explain",
    "query",
    "reconcile",
    "report",
    "surveil",
]

Location = str | os.PathLike[str]
Day = str | date | os.PathLike[str]
Days = Day | Iterable[Day] | None


class Filters(TypedDict, total=False):
    """The command line's options. The two that are keywords of Python end in an underscore."""

    from_: str | date | None
    to: str | date | None
    since: str | time | None
    until: str | time | None
    participant: Values
    trader: Values
    account: Values
    class_: Values
    series: Values


def query(store: Store | Location, sql: str, *, timeout: float = 30) -> Table:
    """Runs one SELECT statement on the tables, which are brought up to date first. A `timeout` of 0 is none."""
    with select_days(store) as days, questions.query(days, sql, timeout) as answer:
        return _table(answer)


def report(
    store: Store | Location,
    name: str,
    day: Days = None,
    *,
    order: str | None = None,
    threshold: str | float | Decimal | None = None,
    max_width: str | float | Decimal | None = None,
    min_size: int | None = None,
    horizon: int | None = None,
    by: str | Iterable[str] | None = None,
    total: bool = False,
    exclude_luld: bool = False,
    table: str | None = None,
    **filters: Unpack[Filters],
) -> Table:
    """A standard report, such as `blotter`, of the days named or else of every day."""
    from projections.reports.catalogue import ask

    question = ask(
        name,
        _filters(filters),
        order=order,
        threshold=threshold,
        max_width=max_width,
        min_size=min_size,
        total=total,
        exclude_luld=exclude_luld,
        horizon_s=horizon,
        by=by if by is None or isinstance(by, str) else ",".join(by),
        table=table,
    )
    with select_days(store, day, question.filters.span) as days, questions.report(days, name, question) as answer:
        return _table(answer)


def audit(
    store: Store | Location, day: Days = None, *, from_: str | date | None = None, to: str | date | None = None
) -> Table:
    """The audit's findings, of the days named or else of every day."""
    with select_days(store, day, Span.parse(from_, to)) as days:
        return _table(questions.audit(days).answer, empty_is_clean=True)


def explain(
    store: Store | Location,
    order: str,
    day: Day | None = None,
    *,
    series: str | None = None,
    from_: int = 1,
    limit: int = 100,
) -> "Story":
    """An order's life in plain sentences. `day` may be left out if only one day has the order."""
    if from_ < 1 or limit < 1:
        raise InputError("from_ and limit are at least 1")
    with select_days(store, day) as days:
        return questions.explain(days, order, series=series, first=from_, limit=limit)


def surveil(
    store: Store | Location,
    day: Days = None,
    *,
    pattern: str | Iterable[str] | None = None,
    set: Mapping[str, object] | None = None,
    config: Location | None = None,
    summary: bool = False,
    referrals: bool = False,
    owners: Location | None = None,
    status: str | Iterable[str] | None = None,
    reviews: Location | None = None,
    **filters: Unpack[Filters],
) -> Table:
    """The alerts of the days named, or else of every day; or the ranking of participants; or the referrals."""
    from projections.reviews.standing import Reviews
    from projections.surveillance.settings import Settings, families_of

    if referrals and (summary or set or config):
        raise InputError("referrals have no thresholds and no summary")
    settings = Settings.parse(None if referrals else pattern, set, config, owners=owners)
    wanted, trail = _filters(filters), Reviews.parse(reviews, status)
    with select_days(store, day, wanted.span) as days:
        if referrals:
            answer = questions.referrals(days, wanted, settings, families_of(pattern), reviews=trail).answer
        else:
            answer = questions.surveil(days, wanted, settings, summary=summary, reviews=trail).answer
        return _table(answer, empty_is_clean=True)


def reconcile(
    store: Store | Location,
    log: Location | Iterable[Location],
    *,
    day: str | date | None = None,
    participant: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
) -> Table:
    """The breaks between a participant's FIX logs, or its blotter, and the record. `columns` is as `--column`."""
    reading = {"columns": columns or (), "encoding": encoding, "date_order": date_order}
    with select_days(store, with_extracts=True) as days:
        found = questions.reconcile(days, as_names(log), next(iter(as_names(day)), None), participant, **reading)
        return _table(found.answer, empty_is_clean=True)


def _filters(given: Filters) -> narrowing.Filters:
    if unknown := given.keys() - Filters.__annotations__.keys():
        raise TypeError(f"there is no filter {min(unknown)}; there are {', '.join(Filters.__annotations__)}")
    return narrowing.Filters.parse(**given)


def _table(answer: Answer, *, empty_is_clean: bool = False) -> Table:
    notes = cache(answer.notes)
    table = Table(answer.result, notes)
    if empty_is_clean and not table and answer.days is not None and answer.days.errors:
        raise StoreError("; ".join(answer.days.errors.values()))
    # A script that never shows the table must still hear of a missing day or a mistyped name.
    for note in notes():
        if note.level in ("error", "warning"):
            warnings.warn(note.text, stacklevel=3)
    return table
