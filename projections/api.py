"""Questions about a record, from Python. docs/notebooks.md describes it. What is named here keeps working.

Each function means what the command of its name means. `store` is an open `Store`, or whatever `--store` takes.
"""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

from events.errors import BoxreplayError, InputError, StoreError
from events.record.places import sort_names
from events.record.store import Store, open_store
from events.wiring import Wiring
from projections.narrowing import Narrowing, Values
from projections.output.result import Result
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
    class_: Values
    series: Values


def query(store: Store | Location, sql: str, *, timeout: float = 30) -> Table:
    """Runs one SELECT statement on the tables, which are brought up to date first. A `timeout` of 0 is none."""
    from projections.sql.projector import current
    from projections.sql.querying import check_statement, run_query

    check_statement(sql, timeout)
    with _opened(store) as (opened, _), current(opened) as level, run_query(level, sql, timeout) as result:
        return _table(result)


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
    **filters: Unpack[Filters],
) -> Table:
    """A standard report, such as `blotter`, of the days named or else of every day."""
    from projections.reports.catalogue import ask, open_report
    from projections.sql.projector import current

    own = {"order": order, "threshold": threshold, "max_width": max_width, "min_size": min_size}
    question = ask(name, _narrowing(filters), **own, horizon_s=horizon)
    with (
        _opened(store, day) as (opened, dates),
        current(opened) as level,
        open_report(level, name, question._replace(days=tuple(dates))) as result,
    ):
        return _table(result)


def audit(store: Store | Location, day: Days = None) -> Table:
    """The audit's findings, of the days named or else of every day. A day that cannot be audited is an error."""
    from projections.audit.presenting import findings_table
    from projections.audit.stored import audit_store

    results = audit_store(_location(store), _names(day))
    if errors := [result.error for result in results if result.error]:
        raise StoreError("; ".join(errors))
    return _table(findings_table(results))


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
    from events.reading.spelling import parse_series
    from projections.explain.search import day_of
    from projections.explain.story import explain_order

    if from_ < 1 or limit < 1:
        raise InputError("from_ and limit are at least 1")
    symbol = None if series is None else parse_series(series)
    with _opened(store, day) as (opened, dates):
        found = opened.find_day(dates[0]) if dates else day_of(opened, order)
        replayer = _wiring().replayer(opened)
        return explain_order(opened, found, order, replayer, series=symbol, first=from_, limit=limit)


def surveil(
    store: Store | Location,
    day: Days = None,
    *,
    pattern: str | Iterable[str] | None = None,
    set: Mapping[str, object] | None = None,
    config: Location | None = None,
    summary: bool = False,
    **filters: Unpack[Filters],
) -> Table:
    """The alerts of the days named, or else of every day. With `summary`, the ranking of participants."""
    from projections.surveillance.settings import Settings
    from projections.surveillance.tables import surveil_table

    settings = Settings.parse(pattern, set, config)
    return _table(surveil_table(_location(store), _names(day), _narrowing(filters), settings, summary))


def reconcile(
    store: Store | Location,
    log: Location | Iterable[Location],
    *,
    day: str | date | None = None,
    participant: str | None = None,
) -> Table:
    """The breaks between a participant's FIX logs, or its blotter, and the record."""
    from projections.reconciling import reconciliation

    with _opened(store) as (opened, _):
        found = reconciliation.reconcile(_names(log), opened, next(iter(_names(day)), None), participant)
        return _table(found.table())


def _names(given: Days) -> list[str]:
    each = [] if given is None else [given] if isinstance(given, str | date | os.PathLike) else given
    # A pandas Timestamp is a date with a time.
    return [one.isoformat()[:10] if isinstance(one, date) else os.fspath(one) for one in each]


def _location(store: Store | Location) -> str:
    return store.database.location if isinstance(store, Store) else os.fspath(store)


@contextmanager
def _opened(store: Store | Location, day: Days = None) -> Iterator[tuple[Store, list[str]]]:
    """The store, and the dates named. Bundles among the days are read in its place, as on the command line."""
    dates, bundles = sort_names(_names(day))
    if isinstance(store, Store) and not bundles:
        yield store, [store.find_day(each) for each in dates]
    else:
        with open_store(bundles or _location(store)) as opened:
            yield opened, [opened.find_day(each) for each in dates]


def _narrowing(filters: Filters) -> Narrowing:
    if unknown := filters.keys() - Filters.__annotations__.keys():
        raise TypeError(f"there is no filter {min(unknown)}; there are {', '.join(Filters.__annotations__)}")
    return Narrowing.parse(**filters)


def _table(result: Result) -> Table:
    table = Table(result)
    # A script that never shows the table must still hear of a missing day or a mistyped name.
    for note in table.notes:
        if note.startswith("warning: "):
            warnings.warn(note.removeprefix("warning: "), stacklevel=3)
    return table


@cache
def _wiring() -> Wiring:
    """From the command line's root, which alone knows both packages.

    It is found by path, because a user's own script may well be called replay.py.
    """
    spec = spec_from_file_location("boxreplay_root", Path(__file__).resolve().parents[1] / "replay.py")
    assert spec is not None and spec.loader is not None
    spec.loader.exec_module(root := module_from_spec(spec))
    wiring: Wiring = root.WIRING
    return wiring
