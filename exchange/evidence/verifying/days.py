"""Verifying the days of a store, or a number of bundles, in this process, over several, or on a cluster."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from datetime import date
from functools import partial

from events.errors import BoxreplayError, StoreError
from events.parallel.workers import Progress, for_each_day, processes
from events.record.keys import KeyPath, fingerprint, read_public_key
from events.record.places import Place, in_store
from events.record.store import Store, holds_bundles, open_store
from exchange.evidence.verifying.day import DayCheck, unreadable, verify_bundle, verify_day, verify_piece
from exchange.evidence.verifying.links import CheckTables, Extent, conclude
from exchange.evidence.verifying.results import DayResult, Piece, Verification

PublicKeys = KeyPath | Sequence[KeyPath] | None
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
    trusted = fingerprints(public_key)
    places = days_to_verify(store, [days] if isinstance(days, str | date) else days)
    if trusted and not places:
        raise StoreError(f"{store.name} holds no days, so there is no seal to check")
    if scheduler is not None:
        results = _apart(places, trusted, jobs, scheduler, progress)
    # A bundle has no checkpoints to cut it at.
    elif jobs > 1 and places and not store.is_bundle:
        results = list(_in_pieces(store, places, trusted, jobs, progress))
    else:
        results = [verify_day(store, place.day, progress, trusted=trusted) for place in places]
    return conclude(results, "all" if days is None else "given", check_tables)


def days_to_verify(store: Store, days: Iterable[str | date] | None) -> list[Place]:
    if days is None:
        return in_store(store, sorted(store.days() + store.orphaned_days()))
    return in_store(
        store, sorted({str(day) if store.find_head(str(day)) else store.find_day(day) for day in days})
    )


def verify_bundles(
    places: Sequence[Place],
    extent: Extent = "unbroken",
    *,
    public_key: PublicKeys = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Each bundle, and that each day opens from the close of the one before.

    Where bundles are taken one at a time, two cores share each, unless `jobs` asks for just one.
    """
    second_core = scheduler is None and (jobs is None or jobs > 1 == len(places))
    return conclude(_apart(places, fingerprints(public_key), jobs or 1, scheduler, progress, second_core), extent)


def _apart(
    places: Sequence[Place],
    trusted: Collection[str],
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
    second_core: bool = False,
) -> list[DayResult]:
    job = partial(verify_at, trusted=trusted, second_core=second_core)
    outcomes = for_each_day(job, places, jobs=jobs, scheduler=scheduler, progress=progress)
    results = []
    for outcome, place in zip(outcomes, places, strict=True):
        result = unreadable(place.day, outcome) if isinstance(outcome, BoxreplayError) else outcome
        result.bundle = place.location if place.is_bundle else None
        results.append(result)
    return results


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


def fingerprints(public_key: PublicKeys) -> tuple[str, ...]:
    if public_key is None:
        return ()
    paths = [public_key] if isinstance(public_key, str | os.PathLike) else public_key
    if not paths:
        raise BoxreplayError("the list of public keys is empty; give None to verify without demanding a seal")
    return tuple(fingerprint(read_public_key(path)) for path in paths)


def _in_pieces(
    store: Store, places: list[Place], trusted: Collection[str], jobs: int, progress: Progress | None
) -> Iterator[DayResult]:
    total = max(1, sum(place.commands for place in places))
    work: list[tuple[DayCheck, list[Future[Piece]]]] = []
    with processes(jobs) as pool:
        for location, day, commands, *_ in places:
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
