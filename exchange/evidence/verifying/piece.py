"""Verifying a run of rows: the chain, then the replay, byte for byte."""

from itertools import chain

from msgspec import Struct

from events.errors import InputError, StoreError
from events.parallel.workers import Progress
from events.record.chain import DayHeader, Row, count_chained
from events.record.store import Store
from events.vocabulary.stored import UNDECODABLE, decode_canonical, decode_command, encode
from exchange.core.days import carry_over, day_is_over
from exchange.core.reducer import step
from exchange.core.snapshot import state_hash
from exchange.core.state import State
from exchange.evidence.verifying.results import Fault, FaultKind
from exchange.states.checkpoints import INTERVAL, BadCheckpoint, checkpoint_due, load_checkpoint, take_checkpoint
from exchange.states.seeking import opening_state

# Hashing a run of rows and then replaying it is faster than doing both row by row. It divides INTERVAL.
_RUN_ROWS = 1000


class Piece(Struct):
    """The outcome for seqs `after` + 1 to `last`. It counts only if the piece before ends on `first_state`."""

    after: int
    last: int
    first_state: str | None = None
    last_state: str | None = None
    chain_hash: str | None = None
    next_opening_hash: str | None = None
    fault: Fault | None = None
    warnings: list[str] = []


def verify_piece(
    store: Store, header: DayHeader, after: int, last: int, progress: Progress | None = None
) -> Piece:
    """Starts from the opening state, or else from the checkpoint at `after`."""
    piece = Piece(after, last)
    if after:
        try:
            state = load_checkpoint(store, header.day, after)
        except BadCheckpoint:
            return piece
        row = store.row(header.day, after)
        previous = row[4] if row else b""
    else:
        try:
            state, previous = opening_state(header), header.hash.encode()
        except StoreError:
            return Piece(after, last, fault=Fault("altered", 1, "the day's opening state cannot be read"))
    piece.first_state = state_hash(state)
    piece.fault = _Replay(store, header, state, piece).run(previous, progress)
    if piece.fault is None:
        piece.last_state = state_hash(state)
        if day_is_over(state):
            carry_over(state)
            piece.next_opening_hash = state_hash(state)
    return piece


class _Replay:
    def __init__(self, store: Store, header: DayHeader, state: State, piece: Piece) -> None:
        self.store, self.header, self.state, self.piece = store, header, state, piece
        self.ids_saved = len(state.used_ids.refs)
        self.unchecked = {seq for seq in store.checkpoint_seqs(header.day) if piece.after < seq <= piece.last}

    def run(self, previous: bytes, progress: Progress | None) -> Fault | None:
        day, state, last = self.header.day, self.state, self.piece.last
        if state.seq != self.piece.after:
            return Fault("altered", 1, "the day's opening state is that of a day under way")
        while state.seq < last:
            first = state.seq + 1
            end = 1 if first == 1 else min(last, first - first % -_RUN_ROWS)
            rows = list(chain.from_iterable(self.store.pages(day, first, end)))
            chained = count_chained(previous, day.encode(), first, rows)
            if fault := self._replay(rows[:chained]):
                return fault
            if chained < len(rows):
                return self._broken_chain(first + chained, rows[chained])
            if state.seq < end:
                return self._missing(state.seq + 1)
            if (end == 1 or not end % INTERVAL) and (fault := self._milestone(end)):
                return fault
            previous = rows[-1][4]
            if progress is not None:
                progress(len(rows))
        self.piece.chain_hash = previous.decode()
        self.piece.warnings += [f"the checkpoint at seq {seq} is damaged" for seq in sorted(self.unchecked)]
        return None

    def _replay(self, rows: list[Row]) -> Fault | None:
        state, commands = self.state, decode_canonical([row[2] for row in rows])
        for command, row in zip(commands, rows, strict=False):
            try:
                replayed = encode(step(state, command))
            except Exception as error:
                return _not_replayable(row, error)
            seq, at, _, events, _ = row
            if replayed != events:
                return _fault("diverged", "replay gives other events than the record", row, replayed)
            if at != state.now or seq != state.seq:
                return _fault("altered", "the row's time or seq is not its command's", row, replayed)
        return _misspelt(rows[len(commands)]) if len(commands) < len(rows) else None

    def _missing(self, seq: int) -> Fault:
        if next(self.store.rows(self.header.day, seq, self.piece.last), None):
            return Fault("altered", seq, f"the row of seq {seq} is missing")
        return Fault("altered", seq, f"the rows from seq {seq} to {self.piece.last} are missing")

    def _milestone(self, seq: int) -> Fault | None:
        state, header = self.state, self.header
        if seq == 1 and (state.date.isoformat(), encode(state.rules).decode()) != (header.day, header.rules):
            return Fault("altered", 1, "the day's date or rule parameters are not those of its start_day")
        if checkpoint_due(state) and not self.store.is_bundle:
            stored = self.store.checkpoint(header.day, seq)
            if stored != take_checkpoint(state, self.ids_saved):
                self.piece.warnings.append(f"the checkpoint at seq {seq} is {'damaged' if stored else 'missing'}")
            self.unchecked.discard(seq)
            self.ids_saved = len(state.used_ids.refs)
        return None

    def _broken_chain(self, expected: int, row: Row) -> Fault:
        if row[0] != expected:
            return self._missing(expected)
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
    command, recorded = (part.decode(errors="replace") for part in row[2:4])
    return Fault(kind, row[0], detail, command, recorded, replayed.decode() if replayed else None)
