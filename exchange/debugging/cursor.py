"""A position in a recorded day that moves quickly either way.

The reducer only runs forward. So the cursor leaves snapshots behind it as it replays, and a step back is a short
replay from the last of them. A recorded row never changes, so they stay right while the day grows.

A checkpoint, though, may be shown false after the cursor has started from it. So the cursor knows which checkpoint
each of its states rests on, and forgets them all if that one is no longer what it was.
"""

import logging
from collections import OrderedDict
from typing import Any, NamedTuple

from events.errors import StoreError
from events.record.store import Store
from exchange.core.state import State
from exchange.debugging.snapshots import IdLedger, Snapshot
from exchange.states.checkpoints import BadCheckpoint, sound_checkpoint
from exchange.states.describing import describe_state
from exchange.states.seeking import advance, opening_state

log = logging.getLogger("boxreplay")
MEMORY_BYTES = 32 * 2**20
# Commands between snapshots, within _NEAR strides of where the cursor is going, and _FAR times as many beyond.
_STRIDE, _NEAR, _FAR = 1000, 5, 10
# Loading a state costs about as much as replaying this many commands.
_WORTH_LOADING = 100
# Damage to one checkpoint's ids spoils all later ones, so trying each in turn could take longer than replay.
_CHECKPOINTS_TRIED = 3


class _Start(NamedTuple):
    """The checkpoint that a replay began at. Seq 0 is the opening state, which the day's chain covers."""

    seq: int = 0
    state_hash: str = ""


class Cursor:
    """For one thread at a time. With `from_start` it uses no checkpoint."""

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

    def _still_stands(self, start: _Start) -> bool:
        try:
            return sound_checkpoint(self.store, self.day, start.seq).state_hash == start.state_hash
        except BadCheckpoint:
            return False

    def _seek(self, seq: int) -> tuple[State, _Start]:
        if self._present is not None and self._present[0].seq == seq:
            return self._present
        if not 0 <= seq <= (last := self.last_seq()):
            raise StoreError(f"{self.day} has no seq {seq}; its commands run from 1 to {last}")
        # If replay fails, the half-changed state must not be kept.
        present, self._present = self._present, None
        stored = [] if self._from_start else self.store.checkpoint_seqs(self.day)
        checkpoints = [each for each in stored if 0 < each <= seq]
        state, start = self._starting_point(present, checkpoints, seq)
        self._replay(state, start, seq)
        if checkpoints:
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
            if state.seq == stop:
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
        for candidate in reversed(candidates[-_CHECKPOINTS_TRIED:]):
            if candidate not in self._bad_checkpoints:
                try:
                    checkpoint = sound_checkpoint(self.store, self.day, candidate)
                    return self._ledger.load_checkpoint(checkpoint), _Start(candidate, checkpoint.state_hash)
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
