"""The one seeker of a day's states: a cursor, which starts at the nearest checkpoint and replays.

The reducer only runs forward. So the cursor leaves snapshots behind it as it replays, and a step back is a short
replay from the last of them. A recorded row never changes, so they stay right while the day grows.

A checkpoint, though, may be shown false after the cursor has started from it. So the cursor knows which checkpoint
each of its states rests on, and forgets them all if that one is no longer what it was.
"""

import logging
from collections import OrderedDict
from datetime import date
from functools import lru_cache
from threading import Lock
from typing import Any, NamedTuple

from msgspec import DecodeError

from events.errors import Damaged, InputError, StoreError
from events.record.chain import DayHeader, understood
from events.record.store import Store
from events.vocabulary.stored import UNDECODABLE, decode_command, encode
from events.vocabulary.values import format_time
from exchange.core.reducer import fire_timers, step
from exchange.core.snapshot import decode_state
from exchange.core.state import State
from exchange.errors import ReducerError
from exchange.replay.checkpoints import BadCheckpoint, load_checkpoint, sound_checkpoint
from exchange.replay.describing import describe_state
from exchange.replay.snapshots import IdLedger, Snapshot

log = logging.getLogger("boxreplay")
# Damage to one checkpoint's ids spoils all later ones, so trying each in turn could take longer than replay.
_CHECKPOINTS_TRIED = 3


def opening_state(header: DayHeader) -> State:
    """The state that the day's `start_day` is applied to, under the day's revision."""
    revision = understood(header).engine_revision
    try:
        return decode_state(header.opening_state.encode(), (), revision)
    except (ValueError, DecodeError, RecursionError) as error:
        raise Damaged(header.day, f"its opening state cannot be read: {error}") from None


def state_at(store: Store, day: str | date | None = None, seq: int | None = None) -> State:
    """The state after command `seq`: by default the day's last. Seq 0 is the opening state."""
    return seek(store, store.find_day(day), seq)[0]


def seek(
    store: Store, day: str, seq: int | None = None, at: int | None = None, *, from_start: bool = False
) -> tuple[State, int]:
    """The state after `seq` or at the time `at`, and the seq of the checkpoint that it rests on, or 0.

    At a time, timers fire as they would have. The record shows their events with the next command.
    """
    last = store.head(day).seq
    if at is not None and not (seq := store.seq_at(day, at)):
        raise StoreError(f"{day} had not started at {format_time(at)}")
    cursor = Cursor(store, day, memory_bytes=0, from_start=from_start)
    state = cursor.seek(last if seq is None else seq)
    if at is not None and state.seq < last:
        fire_timers(state, at)
    return state, cursor.rests_on


def advance(store: Store, day: str, state: State, seq: int, *, strict: bool = False) -> None:
    """Replays in place up to `seq`. Unless `strict`, it goes on where the record disagrees, to help find why."""
    agrees = True
    for number, _, command, events, _ in store.whole_rows(day, state.seq + 1, seq):
        try:
            replayed = encode(step(state, decode_command(command)))
        except (*UNDECODABLE, InputError) as error:
            raise Damaged(day, error, number) from None
        except Exception as error:
            raise ReducerError(error, f"{day}, seq {number}") from error
        if replayed != events and agrees:
            if strict:
                raise StoreError(
                    f"cannot go on from {day}: replay departs from the record at seq {number}. Run `verify`"
                )
            log.warning("%s: replay departs from the record at seq %d. Run `verify`", day, number)
            agrees = False


MEMORY_BYTES = 32 * 2**20
# Commands between snapshots, within _NEAR strides of where the cursor is going, and _FAR times as many beyond.
_STRIDE, _NEAR, _FAR = 1000, 5, 10
# Loading a state costs about as much as replaying this many commands.
_WORTH_LOADING = 100


class _Start(NamedTuple):
    """The checkpoint that a replay began at. Seq 0 is the opening state, which the day's chain covers."""

    seq: int = 0
    state_hash: str = ""


