"""Replaying a record as it is written, and comparing every byte: for `verify --follow` and the standby."""

from events.errors import BoxreplayError, StoreError
from events.record.chain import DayHeader, Head
from events.record.following import Page, RecordChanged, Tail
from events.record.hashing import chained_runs
from events.record.judging import check_seal, checkpoint_fault, fault_at_a_glance, link_fault
from events.record.store import PAGE_ROWS, Store
from events.record.verdict import DayResult, Fault
from exchange.core.state import State
from exchange.evidence.verifying.day import opening_fault, result_of, take_in
from exchange.evidence.verifying.replay import Replay
from exchange.recording.recorder import Recorder
from exchange.replay.seeking import opening_state


class Departure(BoxreplayError):
    """The record is not what replay gives, or has changed. `seq` is None if no one row is at fault."""

    def __init__(self, day: str, fault: Fault) -> None:
        super().__init__(f"{day}{'' if fault.seq is None else f', seq {fault.seq}'}: {fault.detail}")
        self.day, self.seq, self.fault = day, fault.seq, fault


class Follower:
    """Starts at the opening of `day`, or of the store's last day, and goes on into each day after it.

    It always checks the chain, the events, the headers, and that each day opens from the close of the last.
    If `thorough`, it checks checkpoints and seals as well, and keeps going back over the rows that it has read.
    """

    def __init__(self, store: Store, day: str | None = None, *, thorough: bool = False) -> None:
        self._tail = Tail(store, day, reread=thorough)
        self._store, self._thorough = self._tail.store, thorough
        self._replay: Replay | None = None
        self._departure: Departure | None = None
        # The rows of the last step that took any.
        self.page: Page | None = None

    @property
    def day(self) -> str | None:
        return self._replay.header.day if self._replay else None

    @property
    def seq(self) -> int:
        return self._replay.piece.last if self._replay else 0

    @property
    def chain_hash(self) -> str | None:
        return self._replay.piece.chain_hash if self._replay else None

    @property
    def behind(self) -> int:
        """How many committed rows of the day the last step left."""
        return self._tail.behind

    @property
    def recorder(self) -> Recorder:
        """Goes on from the last row replayed. It takes over the state, so step no further once it is in use."""
        if self._departure is not None:
            raise self._departure
        if self._replay is None:
            return Recorder(State())
        return Recorder(self._replay.state, self.day, str(self.chain_hash), self._replay.ids_saved)

    def step(self, limit: int = PAGE_ROWS) -> int:
        """Replays up to `limit` new rows and returns how many; 0 means that it has caught up. It never sleeps.

        After a Departure it only raises that again. Unless `thorough`, it may go on after a StoreError.
        """
        if self._departure is not None:
            raise self._departure
        try:
            page = self._tail.read(limit)
        except RecordChanged as change:
            raise self._departed(change.day, Fault("altered", change.seq, change.detail)) from None
        if page is None:
            return 0
        header, (first, *_) = page.header, page.rows[0]
        replay = self._replay if self._replay and first > 1 else self._begin(header)
        replay.look_for_checkpoints()
        previous = (replay.piece.chain_hash or header.hash).encode()
        for run in chained_runs([page.rows], previous, header.day, first):
            if fault := replay.take(run):
                raise self._departed(header.day, fault)
        if replay.piece.forged and (fault := checkpoint_fault(self._so_far(replay))):
            raise self._departed(header.day, fault)
        self.page = page
        return len(page.rows)

    def _begin(self, header: DayHeader) -> Replay:
        try:
            fault = fault_at_a_glance(header, Head(1, "")) or opening_fault(header)
        except StoreError as error:
            fault = Fault("unreadable", None, str(error))
        if fault is None and self._replay is not None:
            fault = link_fault(self._end(self._replay), result_of(header), is_demanded=True)
        if fault is not None:
            raise self._departed(header.day, fault)
        self._replay = Replay(header, opening_state(header), self._store if self._thorough else None)
        return self._replay

    def _end(self, replay: Replay) -> DayResult:
        head = Head(replay.piece.last, str(replay.piece.chain_hash))
        replay.finish()
        result = self._so_far(replay)
        if self._thorough:
            check_seal(result, replay.header, head, self._store.seal(result.date), ())
        if result.fault is not None:
            raise self._departed(result.date, result.fault)
        return result

    def _so_far(self, replay: Replay) -> DayResult:
        return take_in(result_of(replay.header, replay.piece.last), [replay.piece])

    def _departed(self, day: str, fault: Fault) -> Departure:
        self._departure = Departure(day, fault)
        return self._departure
