"""Sealing a day and exporting it. Both verify it first, so that neither vouches for a day that would fail."""

import os
from pathlib import Path
from typing import Literal

from msgspec import Struct

from events.errors import StoreError
from events.record.bundles.export import write_bundle
from events.record.bundles.seals import (
    KeyPath,
    PublicKeys,
    fingerprint,
    read_private_key,
    sign,
    statement_of,
)
from events.record.days import Days, select_days
from events.record.store import Store
from events.record.verdict import DayResult, NotVerified
from events.record.writer import add_seal
from events.support.output_files import check_output
from events.support.parallel.workers import Progress
from exchange.evidence.verifying.days import verify_days


class Sealed(Struct, frozen=True):
    date: str
    outcome: Literal["sealed", "unchanged"]
    commands: int
    chain_hash: str
    state_hash: str
    fingerprint: str


def seal_day(source: Store | Days, day: str | None, key_path: KeyPath, progress: Progress | None = None) -> Sealed:
    """Signs a closed day, in a store that is open for writing. It then takes no more commands."""
    key = read_private_key(key_path)
    store, result = _whole_and_verified(source, day, "seal", progress)
    day, signer = result.date, fingerprint(key.public_key())
    signed = result.commands, str(result.chain_hash), str(result.state_hash)
    if result.seal.fingerprint == signer:
        return Sealed(day, "unchanged", *signed, signer)
    if result.seal.fingerprint is not None:
        raise StoreError(f"{day} is already sealed by another key, {result.seal.fingerprint}")
    if not result.closed:
        raise StoreError(
            f"cannot seal {day}: it is still open; it lacks its close_market or a routed order's route_result"
        )
    statement = statement_of(store.header(day), *signed)
    with store.writing() as connection:
        add_seal(connection, day, statement.chain_hash, sign(statement, key))
    return Sealed(day, "sealed", *signed, signer)


def export_day(
    source: Store | Days, day: str | None, path: str | os.PathLike[str], progress: Progress | None = None
) -> DayResult:
    """Writes the day as a bundle, sealed or not. Of a live day, it holds what had been committed."""
    check_output(Path(path), "bundle")
    store, result = _whole_and_verified(source, day, "export", progress)
    write_bundle(store, result.date, result.commands, str(result.chain_hash), path)
    return result


def verified(days: Days, public_key: PublicKeys = None, progress: Progress | None = None) -> DayResult:
    """Of one day. A folder may have several copies of it, and all must pass."""
    verdict = verify_days(days, public_key, progress=progress)
    result = next(each for each in verdict.days if each.fault or each is verdict.days[-1])
    if result.fault is None:
        return result
    if result.fault.kind == "unreadable":
        raise StoreError(result.fault.detail)
    raise NotVerified(result)


def _whole_and_verified(
    source: Store | Days, day: str | None, verb: str, progress: Progress | None
) -> tuple[Store, DayResult]:
    days = select_days(source, day) if isinstance(source, Store) else source.choose([day] if day else [])
    store, day = days.one()
    if (head := store.find_head(day)) and head.planned_seq is not None:
        raise StoreError(f"cannot {verb} {day}: its recording was interrupted; record its file again")
    return store, verified(days, progress=progress)
