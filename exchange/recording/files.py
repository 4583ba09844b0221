"""Recording a file's days.

A day is first applied whole, with its rows spooled to a temporary file, so a malformed line leaves nothing of
it in the store. Then the rows are committed in groups. Each commit names the hash that the day is to end on,
which is how a second run knows an interrupted recording of the same day from a different day.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from datetime import date
from tempfile import TemporaryFile
from typing import Literal

from msgspec import Struct

from events.errors import InputError, StoreError
from events.input.door import admitted
from events.record.chain import Batch, Head
from events.record.locations import Location
from events.record.store import Store, open_store
from events.record.writer import Writer, open_writer
from events.vocabulary.commands import Command
from events.vocabulary.revisions import revision_numbered
from exchange.core.days import day_is_over
from exchange.core.state import State
from exchange.errors import placed
from exchange.recording.recorder import Draft, Recorder, recorder_at_end
from exchange.replay.seeking import opening_state

GROUP_ROWS = 1000
Outcome = Literal["recorded", "unchanged", "finished", "extended"]


class Recorded(Struct, frozen=True):
    """What `record` did with one day."""

    date: str
    outcome: Outcome
    commands: int
    rejections: int
    chain_hash: str


def record(
    store: Store | Location, commands: Iterable[Command], *, extend: bool = False, revision: int | None = None
) -> list[Recorded]:
    """Appends the commands' days. With `extend`, the store's last day may be a beginning of the one given.

    New days have engine revision `revision`, by default the latest. A day that is held keeps its own.
    """
    revision = None if revision is None else revision_numbered(revision).number
    with nullcontext(store) if isinstance(store, Store) else open_store(store, "create") as opened:
        return list(record_numbered(opened, _admitted(commands), None, extend=extend, revision=revision))


def _admitted(commands: Iterable[Command]) -> Iterator[tuple[int, Command]]:
    for number, command in enumerate(commands, 1):
        try:
            command = admitted(command)
        except InputError as error:
            raise placed(error, None, number) from None
        yield number, command


def record_numbered(
    store: Store,
    numbered: Iterable[tuple[int, Command]],
    file: str | None,
    *,
    extend: bool = False,
    revision: int | None = None,
    on_commit: Callable[[int, int], None] | None = None,
) -> Iterator[Recorded]:
    """Yields each day once it is durable. `on_commit` gets the seq reached and the day's last.

    The commands must be ones that `admitted` or `in_stored_form` gave.
    """
    first, remaining = Recorder(State(revision)), iter(numbered)
    with open_writer(store) as writer, TemporaryFile() as spool:
        draft = Draft(first, spool, file, GROUP_ROWS)
        while True:
            start = draft.add_until_next_day(remaining)
            if draft.recorder.day is not None:
                yield _commit(draft, writer, extend, on_commit)
            if start is None:
                return
            line, command = start
            recorder = _recorder_before(store, command.date, revision, draft.recorder)
            draft = Draft(recorder, spool, file, GROUP_ROWS)
            draft.add(line, command)


def _recorder_before(store: Store, day: date, revision: int | None, last: Recorder) -> Recorder:
    """A recorder at the point where `day` begins, or began. `last` has just been through the file's day before."""
    held = store.days()
    if day.isoformat() in held:
        header = store.header(day.isoformat())
        if revision not in (None, header.engine_revision):
            logging.getLogger("boxreplay").warning(
                "%s is already held under engine revision %d, and keeps it", day, header.engine_revision
            )
        return Recorder(
            opening_state(header), header.previous_day, header.previous_hash, 0, header.engine_revision
        )
    if held and held[-1] > day.isoformat():
        raise StoreError(f"cannot record {day}: {store.name} already holds {held[-1]}, and days go in date order")
    if held and store.head(held[-1]).planned_seq is not None:
        raise StoreError(
            f"cannot record {day}: the recording of {held[-1]} was interrupted; record its file again"
        )
    if held and last.chain_hash == store.head(held[-1]).hash:
        return Recorder(last.state, last.day, last.chain_hash, 0, revision)
    recorder = recorder_at_end(store, revision, from_start=True)
    if not day_is_over(recorder.state):
        lacks = "a route_result for a routed order" if recorder.state.closed else "its close_market"
        raise StoreError(
            f"cannot record {day}: {held[-1]} in {store.name} still lacks {lacks}. "
            "Add that to its file and record it with --extend, or use another --store"
        )
    return recorder


def _commit(draft: Draft, writer: Writer, extend: bool, on_commit: Callable[[int, int], None] | None) -> Recorded:
    draft.spill()
    day, end = str(draft.recorder.day), (draft.recorder.state.seq, draft.recorder.chain_hash)
    head = writer.store.head(day) if day in writer.store.days() else None
    outcome = _outcome(draft, writer.store, day, head, end, extend)
    for batch in () if outcome == "unchanged" else draft.batches():
        if head is None or (batch := _after(batch, head)).rows:
            with writer.transaction():
                writer.append(batch, planned=end)
            if on_commit is not None:
                on_commit(batch.rows[-1][0], end[0])
    return Recorded(day, outcome, end[0], draft.rejections, end[1])


def _outcome(
    draft: Draft, store: Store, day: str, head: Head | None, end: tuple[int, str], extend: bool
) -> Outcome:
    if head is None:
        return "recorded"
    if (head.seq, head.hash) == end:
        return "unchanged"
    if (head.planned_seq, head.planned_hash) == end:
        return "finished"
    differs = _first_difference(draft, store, day)
    if differs <= head.seq:
        raise StoreError(f"{store.name} already holds {day}, and this one differs from it at seq {differs}")
    if store.is_sealed(day):
        raise StoreError(f"{day} is sealed, and takes no more commands")
    if not extend:
        raise StoreError(
            f"{store.name} already holds {day}, with {head.seq:,} of these {end[0]:,} commands; "
            "--extend appends the rest"
        )
    return "extended"


def _first_difference(draft: Draft, store: Store, day: str) -> int:
    drafted = (row for batch in draft.batches() for row in batch.rows)
    same = 0
    for ours, stored in zip(drafted, store.rows(day), strict=False):
        if ours != stored:
            break
        same += 1
    return same + 1


def _after(batch: Batch, head: Head) -> Batch:
    """What the store does not yet have of a batch."""
    if batch.rows[0][0] > head.seq:
        return batch
    rows = [row for row in batch.rows if row[0] > head.seq]
    return Batch(batch.day, head.hash, rows, [each for each in batch.checkpoints if each.seq > head.seq])
