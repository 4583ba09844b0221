"""Verifying one day: its header, its pieces and how they join, its end, and its seal."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager
from hashlib import sha256

from events.errors import BoxreplayError, StoreError
from events.record.bundles.reading import Bundle
from events.record.chain import NO_HASH, DayHeader, Head
from events.record.hashing import Run, chained_runs
from events.record.judging import END_FAULT, check_seal, fault_at_a_glance, overrule
from events.record.store import Store
from events.record.verdict import DayResult, Fault, failed
from events.support.parallel.ahead import ahead
from events.support.parallel.workers import Progress
from exchange.core.snapshot import encode_state
from exchange.core.state import State
from exchange.evidence.verifying.piece import Piece
from exchange.evidence.verifying.replay import Replay, Source
from exchange.replay.checkpoints import BadCheckpoint, load_checkpoint, note_false
from exchange.replay.seeking import opening_state

_WORTH_A_SECOND_CORE = 2000
_OUTSIDE = "a row stands outside the day's chain"


def verify_day(
    store: Store, day: str, progress: Progress | None = None, *, trusted: Collection[str] = ()
) -> DayResult:
    """One day by itself; `judging` joins days. `trusted` has the fingerprints of the keys demanded."""
    try:
        check = DayCheck(store, day, trusted)
        return check.conclude(verify_piece(store, check.header, *span, progress) for span in check.spans(1))
    except StoreError as error:
        return unreadable(day, error)


def verify_bundle(
    path: str, progress: Progress | None = None, *, trusted: Collection[str] = (), second_core: bool = False
) -> DayResult:
    """Streams it. A second core can inflate the rows and check their chain, while this one replays them."""
    bundle = Bundle(path)
    check = DayCheck(bundle, bundle.day, trusted)
    pieces, last = [], check.head.seq
    if check.fault is None:
        with (
            _runs(bundle, check.header, check.header.hash.encode(), 0, last) as runs,
            ahead(runs, worthwhile=second_core and last >= _WORTH_A_SECOND_CORE) as read,
        ):
            pieces.append(_replayed(Replay(check.header, opening_state(check.header), None), read, last, progress))
    result = check.conclude(pieces)
    if not result.ok:
        bundle.check_zip()
    return result


def verify_piece(
    store: Store, header: DayHeader, after: int, last: int, progress: Progress | None = None
) -> Piece:
    """Starts from the opening state, or else from the checkpoint at `after`."""
    try:
        state = load_checkpoint(store, header.day, after)[0] if after else opening_state(header)
    except BadCheckpoint:
        return Piece(after, last)
    previous = store.hash_at(header.day, after) if after else header.hash.encode()
    replay = Replay(header, state, None if store.is_bundle else store)
    with _runs(store, header, previous, after, last) as runs:
        return _replayed(replay, runs, last, progress)


@contextmanager
def _runs(source: Source, header: DayHeader, previous: bytes, after: int, last: int) -> Iterator[Iterator[Run]]:
    with closing(source.bounded_pages(header.day, after + 1, last)) as pages:
        yield chained_runs(pages, previous, header.day, after + 1)


def _replayed(replay: Replay, runs: Iterable[Run], last: int, progress: Progress | None) -> Piece:
    piece = replay.piece
    replay.look_for_checkpoints()
    for run in runs:
        wanted = last - piece.last
        if len(run.rows) + (run.unchained is not None) > wanted:
            within = Run(run.rows[:wanted], None, run.is_abridged)
            piece.fault = replay.take(within) or Fault("altered", last + 1, _OUTSIDE)
        else:
            piece.fault = replay.take(run)
        if piece.fault:
            return piece
        if progress is not None:
            progress(len(run.rows))
    if piece.last == last:
        return replay.finish()
    piece.fault = Fault("altered", piece.last + 1, f"the rows from seq {piece.last + 1} to {last} are missing")
    return piece


def unreadable(day: str, error: BoxreplayError) -> DayResult:
    return failed(DayResult(date=day, ok=False, commands=0), Fault("unreadable", None, str(error)))


class DayCheck:
    """One day's verification, in steps, so that its pieces can be replayed elsewhere in between."""

    def __init__(self, store: Store | Bundle, day: str, trusted: Collection[str] = ()) -> None:
        self.store, self.day, self.trusted = store, day, trusted
        # Before the head, since on a live store a seal is made only once the head has stopped.
        self.seal = store.seal(day)
        # Read once: a day that is being written is verified as far as it had come.
        head, header = store.find_head(day), store.find_header(day)
        self.head, self.header = head or Head(0, ""), header or DayHeader(day, 0, 0, None, "", "", "", "")
        self.fault = fault_at_a_glance(header, head) or opening_fault(self.header)

    def spans(self, pieces: int) -> list[tuple[int, int]]:
        """The day cut at its checkpoints, as (after, last).

        The runs grow longer through the day, since starting from a checkpoint means loading every id used so far.
        """
        if self.fault:
            return []
        last = self.head.seq
        seqs = [seq for seq in self.store.checkpoint_seqs(self.day) if 0 < seq < last] if pieces > 1 else []
        targets = [last * number**2 // pieces**2 for number in range(1, pieces)] if seqs else []
        cuts = sorted({min(seqs, key=lambda seq: abs(seq - target)) for target in targets})
        return list(zip([0, *cuts], [*cuts, last], strict=True))

    def conclude(self, pieces: Iterable[Piece]) -> DayResult:
        if self.fault:
            result = failed(DayResult(date=self.day, ok=False, commands=self.head.seq), self.fault)
        else:
            result = self._judge(self._join(pieces))
        result.bundle, result.replayed = self.store.bundles.get(self.day), True
        check_seal(result, self.header, self.head, self.seal, self.trusted)
        return result

    def _judge(self, pieces: list[Piece]) -> DayResult:
        head, end = self.head, pieces[-1]
        end.fault = end.fault or self._end_fault(end.chain_hash)
        result = take_in(result_of(self.header, head.seq), pieces)
        if end.fault:
            if end.fault.kind == "diverged" and (later := self._chain_fault()):
                overrule(result, later)
            return result
        if isinstance(self.store, Store) and self.store.archived(self.day):
            # Its checkpoints have gone with its rows, perhaps while it was being replayed.
            result.warnings = [each for each in result.warnings if not each.endswith("is missing")]
        result.warnings += [f"the checkpoint at seq {seq} is damaged" for seq in self._stray_checkpoints()]
        if head.planned_seq is not None:
            result.warnings.append(
                f"only {head.seq:,} of {head.planned_seq:,} commands are committed; record the file again"
            )
        return result

    def _stray_checkpoints(self) -> list[int]:
        outside = [seq for seq in self.store.checkpoint_seqs(self.day) if not 0 < seq <= self.head.seq]
        # The day may have grown meanwhile.
        now = self.store.find_head(self.day) or self.head
        return [seq for seq in outside if not 0 < seq <= now.seq]

    def _join(self, pieces: Iterable[Piece]) -> list[Piece]:
        """The pieces up to the first fault. Past a checkpoint that replay did not reach, it replays on instead."""
        joined: list[Piece] = []
        for piece in pieces:
            if isinstance(self.store, Store) and joined and piece.first_state != joined[-1].last_state:
                return [*joined[:-1], verify_piece(self.store, self.header, joined[-1].after, self.head.seq)]
            joined.append(piece)
            if piece.fault:
                break
        return joined

    def _end_fault(self, chain_hash: str | None) -> Fault | None:
        head = self.head
        if (stray := self.store.stray_seq(self.day)) is not None:
            return Fault("altered", None if stray < 0 else stray, _OUTSIDE)
        if chain_hash != head.hash:
            return Fault("altered", head.seq, END_FAULT)
        if head.planned_seq is not None and (head.planned_seq <= head.seq or len(head.planned_hash or "") != 64):
            return Fault("altered", None, "the day's head is damaged")
        return None

    def _chain_fault(self) -> Fault | None:
        """A row that was forged and hashed anew looks like a change of code, unless the chain breaks later."""
        previous = self.header.hash.encode()
        with _runs(self.store, self.header, previous, 0, self.head.seq) as runs:
            for run in runs:
                if run.unchained is not None:
                    return Fault("altered", run.unchained[0], f"the chain breaks at seq {run.unchained[0]}")
                previous = run.rows[-1][4]
        return self._end_fault(previous.decode())


def result_of(header: DayHeader, commands: int = 0) -> DayResult:
    """Of a day whose header is sound, before its rows are taken in."""
    return DayResult(
        date=header.day, ok=False, commands=commands, replayed=True, previous_day=header.previous_day,
        previous_hash=header.previous_hash, opening_hash=sha256(header.opening_state.encode()).hexdigest(),
    )  # fmt: skip


def take_in(result: DayResult, pieces: list[Piece]) -> DayResult:
    """The pieces must join up from the day's start: only then does replay show a checkpoint to be false."""
    end = pieces[-1]
    result.warnings = [warning for piece in pieces for warning in piece.warnings]
    for seq, chain_hash, state_hash in (forged for piece in pieces for forged in piece.forged):
        result.false_checkpoints.append(seq)
        note_false(chain_hash, state_hash)
    if end.fault:
        return failed(result, end.fault)
    result.ok, result.chain_hash, result.state_hash = True, end.chain_hash, end.last_state
    result.closed, result.next_opening_hash = end.next_opening_hash is not None, end.next_opening_hash
    return result


def opening_fault(header: DayHeader) -> Fault | None:
    empty = NO_HASH, encode_state(State()).decode()
    if header.previous_day is None and (header.previous_hash, header.opening_state) != empty:
        return Fault("altered", 1, "it names no day before it, yet does not open from an empty exchange")
    try:
        under_way = opening_state(header).seq
    except StoreError:
        return Fault("altered", 1, "the day's opening state cannot be read")
    return Fault("altered", 1, "the day's opening state is that of a day under way") if under_way else None
