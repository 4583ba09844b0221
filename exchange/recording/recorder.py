"""Applies commands and chains them into rows. It does no I/O: its batches are someone else's to commit."""

import logging
from collections.abc import Iterator
from typing import IO

from msgspec import msgpack
from msgspec.structs import replace

from events.errors import Damaged, InputError, StoreError
from events.record.chain import FORMAT_VERSION, NO_HASH, Batch, DayHeader, header_hash
from events.record.hashing import row_hash
from events.record.store import Store
from events.vocabulary.commands import Command, StartDay
from events.vocabulary.events import Event, Rejected
from events.vocabulary.parameters import rules_on
from events.vocabulary.revisions import revision_numbered
from events.vocabulary.stored import checked, encode
from exchange.core.days import carry_over, enter_revision
from exchange.core.reducer import begins_day, step
from exchange.core.snapshot import encode_state
from exchange.core.state import State
from exchange.errors import placed
from exchange.replay.checkpoints import INTERVAL, checkpoint_due, take_checkpoint, unproved
from exchange.replay.seeking import Cursor, advance


class Recorder:
    """Owns `state`. `day` and `chain_hash` are those of the last row, or of the day before the first.

    The day under way keeps the revision of `state`. Each day that begins here has `revision`, or else the latest.
    """

    def __init__(
        self,
        state: State,
        day: str | None = None,
        chain_hash: str = NO_HASH,
        ids_saved: int = 0,
        revision: int | None = None,
    ) -> None:
        self.state, self.day, self._revision = state, day, revision_numbered(revision)
        self._day, self._hash = (day or "").encode(), chain_hash.encode()
        self._ids_saved = ids_saved
        self._batches: list[Batch] = []

    @property
    def chain_hash(self) -> str:
        return self._hash.decode()

    def apply(self, command: Command) -> list[Event]:
        """After an InputError, nothing has changed."""
        return self.apply_checked(checked(command))

    def apply_checked(self, command: Command) -> list[Event]:
        """For a command that has been decoded from its stored form, and so is what replay will read."""
        state, encoded = self.state, encode(command)
        if type(command) is StartDay and begins_day(state, command):
            self._begin_day(command)
        events = step(state, command)
        if not self._batches:
            self._batches.append(Batch(self._day.decode(), self.chain_hash, [], []))
        batch, seq, produced = self._batches[-1], state.seq, encode(events)
        self._hash = row_hash(self._hash, self._day, seq, state.now, encoded, produced)
        batch.rows.append((seq, state.now, encoded, produced, self._hash))
        if not seq % INTERVAL and checkpoint_due(state):
            batch.checkpoints.append(take_checkpoint(state, self._ids_saved))
            self._ids_saved = len(state.used_ids.refs)
        return events

    def take(self) -> list[Batch]:
        """The rows made since the last call: one batch for each day."""
        batches, self._batches = self._batches, []
        return batches

    def _begin_day(self, command: StartDay) -> None:
        self._revision.check(command)
        enter_revision(self.state, self._revision)
        carry_over(self.state)
        day, rules = command.date.isoformat(), encode(rules_on(command.date, command.rules)).decode()
        opening = encode_state(self.state).decode()
        revision = self._revision.number
        header = DayHeader(day, FORMAT_VERSION, revision, self.day, self.chain_hash, rules, opening, "")
        header = replace(header, hash=header_hash(header))
        self.day, self._day, self._hash, self._ids_saved = day, day.encode(), header.hash.encode(), 0
        self._batches.append(Batch(day, header.hash, [], [], header))


def recorder_at_end(store: Store, revision: int | None = None, *, from_start: bool = False) -> Recorder:
    """A recorder that goes on from the store's last row. `revision` is for the days that it begins.

    Whatever a forged checkpoint leads a writer to record stays for ever. So only one that people are waiting for
    should do without `from_start`.
    """
    days = store.days()
    if not days:
        return Recorder(State(), revision=revision)
    day = days[-1]
    head = store.head(day)
    if store.hash_at(day, head.seq) != head.hash.encode():
        raise Damaged(day, "its head is not its last row")
    state = Cursor(store, day, memory_bytes=0, from_start=from_start).nearest_start(head.seq)
    if state.seq:
        logging.getLogger("boxreplay").warning("%s: going on from seq %d; %s", day, head.seq, unproved(state.seq))
    ids_saved = len(state.used_ids.refs)
    # The next checkpoint lists the ids since the last that was due, whether or not that one could be loaded.
    for seq in range(state.seq + INTERVAL, head.seq + 1, INTERVAL):
        advance(store, day, state, seq, strict=True)
        if checkpoint_due(state):
            ids_saved = len(state.used_ids.refs)
    advance(store, day, state, head.seq, strict=True)
    return Recorder(state, day, head.hash, ids_saved, revision)


# One day of a file, applied but not yet in the store. Its rows wait in a temporary file.


class Draft:
    def __init__(self, recorder: Recorder, spool: IO[bytes], file: str | None, group_rows: int) -> None:
        self.recorder, self._spool, self._file, self._group_rows = recorder, spool, file, group_rows
        self._sizes: list[int] = []
        self.rejections = 0
        spool.seek(0)
        spool.truncate()

    def add_until_next_day(self, numbered: Iterator[tuple[int, Command]]) -> tuple[int, StartDay] | None:
        """Returns the start_day that it stopped at, with its line."""
        for line, command in numbered:
            if type(command) is StartDay and self._is_over_with(line, command):
                return line, command
            self.add(line, command)
        return None

    def _is_over_with(self, line: int, command: StartDay) -> bool:
        try:
            return begins_day(self.recorder.state, command)
        except InputError as error:
            raise placed(error, self._file, line) from None

    def add(self, line: int, command: Command) -> None:
        try:
            events = self.recorder.apply_checked(command)
        except Exception as error:
            raise placed(error, self._file, line) from error
        for event in events:
            if type(event) is Rejected:
                self.rejections += 1
                break
        if not self.recorder.state.seq % self._group_rows:
            self.spill()

    def spill(self) -> None:
        try:
            self._sizes += [self._spool.write(msgpack.encode(batch)) for batch in self.recorder.take()]
            self._spool.flush()
        except OSError as error:
            raise StoreError(f"cannot write to the temporary folder (TMPDIR): {error.strerror}") from None

    def batches(self) -> Iterator[Batch]:
        """Those that have been spilled."""
        self._spool.seek(0)
        for size in self._sizes:
            yield msgpack.decode(self._spool.read(size), type=Batch)
