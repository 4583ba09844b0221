"""Verifying the days of a store, or a number of bundles, in this process, over several, or on a cluster."""

from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Future, as_completed
from datetime import date
from functools import partial

from events.errors import BoxreplayError, StoreError
from events.record.bundles.seals import PublicKeys, fingerprints
from events.record.chain import RecordedDay
from events.record.days import Days, as_names, select_days
from events.record.judging import CheckTables, judge
from events.record.locations import holds_bundles
from events.record.store import Store, open_store
from events.record.verdict import DayResult, Verification
from events.support.parallel.workers import Progress, for_each_day, processes
from exchange.evidence.verifying.day import DayCheck, unreadable, verify_bundle, verify_day, verify_piece
from exchange.evidence.verifying.piece import Piece

# Several pieces even out the work and show progress, but each must first load a checkpoint.
_PIECES_PER_JOB = 4


def verify(
    store: Store,
    days: str | date | Iterable[str | date] | None = None,
    *,
    public_key: PublicKeys = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    check_tables: CheckTables | None = None,
) -> Verification:
    """Replays the days and compares every byte. With none named: all of them, and that none is missing.

    `public_key` is the path of a key, or a list of them, one of which must have sealed each day.
    """
    dates = as_names(days)
    with select_days(store, dates, back_to_first=days is None) as named:
        # An empty list names no day.
        chosen = named if dates or days is None else named.only([])
        return verify_days(
            chosen, public_key, jobs=jobs, scheduler=scheduler, progress=progress, tables=check_tables
        )


def verify_days(
    days: Days,
    public_key: PublicKeys = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    tables: CheckTables | None = None,
) -> Verification:
    trusted = fingerprints(public_key)
    if trusted and not days.copies:
        raise StoreError(f"{days.name} holds no days, so there is no seal to check")
    replays = replay_days(days, trusted, progress, jobs=jobs, scheduler=scheduler)
    has_tables = (days.store is not None and not days.store.is_bundle) or days.projected()
    return judge(days, replays, trusted=trusted, tables=(tables or "not checked") if has_tables else "not used")


def replay_days(
    days: Days,
    trusted: Collection[str] = (),
    progress: Progress | None = None,
    *,
    jobs: int | None = 1,
    scheduler: str | None = None,
) -> list[DayResult]:
    """Each copy by itself, from where it is read. Unless `jobs` is 1, two cores share a bundle that is alone."""
    store = days.store
    copies = [day for day in days.copies if day.extract_of is None]
    opened = [day for day in copies if scheduler is None and days.source(day)]
    results: list[DayResult] = []
    replays = []
    # A bundle has no checkpoints to cut it at.
    if store is not None and opened and (jobs or 1) > 1 and not store.is_bundle:
        results += _in_pieces(store, opened, trusted, jobs or 1, progress)
    elif store is not None:
        results += [verify_day(store, day.date, progress, trusted=trusted) for day in opened]
    apart = [day for day in copies if scheduler is not None or not days.source(day)]
    second_core = store is None and scheduler is None and (jobs is None or jobs > 1 == len(apart))
    job = partial(verify_at, trusted=trusted, second_core=second_core)
    outcomes = for_each_day(job, apart, jobs=jobs or 1, scheduler=scheduler, progress=progress)
    for day, outcome in zip(
        [*opened, *apart], [*sorted(results, key=lambda each: each.date), *outcomes], strict=True
    ):
        result = unreadable(day.date, outcome) if isinstance(outcome, BoxreplayError) else outcome
        result.bundle = day.location if day.is_bundle else None
        replays.append(result)
    return replays


def verify_at(
    location: str,
    day: str | None = None,
    progress: Progress | None = None,
    trusted: Collection[str] = (),
    second_core: bool = False,
) -> DayResult:
    """One day of a store or bundle. Its arguments and result are plain data, so it can run anywhere."""
    if holds_bundles(location):
        return verify_bundle(location, progress, trusted=trusted, second_core=second_core)
    with open_store(location) as store:
        return verify_day(store, day or store.find_day(None), progress, trusted=trusted)


def _in_pieces(
    store: Store, days: list[RecordedDay], trusted: Collection[str], jobs: int, progress: Progress | None
) -> Iterator[DayResult]:
    total = max(1, sum(day.commands for day in days))
    work: list[tuple[DayCheck, list[Future[Piece]]]] = []
    with processes(jobs) as pool:
        for day, location, commands, *_ in days:
            try:
                check = DayCheck(store, day, trusted)
                spans = check.spans(max(1, round(_PIECES_PER_JOB * jobs * commands / total)))
            except StoreError as error:
                yield unreadable(day, error)
                continue
            # Longest first, so that the processes finish together.
            work.append((check, [pool.submit(_piece_at, location, day, *span) for span in reversed(spans)]))
        for check, futures in work:
            if progress is not None:
                _report_progress(futures, progress)
            try:
                yield check.conclude(future.result() for future in reversed(futures))
            except StoreError as error:
                yield unreadable(check.day, error)


def _report_progress(futures: list[Future[Piece]], progress: Progress) -> None:
    for future in as_completed(futures):
        if future.exception() is None:
            progress(future.result().last - future.result().after)


def _piece_at(location: str, day: str, after: int, last: int) -> Piece:
    with open_store(location) as store:
        return verify_piece(store, store.header(day), after, last)
