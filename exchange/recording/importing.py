"""Loading a verified bundle into a store, in one transaction. Days may come in any order, and with gaps."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from events.errors import StoreError
from events.record.chain import Checkpoint, DayHeader, Head
from events.record.store import Store
from events.record.verdict import DayResult
from events.record.writer import add_seal, open_writer
from exchange.replay.checkpoints import INTERVAL, checkpoint_due, take_checkpoint
from exchange.replay.seeking import advance, opening_state

Outcome = Literal["imported", "sealed", "unchanged"]


class Imported(Struct, frozen=True):
    """`sealed`: the store held the day already, and has gained its seal."""

    date: str
    outcome: Outcome
    commands: int
    chain_hash: str
    warnings: list[str]


def import_day(store: Store, bundle: Store, result: DayResult) -> Imported:
    """`result` is the verification that the open bundle has passed."""
    day = result.date
    header, head, seal = bundle.header(day), bundle.head(day), bundle.seal(day)
    with open_writer(store) as writer:
        outcome = _outcome(store, bundle, day)
        if outcome == "imported":
            _check_neighbours(store, header, head)
        # With no rows and no note, it is an archived day whose note was lost.
        if outcome == "unchanged" and (store.archived(day) or next(store.rows(day), None) is None):
            outcome = "imported"
            with writer.transaction():
                writer.restore_day(day, bundle.pages(day), _checkpoints(bundle, header, head))
        elif outcome != "unchanged":
            with writer.transaction() as connection:
                if outcome == "imported":
                    writer.load_day(header, head, bundle.pages(day), _checkpoints(bundle, header, head))
                if seal is not None:
                    add_seal(connection, day, head.hash, seal)
    alone = header.previous_day is not None and header.previous_day not in store.days()
    warnings = [f"the day before it, {header.previous_day}, is not in the store"] if alone else []
    return Imported(day, outcome, head.seq, head.hash, warnings)


def _outcome(store: Store, bundle: Store, day: str) -> Outcome:
    if day not in store.days():
        return "imported"
    if store.head(day) != bundle.head(day):
        raise StoreError(f"{store.name} already holds {day}, and the one in {bundle.name} differs from it")
    ours, theirs = store.seal(day), bundle.seal(day)
    if theirs is None or ours == theirs:
        return "unchanged"
    if ours is not None:
        raise StoreError(f"{store.name} already holds {day}, under another seal than the one in {bundle.name}")
    return "sealed"


def _check_neighbours(store: Store, header: DayHeader, head: Head) -> None:
    held = store.days()
    before = max((day for day in held if day < header.day), default=None)
    after = min((day for day in held if day > header.day), default=None)
    if before is not None and not _may_follow(header, before, store.head(before).hash):
        raise StoreError(f"cannot import {header.day}: it does not follow from the {before} in {store.name}")
    if after is not None and not _may_follow(store.header(after), header.day, head.hash):
        raise StoreError(f"cannot import {header.day}: the {after} in {store.name} does not follow from it")


def _may_follow(header: DayHeader, day: str, chain_hash: str) -> bool:
    """Whether it is chained to that day's end, or to some day in between."""
    return (header.previous_day or "") > day or (header.previous_day, header.previous_hash) == (day, chain_hash)


def _checkpoints(bundle: Store, header: DayHeader, head: Head) -> Iterator[Checkpoint]:
    """Made anew by replay: a bundle carries none, so that none has to be trusted."""
    state, ids_saved = opening_state(header), 0
    for seq in range(INTERVAL, head.seq + 1, INTERVAL):
        advance(bundle, header.day, state, seq)
        if checkpoint_due(state):
            yield take_checkpoint(state, ids_saved)
            ids_saved = len(state.used_ids.refs)