class Cursor:
    """For one thread at a time. With `from_start` it uses no checkpoint.

    With no memory it is for a single seek, whose state is then the caller's to keep.
    """

    def __init__(
        self, store: Store, day: str, memory_bytes: int = MEMORY_BYTES, *, from_start: bool = False
    ) -> None:
        self.store, self.day = store, day
        self._header = store.header(day)
        self._memory_bytes, self._from_start = memory_bytes, from_start
        self._bad_checkpoints: set[int] = set()
        self._forget()

    def _forget(self) -> None:
        self._ledger = IdLedger(self.store, self.day, self._header.engine_revision)
        self._present: tuple[State, _Start] | None = None
        self._snapshots: OrderedDict[int, tuple[Snapshot, _Start]] = OrderedDict()
        self._room = self._memory_bytes

    @property
    def rests_on(self) -> int:
        """The seq of the checkpoint from which the last state was replayed, or 0."""
        return 0 if self._present is None else self._present[1].seq

    def last_seq(self) -> int:
        return self.store.head(self.day).seq

    def describe(self, seq: int, series: str | None = None) -> dict[str, Any]:
        return describe_state(self.seek(seq), series)

    def seek(self, seq: int) -> State:
        """The state after command `seq`. It is the cursor's own: read it before the next seek, and leave it be."""
        state, start = self._seek(seq)
        if start.seq and not self._still_stands(start):
            self._forget()
            state, _ = self._seek(seq)
        return state

    def nearest_start(self, seq: int) -> State:
        """The latest sound checkpoint at or before `seq`, or else the opening state."""
        return self._starting_point(None, self._checkpoints_until(seq), seq)[0]

    def _checkpoints_until(self, seq: int) -> list[int]:
        return (
            [] if self._from_start else [each for each in self.store.checkpoint_seqs(self.day) if 0 < each <= seq]
        )

    def _still_stands(self, start: _Start) -> bool:
        try:
            return sound_checkpoint(self.store, self.day, start.seq).state_hash == start.state_hash
        except BadCheckpoint:
            return False

    def _seek(self, seq: int) -> tuple[State, _Start]:
        if self._present is not None and self._present[0].seq == seq:
            return self._present
        self.store.check_seq(self.day, seq, lowest=0)
        # If replay fails, the half-changed state must not be kept.
        present, self._present = self._present, None
        checkpoints = self._checkpoints_until(seq)
        state, start = self._starting_point(present, checkpoints, seq)
        self._replay(state, start, seq)
        if checkpoints and self._memory_bytes:
            self._look_behind(checkpoints, seq, _stride(state))
        self._present = state, start
        return self._present

    def _replay(self, state: State, start: _Start, seq: int) -> None:
        while state.seq < seq:
            stride = _stride(state)
            if seq - state.seq > (_NEAR + _FAR) * stride:
                stride *= _FAR
            stop = (state.seq // stride + 1) * stride
            advance(self.store, self.day, state, min(stop, seq))
            if state.seq == stop and self._memory_bytes:
                self._keep(state, start)

    def _look_behind(self, checkpoints: list[int], seq: int, stride: int) -> None:
        """A step back over a checkpoint would replay all the way from the one before it.

        So each of the last few steps toward a checkpoint does one stride of that replay beforehand.
        """
        *earlier, latest = checkpoints
        behind = (latest // stride - (seq - latest) - 1) * stride
        if behind > max(earlier, default=0) and behind not in self._snapshots:
            self._replay(*self._starting_point(None, earlier, behind), behind)

    def _starting_point(
        self, present: tuple[State, _Start] | None, checkpoints: list[int], seq: int
    ) -> tuple[State, _Start]:
        """The latest state at or before `seq`, of the present one, the snapshots and the checkpoints."""
        if present is not None and present[0].seq > seq:
            present = None
        reached = -1 if present is None else present[0].seq + _WORTH_LOADING
        kept = max((each for each in self._snapshots if each <= seq), default=-1)
        if (loaded := self._checkpoint([each for each in checkpoints if each > max(reached, kept)])) is not None:
            return loaded
        if kept > reached:
            self._snapshots.move_to_end(kept)
            snapshot, start = self._snapshots[kept]
            return self._ledger.restore(snapshot), start
        return present or (opening_state(self._header), _Start())

    def _checkpoint(self, candidates: list[int]) -> tuple[State, _Start] | None:
        decode = self._ledger.decode if self._memory_bytes else None
        for candidate in reversed(candidates[-_CHECKPOINTS_TRIED:]):
            if candidate not in self._bad_checkpoints:
                try:
                    state, state_hash = load_checkpoint(self.store, self.day, candidate, decode)
                    return state, _Start(candidate, state_hash)
                except BadCheckpoint as error:
                    log.warning("%s: bypassed the checkpoint at seq %d: %s", self.day, candidate, error)
                    self._bad_checkpoints.add(candidate)
        return None

    def _keep(self, state: State, start: _Start) -> None:
        if state.seq not in self._snapshots:
            snapshot = self._ledger.save(state)
            self._snapshots[state.seq] = snapshot, start
            self._room -= snapshot.size
        while self._room < 0 and len(self._snapshots) > 1:
            self._room += self._snapshots.popitem(last=False)[1][0].size


def _stride(state: State) -> int:
    """A large state is saved less often, so that snapshots never cost much beside the replay."""
    stride = _STRIDE
    while stride < len(state.orders) + 4 * len(state.series):
        stride *= 2
    return stride


# The reducer's answers about a store, for the side of the project that may not import it.


_DAYS_KEPT = 3


class StoreReplayer:
    """A `wiring.Replayer`: safe to share between threads, and right on a day that is still growing."""

    def __init__(self, store: Store) -> None:
        self._cursor = lru_cache(_DAYS_KEPT)(lambda day: (Lock(), Cursor(store, day)))

    def describe(self, day: str, seq: int, series: str | None = None) -> dict[str, Any]:
        lock, cursor = self._cursor(day)
        with lock:
            return cursor.describe(seq, series)
