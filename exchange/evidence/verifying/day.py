"""Verifying one day: its header, its pieces and how they join, its end, and its seal."""

from collections.abc import Collection, Iterable
from hashlib import sha256

from events.errors import BoxreplayError, StoreError
from events.parallel.workers import Progress
from events.record.chain import NO_HASH, DayHeader, Head, header_hash, row_hash
from events.record.store import Store
from exchange.core.snapshot import encode_state
from exchange.core.state import State
from exchange.evidence.verifying.piece import Piece, verify_piece
from exchange.evidence.verifying.results import DayResult, Fault, failed
from exchange.evidence.verifying.seal import check_seal, overrule
from exchange.states.seeking import replayable_header


def verify_day(
    store: Store, day: str, progress: Progress | None = None, *, trusted: Collection[str] = ()
) -> DayResult:
    """One day by itself; `links.conclude` joins days. `trusted` has the fingerprints of the keys demanded."""
    try:
        check = DayCheck(store, day, trusted)
        return check.conclude(verify_piece(store, check.header, *span, progress) for span in check.spans(1))
    except StoreError as error:
        return unreadable(day, error)


def unreadable(day: str, error: BoxreplayError) -> DayResult:
    return failed(DayResult(date=day, ok=False, commands=0), Fault("unreadable", None, str(error)))


class DayCheck:
    """One day's verification, in steps, so that its pieces can be replayed elsewhere in between."""

    def __init__(self, store: Store, day: str, trusted: Collection[str] = ()) -> None:
        self.store, self.day, self.trusted = store, day, trusted
        # Before the head, since on a live store either of these is made only once the head has stopped.
        self.seal, self.next_day = store.seal(day), store.header_after(day)
        # Read once: a day that is being written is verified as far as it had come.
        self.head = store.find_head(day) or Head(0, "")
        header = store.find_header(day)
        self.header = header or DayHeader(day, 0, 0, None, "", "", "", "")
        if header is None:
            self.fault: Fault | None = Fault("altered", None, "its header, the row in `days`, is gone")
        elif min(header.format_version, header.engine_revision) < 0:
            self.fault = Fault("altered", 1, "the day's format version or engine revision is damaged")
        else:
            self.fault = _start_fault(replayable_header(store, day), self.head)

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
        result = DayResult(date=self.day, ok=False, commands=self.head.seq)
        result.bundle = self.store.bundles.get(self.day)
        if self.fault:
            failed(result, self.fault)
        else:
            self._take_in(result, self._join(pieces))
        check_seal(result, self.header, self.head, self.seal, self.trusted)
        # Where a seal vouches for this day, it is the next that is wrong, and `links` says so.
        after = self.next_day if self.seal is None else None
        if after is not None and after.previous_hash != self.head.hash and header_hash(after) == after.hash:
            overrule(result, Fault("altered", None, f"{after.day} is chained to another end of this day"))
        return result

    def _take_in(self, result: DayResult, pieces: list[Piece]) -> None:
        header, head, end = self.header, self.head, pieces[-1]
        result.previous_day, result.previous_hash = header.previous_day, header.previous_hash
        result.opening_hash = sha256(header.opening_state.encode()).hexdigest()
        result.warnings = [warning for piece in pieces for warning in piece.warnings]
        if fault := end.fault or self._end_fault(end.chain_hash):
            failed(result, fault)
            if fault.kind == "diverged" and (later := self._later_fault(fault.seq or 1)):
                overrule(result, later)
            return
        result.ok, result.chain_hash, result.state_hash = True, end.chain_hash, end.last_state
        result.closed, result.next_opening_hash = end.next_opening_hash is not None, end.next_opening_hash
        result.warnings += [f"the checkpoint at seq {seq} is damaged" for seq in self._stray_checkpoints()]
        if head.planned_seq is not None:
            result.warnings.append(
                f"only {head.seq:,} of {head.planned_seq:,} commands are committed; record the file again"
            )

    def _stray_checkpoints(self) -> list[int]:
        outside = [seq for seq in self.store.checkpoint_seqs(self.day) if not 0 < seq <= self.head.seq]
        return [seq for seq in outside if not 0 < seq <= self.store.head(self.day).seq]

    def _join(self, pieces: Iterable[Piece]) -> list[Piece]:
        """The pieces up to the first fault. Past a checkpoint that replay did not reach, it replays on instead."""
        joined: list[Piece] = []
        for piece in pieces:
            if joined and piece.first_state != joined[-1].last_state:
                return [*joined[:-1], verify_piece(self.store, self.header, joined[-1].after, self.head.seq)]
            joined.append(piece)
            if piece.fault:
                break
        return joined

    def _end_fault(self, chain_hash: str | None) -> Fault | None:
        head = self.head
        if (stray := self.store.stray_seq(self.day)) is not None:
            return Fault("altered", None if stray < 0 else stray, "a row stands outside the day's chain")
        if chain_hash != head.hash:
            return Fault("altered", head.seq, "the chain does not end on the hash that its writer committed")
        if head.planned_seq is not None and (head.planned_seq <= head.seq or len(head.planned_hash or "") != 64):
            return Fault("altered", None, "the day's head is damaged")
        return None

    def _later_fault(self, first: int) -> Fault | None:
        """A row that was forged and hashed anew looks like a change of code, unless the chain breaks later."""
        rows = self.store.rows(self.day, first, self.head.seq)
        previous = next(rows)[4]
        for seq, at, command, events, digest in rows:
            if row_hash(previous, self.day.encode(), seq, at, command, events) != digest:
                return Fault("altered", seq, f"the chain breaks at seq {seq}")
            previous = digest
        return self._end_fault(previous.decode())


def _start_fault(header: DayHeader, head: Head) -> Fault | None:
    # The hash takes an empty `previous_day` and none for the same.
    if header_hash(header) != header.hash or header.previous_day == "":
        detail = "the day's header (opening state, rules, link to the day before) is not as hashed"
        return Fault("altered", 1, detail)
    empty = NO_HASH, encode_state(State()).decode()
    if header.previous_day is None and (header.previous_hash, header.opening_state) != empty:
        return Fault("altered", 1, "it names no day before it, yet does not open from an empty exchange")
    if header.previous_day is not None and header.previous_day >= header.day:
        return Fault("altered", 1, "the day that it names as the one before it is not earlier")
    return None if head.seq else Fault("altered", None, "the day's head is missing or damaged")
