"""Replaying rows whose chain has been checked, and comparing their events and checkpoints byte for byte."""

from collections.abc import Generator
from typing import Final, Protocol

from events.errors import InputError
from events.record.chain import Checkpoint, DayHeader, Head, Row, Seal
from events.record.hashing import LongRow, Run, abridged
from events.record.verdict import Fault, FaultKind
from events.vocabulary.stored import UNDECODABLE, decode_canonical, decode_command, encode
from exchange.core.days import carry_over, day_is_over
from exchange.core.reducer import step
from exchange.core.snapshot import replayed_hash
from exchange.core.state import State
from exchange.evidence.verifying.piece import Piece
from exchange.replay.checkpoints import INTERVAL, checkpoint_due, has_its_hash, take_checkpoint

_SHOWN_WHOLE_BYTES: Final = 20_000
_EXCERPT_BYTES: Final = 2000


class Source(Protocol):
    """A `Store`, or a `Bundle` that is read in place."""

    is_bundle: bool
    bundles: dict[str, str]

    def find_header(self, day: str) -> DayHeader | None: ...
    def find_head(self, day: str) -> Head | None: ...
    def seal(self, day: str) -> Seal | None: ...
    def checkpoint_seqs(self, day: str) -> list[int]: ...
    def checkpoint(self, day: str, seq: int) -> Checkpoint | None: ...
    def stray_seq(self, day: str) -> int | None: ...
    def bounded_pages(self, day: str, first: int, last: int) -> Generator[list[Row] | LongRow, None, None]: ...


class Replay:
    """Steps `state` through a day's rows, and notes in `piece` how far it has come and what it found."""

    def __init__(self, header: DayHeader, state: State, checkpoints: Source | None) -> None:
        """`checkpoints` is the store whose checkpoints are to be compared, if any."""
        self.header, self.state, self._checkpoints = header, state, checkpoints
        self.piece = Piece(state.seq, state.seq, replayed_hash(state))
        self.ids_saved = len(state.used_ids.refs)
        self._stored: list[int] = []

    def look_for_checkpoints(self) -> None:
        """Seeking would use one at any seq, so each is compared, whether or not it was due."""
        if self._checkpoints is not None:
            seqs = self._checkpoints.checkpoint_seqs(self.header.day)
            self._stored = [seq for seq in reversed(seqs) if seq > self.state.seq]

    def take(self, run: Run) -> Fault | None:
        """After a fault the state is spoilt."""
        state, rows, stop = self.state, run.rows, self._next_stop()
        is_abridged = run.is_abridged
        commands = decode_canonical([row[2] for row in rows])
        for number, command in enumerate(commands):
            row = rows[number]
            try:
                replayed = encode(step(state, command))
            except Exception as error:
                return _not_replayable(row, error)
            if (abridged([replayed]) if is_abridged else replayed) != row[3]:
                return _fault("diverged", "replay gives other events than the record", row, replayed)
            if row[1] != state.now or row[0] != state.seq:
                return _fault("altered", "the row's time or seq is not its command's", row, replayed)
            if state.seq == stop:
                if stop == 1 and (state.date.isoformat(), encode(state.rules).decode()) != self._as_headed():
                    return Fault("altered", 1, "the day's date or rule parameters are not those of its start_day")
                self._compare_checkpoint(row[4].decode())
                stop = self._next_stop()
        if len(commands) < len(rows):
            return _misspelt(rows[len(commands)])
        if rows:
            self.piece.last, self.piece.chain_hash = state.seq, rows[-1][4].decode()
        return None if run.unchained is None else self._broken_chain(run.unchained)

    def finish(self) -> Piece:
        """It leaves the state as the next day would find it, if this day is over."""
        self.piece.last_state = replayed_hash(self.state)
        if day_is_over(self.state):
            carry_over(self.state)
            self.piece.next_opening_hash = replayed_hash(self.state)
        return self.piece

    def _as_headed(self) -> tuple[str, str]:
        return self.header.day, self.header.rules

    def _next_stop(self) -> int:
        seq = self.state.seq
        due = seq - seq % INTERVAL + INTERVAL if seq else 1
        return min(due, self._stored[-1]) if self._stored else due

    def _compare_checkpoint(self, chain_hash: str) -> None:
        state, seq = self.state, self.state.seq
        is_due, is_stored = checkpoint_due(state), False
        while self._stored and self._stored[-1] <= seq:
            is_stored = self._stored.pop() == seq
        if self._checkpoints is not None and (is_due or is_stored):
            stored, ours = (
                self._checkpoints.checkpoint(self.header.day, seq),
                take_checkpoint(state, self.ids_saved),
            )
            if stored is not None and stored.state != ours.state and has_its_hash(stored):
                self.piece.forged.append((seq, chain_hash, stored.state_hash))
            elif stored != ours or not is_due:
                self.piece.warnings.append(f"the checkpoint at seq {seq} is {'damaged' if stored else 'missing'}")
        if is_due:
            self.ids_saved = len(state.used_ids.refs)

    def _broken_chain(self, row: Row) -> Fault:
        seq = self.state.seq + 1
        if row[0] != seq:
            return Fault("altered", seq, f"the row of seq {seq} is missing")
        replayed: bytes | None
        try:
            replayed = encode(step(self.state, decode_command(row[2])))
        except Exception:
            replayed = None
        return _fault("altered", "the row's hash is not that of its contents and the row before", row, replayed)


def _misspelt(row: Row) -> Fault:
    try:
        decode_command(row[2])
    except UNDECODABLE as error:
        return _not_replayable(row, error)
    return _fault("altered", "the command's spelling is not canonical", row, None)


def _not_replayable(row: Row, error: Exception) -> Fault:
    if isinstance(error, (*UNDECODABLE, InputError)):
        return _fault("altered", f"the command is not one that could have been recorded: {error}", row, None)
    return _fault("diverged", f"the reducer fails with {error!r}", row, None)


def _fault(kind: FaultKind, detail: str, row: Row, replayed: bytes | None) -> Fault:
    recorded, start = row[3], 0
    if replayed is not None and max(len(recorded), len(replayed)) > _SHOWN_WHOLE_BYTES:
        start = max(0, recorded.rfind(b'{"type":', 0, _first_difference(recorded, replayed) + 1))
    shown = _excerpt(replayed, start) if replayed else None
    return Fault(kind, row[0], detail, _excerpt(row[2], 0), _excerpt(recorded, start), shown)


def _first_difference(one: bytes, other: bytes) -> int:
    same = 0
    for size in (2**16, 2**8, 1):
        while same < len(one) and one[same : same + size] == other[same : same + size]:
            same += size
    return same


def _excerpt(text: bytes, start: int) -> str:
    if len(text) <= _SHOWN_WHOLE_BYTES:
        return text.decode(errors="replace")
    shown = text[start : start + _EXCERPT_BYTES].decode(errors="replace")
    return f"{'... ' if start else ''}{shown} ... ({len(text):,} bytes in all)"
